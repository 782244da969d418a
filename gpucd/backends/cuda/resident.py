"""A graph's arrays on a GPU. Each is uploaded once, and lives as long as the graph."""

from typing import NamedTuple

import numpy as np

from gpucd.backends.cuda.gpu import Gpu
from gpucd.backends.cuda.memory import OutOfDeviceMemory
from gpucd.backends.fixed_point import fitness_factors, fixed_point, node_units, symmetric_weights
from gpucd.graph import Graph
from gpucd.runtime.arrays import Array

SEGMENT = 64  # the most edges that one thread walks, so that a hub spreads over many


class Resident(NamedTuple):
    """The adjacency in fixed point, and cut into segments."""

    indptr: Array
    indices: Array
    weights: Array | None
    loops: Array
    strength: Array
    shift: Array | None
    segment_nodes: Array  # (segments,) int32
    segment_ends: Array  # (segments + 1,) int64 offsets into the indices

    @property
    def segmented(self) -> dict[str, Array]:
        """The arguments of a kernel that walks segments."""
        arrays = {name: getattr(self, name) for name in ("segment_nodes", "segment_ends", "indices")}
        return arrays | {"segments": len(self.segment_nodes)}


def resident(graph: Graph, gpu: Gpu) -> Resident:
    """For `Graph.derived`."""
    fixed, (indptr, indices) = fixed_point(graph), graph.adjacency[:2]
    counts = -(-np.diff(indptr) // SEGMENT)
    nodes = np.repeat(np.arange(graph.n_nodes, dtype=np.int32), counts)
    starts = indptr[nodes] + SEGMENT * (np.arange(len(nodes)) - (counts.cumsum() - counts)[nodes])
    ends = np.append(starts, indptr[-1])
    arrays = indptr, indices, fixed.weights, fixed.loops, fixed.strength, fixed.shift, nodes, ends
    needed = sum(array.nbytes for array in arrays if array is not None)
    with gpu.memory.or_else(lambda: too_large("the graph of", graph, gpu, needed)):
        return Resident(gpu.kept(indptr), gpu.kept(indices), *map(gpu.upload, arrays[2:]))


def too_large(what: str, graph: Graph, gpu: Gpu, needed: int) -> OutOfDeviceMemory:
    """The error for a graph that does not fit. It says how large a graph would, if the free memory is known."""
    edges = graph.n_edges * min(0.9, gpu.memory.free() / needed)
    fitting = f", which is enough for a graph of this kind with about {float(f'{edges:.2g}'):,.0f} edges"
    return gpu.memory.lacking(f"{what} {graph.n_edges:,} edges", needed, fitting)


def node_factors(graph: Graph, gpu: Gpu, alpha: float) -> dict[str, Array]:
    """What community score and fitness need besides."""
    return {"units": gpu.upload(node_units(graph)), "factors": gpu.upload(fitness_factors(graph, alpha))}


def merge_weights(graph: Graph, gpu: Gpu) -> tuple[Array, Array, float]:
    """Weights and strengths in one unit, and 2m in that unit."""
    weights, strength = graph.derived(symmetric_weights)
    return gpu.upload(weights), gpu.upload(strength), float(strength.sum())
