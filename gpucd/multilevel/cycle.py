"""Leiden's cycle (Traag, Waltman and van Eck, 2019), and recombination, which is a cycle on the parents' overlay."""

from collections.abc import Sequence

import numpy as np

from gpucd.backends.levels import GainRule, Partition
from gpucd.multilevel import tuning
from gpucd.multilevel.placed import PlacedLevel
from gpucd.multilevel.tuning import Effort
from gpucd.runtime.arrays import Array
from gpucd.runtime.randomness import Keys

_FURTHER_CYCLES = 2  # at most, on an overlay that is on the host


def cycle(level: PlacedLevel, rule: GainRule, labels: Array | None, keys: Keys, effort: Effort) -> Partition:
    """From `labels` or single nodes up to the level where no node moves, and back. Communities may come apart."""
    moved = level.move(rule, labels, keys, effort.sweeps, effort.settled)
    if level.stopping():
        return moved
    if _needs_host(level, moved):
        return cycle(level.on_host(), rule, moved.labels, keys, effort)
    if moved.number >= effort.shrinking * level.n:
        return moved

    blocks = moved
    if effort.refining:
        refined = level.refine(rule, moved.labels, keys)
        if level.n - refined.number >= tuning.LEAST_MERGED * (level.n - moved.number):
            blocks = refined
    start = None if blocks is moved else level.project(blocks, moved.labels)
    found = level.lift(blocks, cycle(level.contract(blocks), rule, start, keys, effort))
    if effort.returning and not level.stopping():
        return level.move(rule, found.labels, keys, effort.returning, effort.settled)
    return found


def _needs_host(level: PlacedLevel, moved: Partition) -> bool:
    """In a complete graph all nodes want the same move, and few stand. And only the host joins nodes with no edge."""
    is_jammed = min(moved.restless, moved.number) > tuning.JAMMED_SHARE * level.n
    return is_jammed or (level.attracts and moved.number == level.n and not level.is_on_host)


def combined(
    level: PlacedLevel, rule: GainRule, parents: Sequence[Array], keys: Keys, grafting: float, *borders: Array
) -> Partition:
    """The first parent, improved on the small graph of the blocks on which all the parents and `borders` agree.

    `grafting` is as in `Effort`. Grafts keep to no limits.
    """
    blocks = level.overlay(*parents, *borders)
    coarse = level.contract(blocks, for_grafting=grafting >= 1)
    labels, *donors = (coarse.here(level.project(blocks, parent)) for parent in parents)
    if coarse.is_on_host and coarse.arrays.size <= grafting * level.arrays.size:
        labels = _grafted(coarse, rule, labels, donors, keys)
    found = cycle(coarse, rule, labels, keys, tuning.COMBINING)
    if coarse.is_on_host:
        for _ in range(_FURTHER_CYCLES):
            if np.array_equal(found.labels, labels):
                break
            labels = found.labels
            found = cycle(coarse, rule, labels, keys, tuning.COMBINING)
    return level.lift(blocks, found)


def _grafted(level: PlacedLevel, rule: GainRule, labels: Array, donors: Sequence[Array], keys: Keys) -> Array:
    """Try each of the donors' communities whole, and then each refined block in a community next door."""
    for donor in donors:
        found, _ = level.host.graft(level.arrays, rule, labels, donor, next(keys))
        labels = found.labels
    blocks = level.refine(rule, labels, keys)
    found, _ = level.host.graft(level.arrays, rule, labels, blocks.labels, next(keys), next_door=True)
    return found.labels
