"""Modularity, of the graph's own kind. docs/kinds.md has the formulas."""

from dataclasses import dataclass

import numpy as np

from gpucd.backends import Backend, null_model
from gpucd.backends.levels import integer_level
from gpucd.graph import Graph
from gpucd.objectives import BUILTINS, Settings
from gpucd.qualities.base import Problem, Quality
from gpucd.qualities.levels import Term, level_with_terms
from gpucd.runtime.arrays import Array


@dataclass(frozen=True)
class Modularity(Quality):
    """The share of the weight inside the communities, less the resolution times what the degrees predict."""

    name = title = "modularity"
    takes_any_kind = True
    has_own_resolution = False

    def problem(self, graph: Graph) -> Problem:
        return graph.derived(_problem)

    def score(self, backend: Backend, labels: Array) -> Array:
        return backend.scores(labels, [BUILTINS[self.name]], Settings(self.resolution_on(backend.graph)))[0]


def _problem(graph: Graph) -> Problem:
    """An undirected graph needs one mass, the volume. The other kinds need a term for each layer and sign."""
    if not graph.kind:
        level = graph.derived(integer_level)
        return Problem(level, 1 / (int(level.masses.sum()) or 1), has_volumes=True)
    terms = []
    for part in graph.derived(null_model.parts):
        nodes = np.arange(graph.n_nodes) if part.nodes is None else part.nodes
        terms.append(Term(nodes, part.outs, part.ins, part.sign / part.total))
    return Problem(level_with_terms(graph, terms), 1.0, copies=null_model.n_copies(graph))
