"""Totals for the other kinds of graph, and for CPM, from the passes that score an undirected graph.

Each part of the edges is such a graph. So is a vector of masses: a self-loop at each node, whose volumes are the sums.
"""

import math
from typing import Any

import numpy as np

from gpucd.backends.null_model import n_copies, part_graphs, parts, shared_layers, total_weight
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
        count = _totals(backend, graph.derived(_units, graph.n_nodes), labels).count
    if omega:
        internal = internal + 2 * omega * kept_ties(backend, labels)
    totals = Totals._make((count, internal, 2 * whole - internal, chance, *[None] * 6))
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


def pairs(backend: Backend, labels: Array, sizes: np.ndarray | None) -> Array:
    """Σ n_c (n_c - 1) / 2 over the communities of each layer, where n_c adds up the nodes' sizes."""
    graph, found = backend.graph, backend.xp.zeros(len(labels))
    n = graph.n_nodes // n_copies(graph)
    for first in range(0, graph.n_nodes, n):
        total = n if sizes is None else math.fsum(sizes[first : first + n])
        masses = graph.derived(_units, n) if sizes is None else _as_graph(sizes[first : first + n])
        found = found + (_totals(backend, masses, labels[:, first : first + n]).volume_squared * total - 1) * total / 2
    return shared_layers(graph) * found


def _totals(backend: Backend, graph: Graph, labels: Array) -> Totals:
    return Totals(*backend.bound_to(graph).totals(labels, Request()))


def _columns(backend: Backend, labels: Array, nodes: np.ndarray) -> Array:
    return labels.take(nodes if isinstance(labels, np.ndarray) else backend.upload(nodes), axis=1)


def _as_graph(masses: np.ndarray) -> Graph:
    weights = None if np.isin(masses, (0, 1)).all() else np.zeros(0)
    adjacency = Adjacency(np.zeros(len(masses) + 1, np.int64), np.zeros(0, np.int32), weights, masses.copy())
    return Graph.from_adjacency(adjacency, range(len(masses)))


def _units(_: Graph, n: int) -> Graph:
    return _as_graph(np.ones(n))


def _ends(graph: Graph, number: int) -> tuple[Graph, Graph]:
    part = graph.derived(parts)[number]
    return _as_graph(part.outs), _as_graph(part.ins)
