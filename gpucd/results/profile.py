"""What describing a partition needs of the edges. A saved result holds this for its scales, in place of the graph."""

from typing import Any, NamedTuple

import numpy as np

from gpucd.graph import Graph
from gpucd.graph.arcs import summed
from gpucd.graph.edges import Adjacency


class Profile(NamedTuple):
    """Of the `attraction` between the nodes."""

    inside: np.ndarray  # (n_nodes,) the weight of each node's edges to the others in its community
    outside: np.ndarray  # and to other communities
    volumes: np.ndarray  # (communities,) in which a self-loop counts twice
    pairs: np.ndarray  # (links, 2) the labels of two communities that have edges between them, the lower first
    weights: np.ndarray  # (links,)

    @classmethod
    def of(cls, graph: Graph, labels: np.ndarray) -> "Profile":
        """In one pass over the edges."""
        adjacency, count = attraction(graph), int(labels.max()) + 1
        rows, n = graph.derived(_rows), len(labels)
        near, far = labels.repeat(np.diff(adjacency.indptr)), labels.take(adjacency.indices)
        cut = np.flatnonzero(near != far)
        near, far = near.take(cut), far.take(cut)
        is_first = near < far
        keys = near[is_first].astype(np.int64) * count + far[is_first]
        if adjacency.weights is None:
            outside = np.bincount(rows.take(cut), minlength=n)
            inside = np.diff(adjacency.indptr) - outside
            keys, weights = np.unique(keys, return_counts=True)
        else:
            outside, within = np.bincount(rows.take(cut), adjacency.weights.take(cut), n), adjacency.weights.copy()
            within[cut] = 0
            inside = np.bincount(rows, within, n)
            keys, link = np.unique(keys, return_inverse=True)
            weights = np.bincount(link, adjacency.weights.take(cut[is_first]), len(keys))
        volumes = np.bincount(labels, inside + outside + 2 * adjacency.loops)
        pairs = np.column_stack(np.divmod(keys, count)).astype(np.int32)
        return cls(inside.astype(float), outside.astype(float), volumes, pairs, weights.astype(float))

    @property
    def cuts(self) -> np.ndarray:
        """Each community's weight to all the others."""
        return np.bincount(self.pairs.ravel(), self.weights.repeat(2), len(self.volumes))

    @property
    def conductance(self) -> np.ndarray:
        """NaN for a community that has no edges, or has them all."""
        return _conductance(self.cuts, self.volumes, self.volumes.sum())


class CoverProfile(NamedTuple):
    """The same for communities that overlap."""

    inside: np.ndarray  # for each membership, node by node: the weight of its edges to the others in that community
    degrees: np.ndarray  # (n_nodes,) without self-loops
    loops: np.ndarray

    @classmethod
    def of(cls, graph: Graph, memberships: Any) -> "CoverProfile":
        """From a cover's sparse matrix."""
        import scipy.sparse

        indptr, indices, weights, loops = graph.adjacency
        linked = scipy.sparse.csr_array(
            (np.ones(len(indices)) if weights is None else weights, indices, indptr), (len(loops),) * 2
        )
        toward, cells = linked @ memberships.sign(), memberships.tocoo()
        toward.sort_indices()
        return cls(toward[cells.row, cells.col], linked.sum(axis=1), loops)

    def conductance(self, nodes: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """From each membership's node and community. Each community is taken by itself."""
        volumes, cuts = self.degrees + 2 * self.loops, np.maximum(self.degrees[nodes] - self.inside, 0)
        return _conductance(np.bincount(groups, cuts), np.bincount(groups, volumes[nodes]), volumes.sum())


def _conductance(cuts: np.ndarray, volumes: np.ndarray, total: float) -> np.ndarray:
    smaller = np.maximum(np.minimum(volumes, total - volumes), cuts)  # despite round-off
    return np.divide(cuts, smaller, out=np.full(len(cuts), np.nan), where=smaller > 0)


def attraction(graph: Graph) -> Adjacency:
    """The positive edges, without direction. Layers add up, and the ties between copies do not count."""
    return graph.derived(_positive) if graph.kind.signed else graph.adjacency


def _positive(graph: Graph) -> Adjacency:
    assert graph.arcs is not None
    sources, targets, weights, _ = graph.arcs
    return summed(graph.n_nodes, sources[weights > 0], targets[weights > 0], weights[weights > 0])


def _rows(graph: Graph) -> np.ndarray:
    return np.arange(graph.n_nodes, dtype=np.int32).repeat(np.diff(attraction(graph).indptr))
