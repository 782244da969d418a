"""One node's choice of a community: the gain and the test of the limits. Both schedules use it.

Some fields of the records may be None. Numba compiles each case by itself, so none pays for another. The loops over
edges multiply by a condition and do not branch on it, because no processor could predict that branch.
"""

from typing import Any, NamedTuple

import numpy as np

from gpucd.backends.cpu.intrinsics import bits_of, prefetch
from gpucd.backends.cpu.levels.term_sums import attraction, cost, fill, opened
from gpucd.backends.judging import log
from gpucd.backends.levels import LOW_HALF, PIN, GainRule
from gpucd.runtime.arrays import Array, Integer
from gpucd.runtime.jit import helper, inlined

NO_BID = -(2**63)
ONE = np.uint64(1)
CACHED_NODES = 2**19

_ROUNDING = 1e-9  # of a node's strength: far more than rounding can change a gain by


class Rows(NamedTuple):
    """A level's arrays that are never None. Ids are unsigned, which spares Numba a test at each index."""

    indptr: np.ndarray
    starts: np.ndarray
    indices: np.ndarray
    masses: np.ndarray


class LevelArrays(NamedTuple):
    """A `Level` as the kernels take it."""

    rows: Rows
    weights: Array  # None when all are 1
    loads: Array  # None without limits


class Communities(NamedTuple):
    """The partition that is being changed, and the sums of each of its communities."""

    labels: np.ndarray
    parents: np.ndarray  # while refining, each node's community, which no block may leave; otherwise empty
    masses: np.ndarray
    loads: np.ndarray
    inside: Array  # the internal weights, or None if the gain is linear
    cut: Array  # one number, the weight of all the entries between communities; None unless the gain is in codelength
    term_sums: Any  # None unless the level has terms


class Room(NamedTuple):
    """The limits, as they bear on the next move."""

    smallest: int
    largest: int
    may_open: bool
    may_close: bool


class Tally(NamedTuple):
    """A thread's rows of `Work.links` and `Work.near`."""

    links: np.ndarray
    near: np.ndarray


class Visit(NamedTuple):
    """To one node."""

    node: Integer
    spare: Integer  # a community that it may join with no edge to it, as a rule an empty one
    salt: Integer  # which scrambles the labels, to break ties at random
    least_bid: int  # 0 if the move must gain, and otherwise `NO_BID`


class Choice(NamedTuple):
    """The outcome of a visit."""

    bid: int  # a gain's high 32 bits above a label
    margin: float  # by at least this much, staying beats every move. That holds for a linear gain without terms


class Mover(NamedTuple):
    """What a node's gains depend on."""

    node: int
    mass: int
    strength: int  # the weight of its entries
    loyal: int  # and of those into its own community
    terms: Any  # as `opened` gives them


@inlined
def span(rows: Rows, node: int) -> tuple[np.uint64, np.uint64]:
    """Where a node's entries lie."""
    at = np.uint64(node)
    return np.uint64(rows.starts[at]), np.uint64(rows.starts[at] + rows.indptr[at + ONE] - rows.indptr[at])


@inlined
def weight_of(level: LevelArrays, edge: int) -> Any:
    """Of an entry."""
    return 1 if level.weights is None else level.weights[edge]


@inlined
def prefetch_row(level: LevelArrays, node: int) -> None:
    """Ask for the start of a node's entries, some visits before they are read."""
    start = level.rows.starts[node]
    for line in range(3):
        prefetch(level.rows.indices, start + 16 * line)
    if level.weights is not None:
        for line in range(3):
            prefetch(level.weights, start + 8 * line)


@inlined
def prefetch_neighbours(rows: Rows, values: Array, node: int) -> None:
    """Ask for their values, where those are too many to stay in the cache."""
    if len(values) > CACHED_NODES:
        for edge in range(*span(rows, node)):
            prefetch(values, rows.indices[edge])


@inlined
def _x_log_x(weight: int) -> float:
    return weight * log(max(weight, 1) * 1.0)


@inlined
def _module_length(cut: int, mass: int) -> float:
    return _x_log_x(cut + mass) - 2 * _x_log_x(cut)


@inlined
def _shortening(now: Communities, mover: Mover, others_cut: int, others_mass: int, link: int) -> float:
    """Of the code, in nats times the total mass, if a node joins some others; less what is alike for any others."""
    joined = _module_length(others_cut + mover.strength - 2 * link, others_mass + mover.mass)
    return _module_length(others_cut, others_mass) - joined - _x_log_x(now.cut[0] + 2 * (mover.loyal - link))


@inlined
def worth(level: LevelArrays, now: Communities, rule: GainRule, mover: Mover, label: int, link: int, own: int) -> float:
    """What a node gains by being in a community and not alone. `own` is 1 if the sums include the node, or else 0."""
    if now.term_sums is not None:
        return link - cost(now.term_sums, mover.terms, label, own)
    others_mass = now.masses[np.uint64(label)] - own * mover.mass
    if now.inside is None:
        return link - rule.factor * mover.mass * others_mass
    if now.cut is not None:
        others_inside = now.inside[label] - own * (mover.mass - mover.strength + 2 * link)
        return _shortening(now, mover, others_mass - others_inside, others_mass, link)
    size = level.loads[mover.node] & LOW_HALF
    others = (now.loads[label] & LOW_HALF) - own * size
    loops = mover.mass - mover.strength
    before = 2 * (now.inside[label] - own * (loops + 2 * link)) - rule.volume_price * others_mass
    alone = 2 * loops - rule.volume_price * mover.mass
    return (before + alone + 4 * link) / (others + size) - before / max(others, 1) - alone / size


@inlined
def is_large_enough(room: Room, load: int) -> bool:
    """Whether a community may have this load after nodes have left it."""
    return load & LOW_HALF >= room.smallest


@inlined
def is_small_enough(room: Room, load: int) -> bool:
    """Whether a community may have this load after nodes have entered it."""
    return load & LOW_HALF <= room.largest and load < 2 * PIN


@inlined
def links_to(level: LevelArrays, labels: Array, node: int, label: int) -> tuple[int, int]:
    """The weight from a node into a community, and that of all its entries."""
    link = strength = 0
    for edge in range(*span(level.rows, node)):
        weight = weight_of(level, edge)
        link += weight * (labels[level.rows.indices[edge]] == label)
        strength += weight
    return link, strength


@inlined
def is_upset(level: LevelArrays, now: Communities, edge: int, target: int) -> bool:
    """Whether the far end of an entry should look again, now that the near end has moved to `target`."""
    is_apart = now.labels[level.rows.indices[edge]] != target
    if now.term_sums is not None and level.weights is not None:
        return is_apart | (level.weights[edge] < 0)
    return is_apart


@inlined
def _list_candidates(level: LevelArrays, now: Communities, tally: Tally, node: int) -> np.uint64:
    """List the neighbours' communities and any rivals', add up the links to them, and count them."""
    links, near = tally
    labels, parents, indices = now.labels, now.parents, level.rows.indices
    count = np.uint64(0)
    if len(parents):
        home, parent = labels[node], parents[node]
        for edge in range(*span(level.rows, node)):
            is_sibling = parents[indices[edge]] == parent
            label = labels[indices[edge]] if is_sibling else home
            near[count] = label
            count += np.uint64(is_sibling & (links[label] == 0))
            links[label] += is_sibling * weight_of(level, edge)
    else:
        for edge in range(*span(level.rows, node)):
            label = labels[indices[edge]]
            near[count] = label
            count += np.uint64(links[label] == 0)
            links[label] += weight_of(level, edge)
    if now.term_sums is not None:
        for rival in now.term_sums.rivals:
            near[count] = labels[rival]
            count += ONE
    return count


@inlined
def choose(level: LevelArrays, now: Communities, rule: GainRule, room: Room, tally: Tally, visit: Visit) -> Choice:
    """The node's highest bid, or the least if none beats that."""
    node, spare, salt, best = visit
    home = now.labels[node]
    if level.loads is not None:
        left = now.loads[home] - level.loads[node]
        may_leave = is_large_enough(room, left) if left else room.may_close
        if not may_leave:
            return Choice(best, 0.0)
    mass, loyal, strength = level.rows.masses[node], 0, 0
    has_company = now.inside is not None or now.masses[home] > mass
    if has_company:
        loyal, strength = links_to(level, now.labels, node, home)
    mover = Mover(node, mass, strength, loyal, opened(now.term_sums, node))
    staying = worth(level, now, rule, mover, home, loyal, 1) + rule.tolerance * mass
    link_bounds_gain = now.inside is None and best >= 0
    if now.term_sums is not None:
        link_bounds_gain &= not now.term_sums.is_signed
    if has_company and link_bounds_gain and strength - loyal <= staying:  # as for most nodes: nothing could win it
        return Choice(best, staying - (strength - loyal) - _ROUNDING * strength)

    links, near = tally
    listed = _list_candidates(level, now, tally, node)
    near[listed] = spare
    links[home] = 0
    may_take_spare = staying < 0 or not link_bounds_gain
    _, next_term, end_of_terms = mover.terms
    is_dear = best >= 0 and next_term < end_of_terms  # so the cost is worked out only where a label could win
    pull = 0.0
    if now.term_sums is not None and is_dear and now.term_sums.is_signed:
        pull = attraction(now.term_sums, node, home)
    rival = 0.0
    for i in range(listed + np.uint64(may_take_spare)):
        label = near[i]
        if now.term_sums is not None and is_dear and bits_of(links[label] + pull - staying) | LOW_HALF < best:
            continue
        offer = worth(level, now, rule, mover, label, links[label], 0)
        bits, rival = bits_of(offer - staying), offer if offer > rival else rival
        if now.term_sums is None:
            links[label] = 0
        elif len(now.parents) and links[label] <= 0:
            continue
        if level.loads is not None:
            bits ^= (bits >> 63) & ~NO_BID  # so that losses are in order too
        bid = (bits & ~LOW_HALF) | (np.int64(label) ^ salt)
        if level.loads is None:
            best = max(best, bid if label != home else NO_BID)
        elif bid > best and label != home and _may_enter(room, now.loads[label], level.loads[node]):
            best = bid
    if now.term_sums is not None:  # only now: a label whose weights cancel is listed again, and needs its link again
        for i in range(listed):
            links[near[i]] = 0
    return Choice(best, staying - rival - _ROUNDING * strength)


@inlined
def _may_enter(room: Room, there: int, load: int) -> bool:
    if there:
        return is_small_enough(room, there + load)
    return room.may_open and is_large_enough(room, load)


@helper
def begin(level: LevelArrays, now: Communities, start: Array, width: int) -> None:
    """Copy the labels, or with none put every node alone, and add up so many communities' sums."""
    labels = now.labels
    for label in range(width):
        now.masses[label] = 0
    for node in range(len(labels)):
        labels[node] = start[node] if len(start) else np.uint32(node)
        now.masses[labels[node]] += level.rows.masses[node]
    if now.term_sums is not None:
        fill(now.term_sums, labels)
    if level.loads is not None:
        for label in range(width):
            now.loads[label] = 0
        for node in range(len(labels)):
            now.loads[labels[node]] += level.loads[node]


@helper
def renumber(labels: Array, table: Array) -> int:
    """Number labels up to 2n by first appearance, in place, and count them."""
    count = 0
    for label in range(2 * len(labels) + 1):
        table[label] = 0
    for node in range(len(labels)):
        known = table[labels[node]]  # 1 + the new label, or 0
        count += known == 0
        number = known if known else count
        table[labels[node]] = number
        labels[node] = number - 1
    return count
