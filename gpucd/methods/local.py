"""What the methods that search locally share: the graph as a level, and the making and rating of partitions."""

import hashlib
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpucd.graph import Graph
from gpucd.methods.base import Method
from gpucd.methods.run import Run
from gpucd.operators.local_search.large import Large
from gpucd.operators.local_search.sequential.leiden import Keys
from gpucd.operators.local_search.sequential.levels import base_level
from gpucd.operators.local_search.sequential.moving import Goal, density_goal, modularity_goal
from gpucd.operators.local_search.small import Small
from gpucd.runtime import parallel, randomness
from gpucd.runtime.arrays import Array

SMALL_EDGES = 20_000  # up to here the whole graph is searched sequentially, and thoroughly
_THREADED_EDGES = 1_500  # below this, threads would only wait for the GIL

Job = Callable[[Keys], Array]


@dataclass(frozen=True, kw_only=True)
class LocalMethod(Method):
    """A method that improves partitions by local search, and may start from the user's."""

    partition_parameters = ("initial",)

    initial: Any = None

    @property
    def rows_at_once(self) -> int:
        return 0 if "modularity_density" in self.goals else 4  # density is searched on the host alone

    @staticmethod
    def level_bytes(graph: Graph) -> int:
        """About the most that the levels and their scratch take."""
        return 120 * graph.n_nodes + 60 * graph.n_edges

    def json_parameters(self, graph: Graph) -> dict[str, Any]:
        values = super().json_parameters(graph)
        if self.initial is not None:
            digest = hashlib.sha256(self.initial.astype(np.dtype("<i4")).data)
            values["initial"] = f"sha256:{digest.hexdigest()[:16]}"
        return values


class LocalSearch:
    """One run's local search. Labels are int32 on the backend, and run from 0 without a gap."""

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

    @classmethod
    def of(cls, run: Run, objective: str | None = None) -> "LocalSearch":
        """The run's own."""
        return run.once(cls, lambda: cls(run, objective))

    @property
    def is_large(self) -> bool:
        """Whether the graph itself is the backend's to search."""
        return isinstance(self.level, Large)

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
