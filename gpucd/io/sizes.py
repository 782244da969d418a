"""The nodes' sizes, for CPM."""

from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.io import given
from gpucd.io.archives import open_source
from gpucd.io.decoding import decode
from gpucd.io.matching import Nodes
from gpucd.io.parsed import numbers
from gpucd.io.partition_tables import from_text
from gpucd.io.tables.text import Table

_SMALLEST, _LARGEST = 1e-100, 1e100  # so that their squares are floats


def as_sizes(sizes: Any, graph: Graph) -> np.ndarray | None:
    """From numbers in the nodes' order, a mapping, an attribute, or a file of nodes and sizes."""
    if sizes is None:
        return None
    values = given.for_nodes(_read, sizes, graph)
    is_fine = (values >= 0) & (values < _LARGEST)
    if not is_fine.all():
        node = int(is_fine.argmin())
        problem = f"the size of node {graph.names[node]!r} is {values[node]:g}"
        raise InputError(f"{problem}; sizes must be finite and not negative")
    if 0 < values.max() < _SMALLEST:
        raise InputError(f"node_sizes are at most {values.max():g}, which is too small to square; scale them up")
    return values


def _read(sizes: Any, names: given.Names) -> np.ndarray:
    try:
        values = _from_file(sizes, names) if given.is_file(sizes) else given.in_order(sizes, names)
        values = np.array(values, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"node_sizes must give each node a number: {error}") from None
    if values.shape != (len(names),):
        raise InputError(f"node_sizes has shape {values.shape}, but there are {len(names):,} nodes")
    return values


def _from_file(path: Any, names: given.Names) -> np.ndarray:
    """Sizes are written as weights are."""
    source = open_source(path)
    decode(source, None)
    nodes = Nodes(source, names)
    nodes.what = "size"
    texts = from_text(source, nodes, None, "pairs")
    return numbers(source, texts, [None] * len(texts), semicolons=Table(source).delimiter == ";", what="size")
