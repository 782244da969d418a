"""The communities' sums for each of a level's `Terms`, and what a node pays to them."""

from typing import NamedTuple

import numpy as np

from gpucd.backends.terms import Terms
from gpucd.runtime import randomness
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import contiguous, helper, inlined

HELD, TRAFFIC = 0, 1  # the accounts

_RIVALS = 32
_ONE = np.uint64(1)

Entry = tuple[np.int64, float, np.int64, np.int64]  # the term, its factor, u and v


class Ledger(NamedTuple):
    """For one operation."""

    indptr: np.ndarray
    numbers: np.ndarray
    masses: np.ndarray
    factors: np.ndarray  # at the goal's resolution
    keys: np.ndarray  # 1 + label * terms + term, or 0 in a free slot. Empty where each pair has its own slot
    sums: np.ndarray  # flat: (accounts, slots + 1, 2), for u and for v. The last slot holds zeros
    taken: np.ndarray  # (1,): the slots with a key
    is_signed: bool
    rivals: np.ndarray  # nodes whose communities any node may join, even with no edge to them


def new_ledger(terms: Terms, resolution: float, with_rivals: bool) -> Ledger:
    """Strangers gain by joining where both have enemies, so the rivals are the nodes with the most."""
    (slots, is_hashed), factors, rivals = terms.ledger, terms.factors.copy(), np.empty(0, np.uint32)
    factors[: terms.scaled] *= resolution
    if with_rivals and terms.attracts and (factors[: terms.scaled] < 0).any():
        is_hostile = (terms.numbers < terms.scaled) & (factors[terms.numbers] < 0)
        enmity = np.bincount(terms.owners[is_hostile], terms.masses[is_hostile].sum(axis=1))
        rivals = np.argsort(-enmity, kind="stable")[:_RIVALS].astype(np.uint32)
    rows = map(contiguous, (terms.indptr, terms.numbers.view(np.uint32), terms.masses.ravel()))
    table = np.empty(slots * is_hashed, np.int64), np.empty(4 * (slots + 1), np.int64), np.zeros(1, np.int64)
    return Ledger._make((*rows, factors, *table, bool(terms.is_signed), rivals))


@inlined
def _entries(ledger: Ledger, node: int) -> tuple[np.uint64, np.uint64]:
    return np.uint64(ledger.indptr[np.uint64(node)]), np.uint64(ledger.indptr[np.uint64(node) + _ONE])


@inlined
def _read(ledger: Ledger, entry: np.uint64) -> Entry:
    number = ledger.numbers[entry]
    return np.int64(number), ledger.factors[number], ledger.masses[entry + entry], ledger.masses[entry + entry + _ONE]


@inlined
def _place(ledger: Ledger, label: int, number: np.int64, account: int, claims: bool) -> np.uint64:
    """Where a label's two sums for a term lie. If it has none, in the last slot, which stays in the cache."""
    pair, keys = np.int64(label) * len(ledger.factors) + number, ledger.keys
    slot = pair
    if len(keys):
        slot = np.int64((np.uint64(pair) * randomness.GOLDEN >> np.uint64(32)) * np.uint64(len(keys)) >> np.uint64(32))
        while keys[np.uint64(slot)] and keys[np.uint64(slot)] != pair + 1:
            slot = np.int64(slot + 1 if slot + 1 < len(keys) else 0)
        if claims and not keys[np.uint64(slot)]:
            keys[np.uint64(slot)], ledger.taken[0] = pair + 1, ledger.taken[0] + 1
        slot = slot if keys[np.uint64(slot)] else np.int64(len(keys))
    return np.uint64(2 * slot + account * (len(ledger.sums) >> 1))


@inlined
def _price(ledger: Ledger, entry: Entry, label: int, is_home: bool) -> float:
    number, factor, u, v = entry
    at = _place(ledger, label, number, HELD, False)
    return factor * (float(u) * (ledger.sums[at + _ONE] - is_home * v) + float(v) * (ledger.sums[at] - is_home * u))


@inlined
def opened(ledger: Ledger | None, node: int) -> tuple[Entry, np.uint64, np.uint64]:
    """A node's first entry, and where the rest lie. Most have no more, so `cost` then needs only registers."""
    if ledger is not None:
        first, last = _entries(ledger, node)
        if first < last:
            return _read(ledger, first), first + _ONE, last
    return (np.int64(0), 0.0, np.int64(0), np.int64(0)), _ONE, _ONE


@inlined
def cost(ledger: Ledger, row: tuple[Entry, np.uint64, np.uint64], label: int, is_home: bool) -> float:
    """What the node with this `opened` row pays for being in a community."""
    total = _price(ledger, row[0], label, is_home)
    for entry in range(row[1], row[2]):
        total += _price(ledger, _read(ledger, entry), label, is_home)
    return total


@inlined
def crowding(ledger: Ledger, node: int, home: int, target: int) -> float:
    """What all the other moves into and out of its two communities could cost a node's move."""
    total, sums = 0.0, ledger.sums
    for entry in range(*_entries(ledger, node)):
        number, factor, u, v = _read(ledger, entry)
        here, there = _place(ledger, home, number, TRAFFIC, False), _place(ledger, target, number, TRAFFIC, False)
        first, second = sums[here] + sums[there] - 2 * u, sums[here + _ONE] + sums[there + _ONE] - 2 * v
        total += max(factor, 0.0) * (float(u) * second + float(v) * first)
    return total


@inlined
def enter(ledger: Ledger, node: int, label: int, account: int, sign: int) -> None:
    """Add a node's masses to one of a community's accounts, or take them away."""
    for entry in range(*_entries(ledger, node)):
        number, _, u, v = _read(ledger, entry)
        at = _place(ledger, label, number, account, True)
        ledger.sums[at] += sign * u
        ledger.sums[at + _ONE] += sign * v


@helper
def fill(ledger: Ledger, labels: Array) -> None:
    """Add everything up afresh."""
    for table in ledger.sums, ledger.keys, ledger.taken:
        for place in range(len(table)):
            table[place] = 0
    for node in range(len(labels)):
        enter(ledger, node, labels[node], HELD, 1)


@inlined
def make_room(ledger: Ledger, labels: Array) -> None:
    """See to it that every node could move once. Keys whose sums have fallen to zero go only here."""
    if ledger.taken[0] > 2 * len(ledger.numbers):
        fill(ledger, labels)
