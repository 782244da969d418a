"""The immutable graph: a CSR adjacency and the names of its nodes."""

import dataclasses
import hashlib
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, Self, TypeVar, Unpack

import numpy as np
import scipy

from gpucd.errors import InputError
from gpucd.graph import matrices
from gpucd.graph.arcs import in_order, summed, tidy_arcs
from gpucd.graph.attributes import NodeValues, as_frame
from gpucd.graph.edges import Adjacency, EdgeList, Former, tidy
from gpucd.graph.kind import Arcs, Kind, KindOptions, KindRequest
from gpucd.graph.layers import joined, layers_first
from gpucd.graph.matching import originals
from gpucd.graph.origin import Options
from gpucd.runtime import checks
from gpucd.runtime.public import Public

__all__ = ["Graph"]

T = TypeVar("T")


class Graph(Public):
    """A graph: undirected and with positive weights, unless you ask for another kind.

    By default direction is dropped. Repeated unweighted edges count once. A weighted pair given once each way with
    equal weights counts once, and other repeats add up. Self-loops and isolated nodes stay. A zero
    weight is no edge. A line is logged when any of this changes the input.

    Parameters
    ----------
    data
        A NetworkX or igraph graph, an AnnData, or torch-geometric's ``Data``; a sparse or dense adjacency matrix,
        whose diagonal holds the weight of each self-loop; a pandas, polars, Arrow or cuDF table; a list of ``(u, v)``
        or ``(u, v, weight)``; a dict of neighbours; or an array of ids: (m, 2), (2, m), or (m, 3) with weights.
        A square array is a matrix. Arrays may also be CuPy's or PyTorch's.
    weight : str, None or array
        The edge attribute or column that holds the weights, or a number for each edge. None ignores weights.
    format : {"edgelist", "matrix", "adjlist"}, optional
        Settles a table or an array that could be read in two ways.
    source, target : str or int, optional
        A table's columns of the two ends, by name or by number from 1.
    attributes : DataFrame, dict or path, optional
        A table of the nodes, beside the attributes that `data` has. Its index or a column names them. A dict
        has a column for each attribute: a dict by node, or a list in the nodes' order.
    directed, signed : bool
        Keep the direction, or negative weights. docs/kinds.md explains these and the rest.
    bipartite : True, str or collection
        True: rows and columns, or sources and targets, are the two sides; a graph object's nodes have ``bipartite``
        or ``type``. Or another attribute's name, or the nodes of one side.
    layer : str or array
        The column or attribute that holds each edge's layer, or those values.
    coupling : {"categorical", "ordinal"}, optional
        Gives each node a copy in each layer, and ties all its copies or successive ones with the weight ``omega``.
    layer_weights : sequence or dict, optional
        Multiplies each layer's weights.

    Attributes
    ----------
    kind
        ``directed``, ``signed``, ``bipartite``, ``sides``, ``layers``, ``coupling`` and ``omega``.

    Examples
    --------
    >>> Graph([("a", "b"), ("b", "c")])
    <Graph: 3 nodes, 2 edges, unweighted>
    """

    _internals = """
        adjacency arcs derived former from_adjacency from_arcs from_edge_list nameless names notes reordered
        with_layer_weights
    """

    adjacency: Adjacency  # of a graph with a kind: the sum of the absolute weights between each two nodes
    kind: Kind
    arcs: Arcs | None  # only where there is a kind
    names: Sequence[Hashable]
    notes: tuple[str, ...]
    former: Former
    _cache: dict[Any, Any]
    _values: NodeValues

    def __init__(
        self, data: Any, weight: Any = "weight", *, format: str | None = None, source: str | int | None = None,
        target: str | int | None = None, attributes: Any = None, **kind: Unpack[KindOptions],
    ) -> None:  # fmt: skip
        asked = KindRequest.of(kind)
        if isinstance(data, Graph):
            if not isinstance(weight, Hashable):
                raise InputError("a Graph has its weights already; choose them when you make it")
            graph = _without_weights(data) if weight is None else data
            if data.kind and not asked.is_plain:
                raise InputError(f"this Graph is {data.kind} already; choose its kind when you make it")
            graph = graph if asked.is_plain else self.from_edge_list(_as_edges(graph), asked)
        else:
            format = format and checks.one_of("format", format, ("edgelist", "matrix", "adjlist"))
            ends = (None if column is None else str(column) for column in (source, target))
            options = Options(format, None, *ends, kind=asked)  # type: ignore[arg-type, misc]
            graph = self.from_edge_list(_read(data, weight, options), asked)
        values = (data if isinstance(data, Graph) else graph)._values
        self.__setstate__((graph.adjacency, graph.names, graph.notes, graph.former, graph.kind, graph.arcs, values))
        if attributes is not None:
            self._values, self._cache = _with_table(self, attributes), {}

    @classmethod
    def from_edges(
        cls, pairs: Any, weights: Any = None, n_nodes: int | None = None, *, attributes: Any = None,
        **kind: Unpack[KindOptions],
    ) -> Self:  # fmt: skip
        """Make a graph on the nodes 0 to ``n_nodes - 1``.

        Parameters
        ----------
        pairs : (m, 2) array of int
        weights : (m,) array, optional
        n_nodes : int, optional
            By default one more than the highest id.
        attributes, **kind
            As for `Graph`.

        Returns
        -------
        Graph

        Examples
        --------
        >>> Graph.from_edges([(0, 1), (1, 2)], [2.0, 0.5], n_nodes=4)
        <Graph: 4 nodes, 2 edges, weighted>
        """
        graph = cls.from_edge_list(matrices.from_pairs(pairs, weights, n_nodes), KindRequest.of(kind))
        return graph if attributes is None else cls(graph, attributes=attributes)

    @classmethod
    def from_layers(cls, layers: Any, weight: Any = "weight", **kind: Unpack[KindOptions]) -> Self:
        """Make a layered graph from a list of graphs, or a dict of them by name. Their nodes match by name.

        Parameters
        ----------
        layers : list or dict
            Each may be anything that `Graph` takes.
        weight, **kind
            As for `Graph`.

        Returns
        -------
        Graph

        Examples
        --------
        >>> Graph.from_layers({"work": [("a", "b")], "home": [("b", "c")]}).kind.layers
        ('work', 'home')
        """
        is_one = isinstance(layers, str | Graph) or hasattr(layers, "adj") or getattr(layers, "ndim", 3) != 3
        if is_one or not isinstance(layers, Iterable) or "layer" in kind:
            raise InputError(
                "from_layers takes a list or dict of graphs; for one with a column, pass Graph(..., layer=)"
            )
        if isinstance(layers, np.ndarray):
            layers = layers_first(layers, bool(kind.get("bipartite")))
        layers = dict(layers if isinstance(layers, Mapping) else enumerate(layers))
        if not layers:
            raise InputError("there are no layers")
        kinds = [layer.kind for layer in layers.values() if isinstance(layer, Graph)]
        own = {name: True for name in ("directed", "signed", "bipartite") if any(getattr(one, name) for one in kinds)}
        asked, parts = KindRequest.of({**own, **kind, "layer": ()}), {}
        for name, layer in layers.items():
            try:
                if isinstance(layer, Graph):
                    parts[name] = _as_edges(Graph(layer, weight))
                    parts[name].attributes = {key: one.tolist() for key, one in typed_attributes(layer).items()}
                elif isinstance(layer, list) and not layer:
                    parts[name] = matrices.from_pairs([], None, None)
                else:
                    parts[name] = _read(layer, weight, Options(kind=asked)).spelt_out()
            except InputError as error:
                raise InputError(f"layer {name!r}: {error}") from None
        return cls.from_edge_list(joined(parts), asked)

    @classmethod
    def from_arcs(cls, names: Sequence[Hashable], kind: Kind, arcs: Arcs, notes: Sequence[str] = ()) -> Self:
        graph, adjacency = cls.__new__(cls), summed(len(names), arcs.sources, arcs.targets, np.abs(arcs.weights))
        graph.__setstate__((adjacency, names, tuple(notes), Former(), kind, arcs))
        return graph

    @classmethod
    def from_edge_list(cls, edges: EdgeList, asked: KindRequest | None = None) -> Self:
        if asked and not asked.is_plain:
            graph = cls.from_arcs(*tidy_arcs(edges, asked))
        else:
            adjacency, notes = tidy(edges)
            graph = cls.from_adjacency(adjacency, edges.nodes, notes)
            graph.former = edges.former
        columns = {name: values for name, values in edges.attributes.items() if name != "_nx_name"}
        graph._values = NodeValues(edges.nodes if columns else (), columns, are_text=bool(edges.origin))
        return graph

    @classmethod
    def from_adjacency(cls, adjacency: Adjacency, names: Sequence[Hashable], notes: Sequence[str] = ()) -> Self:
        graph = cls.__new__(cls)
        graph.__setstate__((adjacency, names, tuple(notes)))
        return graph

    def __getstate__(self) -> tuple[Any, ...]:
        return self.adjacency, self.names, self.notes, self.former, self.kind, self.arcs, self._values.portable()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.adjacency, self.names, self.notes = state[:3]
        self.former = state[3] if len(state) > 3 else Former()
        self.kind, self.arcs = state[4:6] or (Kind(), None)
        self._values = state[6] if len(state) > 6 else NodeValues()
        self._cache = {}
        for array in (*self.adjacency, *(self.arcs or ()), self.kind.sides):
            if array is not None:
                array.flags.writeable = False

    def nameless(self) -> "Graph":
        """The same edges, with numbers for names."""
        graph = Graph.__new__(Graph)
        graph.__setstate__((self.adjacency, range(self.n_nodes), (), Former(), self.kind, self.arcs))
        return graph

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
    def attributes(self) -> Any:
        """A new pandas DataFrame with a row for each node, or in a multislice graph for each original."""
        return as_frame(typed_attributes(self), own_nodes(self.nodes, self.kind))

    @property
    def n_nodes(self) -> int:
        """The number of nodes."""
        return len(self.names)

    @property
    def n_edges(self) -> int:
        """The number of distinct pairs, self-loops included. Each direction and each layer counts, if it is kept."""
        return len(self.arcs.weights) if self.arcs else len(self.adjacency.indices) // 2 + self.n_self_loops

    @property
    def n_self_loops(self) -> int:
        """The number of nodes with a self-loop."""
        return int(np.count_nonzero(self.adjacency.loops))

    @property
    def weighted(self) -> bool:
        """Whether any edge has a weight other than 1."""
        return bool((self.arcs.weights != 1).any()) if self.arcs else self.adjacency.weights is not None

    @property
    def fingerprint(self) -> str:
        """A digest of the edges and weights, by which stored results and checkpoints know their graph."""
        return self.derived(_digest)

    def to_scipy(self) -> "scipy.sparse.csr_array":
        """A new adjacency matrix, symmetric unless the graph is directed. Layers add up, and there are no ties.

        As in NetworkX, a self-loop of weight w is a diagonal w.

        Returns
        -------
        scipy.sparse.csr_array

        Examples
        --------
        >>> Graph([("a", "b", 3)]).to_scipy().toarray().tolist()
        [[0.0, 3.0], [3.0, 0.0]]
        """
        if self.arcs:
            sources, targets, values, _ = self.arcs
            matrix = scipy.sparse.csr_array((values, (sources, targets)), (self.n_nodes,) * 2)
            return matrix if self.kind.directed else matrix + matrix.T - scipy.sparse.diags_array(matrix.diagonal())
        indptr, indices, weights, loops = self.adjacency
        values = np.ones(len(indices)) if weights is None else weights
        offsets = indptr.astype(np.int32) if len(indices) < 2**31 else indptr
        matrix = scipy.sparse.csr_array((values, indices, offsets), shape=(len(loops),) * 2, copy=True)
        return matrix + scipy.sparse.diags_array(loops, format="csr") if loops.any() else matrix

    def reordered(self, order: np.ndarray) -> "Graph":
        """The same graph with the nodes at these positions first, second, and so on."""
        if self.arcs:
            places, sides = order.argsort().astype(np.int32), self.kind.sides
            kind = dataclasses.replace(self.kind, sides=None if sides is None else sides[order])
            arcs = self.arcs._replace(sources=places[self.arcs.sources], targets=places[self.arcs.targets])
            return Graph.from_arcs([self.names[place] for place in order.tolist()], kind, in_order(arcs, kind))
        indptr, indices, weights, loops = self.adjacency
        values = np.ones(len(indices)) if weights is None else weights
        matrix = scipy.sparse.csr_array((values, indices, indptr), shape=(len(loops),) * 2)[order][:, order]
        matrix.sort_indices()
        arrays = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
        adjacency = Adjacency(*arrays, None if weights is None else matrix.data, loops[order])
        return Graph.from_adjacency(adjacency, [self.names[place] for place in order.tolist()])

    def with_layer_weights(self, factors: np.ndarray) -> "Graph":
        """With each layer's weights multiplied."""
        assert self.arcs is not None
        arcs = self.arcs._replace(weights=self.arcs.weights * factors[self.arcs.layers])
        kind = dataclasses.replace(self.kind, layer_weights=tuple(factors.tolist()))
        return Graph.from_arcs(self.names, kind, Arcs._make(part[arcs.weights != 0] for part in arcs), self.notes)

    def __repr__(self) -> str:
        kind = "weighted" if self.weighted else "unweighted"
        kind += f", {self.kind}" if self.kind else ""
        kind += f", {len(self.kind.layers):,} layers" if self.kind.layers else ""
        return f"<Graph: {self.n_nodes:,} nodes, {self.n_edges:,} edges, {kind}>"


def with_edges(graph: Graph, other: Graph) -> Graph:
    """The first one's nodes and attributes, with the edges of an undirected one."""
    made = Graph.from_adjacency(other.adjacency, graph.names)
    made.former, made._values = Former(names=graph.former.names), graph._values
    return made


def node_attributes(graph: Graph) -> list[str]:
    """The names of those that the graph's source had."""
    return list(graph._values.columns)


def node_attribute(graph: Graph, name: str) -> dict[Hashable, Any]:
    """Each node's value. In a multislice graph these are the originals, not their copies."""
    return dict(zip(graph._values.nodes, graph._values.columns[name], strict=True))


def own_nodes(nodes: Sequence[Hashable], kind: Kind) -> Sequence[Hashable]:
    """Those that have attributes: in a multislice graph the originals."""
    return originals(nodes, kind)[0] if kind.coupling else nodes


def typed_attributes(graph: Graph) -> dict[str, Any]:
    """A pandas Series for each, in the order of `own_nodes`. They are shared, and must not be changed."""
    return graph.derived(_typed) if graph._values.columns else {}


def has_given_attributes(graph: Graph) -> bool:
    """Whether the user added a table of them."""
    return graph._values.are_given


def _typed(graph: Graph) -> dict[str, Any]:
    return graph._values.typed(own_nodes(graph.nodes, graph.kind))


def _with_table(graph: Graph, table: Any) -> NodeValues:
    """As in `_read`, the import points up."""
    from gpucd.io import node_tables

    nodes = own_nodes(graph.nodes, graph.kind)
    return NodeValues(nodes, typed_attributes(graph) | node_tables.read(table, nodes).typed(nodes), are_given=True)


def _read(data: Any, weight: Any, options: Options) -> EdgeList:
    """Only `io` knows other libraries' objects, which the constructor takes. So this import points up."""
    from gpucd.io import objects

    return objects.edge_list(data, weight, options)


def _unweighted(adjacency: Adjacency) -> Adjacency:
    return adjacency._replace(weights=None, loops=np.sign(adjacency.loops))


def _without_weights(graph: Graph) -> Graph:
    """Signs stay."""
    if graph.arcs:
        arcs = graph.arcs._replace(weights=np.sign(graph.arcs.weights))
        return Graph.from_arcs(graph.names, graph.kind, arcs, graph.notes)
    bare = Graph.from_adjacency(_unweighted(graph.adjacency), graph.names, graph.notes)
    bare.former = Former(graph.former.order, graph.former.names)
    return bare


def _as_edges(graph: Graph) -> EdgeList:
    if graph.kind.layers is not None:
        raise InputError("a layer cannot have layers of its own")
    matrix, directed = graph.to_scipy(), graph.kind.directed
    entries = (matrix if directed else scipy.sparse.triu(matrix)).tocoo()
    edges = EdgeList(graph.names, entries.row, entries.col, entries.data if graph.weighted else None, directed)
    edges.mutual, edges.sides = not directed, graph.kind.sides
    return edges


def _digest(graph: Graph) -> str:
    kind = graph.kind
    digest = hashlib.sha256(f"{kind} {len(kind.layers or ())} {kind.omega} {graph.n_nodes}".encode() if kind else b"")
    for array in (*graph.arcs, kind.sides) if graph.arcs else graph.adjacency:
        if array is not None:
            digest.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return digest.hexdigest()
