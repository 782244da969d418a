"""Partitions as programs hand them over: labels, results, mappings, sets of nodes or file names."""

import os
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

import numpy as np

from gpucd.backends.numpy.labels import relabel
from gpucd.errors import InputError
from gpucd.graph import Graph, label_matrix
from gpucd.io.partitions import read_partition
from gpucd.runtime.arrays import is_on_device


def as_partitions(given: Any, graph: Graph) -> np.ndarray:
    """One partition, or a list of them, as a (partitions, n_nodes) int32 matrix."""
    given = getattr(given, "membership", given)  # a Result's, or igraph's
    if isinstance(given, str | os.PathLike):
        return read_partition(given, graph)[None]
    if isinstance(given, Mapping):
        return _by_name(given.items(), graph)
    if isinstance(given, list | tuple) and given:
        if isinstance(given[0], Set):
            return _by_name(((node, label) for label, group in enumerate(given) for node in group), graph)
        if isinstance(given[0], str) and len(given) == graph.n_nodes and not os.path.isfile(given[0]):
            return _by_name(zip(graph.nodes, given, strict=True), graph)
        if not isinstance(given[0], int | float | np.generic):
            return np.concatenate([as_partitions(one, graph) for one in given])
    given = getattr(given, "labels", given)  # a Front's
    return relabel(label_matrix.host_matrix(given.get() if is_on_device(given) else given, graph.n_nodes))


def _by_name(pairs: Iterable[tuple[Hashable, Hashable]], graph: Graph) -> np.ndarray:
    position = {node: i for i, node in enumerate(graph.nodes)}
    labels, codes = np.full((1, graph.n_nodes), -1, np.int32), dict[Hashable, int]()
    for node, label in pairs:
        if node not in position:
            raise InputError(f"the partition has the node {node!r}, which the graph does not")
        if labels[0, position[node]] >= 0:
            raise InputError(f"the node {node!r} is in two groups; they must not overlap")
        labels[0, position[node]] = codes.setdefault(label, len(codes))
    if labels.min() < 0:
        raise InputError(f"the partition leaves out the node {graph.nodes[labels.argmin()]!r}")
    return relabel(labels)
