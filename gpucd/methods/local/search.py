"""The graph as a level, and the making and rating of partitions there."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from gpucd.backends.levels import integer_level
from gpucd.methods.run import Run
from gpucd.operators.local_search import individuals
from gpucd.operators.local_search.effort import Effort
from gpucd.operators.local_search.large import Large
from gpucd.operators.local_search.sequential.leiden import Keys
from gpucd.operators.local_search.sequential.levels import HostLevel, base_level, from_backend
from gpucd.operators.local_search.sequential.moving import Goal, density_goal, modularity_goal
from gpucd.operators.local_search.small import Small
from gpucd.runtime import parallel, randomness
from gpucd.runtime.arrays import Array

SMALL_EDGES = 20_000  # up to here the whole graph is searched sequentially, and thoroughly
_THREADED_EDGES = 1_500  # below this, threads would only wait for the GIL

Job = Callable[[Keys], Array]


class LocalSearch:
    """One run's local search. Labels are int32 on the backend, and run from 0 without a gap."""

    count: int | None = None  # of communities, where the user has set it

    def __init__(self, run: Run, objective: str | None) -> None:
        self.run, self.graph, self.objective = run, run.graph, objective or "modularity"
        self.level: Large | Small
        if self.graph.n_edges <= SMALL_EDGES or self.objective == "modularity_density":
            host = base_level(self.graph)
            self.level, self._volume = Small(host, run.backend), float(host.sums[0].sum())
        else:
            operations = run.backend.level_search()
            self.level = Large(operations.base, run.backend, operations, run.stopping)
            self._volume = float(run.backend.download(operations.base.volume.sum()))

    @property
    def is_large(self) -> bool:
        """Whether effort must be spared."""
        return self.graph.n_edges > SMALL_EDGES

    @property
    def is_free(self) -> bool:
        """Whether any partition will do."""
        return True

    def host_level(self) -> HostLevel:
        """The graph on the host, with its weights in the unit of this search's goals."""
        if isinstance(self.level, Small):
            return self.level.level
        indptr, indices, weights, volume = integer_level(self.graph)
        return from_backend(indptr, indices, np.ones(len(indices), np.int64) if weights is None else weights, volume)

    def at(self, resolution: float) -> Goal:
        """Modularity at a resolution."""
        return modularity_goal(self._volume, resolution)

    @property
    def goal(self) -> Goal:
        """The one objective."""
        if self.objective == "modularity_density":
            return density_goal(self.run.settings.density_lambda)
        return self.at(self.run.settings.resolution)

    def adopt(self, initial: np.ndarray | None) -> Array:
        """A user's partitions, with disconnected communities split, or only isolated nodes for density."""
        if initial is None:
            return self.stack([])
        if self.objective != "modularity_density":
            return self.stack([self.level.overlay(row).labels for row in self.run.upload(initial)])
        n = self.graph.n_nodes
        rows = np.where(np.diff(self.graph.adjacency.indptr) == 0, n + np.arange(n), initial)
        return self.run.upload(np.array([np.unique(row, return_inverse=True)[1] for row in rows], np.int32))

    def rough(self, goal: Goal, keys: Keys) -> Array:
        """A quick pass from single nodes."""
        return self.level.leiden(goal, None, keys, individuals.ROUGH).labels

    def fresh(self, first: Goal, goal: Goal, keys: Keys) -> Array:
        """A new individual, whose start the `first` goal varies."""
        return individuals.fresh(self.level, first, goal, keys)

    def polish(self, goal: Goal, labels: Array, keys: Keys, effort: Effort) -> Array:
        """One pass of Leiden."""
        return self.level.leiden(goal, labels, keys, effort).labels

    def recombine(self, goal: Goal, parents: Sequence[Array], keys: Keys, grafting: bool = True) -> Array:
        """Improve the first parent with the others' communities."""
        return individuals.recombine(self.level, goal, parents, keys, grafting)

    def stack(self, rows: Sequence[Array]) -> Array:
        """Rows as a matrix."""
        matrix = self.run.xp.empty((len(rows), self.graph.n_nodes), np.int32)
        for number, row in enumerate(rows):
            matrix[number] = row
        return matrix

    def make(self, jobs: Sequence[Job]) -> tuple[Array, np.ndarray]:
        """Run jobs side by side. Returns the partitions and their jobs' numbers: fewer, if the run must stop."""
        made = self.run.xp.empty((len(jobs), self.graph.n_nodes), np.int32)
        done, key = np.zeros(len(jobs), bool), self.run.key("local search")

        def work(number: int) -> None:
            if number == 0 or not self.run.stopping():
                with self.run.backend.scope():
                    made[number], done[number] = jobs[number](keys(key, number)), True
                if self.is_large:
                    self.run.report(f"{done.sum()} of {len(jobs)} individuals")

        if isinstance(self.level, Large):
            self.level.operations.together(len(jobs), work)
        else:
            parallel.for_each(len(jobs), self.run.threads if self.graph.n_edges >= _THREADED_EDGES else 1, work)
        numbers = np.flatnonzero(done)
        return made if done.all() else self.run.take(numbers, made), numbers

    def values(self, labels: Array) -> np.ndarray:
        """The objective's value for each row."""
        return 0.0 - self.run.costs(labels, self.objective)[:, 0]


def keys(key: int, job: int) -> Keys:
    """An endless supply of random keys for one job."""
    for block in itertools.count():
        yield from randomness.bits(key ^ block, 1, 32, job)[0]
