"""Bringing a partition within the limits on the host, by the cheapest mergers and transfers.

Each is a forced move under limits that allow that kind of move alone.
"""

import numpy as np

from gpucd.backends.levels import ANY, LOW_HALF, PIN, Blocks, Goal, Limits
from gpucd.multilevel.stage import Stage


def sizes_of(stage: Stage, found: Blocks) -> np.ndarray:
    """Each community's original nodes."""
    return np.bincount(found.labels, stage.level.loads & LOW_HALF, found.number).astype(np.int64)


def _forced(
    stage: Stage, goal: Goal, rule: Limits, found: Blocks, offers: tuple[np.ndarray, ...], wanted: int, enough: int = 0
) -> Blocks:
    """Up to `wanted` of the cheapest moves. One that earlier ones have made much dearer waits for the next call."""
    level, listed = stage.level._replace(limits=rule), np.column_stack(offers).astype(np.int64)
    gains = np.full(len(listed), np.inf)
    stage.host.force(level, goal, found.labels, listed, enough, wanted, gains)
    order = np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > -np.inf)]
    least = gains[order[2 * wanted]] if 2 * wanted < len(order) else -np.inf
    return stage.host.force(level, goal, found.labels, listed[order], enough, wanted, np.full(len(order), least))


def merged(stage: Stage, goal: Goal, limits: Limits) -> Blocks:
    """Merge a stage's nodes: those that are too small, and then any until they are few enough.

    A node may join a neighbour, or the next in volume. Small ones fill one pool after another. Where no two fit
    together, two are merged all the same, for `balanced` to mend.
    """
    found = Blocks(np.arange(stage.n, dtype=np.int32), stage.n)
    for enough in limits.smallest, 0:
        overflow = 0
        while True:
            sizes, alone = stage.level.loads & LOW_HALF, Blocks(np.arange(stage.n, dtype=np.int32), stage.n)
            count = int((sizes < enough).sum()) if enough else stage.n
            wanted = min(count, stage.n - limits.fewest) if enough else (stage.n - limits.most + 1) // 2
            if wanted <= 0:
                break
            order, place = np.lexsort((sizes, stage.level.masses, sizes >= enough)), np.arange(count)
            before = order[np.maximum(place - 1, 0)]
            after = order[np.where(place < max(1, count - 1), place + 1, place - 1)]
            rule = Limits(0, 0, ANY, limits.largest + overflow)
            blocks = _forced(stage, goal, rule, alone, (order[:count], before, after), wanted, enough)
            if blocks.number == stage.n and enough:
                break
            overflow += (overflow + 1) * (blocks.number == stage.n)
            found, stage = Blocks(blocks.labels[found.labels], blocks.number), stage.contract(blocks)
    return found


def shaved(stage: Stage, goal: Goal, limits: Limits, found: Blocks) -> Blocks:
    """Set the loosest nodes apart until there are enough communities."""
    free = np.flatnonzero(stage.level.loads < PIN)
    while (lacking := limits.fewest - found.number) > 0:
        found = _forced(stage, goal, Limits(ANY, ANY, 1, 0), found, (free, free, np.full(len(free), -1)), lacking)
    return found


def balanced(stage: Stage, goal: Goal, limits: Limits, found: Blocks) -> Blocks:
    """Transfer free nodes until every size fits. That always ends if the number of communities is within the limits."""
    for bound, sign in (limits.largest, 1), (limits.smallest, -1):
        haste = 1
        while wanted := int(np.maximum(sign * (surplus := sizes_of(stage, found) - bound), 0).sum()):
            nodes = np.flatnonzero((stage.level.loads < PIN) & (surplus[found.labels] > 0))
            members = np.empty(found.number, np.int64)
            members[found.labels] = np.arange(stage.n)
            offers = nodes, nodes, np.resize(members[surplus < 0], len(nodes))
            found = _forced(stage, goal, Limits(ANY, 0, bound, bound), found, offers, wanted * haste)
            haste = min(8 * haste, ANY)
    return found
