"""Votes and mergers for a chunk of rows."""

import numpy as np

from gpucd.backends.cuda.gpu import Gpu
from gpucd.backends.cuda.resident import merge_weights, resident
from gpucd.backends.cuda.scoring import run_length
from gpucd.backends.protocol import Votes
from gpucd.graph import Graph
from gpucd.runtime.arrays import Array


def row_bytes(graph: Graph) -> int:
    """The scratch memory of one row."""
    return 16 * _capacity(graph) + 56 * graph.n_nodes


def _capacity(graph: Graph) -> int:
    return 3 * len(graph.adjacency.indices) // 2 + 1


def _links(gpu: Gpu, graph: Graph, labels: Array, weights: Array, by_community: bool) -> tuple[dict, dict]:
    """The filled hash tables and the walk over the edges, each as arguments for further kernels."""
    (rows, n), capacity = labels.shape, _capacity(graph)
    keys, links = gpu.xp.zeros((rows, capacity), np.uint64), gpu.xp.zeros((rows, capacity), np.int64)
    table = {"keys": keys, "links": links, "rows": rows, "n": n, "capacity": capacity}
    walk = graph.derived(resident, gpu).segmented
    walk["labels"] = labels.astype(np.int32, order="C", copy=False)
    gpu.launch("add_links", rows * walk["segments"], **table, **walk, weights=weights, by_community=by_community)
    return table, walk


def vote(gpu: Gpu, graph: Graph, labels: Array, ballots: Array, key: int, first_row: int) -> Votes:
    """See `Backend.vote`."""
    table, walk = _links(gpu, graph, labels, ballots, by_community=False)
    loyal, strongest = gpu.xp.zeros((2, *labels.shape), np.int64)
    allies, rivals = gpu.xp.full((2, *labels.shape), -1, np.int64)
    threads = len(labels) * walk["segments"]
    both = table | walk | {"key": key, "first_row": first_row, "strongest": strongest}
    gpu.launch("count_votes", threads, **both, weights=ballots, loyal=loyal, allies=allies)
    gpu.launch("pick_rivals", threads, **both, rivals=rivals)
    return Votes(allies.astype(np.int32), rivals.astype(np.int32), strongest - loyal)


def best_merge(gpu: Gpu, graph: Graph, labels: Array, out: Array) -> None:
    """See `Backend.best_merge`. `out` is filled with -1."""
    weights, strength, two_m = graph.derived(merge_weights, gpu)
    table, walk = _links(gpu, graph, labels, weights, by_community=True)
    (rows, n), run = labels.shape, run_length(gpu, labels.size)
    volumes, gains = gpu.xp.zeros((2, rows, n), np.int64)
    nodes = {"labels": walk["labels"], "strength": strength, "rows": rows, "n": n}
    gpu.launch("add_volumes", rows * -(-n // run), **nodes, run=run, volumes=volumes)
    mergers = table | {"volumes": volumes, "two_m": two_m, "gains": gains}
    for partners in None, out:
        gpu.launch("weigh_mergers", table["keys"].size, **mergers, partners=partners)
