"""The pass over the edges that sums one tile's communities. See `tile_kernels` for the tile and the table.

Related individuals mostly give a node the same label. Those lanes are added as one vector. The odd ones
of a whole block of nodes are listed and then added in one loop, whose end is the only branch on the labels.
"""

import numpy as np

from gpucd.backends.cpu.intrinsics import (
    LANES,
    cast,
    count_bits,
    lane_bits,
    load,
    look_up,
    on_stack,
    prefetch,
    prefetch_vector,
    store,
    store_set_bits,
    where,
)
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import helper, kernel, wide_kernel

LOOKAHEAD = 64  # edges between a prefetch and its use; the indices are padded by as many
CACHED_BYTES = 2**19  # a tile this small needs no prefetching

_BLOCK = 32  # nodes
_CELLS = _BLOCK * LANES + 8
_MOST_ODD = 10  # lanes of a node, on average; with more it is faster to add all lanes one by one
_SURVEY_EVERY = 16  # blocks, while the individuals are unrelated


@helper
def _survey(tile: Array, first: int, size: int, usual: Array, odd_lanes: Array) -> int:
    """Each node's usual label and the lanes that differ from it. Returns how many differ."""
    count = 0
    for i in range(size):
        at = (first + i) * LANES
        labels = load(tile, at)
        first_is_odd = count_bits(lane_bits(labels == tile[np.uint64(at)])) < LANES // 2
        usual[i] = tile[np.uint64(at + first_is_odd)]
        others = lane_bits(labels == usual[i]) ^ (2**LANES - 1)
        odd_lanes[i] = others
        count += count_bits(others)
    return count


@wide_kernel
def tally(
    tile: Array,
    indptr: Array,
    offsets: Array,
    weights: Array,
    own: Array,
    strength: Array,
    fields: tuple[int, int] | None,
    shift: Array,
    shifts: Array,
    kept: Array,
    table: Array,
) -> None:
    """Add every node to its communities' sums. `own` holds the self-loops, in the counters' type.

    `fields` are the bit offsets of internal weight and volume in a packed table. `kept` receives k_i.
    """
    amounts, volumes = on_stack(_CELLS, table), on_stack(_CELLS, table)
    usual, odd_lanes, odd = on_stack(_BLOCK, tile), on_stack(_BLOCK, np.uint32), on_stack(_CELLS, np.uint16)
    planes = 3 if fields is None else 1
    far_tile, far_table = tile.nbytes > CACHED_BYTES, table.nbytes > 2 * CACHED_BYTES

    def add_lane(entry: np.uint64, slot: np.uint64) -> None:
        cell = np.uint64(tile[entry]) * np.uint64(planes * LANES) + slot % np.uint64(LANES)
        table[cell] += amounts[slot]
        if planes == 3:
            table[cell + np.uint64(LANES)] += strength[entry // np.uint64(LANES)] if shift is None else volumes[slot]
            table[cell + np.uint64(2 * LANES)] += 1

    related = True
    for first in range(0, len(own), _BLOCK):
        size, at = min(_BLOCK, len(own) - first), first * LANES
        if related or first % (_SURVEY_EVERY * _BLOCK) == 0:
            related = _survey(tile, first, size, usual, odd_lanes) <= _MOST_ODD * size

        for i in range(size):
            if far_table:
                ahead = min(first + i + 6, len(own) - 1) * LANES
                if related or planes > 1:
                    for plane in range(planes):
                        prefetch_vector(table, (np.int64(tile[np.uint64(ahead)]) * planes + plane) * LANES)
                else:
                    for lane in range(LANES):
                        prefetch(table, np.int64(tile[np.uint64(ahead + lane)]) * LANES + lane)
            place = np.uint64(first + i)
            labels, inside = load(tile, at + i * LANES), cast(own[place], own)
            for edge in range(np.uint64(indptr[place]), np.uint64(indptr[place + np.uint64(1)])):
                if far_tile:
                    prefetch_vector(tile, np.int64(offsets[edge + np.uint64(LOOKAHEAD)]))
                same = load(tile, np.int64(offsets[edge])) == labels
                inside = where(same, inside + (1 if weights is None else weights[edge]), inside)
            if kept is not None:
                store(kept, at + i * LANES, inside)

            internal, volume = cast(inside, table), cast(strength[place], table)
            if fields is not None:
                internal = (internal << fields[0]) + (1 + (strength[place] << fields[1]))
            if shift is not None:
                coarsen = shift[place] - look_up(shifts, 0, LANES, tile, at + i * LANES)
                coarsen = where(coarsen > 63, 63, coarsen)
                internal, volume = internal >> coarsen, volume >> coarsen
                store(volumes, i * LANES * related, volume)
            store(amounts, i * LANES * related, internal)
            if related:
                row, agree = np.int64(usual[i]) * planes * LANES, load(tile, at + i * LANES) == usual[i]
                store(table, row, load(table, row) + where(agree, internal, 0))
                if fields is None:
                    store(table, row + LANES, load(table, row + LANES) + where(agree, volume, 0))
                    store(table, row + 2 * LANES, load(table, row + 2 * LANES) + where(agree, cast(1, table), 0))
            else:
                for lane in range(LANES):
                    add_lane(place * np.uint64(LANES) + np.uint64(lane), np.uint64(lane))

        if not related:
            continue
        count = 0
        for i in range(size):
            others = np.int64(odd_lanes[i])
            for lane in range(0, LANES, 8):
                count += store_set_bits(odd, count, others >> lane & 255, i * LANES + lane)
        for i in range(count):
            add_lane(np.uint64(at) + odd[i], np.uint64(odd[i]))


@kernel
def adds_up(table: Array, fields: tuple[int, int], n: int, total_volume: int) -> bool:
    """Whether no field of a packed table has overflowed. If one had, a lane would lack nodes or volume."""
    size = volume = cast(0, table)
    for at in range(0, len(table), LANES):
        word = load(table, at) & (2**63 - 1)
        size, volume = size + (word & ((1 << fields[0]) - 1)), volume + (word >> fields[1])
    return lane_bits(size == n) & lane_bits(volume == total_volume) == 2**LANES - 1


@kernel
def largest_community(labels: Array, strength: Array, sums: Array) -> tuple[int, int]:
    """The greatest size and the greatest volume in one row. `sums` has two zeros for each label."""
    for node in range(len(labels)):
        sums[np.uint64(labels[node]), 0] += 1
        sums[np.uint64(labels[node]), 1] += strength[node]
    size = volume = 0
    for label in range(len(sums)):
        size, volume = max(size, sums[label, 0]), max(volume, sums[label, 1])
    return size, volume
