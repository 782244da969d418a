"""Totals for the other kinds of graph from the passes that score an undirected graph.

Each part of the edges is such a graph. So is a vector of masses: a self-loop at each node, whose volumes are the sums.
"""

from typing import Any

import numpy as np

from gpucd.backends.null_model import n_copies, part_graphs, parts, total_weight
from gpucd.backends.protocol import Backend
from gpucd.graph import Graph
from gpucd.graph.edges import Adjacency
from gpucd.objectives import Constants, Request, Totals
from gpucd.runtime.arrays import Array

_FEW_LAYERS = 12  # with more, sorting a node's labels beats comparing all pairs


def kind_totals(backend: Backend, labels: Array, expected: bool, counted: bool) -> tuple[Totals, Constants]:
    """With these, modularity, intra and inter have their usual formulas. What is not asked for may be left at 0."""
    graph, omega = backend.graph, backend.graph.kind.omega or 0.0
    internal = chance = count = backend.xp.zeros(len(labels))
    whole = total_weight(graph)
    for number, (part, edges) in enumerate(zip(graph.derived(parts), graph.derived(part_graphs), strict=True)):
        own = labels if part.nodes is None else _columns(backend, labels, part.nodes)
        totals = _totals(backend, edges, own)
        internal, share = internal + part.sign * totals.internal, totals.volume_squared
        count, counted = totals.count, counted and part.nodes is not None
        if expected and part.ins is not part.outs:  # Out * In, from the squares of each and of their sum
            outs, ins = (_totals(backend, one, own).volume_squared for one in graph.derived(_ends, number))
            share = 2 * share - (outs + ins) / 2
        chance = chance + part.sign * part.total / whole * share
    if counted:
        count = _totals(backend, graph.derived(unit_masses, graph.n_nodes), labels).count
    if omega:
        internal = internal + 2 * omega * kept_ties(backend, labels)
    totals = Totals._make((count, internal, 2 * whole - internal, chance, *[None] * 5))
    return totals, Constants(graph.n_nodes, 2 * whole or 1.0, whole > 0)


def kept_ties(backend: Backend, labels: Array) -> Array:
    """For each row, the ties whose two copies share their community."""
    xp: Any = np if isinstance(labels, np.ndarray) else backend.xp
    layers = labels.reshape(len(labels), n_copies(backend.graph), -1)
    kept, is_ordinal = xp.zeros(len(labels), np.int64), backend.graph.kind.coupling == "ordinal"
    if is_ordinal or layers.shape[1] <= _FEW_LAYERS:
        for gap in range(1, 2 if is_ordinal else layers.shape[1]):
            kept = kept + (layers[:, gap:] == layers[:, :-gap]).sum(axis=(1, 2))
    else:
        layers, earlier = xp.sort(layers, axis=1), xp.zeros(1, np.int32)
        for layer in range(1, layers.shape[1]):
            earlier = (earlier + 1) * (layers[:, layer] == layers[:, layer - 1])
            kept = kept + earlier.sum(axis=1)
    return backend.upload(kept) if xp is np else kept


def squared_shares(backend: Backend, masses: Graph, labels: Array) -> Array:
    """For each row, the sum of the squares of the communities' shares of a `mass_graph`."""
    return _totals(backend, masses, labels).volume_squared


def _totals(backend: Backend, graph: Graph, labels: Array) -> Totals:
    return Totals(*backend.bound_to(graph).totals(labels, Request()))


def _columns(backend: Backend, labels: Array, nodes: np.ndarray) -> Array:
    return labels.take(nodes if isinstance(labels, np.ndarray) else backend.upload(nodes), axis=1)


def mass_graph(masses: np.ndarray) -> Graph:
    """A graph with a self-loop of each weight, whose volumes add the masses up."""
    weights = None if np.isin(masses, (0, 1)).all() else np.zeros(0)
    adjacency = Adjacency(np.zeros(len(masses) + 1, np.int64), np.zeros(0, np.int32), weights, masses.copy())
    return Graph.from_adjacency(adjacency, range(len(masses)))


def unit_masses(_: Graph, n: int) -> Graph:
    """The `mass_graph` of n ones, for `Graph.derived`."""
    return mass_graph(np.ones(n))


def _ends(graph: Graph, number: int) -> tuple[Graph, Graph]:
    part = graph.derived(parts)[number]
    return mass_graph(part.outs), mass_graph(part.ins)
