"""Contracting a level, and finding its connected blocks. Threads take stretches of the work."""

import numpy as np

from gpucd.backends.cpu.atomics import fetch_add, peek, post, replace
from gpucd.backends.cpu.vectors import prefetch
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import inner, lean_kernel

_ONE = np.uint64(1)


@lean_kernel
def group(indptr: Array, volume: Array, blocks: Array, ends: Array, members: Array, room: Array, totals: Array) -> None:
    """Sort the nodes by block. The zeroed `ends` and `room` become offsets of members and of their entries."""
    for node in range(len(blocks)):
        after = np.uint64(blocks[node]) + _ONE
        ends[after + _ONE] += 1
        room[after] += indptr[node + 1] - indptr[node]
        totals[blocks[node]] += volume[node]
    for block in range(len(totals)):
        ends[block + 2] += ends[block + 1]
        room[block + 1] = room[block] + min(room[block + 1], len(totals)) + 1
    for node in range(len(blocks)):
        after = np.uint64(blocks[node]) + _ONE
        members[ends[after]] = node
        ends[after] += 1


@lean_kernel
def gather(
    indptr: Array, indices: Array, weights: Array, blocks: Array, ends: Array, members: Array, room: Array,
    bounds: Array, taken: Array, degrees: Array, new_indices: Array, new_weights: Array, link: Array,
) -> None:  # fmt: skip
    """Add up each block's edges. A stretch of blocks writes its rows end to end, from the start of its room."""
    while True:
        stretch = fetch_add(taken, 0, 1)
        if stretch >= len(bounds) - 1:
            return
        used = np.uint64(room[bounds[stretch]])
        for block in range(bounds[stretch], bounds[stretch + 1]):
            start, link[block] = used, 1  # not 0, so that the block does not list itself
            for place in range(np.int64(ends[block]), np.int64(ends[block + 1])):
                far, soon = (members[min(place + 12, len(blocks) - 1)], members[min(place + 5, len(blocks) - 1)])
                prefetch(indptr, far)
                prefetch(indices, indptr[soon])
                prefetch(indices, indptr[soon] + 16)
                if weights is not None:
                    for line in range(3):
                        prefetch(weights, indptr[soon] + 8 * line)
                node = np.uint64(members[np.uint64(place)])
                for edge in range(np.uint64(indptr[node]), np.uint64(indptr[node + _ONE])):
                    other = new_indices[used] = blocks[indices[edge]]
                    used += np.uint64(link[other] == 0)
                    link[other] += 1 if weights is None else weights[edge]
            for edge in range(start, used):
                new_weights[edge], link[new_indices[edge]] = link[new_indices[edge]], 0
            degrees[block], link[block] = used - start, 0


@lean_kernel
def compact(
    room: Array, bounds: Array, taken: Array, indptr: Array, loose_indices: Array, loose_weights: Array,
    indices: Array, weights: Array,
) -> None:  # fmt: skip
    """Close the gaps between the stretches."""
    while True:
        stretch = fetch_add(taken, 0, 1)
        if stretch >= len(bounds) - 1:
            return
        source, start = np.uint64(room[bounds[stretch]]), np.uint64(indptr[bounds[stretch]])
        count = np.uint64(indptr[bounds[stretch + 1]]) - start
        for i in range(count):
            indices[start + i] = loose_indices[source + i]
        for i in range(count):
            weights[start + i] = loose_weights[source + i]


@inner
def _root(parent: Array, node: np.uint32) -> np.uint32:
    """Parents are always lower, so a root is its tree's first node, and halving a path is safe in any race."""
    while True:
        above = peek(parent, node)
        if above == node:
            return node
        further = peek(parent, above)
        if further != above:
            post(parent, node, further)
        node = further


@lean_kernel
def join(indptr: Array, indices: Array, groups: Array, bounds: Array, taken: Array, parent: Array, near: Array) -> None:
    """Union-find over the edges inside groups."""
    while True:
        stretch = fetch_add(taken, 0, 1)
        if stretch >= len(bounds) - 1:
            return
        for node in range(np.uint64(bounds[stretch]), np.uint64(bounds[stretch + 1])):
            own, count = groups[node], np.uint64(0)
            for edge in range(np.uint64(indptr[node]), np.uint64(indptr[node + _ONE])):
                other = near[count] = indices[edge]
                count += np.uint64((other < node) & (groups[min(other, node)] == own))
            a = np.uint32(node)
            for i in range(count):
                b = peek(parent, near[i])
                while a != b:
                    a, b = _root(parent, a), _root(parent, b)
                    if a != b and replace(parent, max(a, b), max(a, b), min(a, b)):
                        a = b = min(a, b)


@lean_kernel
def number_trees(parent: Array) -> int:
    """Replace each parent by the number of its tree, and count the trees."""
    count = 0
    for node in range(len(parent)):
        is_root = parent[node] == node
        parent[node] = count if is_root else parent[parent[node]]
        count += is_root
    return count
