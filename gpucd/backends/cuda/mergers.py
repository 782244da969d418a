"""Mergers for a chunk of rows."""

import numpy as np

from gpucd.backends.cuda.gpu import Gpu
from gpucd.backends.cuda.resident import merge_weights, resident
from gpucd.backends.cuda.scoring import run_length
from gpucd.graph import Graph
from gpucd.runtime.arrays import Array


def row_bytes(graph: Graph) -> int:
    """The scratch memory of one row."""
    return 16 * _capacity(graph) + 20 * graph.n_nodes


def _capacity(graph: Graph) -> int:
    return 3 * len(graph.adjacency.indices) // 2 + 1


def best_merge(gpu: Gpu, graph: Graph, labels: Array, out: Array) -> None:
    """See `Backend.best_merge`. `out` is filled with -1."""
    weights, strength, two_m = graph.derived(merge_weights, gpu)
    (rows, n), capacity = labels.shape, _capacity(graph)
    keys, links = gpu.xp.zeros((rows, capacity), np.uint64), gpu.xp.zeros((rows, capacity), np.int64)
    table = {"keys": keys, "links": links, "rows": rows, "n": n, "capacity": capacity}
    walk = graph.derived(resident, gpu).segmented
    walk["labels"] = labels.astype(np.int32, order="C", copy=False)
    gpu.launch("add_links", rows * walk["segments"], **table, **walk, weights=weights)
    run = run_length(gpu, labels.size)
    volumes, gains = gpu.xp.zeros((2, rows, n), np.int64)
    nodes = {"labels": walk["labels"], "strength": strength, "rows": rows, "n": n}
    gpu.launch("add_volumes", rows * -(-n // run), **nodes, run=run, volumes=volumes)
    mergers = table | {"volumes": volumes, "two_m": two_m, "gains": gains}
    for partners in None, out:
        gpu.launch("weigh_mergers", table["keys"].size, **mergers, partners=partners)
