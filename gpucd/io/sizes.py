"""The nodes' sizes, for CPM."""

from collections.abc import Sized
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.io import given
from gpucd.io.archives import open_source
from gpucd.io.decoding import decode
from gpucd.io.matching import Nodes
from gpucd.io.partition_tables import from_text

_LARGEST = 1e100


def as_sizes(sizes: Any, graph: Graph) -> np.ndarray | None:
    """From numbers in the nodes' order, a mapping, or a file of nodes and sizes. A node's copies may share one."""
    if sizes is None:
        return None
    names: Any = graph.names
    if graph.kind.coupling and (given.is_file(sizes) or (isinstance(sizes, Sized) and len(sizes) < len(names))):
        names = [node for node, _ in names[: graph.kind.by_layer(len(names))[1]]]
    try:
        if given.is_file(sizes):
            decode(source := open_source(sizes), None)
            sizes = np.array(from_text(source, Nodes(source, names), None, "pairs"))
        values = np.array(given.in_order(sizes, names), np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"node_sizes must give each node a number: {error}") from None
    if values.shape != (len(names),):
        raise InputError(f"node_sizes has shape {values.shape}, but there are {len(names):,} nodes")
    if not (is_fine := (values >= 0) & (values < _LARGEST)).all():
        node = int(is_fine.argmin())
        raise InputError(f"the size of node {names[node]!r} is {values[node]:g}; sizes must be finite and not negative")
    return np.tile(values, graph.n_nodes // len(names))
