"""The immutable graph: a CSR adjacency and the names of its nodes."""

import hashlib
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Self, TypeVar

import numpy as np
import scipy.sparse

from gpucd.graph import convert
from gpucd.graph.edges import Adjacency, EdgeList, tidy

__all__ = ["Graph"]

T = TypeVar("T")


class Graph:
    """An undirected graph with positive weights.

    Direction is dropped. Repeated unweighted edges count once. A weighted pair given once each way with
    equal weights counts once, and other repeats add up. Self-loops and isolated nodes stay. A zero
    weight is no edge. A line is logged when any of this changes the input.

    Parameters
    ----------
    data
        A NetworkX or igraph graph; a SciPy sparse or dense adjacency matrix, whose diagonal holds the
        weight of each self-loop; a DataFrame of edges; a list of ``(u, v)`` or ``(u, v, weight)``
        tuples; or an (m, 2) integer array. A square array is always a matrix.
    weight : str or None
        The edge attribute or column that holds the weights. None ignores weights.

    Examples
    --------
    >>> Graph([("a", "b"), ("b", "c")])
    <Graph: 3 nodes, 2 edges, unweighted>
    """

    adjacency: Adjacency
    names: Sequence[Hashable]
    notes: tuple[str, ...]
    _cache: dict[Any, Any]

    def __init__(self, data: Any, weight: Hashable | None = "weight") -> None:
        if isinstance(data, Graph):
            adjacency = data.adjacency
            if weight is None:
                adjacency = adjacency._replace(weights=None, loops=np.sign(adjacency.loops))
            self.__setstate__((adjacency, data.names, data.notes))
        else:
            self.__setstate__(self.from_edge_list(convert.edge_list(data, weight)).__getstate__())

    @classmethod
    def from_edges(cls, pairs: Any, weights: Any = None, n_nodes: int | None = None) -> Self:
        """Make a graph on nodes 0 to ``n_nodes - 1`` from an (m, 2) array of ids and (m,) weights."""
        return cls.from_edge_list(convert.from_pairs(pairs, weights, n_nodes))

    @classmethod
    def from_edge_list(cls, edges: EdgeList) -> Self:
        adjacency, notes = tidy(edges)
        return cls.from_adjacency(adjacency, edges.nodes, notes)

    @classmethod
    def from_adjacency(cls, adjacency: Adjacency, names: Sequence[Hashable], notes: Sequence[str] = ()) -> Self:
        graph = cls.__new__(cls)
        graph.__setstate__((adjacency, names, tuple(notes)))
        return graph

    def __getstate__(self) -> tuple[Any, ...]:
        return self.adjacency, self.names, self.notes

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.adjacency, self.names, self.notes = state
        self._cache = {}
        for array in self.adjacency:
            if array is not None:
                array.flags.writeable = False

    def derived(self, make: Callable[..., T], *args: Hashable) -> T:
        """``make(self, *args)``, computed once for this graph."""
        key = make, args
        if key not in self._cache:
            self._cache[key] = make(self, *args)
        return self._cache[key]

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The node names. Column i of a label matrix belongs to ``nodes[i]``."""
        self.names = tuple(self.names)
        return self.names

    @property
    def n_nodes(self) -> int:
        """The number of nodes."""
        return len(self.names)

    @property
    def n_edges(self) -> int:
        """The number of distinct undirected pairs, self-loops included."""
        return len(self.adjacency.indices) // 2 + self.n_self_loops

    @property
    def n_self_loops(self) -> int:
        """The number of nodes with a self-loop."""
        return int(np.count_nonzero(self.adjacency.loops))

    @property
    def weighted(self) -> bool:
        """Whether any edge has a weight other than 1."""
        return self.adjacency.weights is not None

    @property
    def fingerprint(self) -> str:
        """A digest of the edges and weights. Stored results and checkpoints hold it, so it must not change."""
        return self.derived(_digest)

    def to_scipy(self) -> scipy.sparse.csr_array:
        """A new symmetric adjacency matrix. As in NetworkX, a self-loop of weight w is a diagonal w."""
        indptr, indices, weights, loops = self.adjacency
        values = np.ones(len(indices)) if weights is None else weights
        offsets = indptr.astype(np.int32) if len(indices) < 2**31 else indptr
        matrix = scipy.sparse.csr_array((values, indices, offsets), shape=(len(loops),) * 2, copy=True)
        return matrix + scipy.sparse.diags_array(loops, format="csr") if loops.any() else matrix

    def __repr__(self) -> str:
        kind = "weighted" if self.weighted else "unweighted"
        return f"<Graph: {self.n_nodes:,} nodes, {self.n_edges:,} edges, {kind}>"


def _digest(graph: Graph) -> str:
    digest = hashlib.sha256()
    for array in graph.adjacency:
        if array is not None:
            digest.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return digest.hexdigest()
