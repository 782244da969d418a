"""Where a graph has changed, and so which nodes an update may move. See docs/updates.md.

A saved result has no edges. It has a *signature* for each node: the sum over its edges of √w times a random unit vector
for the other end. The squared distance between two signatures is then about the weight of the edges that came or went.
"""

import functools

import numpy as np
import scipy

from gpucd.backends.levels import integer_level
from gpucd.graph import Graph
from gpucd.runtime import randomness

_WEIGHTED = np.s_[:, :4]  # the columns of a signature; the other two ignore the weights, and so miss no light edge
_BARE = np.s_[:, 4:]
_ROUND_OFF = 1e-10  # of a node's weight, in single precision
_ONE_EDGE = 1e-6  # the squared distance is 1 for one, and by chance far less for two


def signature(graph: Graph, numbers: np.ndarray | None = None) -> np.ndarray:
    """(n_nodes, 6) float32. A node's vector follows from its number, which by default is its place."""
    numbers = np.arange(graph.n_nodes) if numbers is None else numbers
    vectors = _directions(numbers)
    vectors[:, :2] /= np.sqrt(2)
    if graph.arcs is None:
        indptr, indices, weights, loops = graph.adjacency
        vectors = vectors.view(np.float64)
        bare = scipy.sparse.csr_array((np.ones(len(indices)), indices, indptr), shape=(graph.n_nodes,) * 2)
        sums = bare @ vectors
        if weights is not None:
            sums[_WEIGHTED] = (
                scipy.sparse.csr_array((np.sqrt(weights), indices, indptr), bare.shape) @ vectors[_WEIGHTED]
            )
        looped = np.flatnonzero(loops)
        sums[looped] += np.sqrt(loops[looped])[:, None] * vectors[looped]
        return sums.astype(np.float32)

    sources, targets, weights, layers = graph.arcs
    sums = np.zeros_like(vectors)
    for ends, others, way in (sources, targets, 0), (targets, sources, int(graph.kind.directed)):
        sorts = 4 * (0 if graph.kind.coupling else layers.astype(np.int64)) + 2 * (weights < 0) + way
        turns = _directions(np.arange(sorts.max(initial=0) + 1) + 2**31)
        terms = vectors[others] * turns[sorts]  # so that a layer, a sign and a direction each make an edge another
        terms[:, :2] *= np.sqrt(np.abs(weights))[:, None]
        np.add.at(sums, ends, terms)
    return sums.view(np.float64).astype(np.float32)


def _directions(numbers: np.ndarray) -> np.ndarray:
    """Three random points on the unit circle for each number. They must not change, since signatures are stored."""
    bits = randomness.mix(randomness.GOLDEN, numbers.astype(np.uint64), np.uint64(0)).astype("<u8", copy=False)
    return _circle().take(bits.view("<u2").reshape(-1, 4)[:, :3])


@functools.cache
def _circle() -> np.ndarray:
    return np.exp(2j * np.pi * np.arange(2**16) / 2**16)


class Drift:
    """How much of each node's edges has changed since its community was last looked at.

    `places` has each node's place in the earlier graph, or -1.
    """

    def __init__(
        self, graph: Graph, places: np.ndarray, amounts: np.ndarray, is_touched: np.ndarray, threads: int
    ) -> None:
        self._graph, self._threads = graph, threads
        self._strength = graph.adjacency.strength
        self.places = places
        self.amounts = np.where(places < 0, self._strength, amounts)
        self.is_touched = is_touched | (places < 0)  # by this change

    @classmethod
    def between(
        cls, before: np.ndarray, pending: np.ndarray | None, graph: Graph, places: np.ndarray, threads: int
    ) -> "Drift":
        """From the earlier graph's signature, and the amounts that earlier updates have left."""
        if np.array_equal(places, np.arange(len(places))):
            after = graph.derived(signature)
        else:
            after = signature(graph, np.where(places >= 0, places, len(before) + np.arange(len(places))))
        squares = (after.astype(np.float64) - before[places]) ** 2
        amounts = squares[_WEIGHTED].sum(axis=1)
        is_touched = (amounts > _ROUND_OFF * graph.adjacency.strength) | (squares[_BARE].sum(axis=1) > _ONE_EDGE)
        return cls(graph, places, amounts if pending is None else amounts + pending[places], is_touched, threads)

    @classmethod
    def everywhere(cls, share: float, graph: Graph, places: np.ndarray, threads: int) -> "Drift":
        """Where it is not known which edges have changed."""
        return cls(graph, places, share * graph.adjacency.strength, np.ones(graph.n_nodes, bool), threads)

    def carried(self, labels: np.ndarray) -> np.ndarray:
        """Labels of the earlier nodes as labels of the present ones. Each new node is alone."""
        return np.where(self.places >= 0, labels[self.places], labels.max() + (self.places < 0).cumsum())

    def is_reopened(self, labels: np.ndarray, least: float) -> np.ndarray:
        """For each node, whether that share of its community's weight has changed, and some of it just now."""
        has_drifted = np.bincount(labels, self.amounts) >= least * np.bincount(labels, self._strength)
        return (has_drifted & (np.bincount(labels, self.is_touched) > 0))[labels]

    def is_settled(self, labels: np.ndarray, least: float, is_loose: np.ndarray | None = None) -> np.ndarray:
        """Which nodes must stay together: those that neither have drifted, nor are in a community that has.

        Nor may they be cut off from the rest, or hang on it only by a node that may leave. `is_loose` marks nodes
        that count as drifted.
        """
        has_drifted = self.is_touched & (self.amounts >= least * self._strength)
        is_touched = self.is_touched
        if is_loose is not None:
            has_drifted, is_touched = has_drifted | is_loose, is_touched | is_loose
        is_settled = ~has_drifted & ~self.is_reopened(labels, least)
        if not is_settled.any():
            return is_settled
        parts = self._parts(labels)
        is_in_touched_part = (np.bincount(parts, is_touched) > 0)[parts]
        is_settled &= ~is_in_touched_part | _is_in_largest(parts, labels, is_in_touched_part)
        cores = self._parts(np.where(is_settled, parts, -1))
        return _is_in_largest(cores, parts, is_settled)

    def _parts(self, groups: np.ndarray) -> np.ndarray:
        from gpucd.backends.cpu.levels import CpuLevels

        level = self._graph.derived(integer_level)
        return CpuLevels(level, self._threads).components(level, groups.astype(np.int64)).labels


def _is_in_largest(parts: np.ndarray, wholes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Of the nodes that count, those in the part of their whole that has most of them."""
    sizes = np.bincount(parts, counts).astype(np.int64)
    ranks = (sizes * len(sizes) - np.arange(len(sizes)))[parts]
    highest = np.zeros(wholes.max() + 1, np.int64)
    np.maximum.at(highest, wholes, ranks)
    return counts & (ranks == highest[wholes])
