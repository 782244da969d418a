"""What chance would put inside a community, for each kind of graph. docs/kinds.md has the formulas."""

import math
from typing import Any, NamedTuple

import numpy as np

from gpucd.graph import Graph
from gpucd.graph.arcs import summed


class Part(NamedTuple):
    """The edges of one layer and sign, and in a directed bipartite graph from one side.

    Chance puts ``sign * Out * In / total`` of them inside a community whose nodes have these sums.
    """

    nodes: np.ndarray | None  # those that it touches, ascending; None stands for all
    ends: tuple[np.ndarray, np.ndarray]  # as positions among those
    weights: np.ndarray  # absolute
    sign: int
    total: float
    outs: np.ndarray
    ins: np.ndarray  # the same array as `outs`, half of each degree, where the edges point nowhere


def parts(graph: Graph) -> list[Part]:
    """Of a graph that has a kind."""
    assert graph.arcs is not None
    (sources, targets, weights, layers), kind, made = graph.arcs, graph.kind, []
    groups = (weights < 0) + np.uint8(2) * (kind.directed and kind.sides is not None and kind.sides[sources])
    groups = groups + 4 * layers.astype(np.int64) if kind.layers else groups
    pieces: list[Any] = [slice(None)][: len(groups)]
    if (groups != groups[:1]).any():
        order = np.argsort(groups, kind="stable")
        pieces = np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
    for rows in pieces:
        nodes, n, u, v, size = None, graph.n_nodes, sources[rows], targets[rows], np.abs(weights[rows])
        if kind.layers and len(pieces) > 1:
            nodes, places = np.unique(np.append(u, v), return_inverse=True)
            n, (u, v) = len(nodes), places.reshape(2, -1)
        outs, ins = np.bincount(u, size, n), np.bincount(v, size, n)
        if not (kind.directed or kind.bipartite):
            outs = ins = (outs + ins) / 2
        made.append(Part(nodes, (u, v), size, int(np.sign(weights[rows][0])), float(size.sum()), outs, ins))
    return made


def part_graphs(graph: Graph) -> list[Graph]:
    """Each part's edges, without direction."""
    if len(found := graph.derived(parts)) == 1:
        return [Graph.from_adjacency(graph.adjacency, graph.names)]
    return [Graph.from_adjacency(summed(len(p.outs), *p.ends, p.weights), range(len(p.outs))) for p in found]


def n_copies(graph: Graph) -> int:
    """Of each node."""
    return graph.kind.by_layer(graph.n_nodes)[0]


def n_ties(graph: Graph) -> int:
    """Between all the copies."""
    copies = n_copies(graph)
    return graph.n_nodes // copies * (copies - 1 if graph.kind.coupling == "ordinal" else copies * (copies - 1) // 2)


def total_weight(graph: Graph) -> float:
    """Of a graph that has a kind: absolute, and with the ties."""
    return math.fsum([(graph.kind.omega or 0) * n_ties(graph), *(part.total for part in graph.derived(parts))])


def share_of_ties(graph: Graph) -> float:
    """In that total. One community has that modularity, so only what a partition has beyond it counts."""
    return graph.kind.omega * n_ties(graph) / (total_weight(graph) or 1) if graph.kind.omega else 0.0


def shared_layers(graph: Graph) -> int:
    """The layers in which each of the graph's nodes is."""
    return len(graph.kind.layers or [0]) // n_copies(graph)
