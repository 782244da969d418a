"""A random graph with the same degrees."""

import numpy as np

from gpucd.graph.csr import Graph
from gpucd.runtime import randomness

_SWAPS_PER_EDGE, _MOST_ROUNDS = 4, 40


def _are_single(codes: np.ndarray) -> np.ndarray:
    """Which occur once. Sorting them with their places in the low bits is several times as fast as argsort."""
    bits = len(codes).bit_length()
    fits = int(codes.max()) >> (63 - bits) == 0
    order = np.sort(codes << bits | np.arange(len(codes))) & (2**bits - 1) if fits else codes.argsort()
    differs, single = np.diff(codes[order], prepend=-1, append=-1) != 0, np.empty(len(codes), bool)
    single[order] = differs[:-1] & differs[1:]
    return single


def rewired(graph: Graph, key: int) -> Graph:
    """Pairs of edges swap ends, where that makes no loop or double edge. The weights are shuffled among the edges."""
    adjacency, n = graph.adjacency, graph.n_nodes
    rows = adjacency.rows
    once = np.flatnonzero(rows < adjacency.indices)
    m, swapped = len(once), 0
    order, dealt = (np.argsort(bits, kind="stable") for bits in randomness.bits(key, 2, m))
    ends = np.column_stack([rows[once], adjacency.indices[once]])[order].astype(np.int64)
    half = m // 2
    for number in range(_MOST_ROUNDS * (half > 0)):
        bits = randomness.bits(key, 1, m, 2 + number)[0]
        ends = np.roll(np.where(bits[:, None] % 2, ends, ends[:, ::-1]), int(bits[0] >> np.uint64(8)) % m, axis=0)
        ends[:half] = np.roll(ends[:half], int(bits[1] >> np.uint64(8)) % half, axis=0)
        proposed = np.column_stack([ends[: 2 * half, 0], np.roll(ends[: 2 * half, 1], half)])
        pairs = np.concatenate([proposed, ends])
        codes = np.minimum(*pairs.T) * n + np.maximum(*pairs.T)
        is_new = _are_single(codes)[: 2 * half] & (proposed[:, 0] != proposed[:, 1])
        stands = np.flatnonzero(is_new & np.roll(is_new, half))
        ends[stands], swapped = proposed[stands], swapped + len(stands)
        if swapped >= _SWAPS_PER_EDGE * m or (not swapped and number * m > 1000):
            break
    loops = np.flatnonzero(adjacency.loops)
    weights = None if adjacency.weights is None else np.append(adjacency.weights[once][dealt], adjacency.loops[loops])
    return Graph.from_edges(np.concatenate([ends, np.column_stack([loops, loops])]), weights, n)
