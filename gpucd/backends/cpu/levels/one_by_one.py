"""Moving, refining and grafting, a node after another. A level of n nodes has n + 1 labels, so one is always free."""

from typing import NamedTuple

import numpy as np

from gpucd.backends.cpu.levels import choice
from gpucd.backends.cpu.levels.choice import (
    NO_BID,
    Communities,
    LevelArrays,
    Mover,
    Room,
    Tally,
    Visit,
    choose,
    is_upset,
    links_to,
    renumber,
    span,
    weight_of,
    worth,
)
from gpucd.backends.cpu.levels.term_sums import HELD, enter, make_room, opened
from gpucd.backends.cpu.levels.work import Work
from gpucd.backends.levels import LOW_HALF, GainRule, Limits
from gpucd.runtime.arrays import Array, Integer
from gpucd.runtime.jit import helper, inlined, kernel, random_bits

VISITS, _FREE, _LIGHTEST, _NUMBER, _LOGGED = range(5)  # of `Work.state`

_RUNS = 4096  # a large graph is visited in this many shuffled runs of consecutive nodes, to stay in the cache
_MOST_VISITS = 200  # for each node; a bound on the work, should rounding ever make a cycle of moves gain
_GRAFT_VISITS = 256  # for each entry. Real networks take under 200; around a giant hub, each try visits all edges


class Task(NamedTuple):
    """What every operation here is given."""

    rule: GainRule
    limits: Limits
    start: np.ndarray  # the labels; empty for single nodes
    key: np.uint64


class Groups(NamedTuple):
    """For `graft`."""

    members: np.ndarray
    ends: np.ndarray  # of each group among the members, after a 0
    next_door: bool


class Offers(NamedTuple):
    """For `force`. Beside its neighbours' communities, a node may join that of the first other node in its row.

    That is if it has fewer nodes than `enough`. Otherwise it may join the second one's, or a new one for -1.
    """

    nodes: np.ndarray  # (offers, 3)
    enough: int
    wanted: int  # moves
    gains: np.ndarray  # the least that each must gain; it receives what each would


class _Queued(NamedTuple):
    """So many nodes are at the head of the queue."""

    nodes: int
    target: Integer  # where they must go whatever that costs, or -1


@helper
def shuffle(order: Array, n: int, key: np.uint64) -> None:
    """Fill order[:n] with 0..n-1 in random order; in a large graph, with runs of them."""
    run = 1 + n // (4 * _RUNS) * 4
    runs = n // run
    for i in range(runs):
        j = (np.int64(random_bits(key, np.uint64(0), np.uint64(i)) >> np.uint64(33)) * (i + 1)) >> 31
        order[i] = order[j]
        order[j] = i
    if run > 1:
        for i in range(runs - 1, -1, -1):
            start = order[i] * run
            for step in range(run):
                order[i * run + step] = start + step
    for i in range(runs * run, n):
        order[i] = i


@inlined
def _is_used(level: LevelArrays, now: Communities, label: int) -> bool:
    return (now.masses[label] if level.loads is None else now.loads[label]) > 0


@inlined
def _free_label(level: LevelArrays, now: Communities, work: Work) -> int:
    n = len(now.labels)
    while _is_used(level, now, work.state[_FREE]):
        work.state[_FREE] = (work.state[_FREE] + n) % (n + 1)
    return work.state[_FREE]


@helper
def _begin(level: LevelArrays, now: Communities, start: Array, work: Work) -> None:
    labels, state, n = now.labels, work.state, len(now.labels)
    choice.begin(level, now, start, n + 1)
    state[VISITS] = state[_NUMBER] = state[_LOGGED] = 0
    state[_FREE], state[_LIGHTEST] = n, labels[0]
    for node in range(n):
        work.dealt[node] = 0  # here: whether it is in the queue
    if level.loads is not None:
        for label in range(n):
            if _is_used(level, now, label):
                state[_NUMBER] += 1
                if now.masses[label] < now.masses[state[_LIGHTEST]]:
                    state[_LIGHTEST] = label
    if now.inside is not None:
        for node in range(n):
            loyal, strength = links_to(level, labels, node, labels[node])
            now.inside[labels[node]] += level.rows.masses[node] - strength + loyal
            if now.cut is not None:
                now.cut[0] += strength - loyal


@inlined
def _gain(level: LevelArrays, now: Communities, rule: GainRule, node: int, target: int) -> float:
    """What a move would gain, in full precision."""
    home = now.labels[node]
    loyal, strength = links_to(level, now.labels, node, home)
    link, _ = links_to(level, now.labels, node, target)
    mover = Mover(node, level.rows.masses[node], strength, loyal, opened(now.term_sums, node))
    return worth(level, now, rule, mover, target, link, 0) - worth(level, now, rule, mover, home, loyal, 1)


@inlined
def _shift(level: LevelArrays, now: Communities, work: Work, node: int, target: int) -> None:
    """Make a move."""
    mass = level.rows.masses[node]
    if now.term_sums is not None:
        make_room(now.term_sums, now.labels)
    for label, sign in (np.int64(now.labels[node]), -1), (np.int64(target), 1):
        now.masses[label] += sign * mass
        if now.term_sums is not None:
            enter(now.term_sums, node, label, HELD, sign)
        if level.loads is not None:
            if now.loads[label] == 0:
                work.state[_NUMBER] += 1
            now.loads[label] += sign * level.loads[node]
            if now.loads[label] == 0:
                work.state[_NUMBER] -= 1
        if now.inside is not None:
            link, strength = links_to(level, now.labels, node, label)
            now.inside[label] += sign * (mass - strength + 2 * link)
            if now.cut is not None:
                now.cut[0] -= sign * 2 * link
    now.labels[node] = target


@inlined
def _room(limits: Limits, work: Work) -> Room:
    number = work.state[_NUMBER]
    return Room(limits.smallest, limits.largest, number < limits.most, number > limits.fewest)


@inlined
def _best_label(level: LevelArrays, now: Communities, task: Task, work: Work, node: int) -> np.uint32:
    """The node's own if no move gains."""
    room = _room(task.limits, work)
    may_go_alone = level.loads is None or (room.may_open and choice.is_large_enough(room, level.loads[node]))
    spare = _free_label(level, now, work) if may_go_alone else work.state[_LIGHTEST]
    salt = np.int64(random_bits(task.key, np.uint64(1), np.uint64(node))) & LOW_HALF
    bid = choose(level, now, task.rule, room, Tally(work.links[0], work.near[0]), Visit(node, spare, salt, 0)).bid
    return np.uint32(bid ^ salt) if bid > LOW_HALF else now.labels[node]


@inlined
def _place_in_log(move: int) -> tuple[int, int]:
    """Of the node, which its earlier label follows. A row of `Work.movers` has room for two moves."""
    return move // 2, move % 2 * 2


@helper
def _settle(level: LevelArrays, now: Communities, task: Task, work: Work, queued: _Queued) -> float:
    """Move the queued nodes, and the neighbours of those that move, until none gains.

    While refining, only a node that is alone moves. With a target, the moves are logged and their gain is returned.
    """
    queue, is_queued, state = work.queue, work.dealt, work.state  # the queue is a ring of n + 1 places
    labels, n, is_refining = now.labels, len(now.labels), len(now.parents) > 0
    waiting, forced = queued.nodes, queued.nodes if queued.target >= 0 else 0
    head, visits, seen, total = 0, 0, np.int64(0), 0.0
    for i in range(waiting):
        is_queued[queue[i]] = 1
    while waiting:
        node = queue[head]
        is_queued[node] = 0
        head = head + 1 if head < n else 0
        waiting -= 1
        visits += 1
        if visits > _MOST_VISITS * n or state[_LOGGED] >= 2 * n:
            continue
        if is_refining and now.masses[node] != level.rows.masses[node]:
            continue
        first, last = span(level.rows, node)
        seen += np.int64(last - first)
        is_forced = visits <= forced
        target = np.uint32(queued.target) if is_forced else _best_label(level, now, task, work, node)
        if target == labels[node]:
            continue
        if forced:
            total += _gain(level, now, task.rule, node, target)
            row, column = _place_in_log(state[_LOGGED])
            work.movers[row, column], work.movers[row, column + 1] = node, labels[node]
            state[_LOGGED] += 1
        _shift(level, now, work, node, target)

        tail = head + waiting - n - 1 if head + waiting > n else head + waiting
        if is_forced:
            queue[tail], is_queued[node] = node, 1
            tail = tail + 1 if tail < n else 0
            waiting += 1
        if not is_refining:
            for edge in range(first, last):
                other = level.rows.indices[edge]
                queue[np.uint64(tail)] = other  # which the next overwrites, unless this one wakes
                wakes = int(is_upset(level, now, edge, target) & (is_queued[other] == 0))
                is_queued[other] |= wakes
                tail = tail + wakes if tail + wakes <= n else 0
                waiting += wakes
    state[VISITS] += seen
    return total


@kernel
def move(level: LevelArrays, now: Communities, task: Task, work: Work) -> int:
    """Move or refine, and count the communities."""
    n = len(now.labels)
    _begin(level, now, task.start, work)
    shuffle(work.queue, n, task.key)
    _settle(level, now, task, work, _Queued(n, np.int64(-1)))
    return renumber(now.labels, work.table)


@helper
def _next_door(level: LevelArrays, labels: Array, group: Array, key: np.uint64) -> int:
    """The far side of a random edge that leaves the group's community, drawn by weight; -1 if none does."""
    label, seen, indices = -1, 0.0, level.rows.indices
    for node in group:
        for edge in range(*span(level.rows, node)):
            if labels[indices[edge]] != labels[node]:
                weight = max(weight_of(level, edge), 0)
                seen += weight
                draw = np.int64(random_bits(key, np.uint64(2), np.uint64(edge)) >> np.uint64(11)) * 2.0**-53
                if draw * seen <= weight:
                    label = labels[indices[edge]]
    return label


@kernel
def graft(level: LevelArrays, now: Communities, task: Task, work: Work, groups: Groups) -> tuple[int, float]:
    """Try each group whole in another community, and keep the tries that pay once the rest settles.

    That is a new community or one of its members', or with `next_door` one that it has edges to.
    Returns the number of communities, and the gain.
    """
    _begin(level, now, task.start, work)
    labels, state, n = now.labels, work.state, len(now.labels)
    total = 0.0
    for number in range(len(groups.ends) - 1):
        if state[VISITS] > _GRAFT_VISITS * (level.rows.indptr[n] + n):
            break
        group = groups.members[groups.ends[number] : groups.ends[number + 1]]
        bits = random_bits(task.key, np.uint64(3), np.uint64(number))
        host = np.int64(labels[group[np.int64(bits >> np.uint64(33)) % len(group)]])
        mass, is_together = 0, True
        for i in range(len(group)):
            work.queue[i] = group[i]
            mass += level.rows.masses[group[i]]
            is_together &= labels[group[i]] == host
        target = host if bits & np.uint64(1) and not is_together else _free_label(level, now, work)
        if groups.next_door:
            target = _next_door(level, labels, group, task.key)
        elif is_together and mass == now.masses[host]:
            continue
        if target < 0:
            continue
        gain = _settle(level, now, task, work, _Queued(len(group), target))
        if gain > task.rule.tolerance * mass:
            total += gain
        else:
            for undone in range(state[_LOGGED] - 1, -1, -1):
                row, column = _place_in_log(undone)
                _shift(level, now, work, work.movers[row, column], work.movers[row, column + 1])
        state[_LOGGED] = 0
    return renumber(labels, work.table), total


@kernel
def force(level: LevelArrays, now: Communities, task: Task, work: Work, offers: Offers) -> int:
    """Give some nodes their best move that the limits allow, even at a loss, and count the communities."""
    _begin(level, now, task.start, work)
    labels, gains, wanted = now.labels, offers.gains, offers.wanted
    tally = Tally(work.links[0], work.near[0])
    for place in range(len(offers.nodes)):
        node, first, second = np.uint32(offers.nodes[place, 0]), offers.nodes[place, 1], offers.nodes[place, 2]
        spare = np.int64(labels[second]) if second >= 0 else _free_label(level, now, work)
        if (now.loads[labels[first]] & LOW_HALF) < offers.enough and labels[first] != labels[node]:
            spare = np.int64(labels[first])
        bid = choose(level, now, task.rule, _room(task.limits, work), tally, Visit(node, spare, 0, NO_BID)).bid
        least = gains[place]
        gains[place] = -np.inf
        if bid == NO_BID:
            continue
        gains[place] = _gain(level, now, task.rule, node, np.uint32(bid))
        if gains[place] >= least:
            _shift(level, now, work, node, np.uint32(bid))
            wanted -= 1
            if not wanted:
                break
    return renumber(labels, work.table)
