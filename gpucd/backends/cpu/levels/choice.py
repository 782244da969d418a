"""One node's choice of a community: the gain and the test of the limits. Both schedules use it.

`weights`, `loads`, `inside` and `ledger` may each be None. Numba compiles each case by itself, so none pays for
another. `inside` is each community's internal weight, which only density needs. A level with terms has a `ledger`.
"""

from typing import Any, NamedTuple

import numpy as np

from gpucd.backends.cpu.intrinsics import bits_of, prefetch
from gpucd.backends.cpu.levels.ledger import cost, fill, opened
from gpucd.backends.levels import LOW_HALF, PIN, Goal
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import helper, inlined

NO_BID = -(2**63)
ONE = np.uint64(1)
CACHED_NODES = 2**19


class Rows(NamedTuple):
    """A level's arrays that are never None. Ids are unsigned, which spares Numba a test at each index."""

    indptr: np.ndarray
    starts: np.ndarray
    indices: np.ndarray
    masses: np.ndarray


class Sums(NamedTuple):
    """Of each community."""

    held: np.ndarray  # its mass
    carried: np.ndarray  # its load


class Room(NamedTuple):
    """The limits, as they bear on the next move."""

    smallest: int
    largest: int
    may_open: bool
    may_close: bool


@inlined
def span(rows: Rows, node: int) -> tuple[np.uint64, np.uint64]:
    """Where a node's entries lie."""
    at = np.uint64(node)
    return np.uint64(rows.starts[at]), np.uint64(rows.starts[at] + rows.indptr[at + ONE] - rows.indptr[at])


@inlined
def prefetch_row(rows: Rows, weights: Array, node: int) -> None:
    """Ask for the start of a node's entries, some visits before they are read."""
    prefetch(rows.indices, rows.starts[node])
    prefetch(rows.indices, rows.starts[node] + 16)
    if weights is not None:
        for line in range(3):
            prefetch(weights, rows.starts[node] + 8 * line)


@inlined
def prefetch_neighbours(rows: Rows, values: Array, node: int) -> None:
    """Ask for their values, where those are too many to stay in the cache."""
    for edge in range(*span(rows, node) if len(values) > CACHED_NODES else (ONE, ONE)):
        prefetch(values, rows.indices[edge])


@inlined
def worth(
    loads: Array, inside: Array, ledger: Any, row: Any, goal: Goal, sums: Sums, node: int, own: int, strength: int,
    label: int, link: int, is_home: bool,
) -> float:  # fmt: skip
    """What a node gains by being in a community and not alone. `own` is its mass, and `strength` its entries'."""
    if ledger is not None:
        return link - cost(ledger, row, label, is_home)
    if inside is None:
        return link - goal.factor * own * (sums.held[np.uint64(label)] - is_home * own)
    size = loads[node] & LOW_HALF
    others = (sums.carried[label] & LOW_HALF) - is_home * size
    internal = inside[label] - is_home * (own - strength + 2 * link)
    before = 2 * internal - goal.density * (sums.held[label] - is_home * own)
    alone = 2 * (own - strength) - goal.density * own
    return (before + alone + 4 * link) / (others + size) - before / max(others, 1) - alone / size


@inlined
def keeps(room: Room, load: int, is_leaving: bool) -> bool:
    """Whether a community may have this load, after nodes have left it or entered it."""
    size = load & LOW_HALF
    return size >= room.smallest if is_leaving else size <= room.largest and load < 2 * PIN


@inlined
def links_to(rows: Rows, weights: Array, labels: Array, node: int, label: int) -> tuple[int, int]:
    """The weight from a node into a community, and that of all its entries."""
    link = strength = 0
    for edge in range(*span(rows, node)):
        weight = 1 if weights is None else weights[edge]
        link, strength = link + weight * (labels[rows.indices[edge]] == label), strength + weight
    return link, strength


@inlined
def choose(
    rows: Rows, weights: Array, loads: Array, inside: Array, ledger: Any, goal: Goal, room: Room, labels: Array,
    sums: Sums, fence: Array, table: tuple[Array, Array], node: int, spare: int, salt: int, best: int,
) -> int:  # fmt: skip
    """The node's highest bid, or `best` if none beats that.

    A bid is the high half of a gain's bits above the label, which `salt` scrambles to break ties at random. The
    candidates are the neighbours' communities, on the node's side of the `fence` if there is one, and `spare`.
    `table` is the thread's rows of `Work.links` and `Work.near`.
    """
    (link, near), (first, last), indices, home = table, span(rows, node), rows.indices, labels[node]
    if loads is not None:
        left = sums.carried[home] - loads[node]
        if not (keeps(room, left, True) if left else room.may_close):
            return best
    own, loyal, strength = rows.masses[node], 0, 0
    row = opened(ledger, node)
    has_company = inside is not None or sums.held[home] > own
    if has_company:
        loyal, strength = links_to(rows, weights, labels, node, home)
    staying = (
        worth(loads, inside, ledger, row, goal, sums, node, own, strength, home, loyal, True) + goal.tolerance * own
    )
    link_bounds_gain = inside is None and best >= 0
    if ledger is not None:
        link_bounds_gain &= not ledger.is_signed
    if has_company and link_bounds_gain and strength - loyal <= staying:  # as for most nodes: nothing could win it
        return best

    count = np.uint64(0)
    if len(fence):
        side = fence[node]
        for edge in range(first, last):
            within = fence[indices[edge]] == side
            label = near[count] = labels[indices[edge]] if within else home
            count += np.uint64(within & (link[label] == 0))
            link[label] += within * (1 if weights is None else weights[edge])
    else:
        for edge in range(first, last):
            label = near[count] = labels[indices[edge]]
            count += np.uint64(link[label] == 0)
            link[label] += 1 if weights is None else weights[edge]
    if ledger is not None:
        for rival in ledger.rivals:
            near[count], count = labels[rival], count + ONE
    near[count], link[home] = spare, 0
    is_dear = link_bounds_gain and row[1] < row[2]  # so the cost is worked out only where the link could win
    for i in range(count + np.uint64(staying < 0 or not link_bounds_gain)):
        label = near[i]
        if ledger is not None and is_dear and bits_of(link[label] - staying) | LOW_HALF < best:
            continue
        there = worth(loads, inside, ledger, row, goal, sums, node, own, strength, label, link[label], False)
        bits = bits_of(there - staying)
        if ledger is None:
            link[label] = 0
        elif len(fence) and link[label] <= 0:
            continue
        if loads is not None:
            bits ^= (bits >> 63) & ~NO_BID  # so that losses are in order too
        bid = bits & ~LOW_HALF | np.int64(label) ^ salt
        if loads is None:
            best = max(best, bid if label != home else NO_BID)
        elif bid > best and label != home:
            load = sums.carried[label]
            if keeps(room, load + loads[node], False) if load else room.may_open and keeps(room, loads[node], True):
                best = bid
    if ledger is not None:  # only now: a label whose weights cancel is listed again, and needs its link again
        for i in range(count):
            link[near[i]] = 0
    return best


@helper
def begin(rows: Rows, loads: Array, ledger: Any, start: Array, labels: Array, sums: Sums, width: int) -> None:
    """Copy the labels, or with none put every node alone, and add up so many communities' sums."""
    for place in range(width):
        sums.held[place] = 0
    for node in range(len(labels)):
        label = labels[node] = start[node] if len(start) else np.uint32(node)
        sums.held[label] += rows.masses[node]
    if ledger is not None:
        fill(ledger, labels)
    if loads is not None:
        for place in range(width):
            sums.carried[place] = 0
        for node in range(len(labels)):
            sums.carried[labels[node]] += loads[node]


@helper
def renumber(labels: Array, table: Array) -> int:
    """Number labels up to 2n by first appearance, in place, and count them."""
    count = 0
    for label in range(2 * len(labels) + 1):
        table[label] = 0
    for node in range(len(labels)):
        label = labels[node]
        count += table[label] == 0
        number = table[label] = table[label] or count
        labels[node] = number - 1
    return count
