"""The partitions that nothing has dominated, with what is known of each."""

from typing import NamedTuple

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.scoring import score
from gpucd.graph import Graph
from gpucd.judging import scales, support, triangles
from gpucd.objectives import CommunitySums, Settings, resolve
from gpucd.runtime import parallel
from gpucd.runtime.arrays import Array, rounded
from gpucd.selection import dominance

_NARROW = 2**11  # communities; sums have a column for each, so finer rows go one at a time


class Archive(NamedTuple):
    """Partitions, with their (rows, 2) intra and inter, and the (rows, 3) `support.evidence` for them."""

    labels: Array
    costs: np.ndarray
    evidence: np.ndarray

    @property
    def finest(self) -> int:
        """The row that a block model supports best."""
        return support.finest(self.evidence, self.costs[:, 0])


class Judge:
    """Of one graph's partitions. `is_counted` says that all have as many communities."""

    def __init__(self, backend: Backend, threads: int, is_counted: bool) -> None:
        self._backend, self._graph, self._threads, self._is_counted = backend, backend.graph, threads, is_counted
        self._excess: dict[tuple[float, ...], float] = {}
        counts_too = self._graph.weighted and not self._graph.kind
        self._unweighted = backend.bound_to(Graph(self._graph, weight=None)) if counts_too else None

    def assess(self, labels: Array) -> Archive:
        """Score and weigh partitions, whose labels have no gap."""
        backend, found = self._backend, np.empty((len(labels), 5))
        is_narrow = backend.download(labels.max(axis=1)) < _NARROW
        groups = list(filter(len, [np.flatnonzero(is_narrow), *np.flatnonzero(~is_narrow)[:, None]]))

        def work(group: int) -> None:
            rows = groups[group]
            with backend.scope():
                found[rows] = self._rated(labels if len(groups) == 1 else backend.take(rows, [labels]))

        parallel.for_each(len(groups), self._threads, work)
        return Archive(labels, found[:, :2], found[:, 2:])

    def _rated(self, labels: Array) -> np.ndarray:
        sums = counts = CommunitySums(*map(self._backend.download, self._backend.community_sums(labels)))
        if self._unweighted:
            counts = CommunitySums(*map(self._backend.download, self._unweighted.community_sums(labels)))
        total = sums.volume.sum(axis=1, keepdims=True)
        cut, shares = (part / np.where(total, total, 1) for part in (sums.volume - sums.internal_weight, sums.volume))
        intra = np.where(total[:, 0], cut.sum(axis=1), 1)
        evidence = support.evidence(sums, counts, self._graph)
        return rounded(np.column_stack([intra, (shares * shares).sum(axis=1), evidence]))

    def thinned(self, limit: int, *parts: Archive) -> Archive:
        """What nothing dominates, always with the best support and the best modularity."""
        costs, evidence = (np.concatenate([part[field] for part in parts]) for field in (1, 2))
        rows = dominance.archive(costs)
        supported = support.finest(evidence[rows], costs[rows, 0]), support.likeliest(evidence[rows])
        protected = rows[[*supported, costs[rows].sum(axis=1).argmin()]]
        spread = np.column_stack([costs[rows, 0], np.log(scales.positive(costs[rows, 1]))])
        rows = np.union1d(rows[dominance.archive(spread, limit)], protected)
        return Archive(self._backend.take(rows, [part.labels for part in parts]), costs[rows], evidence[rows])

    def pick(self, archive: Archive) -> int:
        """The row to show first. Where all have as many communities, it is the likeliest."""
        if self._is_counted:
            return support.likeliest(archive.evidence)

        def excess(row: int) -> float:
            if (known := tuple(archive.costs[row])) not in self._excess:
                labels = self._backend.download(archive.labels[row])
                self._excess[known] = triangles.excess(self._graph, labels, self._threads)
            return self._excess[known]

        return scales.pick(archive.costs, archive.finest, excess)


class KindJudge(Judge):
    """The block model is for undirected graphs. For the other kinds, modularity stands in for all its evidence."""

    def assess(self, labels: Array) -> Archive:
        """Score partitions."""
        costs = self._backend.download(score(self._backend, labels, resolve(("intra", "inter")), Settings())).T
        return Archive(labels, rounded(costs), rounded(1 - costs.sum(axis=1, keepdims=True)).repeat(3, axis=1))

    def pick(self, archive: Archive) -> int:
        """The best modularity."""
        return archive.finest
