"""The steps from a partition, or from a front of them, to a cover."""

import numpy as np
import scipy.sparse

from gpucd.backends import Backend
from gpucd.graph import Graph
from gpucd.graph.edges import Adjacency
from gpucd.judging import support
from gpucd.judging.archive import Judge
from gpucd.multilevel.nesting import Nesting, Start
from gpucd.overlap import tuning
from gpucd.overlap.edges import Edges
from gpucd.overlap.rounds import Rounds
from gpucd.overlap.splitting import split
from gpucd.qualities import Modularity
from gpucd.runtime.randomness import Keys


def around(graph: Graph, labels: np.ndarray, threads: int) -> scipy.sparse.csr_array:
    """(nodes, communities) strengths, in which every node keeps its community and may join others."""
    rounds = Rounds(Edges.of(graph), labels, True, threads)
    rounds.settle(tuning.rounds(graph.n_edges))
    return rounds.strengths()


def at_own_scale(backend: Backend, front: np.ndarray, pick: int, threads: int, keys: Keys) -> scipy.sparse.csr_array:
    """The same from a front's labels, which go from coarse to fine. Overlap blurs groups, so the pick joins many."""
    edges, start = Edges.of(backend.graph), _start(backend, front, pick)
    is_plain = support.excess_of_triangles(backend, front[start]) <= tuning.PLAIN_EXCESS
    charge = tuning.PLAIN_SPLIT_CHARGE if is_plain else tuning.SPLIT_CHARGE
    rounds = Rounds(edges, split(edges, front[start], front[start:], charge, threads), False, threads)
    rounds.settle(tuning.rounds(backend.graph.n_edges) - 1)
    inner, communities = rounds.inner_edges(), rounds.communities
    rounds.divide(split(inner, communities, _offers(backend, inner, communities, threads, keys), charge, threads))
    rounds.settle(tuning.rounds(backend.graph.n_edges))
    found = rounds.strengths()
    return found[:, np.unique(found.indices)]


def _start(backend: Backend, front: np.ndarray, pick: int) -> int:
    """The member that a block model supports best, if that is clearly better than the pick."""
    evidence = Judge(backend, is_counted=False).assess(front, np.ones(len(front))).evidence[:, support.LENIENT]
    best = int(evidence.argmax())
    return best if (evidence[best] - evidence[pick]) * backend.graph.n_edges > tuning.LEAST_SCALE_GAIN else pick


def _offers(backend: Backend, inner: Edges, communities: np.ndarray, threads: int, keys: Keys) -> np.ndarray:
    """Partitions of the memberships, each of which splits every community as a graph of its own."""
    n = len(communities)
    weights = None if (inner.weights == 1).all() else inner.weights.astype(float)
    graph = Graph.from_adjacency(Adjacency(inner.indptr, inner.indices, weights, np.zeros(n)), range(n))
    nesting, everyone = Nesting(backend, Modularity().problem(graph), threads, keys), np.ones(n, bool)
    resolutions = tuning.inner_resolutions(backend.graph.n_edges)
    return np.array([nesting.split(communities, everyone, resolution, Start()) for resolution in resolutions])
