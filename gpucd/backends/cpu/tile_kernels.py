"""The kernels that score one tile: LANES individuals, stored node-major as ``tile[places[node] + lane]``.

One load and compare then serves every individual at an edge. Sums go to
``table[(label * planes + plane) * LANES + lane]``. The planes are internal weight, volume and size, or
one plane where the three fit into the bit fields of a word.
"""

import numpy as np

from gpucd.backends.cpu.intrinsics import (
    LANES,
    absolute,
    cast,
    highest,
    lane_bits,
    load,
    look_up,
    on_stack,
    prefetch_vector,
    reinterpret,
    sqrt,
    store,
    transpose,
    where,
)
from gpucd.backends.cpu.tally import CACHED_BYTES
from gpucd.backends.protocol import SUM_BLOCK
from gpucd.objectives import log_from_parts
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import helper, kernel, wide_kernel

_STAGED = 2048  # nodes that are transposed at a time
PITCH = _STAGED + 2 * LANES  # of their rows; with a power of two, those would contend for the same cache sets
_SUMS = 7 * LANES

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
def arrange(starts: Array, indptr: Array, values: Array, mapping: Array, out: Array) -> None:
    """Fill the rows of a CSR from the runs of `values` that begin at `starts`, through `mapping` if given."""
    for row in range(len(starts)):
        source, target = np.uint64(starts[row]), np.uint64(indptr[row])
        for i in range(np.uint64(indptr[row + 1] - indptr[row])):
            out[target + i] = values[source + i] if mapping is None else mapping[np.uint32(values[source + i])]


@wide_kernel
def pack(rows: Array, places: Array, stage: Array, tile: Array) -> int:
    """Fill the tile from up to LANES rows. Returns the highest label, or -1 if one is negative."""
    n = rows.shape[1]
    whole = n - n % LANES
    pitch, seen = PITCH, on_stack(LANES, np.int64)
    high = low = cast(0, rows)
    rest_high = rest_low = 0
    for first in range(0, whole, _STAGED):
        count = min(_STAGED, whole - first)
        for lane in range(LANES):
            at = min(lane, len(rows) - 1) * n + first
            for start in range(0, count, LANES):
                labels = load(rows, at + start)
                high = where(labels > high, labels, high)
                low = low | labels
                store(stage, lane * pitch + start, labels)
        for start in range(0, count, LANES):
            if tile.nbytes > CACHED_BYTES:
                for node in range(first + start + LANES, min(first + start + 2 * LANES, n)):
                    prefetch_vector(tile, np.int64(places[np.uint64(node)]))
            for lane in range(0, LANES, 16 // tile.itemsize):
                transpose(stage, lane * pitch + start, pitch, tile, places, first + start, lane)
    for lane in range(LANES):
        for node in range(whole, n):
            label = rows[min(lane, len(rows) - 1), node]
            rest_high, rest_low = max(rest_high, label), min(rest_low, label)
            tile[np.int64(places[node]) + lane] = label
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


@helper
def _half_to_the(exponent: Array) -> Array:
    return reinterpret((1023 - exponent) << 52, np.float64)


@helper
def _small_float(value: Array) -> Array:
    """Of integers in [0, 2^52). Before AVX-512, a conversion takes them one by one."""
    return reinterpret(value | (1075 << 52), np.float64) - 2.0**52


@helper
def _entropy(size: Array, internal: Array, cut: Array) -> Array:
    inside = 0.5 * internal
    s = (inside - cut) / where(inside + cut > 0.0, 2.0 * (inside + cut), 1.0)
    magnitude = absolute(s)
    bits = reinterpret(magnitude, np.int64)
    mantissa = reinterpret((bits & (2**52 - 1)) | (1022 << 52), np.float64)
    information = magnitude * _log(mantissa, cast(cast((bits >> 52) - 1022, np.int32), np.float64))
    return size * (where(s > 0.0, cast(0.0, np.float64), 1.0) - information)


@wide_kernel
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
    The table is left zeroed.
    """
    zero, one = cast(0.0, np.float64), cast(1.0, np.float64)
    linked_entropy, isolated_entropy = highest(_entropy(one, zero, one)), highest(_entropy(one, zero, zero))
    block = on_stack(_SUMS, np.float64)
    for start in range(0, width, SUM_BLOCK):
        for total in range(7):
            store(block, total * LANES, 0.0)
        for label in range(start, min(start + SUM_BLOCK, width)):
            if fields is not None:
                word = cast(load(table, label * LANES), np.int64)
                store(table, label * LANES, 0)
                if not lane_bits(word & ((1 << fields[1]) - 2) > 0):
                    # Each lane has no node here, or one without a loop. That needs no logarithm, and one division.
                    size, cut = _small_float(word & 1), _small_float(word >> fields[1]) * unit
                    share = cut / two_m
                    _add(block, 0, size)
                    _add(block, 2, cut)
                    _add(block, 3, share * share)
                    _add(block, 5, cut)
                    if with_entropy:
                        _add(block, 6, where(cut > 0.0, size * linked_entropy, size * isolated_entropy))
                    if with_ratios:
                        store(ratios, 2 * label * LANES, zero)
                        store(ratios, (2 * label + 1) * LANES, one)
                    continue
                count = word & ((1 << fields[0]) - 1)
                inside = (word & ((1 << fields[1]) - 1)) >> fields[0]
                strength = word >> fields[1]
            else:
                inside = cast(load(table, 3 * label * LANES), np.int64)
                strength = cast(load(table, (3 * label + 1) * LANES), np.int64)
                count = cast(load(table, (3 * label + 2) * LANES), np.int64)
                for plane in range(3):
                    store(table, (3 * label + plane) * LANES, 0)
            scale = cast(unit, np.float64)
            if shifts is not None:
                scale = scale * _half_to_the(load(shifts, label * LANES))
            inside = inside << halved
            if fields is not None:
                internal, cut, volume = _small_float(inside), _small_float(strength - inside), _small_float(strength)
            else:
                internal, cut = cast(inside, np.float64), cast(strength - inside, np.float64)
                volume = cast(strength, np.float64)
            size, internal, cut, share = _small_float(count), internal * scale, cut * scale, volume * scale / two_m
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


@wide_kernel
def node_totals(
    places: Array, tile: Array, kept: Array, ratios: Array, units: Array, factors: Array, r: float, totals: Array
) -> None:
    """Add the nodes' terms, community score and fitness, to the last two rows of `totals`."""
    n, whole, fraction = len(units), int(r), r - int(r)
    for start in range(0, n, SUM_BLOCK):
        score = fitness = cast(0.0, np.float64)
        for node in range(start, min(start + SUM_BLOCK, n)):
            at, ahead = np.int64(places[node]), np.int64(places[min(node + 8, n - 1)])
            prefetch_vector(kept, ahead)
            prefetch_vector(tile, ahead)
            counts = cast(load(kept, at), np.int64)
            internal = (_small_float(counts) if kept.itemsize < 8 else cast(counts, np.float64)) * units[node]
            mean = internal * look_up(ratios, LANES, 2 * LANES, tile, at)
            power = cast(1.0, np.float64)
            if fraction != 0:
                power = sqrt(mean) if fraction == 0.5 else mean**fraction
            for _ in range(whole):
                power = power * mean
            score = score + look_up(ratios, 0, 2 * LANES, tile, at) * power
            fitness = fitness + internal * factors[node]
        _add(totals, 7, score)
        _add(totals, 8, fitness)
