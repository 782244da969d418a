"""Finding a level's connected blocks, and contracting them."""

import numpy as np

from gpucd.backends.cpu.intrinsics import loop, peek, post, prefetch, replace
from gpucd.backends.cpu.levels.choice import ONE, LevelArrays, Rows, prefetch_neighbours, prefetch_row, span, weight_of
from gpucd.backends.cpu.levels.threads import keep_helpers, spread
from gpucd.backends.cpu.levels.work import Work, cut
from gpucd.runtime import randomness
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import inlined, kernel


@loop
def _gather(chunk: int, thread: int, level: LevelArrays, blocks: Array, contracted: LevelArrays, work: Work) -> None:
    """Add up each block's edges. A chunk writes its rows end to end, from the start of its room.

    `link` holds twice a weight, and 1 more as a mark that the block is listed, since weights may cancel.
    """
    ends, members, link = work.table, work.queue, work.links[thread]
    rows, coarse, sums = level.rows, contracted.rows, contracted.weights
    indices, last = coarse.indices, len(blocks) - 1
    used = np.uint64(work.marks[chunk, 0])
    for block in range(work.bounds[chunk], work.bounds[chunk + 1]):
        start, link[block] = used, 1  # so that the block does not list itself
        for place in range(np.int64(ends[block]), np.int64(ends[block + 1])):
            prefetch(rows.indptr, members[np.uint64(min(place + 12, last))])
            prefetch(rows.starts, members[np.uint64(min(place + 12, last))])
            prefetch_row(level, members[np.uint64(min(place + 5, last))])
            prefetch_neighbours(rows, blocks, members[np.uint64(min(place + 2, last))])
            for edge in range(*span(rows, members[np.uint64(place)])):
                other = indices[used] = blocks[rows.indices[edge]]
                used += np.uint64(link[other] == 0)
                link[other] = (link[other] | 1) + 2 * weight_of(level, edge)
        for edge in range(start, used):
            sums[edge], link[indices[edge]] = link[indices[edge]] >> 1, 0
        coarse.starts[block], coarse.indptr[block + 1], link[block] = start, used - start, 0


@kernel
def contract(level: LevelArrays, blocks: Array, contracted: LevelArrays, work: Work, board: Array, chunks: int) -> int:
    """Fill `contracted`, whose offsets and masses are zeroed. Returns the number of entries."""
    rows, coarse = level.rows, contracted.rows
    ends, offsets, number, room = work.table, coarse.indptr, len(coarse.starts), 0
    keep_helpers(board, True)
    for block in range(number + 2):
        ends[block] = 0
    for node in range(len(blocks)):
        after = np.uint64(blocks[node]) + ONE
        ends[after + ONE] += 1
        offsets[after] += rows.indptr[node + 1] - rows.indptr[node]
        coarse.masses[blocks[node]] += rows.masses[node]
    for block in range(number):
        coarse.starts[block], room = room, room + min(offsets[block + 1], number) + 1
        ends[block + 2] += ends[block + 1]
        offsets[block + 1] += offsets[block]
    for node in range(len(blocks)):
        after = np.uint64(blocks[node]) + ONE
        work.queue[ends[after]] = node
        ends[after] += 1
    cut(offsets, chunks, 1, work.bounds)
    for chunk in range(chunks):
        work.marks[chunk, 0] = coarse.starts[min(work.bounds[chunk], number - 1)]
    spread(board, chunks, _gather((level, blocks, contracted, work)))
    keep_helpers(board, False)
    for block in range(number):
        offsets[block + 1] += offsets[block]
    return offsets[number]


@kernel
def sort_rows(rows: Rows, weights: Array, ends: Array, indices: Array, sums: Array) -> None:
    """Write the rows in order and without gaps, by transposing them. `ends` starts as a copy of the offsets."""
    for node in range(len(rows.indptr) - 1):
        for edge in range(*span(rows, node)):
            other = rows.indices[edge]
            indices[np.uint64(ends[other])], sums[np.uint64(ends[other])] = node, weights[edge]
            ends[other] += 1


@inlined
def _root(parent: Array, node: np.uint32) -> np.uint32:
    """Parents are always lower, so a root is its tree's first node, and halving a path is safe in any race."""
    while True:
        above = peek(parent, node)
        further = peek(parent, above)
        if further == above:
            return above
        post(parent, node, further)
        node = further


@inlined
def _slot(groups: Array, node: int) -> np.uint64:
    group, slots = np.uint64(groups[node]), np.uint64(2 * len(groups))
    return group if group < slots else (group * randomness.GOLDEN >> np.uint64(32)) * slots >> np.uint64(32)


@loop
def _hook(chunk: int, thread: int, rows: Rows, groups: Array, parent: Array, work: Work) -> None:
    """Hang each node on its first neighbour in its group, if that is a lower one, and give each group a delegate."""
    for node in range(np.uint64(work.bounds[chunk]), np.uint64(work.bounds[chunk + 1])):
        prefetch(rows.indices, rows.starts[min(node + np.uint64(8), np.uint64(len(parent) - 1))])
        own, above = groups[node], np.uint32(node)
        for edge in range(*span(rows, node)):
            if groups[rows.indices[edge]] == own:
                above = min(above, rows.indices[edge])
                break
        parent[node] = above
        if above >= work.bounds[chunk]:
            parent[node] = parent[above]
        if above == node:
            work.table[_slot(groups, node)] = node


@loop
def _join(chunk: int, thread: int, rows: Rows, groups: Array, parent: Array, work: Work) -> None:
    """Union-find, as in Afforest: a node in its delegate's tree is skipped, as others will look for it."""
    near = work.near[thread]
    for node in range(np.uint64(work.bounds[chunk]), np.uint64(work.bounds[chunk + 1])):
        own, a, b = groups[node], np.uint32(node), work.table[_slot(groups, node)]
        if peek(parent, peek(parent, peek(parent, a))) == peek(parent, peek(parent, b)):
            continue
        a, count = _root(parent, a), np.uint64(0)
        if a == _root(parent, b):
            continue
        for edge in range(*span(rows, node)):
            other = near[count] = rows.indices[edge]
            count += np.uint64((groups[other] == own) & (peek(parent, other) != a))
        for i in range(count):
            b = near[i]
            while a != b:
                a, b = _root(parent, a), _root(parent, b)
                if a != b and replace(parent, max(a, b), max(a, b), min(a, b)):
                    a = b = min(a, b)


@kernel
def components(rows: Rows, groups: Array, parent: Array, work: Work, board: Array, chunks: int) -> int:
    """Label the connected parts of the groups in `parent`, and count them."""
    cut(rows.indptr, chunks, 1, work.bounds)
    spread(board, chunks, _hook((rows, groups, parent, work)))
    spread(board, chunks, _join((rows, groups, parent, work)))
    count = 0
    for node in range(len(parent)):
        is_root = parent[node] == node
        parent[node] = count if is_root else parent[parent[node]]
        count += is_root
    return count
