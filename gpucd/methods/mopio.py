"""MOPIO (Shang et al., 2021): pigeons that learn from their own best and from the flock's archive."""

import math, os
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpucd.methods.base import Outcome, TwoObjectives, parameter
from gpucd.objectives import Array
from gpucd.operators import edges, labelled, locus
from gpucd.operators.run import Run
from gpucd.selection import dominance


class State(NamedTuple):
    """The pigeons, their personal bests, and the archive of global bests, all as genes."""

    genes: Array
    personal: Array
    personal_costs: np.ndarray
    archive: Array
    costs: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Mopio(TwoObjectives):
    """See docs/methods/mopio.md."""

    name = "mopio"
    state_type = State
    resident = ("genes", "personal", "archive")
    _bytes_per_gene = 80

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
        V = os.environ.get("MP", "")
        guides = dominance.roulette(
            _finite(dominance.crowding(state.costs)), run.random("guides", len(rows))[:, 0]
        )
        g = run.take(guides, state.archive)
        if "a" in V:
            ally = run.backend.vote(run.backend.decode(g), edges.weights(run), run.key("ally")).ally
            g = run.xp.where(ally >= 0, ally, g)
        base = state.genes
        if "b" in V:
            base = run.backend.breed(
                base, np.column_stack([rows, rows]), np.full(len(rows), self.mutation), run.key("m")
            )
        genes = self._learn(run, base, state.personal, g)
        if "b" not in V:
            rate = np.full(len(rows), self.mutation) * (
                (run.random("mut", len(rows))[:, 0] < self.mutation) if "c" in V else 1
            )
            if "d" in V:
                rate = (run.random("mut", len(rows))[:, 0] < self.mutation) / run.graph.n_nodes
            if "e" in V:
                import networkx as nx

                A = run.graph._adjacency
                if "cc" not in run._constants:
                    cc = (
                        np.array(
                            list(nx.clustering(nx.from_scipy_sparse_array(run.graph.to_scipy())).values())
                        )
                        + 1e-9
                    )
                    run._constants["cc"] = np.concatenate([[0], np.cumsum(cc[A.indices])])
                cum = run._constants["cc"]
                lo, hi = cum[A.indptr[:-1]], cum[A.indptr[1:]]
                pick = A.indices[
                    np.minimum(
                        np.searchsorted(cum, lo + run.random_genes("cc", len(rows)) * (hi - lo), "right") - 1,
                        len(A.indices) - 1,
                    )
                ]
                genes = np.where(run.random_genes("cm", len(rows)) < rate[:, None], pick, genes)
            else:
                genes = run.backend.breed(genes, np.column_stack([rows, rows]), rate, run.key("m"))
        costs = run.costs(run.backend.decode(genes), self.objectives)

        tied = ~dominance.dominates(state.personal_costs, costs) & (
            run.random("personal", len(rows))[:, 0] < 0.5
        )
        better = dominance.dominates(costs, state.personal_costs) | (tied & ("t" not in V))
        personal = run.xp.where(run.upload(better[:, None]), genes, state.personal)
        seen = np.concatenate([state.costs, costs])
        kept = dominance.archive(seen, self.population)
        personal_costs = np.where(better[:, None], costs, state.personal_costs)
        return State(genes, personal, personal_costs, run.take(kept, state.archive, genes), seen[kept])

    def _learn(self, run: Run, genes: Array, personal: Array, guides: Array) -> Array:
        """Equations 12 and 13: loci come from the personal best at first, and later from the global one."""
        late = math.log(run.generation) / math.log(self.generations) if self.generations > 1 else 1.0
        if "f" in os.environ.get("MP", ""):
            late = min(late, 0.8)
        inherited, random = self.crossover * run.graph.n_nodes, run.random_genes("loci", len(genes))
        genes = run.xp.where(labelled.lowest(run, random, round(inherited)), personal, genes)
        return run.xp.where(labelled.lowest(run, random, round(late * inherited)), guides, genes)

    def finish(self, run: Run, state: State) -> Outcome:
        labels = run.backend.decode(state.archive)
        modularity = -run.costs(labels, "modularity")[:, 0]
        global LAST
        LAST = state.costs, modularity, labels
        return Outcome(labels, leader(dominance.crowding(state.costs), modularity, self.preferred_ratio))


def _finite(crowding: np.ndarray) -> np.ndarray:
    """The ends of the front count as much as its least crowded inner member."""
    inner = crowding[np.isfinite(crowding)]
    return np.minimum(crowding, inner.max() if inner.any() else 1.0)


def leader(crowding: np.ndarray, modularity: np.ndarray, preferred_ratio: float) -> int:
    return int(modularity.argmax())
