"""Finding the graph among the arrays of a MATLAB or NumPy file."""

from typing import Any

import numpy as np

from gpucd.graph import matrices
from gpucd.graph.edges import EdgeList
from gpucd.graph.origin import Options
from gpucd.io.cells import numbered_ids
from gpucd.io.parsed import Parsed
from gpucd.io.source import Source
from gpucd.io.tables import titles

_USUAL_NAMES = ("a", "adj", "adjacency", "network", "w", "edges", "edge_index", "edgelist")


def read(source: Source, kind: str, arrays: dict[str, Any], options: Options) -> Parsed:
    """A square matrix, or else an array of edges. Vectors with a value for each node become node attributes."""
    flat = {name: array for name, array in arrays.items() if array.ndim == 2 and array.dtype.kind in "biuf"}
    square = [name for name, array in flat.items() if array.shape[0] == array.shape[1] > 1]
    if two_sided := options.kind.bipartite is True:
        square = [name for name, array in flat.items() if min(array.shape) > 1 and not matrices.holds_edges(array)]
    lists = [name for name, array in flat.items() if min(array.shape) > 1 and matrices.holds_edges(array)]
    names = (
        square + lists
        if options.variable
        else square
        or lists
        or [name for name in arrays if len(arrays) == 1 and (np.prod(arrays[name].shape) > 1 or "." not in name)]
    )
    usual = [name for name in names if name.rpartition(".")[2].lower() in _USUAL_NAMES]
    chosen = source.one_of("square matrix or array of edges", names, options.variable, usual)
    edges = matrices.from_array(arrays[chosen], options.weight is not None, source, None, two_sided)
    if edges.is_matrix:
        edges.nodes = range(1, len(edges.nodes) + 1) if kind == "mat" else edges.nodes
    elif len(edges.sources):
        edges = EdgeList(*numbered_ids(edges.sources, edges.targets), edges.weights)
    vectors = {name: a.ravel() for name, a in arrays.items() if isinstance(a, np.ndarray) and a.size in a.shape}
    if not edges.is_matrix and edges.weights is None and options.weight:
        beside = [name for name, a in vectors.items() if len(a) == len(edges.sources) > 1 and a.dtype.kind in "iuf"]
        key = titles.weight_attribute(beside, vectors.__getitem__, options, source)
        edges.weights = None if key is None else vectors[key].astype(float)
    edges.attributes = {name: list(map(str, a.tolist())) for name, a in vectors.items() if len(a) == len(edges.nodes)}
    return Parsed(kind, edges, {"variable": chosen} | ({} if edges.is_matrix else {"weight": None}))
