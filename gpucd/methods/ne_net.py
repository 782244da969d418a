"""NE-Net and E-Net (Žalik and Žalik, 2018): a short genetic search, repaired by node entropy."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpucd.backends.fixed_point import fixed_point
from gpucd.methods.base import Method, Outcome, parameter
from gpucd.methods.run import Run
from gpucd.objectives import CommunitySums, community_entropy
from gpucd.operators import labelled, locus
from gpucd.runtime.arrays import Array
from gpucd.selection import dominance


class State(NamedTuple):
    """The population, best first."""

    labels: Array
    costs: np.ndarray


@dataclass(frozen=True, kw_only=True)
class NeNet(Method):
    """See docs/methods/ne-net.md."""

    name = "ne-net"
    state_type = State
    resident = ("labels",)
    bytes_per_gene = 96

    population: int = parameter(32, 2, 10**9)
    generations: int = parameter(5, 0)
    crossover: float = parameter(0.8, 0, 1)
    mutation: float = parameter(0.2, 0, 1)
    merge_rounds: int = parameter(8, 0)

    def start(self, run: Run) -> State:
        labels = self._first_population(run)
        return self._survivors(run, run.costs(labels, self.goals), labels)

    def step(self, run: Run, state: State) -> State:
        parents = dominance.tournament(self.population, run.random("tournament", self.population, 4))
        parents = np.where(run.random("crossover", self.population) < self.crossover, parents, parents[:, :1])
        merit = self._merit(run, run.backend.community_sums(state.labels, trimmed=False))
        first, second = (run.take(rows, state.labels) for rows in parents.T)
        children = labelled.ranked_crossover(run, first, second, *(run.take(rows, merit) for rows in parents.T))
        mutants = run.random("mutants", self.population)[:, 0] < self.mutation
        children = labelled.neighbour_mutation(run, children, mutants * self.mutation)
        children = self._repair(run, children)
        costs = np.concatenate([state.costs, run.costs(children, self.goals)])
        return self._survivors(run, costs, state.labels, children)

    def _first_population(self, run: Run) -> Array:
        """Each node takes the id of a random neighbour as its label."""
        return locus.random_genes(run, self.population)

    def _repair(self, run: Run, labels: Array) -> Array:
        for _ in range(self.merge_rounds):
            labels = run.backend.merge_mutual(labels)
        return labelled.follow_entropy(run, labels)

    def _merit(self, run: Run, sums: CommunitySums) -> Array:
        """Each community's modularity per node."""
        two_m = fixed_point(run.graph).constants.two_m
        share = sums.volume / two_m
        return (sums.internal_weight / two_m - self.resolution * share * share) / run.xp.maximum(sums.size, 1)

    def _survivors(self, run: Run, costs: np.ndarray, *labels: Array) -> State:
        rows = dominance.best_first(costs)[: self.population]
        return State(run.backend.relabel(run.take(rows, *labels)), costs[rows])

    def finish(self, run: Run, state: State) -> Outcome:
        return Outcome(state.labels[:1])


@dataclass(frozen=True, kw_only=True)
class ENet(NeNet):
    """NE-Net with partition entropy in place of modularity."""

    name = "e-net"

    @property
    def goals(self) -> Any:
        return ("partition_entropy",)

    def _first_population(self, run: Run) -> Array:
        """Entropy is lowest for shattered partitions, so an unrepaired one would never be beaten."""
        return self._repair(run, super()._first_population(run))

    def _merit(self, run: Run, sums: CommunitySums) -> Array:
        """The lower a community's entropy per node, the better."""
        return -community_entropy(run.xp, 1.0, sums.internal_weight, sums.volume - sums.internal_weight)
