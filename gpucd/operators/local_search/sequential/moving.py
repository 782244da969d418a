"""Moving single nodes to the community that raises the objective most."""

from typing import NamedTuple

import numpy as np

from gpucd.operators.local_search.sequential.levels import INTERNAL, SIZE, VOLUME, HostLevel
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import helper, kernel, random_bits

_MOST_VISITS = 200  # for each node; a bound on the work, should rounding ever make a cycle of moves gain
_RUNS = 4096  # a large graph is visited in this many shuffled runs of consecutive nodes, to stay in the cache


class Goal(NamedTuple):
    """What the moves maximise: modularity times 2m, or modularity density."""

    is_density: bool
    penalty: float  # γ / 2m for modularity, 2 (1 - λ) for density
    tolerance: float  # a move must gain more than this times the node's volume, so ties cannot loop


def modularity_goal(total_volume: float, resolution: float) -> Goal:
    """Modularity at a resolution."""
    return Goal(False, float(resolution / (total_volume or 1.0)), 1e-12 * (1 + float(resolution)))


def density_goal(density_lambda: float) -> Goal:
    """Modularity density."""
    return Goal(True, 2 * (1 - density_lambda), 1e-12)


@helper
def joining(goal: Goal, link: float, node: tuple[float, float, float], group: tuple[float, float, float]) -> float:
    """What a node gains by joining a group that it is not in, and to which its edges weigh `link`."""
    if not goal.is_density:
        return 2 * (link - goal.penalty * node[VOLUME] * group[VOLUME])
    before = 2 * group[INTERNAL] - goal.penalty * group[VOLUME]
    after = before + 2 * node[INTERNAL] + 4 * link - goal.penalty * node[VOLUME]
    return after / (group[SIZE] + node[SIZE]) - before / max(group[SIZE], 1.0)


@helper
def shuffle(order: Array, n: int, key: np.uint64) -> None:
    """Fill order[:n] with 0..n-1 in random order; in a large graph, with runs of them."""
    run = 1 + n // (4 * _RUNS) * 4 if n >= 4 * _RUNS else 1
    runs = n // run
    for i in range(runs):
        j = (np.int64(random_bits(key, np.uint64(0), np.uint64(i)) >> np.uint64(33)) * (i + 1)) >> 31
        order[i] = order[j]
        order[j] = i
    for i in range(runs - 1, -1, -1):
        start = order[i] * run
        for step in range(run):
            order[i * run + step] = start + step
    for i in range(runs * run, n):
        order[i] = i


class Work(NamedTuple):
    """A partition in the course of being changed, and scratch for that. Each has room for n + 1."""

    labels: np.ndarray
    sums: np.ndarray  # (3, n + 1), of each community; the extra label keeps one community empty
    link: np.ndarray  # zeros between uses
    near: np.ndarray
    queue: np.ndarray
    queued: np.ndarray
    changed: np.ndarray  # the nodes and communities that were written to, counted by cursors[1]
    is_changed: np.ndarray
    cursors: np.ndarray  # where to look for an empty community; the length of `changed`; the edges that were visited


def new_work(labels: np.ndarray) -> Work:
    """Room to change a copy of `labels`."""
    room = len(labels) + 1
    (near, queue, changed), (queued, is_changed) = np.empty((3, room), np.uint32), np.zeros((2, room), bool)
    sums, link, cursors = np.zeros((3, room)), np.zeros(room), np.zeros(3, np.int64)
    return Work(labels.astype(np.uint32), sums, link, near, queue, queued, changed, is_changed, cursors)


@helper
def add_up(level: HostLevel, goal: Goal, work: Work) -> None:
    """Fill in the communities' sums. Modularity needs no internal weights, so it skips the pass over the edges."""
    for node in range(len(work.labels)):
        for row in range(3):
            work.sums[row, work.labels[node]] += level.sums[row, node]
    for node in range(len(work.labels) if goal.is_density else 0):
        for edge in range(level.indptr[node], level.indptr[node + 1]):
            if work.labels[level.indices[edge]] == work.labels[node]:
                work.sums[INTERNAL, work.labels[node]] += level.weights[edge]


@helper
def empty_label(sums: Array, cursors: Array) -> int:
    """A community with no members."""
    while sums[SIZE, cursors[0]] > 0:
        cursors[0] = (cursors[0] + sums.shape[1] - 1) % sums.shape[1]
    return cursors[0]


@helper
def settle(level: HostLevel, goal: Goal, work: Work, waiting: int, forced: int, target: int) -> float:
    """Move the first `waiting` nodes of the queue, and the neighbours of those that move, until none gains.

    The first `forced` of them go to `target` whatever that costs. Returns the total gain.
    """
    indptr, indices, weights, own_sums = level
    labels, sums, link, near, queue, queued, changed, is_changed, cursors = work
    room, head, total, visited = len(queue), 0, 0.0, np.int64(0)
    for i in range(waiting):
        queued[queue[i]] = True
    for visit in range(_MOST_VISITS * room):
        if not waiting:
            break
        node = queue[head]
        head, waiting, queued[node] = head + 1 if head + 1 < room else 0, waiting - 1, False
        count, visited = np.uint64(0), visited + np.int64(indptr[node + 1] - indptr[node])
        for edge in range(indptr[node], indptr[node + 1]):
            label = labels[indices[edge]]
            near[count] = label
            count += np.uint64(link[label] == 0)
            link[label] += weights[edge]

        home = best = labels[node]
        own = own_sums[VOLUME, node], own_sums[SIZE, node], own_sums[INTERNAL, node]
        rest = (
            sums[VOLUME, home] - own[VOLUME],
            sums[SIZE, home] - own[SIZE],
            sums[INTERNAL, home] - own[INTERNAL] - 2 * link[home],
        )
        rest = rest if rest[SIZE] > 0 else (0.0, 0.0, 0.0)
        staying = joining(goal, link[home], own, rest)
        highest = staying + goal.tolerance * own[VOLUME]
        if visit < forced:
            best = np.uint32(target)
            there = sums[VOLUME, best], sums[SIZE, best], sums[INTERNAL, best]
            highest = joining(goal, link[best], own, there)
        else:
            for i in range(count):
                label = near[i]
                if 2 * link[label] <= highest and not goal.is_density:  # it cannot win, so spare the cache miss
                    continue
                gain = joining(goal, link[label], own, (sums[VOLUME, label], sums[SIZE, label], sums[INTERNAL, label]))
                if gain > highest and label != home:
                    best, highest = label, gain
            alone = joining(goal, 0.0, own, (0.0, 0.0, 0.0))
            if alone > highest:
                best, highest = np.uint32(empty_label(sums, cursors)), alone
        inside = link[best]
        for i in range(count):
            link[near[i]] = 0
        if best == home:
            continue

        total += highest - staying
        labels[node] = best
        for row in range(3):
            sums[row, home] = rest[row]
            sums[row, best] += own[row]
        sums[INTERNAL, best] += 2 * inside
        for index in node, home, best:
            if not is_changed[index]:
                changed[cursors[1]], is_changed[index] = index, True
                cursors[1] += 1
        tail = head + waiting - room if head + waiting >= room else head + waiting
        if visit < forced:
            queue[tail], queued[node] = node, True
            tail, waiting = tail + 1 if tail + 1 < room else 0, waiting + 1
        for edge in range(indptr[node], indptr[node + 1]):
            other = indices[edge]
            wakes = (labels[other] != best) & ~queued[other]
            queue[tail] = other
            queued[other] |= wakes
            tail, waiting = tail + wakes if tail + wakes < room else 0, waiting + wakes
    cursors[2] += visited
    return total


@helper
def renumber(labels: Array, table: Array) -> int:
    """Number the communities by first appearance, in place, and count them."""
    unseen, count = len(table), 0
    for label in range(len(table)):
        table[label] = unseen
    for node in range(len(labels)):
        if table[labels[node]] == unseen:
            table[labels[node]] = count
            count += 1
        labels[node] = table[labels[node]]
    return count


def move(level: HostLevel, goal: Goal, labels: np.ndarray, key: np.uint64) -> tuple[np.ndarray, int, float]:
    """Move nodes until none gains. Returns the new labels, the number of communities, and the gain."""
    work = new_work(labels)
    count, gain = _move(level, goal, work, key)
    return work.labels, count, gain


@kernel
def _move(level: HostLevel, goal: Goal, work: Work, key: np.uint64) -> tuple[int, float]:
    n = len(work.labels)
    add_up(level, goal, work)
    shuffle(work.queue, n, key)
    gain = settle(level, goal, work, n, np.int64(0), np.int64(0))
    return renumber(work.labels, work.near), gain
