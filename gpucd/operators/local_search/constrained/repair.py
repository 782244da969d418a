"""Bringing a partition within the limits, by the cheapest mergers and transfers."""

import numpy as np

from gpucd.operators.local_search.constrained.limits import Limits
from gpucd.operators.local_search.constrained.moving import best_targets
from gpucd.operators.local_search.sequential.levels import SIZE, VOLUME, HostLevel, contract, singletons
from gpucd.operators.local_search.sequential.moving import Goal

_CROWDED = 16  # communities that make for the same one


def compact(labels: np.ndarray) -> np.ndarray:
    """Numbered from 0 without a gap."""
    return (np.cumsum(np.bincount(labels) > 0, dtype=np.int64) - 1).astype(np.uint32)[labels]


def sizes_of(level: HostLevel, labels: np.ndarray) -> np.ndarray:
    """Each community's original nodes."""
    return np.bincount(labels, level.sums[SIZE]).astype(np.int64)


def merged(level: HostLevel, pinned: np.ndarray, goal: Goal, limits: Limits, labels: np.ndarray) -> np.ndarray:
    """Merge communities that are too small, and then others until they are few enough.

    Where no two fit together, two are merged all the same, for `balanced` to mend.
    """
    blocks, overflow = labels, 0
    while True:
        pinned, level = np.bincount(blocks, pinned) > 0, contract(level, blocks)
        size, excess = level.sums[SIZE], level.n - limits.most
        small = np.flatnonzero(size < limits.smallest)
        if level.n <= limits.fewest or (excess <= 0 and not len(small)):
            return labels
        nodes = small if len(small) else np.arange(level.n)
        room = limits.largest + overflow - size
        spares = _lightest(level, pinned)[nodes]
        wanted = min(level.n - limits.fewest, (len(small) if len(small) else excess) // 2 + 1)
        options = []
        for partners in spares, spares[:, 2:]:  # where all make for the lightest, it may be full at once
            targets, gains = best_targets(level, goal, singletons(level), nodes, room, partners, pinned)
            options.append(_matched(nodes, targets, gains, wanted, size, room, pinned))
            if level.n - int(options[0].max()) - 1 >= wanted // _CROWDED:
                break
        blocks = min(options, key=np.max)
        if blocks.max() + 1 == level.n:
            if excess <= 0:
                return labels
            overflow = 2 * overflow + 1
        labels = blocks[labels]


def _lightest(level: HostLevel, pinned: np.ndarray) -> np.ndarray:
    """Partners without an edge: the lightest, the lightest free one, and the next in volume and in size."""
    spares = []
    for row in VOLUME, SIZE:
        order = np.lexsort((level.sums[SIZE], level.sums[row]))
        spares += [np.roll(order, step)[order.argsort()] for step in (-1, 1)]
    free = np.where(pinned, np.inf, level.sums[VOLUME]).argmin()
    return np.column_stack([np.full(level.n, level.sums[VOLUME].argmin()), np.full(level.n, free), *spares])


def _matched(
    nodes: np.ndarray,
    targets: np.ndarray,
    gains: np.ndarray,
    wanted: int,
    size: np.ndarray,
    room: np.ndarray,
    pinned: np.ndarray,
) -> np.ndarray:
    """The best mergers that do not spoil each other. A community that takes others in does not move itself."""
    into, is_host, room, pinned = np.arange(len(size)), np.zeros(len(size), bool), room.copy(), pinned.copy()
    suitors = np.bincount(targets[gains > -np.inf], minlength=len(size))
    gains = np.where(suitors[nodes] >= _CROWDED, -np.inf, gains)  # by moving, it would keep them all waiting
    order = np.argsort(-gains, kind="stable")[: min(np.count_nonzero(gains > -np.inf), wanted + wanted // 2)]
    for node, target in zip(nodes[order].tolist(), targets[order].tolist(), strict=True):
        if (
            wanted
            and not is_host[node]
            and into[target] == target
            and size[node] <= room[target]
            and not (pinned[node] and pinned[target])
        ):
            into[node], is_host[target], wanted = target, True, wanted - 1
            room[target], pinned[target] = room[target] - size[node], pinned[target] | pinned[node]
    return compact(into)


def shaved(level: HostLevel, pinned: np.ndarray, goal: Goal, limits: Limits, labels: np.ndarray) -> np.ndarray:
    """Set the loosest nodes apart until there are enough communities."""
    room, spares = np.append(np.zeros(level.n), level.n), np.full((level.n, 1), level.n)
    while (lacking := limits.fewest - int(labels.max()) - 1) > 0:
        nodes = np.flatnonzero(~pinned & (np.bincount(labels)[labels] > 1))
        gains = best_targets(level, goal, labels, nodes, room, spares[nodes], pinned)[1]
        chosen = nodes[np.argsort(-gains, kind="stable")[:lacking]]
        labels = labels.copy()
        labels[chosen] = labels.max() + 1 + np.arange(len(chosen))
        labels = compact(labels)
    return labels


def balanced(level: HostLevel, pinned: np.ndarray, goal: Goal, limits: Limits, labels: np.ndarray) -> np.ndarray:
    """Transfer free nodes until every size fits. That always ends if the number of communities is within the limits."""
    labels = labels.copy()
    for bound, is_upper in (limits.largest, True), (limits.smallest, False):
        while True:
            surplus = sizes_of(level, labels) - bound
            if surplus.max() <= 0 if is_upper else surplus.min() >= 0:
                break
            nodes, takers = np.flatnonzero(~pinned & (surplus[labels] > 0)), np.flatnonzero(surplus < 0)
            room = np.append(-surplus, np.zeros(level.n + 1 - len(surplus)))
            targets, gains = best_targets(level, goal, labels, nodes, room, np.resize(takers, (len(nodes), 1)), pinned)
            wanted, left = min(surplus[surplus > 0].sum(), -surplus[takers].sum()) // 2 + 1, surplus.tolist()
            order = np.argsort(-gains, kind="stable")
            for node, home, target in zip(
                *(part[order].tolist() for part in (nodes, labels[nodes], targets)), strict=True
            ):
                if left[home] > 0 > left[target]:
                    labels[node], left[home], left[target] = target, left[home] - 1, left[target] + 1
                    if not (wanted := wanted - 1):
                        break
    return labels
