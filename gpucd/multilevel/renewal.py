"""Leiden's cycle for a partition that people already use: it makes only the changes that clearly pay."""

import dataclasses

import numpy as np

from gpucd.backends.levels import Blocks, Goal
from gpucd.multilevel.atoms import inside
from gpucd.multilevel.cycle import cycle
from gpucd.multilevel.effort import BRISK
from gpucd.multilevel.stage import Keys, Stage
from gpucd.runtime.arrays import Array

_SWEEPS = 2, 0.003  # and the share of the nodes that may still want to move
_LEAST_MERGED = 0.1  # of the nodes that whole communities would save; where refinement saves fewer, the way up ends
_MUCH = 0.002  # of all the mass; where more has split off, the new borders are smoothed on the way back down
_MARGIN = 1.25  # a split must pay even at a resolution so many times lower


def renewed(stage: Stage, goal: Goal, labels: Array, keys: Keys, least: float) -> tuple[Blocks, bool]:
    """A node or a block moves only if it gains `least` times its mass. Also says if much has split off."""
    loyal = goal._replace(tolerance=max(least, goal.tolerance))
    moved = stage.move(loyal, labels, keys, *_SWEEPS)
    blocks = stage.refine(goal, moved.labels, keys)
    if stage.n - blocks.number <= _LEAST_MERGED * (stage.n - moved.number):
        return _split(stage, goal, moved, keys)
    coarse = stage.contract(blocks)
    found, has_split = renewed(coarse, goal, stage.project(blocks, moved.labels, coarse), keys, least)
    found = stage.lift(blocks, found, coarse)
    return stage.move(loyal, found.labels, keys, *_SWEEPS) if has_split else found, has_split


def _split(stage: Stage, goal: Goal, given: Blocks, keys: Keys) -> tuple[Blocks, bool]:
    """In a large graph a small community gains little by splitting, however plain the case for it.

    So a split is judged by how far the link between the parts falls short of what chance would give.
    """
    host = stage.on_host()
    labels = host.received(given.labels, stage.is_on_host)
    apart = dataclasses.replace(host, level=inside(host.host.in_order(host.level), labels))
    parts = cycle(apart, goal._replace(factor=goal.factor / _MARGIN), labels, keys, BRISK)
    np.maximum.at(largest := np.zeros(given.number), labels, np.bincount(parts.labels, host.level.masses)[parts.labels])
    is_much = largest.sum() < (1 - _MUCH) * host.level.masses.sum()
    return Blocks(stage.received(parts.labels, True), parts.number), bool(is_much)
