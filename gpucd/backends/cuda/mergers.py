"""Mergers for a chunk of rows."""

import numpy as np

from gpucd.backends.cuda.gpu import Gpu
from gpucd.backends.cuda.resident import merge_weights, segments
from gpucd.graph import Graph
from gpucd.runtime.arrays import Array


def row_bytes(graph: Graph) -> int:
    """The scratch memory of one row."""
    return 16 * _capacity(graph) + 20 * graph.n_nodes


def _capacity(graph: Graph) -> int:
    return 3 * len(graph.adjacency.indices) // 2 + 1


def _run_length(gpu: Gpu, items: int) -> int:
    """How many nodes a thread adds up in its registers: many, as long as threads remain to fill the device."""
    return min(32, max(1, items // (gpu.multiprocessors * 2048)))


def merge_mutual(gpu: Gpu, graph: Graph, labels: Array, out: Array) -> None:
    """See `Backend.merge_mutual`."""
    weights, strength, two_m = graph.derived(merge_weights, gpu)
    (rows, n), capacity = labels.shape, _capacity(graph)
    keys, links, volumes, gains, partners = gpu.zeros_at_once(
        (np.uint64, rows * capacity),
        (np.int64, rows * capacity),
        (np.int64, rows * n),
        (np.int64, rows * n),
        (np.int32, rows * n),
    )
    table = {"keys": keys, "links": links, "rows": rows, "n": n, "capacity": capacity}
    nodes = {"labels": labels.astype(np.int32, order="C", copy=False), "rows": rows, "n": n}
    edges, run = graph.derived(segments, gpu, False), _run_length(gpu, labels.size)
    gpu.launch("add_links", rows * edges["count"], **table | nodes, graph=edges, weights=weights)
    gpu.launch("add_volumes", rows * -(-n // run), **nodes, strength=strength, run=run, volumes=volumes)
    for named in None, partners:
        gpu.launch("weigh_mergers", keys.size, **table, volumes=volumes, two_m=two_m, gains=gains, partners=named)
    gpu.launch("merge_partners", out.size, **nodes, partners=partners, out=out)
