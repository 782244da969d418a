"""Moves and mergers that keep to the limits. A *pinned* node is a fixed group; no community has two."""

import numpy as np

from gpucd.operators.local_search.constrained.limits import Limits
from gpucd.operators.local_search.sequential.levels import INTERNAL, SIZE, VOLUME, HostLevel
from gpucd.operators.local_search.sequential.moving import (
    Goal,
    Work,
    add_up,
    empty_label,
    joining,
    new_work,
    renumber,
    shuffle,
)
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import helper, kernel

_MOST_VISITS = 100  # for each node


@helper
def _of(sums: Array, index: int) -> tuple[float, float, float]:
    return sums[VOLUME, index], sums[SIZE, index], sums[INTERNAL, index]


@helper
def _look_around(level: HostLevel, goal: Goal, work: Work, node: int) -> tuple[int, float]:
    """Fill `link` and `near`. Returns how many communities are near, and what staying is worth."""
    count, labels, link, home = 0, work.labels, work.link, work.labels[node]
    for edge in range(level.indptr[node], level.indptr[node + 1]):
        label = work.near[count] = labels[level.indices[edge]]
        count += link[label] == 0
        link[label] += level.weights[edge]
    own, whole = _of(level.sums, node), _of(work.sums, home)
    rest = whole[VOLUME] - own[VOLUME], whole[SIZE] - own[SIZE], whole[INTERNAL] - own[INTERNAL] - 2 * link[home]
    return count, joining(goal, link[home], own, rest if rest[SIZE] > 0 else (0.0, 0.0, 0.0))


@helper
def _transfer(level: HostLevel, work: Work, node: int, target: int) -> None:
    """`link` must be the node's."""
    home = work.labels[node]
    for row in range(3):
        work.sums[row, home] -= level.sums[row, node]
        work.sums[row, target] += level.sums[row, node]
    work.sums[INTERNAL, home] -= 2 * work.link[home]
    work.sums[INTERNAL, target] += 2 * work.link[target]
    work.labels[node] = target


@helper
def _forget(work: Work, count: int) -> None:
    for i in range(count):
        work.link[work.near[i]] = 0


def move(
    level: HostLevel, pinned: np.ndarray, goal: Goal, limits: Limits, labels: np.ndarray, key: np.uint64
) -> tuple[np.ndarray, int]:
    """Move nodes until none gains. Labels that keep to the limits go on doing so. Also returns the count."""
    work, pins = new_work(labels), np.bincount(labels[pinned], minlength=level.n + 1)
    count = _move(level, pinned, goal, limits, work, pins, key)
    return work.labels, count


@kernel
def _move(level: HostLevel, pinned: Array, goal: Goal, limits: Limits, work: Work, pins: Array, key: np.uint64) -> int:
    n, sums, link, queue, queued = len(work.labels), work.sums, work.link, work.queue, work.queued
    add_up(level, goal, work)
    shuffle(queue, n, key)
    communities, lightest = 0, work.labels[0]
    for label in range(n):
        queued[label], communities = True, communities + (sums[SIZE, label] > 0)
        lightest = (
            np.uint32(label)
            if 0 < sums[SIZE, label] < limits.largest and sums[VOLUME, label] < sums[VOLUME, lightest]
            else lightest
        )
    head, waiting = 0, n
    for _ in range(_MOST_VISITS * n):
        if not waiting:
            break
        node = queue[head]
        head, waiting, queued[node] = (head + 1) % (n + 1), waiting - 1, False
        home, own = work.labels[node], _of(level.sums, node)
        left = sums[SIZE, home] - own[SIZE]
        if left < limits.smallest if left > 0 else communities <= limits.fewest:
            continue
        count, staying = _look_around(level, goal, work, node)
        best, highest = np.int64(home), staying + goal.tolerance * own[VOLUME]
        may_go_alone = left > 0 and own[SIZE] >= limits.smallest and communities < limits.most
        work.near[count] = empty_label(sums, work.cursors) if may_go_alone else lightest  # which may be no neighbour
        for i in range(count + 1):
            label = work.near[i]
            has_room = sums[SIZE, label] + own[SIZE] <= limits.largest and not (pinned[node] and pins[label])
            if label != home and has_room and (may_go_alone or sums[SIZE, label] > 0):
                gain = joining(goal, link[label], own, _of(sums, label) if sums[SIZE, label] else (0.0, 0.0, 0.0))
                best, highest = (np.int64(label), gain) if gain > highest else (best, highest)
        if best != home:
            communities += (sums[SIZE, best] == 0) - (left == 0)
            pins[home], pins[best] = pins[home] - pinned[node], pins[best] + pinned[node]
            _transfer(level, work, node, best)
            for edge in range(level.indptr[node], level.indptr[node + 1]):
                other = level.indices[edge]
                if work.labels[other] != best and not queued[other]:
                    queue[(head + waiting) % (n + 1)], queued[other], waiting = other, True, waiting + 1
        _forget(work, count)
    return renumber(work.labels, work.near)


def best_targets(
    level: HostLevel,
    goal: Goal,
    labels: np.ndarray,
    nodes: np.ndarray,
    room: np.ndarray,
    spares: np.ndarray,
    pinned: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """For each of some nodes, its best other community and the gain, which is -inf if it has none.

    The candidates are its neighbours' and its row of `spares`, if their `room` holds it. A pinned node joins no
    community that has one.
    """
    targets, gains = np.zeros(len(nodes), np.int64), np.full(len(nodes), -np.inf)
    pins = np.bincount(labels[pinned], minlength=level.n + 1)
    _best_targets(
        level,
        goal,
        new_work(labels),
        nodes.astype(np.int64),
        room.astype(float),
        spares.astype(np.int64),
        pinned,
        pins,
        targets,
        gains,
    )
    return targets, gains


@kernel
def _best_targets(
    level: HostLevel, goal: Goal, work: Work, nodes: Array, room: Array, spares: Array, pinned: Array, pins: Array,
    targets: Array, gains: Array,
) -> None:  # fmt: skip
    add_up(level, goal, work)
    for place in range(len(nodes)):
        node, own = nodes[place], _of(level.sums, nodes[place])
        count, staying = _look_around(level, goal, work, node)
        for i in range(count + spares.shape[1]):
            label = np.int64(work.near[i]) if i < count else spares[place, i - count]
            if label != work.labels[node] and own[SIZE] <= room[label] and not (pinned[node] and pins[label]):
                gain = joining(goal, work.link[label], own, _of(work.sums, label)) - staying
                if gain > gains[place]:
                    targets[place], gains[place] = label, gain
        _forget(work, count)
