"""Modularity density. docs/objectives.md has the formula."""

from dataclasses import dataclass
from typing import Self

from gpucd.backends import Backend
from gpucd.backends.levels import PER_NODE, GainRule
from gpucd.graph import Graph
from gpucd.objectives import BUILTINS, Settings
from gpucd.qualities.base import Problem, Quality
from gpucd.qualities.modularity import Modularity
from gpucd.runtime.arrays import Array


@dataclass(frozen=True)
class Density(Quality):
    """Each community's weight inside less its cut, for each of its nodes. λ sets the scale, and not the resolution."""

    name, title = "modularity_density", "modularity density"
    has_own_resolution = False
    has_linear_gain = False

    density_lambda: float = 0.5

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(settings.resolution, density_lambda=settings.density_lambda)

    def problem(self, graph: Graph) -> Problem:
        """Modularity's, by which partitions are also started and refined."""
        return Modularity().problem(graph)

    def rule(self, problem: Problem, resolution: float) -> GainRule:
        return problem.at(1)._replace(form=PER_NODE, volume_price=2.0 * (1 - self.density_lambda))

    def score(self, backend: Backend, labels: Array) -> Array:
        return backend.scores(labels, [BUILTINS[self.name]], Settings(density_lambda=self.density_lambda))[0]
