"""Moving, refining and grafting, a node after another. A level of n nodes has n + 1 labels, so one is always free."""

from typing import Any

import numpy as np

from gpucd.backends.cpu.levels import choice
from gpucd.backends.cpu.levels.choice import NO_BID, Room, Rows, choose, links_to, renumber, span, worth
from gpucd.backends.cpu.levels.ledger import HELD, enter, make_room, opened
from gpucd.backends.cpu.levels.work import Work
from gpucd.backends.levels import LOW_HALF, Goal, Limits
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import helper, inlined, kernel, random_bits

VISITS, _FREE, _LIGHTEST, _NUMBER, _LOGGED = range(5)  # of `Work.state`

_RUNS = 4096  # a large graph is visited in this many shuffled runs of consecutive nodes, to stay in the cache
_GRAFT_VISITS = 256  # for each entry. Real networks take under 200; around a giant hub, each try visits all edges


@helper
def shuffle(order: Array, n: int, key: np.uint64) -> None:
    """Fill order[:n] with 0..n-1 in random order; in a large graph, with runs of them."""
    run = 1 + n // (4 * _RUNS) * 4 if n >= 4 * _RUNS else 1
    runs = n // run
    for i in range(runs):
        j = (np.int64(random_bits(key, np.uint64(0), np.uint64(i)) >> np.uint64(33)) * (i + 1)) >> 31
        order[i] = order[j]
        order[j] = i
    for i in range(runs - 1 if run > 1 else -1, -1, -1):
        start = order[i] * run
        for step in range(run):
            order[i * run + step] = start + step
    for i in range(runs * run, n):
        order[i] = i


@inlined
def _is_used(loads: Array, work: Work, label: int) -> bool:
    return (work.sums.held[label] if loads is None else work.sums.carried[label]) > 0


@inlined
def _free_label(loads: Array, work: Work, n: int) -> int:
    while _is_used(loads, work, work.state[_FREE]):
        work.state[_FREE] = (work.state[_FREE] + n) % (n + 1)
    return work.state[_FREE]


@helper
def _begin(
    rows: Rows, weights: Array, loads: Array, inside: Array, ledger: Any, start: Array, labels: Array, work: Work
) -> None:
    n, state, held = len(labels), work.state, work.sums.held
    choice.begin(rows, loads, ledger, start, labels, work.sums, n + 1)
    state[VISITS], state[_FREE], state[_LIGHTEST], state[_NUMBER], state[_LOGGED] = 0, n, labels[0], 0, 0
    for node in range(n):
        work.dealt[node] = False  # here: whether it is in the queue
    for label in range(n if loads is not None else 0):
        if _is_used(loads, work, label):
            state[_NUMBER] += 1
            if held[label] < held[state[_LIGHTEST]]:
                state[_LIGHTEST] = label
    if inside is not None:
        for node in range(n):
            loyal, strength = links_to(rows, weights, labels, node, labels[node])
            inside[labels[node]] += rows.masses[node] - strength + loyal


@inlined
def _gain(
    rows: Rows, weights: Array, loads: Array, inside: Array, ledger: Any, goal: Goal, labels: Array, work: Work,
    node: int, to: int,
) -> float:  # fmt: skip
    """What a move would gain, in full precision."""
    home, own, row = labels[node], rows.masses[node], opened(ledger, node)
    (loyal, strength), link = links_to(rows, weights, labels, node, home), links_to(rows, weights, labels, node, to)[0]
    staying = worth(loads, inside, ledger, row, goal, work.sums, node, own, strength, home, loyal, True)
    return worth(loads, inside, ledger, row, goal, work.sums, node, own, strength, to, link, False) - staying


@inlined
def _shift(
    rows: Rows, weights: Array, loads: Array, inside: Array, ledger: Any, labels: Array, work: Work, node: int, to: int
) -> None:
    """Make a move."""
    held, carried = work.sums
    if ledger is not None:
        make_room(ledger, labels)
    for label, sign in (np.int64(labels[node]), -1), (np.int64(to), 1):
        held[label] += sign * rows.masses[node]
        if ledger is not None:
            enter(ledger, node, label, HELD, sign)
        if loads is not None:
            work.state[_NUMBER] += (carried[label] == 0) - (carried[label] + sign * loads[node] == 0)
            carried[label] += sign * loads[node]
        if inside is not None:
            link, strength = links_to(rows, weights, labels, node, label)
            inside[label] += sign * (rows.masses[node] - strength + 2 * link)
    labels[node] = to


@inlined
def _room(limits: Limits, work: Work) -> Room:
    return Room(limits.smallest, limits.largest, work.state[_NUMBER] < limits.most, work.state[_NUMBER] > limits.fewest)


@helper
def _settle(
    rows: Rows, weights: Array, loads: Array, inside: Array, ledger: Any, goal: Goal, limits: Limits, fence: Array,
    labels: Array, work: Work, key: np.uint64, visits: int, waiting: int, forced: int, target: int,
) -> float:  # fmt: skip
    """Move the first `waiting` nodes of the queue, and the neighbours of those that move, until none gains.

    With a `fence` it refines, and only a node that is alone moves. For grafting, the first `forced` nodes go to
    `target` whatever that costs; the moves are then logged, and their total gain is returned.
    """
    queue, queued, state, log, sums = work.queue, work.dealt, work.state, work.movers, work.sums
    n, head, total, seen, table = len(labels), 0, 0.0, np.int64(0), (work.links[0], work.near[0])
    for i in range(waiting):
        queued[queue[i]] = True
    for visit in range(2**62):
        if not waiting:
            break
        node = queue[head]
        head, waiting, queued[node] = head + 1 if head < n else 0, waiting - 1, False
        if visit >= visits or state[_LOGGED] >= 2 * n:
            continue
        if len(fence) and sums.held[node] != rows.masses[node]:
            continue
        (first, last), to, room = span(rows, node), np.uint32(target), _room(limits, work)
        seen += np.int64(last - first)
        if visit >= forced:
            may_go_alone = loads is None or (room.may_open and (loads[node] & LOW_HALF) >= room.smallest)
            spare = _free_label(loads, work, n) if may_go_alone else state[_LIGHTEST]
            salt = np.int64(random_bits(key, np.uint64(1), np.uint64(node))) & LOW_HALF
            bid = choose(
                rows, weights, loads, inside, ledger, goal, room, labels, sums, fence, table, node, spare, salt, 0
            )
            to = np.uint32(bid ^ salt) if bid > LOW_HALF else labels[node]
        if to == labels[node]:
            continue
        if forced:
            total += _gain(rows, weights, loads, inside, ledger, goal, labels, work, node, to)
            entry, half = divmod(state[_LOGGED], 2)
            log[entry, 2 * half], log[entry, 2 * half + 1], state[_LOGGED] = node, labels[node], state[_LOGGED] + 1
        _shift(rows, weights, loads, inside, ledger, labels, work, node, to)
        tail = head + waiting - n - 1 if head + waiting > n else head + waiting
        if visit < forced:
            queue[tail], queued[node] = node, True
            tail, waiting = tail + 1 if tail < n else 0, waiting + 1
        for edge in range(first, first if len(fence) else last):
            other = queue[np.uint64(tail)] = rows.indices[edge]
            is_upset = labels[other] != to
            if ledger is not None and weights is not None:
                is_upset |= weights[edge] < 0
            wakes = int(is_upset & (queued[other] == 0))
            queued[other] |= wakes
            tail, waiting = tail + wakes if tail + wakes <= n else 0, waiting + wakes
    state[VISITS] += seen
    return total


@kernel
def move(
    rows: Rows, weights: Array, loads: Array, inside: Array, ledger: Any, goal: Goal, limits: Limits, start: Array,
    fence: Array, key: np.uint64, visits: int, labels: Array, work: Work,
) -> int:  # fmt: skip
    """Move or refine from `start` into `labels`, and count the communities."""
    _begin(rows, weights, loads, inside, ledger, start, labels, work)
    shuffle(work.queue, len(labels), key)
    course = key, visits, len(labels), np.int64(0), np.int64(0)
    _settle(rows, weights, loads, inside, ledger, goal, limits, fence, labels, work, *course)
    return renumber(labels, work.table)


@helper
def _next_door(rows: Rows, weights: Array, labels: Array, group: Array, key: np.uint64) -> int:
    """The far side of a random edge that leaves the group's community, drawn by weight; -1 if none does."""
    label, seen = -1, 0.0
    for node in group:
        for edge in range(*span(rows, node)):
            if labels[rows.indices[edge]] != labels[node]:
                weight = 1 if weights is None else max(weights[edge], 0)
                seen += weight
                if np.int64(random_bits(key, np.uint64(2), edge) >> np.uint64(11)) * 2.0**-53 * seen <= weight:
                    label = labels[rows.indices[edge]]
    return label


@kernel
def graft(
    rows: Rows, weights: Array, loads: Array, inside: Array, ledger: Any, goal: Goal, limits: Limits, start: Array,
    members: Array, ends: Array, next_door: bool, key: np.uint64, labels: Array, work: Work,
) -> tuple[int, float]:  # fmt: skip
    """Try each group of `members` whole in another community, and keep the tries that pay once the rest settles.

    That is a new community or one of its members', or with `next_door` one that it has edges to.
    Returns the number of communities, and the gain.
    """
    _begin(rows, weights, loads, inside, ledger, start, labels, work)
    n, state, total = len(labels), work.state, 0.0
    for number in range(len(ends) - 1):
        if state[VISITS] > _GRAFT_VISITS * (rows.indptr[n] + n):
            break
        group, bits = members[ends[number] : ends[number + 1]], random_bits(key, np.uint64(3), np.uint64(number))
        host, mass, together = np.int64(labels[group[np.int64(bits >> np.uint64(33)) % len(group)]]), 0, True
        for i in range(len(group)):
            node = work.queue[i] = group[i]
            mass, together = mass + rows.masses[node], together & (labels[node] == host)
        target = host if bits & np.uint64(1) and not together else _free_label(loads, work, n)
        if next_door:
            target = _next_door(rows, weights, labels, group, key)
        elif together and mass == work.sums.held[host]:
            continue
        if target < 0:
            continue
        course = key, 200 * n, len(group), len(group), target
        gain = _settle(rows, weights, loads, inside, ledger, goal, limits, start[:0], labels, work, *course)
        is_kept = gain > goal.tolerance * mass
        for logged in range(-1 if is_kept else state[_LOGGED] - 1, -1, -1):
            undone = work.movers[logged // 2, logged % 2 * 2 :]
            _shift(rows, weights, loads, inside, ledger, labels, work, undone[0], undone[1])
        total, state[_LOGGED] = total + gain * is_kept, 0
    return renumber(labels, work.table), total


@kernel
def force(
    rows: Rows, weights: Array, loads: Array, inside: Array, ledger: Any, goal: Goal, limits: Limits, start: Array,
    offers: Array, enough: int, wanted: int, gains: Array, labels: Array, work: Work,
) -> int:  # fmt: skip
    """Give up to `wanted` nodes their best move that the limits allow, even at a loss, and count the communities.

    An offer is a node and two others. Beside its neighbours' communities, the node may join the first one's if that
    has fewer nodes than `enough`, and otherwise the second's, or a new one for -1. It moves if it gains at least its
    entry of `gains`, which receives what it would gain.
    """
    _begin(rows, weights, loads, inside, ledger, start, labels, work)
    sums, fence, table = work.sums, start[:0], (work.links[0], work.near[0])
    for place in range(len(offers)):
        node, first, second = np.uint32(offers[place, 0]), offers[place, 1], offers[place, 2]
        spare = np.int64(labels[second]) if second >= 0 else _free_label(loads, work, len(labels))
        if (sums.carried[labels[first]] & LOW_HALF) < enough and labels[first] != labels[node]:
            spare = np.int64(labels[first])
        room, none = _room(limits, work), np.int64(0)
        bid = choose(
            rows, weights, loads, inside, ledger, goal, room, labels, sums, fence, table, node, spare, none, NO_BID
        )
        least, gains[place], to = gains[place], -np.inf, np.uint32(bid)
        if bid > NO_BID:
            gains[place] = _gain(rows, weights, loads, inside, ledger, goal, labels, work, node, to)
            if gains[place] >= least:
                _shift(rows, weights, loads, inside, ledger, labels, work, node, to)
                wanted -= 1
                if not wanted:
                    break
    return renumber(labels, work.table)
