"""Votes among a node's neighbours, and mergers between neighbouring communities. One row at a time."""

import numpy as np

from gpucd.backends.fixed_point import symmetric_weights
from gpucd.graph import Graph
from gpucd.runtime import randomness


def _link_weights(groups: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each edge, the total weight of the edges that join the same group to the same label."""
    _, link = np.unique(groups.astype(np.int64) << 32 | labels, return_inverse=True)
    return _sum_by(link, weights, len(link))[link]


def _sum_by(groups: np.ndarray, values: np.ndarray, n: int) -> np.ndarray:
    sums = np.zeros(n, values.dtype)
    np.add.at(sums, groups, values)
    return sums


def _max_by(groups: np.ndarray, values: np.ndarray, n: int, start: int) -> np.ndarray:
    best = np.full(n, start, values.dtype)
    np.maximum.at(best, groups, values)
    return best


def vote(graph: Graph, labels: np.ndarray, ballots: np.ndarray, key: int, row: int) -> tuple[np.ndarray, ...]:
    """One row's ally, rival and lead. Among equals, the neighbour with the highest random ticket wins."""
    n, node, neighbour = graph.n_nodes, graph.adjacency.rows, graph.adjacency.indices
    random = randomness.bits(key, 1, len(node), row)[0]
    ticket = (random >> np.uint64(33)).astype(np.int64) << 32 | neighbour
    votes = _link_weights(node, labels[neighbour], ballots)
    own = labels[node] == labels[neighbour]
    strongest = _max_by(node[~own], votes[~own], n, 0)
    leading = ~own & (votes == strongest[node])
    ally, rival = (_max_by(node[mask], ticket[mask], n, -1).astype(np.int32) for mask in (own, leading))
    return ally, rival, strongest - _sum_by(node[own], ballots[own], n)


def best_merge(graph: Graph, labels: np.ndarray) -> np.ndarray:
    """One row's best partner for each label."""
    n = graph.n_nodes
    weights, strength = graph.derived(symmetric_weights)
    a, b = labels[graph.adjacency.rows], labels[graph.adjacency.indices]
    volume = _sum_by(labels, strength, n).astype(np.float64)
    gain = _link_weights(a, b, weights) * float(strength.sum()) - volume[a] * volume[b]
    useful = (a != b) & (gain > 0)
    best = useful & (gain == _max_by(a[useful], gain[useful], n, 0)[a])
    return _max_by(a[best], b[best], n, -1)
