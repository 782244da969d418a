"""Local moving, refinement and aggregation, after Leiden (Traag, Waltman and van Eck, 2019)."""

from collections.abc import Iterator

import numpy as np

from gpucd.operators.local_search.sequential.levels import VOLUME, HostLevel, contract, project, singletons
from gpucd.operators.local_search.sequential.moving import Goal, move, renumber, shuffle
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import kernel

Keys = Iterator[np.uint64]  # a supply of random keys


def leiden(
    level: HostLevel, goal: Goal, labels: np.ndarray, keys: Keys, refining: bool = True
) -> tuple[np.ndarray, float]:
    """One pass from the nodes up to the communities. Returns the labels and the gain.

    Without `refining` whole communities are contracted, as in Louvain, which is coarser and cheaper.
    """
    ladder, total = [], 0.0
    while True:
        labels, count, gain = move(level, goal, labels, next(keys))
        total += gain
        if count == level.n:
            break
        blocks = refine(level, goal, labels, next(keys)) if refining else labels
        if blocks.max() + 1 == level.n:
            blocks = labels
        level = contract(level, blocks)
        labels = project(blocks, labels, level.n)
        ladder.append(blocks)
    for blocks in reversed(ladder):
        labels = labels[blocks]
    return labels, total


def converge(level: HostLevel, goal: Goal, labels: np.ndarray, keys: Keys, passes: int) -> np.ndarray:
    """Passes of `leiden` until one gains nothing, but at most so many."""
    for _ in range(passes):
        labels, gain = leiden(level, goal, labels, keys)
        if gain == 0:
            break
    return labels


def refine(level: HostLevel, goal: Goal, labels: np.ndarray, key: np.uint64) -> np.ndarray:
    """Split the communities into small connected blocks: each node that is still alone joins its best."""
    blocks = singletons(level)
    penalty = 1 / (level.sums[VOLUME].sum() or 1.0) if goal.is_density else goal.penalty
    scratch = np.zeros(level.n), np.ones(level.n, bool), *np.empty((2, level.n + 1), np.uint32)
    _refine(*level[:3], level.sums[VOLUME].copy(), penalty, labels, key, *scratch, blocks)
    return blocks


@kernel
def _refine(
    indptr: Array, indices: Array, weights: Array, volume: Array, penalty: float, labels: Array, key: np.uint64,
    link: Array, alone: Array, order: Array, near: Array, blocks: Array,
) -> None:  # fmt: skip
    shuffle(order, len(labels), key)
    for position in range(len(labels)):
        node = order[position]
        if not alone[node]:
            continue
        count, home = np.uint64(0), labels[node]
        for edge in range(indptr[node], indptr[node + 1]):
            other = indices[edge]
            block, inside = blocks[other], labels[other] == home
            near[count] = block
            count += np.uint64(inside & (link[block] == 0))
            link[block] += weights[edge] * inside
        best, highest, price = node, 0.0, penalty * volume[node]
        for i in range(count):
            block = near[i]
            gain = link[block] - price * volume[block]
            link[block] = 0
            if gain > highest:
                best, highest = block, gain
        if best != node:
            blocks[node], alone[best] = best, False
            volume[best] += volume[node]
    renumber(blocks, near)
