"""Scoring: from labels to sums over communities, and on to the totals."""

import numpy as np
import scipy

from gpucd.backends.fixed_point import fitness_factors, fixed_point, node_units
from gpucd.backends.protocol import SUM_BLOCK
from gpucd.graph import Graph
from gpucd.objectives import Request, community_entropy


def _incidence(graph: Graph) -> "tuple[np.ndarray, scipy.sparse.csr_array]":
    """The node that each CSR entry starts from, and the matrix that sums entries into those nodes."""
    indptr, indices = graph.adjacency[:2]
    weights = fixed_point(graph).weights
    values = np.ones(len(indices), np.int64) if weights is None else weights
    shape = graph.n_nodes, len(indices)
    return graph.adjacency.rows, scipy.sparse.csr_array((values, np.arange(len(indices)), indptr), shape)


def tally(graph: Graph, labels: np.ndarray) -> tuple[np.ndarray, ...]:
    """n_c, L_c, V_c and X_c as (rows, columns), and k_i as (rows, n), for labels in 0..n-1."""
    fixed = fixed_point(graph)
    starts, incidence = graph.derived(_incidence)
    inside = labels[:, starts] == labels[:, graph.adjacency.indices]
    node_internal = (incidence @ inside.T).T + 2 * fixed.loops

    shape = len(labels), int(labels.max()) + 1
    cells = labels + shape[1] * np.arange(len(labels))[:, None]
    node_shift = np.zeros(graph.n_nodes, np.int64) if fixed.shift is None else fixed.shift
    shift = np.full(shape[0] * shape[1], node_shift.max())
    np.minimum.at(shift, cells.ravel(), np.tile(node_shift, len(labels)))
    coarsen = np.minimum(node_shift - shift[cells], 63)

    def per_community(values: np.ndarray) -> np.ndarray:
        sums = np.zeros(len(shift), np.int64)
        np.add.at(sums, cells.ravel(), (values >> coarsen).ravel())
        return sums.reshape(shape)

    size = np.bincount(cells.ravel(), minlength=len(shift)).reshape(shape)
    internal, volume = per_community(node_internal), per_community(fixed.strength)
    unit = fixed.unit * 0.5 ** shift.reshape(shape)
    return size, internal * unit, volume * unit, (volume - internal) * unit, node_internal * graph.derived(node_units)


def totals(graph: Graph, labels: np.ndarray, request: Request) -> np.ndarray:
    """The (9, rows) matrix of `Totals`."""
    size, internal, volume, cut, node_internal = tally(graph, labels)
    score = fitness = np.zeros((len(labels), 1))
    if request.nodes:
        per_node = 1.0 / np.maximum(size, 1)
        mean = node_internal * np.take_along_axis(per_node, labels, axis=1)
        score = np.take_along_axis(internal * per_node, labels, axis=1) * _power(mean, request.r)
        fitness = node_internal * graph.derived(fitness_factors, request.alpha)
    first = community_totals(graph, size, internal, volume, cut, request.entropy)
    return np.vstack([first, _ordered_sum(score), _ordered_sum(fitness)])


def community_totals(
    graph: Graph, size: np.ndarray, internal: np.ndarray, volume: np.ndarray, cut: np.ndarray, with_entropy: bool
) -> np.ndarray:
    """The first seven of the `Totals`, which are sums over communities."""
    per_node, share = 1.0 / np.maximum(size, 1), volume / fixed_point(graph).constants.two_m
    entropy = community_entropy(np, size, internal, cut) if with_entropy else np.zeros(size.shape)
    terms = size > 0, internal, cut, share * share, internal * per_node, cut * per_node, entropy
    if size.size < SUM_BLOCK**2:  # one call costs less than seven
        return _ordered_sum(np.concatenate(terms)).reshape(len(terms), -1)
    return np.array([_ordered_sum(term) for term in terms])


def _power(base: np.ndarray, exponent: float) -> np.ndarray:
    """Products and square roots where they suffice: unlike pow, they round alike everywhere."""
    fraction = exponent % 1
    result = np.ones_like(base) if fraction == 0 else np.sqrt(base) if fraction == 0.5 else base**fraction
    for _ in range(int(exponent)):
        result = result * base
    return result


def _ordered_sum(terms: np.ndarray) -> np.ndarray:
    padded = np.zeros((len(terms), -(-terms.shape[1] // SUM_BLOCK), SUM_BLOCK))
    padded.reshape(len(terms), -1)[:, : terms.shape[1]] = terms
    return padded.cumsum(axis=2)[:, :, -1].cumsum(axis=1)[:, -1]
