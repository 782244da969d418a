"""What every quality has."""

import dataclasses
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.levels import GainRule, Level
from gpucd.graph import Graph
from gpucd.graph.edges import Adjacency
from gpucd.objectives import Settings
from gpucd.runtime.arrays import Array

_TOLERANCE = 1e-12


class Problem(NamedTuple):
    """A quality on one graph, at any resolution, in the whole numbers that the search works with."""

    level: Level
    price: float  # what a unit of mass pays for each unit in its community, at resolution 1
    usual_resolution: float = 1.0
    mass_weight: float = 1.0  # about the weight of edges that a unit of mass stands for
    copies: int = 1  # of each node, in a multislice graph
    has_volumes: bool = False  # whether each mass is just the weight of the node's edges

    def at(self, resolution: float) -> GainRule:
        """A node that joins a community gains its link to it, less the resolution times what their masses cost."""
        tolerance = _TOLERANCE * self.mass_weight * (1 + float(resolution / self.usual_resolution))
        return GainRule(float(resolution * self.price), tolerance)


@dataclass(frozen=True)
class Quality:
    """A function of a partition, with its parameters. A subclass must give `name`, `problem` and `score`.

    Parameters
    ----------
    resolution : float or None
        None stands for `usual_resolution`.
    roots : int
        So many times, the square root of each weight is taken first.
    """

    name: ClassVar[str]
    title: ClassVar[str]  # in a summary
    takes_any_kind: ClassVar[bool] = False  # of graph, and not only an undirected one
    takes_node_sizes: ClassVar[bool] = False  # which are then its field `node_sizes`
    has_own_resolution: ClassVar[bool] = True  # which then does not go for the modularity that is scored beside it
    has_linear_gain: ClassVar[bool] = True  # see `GainRule`; only `memetic` can search by another
    maximize: ClassVar[bool] = True  # or else users see the negative of `score`
    population: ClassVar[int | None] = None  # of `memetic` by default, where that is not its usual
    generations: ClassVar[int | None] = None  # likewise

    resolution: float | None = None
    roots: int = 0

    @classmethod
    def of(cls, settings: Settings) -> Self:
        """With the parameters that a user has given."""
        sizes = {"node_sizes": settings.node_sizes} if cls.takes_node_sizes else {}
        return cls(settings.given_resolution if cls.has_own_resolution else settings.resolution, **sizes)

    def at(self, resolution: float | None) -> Self:
        """The same at another resolution."""
        return dataclasses.replace(self, resolution=None if resolution is None else float(resolution))

    def usual_resolution(self, graph: Graph) -> float:
        """The one that a user gets by default."""
        return 1.0

    def resolution_on(self, graph: Graph) -> float:
        """Its own, or else the usual one."""
        return self.usual_resolution(graph) if self.resolution is None else self.resolution

    def weighted(self, graph: Graph) -> Graph:
        """The graph with the weights that count. `problem` and `score` take that one."""
        for _ in range(self.roots if graph.weighted else 0):
            graph = graph.derived(_with_square_roots)
        return graph

    def problem(self, graph: Graph) -> Problem:
        """The level to search."""
        raise NotImplementedError

    def rule(self, problem: Problem, resolution: float) -> GainRule:
        """What a move gains."""
        return problem.at(resolution)

    def score(self, backend: Backend, labels: Array) -> Array:
        """Each row's value, on the backend. Higher is better."""
        raise NotImplementedError

    def stored(self) -> dict[str, Any]:
        """As JSON. A result stores the node sizes by themselves."""
        names = [field.name for field in dataclasses.fields(self) if field.name != "node_sizes"]
        return {"name": self.name} | {name: getattr(self, name) for name in names}


def _with_square_roots(graph: Graph) -> Graph:
    indptr, indices, weights, loops = graph.adjacency
    assert weights is not None
    return Graph.from_adjacency(Adjacency(indptr, indices, np.sqrt(weights), np.sqrt(loops)), graph.names)
