"""A graph's arrays on a GPU. Each is uploaded once, and lives as long as the graph."""

from typing import NamedTuple

import numpy as np

from gpucd.backends.cuda import sources
from gpucd.backends.cuda.gpu import Gpu, Struct
from gpucd.backends.cuda.memory import OutOfDeviceMemory
from gpucd.backends.fixed_point import fitness_factors, fixed_point, symmetric_weights
from gpucd.graph import Graph
from gpucd.runtime.arrays import Array

SEGMENT = 64  # the most edges that one thread walks, so that a hub spreads over many

_WINDOW = 1024  # segments that are sorted by length, so that a warp's threads end together and yet stay close


class Resident(NamedTuple):
    """The adjacency in fixed point."""

    indptr: Array
    indices: Array
    weights: Array | None
    loops: Array
    strength: Array
    shift: Array | None


def resident(graph: Graph, gpu: Gpu) -> Resident:
    """For `Graph.derived`."""
    fixed, (indptr, indices) = fixed_point(graph), graph.adjacency[:2]
    arrays = indptr, indices, fixed.weights, fixed.loops, fixed.strength, fixed.shift
    needed = sum(array.nbytes for array in arrays if array is not None)
    with gpu.memory.or_else(lambda: too_large("the graph of", graph, gpu, needed)):
        return Resident(gpu.kept(indptr), gpu.kept(indices), *map(gpu.upload, arrays[2:]))


def segments(graph: Graph, gpu: Gpu, is_halved: bool) -> Struct:
    """The kernels' `Segments`, for `Graph.derived`. Every node has one at least.

    Halved ones have only a node's lower neighbours, which come first in its row.
    """
    adjacency = graph.adjacency
    degree = np.diff(adjacency.indptr)
    if is_halved:
        degree = adjacency.row_sums((adjacency.indices < adjacency.rows).astype(np.int32))
    counts = np.maximum(1, -(-degree // SEGMENT))
    nodes = np.repeat(np.arange(graph.n_nodes, dtype=np.int32), counts)
    skipped = SEGMENT * (np.arange(len(nodes)) - np.repeat(counts.cumsum() - counts, counts))
    lengths = np.minimum(degree[nodes] - skipped, SEGMENT).astype(np.uint8)
    whole, first, later = map(sources.names("Part").index, ("WHOLE", "FIRST", "LATER"))
    parts = np.select([skipped > 0, counts[nodes] > 1], [later, first], whole).astype(np.uint8)

    windows = np.split(lengths, range(_WINDOW, len(lengths), _WINDOW))
    order = np.concatenate([number * _WINDOW + one.argsort(kind="stable") for number, one in enumerate(windows)])
    columns = {"nodes": nodes, "starts": adjacency.indptr[nodes] + skipped, "lengths": lengths, "parts": parts}
    hubs, arrays = np.flatnonzero(counts > 1).astype(np.int32), graph.derived(resident, gpu)
    return gpu.struct(
        "Segments",
        **{name: gpu.upload(column[order]) for name, column in columns.items()},
        hubs=gpu.upload(hubs),
        indices=arrays.indices,
        weights=arrays.weights,
        loops=arrays.loops,
        strength=arrays.strength,
        shift=arrays.shift,
        count=len(nodes),
        hub_count=len(hubs),
        is_halved=is_halved,
    )


def too_large(what: str, graph: Graph, gpu: Gpu, needed: int) -> OutOfDeviceMemory:
    """The error for a graph that does not fit. It says how large a graph would, if the free memory is known."""
    edges = graph.n_edges * min(0.9, gpu.memory.free() / needed)
    fitting = f", which is enough for a graph of this kind with about {float(f'{edges:.2g}'):,.0f} edges"
    return gpu.memory.lacking(f"{what} {graph.n_edges:,} edges", needed, fitting)


def node_factors(graph: Graph, gpu: Gpu, alpha: float) -> Array:
    """What community fitness needs besides."""
    return gpu.upload(fitness_factors(graph, alpha))


def merge_weights(graph: Graph, gpu: Gpu) -> tuple[Array, Array, float]:
    """Weights and strengths in one unit, and 2m in that unit."""
    weights, strength = graph.derived(symmetric_weights)
    return gpu.upload(weights), gpu.upload(strength), float(strength.sum())
