"""The kernels that score one tile: LANES individuals, stored node-major as ``tile[node * LANES + lane]``.

One load and compare then serves every individual at an edge. Sums go to
``table[(label * planes + plane) * LANES + lane]``. The planes are internal weight, volume and size, or
one plane where the three fit into the bit fields of a word.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from gpucd.backends.cpu.vectors import (
    LANE_NUMBERS,
    LANES,
    absolute,
    cast,
    count_bits,
    gather,
    lane_bits,
    load,
    prefetch,
    reinterpret,
    sqrt,
    store,
    transpose,
    where,
)
from gpucd.backends.protocol import SUM_BLOCK
from gpucd.objectives import log_from_parts
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import helper, kernel

LOOKAHEAD = 24  # edges between a prefetch and its use; the indices are padded by as many

_log = helper(log_from_parts)


@kernel
def count_earlier(indptr: Array, indices: Array, counts: Array) -> None:
    """Each node's neighbours with lower ids, which come first in its row."""
    for node in range(len(counts)):
        count = 0
        for edge in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            count += indices[edge] < node
        counts[node] = count


@kernel
def arrange(starts: Array, indptr: Array, values: Array, factor: int, out: Array) -> None:
    """Fill the rows of a CSR from the runs of `values` that begin at `starts`."""
    for row in range(len(starts)):
        source, target = np.uint64(starts[row]), np.uint64(indptr[row])
        for i in range(np.uint64(indptr[row + 1] - indptr[row])):
            out[target + i] = values[source + i] * factor


@kernel
def pack(rows: Array, tile: Array, seen: Array) -> int:
    """Fill the tile from up to LANES rows. Returns the highest label, or -1 if one is negative."""
    n = rows.shape[1]
    whole = n - n % LANES
    high = low = cast(0, rows)
    rest_high = rest_low = 0
    for lane in range(LANES):
        row = min(lane, len(rows) - 1)
        for start in range(0, whole, LANES):
            labels = load(rows, row * n + start)
            high = where(labels > high, labels, high)
            low = low | labels
            store(tile, (start + lane) * LANES, labels)
        for node in range(whole, n):
            label = rows[row, node]
            rest_high, rest_low = max(rest_high, label), min(rest_low, label)
            tile[(whole + lane) * LANES + node - whole] = label
    for start in range(0, n, LANES):
        transpose(tile, start * LANES)
    store(seen, 0, where(cast(0, rows) > low, -1, high))
    for lane in range(LANES):
        rest_high, rest_low = max(rest_high, seen[lane]), min(rest_low, seen[lane])
    return -1 if rest_low < 0 else rest_high


@kernel
def coarsest_shifts(tile: Array, shift: Array, shifts: Array) -> None:
    """Lower ``shifts[label * LANES + lane]`` to the least shift among the community's members."""
    for node in range(len(shift)):
        for lane in range(LANES):
            cell = np.int64(tile[node * LANES + lane]) * LANES + lane
            shifts[cell] = min(shifts[cell], shift[node])


@helper
def _add(sums: Array, vector: int, terms: Array) -> None:
    store(sums, vector * LANES, load(sums, vector * LANES) + terms)


@kernel
def tally(
    tile: Array,
    order: Array,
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
    """The pass over the edges, with the nodes in `order`. `own` holds the self-loops, in the counters' type.

    `fields` are the bit offsets of internal weight and volume in a packed table. `kept` receives k_i.
    """
    amounts, volumes = np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    planes = 3 if fields is None else 1
    for place in range(len(own)):
        node = np.int64(order[place])
        prefetch(tile, np.int64(order[min(place + 6, len(own) - 1)]) * LANES)
        labels = load(tile, node * LANES)
        inside = cast(own[place], own)
        for edge in range(np.uint64(indptr[place]), np.uint64(indptr[place + 1])):
            prefetch(tile, np.int64(offsets[edge + np.uint64(LOOKAHEAD)]))
            same = load(tile, np.int64(offsets[edge])) == labels
            inside = where(same, inside + (1 if weights is None else weights[edge]), inside)
        if kept is not None:
            store(kept, node * LANES, inside)
        internal, volume = cast(inside, np.int64), cast(strength[place], np.int64)
        if fields is not None:
            internal = (internal << fields[0]) + (1 + (strength[place] << fields[1]))
        if shift is not None:
            coarsen = shift[node] - gather(shifts, cast(labels, np.int64) * LANES + load(LANE_NUMBERS, 0))
            coarsen = where(coarsen > 63, 63, coarsen)
            internal, volume = internal >> coarsen, volume >> coarsen
        store(amounts, 0, internal)
        if fields is None:
            store(volumes, 0, volume)

        # Related individuals mostly give a node the same label. Those lanes are added as one vector.
        at = np.uint64(node * LANES)
        first_is_odd = count_bits(lane_bits(labels == tile[at])) < LANES // 2
        usual = tile[at + np.uint64(first_is_odd)]  # an index, since a branch would often be mispredicted
        agree = labels == usual
        others = lane_bits(agree) ^ (2**LANES - 1)

        def add_lane(lane: np.uint64) -> None:
            cell = np.uint64(tile[at + lane]) * np.uint64(planes * LANES) + lane  # noqa: B023
            table[cell] += amounts[lane]
            if planes == 3:
                table[cell + np.uint64(LANES)] += volumes[lane]
                table[cell + np.uint64(2 * LANES)] += 1

        if count_bits(others) > LANES // 2:
            for lane in range(LANES):
                add_lane(np.uint64(lane))
            continue
        first = np.int64(usual) * planes * LANES
        store(table, first, load(table, first) + where(agree, internal, 0))
        if fields is None:
            store(table, first + LANES, load(table, first + LANES) + where(agree, volume, 0))
            store(table, first + 2 * LANES, load(table, first + 2 * LANES) + where(agree, cast(1, np.int64), 0))
        while others:
            add_lane(np.uint64(trailing_zeros(others)))
            others &= others - 1


@helper
def _half_to_the(exponent: Array) -> Array:
    return reinterpret((1023 - exponent) << 52, np.float64)


@helper
def _entropy(size: Array, internal: Array, cut: Array) -> Array:
    inside = 0.5 * internal
    s = (inside - cut) / where(inside + cut > 0.0, 2.0 * (inside + cut), 1.0)
    magnitude = absolute(s)
    bits = reinterpret(magnitude, np.int64)
    mantissa = reinterpret((bits & (2**52 - 1)) | (1022 << 52), np.float64)
    information = magnitude * _log(mantissa, cast(cast((bits >> 52) - 1022, np.int32), np.float64))
    return size * (where(s > 0.0, cast(0.0, np.float64), 1.0) - information)


@kernel
def community_totals(
    table: Array,
    width: int,
    fields: tuple[int, int] | None,
    halved: int,
    unit: float,
    shifts: Array,
    two_m: float,
    with_entropy: bool,
    with_ratios: bool,
    ratios: Array,
    totals: Array,
) -> None:
    """Add the communities' terms to the first seven rows of (9, LANES) `totals`.

    `halved` is 1 if each edge was seen from one end only. `ratios` receives L_c / n_c and 1 / n_c.
    """
    block = np.empty(7 * LANES)
    for start in range(0, width, SUM_BLOCK):
        for total in range(7):
            store(block, total * LANES, 0.0)
        for label in range(start, min(start + SUM_BLOCK, width)):
            if fields is not None:
                word = load(table, label * LANES)
                count = word & ((1 << fields[0]) - 1)
                inside = (word & ((1 << fields[1]) - 1)) >> fields[0]
                strength = word >> fields[1]
            else:
                inside = load(table, 3 * label * LANES)
                strength = load(table, (3 * label + 1) * LANES)
                count = load(table, (3 * label + 2) * LANES)
            scale = cast(unit, np.float64)
            if shifts is not None:
                scale = scale * _half_to_the(load(shifts, label * LANES))
            inside = inside << halved
            size = cast(cast(count, np.int32), np.float64)
            internal = cast(inside, np.float64) * scale
            cut = cast(strength - inside, np.float64) * scale
            share = cast(strength, np.float64) * scale / two_m
            per_node = 1.0 / where(size > 0.0, size, 1.0)
            _add(block, 0, where(size > 0.0, 1.0, size))
            _add(block, 1, internal)
            _add(block, 2, cut)
            _add(block, 3, share * share)
            _add(block, 4, internal * per_node)
            _add(block, 5, cut * per_node)
            if with_entropy:
                _add(block, 6, _entropy(size, internal, cut))
            if with_ratios:
                store(ratios, 2 * label * LANES, internal * per_node)
                store(ratios, (2 * label + 1) * LANES, per_node)
        for total in range(7):
            _add(totals, total, load(block, total * LANES))


@kernel
def node_totals(tile: Array, kept: Array, ratios: Array, units: Array, factors: Array, r: float, totals: Array) -> None:
    """Add the nodes' terms, community score and fitness, to the last two rows of `totals`."""
    n, whole, fraction = len(units), int(r), r - int(r)
    for start in range(0, n, SUM_BLOCK):
        score = fitness = cast(0.0, np.float64)
        for node in range(start, min(start + SUM_BLOCK, n)):
            internal = cast(cast(load(kept, node * LANES), np.int64), np.float64) * units[node]
            cells = cast(load(tile, node * LANES), np.int64) * (2 * LANES) + load(LANE_NUMBERS, 0)
            mean = internal * gather(ratios, cells + LANES)
            power = cast(1.0, np.float64)
            if fraction != 0:
                power = sqrt(mean) if fraction == 0.5 else mean**fraction
            for _ in range(whole):
                power = power * mean
            score = score + gather(ratios, cells) * power
            fitness = fitness + internal * factors[node]
        _add(totals, 7, score)
        _add(totals, 8, fitness)
