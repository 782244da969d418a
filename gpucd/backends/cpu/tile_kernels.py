"""The kernels that score one tile: LANES individuals, stored node-major as ``tile[node * LANES + lane]``.

One load and compare then serves every individual at an edge. Sums go to
``table[(label * planes + plane) * LANES + lane]``. The planes are size, internal weight and volume, or
one plane where the three fit into the bit fields of a word.
"""

import numpy as np

from gpucd._jit import helper, kernel
from gpucd.backends.cpu.vectors import (
    LANES,
    absolute,
    cast,
    gather,
    load,
    prefetch,
    reinterpret,
    sqrt,
    store,
    transpose,
    where,
)
from gpucd.backends.protocol import SUM_BLOCK
from gpucd.objectives import Array, log_from_parts

LOOKAHEAD = 24  # edges between a prefetch and its use; the indices are padded by as many

_log = helper(log_from_parts)
_LANE_NUMBERS = np.arange(LANES, dtype=np.int64)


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


@kernel
def tally(
    tile: Array,
    indptr: Array,
    indices: Array,
    weights: Array,
    own: Array,
    strength: Array,
    fields: tuple[int, int] | None,
    shift: Array,
    shifts: Array,
    kept: Array,
    table: Array,
) -> None:
    """The pass over the edges. `own` holds the self-loops, and its type is that of the counters.

    `fields` are the bit offsets of internal weight and volume in a packed table. `kept` receives k_i.
    """
    cells = np.empty(LANES, np.uint64)
    amounts = np.empty(LANES, np.int64)
    volumes = np.empty(LANES, np.int64)
    for node in range(len(own)):
        labels = load(tile, node * LANES)
        inside = cast(own[node], own)
        for edge in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            prefetch(tile, np.int64(indices[edge + np.uint64(LOOKAHEAD)]) * LANES)
            same = load(tile, np.int64(indices[edge]) * LANES) == labels
            inside = where(same, inside + (1 if weights is None else weights[edge]), inside)
        if kept is not None:
            store(kept, node * LANES, inside)
        internal = cast(inside, np.int64)
        volume = strength[node]
        if fields is not None:
            store(amounts, 0, (internal << fields[0]) + (1 + (volume << fields[1])))
            for lane in range(LANES):
                table[np.uint64(np.int64(tile[np.uint64(node * LANES + lane)]) * LANES + lane)] += amounts[
                    lane
                ]
            continue
        first = cast(labels, np.int64) * LANES
        if shift is not None:
            coarsen = shift[node] - gather(shifts, first + load(_LANE_NUMBERS, 0))
            coarsen = where(coarsen > 63, 63, coarsen)
            internal = internal >> coarsen
            store(volumes, 0, cast(volume, np.int64) >> coarsen)
        store(amounts, 0, internal)
        store(cells, 0, first * 3 + load(_LANE_NUMBERS, 0))
        for lane in range(LANES):
            cell, amount = cells[lane], amounts[lane]
            table[cell] += 1
            table[cell + np.uint64(LANES)] += amount
            table[cell + np.uint64(2 * LANES)] += volume if shift is None else volumes[lane]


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


@helper
def _add(sums: Array, total: int, terms: Array) -> None:
    store(sums, total * LANES, load(sums, total * LANES) + terms)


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
                count = load(table, 3 * label * LANES)
                inside = load(table, (3 * label + 1) * LANES)
                strength = load(table, (3 * label + 2) * LANES)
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
def node_totals(
    tile: Array, kept: Array, ratios: Array, units: Array, factors: Array, r: float, totals: Array
) -> None:
    """Add the nodes' terms, community score and fitness, to the last two rows of `totals`."""
    n, whole, fraction = len(units), int(r), r - int(r)
    for start in range(0, n, SUM_BLOCK):
        score = fitness = cast(0.0, np.float64)
        for node in range(start, min(start + SUM_BLOCK, n)):
            internal = cast(cast(load(kept, node * LANES), np.int64), np.float64) * units[node]
            cells = cast(load(tile, node * LANES), np.int64) * (2 * LANES) + load(_LANE_NUMBERS, 0)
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
