"""A graph as the model of overlap sees it."""

from typing import NamedTuple

import numpy as np

from gpucd.graph import Graph
from gpucd.judging.support import without_heavy_tail


class Edges(NamedTuple):
    """A CSR matrix without self-loops, whose weights have a mean of 1 and no heavy tail."""

    indptr: np.ndarray
    indices: np.ndarray
    weights: np.ndarray
    degrees: np.ndarray

    @classmethod
    def of(cls, graph: Graph) -> "Edges":
        """Of an undirected graph."""
        indptr, indices, weights, _ = adjacency = without_heavy_tail(graph).weighted(graph).adjacency
        if weights is None or not len(weights):
            return cls(indptr, indices, np.ones(len(indices), np.float32), np.diff(indptr).astype(float))
        weights = weights / weights.max()
        weights = np.maximum(weights / weights.mean(), 1e-20).astype(np.float32)
        return cls(indptr, indices, weights, adjacency.row_sums(weights.astype(float)))
