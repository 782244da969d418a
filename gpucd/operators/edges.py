"""The ballots of votes among neighbours: int64 values beside the CSR indices, uploaded once a run."""

import numpy as np

from gpucd.backends.fixed_point import symmetric_weights
from gpucd.graph import Graph
from gpucd.operators.context import Context
from gpucd.runtime.arrays import Array


def weights(run: Context) -> Array:
    """Each neighbour votes with the weight of its edge."""
    return run.constant(_weights)


def _weights(graph: Graph) -> np.ndarray:
    return graph.derived(symmetric_weights)[0]


def entropies(run: Context) -> Array:
    """Neighbour j votes with its share of the node entropy, -p ln p for p = w_ij / d_j."""
    return run.constant(_entropies)


def _entropies(graph: Graph) -> np.ndarray:
    weight, strength = graph.derived(symmetric_weights)
    p = weight / strength[graph.adjacency.indices]
    return np.rint(-p * np.log(p) * 2.0**32).astype(np.int64)
