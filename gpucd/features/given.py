"""Features in any form, as one matrix with a row for each node."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse

from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.graph.attributes import plain_values
from gpucd.graph.csr import node_attributes, typed_attributes
from gpucd.graph.origin import Origin
from gpucd.io import node_tables
from gpucd.io.given import is_file
from gpucd.io.tables import frames
from gpucd.runtime import checks, files
from gpucd.runtime.arrays import on_host

Matrix = Any  # a NumPy array, or a SciPy CSR array


def of_anndata(data: Any, given: Any) -> Any:
    """What a key of an AnnData stands for: ``X``, or one of ``obsm`` or of ``layers``. Anything else stays."""
    if not (isinstance(given, str) and checks.is_instance(data, "anndata", "AnnData")) or given in data.obs:
        return given
    matrices = dict.fromkeys(data.obsm, data.obsm) | dict.fromkeys(data.layers, data.layers)
    if given not in matrices and files.as_path(given).is_file():
        return given
    key = checks.one_of("key of the AnnData", given, [*matrices, *["X"] * (data.X is not None), *data.obs])
    found = matrices[key][key] if key in matrices else data.X
    return found.to_numpy() if hasattr(found, "iloc") else found


def as_matrix(given: Any, graph: Graph) -> Matrix:
    """Finite floats. A gap has its column's mean. Tables are matched by name, and matrices go by position."""
    is_names = isinstance(given, list | tuple) and len(given) > 0 and all(isinstance(one, str) for one in given)
    if isinstance(given, str) and (given in node_attributes(graph) or not files.as_path(given).exists()):
        given, is_names = [given], True
    if is_names:
        if not (columns := typed_attributes(graph)):
            raise InputError(f"there is no file {given[0]!r}, and the nodes have no attributes to take features from")
        return _of_columns({name: columns[checks.one_of("attribute", name, columns)] for name in given})
    if is_file(given) and str(given).lower().endswith((".npy", ".npz")):
        return _checked(_loaded(given), graph)
    is_table = frames.is_table(given) or hasattr(given, "iloc") or isinstance(given, Mapping) or is_file(given)
    if is_table:
        return _of_columns(node_tables.read(given, graph.nodes).typed(graph.nodes))
    return _checked(on_host(given), graph)


def _loaded(path: Any) -> Matrix:
    try:
        is_sparse = str(path).lower().endswith(".npz")
        return scipy.sparse.load_npz(path) if is_sparse else np.load(path, allow_pickle=False)
    except Exception as error:  # NumPy, SciPy and zipfile each have their own
        raise InputError(f"cannot read {path} as an array of NumPy or a sparse matrix of SciPy: {error}") from None


def _checked(given: Any, graph: Graph) -> Matrix:
    try:
        matrix: Matrix = scipy.sparse.csr_array(given) if scipy.sparse.issparse(given) else np.asarray(given)
    except ValueError as error:
        raise InputError(f"features must be a matrix of numbers: {error}") from None
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.dtype.kind not in "biuf" or matrix.ndim != 2 or matrix.shape[0] != graph.n_nodes or not matrix.shape[1]:
        wanted = f"numbers with a row for each of the {graph.n_nodes:,} nodes, or a table"
        raise InputError(f"features must be {wanted}, not {matrix.dtype} of shape {matrix.shape}")
    matrix = matrix.astype(float)
    is_dense = not scipy.sparse.issparse(matrix)
    is_bad = np.isinf(matrix) if is_dense else ~np.isfinite(matrix.data)
    if is_bad.any():
        node = is_bad.any(axis=1).argmax() if is_dense else np.searchsorted(matrix.indptr, is_bad.argmax(), "right") - 1
        raise InputError(f"the features of node {graph.nodes[node]!r} are not all finite")
    return _filled(matrix) if is_dense else matrix


def _filled(matrix: np.ndarray) -> np.ndarray:
    is_gap = np.isnan(matrix)
    if not is_gap.any():
        return matrix
    Origin().notice(f"{np.count_nonzero(is_gap):,} missing feature value(s) count as their column's mean")
    return np.where(is_gap, np.nansum(matrix, axis=0) / np.maximum((~is_gap).sum(axis=0), 1), matrix)


def are_counts(matrix: Matrix) -> bool:
    """As of words or tags: none is negative, and most are 0."""
    values = matrix if isinstance(matrix, np.ndarray) else matrix.data
    return bool(values.min(initial=0) >= 0 and 2 * np.count_nonzero(values) < matrix.shape[0] * matrix.shape[1])


def _of_columns(columns: Mapping[str, Any]) -> Matrix:
    """Each column counts alike: numbers are scaled to a variance of 1, and so are a category's indicators together."""
    import pandas

    numbers = {name: one for name, one in columns.items() if one.dtype.kind in "biuf" and one.dtype != "category"}
    blocks, nameless = [], []
    if numbers:
        values = np.column_stack([one.to_numpy(float, na_value=np.nan) for one in numbers.values()])
        if np.isinf(values).any():
            raise InputError(f"the feature {list(numbers)[np.isinf(values).any(axis=0).argmax()]!r} is not all finite")
        values = _filled(values)
        if len(numbers) == len(columns) and are_counts(values):
            return values
        blocks.append((values - values.mean(axis=0)) / np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1))
    for name in [name for name in columns if name not in numbers]:
        codes, categories = pandas.factorize(pandas.Series(plain_values(columns[name].astype(object)), dtype=object))
        rows = np.flatnonzero(codes >= 0)
        if 2 * len(categories) > len(rows) or not len(rows):
            nameless.append(name)
            continue
        spread = np.sqrt(1 - ((np.bincount(codes[rows]) / len(codes)) ** 2).sum()) or 1
        entries = np.full(len(rows), 1 / spread), (rows, codes[rows])
        blocks.append(scipy.sparse.csr_array(entries, (len(codes), len(categories))))
    if not blocks:
        raise InputError("the features have no column of numbers, or of categories that nodes share")
    if nameless:
        Origin().notice(f"these are not used as features, since few nodes share a value: {', '.join(nameless)}")
    return scipy.sparse.hstack(list(map(scipy.sparse.csr_array, blocks)), "csr")
