"""The communities' sums for each of a level's `Terms`, and what a node pays to them."""

from typing import NamedTuple

import numpy as np

from gpucd.backends.terms import Terms
from gpucd.runtime import randomness
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import contiguous, helper, inlined

HELD, TRAFFIC = 0, 1  # the accounts

RIVALS = 32
_ONE = np.uint64(1)

Entry = tuple[np.int64, float, np.int64, np.int64]  # the term, its factor, u and v


class TermSums(NamedTuple):
    """For one operation."""

    indptr: np.ndarray
    numbers: np.ndarray
    masses: np.ndarray
    factors: np.ndarray  # at the rule's resolution
    keys: np.ndarray  # 1 + label * terms + term, or 0 in a free slot. Empty where each pair has its own slot
    sums: np.ndarray  # flat: (accounts, slots + 1, 2), for u and for v. The last slot holds zeros
    taken: np.ndarray  # (1,): the slots with a key
    totals: np.ndarray  # flat: (terms, 2), for u and for v of all the nodes. Only if it is signed
    is_signed: bool
    rivals: np.ndarray  # nodes whose communities any node may join, even with no edge to them


def new_term_sums(terms: Terms, resolution: float, with_rivals: bool) -> TermSums:
    """Strangers gain by joining where both have enemies, so the rivals are the nodes with the most."""
    slots, is_hashed = terms.table
    factors, rivals = terms.factors.copy(), np.empty(0, np.uint32)
    factors[: terms.scaled] *= resolution
    if with_rivals and terms.attracts and (factors[: terms.scaled] < 0).any():
        is_hostile = (terms.numbers < terms.scaled) & (factors[terms.numbers] < 0)
        enmity = np.bincount(terms.owners[is_hostile], terms.masses[is_hostile].sum(axis=1))
        rivals = np.argsort(-enmity, kind="stable")[:RIVALS].astype(np.uint32)
    rows = map(contiguous, (terms.indptr, terms.numbers.view(np.uint32), terms.masses.ravel()))
    table = np.empty(slots if is_hashed else 0, np.int64), np.empty(4 * (slots + 1), np.int64), np.zeros(1, np.int64)
    return TermSums._make((*rows, factors, *table, np.empty(2 * len(factors), np.int64), bool(terms.is_signed), rivals))


@inlined
def _entries(term_sums: TermSums, node: int) -> tuple[np.uint64, np.uint64]:
    return np.uint64(term_sums.indptr[np.uint64(node)]), np.uint64(term_sums.indptr[np.uint64(node) + _ONE])


@inlined
def _read(term_sums: TermSums, entry: np.uint64) -> Entry:
    number = term_sums.numbers[entry]
    return (
        np.int64(number),
        term_sums.factors[number],
        term_sums.masses[entry + entry],
        term_sums.masses[entry + entry + _ONE],
    )


@inlined
def _place(term_sums: TermSums, label: int, number: np.int64, account: int, claims: bool) -> np.uint64:
    """Where a label's two sums for a term lie. If it has none, in the last slot, which stays in the cache."""
    pair, keys = np.int64(label) * len(term_sums.factors) + number, term_sums.keys
    slot = pair
    if len(keys):
        slot = np.int64((np.uint64(pair) * randomness.GOLDEN >> np.uint64(32)) * np.uint64(len(keys)) >> np.uint64(32))
        while keys[np.uint64(slot)] and keys[np.uint64(slot)] != pair + 1:
            slot = np.int64(slot + 1 if slot + 1 < len(keys) else 0)
        if claims and not keys[np.uint64(slot)]:
            keys[np.uint64(slot)], term_sums.taken[0] = pair + 1, term_sums.taken[0] + 1
        slot = slot if keys[np.uint64(slot)] else np.int64(len(keys))
    return np.uint64(2 * slot + account * (len(term_sums.sums) >> 1))


@inlined
def _price(term_sums: TermSums, entry: Entry, label: int, own: int) -> float:
    number, factor, u, v = entry
    at = _place(term_sums, label, number, HELD, False)
    return factor * (float(u) * (term_sums.sums[at + _ONE] - own * v) + float(v) * (term_sums.sums[at] - own * u))


@inlined
def opened(term_sums: TermSums | None, node: int) -> tuple[Entry, np.uint64, np.uint64]:
    """A node's first entry, and where the rest lie. Most have no more, so `cost` then needs only registers."""
    if term_sums is not None:
        first, last = _entries(term_sums, node)
        if first < last:
            return _read(term_sums, first), first + _ONE, last
    return (np.int64(0), 0.0, np.int64(0), np.int64(0)), _ONE, _ONE


@inlined
def cost(term_sums: TermSums, row: tuple[Entry, np.uint64, np.uint64], label: int, own: int) -> float:
    """What the node with this `opened` row pays for being in a community. `own` is as for `choice.worth`."""
    total = _price(term_sums, row[0], label, own)
    for entry in range(row[1], row[2]):
        total += _price(term_sums, _read(term_sums, entry), label, own)
    return total


@inlined
def attraction(term_sums: TermSums, node: int, home: int) -> float:
    """No other community's `cost` is further below 0 than this, which takes it to hold all that is not at home."""
    total, sums = 0.0, term_sums.sums
    for entry in range(*_entries(term_sums, node)):
        number, factor, u, v = _read(term_sums, entry)
        if factor < 0:
            at, totals = _place(term_sums, home, number, HELD, False), term_sums.totals
            first, second = totals[2 * number] - sums[at], totals[2 * number + 1] - sums[at + _ONE]
            total -= factor * (float(u) * second + float(v) * first)
    return total


@inlined
def crowding(term_sums: TermSums, node: int, home: int, target: int) -> float:
    """What all the other moves into and out of its two communities could cost a node's move."""
    total, sums = 0.0, term_sums.sums
    for entry in range(*_entries(term_sums, node)):
        number, factor, u, v = _read(term_sums, entry)
        here, there = _place(term_sums, home, number, TRAFFIC, False), _place(term_sums, target, number, TRAFFIC, False)
        first, second = sums[here] + sums[there] - 2 * u, sums[here + _ONE] + sums[there + _ONE] - 2 * v
        total += max(factor, 0.0) * (float(u) * second + float(v) * first)
    return total


@inlined
def enter(term_sums: TermSums, node: int, label: int, account: int, sign: int) -> None:
    """Add a node's masses to one of a community's accounts, or take them away."""
    for entry in range(*_entries(term_sums, node)):
        number, _, u, v = _read(term_sums, entry)
        at = _place(term_sums, label, number, account, True)
        term_sums.sums[at] += sign * u
        term_sums.sums[at + _ONE] += sign * v


@helper
def fill(term_sums: TermSums, labels: Array) -> None:
    """Add everything up afresh."""
    for table in term_sums.sums, term_sums.keys, term_sums.taken, term_sums.totals:
        for place in range(len(table)):
            table[place] = 0
    for node in range(len(labels)):
        enter(term_sums, node, labels[node], HELD, 1)
    for entry in range(len(term_sums.numbers) if term_sums.is_signed else 0):
        number, _, u, v = _read(term_sums, np.uint64(entry))
        term_sums.totals[2 * number] += u
        term_sums.totals[2 * number + 1] += v


@inlined
def make_room(term_sums: TermSums, labels: Array) -> None:
    """See to it that every node could move once. Keys whose sums have fallen to zero go only here."""
    if term_sums.taken[0] > 2 * len(term_sums.numbers):
        fill(term_sums, labels)
