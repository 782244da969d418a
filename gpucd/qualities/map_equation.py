"""The two-level map equation (Rosvall and Bergstrom, 2008). docs/objectives.md has the formula."""

from dataclasses import dataclass

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.levels import CODELENGTH, GainRule, integer_level
from gpucd.backends.scoring import score
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.objectives import Settings
from gpucd.qualities.base import Problem, Quality
from gpucd.qualities.of_sums import OF_SUMS
from gpucd.runtime.arrays import Array


@dataclass(frozen=True)
class MapEquation(Quality):
    """The bits that a step of a random walk takes to describe. It has no resolution."""

    name, title = "map_equation", "codelength"
    maximize = has_own_resolution = has_linear_gain = False
    population, generations = 3, 0  # which is about as good as one run of Infomap

    def __post_init__(self) -> None:
        if self.resolution not in (None, 1):
            raise InputError("map_equation has no resolution; for other scales, use the default search, or max_size")

    def problem(self, graph: Graph) -> Problem:
        """The masses are volumes in which a self-loop counts once. Partitions are started and refined by modularity."""
        level = graph.derived(integer_level)
        links = (
            np.diff(level.indptr) if level.weights is None else graph.adjacency.row_sums(level.weights.astype(np.int64))
        )
        masses = (level.masses + links) // 2
        return Problem(level._replace(masses=masses), 1 / (int(masses.sum()) or 1))

    def rule(self, problem: Problem, resolution: float) -> GainRule:
        return problem.at(1)._replace(form=CODELENGTH)

    def score(self, backend: Backend, labels: Array) -> Array:
        return -score(backend, labels, [OF_SUMS[self.name]], Settings())[0]
