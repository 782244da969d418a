"""The constant Potts model. docs/kinds.md has the formula."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from gpucd.backends import Backend, null_model
from gpucd.backends.kind_totals import mass_graph, squared_shares, unit_masses
from gpucd.backends.scoring import totals_of
from gpucd.graph import Graph
from gpucd.qualities.base import Problem, Quality
from gpucd.qualities.levels import Term, edge_level, level_with_terms, whole_scale
from gpucd.runtime.arrays import Array


@dataclass(frozen=True)
class Cpm(Quality):
    """The weight inside the communities, less the resolution for each pair of nodes there."""

    name, title = "cpm", "CPM"
    takes_any_kind = takes_node_sizes = True

    node_sizes: np.ndarray | None = dataclasses.field(default=None, compare=False)  # what each node counts as

    def _sizes(self, graph: Graph) -> np.ndarray:
        return np.ones(graph.n_nodes) if self.node_sizes is None else self.node_sizes

    def usual_resolution(self, graph: Graph) -> float:
        """The graph's density: the positive weight for each pair that is charged for. It is 1 if there is none."""
        if graph.arcs:
            arcs = graph.arcs
            weight = arcs.weights[(arcs.weights > 0) & (arcs.sources != arcs.targets)].sum()
        elif graph.adjacency.weights is None:
            weight = graph.n_edges - graph.n_self_loops
        else:
            weight = graph.adjacency.weights.sum() / 2
        totals = self._sizes(graph).reshape(null_model.n_copies(graph), -1).sum(axis=1)
        pairs = null_model.shared_layers(graph) * (totals * (totals - 1)).sum() / 2
        return float(weight / pairs) if weight > 0 and pairs > 0 else 1.0

    def problem(self, graph: Graph) -> Problem:
        """With no signs, no ties and no node of size 0, the sizes can be the level's own masses."""
        sizes, usual = self._sizes(graph), self.usual_resolution(graph)
        layers = null_model.shared_layers(graph)
        if graph.kind.signed or graph.kind.coupling or not sizes.all():
            slices = np.split(np.arange(graph.n_nodes), null_model.n_copies(graph))
            terms = [Term(nodes, sizes[nodes], sizes[nodes], layers / 2) for nodes in slices]
            return Problem(level_with_terms(graph, terms), 1.0, usual, copies=len(slices))
        level, unit = edge_level(graph)
        scale = whole_scale(sizes)
        masses = np.ceil(sizes * scale).astype(np.int64)
        mass_weight = float(level.masses.sum() / masses.sum())
        return Problem(level._replace(masses=masses), layers * unit / scale**2, usual, mass_weight)

    def score(self, backend: Backend, labels: Array) -> Array:
        totals, constants = totals_of(backend, labels)
        charged = self.resolution_on(backend.graph) * self._pairs(backend, labels)
        return (totals.internal - 2 * charged) / constants.two_m

    def _pairs(self, backend: Backend, labels: Array) -> Array:
        """Σ n_c (n_c - 1) / 2 over the communities of each layer, where n_c adds up the nodes' sizes."""
        graph, pairs = backend.graph, backend.xp.zeros(len(labels))
        n = graph.n_nodes // null_model.n_copies(graph)
        for first in range(0, graph.n_nodes, n):
            if self.node_sizes is None:
                total, masses = float(n), graph.derived(unit_masses, n)
            else:
                sizes = self.node_sizes[first : first + n]
                total, masses = math.fsum(sizes), mass_graph(sizes)
            pairs = pairs + (squared_shares(backend, masses, labels[:, first : first + n]) * total - 1) * total / 2
        return null_model.shared_layers(graph) * pairs
