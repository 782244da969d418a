"""Scoring one row in one call of a kernel, for optimisers that ask for a partition at a time."""

from typing import NamedTuple

import numpy as np

from gpucd.backends.cpu.rows import node_totals
from gpucd.backends.fixed_point import fitness_factors, fixed_point
from gpucd.backends.protocol import SUM_BLOCK
from gpucd.graph import Graph
from gpucd.objectives import Request, Totals
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import helper, kernel

_MOST_ENTRIES = 2**20  # beyond this a call's own cost is nothing, and threads pay


class _Edges(NamedTuple):
    """In order of their sources. Where only communities' sums are wanted, each is listed once at twice its weight."""

    sources: np.ndarray  # uint32
    targets: np.ndarray
    weights: Array  # int64, or None when all are 1
    times: int  # that each counts
    is_source: np.ndarray  # for each node
    loops: np.ndarray
    strength: np.ndarray
    unit: float
    two_m: float


def _edges(graph: Graph, both_ways: bool) -> _Edges:
    fixed, sources, targets = fixed_point(graph), graph.adjacency.rows, graph.adjacency.indices
    kept = np.flatnonzero(both_ways | (sources < targets))
    weights, is_source = None if fixed.weights is None else fixed.weights[kept], np.zeros(graph.n_nodes, bool)
    is_source[sources[kept]] = True
    ends = sources[kept].astype(np.uint32), targets[kept].astype(np.uint32)
    of_nodes = is_source, fixed.loops, fixed.strength
    return _Edges(*ends, weights, 1 if both_ways else 2, *of_nodes, fixed.unit, fixed.constants.two_m)


def suits(graph: Graph, request: Request) -> bool:
    """Whether `RowScorer` can serve, and would be the faster way."""
    is_small = len(graph.adjacency.indices) + graph.n_nodes <= _MOST_ENTRIES
    return is_small and not graph.kind and not request.entropy and fixed_point(graph).shift is None


class RowScorer:
    """It gives the bits that every backend gives. Its scratch is new in each call, so threads may share it."""

    def __init__(self, graph: Graph, request: Request) -> None:
        self._edges, self._n, self._r = graph.derived(_edges, request.nodes), graph.n_nodes, request.r
        self._factors = graph.derived(fitness_factors, request.alpha) if request.nodes else None

    def totals(self, labels: np.ndarray) -> Totals | None:
        """As Python's floats, for contiguous int32 or int64 labels. None unless they are all from 0 to n - 1."""
        scratch = np.empty((6, self._n), np.int64)
        values = _totals(self._edges, labels, scratch, self._factors, self._r)
        return Totals._make(values) if values[0] else None


@helper
def _add_up(edges: _Edges, labels: Array, kept: Array, sums: Array) -> None:
    """A running sum over all the edges has no branch to mispredict. Each node keeps the last value of its own."""
    running = 0
    for edge in range(len(edges.sources)):
        source = edges.sources[edge]
        is_inside = labels[source] == labels[edges.targets[edge]]
        running += is_inside * (1 if edges.weights is None else edges.weights[edge])
        kept[source] = running
    before = 0
    for node in range(len(labels)):
        after = kept[node] if edges.is_source[node] else before
        kept[node] = edges.times * (after - before) + 2 * edges.loops[node]
        before, label = after, np.uint64(labels[node])
        sums[0, label] += 1
        sums[1, label] += kept[node]
        sums[2, label] += edges.strength[node]


@kernel
def _totals(edges: _Edges, labels: Array, scratch: Array, factors: Array, r: float) -> tuple[float, ...]:
    low = high = labels[0]
    for node in range(len(labels)):
        low, high = min(low, labels[node]), max(high, labels[node])
    if low < 0 or high >= len(labels):
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for plane in range(3):
        for label in range(high + 1):
            scratch[plane, label] = 0
    kept, means, shares = scratch[3], scratch[4].view(np.float64), scratch[5].view(np.float64)
    _add_up(edges, labels, kept, scratch)

    count = internal = cut = squares = association = ratio_cut = 0.0
    for start in range(0, high + 1, SUM_BLOCK):
        some_internal = some_cut = some_squares = some_association = some_ratio_cut = 0.0
        for label in range(start, min(start + SUM_BLOCK, high + 1)):
            size, inside, volume = scratch[0, label], scratch[1, label], scratch[2, label]
            if size:
                weight, leaving, share = inside * edges.unit, (volume - inside) * edges.unit, 1.0 / size
                means[label], shares[label], part = weight * share, share, volume * edges.unit / edges.two_m
                count += 1
                some_internal += weight
                some_cut += leaving
                some_squares += part * part
                some_association += means[label]
                some_ratio_cut += leaving * share
        internal, cut, squares = internal + some_internal, cut + some_cut, squares + some_squares
        association, ratio_cut = association + some_association, ratio_cut + some_ratio_cut
    score = fitness = 0.0
    if factors is not None:
        score, fitness = node_totals(labels, kept, factors, (means, shares), edges.unit, r)
    return count, internal, cut, squares, association, ratio_cut, 0.0, score, fitness
