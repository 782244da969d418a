"""MOEA/D (Zhang and Li, 2007) with heuristic migration."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpucd.methods.base import ChosenObjectives, Outcome, front_of, parameter
from gpucd.methods.run import Run
from gpucd.operators import locus
from gpucd.runtime.arrays import Array
from gpucd.selection import decomposition, dominance


class State(NamedTuple):
    """Row i of the population holds subproblem i. The archive holds what nothing has dominated."""

    genes: Array
    held_costs: np.ndarray
    archive: Array
    costs: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Moead(ChosenObjectives):
    """See docs/methods/moead.md."""

    name = "moead"
    state_type = State
    resident = ("genes", "archive")
    bytes_per_gene = 80

    neighbours: int = parameter(5, 2)
    crossover: float = parameter(0.8, 0, 1)
    mutation: float = parameter(0.2, 0, 1)
    migration: float = parameter(1.0, 0, 1)
    archive: int = parameter(300, 2)

    def start(self, run: Run) -> State:
        genes = locus.random_genes(run, self.population)
        labels = run.backend.decode(genes)
        costs = run.costs(labels, self.objectives)
        kept = dominance.archive(costs, self.archive)
        return State(genes, costs, run.take(kept, labels), costs[kept])

    def step(self, run: Run, state: State) -> State:
        shape = self.population, len(self.objectives), min(self.neighbours, self.population)
        weights, near = run.once(decomposition, lambda: decomposition.subproblems(*shape))
        parents = np.take_along_axis(near, run.random("parents", *near.shape).argsort(axis=1)[:, :2], axis=1)
        children = locus.offspring(run, state.genes, parents, self.crossover, 0 if self.migration else self.mutation)
        if self.migration:
            children = locus.migrate(run, children, self.migration)
        labels = run.backend.decode(children)
        child_costs = run.costs(labels, self.objectives)

        seen = np.concatenate([state.costs, child_costs])
        holders = decomposition.replace(state.held_costs, child_costs, seen.min(axis=0), weights, near)
        held_costs = np.concatenate([state.held_costs, child_costs])[holders]
        kept = dominance.archive(seen, self.archive)
        return State(
            run.take(holders, state.genes, children), held_costs, run.take(kept, state.archive, labels), seen[kept]
        )

    def finish(self, run: Run, state: State) -> Outcome:
        return front_of(run, state.archive, state.costs)
