"""Edge lists from other libraries' objects. The caller's object is only read."""

import itertools
import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph import layers, matrices
from gpucd.graph.edges import EdgeList, Former
from gpucd.graph.kind import KindRequest
from gpucd.graph.names import distinct, is_missing, notice_doubts
from gpucd.graph.origin import Options, Origin
from gpucd.io.cells import from_records
from gpucd.io.tables import frames, mappings, strays, titles
from gpucd.io.tables.sample import ROWS
from gpucd.runtime.arrays import is_sparse, on_host
from gpucd.runtime.checks import is_instance

_MEMORY = Origin()


def edge_list(data: Any, weight: Any, options: Options) -> EdgeList:
    """Read any object that `Graph` accepts. `weight` is a name, None, or a number for each edge."""
    data, weight = on_host(data), on_host(weight)
    if isinstance(weight, Hashable) and not (isinstance(weight, tuple) and len(weight) > 2):
        return _read(data, weight, options._replace(weight=None if weight is None else str(weight)))
    edges, weights = _read(data, None, options._replace(weight=None)), matrices.floats(weight)
    if edges.is_matrix or weights.shape != edges.sources.shape:
        found = "a matrix holds its own" if edges.is_matrix else f"there are {len(edges.sources):,} edges"
        raise InputError(
            f"weight must be a name, None, or one number for each edge; it has shape {weights.shape}, and {found}"
        )
    edges.weights = weights
    edges.former = edges.former._replace(unweighted=True)
    return edges


def _read(data: Any, weight: Hashable | None, options: Options) -> EdgeList:
    if is_instance(data, "pandas", "Series") and data.index.nlevels == 2:  # as groupby and stack give
        data = data.rename("weight").to_frame()
    elif isinstance(data, dict) and any(map(_is_graph, data.values())):
        raise InputError("this is a dict of graphs; for the layers of one graph, pass it to Graph.from_layers")
    elif _is_mapping(data) and (table := mappings.as_table(data)) is not None:
        data = table
    if frames.is_table(data):
        return _from_table(data, options)
    if options.source or options.target:
        raise InputError(f"source and target choose the columns of a table, not of a {type(data).__name__}")
    if is_instance(data, "networkx", "Graph"):
        return _from_networkx(data, weight, options.kind)
    if is_instance(data, "igraph", "Graph"):
        return _from_igraph(data, weight, options.kind)
    if is_instance(data, "anndata", "AnnData"):
        return _from_anndata(data, weight)
    if _is_geometric(data):
        return _from_geometric(data, weight, options.kind)
    if isinstance(data, str | bytes | os.PathLike):
        raise InputError(f"{data!r} looks like a file name; read it with gpucd.read_graph")
    if is_sparse(data):
        return matrices.from_array(data, weight is not None, _MEMORY, None, options.kind.bipartite is True)
    if _is_mapping(data):
        return _from_mapping(data, weight, options.kind)
    if not (isinstance(data, Iterable) or hasattr(data, "__array__")):
        raise InputError(
            f"cannot make a graph from {type(data).__name__}; give a NetworkX or igraph graph, "
            "a sparse or dense adjacency matrix, or a table, array or list of edges"
        )
    return _from_rows(data, weight, options)


def _from_table(data: Any, options: Options) -> EdgeList:
    edges, _ = frames.read(frames.as_frame(data), options)
    notice_doubts(edges.nodes, "node", _MEMORY)
    return edges


def _is_mapping(data: Any) -> bool:
    return isinstance(data, Mapping) and not is_instance(data, "networkx.classes.reportviews", "OutEdgeView")


def _from_rows(data: Any, weight: Hashable | None, options: Options) -> EdgeList:
    """Tuples name their nodes. Arrays and lists of numbers hold ids, or a matrix."""
    if not hasattr(data, "__array__"):
        is_tuple, data = isinstance(data, tuple), _in_order(data)
        if data and _is_never_edges(data[0]):
            raise InputError("this is a list of graphs; if they are layers, pass gpucd.Graph.from_layers(graphs)")
        data = list(map(on_host, data)) if len(data) <= 3 else data  # perhaps the columns of the edges
        is_indexed = bool(data) and getattr(data[0], "_fields", ())[:1] == ("Index",)  # from pandas' itertuples
        are_layered = options.kind.layer_column and data and isinstance(data[0], tuple | list)
        are_layered = are_layered and not isinstance(data[0][-1], Mapping)
        if are_layered or is_indexed or (data and all(isinstance(item, Mapping) for item in data)):
            return _from_table(mappings.frame(data), options)
        are_tuples = all(isinstance(item, tuple) for item in data) and not is_tuple and options.format != "matrix"
        are_named = any(isinstance(item, list | tuple) and not all(map(_is_number, item)) for item in data[:ROWS])
        if data and (are_tuples or are_named):
            return _from_tuples(data, weight, options.kind)
    array = matrices.as_array(data, "the matrix")
    if array.dtype.kind in "OU" and array.ndim == 2 and array.shape[1] in (2, 3):
        return _from_tuples(array.tolist(), weight, options.kind)
    return matrices.from_array(array, weight is not None, _MEMORY, options.format, options.kind.bipartite is True)


def _is_never_edges(item: Any) -> bool:
    """In a list, an array may hold edges or one of their columns. These cannot."""
    return is_sparse(item) or any(is_instance(item, home, "Graph") for home in ("gpucd.graph", "networkx", "igraph"))


def _in_order(items: Iterable[Any]) -> list[Any]:
    """A set of names is in another order in each process."""
    return sorted(items, key=repr) if isinstance(items, set | frozenset) else list(items)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | complex | np.number | np.bool_)


def _weigh(
    edges: EdgeList,
    keys: Sequence[Any],
    values: Callable[[Any], Sequence[Any]],
    weight: Hashable | None,
    asked: KindRequest,
) -> EdgeList:
    """Take the layers and the weights from the right ones of some attributes. A missing weight is 1."""
    named = [key for key in keys if isinstance(key, str)]
    if (layer := titles.layer_attribute(named, asked, _MEMORY)) is not None:
        edges.layers = layers.from_values(values(layer), edges)
        named.remove(layer)
    if weight is None or not len(edges.sources):
        return edges
    if weight not in keys:
        weight = titles.weight_attribute(named, values, Options(weight=str(weight), kind=asked), _MEMORY)
        if weight is None:
            return edges
        edges.former = edges.former._replace(unweighted=True)
    edges.weights = matrices.floats([1 if value is None else value for value in values(weight)])
    if edges.weights.ndim != 1:
        raise InputError(f"the edge attribute {weight!r} must hold one number for each edge")
    return edges


def _with_attributes(
    edges: EdgeList, attributes: Sequence[Mapping[Any, Any]], weight: Hashable | None, asked: KindRequest
) -> EdgeList:
    keys = list(dict.fromkeys(itertools.chain.from_iterable(filter(None, attributes))))
    return _weigh(edges, keys, lambda key: [data.get(key) for data in attributes], weight, asked)


def networkx_edges(graph: Any) -> tuple[EdgeList, list[Mapping[Any, Any]]]:
    """Each edge once, in the order of ``graph.edges``, and its attributes. Iterators do the walking, for speed."""
    nodes, rows = tuple(graph), [near for _, near in graph.adjacency()]
    position, degrees = {node: i for i, node in enumerate(nodes)}, np.fromiter(map(len, rows), np.int64, len(rows))
    owners = np.fromiter((position[node] for node, _ in graph.adjacency()), np.int32, len(rows))
    sources, rank = np.repeat(owners, degrees), owners.argsort()
    others = itertools.chain.from_iterable(rows)
    are_places = all(type(node) is int and node == place for place, node in enumerate(nodes))
    targets = np.fromiter(others if are_places else map(position.__getitem__, others), np.int32, len(sources))
    once = np.ones(len(sources), bool) if graph.is_directed() else rank[sources] <= rank[targets]
    attributes = list(itertools.compress(itertools.chain.from_iterable(near.values() for near in rows), once.tolist()))
    sources, targets = sources[once], targets[once]
    if graph.is_multigraph():
        sources, targets = (np.repeat(ends, list(map(len, attributes)) or 0) for ends in (sources, targets))
        attributes = [data for parallel in attributes for data in parallel.values()]
    return EdgeList(nodes, sources, targets, directed=graph.is_directed(), mutual=not graph.is_directed()), attributes


def _from_networkx(graph: Any, weight: Hashable | None, asked: KindRequest) -> EdgeList:
    if any(is_missing(node) for node in graph if not isinstance(node, int | str)):
        raise InputError("the graph has NaN for a node, as comes from a table with a missing cell; remove it")
    edges, attributes = networkx_edges(graph)
    values = [data for _, data in graph.nodes(data=True)]
    keys = dict.fromkeys(itertools.chain.from_iterable(values))
    edges.attributes = {key: [data.get(key) for data in values] for key in keys if isinstance(key, str)}
    edges.ends_are_sides = False
    return _with_attributes(edges, attributes, weight, asked)


def igraph_names(graph: Any) -> Sequence[Hashable]:
    """The vertices' names, or those that they had in NetworkX, or their numbers."""
    key = next((key for key in ("name", "_nx_name") if key in graph.vs.attributes()), None)
    return distinct(graph.vs[key], "vertex names") if key else range(graph.vcount())


def _from_igraph(graph: Any, weight: Hashable | None, asked: KindRequest) -> EdgeList:
    pairs = np.array(graph.get_edgelist(), np.int32).reshape(-1, 2)
    edges = EdgeList(igraph_names(graph), pairs[:, 0], pairs[:, 1], directed=graph.is_directed())
    edges.mutual = not graph.is_directed()
    edges.attributes, edges.ends_are_sides = {key: graph.vs[key] for key in graph.vs.attributes()}, False
    if "name" not in graph.vs.attributes():
        edges.former = Former(names=range(graph.vcount()))
    keys = [key for key in graph.es.attributes() if not key.startswith("_nx")]
    return _weigh(edges, keys, graph.es.__getitem__, weight, asked)


def _from_anndata(data: Any, weight: Hashable | None) -> EdgeList:
    """`weight` may name another matrix of ``obsp``."""
    key = (
        data.uns.get("neighbors", {}).get("connectivities_key", "connectivities")
        if weight in (None, "weight")
        else weight
    )
    if key not in data.obsp:
        raise InputError(f"the AnnData has no obsp[{key!r}]; run scanpy.pp.neighbors first")
    edges = _read(on_host(data.obsp[key]), weight, Options("matrix"))
    edges.attributes = {key: column for key, column in data.obs.items() if len(column) == len(edges.nodes)}
    if data.obs_names.is_unique:
        edges.nodes = data.obs_names.tolist()
    else:
        _MEMORY.notice("some cells share a name, so they go by their numbers")
    return edges


def _is_geometric(data: Any) -> bool:
    """Whether it is of torch-geometric, or of a class derived from one of its own."""
    return any(base.__module__.partition(".")[0] == "torch_geometric" for base in type(data).__mro__)


def _from_geometric(data: Any, weight: Hashable | None, asked: KindRequest) -> EdgeList:
    """A ``Data``, which lists an undirected edge both ways. Its usual weights are ``edge_weight``."""
    name = type(data).__name__
    if hasattr(data, "to_homogeneous"):
        raise InputError(f"a {name} has several types of nodes and edges; pass data.to_homogeneous()")
    if hasattr(type(data), "indices"):
        raise InputError(f"a {name} is a collection of graphs; pass one of them, such as dataset[0]")
    if getattr(data, "edge_index", None) is None:
        raise InputError(f"this {name} has no edge_index")
    edges = matrices.from_pairs(matrices.as_array(data.edge_index, "edge_index").T, None, data.num_nodes)
    edges.lists_both_ways = True

    def column(key: str, length: int) -> np.ndarray | None:
        values = on_host(getattr(data, key, None))
        is_column = isinstance(values, list | np.ndarray) and np.shape(values) in ((length,), (length, 1))
        return np.ravel(values) if is_column else None

    keys = data.edge_attrs() if hasattr(data, "edge_attrs") else vars(data)
    columns = {key: values for key in keys if (values := column(key, len(edges.sources))) is not None}
    if weight in keys and weight not in columns:
        raise InputError(f"the edge attribute {weight!r} must hold one number for each edge")
    of_nodes = {
        key: column(key, len(edges.nodes)) for key in (data.node_attrs() if hasattr(data, "node_attrs") else vars(data))
    }
    edges.attributes = {key: values.tolist() for key, values in of_nodes.items() if values is not None}
    edges.ends_are_sides = False
    weight = "edge_weight" if weight == "weight" and "edge_weight" in columns else weight
    return _weigh(edges, list(columns), lambda key: columns[key].tolist(), weight, asked)


def _from_tuples(records: list[Any], weight: Hashable | None, asked: KindRequest) -> EdgeList:
    if {len(record) if isinstance(record, list | tuple) else 0 for record in records} not in ({2}, {3}):
        raise InputError("a list of edges must hold only (u, v) or only (u, v, weight) tuples")
    edges = from_records([end for record in records for end in record[:2]], lambda i: f"edge {i}, {records[i]!r},")
    edges.place = None
    strays.notice_odd_rows(edges, "edge {}".format)
    notice_doubts(edges.nodes, "node", _MEMORY)
    if len(records[0]) == 3 and all(isinstance(record[2], Mapping) for record in records):
        return _with_attributes(edges, [record[2] for record in records], weight, asked)
    if weight is not None and len(records[0]) == 3:
        edges.weights = matrices.floats([record[2] for record in records])
    return edges


def _is_graph(value: Any) -> bool:
    if isinstance(value, list | tuple | set | dict):
        return False
    is_object = any(is_instance(value, library, "Graph") for library in ("networkx", "igraph", "gpucd.graph"))
    is_object = is_object or _is_geometric(value)
    return is_object or frames.is_table(value) or getattr(value, "ndim", 1) > 1


def _from_mapping(data: Mapping[Any, Any], weight: Hashable | None, asked: KindRequest) -> EdgeList:
    """{(u, v): weight}, or each node's neighbours, perhaps with weights or attributes."""
    if data and all(isinstance(key, tuple) and len(key) == 2 and _is_number(value) for key, value in data.items()):
        return _from_tuples([(*key, value) for key, value in data.items()], weight, asked)
    if not all(isinstance(near, Iterable) and not isinstance(near, str) for near in data.values()):
        raise InputError("a dict must map each node to its neighbours, or each pair of nodes to a weight")
    pairs = [(node, other) for node, near in data.items() for other in _in_order(near)]
    edges = from_records(
        [end for pair in [*zip(data, data, strict=True), *pairs] for end in pair], lambda _: "the dict"
    )
    edges.sources, edges.targets = edges.sources[len(data) :], edges.targets[len(data) :]  # those kept lone nodes
    edges.place, edges.lists_both_ways = None, True
    values: list[Any] = [data[node][other] if isinstance(data[node], Mapping) else {} for node, other in pairs]
    return _with_attributes(
        edges, [one if isinstance(one, Mapping) else {"weight": one} for one in values], weight, asked
    )
