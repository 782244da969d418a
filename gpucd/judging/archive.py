"""The partitions that nothing has dominated, with what is known of each."""

import functools
from typing import NamedTuple

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.fixed_point import fixed_point
from gpucd.backends.null_model import share_of_ties
from gpucd.backends.protocol import FitTotals
from gpucd.backends.scoring import score
from gpucd.graph import Graph
from gpucd.graph.arcs import summed
from gpucd.judging import scales, support
from gpucd.multilevel import tuning
from gpucd.objectives import BUILTINS, Settings
from gpucd.runtime.arrays import Array, rounded
from gpucd.selection import dominance


class Archive(NamedTuple):
    """Partitions, with their (rows, 2) intra and inter, and the (rows, 3) `support.evidence` for them."""

    labels: Array
    costs: np.ndarray
    evidence: np.ndarray
    resolutions: np.ndarray  # at which each was made

    @property
    def finest(self) -> int:
        """The row that a block model supports best."""
        return support.finest(self.evidence, self.costs[:, 0])


class Judge:
    """Of one graph's partitions. `is_counted` says that all have as many communities."""

    def __init__(self, backend: Backend, is_counted: bool) -> None:
        self._backend, self._graph, self._is_counted = backend, backend.graph, is_counted
        self._excess: dict[tuple[float, ...], float] = {}
        self._ties = share_of_ties(self._graph)
        counts_too = self._graph.weighted and not self._graph.kind
        self._unweighted = backend.bound_to(Graph(self._graph, weight=None)) if counts_too else None

    def assess(self, labels: Array, resolutions: np.ndarray) -> Archive:
        """Score and weigh partitions, whose labels have no gap."""
        totals = counts = FitTotals(*self._backend.fit_totals(labels).T)
        if self._unweighted:
            counts = FitTotals(*self._unweighted.fit_totals(labels).T)
        intra = np.where(totals.communities, totals.cut / fixed_point(self._graph).constants.two_m, 1)
        found = rounded(np.column_stack([intra, totals.expected, support.evidence(totals, counts, self._graph)]))
        return Archive(labels, found[:, :2], found[:, 2:], resolutions)

    def thinned(self, limit: int, *parts: Archive) -> Archive:
        """What nothing dominates, always with the best support and the best modularity."""
        costs = np.concatenate([part.costs for part in parts])
        evidence = np.concatenate([part.evidence for part in parts])
        resolutions = np.concatenate([part.resolutions for part in parts])
        rows = dominance.archive(costs)
        supported = support.finest(evidence[rows], costs[rows, 0]), support.likeliest(evidence[rows])
        protected = rows[[*supported, costs[rows].sum(axis=1).argmin()]]
        spread = np.column_stack([costs[rows, 0], np.log(scales.positive(costs[rows, 1]))])
        rows = np.union1d(rows[dominance.archive(spread, limit)], protected)
        labels = self._backend.take(rows, [part.labels for part in parts])
        return Archive(labels, costs[rows], evidence[rows], resolutions[rows])

    def pick(self, archive: Archive) -> scales.Pick:
        """The row to show first. Where all have as many communities, it is the likeliest."""
        if self._is_counted:
            return scales.Pick(support.likeliest(archive.evidence))
        return scales.pick(self._own_costs(archive), archive.finest, functools.partial(self.excess_of, archive))

    def _own_costs(self, archive: Archive) -> np.ndarray:
        """Keeping the ties between copies earns no credit, and scales need an inter that is positive."""
        return np.column_stack([archive.costs[:, 0] + self._ties, scales.positive(archive.costs[:, 1])])

    def is_fitting(self, archive: Archive) -> bool:
        """Whether the block model suits the graph: it has support, and its communities have no inner structure."""
        is_supported = archive.evidence[archive.finest, support.LENIENT] > 0
        return is_supported and self.excess_of(archive, archive.finest) <= tuning.NEARLY_FITTING_EXCESS

    def may_be_cloud(self, archive: Archive) -> bool:
        """Whether the graph looks like one of nearest neighbours: even degrees, and triangles within communities."""
        degrees = np.sort(np.diff(self._graph.adjacency.indptr))
        low, middle = degrees[len(degrees) // 100], degrees[len(degrees) // 2]
        is_even = low >= tuning.FEWEST_NEIGHBOURS and middle <= tuning.EVEN_DEGREES * low
        return is_even and self.excess_of(archive, archive.finest) > tuning.NEARLY_FITTING_EXCESS

    def excess_of(self, archive: Archive, row: int) -> float:
        """See `support.excess_of_triangles`."""
        known = tuple(archive.costs[row])
        if known not in self._excess:
            self._excess[known] = self._triangles(archive.labels[row])
        return self._excess[known]

    def _triangles(self, labels: Array) -> float:
        return support.excess_of_triangles(self._backend, labels)


class ModularityJudge(Judge):
    """For the graphs that the block model has no word for. Modularity stands in for all its evidence."""

    def assess(self, labels: Array, resolutions: np.ndarray) -> Archive:
        costs = _costs(self._backend, labels)
        return Archive(labels, rounded(costs), rounded(1 - costs.sum(axis=1, keepdims=True)).repeat(3, 1), resolutions)

    def is_fitting(self, archive: Archive) -> bool:
        return False

    def pick(self, archive: Archive) -> scales.Pick:
        return scales.Pick(archive.finest)


class FlatJudge(Judge):
    """For direction, two sides or layers. The costs are the kind's own, and the evidence is that of the bare edges.

    Where each layer has copies of its own, the one with the most edges stands for all.
    """

    def __init__(self, backend: Backend) -> None:
        super().__init__(backend, is_counted=False)
        self._nodes, flat = backend.graph.derived(_flattened)
        self._flat = Judge(backend.bound_to(flat), is_counted=False)

    def _flat_labels(self, labels: Array) -> Array:
        return self._flat._backend.relabel(labels[:, self._nodes]) if self._graph.kind.coupling else labels

    def assess(self, labels: Array, resolutions: np.ndarray) -> Archive:
        evidence = self._flat.assess(self._flat_labels(labels), resolutions).evidence
        return Archive(labels, rounded(_costs(self._backend, labels)), evidence, resolutions)

    def _triangles(self, labels: Array) -> float:
        return self._flat._triangles(self._flat_labels(labels[None])[0])


def judge_for(backend: Backend, is_counted: bool) -> Judge:
    """The one for the kind of the backend's graph."""
    kind = backend.graph.kind
    if not kind:
        return Judge(backend, is_counted)
    return ModularityJudge(backend, is_counted) if kind.signed or is_counted else FlatJudge(backend)


def _costs(backend: Backend, labels: Array) -> np.ndarray:
    return backend.download(score(backend, labels, [BUILTINS["intra"], BUILTINS["inter"]], Settings())).T


def _flattened(graph: Graph) -> tuple[slice, Graph]:
    """Which of its nodes the undirected graph has, and that graph."""
    if not graph.kind.coupling:
        return slice(None), Graph.from_adjacency(graph.adjacency, range(graph.n_nodes))
    assert graph.arcs is not None
    (sources, targets, weights, layers), (_, n) = graph.arcs, graph.kind.by_layer(graph.n_nodes)
    fullest = int(np.bincount(layers, minlength=1).argmax())
    own = layers == fullest
    adjacency = summed(n, sources[own] - fullest * n, targets[own] - fullest * n, weights[own])
    return slice(fullest * n, (fullest + 1) * n), Graph.from_adjacency(adjacency, range(n))
