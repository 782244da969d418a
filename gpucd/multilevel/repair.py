"""Bringing a partition within the limits on the host, by the cheapest mergers and transfers.

Each is a forced move under limits that allow that kind of move alone.
"""

import numpy as np

from gpucd.backends.levels import ANY, LOW_HALF, PIN, GainRule, Limits, Partition
from gpucd.multilevel.placed import PlacedLevel


def sizes_of(level: PlacedLevel, found: Partition) -> np.ndarray:
    """Each community's original nodes."""
    return np.bincount(found.labels, level.arrays.loads & LOW_HALF, found.number).astype(np.int64)


def _forced(
    level: PlacedLevel, rule: GainRule, found: Partition, offers: np.ndarray, wanted: int, enough: int = 0
) -> Partition:
    """Up to `wanted` of the cheapest moves. One that earlier ones have made much dearer waits for the next call.

    `offers` and `enough` are as for the kernel ``force``.
    """
    offers, gains = offers.astype(np.int64), np.full(len(offers), np.inf)
    level.host.force(level.arrays, rule, found.labels, offers, enough, wanted, gains)  # which only fills in the gains
    order = np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > -np.inf)]
    least = gains[order[2 * wanted]] if 2 * wanted < len(order) else -np.inf
    return level.host.force(level.arrays, rule, found.labels, offers[order], enough, wanted, np.full(len(order), least))


def merged(level: PlacedLevel, rule: GainRule, limits: Limits) -> Partition:
    """Merge a level's nodes: those that are too small, and then any until they are few enough.

    Small ones fill one pool after another. Where no two fit together, two are merged all the same, for `balanced`.
    """
    found = Partition.singletons(level.n)
    while True:
        small = int(((level.arrays.loads & LOW_HALF) < limits.smallest).sum())
        wanted = min(small, level.n - limits.fewest)
        if wanted <= 0:
            break
        blocks = _mergers(level, rule, limits.largest, small, wanted, limits.smallest)
        if blocks.number == level.n:
            break
        found = Partition(blocks.labels[found.labels], blocks.number)
        level = level.contract(blocks)
    overflow = 0
    while level.n > limits.most:
        blocks = _mergers(level, rule, limits.largest + overflow, level.n, (level.n - limits.most + 1) // 2, 0)
        if blocks.number == level.n:
            overflow = 2 * overflow + 1
        found = Partition(blocks.labels[found.labels], blocks.number)
        level = level.contract(blocks)
    return found


def _mergers(level: PlacedLevel, rule: GainRule, largest: int, movers: int, wanted: int, enough: int) -> Partition:
    """So many of the lightest nodes may each join a neighbour, or the next in mass."""
    sizes = level.arrays.loads & LOW_HALF
    order = np.lexsort((sizes, level.arrays.masses, sizes >= enough))
    place = np.arange(movers)
    before = order[np.maximum(place - 1, 0)]
    after = order[np.where(place < max(1, movers - 1), place + 1, place - 1)]
    only_merging = level.within(Limits(fewest=0, most=0, smallest=ANY, largest=largest))
    offers = np.column_stack([order[:movers], before, after])
    return _forced(only_merging, rule, Partition.singletons(level.n), offers, wanted, enough)


def shaved(level: PlacedLevel, rule: GainRule, limits: Limits, found: Partition) -> Partition:
    """Set the loosest nodes apart until there are enough communities."""
    free = np.flatnonzero(level.arrays.loads < PIN)
    offers = np.column_stack([free, free, np.full(len(free), -1)])
    only_leaving = level.within(Limits(fewest=ANY, most=ANY, smallest=1, largest=0))
    while found.number < limits.fewest:
        found = _forced(only_leaving, rule, found, offers, limits.fewest - found.number)
    return found


def balanced(level: PlacedLevel, rule: GainRule, limits: Limits, found: Partition) -> Partition:
    """Transfer free nodes until every size fits. That always ends if the number of communities is within the limits."""
    for bound, sign in (limits.largest, 1), (limits.smallest, -1):
        only_transfers = level.within(Limits(fewest=ANY, most=0, smallest=bound, largest=bound))
        haste = 1
        while True:
            surplus = sizes_of(level, found) - bound
            wanted = int(np.maximum(sign * surplus, 0).sum())
            if not wanted:
                break
            nodes = np.flatnonzero((level.arrays.loads < PIN) & (surplus[found.labels] > 0))
            members = np.empty(found.number, np.int64)
            members[found.labels] = np.arange(level.n)
            offers = np.column_stack([nodes, nodes, np.resize(members[surplus < 0], len(nodes))])
            found = _forced(only_transfers, rule, found, offers, wanted * haste)
            haste = min(8 * haste, ANY)
    return found
