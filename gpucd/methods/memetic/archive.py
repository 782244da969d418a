"""The partitions that nothing has dominated, with what is known of each."""

from typing import NamedTuple

import numpy as np

from gpucd.graph import Graph
from gpucd.methods.local.search import LocalSearch
from gpucd.methods.run import Run
from gpucd.objectives import CommunitySums
from gpucd.runtime.arrays import Array, rounded
from gpucd.selection import dominance, scales, support, triangles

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

    def pick(self, search: LocalSearch) -> int:
        """The row to show first. Where all have as many communities, it is the likeliest."""
        run = search.run
        if search.count:
            return support.likeliest(self.evidence)

        def excess(row: int) -> float:
            return triangles.excess(run.graph, run.backend.download(self.labels[row]))

        return scales.pick(self.costs, self.finest, excess)


def assess(run: Run, labels: Array) -> Archive:
    """Score and weigh partitions."""
    costs = rounded(run.costs(labels, ("intra", "inter", "n_communities")))
    is_narrow, evidence = costs[:, 2] <= _NARROW, np.empty((len(costs), 3))
    for rows in filter(len, [np.flatnonzero(is_narrow), *np.flatnonzero(~is_narrow)[:, None]]):
        evidence[rows] = _evidence(run, labels if len(rows) == len(labels) else run.take(rows, labels))
    return Archive(labels, costs[:, :2], evidence)


def _evidence(run: Run, labels: Array) -> np.ndarray:
    weights = counts = CommunitySums(*map(run.backend.download, run.backend.community_sums(labels)))
    if run.graph.weighted:
        unweighted = run.once(_evidence, lambda: run.backend.bound_to(Graph(run.graph, weight=None)))
        counts = CommunitySums(*map(run.backend.download, unweighted.community_sums(labels)))
    return rounded(support.evidence(weights, counts, run.graph))


def thinned(run: Run, limit: int, *parts: Archive) -> Archive:
    """What nothing dominates, always with the best support and the best modularity."""
    costs, evidence = (np.concatenate([part[field] for part in parts]) for field in (1, 2))
    rows = dominance.archive(costs)
    supported = support.finest(evidence[rows], costs[rows, 0]), support.likeliest(evidence[rows])
    protected = rows[[*supported, costs[rows].sum(axis=1).argmin()]]
    spread = np.column_stack([costs[rows, 0], np.log(costs[rows, 1] + 1e-300)])
    rows = np.union1d(rows[dominance.archive(spread, limit)], protected)
    return Archive(run.take(rows, *(part.labels for part in parts)), costs[rows], evidence[rows])
