"""Edge lists from arrays: adjacency matrices, and arrays of node ids."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import scipy

from gpucd.errors import InputError
from gpucd.graph.edges import MAX_NODES, Adjacency, EdgeList
from gpucd.graph.names import distinct
from gpucd.graph.origin import Origin
from gpucd.runtime import checks
from gpucd.runtime.arrays import is_sparse, on_host


def as_array(data: Any, what: str) -> np.ndarray:
    """Masked cells become NaN."""
    data = on_host(data)
    try:
        return np.ma.filled(data.astype(float), np.nan) if np.ma.isMaskedArray(data) else np.asarray(data)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{what} cannot be read as an array: {error}") from None


def floats(values: Any) -> np.ndarray:
    """Weights, in a new array."""
    values = on_host(values)
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"weights must be real numbers ({error}); weight=None ignores them") from None


def _are_ids(array: np.ndarray) -> bool:
    return array.dtype.kind in "iu" or (array.dtype.kind == "f" and bool((array == np.floor(array)).all()))


def holds_edges(array: Any) -> bool:
    """Whether it is (m, 2) ids, (m, 3) with weights, or a (2, m) ``edge_index``. A square array is a matrix."""
    if array.ndim != 2 or array.shape[0] == array.shape[1] or is_sparse(array):
        return False
    return (array.shape[1] in (2, 3) and _are_ids(array[:, :2])) or (len(array) == 2 and _are_ids(array))


def from_array(
    array: Any, weighted: bool, origin: Origin, format: str | None = None, two_sided: bool = False
) -> EdgeList:
    """Edges or a matrix, by its shape unless `format` says which."""
    if two_sided and format is None and holds_edges(array) and array[:, :2].max(initial=0) <= 1:
        format = "matrix"  # as edges it would have two nodes
    if format == "matrix" or is_sparse(array) or not (holds_edges(array) or format == "edgelist"):
        return (from_biadjacency if two_sided else from_matrix)(array, weighted, origin)
    if two_sided and format is None:
        advice = origin.advice(format="matrix")
        origin.notice(f"an array of shape {array.shape} is taken for edges; if it is a matrix, pass {advice}")
    if array.ndim == 2 and array.shape == (2, 3) and format is None and _are_ids(array):
        advice = f"pass {origin.advice(format='edgelist')} for two edges, or transpose it for three"
        raise origin.error(None, f"a 2 x 3 array may hold two weighted edges or an edge_index of three; {advice}")
    if array.ndim == 2 and array.shape[1] == 3:
        return from_pairs(array[:, :2], array[:, 2] if weighted else None, None)
    return from_pairs(array.T if array.ndim == 2 and array.shape[1] != 2 else array, None, None)


def from_matrix(matrix: Any, weighted: bool, origin: Origin) -> EdgeList:
    """Read a dense or sparse adjacency matrix, whose diagonal holds each self-loop's weight."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        shapes = "an array of edges must hold whole ids, in the shape (m, 2), (2, m) or with weights (m, 3)"
        shapes += f"; if rows and columns are two sorts of nodes, pass {origin.advice(bipartite=True)}"
        raise origin.error(None, f"an adjacency matrix must be square, not of shape {matrix.shape}; {shapes}")
    if matrix.dtype.kind not in "biuf":
        raise origin.error(None, f"an adjacency matrix must hold real numbers, not {matrix.dtype}")
    if is_sparse(matrix):
        summed = scipy.sparse.csr_array(matrix.astype(np.float64, copy=True))
        summed.sum_duplicates()
        summed.eliminate_zeros()
        if (adjacency := _as_it_is(summed, weighted)) is not None:
            return EdgeList(
                range(matrix.shape[0]),
                np.zeros(0, np.int32),
                np.zeros(0, np.int32),
                is_matrix=True,
                adjacency=adjacency,
            )
        entries = summed.tocoo()
        sources, targets, values = entries.row, entries.col, entries.data
    else:
        sources, targets = np.nonzero(matrix)
        values = matrix[sources, targets].astype(np.float64)
    edges = without_gaps(EdgeList(range(matrix.shape[0]), sources, targets, values, is_matrix=True), origin)
    edges.weights = edges.weights if weighted else None
    edges.round_off = 2e-3 if matrix.dtype == np.float16 else edges.round_off
    return edges


def from_biadjacency(matrix: Any, weighted: bool, origin: Origin) -> EdgeList:
    """The rows are the first nodes, and the columns the rest."""
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        return from_matrix(matrix, weighted, origin)  # which refuses it
    (height, width), entries = matrix.shape, scipy.sparse.coo_array(matrix.astype(np.float64))
    square = scipy.sparse.coo_array((entries.data, (entries.row, entries.col + height)), (height + width,) * 2)
    edges = from_matrix(square, weighted, origin)
    edges.sides = np.arange(height + width) >= height
    return edges


def name_sides(edges: EdgeList, rows: Sequence[Hashable], columns: Sequence[Hashable], origin: Origin) -> None:
    """Give names to the nodes of a matrix with two sides."""
    edges.nodes = [*distinct(rows, "row names"), *distinct(columns, "column names")]
    if shared := set(rows).intersection(columns):
        name = next(name for name in rows if name in shared)
        origin.notice(f"names such as {name!r} are on both sides, so the nodes are called u{name} and v{name}")
        edges.nodes = [f"{side}{name}" for side, names in (("u", rows), ("v", columns)) for name in names]


def _as_it_is(matrix: "scipy.sparse.csr_array", weighted: bool) -> Adjacency | None:
    """A symmetric matrix of valid weights with an empty diagonal, such as scanpy's, needs no sorting."""
    data = matrix.data
    if (
        not (len(data) and data.min() > 0 and data.max() < 1e290 and matrix.shape[0] <= MAX_NODES)
        or matrix.diagonal().any()
    ):
        return None
    mirror = matrix.tocsc()
    if not all(np.array_equal(getattr(matrix, part), getattr(mirror, part)) for part in ("indptr", "indices", "data")):
        return None
    weights = data if weighted and (data != 1).any() else None
    return Adjacency(
        matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), weights, np.zeros(matrix.shape[0])
    )


def without_gaps(edges: EdgeList, origin: Origin) -> EdgeList:
    """A matrix's cell that holds NaN or NA is no edge."""
    assert edges.weights is not None
    gaps = np.isnan(edges.weights)
    if gaps.any():
        if count := np.count_nonzero(edges.sources[gaps] != edges.targets[gaps]):
            origin.notice(f"{count:,} cell(s) of the matrix hold NaN or NA, and are taken for no edge")
        edges.sources, edges.targets, edges.weights = (
            part[~gaps] for part in (edges.sources, edges.targets, edges.weights)
        )
    return edges


def from_pairs(pairs: Any, weights: Any, n_nodes: int | None) -> EdgeList:
    """Read an (m, 2) array of node ids."""
    pairs = as_array(pairs, "the edges")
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
        weights = floats(weights)
        if weights.shape != (len(pairs),):
            raise InputError(f"there are {len(pairs)} edges, but the weights have shape {weights.shape}")
    pairs = pairs.astype(np.int32)
    nodes = range(int(pairs.max(initial=-1)) + 1 if n_nodes is None else n_nodes)
    return EdgeList(nodes, pairs[:, 0], pairs[:, 1], weights)
