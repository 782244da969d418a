"""Planted graphs, and what must hold of any hierarchy."""

import itertools

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import connected_components

import gpucd


def blocks(chances, size, seed=0):
    """A stochastic block model with blocks of one size."""
    groups = np.arange(len(chances) * size) // size
    drawn = np.random.default_rng(seed).random((len(groups),) * 2) < np.asarray(chances)[groups][:, groups]
    return gpucd.Graph.from_edges(np.argwhere(np.triu(drawn, 1)), n_nodes=len(groups))


def alike(*partitions):
    """For each partition of the blocks, which two of them it has together."""
    return [np.equal.outer(labels, labels) for labels in partitions]


def as_networkx(graph):
    return nx.relabel_nodes(nx.from_scipy_sparse_array(graph.to_scipy()), dict(enumerate(graph.nodes)))


def is_connected(graph, labels):
    matrix = abs(graph.to_scipy()).tocoo()
    matrix.data *= labels[matrix.row] == labels[matrix.col]
    matrix.eliminate_zeros()
    return connected_components(matrix, directed=False)[0] == len(set(labels))


def assert_nested(tree, connected=True):
    labels, ids = tree.labels, tree.ids
    for above, below in itertools.pairwise(labels):
        assert len(set(above)) < len(set(below)) == len(set(zip(above, below, strict=True)))
    assert np.array_equal(labels[tree.result_level], tree.result.labels)
    assert np.array_equal(ids[tree.result_level], tree.result.ids)
    assert len(np.unique(ids)) == sum(len(set(row)) for row in labels)
    assert not tree.max_size or np.bincount(labels[-1]).max() <= tree.max_size
    assert not connected or all(is_connected(tree.result.graph, row) for row in labels)
