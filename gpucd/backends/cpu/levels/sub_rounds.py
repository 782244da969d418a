"""Moving and refining in sub-rounds. Threads share the dealing and the choosing, in chunks of the nodes."""

from typing import NamedTuple

import numpy as np

from gpucd.backends.cpu.intrinsics import LANES, float_of, lane_bits, load, loop, prefetch, store, trailing_zeros, where
from gpucd.backends.cpu.levels import choice, margins
from gpucd.backends.cpu.levels.choice import ONE, Communities, LevelArrays, Room, Tally, Visit, choose, is_upset, span
from gpucd.backends.cpu.levels.term_sums import HELD, TRAFFIC, crowding, enter, make_room
from gpucd.backends.cpu.levels.threads import keep_helpers, spread
from gpucd.backends.cpu.levels.work import Work, cut
from gpucd.backends.levels import DEAL_SHIFT, LOW_HALF, LUCK_RANGE, LUCK_SHIFT, SUB_ROUNDS, GainRule
from gpucd.runtime.arrays import Array, Integer
from gpucd.runtime.jit import helper, inlined, kernel, random_bits

SWEEP, PROPOSALS, VISITS, NUMBER = range(4)  # of `Work.state`; the number is 0 until the sweeps have ended
_SUB_ROUND, _CALM_SWEEPS, _DRIFT = range(4, 7)  # likewise. Margins are kept in calm sweeps

_MOVERS, _SEEN, _BUSIEST = range(SUB_ROUNDS + 1, SUB_ROUNDS + 4)  # of a chunk's marks, after its sub-rounds' bounds
_NODE, _HOME, _TARGET, _GAIN = range(4)  # of a mover
_ENTERING, _LEAVING = range(2)  # of `Work.heads` and `Work.chains`
_CALM = 8  # in a calm sweep, at most one node in so many is expected to move
_MOVERS_A_CHUNK = 1024  # fewer do not repay another thread
_MOST_DRIFT = 2**60  # a sweep adds less than that
_FEW = 8  # in a community of fewer like itself, a node will weigh up many others, which are not in the cache


class Task(NamedTuple):
    """One operation."""

    rule: GainRule
    room: Room
    start: np.ndarray  # the labels; empty for single nodes
    key: np.uint64
    sweeps: int  # these two as in `Pace`
    settled: int
    chunks: int


@loop
def _deal(chunk: int, thread: int, work: Work, key: np.uint64) -> None:
    """List the nodes that were woken since their last visit, by sub-round."""
    first, end, marks = work.bounds[chunk], work.bounds[chunk + 1], work.marks[chunk]
    dealt, woken, listed = work.dealt, work.woken, work.movers
    sweep, count = np.uint64(work.state[SWEEP]), np.uint64(first)
    for place in range(SUB_ROUNDS + 1):
        marks[place] = 0
    if work.state[_CALM_SWEEPS] == 1:
        margins.forget(work, first, end)
    for start in range(first, end, LANES):
        last = load(woken, start)
        store(woken, start, 0)
        for member in range(1, len(woken)):
            other = load(woken, member * woken.shape[1] + start)
            store(woken, member * woken.shape[1] + start, 0)
            last = where(other > last, other, last)
        active = (1 << min(LANES, end - start)) - 1  # a bit for each node
        if sweep:
            active &= lane_bits(last > load(dealt, start))
        store(dealt, start, 0)
        while active:
            node = np.uint64(start + trailing_zeros(active))
            sub_round = random_bits(key, sweep, node) >> DEAL_SHIFT
            listed[count, _NODE], dealt[node] = node, sub_round
            marks[sub_round] += 1
            if work.state[_CALM_SWEEPS] > 1:
                margins.settle(work, node)
            count += ONE
            active &= active - 1
    marks[0] += first
    for place in range(SUB_ROUNDS):
        marks[place + 1] += marks[place]
    for back in range(np.int64(count) - 1, first - 1, -1):
        node = listed[np.uint64(back), _NODE]
        marks[dealt[node]] -= 1
        work.queue[np.uint64(marks[dealt[node]])] = node


@inlined
def _is_alone(level: LevelArrays, now: Communities, node: int) -> bool:
    return now.masses[node] == level.rows.masses[node]


@inlined
def _prefetch_ahead(level: LevelArrays, now: Communities, tally: Tally, queue: Array, place: int, end: int) -> None:
    """What the next visits will read, each a step after its address."""
    rows, labels = level.rows, now.labels
    far = queue[np.uint64(min(place + 12, end - 1))]
    prefetch(rows.indptr, far)
    prefetch(rows.starts, far)
    prefetch(rows.masses, far)
    soon = queue[np.uint64(min(place + 5, end - 1))]
    prefetch(now.masses, labels[soon])
    choice.prefetch_row(level, soon)
    choice.prefetch_neighbours(rows, labels, queue[np.uint64(min(place + 2, end - 1))])
    after = queue[np.uint64(min(place + 1, end - 1))]
    if len(labels) > choice.CACHED_NODES and now.masses[labels[after]] < _FEW * rows.masses[after]:
        for edge in range(*span(rows, after)):
            prefetch(tally.links, labels[rows.indices[edge]])
            prefetch(now.masses, labels[rows.indices[edge]])
            if len(now.parents):
                prefetch(now.parents, rows.indices[edge])


@inlined
def _drift_cost(level: LevelArrays, task: Task, work: Work, node: int) -> float:
    return task.rule.factor * level.rows.masses[node] * work.state[_DRIFT]


@inlined
def _sift(level: LevelArrays, now: Communities, task: Task, work: Work, first: int, end: int) -> Integer:
    """Drop the nodes that cannot move from a stretch of the queue, and return its new end."""
    is_refining, kept = len(now.parents) > 0, np.uint64(first)
    if not is_refining and work.state[_CALM_SWEEPS] < 2:
        return end
    for place in range(np.uint64(first), np.uint64(end)):
        node = work.queue[kept] = work.queue[place]
        if is_refining:
            kept += np.uint64(_is_alone(level, now, node))
        else:
            kept += np.uint64(not margins.stays(work, node, _drift_cost(level, task, work, node)))
    return np.int64(kept)


@loop
def _propose(chunk: int, thread: int, level: LevelArrays, now: Communities, task: Task, work: Work) -> None:
    """List the nodes of this sub-round that want to move, and wake their neighbours."""
    labels, movers, marks, woken = now.labels, work.movers, work.marks[chunk], work.woken[thread]
    tally = Tally(work.links[thread], work.near[thread])
    sweep, sub_round = np.uint64(work.state[SWEEP]), work.state[_SUB_ROUND]
    is_last, is_refining = work.state[SWEEP] + 1 >= task.sweeps, len(now.parents) > 0
    nobody = np.uint32(len(woken) - 1)  # beyond the nodes
    proposals, seen, is_calm = np.uint64(work.bounds[chunk]), np.int64(0), work.state[_CALM_SWEEPS] > 0
    end = _sift(level, now, task, work, marks[sub_round], marks[sub_round + 1])
    for place in range(marks[sub_round], end):
        _prefetch_ahead(level, now, tally, work.queue, place, end)
        node = work.queue[np.uint64(place)]
        first, last = span(level.rows, node)
        seen += np.int64(last - first)
        salt = np.int64(random_bits(task.key, sweep, np.uint64(node))) & LOW_HALF
        spare = len(labels) + node
        if now.term_sums is not None and now.masses[spare]:
            spare = np.int64(labels[node])
        bid, margin = choose(level, now, task.rule, task.room, tally, Visit(node, spare, salt, 0))
        if is_calm:
            margins.note(work, node, margin, _drift_cost(level, task, work, node))
        if bid <= LOW_HALF:
            continue
        target = np.uint32(bid ^ salt)
        if is_refining and (target > node) & (work.dealt[target] == sub_round) and _is_alone(level, now, target):
            continue  # two lone nodes must not choose each other
        if is_calm and (work.state[_CALM_SWEEPS] > 1 or not is_last):
            margins.stir(level, labels, work, node, target)
        if not is_last:
            for edge in range(first, last):
                other = level.rows.indices[edge]
                woken[other if is_upset(level, now, edge, target) else nobody] = sub_round + 1
        movers[proposals, _NODE] = node
        movers[proposals, _HOME] = labels[node]
        movers[proposals, _TARGET] = target
        movers[proposals, _GAIN] = bid >> 32
        proposals += ONE
    marks[_MOVERS], marks[_SEEN] = proposals, seen


@inlined
def _rank(movers: Array, mover: int) -> int:
    return np.int64(movers[mover, _GAIN]) << 32 | movers[mover, _NODE]


@helper
def _admit(loads: Array, room: Room, work: Work, load: int, head: int, way: int) -> None:
    """Let movers into a community, or out of it, in order of gain while the limits allow. `chains` marks the rest.

    It finds the last one as quickselect would: those ranked from `high` up surely fit, and from `low` down surely not.
    """
    movers, chains = work.movers, work.chains
    low, high, bar = np.int64(-1), np.int64(2**63 - 1), np.int64(0)
    while bar >= 0:
        passing, i = 0, head
        above = below = draw_above = draw_below = np.int64(-1)
        while i:
            node, rank = movers[i - 1, _NODE], _rank(movers, i - 1)
            if rank >= bar:
                passing += loads[node]
            draw = np.int64(random_bits(np.uint64(bar), np.uint64(0), np.uint64(node)) >> ONE)
            if bar < rank < high and draw > draw_above:
                above, draw_above = rank, draw
            if low < rank < bar and draw > draw_below:
                below, draw_below = rank, draw
            i = chains[i - 1, way]
        if way == _LEAVING:
            fits = choice.is_large_enough(room, load - passing)
        else:
            fits = choice.is_small_enough(room, load + passing)
        if fits:
            high, bar = bar, below
        else:
            low, bar = bar, above
    while head:
        i = head - 1
        head = chains[i, way]
        chains[i, way] = _rank(movers, i) <= low


@inlined
def _collect(work: Work, chunks: int) -> np.uint64:
    """Put the chunks' movers end to end, and count them."""
    count = np.uint64(0)
    for chunk in range(chunks):
        for i in range(np.uint64(work.bounds[chunk]), np.uint64(work.marks[chunk, _MOVERS])):
            for field in range(4):
                work.movers[count, field] = work.movers[i, field]
            count += ONE
    return count


@inlined
def _add_up_traffic(level: LevelArrays, now: Communities, room: Room, work: Work, count: np.uint64) -> None:
    """And mark the movers that the limits turn away."""
    movers, heads, chains = work.movers, work.heads, work.chains
    for i in range(count):
        node, home, target = movers[i, _NODE], movers[i, _HOME], movers[i, _TARGET]
        work.traffic[home] += level.rows.masses[node]
        work.traffic[target] += level.rows.masses[node]
        if now.term_sums is not None:
            enter(now.term_sums, node, home, TRAFFIC, 1)
            enter(now.term_sums, node, target, TRAFFIC, 1)
        if level.loads is not None:
            chains[i, _ENTERING], chains[i, _LEAVING] = heads[target, _ENTERING], heads[home, _LEAVING]
            heads[target, _ENTERING] = heads[home, _LEAVING] = i + ONE
    if level.loads is not None:
        for i in range(count):
            for way in range(2):
                label = movers[i, _HOME if way == _LEAVING else _TARGET]
                if chains[i, way] and heads[label, way] == i + ONE:
                    _admit(level.loads, room, work, now.loads[label], np.uint32(i + ONE), way)


@inlined
def _stands(level: LevelArrays, now: Communities, task: Task, work: Work, i: int) -> bool:
    """A move stands if it gains more than a random share of what the others into and out of its communities cost."""
    node, home, target = work.movers[i, _NODE], work.movers[i, _HOME], work.movers[i, _TARGET]
    mass, traffic = level.rows.masses[node], work.traffic
    if now.term_sums is None:
        loss = task.rule.factor * mass * (traffic[home] + traffic[target] - 2 * mass) / 2
    else:
        loss = crowding(now.term_sums, node, home, target) / 2
    bits = random_bits(task.key, np.uint64(work.state[SWEEP]), np.uint64(node))
    luck = (np.int64(bits >> LUCK_SHIFT) % LUCK_RANGE) / LUCK_RANGE
    stands = float_of(np.int64(work.movers[i, _GAIN]) << 32) > luck * loss
    must_wait_for_guests = len(now.parents) > 0
    if level.loads is not None:
        stands &= (work.chains[i, _ENTERING] | work.chains[i, _LEAVING]) == 0
        must_wait_for_guests = task.room.smallest > 1 and now.loads[home] == level.loads[node]
    return stands & (not (must_wait_for_guests & (traffic[home] > mass)))


@inlined
def _chunks_for(task: Task, movers: int) -> int:
    return min(task.chunks, 1 + movers // _MOVERS_A_CHUNK)


@loop
def _decide(chunk: int, thread: int, level: LevelArrays, now: Communities, task: Task, work: Work, count: int) -> None:
    """Relabel the movers whose moves stand, and note the most traffic that any of them meets."""
    movers, nobody, busiest, chunks = work.movers, work.woken.shape[1] - 1, 0, _chunks_for(task, count)
    for i in range(np.uint64(count * chunk // chunks), np.uint64(count * (chunk + 1) // chunks)):
        node, home, target = movers[i, _NODE], movers[i, _HOME], movers[i, _TARGET]
        stands = _stands(level, now, task, work, i)
        now.labels[node], busiest = target if stands else home, max(busiest, work.traffic[home], work.traffic[target])
        work.woken[thread, nobody if stands else node] = work.state[_SUB_ROUND] + 1
    work.marks[chunk, _BUSIEST] = busiest


@helper
def _apply(level: LevelArrays, now: Communities, task: Task, work: Work, board: Array) -> None:
    """Make the moves that stand. One thread adds up the masses faster than several would with atomics."""
    labels, masses, movers = now.labels, level.rows.masses, work.movers
    count = _collect(work, task.chunks)
    _add_up_traffic(level, now, task.room, work, count)
    chunks, busiest = _chunks_for(task, np.int64(count)), 0
    spread(board, chunks, _decide((level, now, task, work, np.int64(count))))
    for chunk in range(chunks):
        busiest = max(busiest, work.marks[chunk, _BUSIEST])
    if work.state[_CALM_SWEEPS]:
        work.state[_DRIFT] += 2 * busiest  # one community may have grown by as much, and another shrunk
    for i in range(count):
        node, home, target = movers[i, _NODE], movers[i, _HOME], movers[i, _TARGET]
        work.traffic[home] = work.traffic[target] = 0
        now.masses[home] -= masses[node]
        now.masses[labels[node]] += masses[node]
        if now.term_sums is not None:
            for label, account in (home, TRAFFIC), (target, TRAFFIC), (home, HELD):
                enter(now.term_sums, node, label, account, -1)
            enter(now.term_sums, node, labels[node], HELD, 1)
        if level.loads is not None:
            work.heads[target, _ENTERING] = work.heads[home, _LEAVING] = 0
            now.loads[home] -= level.loads[node]
            now.loads[labels[node]] += level.loads[node]


@kernel
def sweep(level: LevelArrays, now: Communities, task: Task, work: Work, board: Array, pause: int) -> None:
    """Sweep until the nodes settle, or until the visits reach `pause`; the same call then goes on.

    A negative `pause` ends the sweeps where they are.
    """
    state, marks, chunks = work.state, work.marks, task.chunks
    keep_helpers(board, True)
    if not state[SWEEP]:
        choice.begin(level, now, task.start, 2 * len(now.labels))
        cut(level.rows.indptr, chunks, LANES, work.bounds)
    has_ended = pause < 0
    while state[VISITS] < pause and not has_ended:
        if now.term_sums is not None:
            make_room(now.term_sums, now.labels)
        elif task.sweeps > 1 and state[_DRIFT] < _MOST_DRIFT:
            is_calm = state[PROPOSALS] * _CALM < len(now.labels) if state[SWEEP] else len(task.start) > 0
            state[_CALM_SWEEPS] = state[_CALM_SWEEPS] + 1 if is_calm else 0
        else:
            state[_CALM_SWEEPS] = 0
        spread(board, chunks, _deal((work, task.key)))
        state[PROPOSALS] = 0
        for sub_round in range(SUB_ROUNDS):
            state[_SUB_ROUND] = sub_round
            spread(board, chunks, _propose((level, now, task, work)))
            for chunk in range(chunks):
                state[PROPOSALS] += marks[chunk, _MOVERS] - work.bounds[chunk]
                state[VISITS] += marks[chunk, _SEEN]
            _apply(level, now, task, work, board)
        state[SWEEP] += 1
        has_ended = state[SWEEP] >= task.sweeps or state[PROPOSALS] <= task.settled
    state[NUMBER] = choice.renumber(now.labels, work.table) if has_ended else 0
    keep_helpers(board, False)
