"""Trying whole groups of nodes in another community, and keeping the tries that pay once the rest settles."""

import numpy as np

from gpucd.operators.local_search.sequential.levels import SIZE, VOLUME, HostLevel
from gpucd.operators.local_search.sequential.moving import Goal, Work, add_up, empty_label, new_work, renumber, settle
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import helper, kernel, random_bits

# Visits for each of a level's entries. Real networks take under 200. Around a giant hub, each try visits all edges.
_MOST_VISITS = 256


def graft(
    level: HostLevel, goal: Goal, labels: np.ndarray, groups: np.ndarray, key: np.uint64, *, next_door: bool = False
) -> tuple[np.ndarray, float]:
    """Try each group in turn, and return the labels and the gain.

    A group is tried as a new community or with one of its members' communities, and so `groups` may be
    another parent's partition. With `next_door` it is tried in a community that it has edges to.
    """
    work = new_work(labels)
    members = np.argsort(groups, kind="stable").astype(np.uint32)
    ends = np.unique(np.concatenate([[0], np.bincount(groups).cumsum()]))
    gain = _graft(level, goal, work, members, ends, next_door, key, work.labels.copy(), np.empty_like(work.sums))
    return work.labels, gain


@helper
def _adjacent_label(level: HostLevel, labels: Array, group: Array, key: np.uint64) -> int:
    """The far side of a random edge that leaves the group's community, drawn by weight; -1 if none does."""
    label, seen = -1, 0.0
    for node in group:
        for edge in range(level.indptr[node], level.indptr[node + 1]):
            if labels[level.indices[edge]] != labels[node]:
                seen += level.weights[edge]
                random = np.int64(random_bits(key, np.uint64(2), np.uint64(edge)) >> np.uint64(11)) * 2.0**-53
                if random * seen <= level.weights[edge]:
                    label = labels[level.indices[edge]]
    return label


@helper
def _keep_or_undo(work: Work, keep: bool, kept_labels: Array, kept_sums: Array) -> None:
    labels, sums = work.labels, work.sums
    for index in work.changed[: work.cursors[1]]:
        work.is_changed[index] = False
        if index < len(labels):
            labels[index] = kept_labels[index] = labels[index] if keep else kept_labels[index]
        for row in range(3):
            sums[row, index] = kept_sums[row, index] = sums[row, index] if keep else kept_sums[row, index]
    work.cursors[1] = 0


@kernel
def _graft(
    level: HostLevel, goal: Goal, work: Work, members: Array, ends: Array, next_door: bool, key: np.uint64,
    kept_labels: Array, kept_sums: Array,
) -> float:  # fmt: skip
    labels, sums, total = work.labels, work.sums, 0.0
    add_up(level, goal, work)
    for label in range(sums.shape[1]):
        for row in range(3):
            kept_sums[row, label] = sums[row, label]
    for number in range(len(ends) - 1):
        if work.cursors[2] > _MOST_VISITS * (len(level.indices) + len(labels)):
            break
        group, bits = (members[ends[number] : ends[number + 1]], random_bits(key, np.uint64(1), np.uint64(number)))
        host = np.int64(labels[group[np.int64(bits >> np.uint64(33)) % len(group)]])
        size, volume, together = 0.0, 0.0, True
        for i in range(len(group)):
            node = work.queue[i] = group[i]
            size, volume = size + level.sums[SIZE, node], volume + level.sums[VOLUME, node]
            together &= labels[node] == host
        if next_door:
            target = _adjacent_label(level, labels, group, key)
        elif together:
            target = -1 if size == sums[SIZE, host] else empty_label(sums, work.cursors)
        else:
            target = host if bits & np.uint64(1) else empty_label(sums, work.cursors)
        if target >= 0:
            gain = settle(level, goal, work, len(group), len(group), target)
            keep = gain > goal.tolerance * volume
            total += gain if keep else 0.0
            _keep_or_undo(work, keep, kept_labels, kept_sums)
    renumber(labels, work.near)
    return total
