"""MOPIO: pigeons that learn from their own best and from the flock's archive."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpucd.methods.base import ChosenObjectives, Outcome, parameter
from gpucd.methods.run import Run
from gpucd.operators import labelled, locus
from gpucd.runtime.arrays import Array
from gpucd.selection import dominance


class State(NamedTuple):
    """The pigeons, their personal bests, and the archive of global bests, all as genes."""

    genes: Array
    personal: Array
    personal_costs: np.ndarray
    archive: Array
    costs: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Mopio(ChosenObjectives):
    """See docs/methods/mopio.md."""

    name = "mopio"
    takes_many = False
    state_type = State
    resident = ("genes", "personal", "archive")
    bytes_per_gene = 80

    objectives: Any = ("nra", "ratio_cut")
    generations: int = parameter(50, 0)
    crossover: float = parameter(0.8, 0, 1)
    mutation: float = parameter(0.4, 0, 1)
    preferred_ratio: float = parameter(0.25, 0, 1)

    def start(self, run: Run) -> State:
        genes = locus.random_genes(run, self.population)
        costs = run.costs(run.backend.decode(genes), self.objectives)
        kept = dominance.archive(costs, self.population)
        return State(genes, genes, costs, run.take(kept, genes), costs[kept])

    def step(self, run: Run, state: State) -> State:
        rows = np.arange(self.population)
        guides = dominance.roulette(_room(state.costs), run.random("guides", len(rows))[:, 0])
        genes = self._learn(run, state.genes, state.personal, run.take(guides, state.archive))
        mutants = run.random("mutants", len(rows))[:, 0] < self.mutation
        genes = locus.offspring(run, genes, np.column_stack([rows, rows]), 0, mutants * self.mutation)
        costs = run.costs(run.backend.decode(genes), self.objectives)

        tied = ~dominance.dominates(state.personal_costs, costs) & (run.random("personal", len(rows))[:, 0] < 0.5)
        better = dominance.dominates(costs, state.personal_costs) | tied
        personal = run.xp.where(run.upload(better[:, None]), genes, state.personal)
        seen = np.concatenate([state.costs, costs])
        kept = dominance.archive(seen, self.population)
        personal_costs = np.where(better[:, None], costs, state.personal_costs)
        return State(genes, personal, personal_costs, run.take(kept, state.archive, genes), seen[kept])

    def _learn(self, run: Run, genes: Array, personal: Array, guides: Array) -> Array:
        """Equations 12 and 13: loci come from the personal best at first, and later from the global one."""
        late = math.log(run.generation) / math.log(self.generations) if self.generations > 1 else 1.0
        inherited, random = self.crossover * run.graph.n_nodes, run.random_genes("loci", len(genes))
        learnt, guided = labelled.lowest(run, random, round(inherited), round(late * inherited))
        return run.xp.where(guided, guides, run.xp.where(learnt, personal, genes))

    def finish(self, run: Run, state: State) -> Outcome:
        labels = run.backend.decode(state.archive)
        modularity = -run.costs(labels, "modularity")[:, 0]
        return Outcome(labels, leader(dominance.crowding(state.costs), modularity, self.preferred_ratio))


def _room(costs: np.ndarray) -> np.ndarray:
    """Crowding distances, in which the ends of the front count as much as its least crowded inner member."""
    crowding = dominance.crowding(costs)
    inner = crowding[np.isfinite(crowding)]
    return np.minimum(crowding, inner.max() if inner.any() else 1.0)


def leader(crowding: np.ndarray, modularity: np.ndarray, preferred_ratio: float) -> int:
    """The best by 1 / crowding rank + 1 / modularity rank, once the share of lowest modularity is removed."""
    kept = np.argsort(-modularity, kind="stable")[: max(1, round((1 - preferred_ratio) * len(modularity)))]
    by_room = np.argsort(-crowding[kept], kind="stable")  # as places in the order of modularity
    return int(kept[by_room[(1 / np.arange(1, len(kept) + 1) + 1 / (1 + by_room)).argmax()]])
