"""Whether communities have more triangles inside than a block model would give them."""

import numpy as np

from gpucd.graph import Graph
from gpucd.runtime import parallel
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import kernel, random_bits, read_only

_WEDGES = 2**13
_JOB_ENTRIES = 2**17


def excess(graph: Graph, labels: np.ndarray, threads: int = 1) -> float:
    """How often two neighbours of a node in its community are joined, over how often their degrees there predict.

    It is about 1 or less where communities have no inner structure. Weights are ignored, and a fixed sample
    of pairs stands for all.
    """
    indptr, indices = graph.adjacency[:2]
    inside, fellows = np.empty(graph.n_nodes, np.int64), np.empty(len(indices), np.uint32)
    shared, pieces = (indptr, read_only(labels), inside, fellows), 1 + len(indices) // _JOB_ENTRIES
    bounds = np.arange(pieces + 1) * graph.n_nodes // pieces
    parallel.for_each(pieces, threads, lambda i: _list_fellows(*shared, indices.view(np.uint32), *bounds[i : i + 2]))
    closed, expected = _count(*shared, *np.zeros((2, labels.max() + 1), np.int64))
    return (closed + 1) / (expected + 1)


@kernel
def _list_fellows(
    indptr: Array, labels: Array, inside: Array, fellows: Array, indices: Array, first: int, end: int
) -> None:
    """A node's neighbours in its community go to the front of its row."""
    for node in range(first, end):
        own, start, count = labels[node], np.uint64(indptr[node]), np.uint64(0)
        for edge in range(start, np.uint64(indptr[node + 1])):
            fellows[start + count] = indices[edge]
            count += np.uint64(labels[indices[edge]] == own)
        inside[node] = count


@kernel
def _count(
    indptr: Array, labels: Array, inside: Array, fellows: Array, volume: Array, size: Array
) -> tuple[float, float]:
    total = 0
    for node in range(len(labels)):
        own = labels[node]
        volume[own], size[own], total = volume[own] + inside[node], size[own] + 1, total + inside[node]
    closed, expected, seen, drawn = 0.0, 0.0, 0, 0
    wedges = min(_WEDGES, 8 * total)
    for node in range(len(labels)):
        seen, own, degree = seen + inside[node], labels[node], inside[node]
        while drawn * total < seen * wedges:  # each node gets its share of the sample, by degree
            bits = np.int64(random_bits(np.uint64(0), np.uint64(0), np.uint64(drawn)) >> np.uint64(1))
            drawn += 1
            if degree < 2:
                continue
            first = (bits >> 32) % degree
            second = (first + 1 + (bits & 0xFFFFFFFF) % (degree - 1)) % degree
            a, b = fellows[indptr[node] + first], fellows[indptr[node] + second]
            low, high = indptr[a], indptr[a] + inside[a]
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if fellows[middle] < b else (low, middle)
            closed += low < indptr[a] + inside[a] and fellows[low] == b
            expected += min(1.0, inside[a] * inside[b] / (volume[own] - volume[own] / size[own]))
    return closed, expected
