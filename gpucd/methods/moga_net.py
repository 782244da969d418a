"""MOGA-Net (Pizzuti, 2012): NSGA-II on the locus encoding."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpucd.methods.base import ChosenObjectives, Outcome, front_of, parameter
from gpucd.methods.run import Run
from gpucd.operators import locus
from gpucd.runtime.arrays import Array
from gpucd.selection import dominance


class State(NamedTuple):
    """The population, best first."""

    genes: Array
    costs: np.ndarray


@dataclass(frozen=True, kw_only=True)
class MogaNet(ChosenObjectives):
    """See docs/methods/moga-net.md."""

    name = "moga-net"
    state_type = State
    resident = ("genes",)
    bytes_per_gene = 24

    population: int = parameter(300, 2, 10**9)
    crossover: float = parameter(0.8, 0, 1)
    mutation: float = parameter(0.2, 0, 1)

    def start(self, run: Run) -> State:
        genes = locus.random_genes(run, self.population)
        return self._survivors(run, run.costs(run.backend.decode(genes), self.objectives), genes)

    def step(self, run: Run, state: State) -> State:
        parents = dominance.tournament(self.population, run.random("tournament", self.population, 4))
        children = locus.offspring(run, state.genes, parents, self.crossover, self.mutation)
        costs = run.costs(run.backend.decode(children), self.objectives)
        return self._survivors(run, np.concatenate([state.costs, costs]), state.genes, children)

    def _survivors(self, run: Run, costs: np.ndarray, *genes: Array) -> State:
        rows = dominance.best_first(costs)[: self.population]
        return State(run.take(rows, *genes), costs[rows])

    def finish(self, run: Run, state: State) -> Outcome:
        return front_of(run, run.backend.decode(state.genes), state.costs)
