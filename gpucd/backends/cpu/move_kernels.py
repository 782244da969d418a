"""Moving and refining in sub-rounds, by several threads inside one kernel call.

A level's nodes are cut into chunks. In a phase the threads take chunks, and either deal their active
nodes or let those of one sub-round choose. Whoever ends a sub-round applies its moves.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from gpucd.backends.cpu import atomics
from gpucd.backends.cpu.vectors import LANES, lane_bits, load, prefetch, store, where
from gpucd.backends.levels import DEAL_SHIFT, LUCK_RANGE, LUCK_SHIFT, SUB_ROUNDS
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import inner, lean_kernel, random_bits

SWEEP, PHASE, WISHES, VISITS, SETTLED = range(5)  # of `Work.state`
DEALING = SUB_ROUNDS  # the other phases are the sub-rounds
MOVERS, SEEN = SUB_ROUNDS + 1, SUB_ROUNDS + 2  # of a row of `Work.marks`, after the sub-rounds' bounds in the queue

_LOW_HALF = 2**32 - 1
_ONE = np.uint64(1)


class Work(NamedTuple):
    """A partition in the course of being changed. A chunk owns the same stretch of each list as of the nodes."""

    labels: np.ndarray  # (n,) uint32, below 2n
    held: np.ndarray  # (2n,) float64: each community's volume
    traffic: np.ndarray  # (2n,) float64: the volume that wants in or out; zeros between sub-rounds
    bounds: np.ndarray  # (chunks + 1,) int64, multiples of LANES but for the last
    marks: np.ndarray  # (chunks, 16) int64
    queue: np.ndarray  # uint32: the active nodes, by sub-round
    movers: np.ndarray  # (n, 4) uint32: node, home, target, and the high half of the gain's bits
    dealt: np.ndarray  # uint8: an active node's sub-round, else 0
    woken: np.ndarray  # (threads, room) uint8: 1 + the last sub-round in which a neighbour moved
    state: np.ndarray


@intrinsic
def _bits_of(_: Any, value: Any) -> Any:
    return types.int64(types.float64), lambda context, builder, _, args: builder.bitcast(args[0], ir.IntType(64))


@intrinsic
def _float_of(_: Any, bits: Any) -> Any:
    return types.float64(types.int64), lambda context, builder, _, args: builder.bitcast(args[0], ir.DoubleType())


@inner
def _deal(work: Work, chunk: int, key: np.uint64) -> None:
    """List the nodes that were woken since their last visit, by sub-round."""
    first, end, marks = work.bounds[chunk], work.bounds[chunk + 1], work.marks[chunk]
    dealt, woken, queue, listed = work.dealt, work.woken, work.queue, work.movers
    sweep, count = np.uint64(work.state[SWEEP]), np.uint64(first)
    for place in range(SUB_ROUNDS + 1):
        marks[place] = 0
    for start in range(first, end, LANES):
        last = load(woken, start)
        store(woken, start, 0)
        for thread in range(1, len(woken)):
            other = load(woken, thread * woken.shape[1] + start)
            store(woken, thread * woken.shape[1] + start, 0)
            last = where(other > last, other, last)
        active = (lane_bits(last > load(dealt, start)) if sweep else -1) & ((1 << min(LANES, end - start)) - 1)
        store(dealt, start, 0)
        while active:
            node = np.uint64(start + trailing_zeros(active))
            sub_round = random_bits(key, sweep, node) >> DEAL_SHIFT
            listed[count, 0], dealt[node] = node, sub_round
            marks[sub_round] += 1
            count, active = count + _ONE, active & (active - 1)
    marks[0] += first
    for place in range(SUB_ROUNDS):
        marks[place + 1] += marks[place]
    for back in range(np.int64(count) - 1, first - 1, -1):
        node = listed[np.uint64(back), 0]
        marks[dealt[node]] -= 1
        queue[np.uint64(marks[dealt[node]])] = node


@inner
def _choose(
    indptr: Array, indices: Array, weights: Array, volume: Array, fence: Array, penalty: float, tolerance: float,
    key: np.uint64, work: Work, chunk: int, woken: Array, link: Array, near: Array,
) -> None:  # fmt: skip
    """List the chunk's nodes of this sub-round that want to move, and wake their neighbours."""
    labels, held, queue, movers, marks = work.labels, work.held, work.queue, work.movers, work.marks[chunk]
    sweep, sub_round, n, refining = np.uint64(work.state[SWEEP]), work.state[PHASE], len(volume), len(fence) > 0
    wishes, seen, end = np.uint64(work.bounds[chunk]), 0, marks[sub_round + 1]
    for place in range(marks[sub_round], end):
        far, soon = queue[np.uint64(min(place + 12, end - 1))], queue[np.uint64(min(place + 5, end - 1))]
        prefetch(indptr, far)
        prefetch(volume, far)
        prefetch(indices, indptr[soon])
        prefetch(indices, indptr[soon] + 16)
        prefetch(held, labels[soon])
        if weights is not None:
            for line in range(3):
                prefetch(weights, indptr[soon] + 8 * line)
        node = queue[np.uint64(place)]
        home, own = labels[node], np.float64(volume[node])
        if refining and held[node] != own:
            continue
        first, last = np.uint64(indptr[node]), np.uint64(indptr[np.uint64(node) + _ONE])
        price, rest, count = penalty * own, held[home] - own, np.uint64(0)
        seen += int(np.int64(last - first))
        if rest > 0:  # most nodes are so loyal that no other community could win them, whatever its volume
            loyal = total = 0
            for edge in range(first, last):
                weight = 1 if weights is None else weights[edge]
                loyal, total = loyal + weight * (labels[indices[edge]] == home), total + weight
            if np.float64(total - loyal) <= np.float64(loyal) - price * rest + tolerance * own:
                continue
        if refining:
            side = fence[node]
            for edge in range(first, last):
                within = fence[indices[edge]] == side
                label = near[count] = labels[indices[edge]] if within else node
                count += np.uint64(within & (link[label] == 0))
                link[label] += within * (1 if weights is None else weights[edge])
        else:
            for edge in range(first, last):
                label = near[count] = labels[indices[edge]]
                count += np.uint64(link[label] == 0)
                link[label] += 1 if weights is None else weights[edge]

        staying = np.float64(link[home]) - price * rest + tolerance * own
        salt, best = np.int64(random_bits(key, sweep, np.uint64(node))) & _LOW_HALF, 0
        for i in range(count):
            label = near[i]
            gain = np.float64(link[label]) - price * held[label] - staying
            link[label] = 0
            best = max(best, _bits_of(gain) & ~_LOW_HALF | np.int64(label) ^ salt)
        if staying < 0 and held[np.uint64(n + node)] == 0:
            best = max(best, _bits_of(-staying) & ~_LOW_HALF | (n + node) ^ salt)
        if best <= _LOW_HALF:
            continue

        target = np.uint32(best ^ salt)
        if not refining:
            for edge in range(first, last):
                other = indices[edge]
                woken[other if labels[other] != target else np.uint32(len(woken) - 1)] = sub_round + 1
        elif (target > node) & (work.dealt[target] == sub_round) and held[target] == volume[target]:
            continue
        movers[wishes, 0], movers[wishes, 1], movers[wishes, 2], movers[wishes, 3] = node, home, target, best >> 32
        wishes += _ONE
    marks[MOVERS], marks[SEEN] = wishes, seen


@inner
def _apply(volume: Array, refining: bool, penalty: float, key: np.uint64, work: Work, woken: Array) -> None:
    """Make the moves of a sub-round that stand."""
    labels, held, traffic, movers, state = work.labels, work.held, work.traffic, work.movers, work.state
    sweep, stamp = np.uint64(state[SWEEP]), state[PHASE] + 1
    for step in range(3):
        for chunk in range(len(work.marks)):
            for i in range(np.uint64(work.bounds[chunk]), np.uint64(work.marks[chunk, MOVERS])):
                node, home, target = movers[i, 0], movers[i, 1], movers[i, 2]
                if step == 2:
                    traffic[home] = traffic[target] = 0
                    continue
                own = np.float64(volume[node])
                if step == 0:
                    traffic[home] += own
                    traffic[target] += own
                    continue
                gain = _float_of(np.int64(movers[i, 3]) << 32)
                loss = penalty * own * (traffic[home] - own + (traffic[target] - own))
                if gain <= loss:
                    loss *= (np.int64(random_bits(key, sweep, np.uint64(node)) >> LUCK_SHIFT) % LUCK_RANGE) / LUCK_RANGE
                if gain > loss and not (refining and traffic[home] > own):
                    labels[node] = target
                    held[home] -= own
                    held[target] += own
                else:
                    woken[node] = stamp
    for chunk in range(len(work.marks)):
        state[WISHES] += work.marks[chunk, MOVERS] - work.bounds[chunk]
        state[VISITS] += work.marks[chunk, SEEN]


@lean_kernel
def sweep(
    indptr: Array, indices: Array, weights: Array, volume: Array, fence: Array, penalty: float, tolerance: float,
    key: np.uint64, sweeps: int, settled: int, pause: int, work: Work, board: Array, woken: Array, link: Array,
    near: Array,
) -> None:  # fmt: skip
    """One thread's share of whole sweeps, until the nodes settle or the visits reach `pause`.

    With a `fence`, which is the communities, it refines. The last three arrays are this thread's own.
    """
    state, chunks = work.state, len(work.marks)
    while True:
        chunk = atomics.take(board)
        if chunk < 0:
            return
        if state[PHASE] == DEALING:
            _deal(work, chunk, key)
        else:
            _choose(indptr, indices, weights, volume, fence, penalty, tolerance, key, work, chunk, woken, link, near)
        if not atomics.is_last(board, chunks):
            continue
        if state[PHASE] == DEALING:
            state[PHASE] = state[WISHES] = 0
        else:
            _apply(volume, len(fence) > 0, penalty, key, work, woken)
            state[PHASE] += 1
        if state[PHASE] == DEALING:
            state[SWEEP] += 1
            state[SETTLED] = state[WISHES] <= settled or state[SWEEP] >= sweeps
            if state[SETTLED] or state[VISITS] >= pause:
                atomics.close(board)
                return
        atomics.offer(board, chunks)


@lean_kernel
def begin(start: Array, volume: Array, labels: Array, held: Array) -> None:
    """Copy the labels, or with none put every node alone, and add up the volumes in the zeroed `held`."""
    for node in range(len(labels)):
        label = labels[node] = start[node] if len(start) else np.uint32(node)
        held[label] += volume[node]


@lean_kernel
def end(labels: Array, held: Array, table: Array) -> int:
    """Number the communities by first appearance, and count them. `held` and `table` are left zeroed."""
    count = 0
    for node in range(len(labels)):
        label = labels[node]
        is_new = table[label] == 0
        number = count + 1 if is_new else table[label]
        table[label], table[np.uint64(2 * len(labels) + count)] = number, label
        labels[node], count = number - 1, count + is_new
    for place in range(2 * len(labels), 2 * len(labels) + count):
        label = table[np.uint64(place)]
        held[label] = table[label] = table[np.uint64(place)] = 0
    table[2 * len(labels) + count] = 0
    return count
