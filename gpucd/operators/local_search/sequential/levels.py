"""Graphs whose nodes stand for blocks of original nodes, and the ways to form such blocks."""

from typing import NamedTuple

import numpy as np

from gpucd.backends.levels import scale_free
from gpucd.graph import Graph
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import kernel

VOLUME, SIZE, INTERNAL = range(3)  # the rows of a matrix of sums


class HostLevel(NamedTuple):
    """CSR without the diagonal. Ids and labels are unsigned, which spares Numba a test at each index."""

    indptr: np.ndarray  # (n + 1,) uint32
    indices: np.ndarray  # uint32
    weights: np.ndarray  # float64
    sums: np.ndarray  # (3, n) float64: each block's volume, size and internal weight

    @property
    def n(self) -> int:
        """The number of nodes."""
        return len(self.indptr) - 1


def base_level(graph: Graph) -> HostLevel:
    """The graph itself, with weights that do not depend on their unit."""
    adjacency = graph.adjacency
    if graph.weighted:
        weights, loops = (values.astype(float) for values in scale_free(graph))
        adjacency = adjacency._replace(weights=weights, loops=loops)
    else:
        weights = np.ones(len(adjacency.indices))
    sums = np.array([adjacency.strength, np.ones(graph.n_nodes), 2 * adjacency.loops])
    return HostLevel(adjacency.indptr.astype(np.uint32), adjacency.indices.astype(np.uint32), weights, sums)


def from_backend(indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray, volume: np.ndarray) -> HostLevel:
    """A backend's level, for modularity alone. Its rows are sorted, since each backend leaves its own order."""
    sums = np.array([volume, np.ones(len(volume)), np.zeros(len(volume))])
    level = HostLevel(indptr.astype(np.uint32), np.empty(len(indices), np.uint32), np.empty(len(indices)), sums)
    _transpose(level.indptr, indices, weights, level.indptr.copy(), level.indices, level.weights)
    return level


@kernel
def _transpose(indptr: Array, indices: Array, weights: Array, ends: Array, rows: Array, values: Array) -> None:
    for node in range(len(indptr) - 1):
        for edge in range(indptr[node], indptr[node + 1]):
            other = np.uint32(indices[edge])
            rows[ends[other]], values[ends[other]] = node, weights[edge]
            ends[other] += 1


def singletons(level: HostLevel) -> np.ndarray:
    """Every node alone."""
    return np.arange(level.n, dtype=np.uint32)


def overlay(level: HostLevel, *partitions: np.ndarray) -> np.ndarray:
    """The connected blocks that all the partitions keep together, numbered by first appearance."""
    signature = partitions[0].astype(np.uint64)
    for labels in partitions[1:]:
        signature *= np.uint64(0x9E3779B97F4A7C15)
        signature += labels.astype(np.uint32, copy=False)
    blocks = np.empty(level.n, np.uint32)
    _components(level.indptr, level.indices, signature, np.empty(level.n, np.uint32), blocks)
    return blocks


@kernel
def _components(indptr: Array, indices: Array, signature: Array, stack: Array, blocks: Array) -> None:
    n = len(blocks)
    for node in range(n):
        blocks[node] = n
    count = 0
    for start in range(n):
        if blocks[start] < n:
            continue
        blocks[start], stack[0], top, own = count, start, 1, signature[start]
        while top:
            top -= 1
            node = stack[top]
            for edge in range(indptr[node], indptr[node + 1]):
                other = indices[edge]
                if (blocks[other] == n) & (signature[other] == own):
                    blocks[other], stack[top] = count, other
                    top += 1
        count += 1


def project(blocks: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """The label of each block, for a partition that splits no block."""
    coarse = np.empty(count, np.uint32)
    coarse[blocks] = labels
    return coarse


def contract(level: HostLevel, blocks: np.ndarray) -> HostLevel:
    """One node for each block. Every partition of it scores as the same partition of `level` does."""
    count = int(blocks.max()) + 1
    room = min(len(level.indices), count * count) + 1
    coarse = HostLevel(np.zeros(count + 1, np.uint32), np.empty(room, np.uint32), np.empty(room), np.zeros((3, count)))
    _contract(*level, blocks, np.empty(level.n, np.uint32), np.zeros(count), *coarse)
    used = coarse.indptr[-1]
    return coarse._replace(indices=coarse.indices[:used], weights=coarse.weights[:used])


@kernel
def _contract(
    indptr: Array, indices: Array, weights: Array, sums: Array, blocks: Array, members: Array, link: Array,
    new_indptr: Array, new_indices: Array, new_weights: Array, new_sums: Array,
) -> None:  # fmt: skip
    count = len(link)
    for node in range(len(blocks)):
        new_indptr[blocks[node] + 1] += 1
        for row in range(3):
            new_sums[row, blocks[node]] += sums[row, node]
    for block in range(count):
        new_indptr[block + 1] += new_indptr[block]
    for node in range(len(blocks)):  # leaves new_indptr[block] at the end of the block's members
        members[new_indptr[blocks[node]]] = node
        new_indptr[blocks[node]] += 1
    used, first = np.uint64(0), np.int64(0)
    for block in range(count):
        last, start = np.int64(new_indptr[block]), used
        link[block] = 1e-300  # not 0, so that the block does not list itself
        for member in range(first, last):
            node = members[member]
            for edge in range(indptr[node], indptr[node + 1]):
                other = blocks[indices[edge]]
                new_indices[used] = other
                used += np.uint64(link[other] == 0)
                link[other] += weights[edge]
        for edge in range(start, used):
            new_weights[edge], link[new_indices[edge]] = link[new_indices[edge]], 0.0
        new_sums[INTERNAL, block] += link[block] - 1e-300
        new_indptr[block], link[block], first = start, 0.0, last
    new_indptr[count] = used
