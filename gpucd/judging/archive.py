"""The partitions that nothing has dominated, with what is known of each."""

from typing import NamedTuple

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.fixed_point import fixed_point
from gpucd.backends.protocol import FitTotals
from gpucd.backends.scoring import score
from gpucd.graph import Graph
from gpucd.judging import scales, support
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

    def pick(self, archive: Archive) -> int:
        """The row to show first. Where all have as many communities, it is the likeliest."""
        if self._is_counted:
            return support.likeliest(archive.evidence)

        def excess(row: int) -> float:
            known = tuple(archive.costs[row])
            if known not in self._excess:
                self._excess[known] = support.excess_of_triangles(self._backend, archive.labels[row])
            return self._excess[known]

        return scales.pick(archive.costs, archive.finest, excess)


class KindJudge(Judge):
    """The block model is for undirected graphs. For the other kinds, modularity stands in for all its evidence."""

    def assess(self, labels: Array, resolutions: np.ndarray) -> Archive:
        """Score partitions."""
        costs = self._backend.download(
            score(self._backend, labels, [BUILTINS["intra"], BUILTINS["inter"]], Settings())
        ).T
        modularity = rounded(1 - costs.sum(axis=1, keepdims=True))
        return Archive(labels, rounded(costs), modularity.repeat(3, axis=1), resolutions)

    def pick(self, archive: Archive) -> int:
        """The best modularity."""
        return archive.finest
