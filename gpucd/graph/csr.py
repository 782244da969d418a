"""The immutable graph: a CSR adjacency and the names of its nodes."""

import hashlib
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Self, TypeVar

import numpy as np
import scipy.sparse

from gpucd.errors import InputError
from gpucd.graph import convert, matrices
from gpucd.graph.edges import Adjacency, EdgeList, Former, tidy
from gpucd.graph.origin import Options
from gpucd.runtime import checks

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
        A NetworkX or igraph graph, or an AnnData; a sparse or dense adjacency matrix, whose diagonal holds the
        weight of each self-loop; a pandas, polars or Arrow table; a list of ``(u, v)`` or ``(u, v, weight)``;
        a dict of neighbours; or an array of ids: (m, 2), (2, m), or (m, 3) with weights. A square array is a matrix.
    weight : str, None or array
        The edge attribute or column that holds the weights, or a number for each edge. None ignores weights.
    format : {"edgelist", "matrix", "adjlist"}, optional
        Settles a table or an array that could be read in two ways.
    source, target : str or int, optional
        A table's columns of the two ends, by name or by number from 1.

    Examples
    --------
    >>> Graph([("a", "b"), ("b", "c")])
    <Graph: 3 nodes, 2 edges, unweighted>
    """

    adjacency: Adjacency
    names: Sequence[Hashable]
    notes: tuple[str, ...]
    former: Former
    _cache: dict[Any, Any]

    def __init__(
        self, data: Any, weight: Any = "weight", *, format: str | None = None, source: str | int | None = None,
        target: str | int | None = None,
    ) -> None:  # fmt: skip
        if isinstance(data, Graph):
            if not isinstance(weight, Hashable):
                raise InputError("a Graph has its weights already; choose them when you make it")
            adjacency, former = data.adjacency, data.former
            if weight is None:
                adjacency, former = _unweighted(adjacency), Former(former.order, former.names)
            self.__setstate__((adjacency, data.names, data.notes, former))
        else:
            kind = format and checks.one_of("format", format, ("edgelist", "matrix", "adjlist"))
            options = Options(kind, None, *(None if column is None else str(column) for column in (source, target)))  # type: ignore[arg-type]
            self.__setstate__(self.from_edge_list(convert.edge_list(data, weight, options)).__getstate__())

    @classmethod
    def from_edges(cls, pairs: Any, weights: Any = None, n_nodes: int | None = None) -> Self:
        """Make a graph on nodes 0 to ``n_nodes - 1`` from an (m, 2) array of ids and (m,) weights."""
        return cls.from_edge_list(matrices.from_pairs(pairs, weights, n_nodes))

    @classmethod
    def from_edge_list(cls, edges: EdgeList) -> Self:
        adjacency, notes = tidy(edges)
        graph = cls.from_adjacency(adjacency, edges.nodes, notes)
        graph.former = edges.former
        return graph

    @classmethod
    def from_adjacency(cls, adjacency: Adjacency, names: Sequence[Hashable], notes: Sequence[str] = ()) -> Self:
        graph = cls.__new__(cls)
        graph.__setstate__((adjacency, names, tuple(notes)))
        return graph

    def __getstate__(self) -> tuple[Any, ...]:
        return self.adjacency, self.names, self.notes, self.former

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.adjacency, self.names, self.notes = state[:3]
        self.former = state[3] if len(state) > 3 else Former()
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

    def reordered(self, order: np.ndarray) -> "Graph":
        """The same graph with the nodes at these positions first, second, and so on."""
        indptr, indices, weights, loops = self.adjacency
        values = np.ones(len(indices)) if weights is None else weights
        matrix = scipy.sparse.csr_array((values, indices, indptr), shape=(len(loops),) * 2)[order][:, order]
        matrix.sort_indices()
        arrays = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
        adjacency = Adjacency(*arrays, None if weights is None else matrix.data, loops[order])
        return Graph.from_adjacency(adjacency, [self.names[place] for place in order.tolist()])

    def as_first_read(self) -> "Graph":
        """What the first release made of the same input; this very graph if that was no different."""
        order, names, unweighted, adjacency = self.former
        order = None if order is None or (np.diff(order) > 0).all() else order
        if order is None and names is None and not unweighted and adjacency is None:
            return self
        graph = Graph.from_adjacency(
            _unweighted(self.adjacency) if unweighted else adjacency or self.adjacency, names or self.names
        )
        return graph if order is None else graph.reordered(order)

    def __repr__(self) -> str:
        kind = "weighted" if self.weighted else "unweighted"
        return f"<Graph: {self.n_nodes:,} nodes, {self.n_edges:,} edges, {kind}>"


def _unweighted(adjacency: Adjacency) -> Adjacency:
    return adjacency._replace(weights=None, loops=np.sign(adjacency.loops))


def _digest(graph: Graph) -> str:
    digest = hashlib.sha256()
    for array in graph.adjacency:
        if array is not None:
            digest.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return digest.hexdigest()
