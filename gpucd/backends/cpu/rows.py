"""Scoring rows one by one, which needs no preparation and little memory. Many rows are faster in tiles."""

import numpy as np

from gpucd.backends.cpu import label_kernels
from gpucd.backends.cpu.intrinsics import LANES
from gpucd.backends.fixed_point import fitness_factors, fixed_point
from gpucd.backends.numpy import totals as specification
from gpucd.backends.protocol import SUM_BLOCK
from gpucd.graph import Graph
from gpucd.objectives import CommunitySums, Request
from gpucd.runtime import parallel
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import contiguous, helper, kernel

_FEW_ROWS = 4
_MANY_COMMUNITIES = 2**13  # from here on, a tile's table outgrows the cache
_JOB_ENTRIES = 2**18


def suits(graph: Graph, labels: np.ndarray) -> bool:
    """Whether these rows are better scored here. That needs the graph's weights to share one unit."""
    if len(labels) > 2 * LANES or fixed_point(graph).shift is not None:
        return False
    return len(labels) <= _FEW_ROWS or (graph.n_nodes > _MANY_COMMUNITIES and labels.max() > _MANY_COMMUNITIES)


class Row:
    """One partition's sums, each (1, columns)."""

    def __init__(self, graph: Graph, labels: np.ndarray, threads: int) -> None:
        self._graph, self._labels = graph, label_kernels.as_columns(label_kernels.as_integers(labels[None]))[0]
        fixed, (indptr, indices) = fixed_point(graph), graph.adjacency[:2]
        weights = None if fixed.weights is None else contiguous(fixed.weights)
        self._kept, pieces = np.empty(graph.n_nodes, np.int64), 1 + len(indices) // _JOB_ENTRIES
        bounds = np.append(indptr.searchsorted(np.arange(pieces) * len(indices) // pieces), graph.n_nodes)
        shared = indptr, indices.view(np.uint32), weights, fixed.loops, self._labels, self._kept
        parallel.for_each(pieces, threads, lambda piece: _inside(*shared, bounds[piece], bounds[piece + 1]))
        sums = np.zeros((int(self._labels.max()) + 1, 3), np.int64)
        _add(self._labels.view(np.uint32), self._kept, fixed.strength, sums)
        size, internal, volume = sums.T[:, None]
        self.communities = CommunitySums(size, internal * fixed.unit, volume * fixed.unit)
        self._cut = (volume - internal) * fixed.unit

    def totals(self, request: Request) -> np.ndarray:
        """The nine `Totals`."""
        graph, sums = self._graph, self.communities
        totals = specification.community_totals(graph, *sums, self._cut, request.entropy)[:, 0]
        if not request.nodes:
            return np.append(totals, [0, 0])
        per_node = 1.0 / np.maximum(sums.size[0], 1)
        nodes = self._labels.view(np.uint32), self._kept, graph.derived(fitness_factors, request.alpha)
        ratios = sums.internal_weight[0] * per_node, per_node
        return np.append(totals, _node_totals(*nodes, ratios, fixed_point(graph).unit, request.r))


@kernel
def _inside(
    indptr: Array, indices: Array, weights: Array, loops: Array, labels: Array, kept: Array, first: int, end: int
) -> None:
    for node in range(np.uint64(first), np.uint64(end)):
        own, total = labels[node], 2 * loops[node]
        for edge in range(np.uint64(indptr[node]), np.uint64(indptr[node + np.uint64(1)])):
            total += (labels[indices[edge]] == own) * (1 if weights is None else weights[edge])
        kept[node] = total


@kernel
def _add(labels: Array, kept: Array, strength: Array, sums: Array) -> None:
    for node in range(len(labels)):
        sums[labels[node], 0] += 1
        sums[labels[node], 1] += kept[node]
        sums[labels[node], 2] += strength[node]


@helper
def node_totals(
    labels: Array, kept: Array, factors: Array, ratios: tuple[Array, Array], unit: float, r: float
) -> tuple[float, float]:
    """Community score and fitness. The `ratios` are L_c / n_c and 1 / n_c for each label."""
    whole, fraction = int(r), r - int(r)
    score = fitness = 0.0
    for start in range(0, len(labels), SUM_BLOCK):
        some_score = some_fitness = 0.0
        for node in range(np.uint64(start), np.uint64(min(start + SUM_BLOCK, len(labels)))):
            internal = kept[node] * unit
            mean = internal * ratios[1][np.uint64(labels[node])]
            power = 1.0 if fraction == 0 else np.sqrt(mean) if fraction == 0.5 else mean**fraction
            for _ in range(whole):
                power *= mean
            some_score += ratios[0][np.uint64(labels[node])] * power
            some_fitness += internal * factors[node]
        score, fitness = score + some_score, fitness + some_fitness
    return score, fitness


@kernel
def _node_totals(
    labels: Array, kept: Array, factors: Array, ratios: Array, unit: float, r: float
) -> tuple[float, float]:
    return node_totals(labels, kept, factors, ratios, unit, r)
