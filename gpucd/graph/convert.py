"""Edge lists from other libraries' objects. The caller's object is only read."""

import os
import sys
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import scipy.sparse

from gpucd.errors import InputError
from gpucd.graph import edge_columns
from gpucd.graph.edges import MAX_NODES, EdgeList
from gpucd.runtime import checks


def edge_list(data: Any, weight: Hashable | None) -> EdgeList:
    """Read any object that `Graph` accepts."""
    if _is_instance(data, "networkx", "Graph"):
        return _from_networkx(data, weight)
    if _is_instance(data, "igraph", "Graph"):
        return _from_igraph(data, weight)
    if _is_instance(data, "pandas", "DataFrame"):
        return _from_frame(data, weight)
    if isinstance(data, str | bytes | os.PathLike):
        raise InputError(f"{data!r} looks like a file name; read it with gpucd.read_graph")
    if isinstance(data, list) and data and all(isinstance(item, tuple) for item in data):
        return _from_tuples(data, weight)
    if scipy.sparse.issparse(data):
        return from_matrix(data, weight is not None)
    if not (isinstance(data, list | tuple) or hasattr(data, "__array__")):
        raise InputError(
            f"cannot make a graph from {type(data).__name__}; give a NetworkX or igraph graph, "
            "a sparse or dense adjacency matrix, or a DataFrame or array of edges"
        )
    array = _array(data, "the matrix")
    if array.ndim == 2 and array.shape[1] == 2 and len(array) != 2 and array.dtype.kind in "iu":
        return from_pairs(array, None, None)
    return from_matrix(array, weight is not None)


def _is_instance(data: Any, module: str, name: str) -> bool:
    """`isinstance` that imports nothing: a library that is not loaded has no instances."""
    return module in sys.modules and isinstance(data, getattr(sys.modules[module], name, ()))


def _array(data: Any, what: str) -> np.ndarray:
    try:
        return np.asarray(data)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} cannot be read as an array: {error}") from None


def _floats(values: Iterable[Any]) -> np.ndarray:
    try:
        if np.iscomplexobj(values):  # type: ignore[arg-type]
            raise TypeError("they are complex")
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"weights must be real numbers ({error}); weight=None ignores them") from None


def _attribute_weights(values: Sequence[Any], weight: Hashable | None) -> np.ndarray | None:
    """Weights from an edge attribute, which is 1 where it is missing."""
    if weight is None or not len(values):
        return None
    if all(value is None for value in values):
        if weight != "weight":
            raise InputError(f"no edge has the attribute {weight!r}")
        return None
    weights = _floats([1 if value is None else value for value in values])
    if weights.ndim != 1:
        raise InputError(f"the edge attribute {weight!r} must hold one number for each edge")
    return weights


def _from_networkx(graph: Any, weight: Hashable | None) -> EdgeList:
    nodes = tuple(graph)
    position = {node: i for i, node in enumerate(nodes)}
    records = list(graph.edges(data=True))
    sources = np.fromiter((position[u] for u, _, _ in records), np.int32, len(records))
    targets = np.fromiter((position[v] for _, v, _ in records), np.int32, len(records))
    weights = _attribute_weights([data.get(weight) for _, _, data in records], weight)
    return EdgeList(nodes, sources, targets, weights, directed=graph.is_directed())


def _from_igraph(graph: Any, weight: Hashable | None) -> EdgeList:
    named = "name" in graph.vs.attributes()
    nodes = distinct(graph.vs["name"], "vertex names") if named else range(graph.vcount())
    pairs = np.array(graph.get_edgelist(), np.int32).reshape(-1, 2)
    values = graph.es[weight] if weight in graph.es.attributes() else [None] * len(pairs)
    return EdgeList(nodes, pairs[:, 0], pairs[:, 1], _attribute_weights(values, weight), graph.is_directed())


def distinct(names: Sequence[Hashable], what: str) -> tuple[Hashable, ...]:
    """The names as a tuple, if no two are the same."""
    if len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise InputError(f"{what} must be distinct, but {repeated!r} is repeated")
    return tuple(names)


def _from_tuples(records: list[tuple[Any, ...]], weight: Hashable | None) -> EdgeList:
    if {len(record) for record in records} not in ({2}, {3}):
        raise InputError("a list of edges must hold only (u, v) or only (u, v, weight) tuples")
    position: dict[Hashable, int] = {}
    ends = np.array([position.setdefault(end, len(position)) for record in records for end in record[:2]])
    weighted = weight is not None and len(records[0]) == 3
    weights = _floats([record[2] for record in records]) if weighted else None
    return EdgeList(tuple(position), ends[0::2], ends[1::2], weights)


def _from_frame(frame: Any, weight: Hashable | None) -> EdgeList:
    header = [str(column) for column in frame.columns]
    if len(frame) and frame.shape[0] == frame.shape[1] and set(frame.index) == set(frame.columns):
        if header in (["0", "1"], ["0", "1", "2"]):
            raise InputError(
                f"a {len(frame)} x {len(frame)} DataFrame with no names may hold edges or a matrix; "
                "name its columns source and target, or pass frame.to_numpy()"
            )
        edges = from_matrix(_floats(frame[frame.index].to_numpy()), weight is not None)
        edges.nodes = distinct(frame.index.tolist(), "row names")
        return edges
    unnamed = header == [str(i) for i in range(len(header))]
    name = None if weight is None else str(weight)
    source, target, column = edge_columns.choose(None if unnamed else header, len(header), None, None, name)
    ends = np.column_stack([frame.iloc[:, i].to_numpy(object) for i in (source, target)]).ravel()
    codes, names = sys.modules["pandas"].factorize(ends)
    if (codes < 0).any():
        raise InputError(f"row {frame.index[codes.argmin() // 2]!r} of the DataFrame has a missing node")
    weights = None if column is None else _floats(frame.iloc[:, column].to_numpy())
    return EdgeList(tuple(names), codes[0::2], codes[1::2], weights, place=lambda i: f"row {frame.index[i]!r}")


def from_matrix(matrix: Any, weighted: bool) -> EdgeList:
    """Read a dense or sparse adjacency matrix, whose diagonal holds each self-loop's weight."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"an adjacency matrix must be square, not of shape {matrix.shape}; "
            "for an array of edges use Graph.from_edges"
        )
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"an adjacency matrix must hold real numbers, not {matrix.dtype}")
    if scipy.sparse.issparse(matrix):
        summed = scipy.sparse.csr_array(matrix.astype(np.float64, copy=True))
        summed.sum_duplicates()
        summed.eliminate_zeros()
        entries = summed.tocoo()
        sources, targets, values = entries.row, entries.col, entries.data
    else:
        sources, targets = np.nonzero(matrix)
        values = matrix[sources, targets].astype(np.float64)
    return EdgeList(range(matrix.shape[0]), sources, targets, values if weighted else None, is_matrix=True)


def from_pairs(pairs: Any, weights: Any, n_nodes: int | None) -> EdgeList:
    """Read an (m, 2) array of node ids."""
    pairs = _array(pairs, "the edges")
    if pairs.size == 0:
        pairs = np.zeros((0, 2), np.int32)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"edges must have shape (m, 2), not {pairs.shape}")
    if pairs.dtype.kind not in "iuf" or (pairs.dtype.kind == "f" and (pairs != np.floor(pairs)).any()):
        raise InputError(f"edges must hold integer node ids, not {pairs.dtype} values")
    limit = MAX_NODES if n_nodes is None else checks.integer("n_nodes", n_nodes, 0, MAX_NODES)
    if len(pairs) and (pairs.min() < 0 or pairs.max() >= limit):
        row = int(((pairs < 0) | (pairs >= limit)).any(axis=1).argmax())
        raise InputError(f"edge {row} is {pairs[row].tolist()}, but node ids must be from 0 to {limit - 1}")
    if weights is not None:
        weights = _floats(weights)
        if weights.shape != (len(pairs),):
            raise InputError(f"there are {len(pairs)} edges, but the weights have shape {weights.shape}")
    pairs = pairs.astype(np.int32)
    nodes = range(int(pairs.max(initial=-1)) + 1 if n_nodes is None else n_nodes)
    return EdgeList(nodes, pairs[:, 0], pairs[:, 1], weights)
