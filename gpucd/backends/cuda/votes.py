"""Votes for a chunk of rows."""

import numpy as np

from gpucd.backends.cuda import teams
from gpucd.backends.cuda.gpu import BLOCK, Gpu
from gpucd.backends.cuda.resident import resident
from gpucd.backends.protocol import Votes
from gpucd.graph import Graph
from gpucd.runtime.arrays import Array


def _lists(graph: Graph, gpu: Gpu) -> tuple[dict[str, Array], int, int]:
    """The kernels' lists, the hubs' pieces, and the threads that all the teams have."""
    items, starts = teams.items_by_class(graph.adjacency.indptr)
    lists, counts = {"items": gpu.upload(items), "starts": gpu.upload(starts)}, np.diff(starts)
    return lists, int(counts[-1]), int(counts @ teams.TEAM_SIZES)


def row_bytes(graph: Graph, gpu: Gpu) -> int:
    """The scratch memory of one row. Only hubs need tables outside shared memory."""
    return 4 * graph.n_nodes + 12 * teams.PIECE_SLOTS * graph.derived(_lists, gpu)[1]


def vote(gpu: Gpu, graph: Graph, labels: Array, ballots: Array, key: int, first_row: int, out: Votes) -> None:
    """See `Backend.vote`."""
    (rows, n), arrays = labels.shape, graph.derived(resident, gpu)
    lists, pieces, threads = graph.derived(_lists, gpu)
    both = lists | {"indptr": arrays.indptr, "indices": arrays.indices, "n": n, "key": key, "first_row": first_row}
    both |= {"labels": labels.astype(np.int32, order="C", copy=False)}
    both |= dict(zip(("allies", "rivals", "leads"), out, strict=True))
    slots = rows * pieces * teams.PIECE_SLOTS
    keys = sums = cells = None
    if pieces:
        keys, sums, cells = gpu.zeros_at_once((np.uint32, slots), (np.int64, slots), (np.int64, rows * pieces * 3))
    both |= {"hub_keys": keys, "hub_sums": sums}
    gpu.launch("vote", threads, rows, **both, weights=ballots)
    for stage in range(3):
        gpu.launch("vote_for_hubs", pieces * BLOCK, rows, **both, stage=stage, hub_cells=cells)
