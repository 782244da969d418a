"""Checkpoints of format version 1 hold a large graph's labels in a working order, which this makes again.

The order came from two passes of Louvain as the first release made them, down to the order of its sums and the way
it broke ties. So they are kept here, apart from the search. A stored checkpoint in the tests guards them.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gpucd.backends.cpu.levels.one_by_one import shuffle
from gpucd.backends.levels import scale_free
from gpucd.graph import Graph
from gpucd.runtime import randomness
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import kernel

_REORDERED_NODES = 20_000


def in_graph_order(graph: Graph, matrices: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The label matrices as int32, with a column for each node in the graph's order."""
    place, adjacency = np.arange(graph.n_nodes), graph.adjacency
    if graph.n_nodes > _REORDERED_NODES:
        if graph.weighted:
            weights, loops = (values.astype(float) for values in scale_free(graph))
            adjacency = adjacency._replace(weights=weights, loops=loops)
        else:
            weights = np.ones(len(adjacency.indices))
        level = adjacency.rows.astype(np.int64), adjacency.indices.astype(np.int64), weights, adjacency.strength * 1.0
        keys = (key for block in range(2**32) for key in randomness.bits(block, 1, 32)[0])
        small = _louvain(*level, place, 30.0, keys)
        place = np.argsort(np.lexsort((small, _louvain(*level, small, 1.0, keys))))
    return {name: labels.astype(np.int32).take(place, axis=1) for name, labels in matrices.items()}


def _louvain(
    rows: Array, indices: Array, weights: Array, volume: Array, start: Array, resolution: float, keys: Iterator[Any]
) -> np.ndarray:
    found, goal = np.arange(len(start)), (resolution / (volume.sum() or 1.0), 1e-12 * (1 + resolution))
    while True:
        n, labels = len(volume), start.copy()
        scratch = np.zeros((3, n + 1)), np.empty(n, np.uint32), np.ones(n, bool)
        _move(rows.searchsorted(np.arange(n + 1)), indices, weights, volume, *goal, labels, next(keys), *scratch)
        labels = _by_appearance(labels)[0]
        if labels.max() + 1 == n:
            return labels[found]
        order = np.argsort(labels[rows], kind="stable")
        order = order[labels[rows[order]] != labels[indices[order]]]
        places, pairs = _by_appearance(labels[rows[order]] << 32 | labels[indices[order]])
        rows, indices, weights = pairs >> 32, pairs & 2**32 - 1, np.bincount(places, weights[order])
        found, volume, start = labels[found], np.bincount(labels, volume), np.arange(labels.max() + 1)


def _by_appearance(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distinct, first, places = np.unique(values, return_index=True, return_inverse=True)
    return first.argsort().argsort()[places], distinct[first.argsort()]


@kernel
def _move(
    indptr: Array, indices: Array, weights: Array, volume: Array, penalty: float, tolerance: float, labels: Array,
    key: np.uint64, sums: Array, queue: Array, queued: Array,
) -> None:  # fmt: skip
    n, free, head = len(labels), 0, 0
    held, sizes, link, waiting = sums[0], sums[1], sums[2], n
    for node in range(n):
        held[labels[node]] += volume[node]
        sizes[labels[node]] += 1
    shuffle(queue, n, key)
    for _ in range(200 * (n + 1)):
        if not waiting:
            break
        node = queue[head]
        head, waiting, queued[node] = (head + 1) % n, waiting - 1, False
        near, home, price = indices[indptr[node] : indptr[node + 1]], labels[node], penalty * volume[node]
        for i in range(len(near)):
            link[labels[near[i]]] += weights[indptr[node] + i]
        rest = held[home] - volume[node] if sizes[home] > 1 else 0.0
        best, highest = home, 2 * (link[home] - price * rest) + tolerance * volume[node]
        for other in near:
            label = labels[other]
            if link[label] and label != home and 2 * (link[label] - price * held[label]) > highest:
                best, highest = label, 2 * (link[label] - price * held[label])
            link[label] = 0
        if highest < 0:
            while sizes[free] > 0:
                free = (free + n) % (n + 1)
            best = free
        if best != home:
            labels[node], held[home], held[best] = best, rest, held[best] + volume[node]
            sizes[home], sizes[best] = sizes[home] - 1, sizes[best] + 1
            for other in near:
                if labels[other] != best and not queued[other]:
                    queue[(head + waiting) % n], queued[other], waiting = other, True, waiting + 1
