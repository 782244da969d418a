"""APMOEA and APEA: affinity propagation, then evolution in the label encoding."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpucd.backends.protocol import Schedule, Similarity
from gpucd.graph import Graph
from gpucd.methods.base import Method, Outcome, front_of, parameter
from gpucd.methods.run import Run
from gpucd.operators import labelled, locus, propagation
from gpucd.runtime import checks
from gpucd.runtime.arrays import Array
from gpucd.selection import dominance

LOWEST_PREFERENCE = -10.0
_FIRST_PREFERENCES = 16
_REJOINING_ROUNDS = 5


class State(NamedTuple):
    """The population, and the partitions that propagation gave, which join the final front."""

    labels: Array
    costs: np.ndarray
    elite: Array
    elite_costs: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Apmoea(Method):
    """See docs/methods/apmoea.md. `population` is the number of preferences, and of children."""

    name = "apmoea"
    state_type = State
    resident = ("labels", "elite")
    memory_levers = "population, exact_limit or nearest"

    generations: int = parameter(30, 0)
    archive: int = parameter(40, 2)
    crossover: float = parameter(1.0, 0, 1)
    mutation: float = parameter(0.8, 0, 1)
    mutation_share: float = parameter(0.2, 0, 1)
    damping: float = parameter(0.9, 0.5, 0.99)
    exact_limit: int = parameter(1000, 0)
    nearest: int = parameter(128, 2)
    init: str = "propagation"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("init", self.init, ("propagation", "random"))

    @property
    def goals(self) -> Any:
        return ("nra", "ratio_cut")

    def start(self, run: Run) -> State:
        near = None
        if self.init == "propagation":
            near = propagation.similarity(run.graph, self._width(run.graph), run.stopping, run.threads)
        if near is None or run.stopping():
            labels = run.backend.decode(locus.random_genes(run, self.population))
        else:
            labels = self._propagate(run, near)
        return State(*self._survivors(run, run.costs(labels, self.goals), labels) * 2)

    def _propagate(self, run: Run, near: Similarity) -> Array:
        """Where hubs dominate, every preference parts them from their leaves. The first few show that."""
        preferences = LOWEST_PREFERENCE * run.random("preferences", self.population)[:, 0]
        schedule = Schedule(self.damping, 200, 15)
        labels = propagation.propagate(run, near, preferences[:_FIRST_PREFERENCES], schedule)
        if labelled.mostly_stranded(run, labels).all():
            return labelled.rejoin(run, labels, _REJOINING_ROUNDS)
        if self.population <= _FIRST_PREFERENCES or run.stopping():
            return labels
        return run.xp.concatenate(
            [labels, propagation.propagate(run, near, preferences[_FIRST_PREFERENCES:], schedule)]
        )

    def step(self, run: Run, state: State) -> State:
        size = self.population
        ranges = len(state.labels), len(state.labels), run.graph.n_nodes, 1
        pairs = run.random("parents", -(-size // 2), 4) * ranges
        pairs = np.concatenate([pairs, pairs[:, [1, 0, 2, 3]]])[:size]  # each pair has a child either way
        first, second, nodes = pairs[:, :3].astype(np.int64).T
        second = np.where(pairs[:, 3] < self.crossover, second, first)
        children = labelled.two_way_crossover(run, run.take(first, state.labels), run.take(second, state.labels), nodes)
        mutants = run.random("mutants", size)[:, 0] < self.mutation
        children = labelled.relabel_mutation(run, children, mutants, self.mutation_share)
        costs = np.concatenate([state.costs, run.costs(children, self.goals)])
        return State(*self._survivors(run, costs, state.labels, children), state.elite, state.elite_costs)

    def _select(self, costs: np.ndarray) -> np.ndarray:
        return dominance.archive(costs, self.archive)

    def _survivors(self, run: Run, costs: np.ndarray, *labels: Array) -> tuple[Array, np.ndarray]:
        rows = self._select(costs)
        return run.backend.relabel(run.take(rows, *labels)), costs[rows]

    def finish(self, run: Run, state: State) -> Outcome:
        labels = run.xp.concatenate([state.labels, state.elite])
        return front_of(run, labels, np.concatenate([state.costs, state.elite_costs]), "modularity_density")

    def _width(self, graph: Graph) -> int:
        return graph.n_nodes if graph.n_nodes <= self.exact_limit else min(self.nearest, graph.n_nodes)

    def peak_bytes(self, graph: Graph) -> int:
        return super().peak_bytes(graph) + 48 * graph.n_nodes * self._width(graph)


@dataclass(frozen=True, kw_only=True)
class Apea(Apmoea):
    """APMOEA with modularity density as its one objective."""

    name = "apea"

    @property
    def goals(self) -> Any:
        return ("modularity_density",)

    def _select(self, costs: np.ndarray) -> np.ndarray:
        return dominance.best_first(costs)[: self.archive]
