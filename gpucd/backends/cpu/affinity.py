"""Affinity propagation, with a row's candidates on the vector lanes.

One sweep over memory an iteration: a row's availabilities are brought up to date just before its
responsibilities, while both are in the cache.
"""

from typing import NamedTuple

import numpy as np

from gpucd.backends.cpu.intrinsics import LANES, cast, gather, highest, lane_bits, load, store, trailing_zeros, where
from gpucd.backends.protocol import EVIDENCE_GRID, MAX_AVAILABILITY, Similarity
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import helper, wide_kernel

_NEVER = np.float32(-1e30)


class Padded(NamedTuple):
    """Similarities in rows of whole vectors. A node's own entry is kept apart, as its rules differ."""

    values: np.ndarray  # (n, width), _NEVER in the padding and at the node itself
    columns: np.ndarray | None  # None when every node is a candidate
    own: np.ndarray  # (n,)


def pad(similarity: Similarity) -> Padded:
    """Lay the similarities out for `exemplars`."""
    n, width = similarity.values.shape
    is_own = similarity.columns == np.arange(n)[:, None]
    padding = (0, 0), (0, -width % LANES)
    values = np.pad(np.where(is_own, _NEVER, similarity.values), padding, constant_values=_NEVER)
    return Padded(values, None if width == n else np.pad(similarity.columns, padding), similarity.values[is_own])


@helper
def _top_two(firsts: Array, seconds: Array, own: np.float32) -> tuple[np.float32, np.float32]:
    """The two highest offers, from the two highest of each lane and the node's own."""
    first = highest(firsts)
    leaders = lane_bits(firsts == first)
    second = first if leaders & (leaders - 1) else highest(where(firsts == first, seconds, firsts))
    return max(first, own), max(second, min(first, own))


@wide_kernel
def exemplars(
    s: Array,
    columns: Array,
    own: Array,
    keep: np.float32,
    take: np.float32,
    limit: int,
    patience: int,
    messages: Array,
    sums: Array,
    gathering: Array,
    out: Array,
) -> None:
    """Run one preference, already added to `own`. `messages`, `sums` and `gathering` are zeroed scratch."""
    n, width = s.shape
    r, a = messages[0], messages[1]
    own_r, own_a, total = sums[0], sums[1], sums[2]
    unchanged = 0
    for iteration in range(limit):
        for i in range(n):
            first_lanes = second_lanes = cast(_NEVER, np.float32)
            for k in range(0, width, LANES):
                at = i * width + k
                available = load(a, at)
                if iteration:
                    old = load(r, at)
                    totals = load(total, k) if columns is None else gather(total, columns, at)
                    others = totals - where(old > 0, old, 0)
                    available = keep * available + take * where(others > MAX_AVAILABILITY, MAX_AVAILABILITY, others)
                    store(a, at, available)
                offers = available + load(s, at)
                beaten = where(offers > first_lanes, first_lanes, offers)
                second_lanes = where(beaten > second_lanes, beaten, second_lanes)
                first_lanes = where(offers > first_lanes, offers, first_lanes)
            own_offer = own_a[i] + own[i]
            first, second = _top_two(first_lanes, second_lanes, own_offer)
            for k in range(0, width, LANES):
                at = i * width + k
                values = load(s, at)
                rival = where(load(a, at) + values == first, cast(second, np.float32), first)
                new = keep * load(r, at) + take * (values - rival)
                store(r, at, new)
                positive = lane_bits(new > 0)
                while positive:
                    j = k + trailing_zeros(positive)
                    gathering[j if columns is None else columns[i, j]] += np.rint(r[i, j] * EVIDENCE_GRID)
                    positive &= positive - 1
            own_r[i] = keep * own_r[i] + take * (own[i] - (second if own_offer == first else first))

        changed, found = False, False
        for i in range(n):
            total[i] = np.float32(gathering[i] + np.rint(own_r[i] * EVIDENCE_GRID)) / EVIDENCE_GRID
            gathering[i] = 0
            own_a[i] = keep * own_a[i] + take * (total[i] - own_r[i])
            is_exemplar = own_a[i] + own_r[i] > 0
            changed, found = changed or is_exemplar != out[i], found or is_exemplar
            out[i] = is_exemplar
        unchanged = 1 if changed else unchanged + 1
        if unchanged >= patience and found:
            break
