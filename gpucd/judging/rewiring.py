"""A random graph with the same degrees."""

import numpy as np

from gpucd.backends.levels import Level
from gpucd.runtime import randomness
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import contiguous, inlined, kernel, random_bits

_SWAPS_PER_EDGE, _TRIES_PER_EDGE = 2, 20  # a swap changes two edges


def rewired(level: Level, key: int) -> Level:
    """Pairs of edges swap ends, where that makes no loop or double edge. The weights are shuffled among the edges.

    The level's rows must be sorted. Self-loops stay as they are.
    """
    indices, twins, indptr = (
        level.indices.astype(np.uint32),
        np.empty(level.entries, np.int64),
        contiguous(level.indptr),
    )
    _swap(indptr, indptr.copy(), indices, twins, np.uint64(key))
    if level.weights is None:
        return level._replace(indices=indices.view(np.int32))
    once, weights = np.flatnonzero(np.arange(level.entries) < twins), np.empty_like(level.weights)
    given = level.weights[np.repeat(np.arange(level.n), np.diff(indptr)) < level.indices]
    weights[once] = weights[twins[once]] = given[np.argsort(randomness.bits(key, 1, len(once), 1)[0], kind="stable")]
    change = np.diff(np.append(0, (weights - level.weights).cumsum())[indptr])
    return level._replace(indices=indices.view(np.int32), weights=weights, masses=level.masses + change)


@inlined
def _may_join(indptr: Array, indices: Array, a: np.uint32, b: np.uint32) -> bool:
    if indptr[a + 1] - indptr[a] > indptr[b + 1] - indptr[b]:
        a, b = b, a
    found = a == b
    for entry in range(np.uint64(indptr[a]), np.uint64(indptr[a + 1])):
        found |= indices[entry] == b
    return not found


@kernel
def _swap(indptr: Array, ends: Array, indices: Array, twins: Array, key: np.uint64) -> None:
    """An entry's twin is the same edge in the other row. Each entry in turn tries a random partner."""
    entries, swaps = len(indices), 0
    for entry in range(entries):
        twins[entry] = ends[indices[entry]]
        ends[indices[entry]] += 1
    for attempt in range(_TRIES_PER_EDGE * entries // 2):
        first = attempt % entries
        second = np.int64(random_bits(key, np.uint64(0), np.uint64(attempt)) % np.uint64(entries))
        a, b, c, d = indices[twins[first]], indices[first], indices[twins[second]], indices[second]
        if _may_join(indptr, indices, a, d) and _may_join(indptr, indices, c, b):
            back, other_back = twins[first], twins[second]
            indices[first], indices[other_back], indices[second], indices[back] = d, a, b, c
            twins[first], twins[other_back], twins[second], twins[back] = other_back, first, back, second
            swaps += 1
            if 2 * swaps >= _SWAPS_PER_EDGE * entries:
                break
