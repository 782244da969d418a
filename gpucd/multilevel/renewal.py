"""Leiden's cycle for a partition that people already use: it makes only the changes that clearly pay."""

import dataclasses

import numpy as np

from gpucd.backends.levels import GainRule, Partition
from gpucd.multilevel import tuning
from gpucd.multilevel.cycle import cycle
from gpucd.multilevel.placed import PlacedLevel
from gpucd.multilevel.supernodes import inside
from gpucd.runtime.arrays import Array
from gpucd.runtime.randomness import Keys


def renewed(level: PlacedLevel, rule: GainRule, labels: Array, keys: Keys, least: float) -> tuple[Partition, bool]:
    """A node or a block moves only if it gains `least` times its mass. Also says if much has split off."""
    strict, effort = rule._replace(tolerance=max(least, rule.tolerance)), tuning.RENEWING
    moved = level.move(strict, labels, keys, effort.sweeps, effort.settled)
    blocks = level.refine(rule, moved.labels, keys)
    if level.n - blocks.number <= tuning.LEAST_MERGED * (level.n - moved.number):
        return _split(level.on_host(), rule, moved, keys)
    found, has_split = renewed(level.contract(blocks), rule, level.project(blocks, moved.labels), keys, least)
    found = level.lift(blocks, found)
    if has_split:
        found = level.move(strict, found.labels, keys, effort.sweeps, effort.settled)
    return found, has_split


def _split(level: PlacedLevel, rule: GainRule, given: Partition, keys: Keys) -> tuple[Partition, bool]:
    """In a large graph a small community gains little by splitting, however plain the case for it.

    So a split is judged by how far the link between the parts falls short of what chance would give.
    """
    labels, masses = level.here(given.labels), level.arrays.masses
    apart = dataclasses.replace(level, arrays=inside(level.host.in_order(level.arrays), labels))
    parts = cycle(apart, rule._replace(factor=rule.factor / tuning.SPLIT_MARGIN), labels, keys, tuning.BRISK)
    largest_parts = np.zeros(given.number)
    np.maximum.at(largest_parts, labels, np.bincount(parts.labels, masses)[parts.labels])
    return parts, bool(largest_parts.sum() < (1 - tuning.MUCH_SPLIT) * masses.sum())
