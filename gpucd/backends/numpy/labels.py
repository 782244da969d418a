"""Numbering communities, and decoding and varying the locus encoding."""

import numpy as np
import scipy.sparse

from gpucd.graph.edges import Adjacency
from gpucd.graph.label_matrix import relabel
from gpucd.runtime import randomness


def as_columns(labels: np.ndarray) -> np.ndarray:
    """Labels that can index a table of n columns: rows that cannot are relabelled."""
    outside = (labels.min(axis=1) < 0) | (labels.max(axis=1) >= labels.shape[1])
    columns = np.empty(labels.shape, np.int32)
    columns[~outside] = labels[~outside]
    columns[outside] = relabel(labels[outside])
    return columns


def decode(genes: np.ndarray) -> np.ndarray:
    """The connected components of each row's links, found for all rows as one graph."""
    from scipy.sparse.csgraph import connected_components

    rows, n = genes.shape
    targets = (genes + n * np.arange(rows)[:, None]).ravel()
    links = scipy.sparse.csr_array((np.ones(rows * n), targets, np.arange(rows * n + 1)), (rows * n,) * 2)
    return relabel(connected_components(links, directed=False)[1].reshape(rows, n))


def breed(
    adjacency: Adjacency, genes: np.ndarray, parents: np.ndarray, thresholds: np.ndarray, key: int, first_row: int
) -> np.ndarray:
    """One random word a gene: bit 0 picks the parent, bits 1-31 decide mutation, the rest pick a neighbour."""
    n = genes.shape[1]
    bits = randomness.bits(key, len(parents), n, first_row)
    children = np.where(bits & np.uint64(1), genes[parents[:, 1]], genes[parents[:, 0]])
    child, node = np.nonzero((bits & np.uint64(2**32 - 1)) >> np.uint64(1) < thresholds[:, None])
    degree = np.diff(adjacency.indptr)[node]
    pick = ((bits[child, node] >> np.uint64(32)).astype(np.int64) * degree) >> 32
    neighbour = np.append(adjacency.indices, 0)[adjacency.indptr[node] + pick]
    children[child, node] = np.where(degree > 0, neighbour, node)
    return children


def encode(adjacency: Adjacency, labels: np.ndarray) -> np.ndarray:
    """One row's genes. A node's place is its root and then its distance from that, in one word."""
    is_inside = labels[adjacency.rows] == labels[adjacency.indices]
    nodes, neighbours = adjacency.rows[is_inside], adjacency.indices[is_inside]
    places, before = np.arange(len(labels), dtype=np.int64) << 32, np.zeros(0, np.int64)
    while not np.array_equal(places, before):
        before = places.copy()
        np.minimum.at(places, nodes, before[neighbours] + 1)
    leads = (places[neighbours] + 1 == places[nodes]) | (places[nodes] % 2**32 == 0)
    genes = np.arange(len(labels), dtype=np.int32)
    led, first = np.unique(nodes[leads], return_index=True)
    genes[led] = neighbours[leads][first]
    return genes
