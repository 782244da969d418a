"""Moving and refining in sub-rounds. Threads share the dealing and the choosing, in chunks of the nodes."""

from typing import Any

import numpy as np

from gpucd.backends.cpu.intrinsics import LANES, float_of, lane_bits, load, loop, prefetch, store, trailing_zeros, where
from gpucd.backends.cpu.levels import choice
from gpucd.backends.cpu.levels.choice import ONE, Room, Rows, choose, keeps, span
from gpucd.backends.cpu.levels.crew import keep_helpers, spread
from gpucd.backends.cpu.levels.ledger import HELD, TRAFFIC, crowding, enter, make_room
from gpucd.backends.cpu.levels.work import Work, cut
from gpucd.backends.levels import DEAL_SHIFT, LOW_HALF, LUCK_RANGE, LUCK_SHIFT, SUB_ROUNDS, Goal
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import helper, inlined, kernel, random_bits

SWEEP, WISHES, VISITS, NUMBER = range(4)  # of `Work.state`; the number is 0 until the sweeps have ended

_MOVERS, _SEEN = SUB_ROUNDS + 1, SUB_ROUNDS + 2  # of a chunk's marks, after the sub-rounds' bounds in the queue
_FEW = 8  # in a community of fewer like itself, a node will weigh up many others, which are not in the cache


@loop
def _deal(chunk: int, thread: int, work: Work, key: np.uint64) -> None:
    """List the nodes that were woken since their last visit, by sub-round."""
    first, end, marks = work.bounds[chunk], work.bounds[chunk + 1], work.marks[chunk]
    dealt, woken, queue, listed = work.dealt, work.woken, work.queue, work.movers
    sweep, count = np.uint64(work.state[SWEEP]), np.uint64(first)
    for place in range(SUB_ROUNDS + 1):
        marks[place] = 0
    for start in range(first, end, LANES):
        last = load(woken, start)
        store(woken, start, 0)
        for member in range(1, len(woken)):
            other = load(woken, member * woken.shape[1] + start)
            store(woken, member * woken.shape[1] + start, 0)
            last = where(other > last, other, last)
        active = (lane_bits(last > load(dealt, start)) if sweep else -1) & ((1 << min(LANES, end - start)) - 1)
        store(dealt, start, 0)
        while active:
            node = np.uint64(start + trailing_zeros(active))
            sub_round = random_bits(key, sweep, node) >> DEAL_SHIFT
            listed[count, 0], dealt[node] = node, sub_round
            marks[sub_round] += 1
            count, active = count + ONE, active & (active - 1)
    marks[0] += first
    for place in range(SUB_ROUNDS):
        marks[place + 1] += marks[place]
    for back in range(np.int64(count) - 1, first - 1, -1):
        node = listed[np.uint64(back), 0]
        marks[dealt[node]] -= 1
        queue[np.uint64(marks[dealt[node]])] = node


@inlined
def _is_alone(rows: Rows, work: Work, node: int) -> bool:
    return work.sums.held[node] == rows.masses[node]


@loop
def _wish(
    chunk: int, thread: int, rows: Rows, weights: Array, loads: Array, ledger: Any, goal: Goal, room: Room,
    labels: Array, fence: Array, work: Work, key: np.uint64, sub_round: int, is_last: bool,
) -> None:  # fmt: skip
    """List the nodes of this sub-round that want to move, and wake their neighbours."""
    queue, movers, marks, woken = work.queue, work.movers, work.marks[chunk], work.woken[thread]
    table, sweep = (work.links[thread], work.near[thread]), np.uint64(work.state[SWEEP])
    wishes, seen, end = np.uint64(work.bounds[chunk]), np.int64(0), marks[sub_round + 1]
    is_vast, sums = len(labels) > choice.CACHED_NODES, work.sums
    for place in range(marks[sub_round], end):
        far, soon = queue[np.uint64(min(place + 12, end - 1))], queue[np.uint64(min(place + 5, end - 1))]
        prefetch(rows.indptr, far)
        prefetch(rows.starts, far)
        prefetch(rows.masses, far)
        prefetch(work.sums.held, labels[soon])
        choice.prefetch_row(rows, weights, soon)
        choice.prefetch_neighbours(rows, labels, queue[np.uint64(min(place + 2, end - 1))])
        node, after = queue[np.uint64(place)], queue[np.uint64(min(place + 1, end - 1))]
        if is_vast and work.sums.held[labels[after]] < _FEW * rows.masses[after]:
            for edge in range(*span(rows, after)):
                prefetch(table[0], labels[rows.indices[edge]])
                prefetch(work.sums.held, labels[rows.indices[edge]])
                if len(fence):
                    prefetch(fence, rows.indices[edge])
        if len(fence) and not _is_alone(rows, work, node):
            continue
        first, last = span(rows, node)
        salt, spare = np.int64(random_bits(key, sweep, np.uint64(node))) & LOW_HALF, len(labels) + node
        if ledger is not None and work.sums.held[spare]:
            spare = np.int64(labels[node])
        bid = choose(rows, weights, loads, None, ledger, goal, room, labels, sums, fence, table, node, spare, salt, 0)
        seen += np.int64(last - first)
        if bid <= LOW_HALF:
            continue
        home, target = labels[node], np.uint32(bid ^ salt)
        if len(fence) and (target > node) & (work.dealt[target] == sub_round) and _is_alone(rows, work, target):
            continue  # two lone nodes must not choose each other
        for edge in range(first, first if is_last else last):
            other = rows.indices[edge]
            is_upset = labels[other] != target
            if ledger is not None and weights is not None:
                is_upset |= weights[edge] < 0
            woken[other if is_upset else np.uint32(len(woken) - 1)] = sub_round + 1
        movers[wishes, 0], movers[wishes, 1], movers[wishes, 2], movers[wishes, 3] = node, home, target, bid >> 32
        wishes += ONE
    marks[_MOVERS], marks[_SEEN] = wishes, seen


@helper
def _admit(loads: Array, room: Room, movers: Array, chains: Array, load: int, head: int, leaving: int) -> None:
    """Let movers into a community, or out of it, in order of gain while the limits allow. `chains` marks the rest.

    It finds the last one as quickselect would: those ranked from `high` up surely fit, and from `low` down surely not.
    """
    low, high, bar = np.int64(-1), np.int64(2**63 - 1), np.int64(0)
    while bar >= 0:
        total, i = load, head
        above = below = draw_above = draw_below = np.int64(-1)
        while i:
            node, rank = movers[i - 1, 0], np.int64(movers[i - 1, 3]) << 32 | movers[i - 1, 0]
            total += (rank >= bar) * (1 - 2 * leaving) * loads[node]
            draw = np.int64(random_bits(np.uint64(bar), np.uint64(0), np.uint64(node)) >> ONE)
            if bar < rank < high and draw > draw_above:
                above, draw_above = rank, draw
            if low < rank < bar and draw > draw_below:
                below, draw_below = rank, draw
            i = chains[i - 1, leaving]
        low, high, bar = (low, bar, below) if keeps(room, total, leaving > 0) else (bar, high, above)
    while head:
        i, head = head - 1, chains[head - 1, leaving]
        chains[i, leaving] = np.int64(movers[i, 3]) << 32 | movers[i, 0] <= low


@helper
def _apply(
    rows: Rows, loads: Array, ledger: Any, goal: Goal, room: Room, labels: Array, refining: bool, work: Work,
    key: np.uint64, sub_round: int, chunks: int,
) -> None:  # fmt: skip
    """Make the moves that stand. One thread does so faster than several with atomics."""
    (held, carried), traffic, masses, movers = work.sums, work.traffic, rows.masses, work.movers
    heads, chains, count = work.heads, work.chains, np.uint64(0)
    for chunk in range(chunks):
        for i in range(np.uint64(work.bounds[chunk]), np.uint64(work.marks[chunk, _MOVERS])):
            for field in range(4):
                movers[count, field] = movers[i, field]
            count += ONE
    for i in range(count):
        node, home, target = movers[i, 0], movers[i, 1], movers[i, 2]
        traffic[home] += masses[node]
        traffic[target] += masses[node]
        if ledger is not None:
            enter(ledger, node, home, TRAFFIC, 1)
            enter(ledger, node, target, TRAFFIC, 1)
        if loads is not None:
            chains[i, 0], chains[i, 1] = heads[target, 0], heads[home, 1]
            heads[target, 0] = heads[home, 1] = i + ONE
    if loads is not None:
        for i in range(count):
            for leaving in range(2):
                label = movers[i, 2 - leaving]
                if chains[i, leaving] and heads[label, leaving] == i + ONE:
                    _admit(loads, room, movers, chains, carried[label], np.uint32(i + ONE), leaving)
    for i in range(count):
        node, home, target = movers[i, 0], movers[i, 1], movers[i, 2]
        gain, others = float_of(np.int64(movers[i, 3]) << 32), traffic[home] + traffic[target] - 2 * masses[node]
        loss = (goal.factor * masses[node] * others if ledger is None else crowding(ledger, node, home, target)) / 2
        bits = random_bits(key, np.uint64(work.state[SWEEP]), np.uint64(node))
        stands, is_host = gain > (np.int64(bits >> LUCK_SHIFT) % LUCK_RANGE) / LUCK_RANGE * loss, refining
        if loads is not None:
            stands &= (chains[i, 0] | chains[i, 1]) == 0
            is_host = room.smallest > 1 and carried[home] == loads[node]
        stands &= not (is_host & (traffic[home] > masses[node]))
        labels[node] = target if stands else home
        work.woken[0, node if not stands else -1] = sub_round + 1
    for i in range(count):
        node, home, target = movers[i, 0], movers[i, 1], movers[i, 2]
        traffic[home] = traffic[target] = 0
        held[home] -= masses[node]
        held[labels[node]] += masses[node]
        if ledger is not None:
            for label, account in (home, TRAFFIC), (target, TRAFFIC), (home, HELD):
                enter(ledger, node, label, account, -1)
            enter(ledger, node, labels[node], HELD, 1)
        if loads is not None:
            heads[target, 0] = heads[home, 1] = 0
            carried[home] -= loads[node]
            carried[labels[node]] += loads[node]


@kernel
def sweep(
    rows: Rows, weights: Array, loads: Array, ledger: Any, goal: Goal, room: Room, start: Array, fence: Array,
    key: np.uint64, sweeps: int, settled: int, pause: int, labels: Array, work: Work, board: Array, chunks: int,
) -> None:  # fmt: skip
    """Sweep until the nodes settle, or until the visits reach `pause`; the same call then goes on.

    A negative `pause` ends the sweeps where they are. With a `fence`, which is the communities, it refines.
    """
    state, marks = work.state, work.marks
    keep_helpers(board, True)
    if not state[SWEEP]:
        choice.begin(rows, loads, ledger, start, labels, work.sums, 2 * len(labels))
        cut(rows.indptr, chunks, LANES, work.bounds)
    has_ended = pause < 0
    while state[VISITS] < pause and not has_ended:
        if ledger is not None:
            make_room(ledger, labels)
        spread(board, chunks, _deal((work, key)))
        state[WISHES], is_last = 0, state[SWEEP] + 1 >= sweeps
        for turn in range(SUB_ROUNDS):
            given = rows, weights, loads, ledger, goal, room, labels, fence, work, key, turn, is_last
            spread(board, chunks, _wish(given))
            for chunk in range(chunks):
                state[WISHES] += marks[chunk, _MOVERS] - work.bounds[chunk]
                state[VISITS] += marks[chunk, _SEEN]
            _apply(rows, loads, ledger, goal, room, labels, len(fence) > 0, work, key, turn, chunks)
        state[SWEEP] += 1
        has_ended = is_last or state[WISHES] <= settled
    state[NUMBER] = choice.renumber(labels, work.table) if has_ended else 0
    keep_helpers(board, False)
