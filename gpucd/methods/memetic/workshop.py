"""The graph as the memetic method works on it, and the making and scoring of partitions there."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.scoring import score
from gpucd.graph import Graph
from gpucd.graph.edges import Adjacency, reordered_entries
from gpucd.methods.run import Run
from gpucd.objectives import CommunitySums, resolve
from gpucd.operators.local_search.leiden import Keys, leiden
from gpucd.operators.local_search.levels import base_level, overlay, singletons
from gpucd.operators.local_search.moving import Goal, density_goal, modularity_goal
from gpucd.runtime import parallel, randomness
from gpucd.selection import support

_REORDER_NODES = 20_000  # a smaller graph stays in the cache in any order
_THREADED_EDGES = 1_500  # below this, threads would only wait for the GIL
_WEIGHT_BITS = 24
_SUMS_CELLS = 2**21

Job = Callable[[Keys], np.ndarray]


class Workshop:
    """Labels here are uint32 host arrays, in an order of nodes that keeps communities close in memory."""

    def __init__(self, run: Run, objective: str | None) -> None:
        self.run, self.objective = run, objective
        self.graph = _without_scale(run.graph)
        self._order = np.arange(self.graph.n_nodes)
        if self.graph.n_nodes > _REORDER_NODES:
            self._order = _local_order(self.graph)
            self.graph = _reordered(self.graph, self._order)
        self.level = base_level(self.graph)
        self._backend = run.backend if self.graph is run.graph else run.backend.bound_to(self.graph)

    def goal(self) -> Goal:
        """The one objective, for local search."""
        if self.objective == "modularity_density":
            return density_goal(self.run.settings.density_lambda)
        return modularity_goal(self.level, self.run.settings.resolution)

    def adopt(self, initial: Any) -> np.ndarray:
        """A user's partitions, with disconnected communities split, or only isolated nodes for density."""
        n = self.graph.n_nodes
        if initial is None:
            return np.empty((0, n), np.uint32)
        rows = initial[:, self._order]
        if self.objective != "modularity_density":
            return np.array([overlay(self.level, row) for row in rows])
        rows = np.where(np.diff(self.level.indptr) == 0, n + np.arange(n), rows)
        return np.array([np.unique(row, return_inverse=True)[1] for row in rows], np.uint32)

    def restore(self, labels: np.ndarray) -> np.ndarray:
        """Rows of labels in the order of the user's graph."""
        restored = np.empty(labels.shape, np.int32)
        restored[:, self._order] = labels
        return restored

    def make(self, jobs: Sequence[Job]) -> tuple[np.ndarray, np.ndarray]:
        """Run jobs in parallel. Returns the partitions and their jobs' numbers: fewer, if the run must stop."""
        made = np.empty((len(jobs), self.graph.n_nodes), np.uint32)
        done, key = np.zeros(len(jobs), bool), self.run.key("local search")

        def work(number: int) -> None:
            if number == 0 or not self.run.stopping():
                made[number], done[number] = jobs[number](keys(key, number)), True

        parallel.for_each(len(jobs), self.run.threads if self.graph.n_edges >= _THREADED_EDGES else 1, work)
        return made if done.all() else made[done], np.flatnonzero(done)

    def scores(self, labels: np.ndarray, objectives: Any) -> np.ndarray:
        """(rows, objectives) values, from the run's batch evaluator."""
        resident = self._backend.upload(labels.view(np.int32))
        return self._backend.download(score(self._backend, resident, resolve(objectives), self.run.settings)).T

    @functools.cached_property
    def _unweighted(self) -> Backend:
        return self._backend.bound_to(Graph(self.graph, weight=None))

    def evidence(self, labels: np.ndarray) -> np.ndarray:
        """As `support.evidence`. Sums have a column for each community, so fine rows go a few at a time."""

        def sums(backend: Backend, rows: np.ndarray) -> CommunitySums:
            return CommunitySums(*map(backend.download, backend.community_sums(backend.upload(rows))))

        parts = []
        batches = min(len(labels), 1 + len(labels) * int(labels.max()) // _SUMS_CELLS)
        for rows in np.array_split(labels.view(np.int32), batches):
            weights = sums(self._backend, rows)
            counts = sums(self._unweighted, rows) if self.graph.weighted else weights
            parts.append(support.evidence(weights, counts, self.graph.n_edges))
        return np.concatenate(parts)


def keys(key: int, job: int) -> Keys:
    """An endless supply of random keys for one job."""
    for block in itertools.count():
        yield from randomness.bits(key ^ block, 1, 32, job)[0]


def _without_scale(graph: Graph) -> Graph:
    """Weights as rounded multiples of the least. Scaling them all then changes no tie, and so no result."""
    indptr, indices, weights, loops = graph.adjacency
    if weights is None:
        return graph
    values = np.concatenate([weights, loops[loops > 0]])
    unit = max(values.min(), values.max() * 2.0**-100)

    def rounded(values: np.ndarray) -> np.ndarray:
        mantissa, exponent = np.frexp(np.maximum(values / unit, 2.0**-300) * (values > 0))
        return np.ldexp(np.rint(np.ldexp(mantissa, _WEIGHT_BITS)), exponent - _WEIGHT_BITS)

    adjacency = Adjacency(indptr, indices, rounded(weights), rounded(loops))
    return Graph.from_adjacency(adjacency, range(graph.n_nodes))


def _local_order(graph: Graph) -> np.ndarray:
    """Nodes by large community and then by small, from quick searches that do not depend on the seed."""
    level, supply = base_level(graph), keys(0, 0)
    small = leiden(level, modularity_goal(level, 30.0), singletons(level), supply, refining=False)[0]
    large = leiden(level, modularity_goal(level, 1.0), small, supply, refining=False)[0]
    return np.lexsort((small, large))


def _reordered(graph: Graph, order: np.ndarray) -> Graph:
    indptr, indices, weights, loops = graph.adjacency
    place = np.empty(len(order), indices.dtype)
    place[order] = np.arange(len(order))
    new_indptr, entries = reordered_entries(np.diff(indptr), order)
    weights = None if weights is None else weights[entries]
    adjacency = Adjacency(new_indptr, place[indices[entries]], weights, loops[order])
    return Graph.from_adjacency(adjacency, range(len(order)))
