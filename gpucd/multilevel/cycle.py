"""Leiden's cycle (Traag, Waltman and van Eck, 2019), and recombination, which is a cycle on the parents' overlay."""

from collections.abc import Sequence

import numpy as np

from gpucd.backends.levels import Blocks, Goal
from gpucd.multilevel.effort import Effort
from gpucd.multilevel.stage import Keys, Stage
from gpucd.runtime.arrays import Array

_LEAST_MERGED = 0.1  # of the nodes that whole communities would save; refinement that saves fewer is skipped
_COMBINING = Effort(sweeps=8, settled=0.001)


def cycle(stage: Stage, goal: Goal, labels: Array | None, keys: Keys, effort: Effort) -> Blocks:
    """From `labels` or single nodes up to the level where no node moves, and back. Communities may come apart."""
    moved = blocks = stage.move(goal, labels, keys, effort.sweeps, effort.settled)
    if stage.stopping():
        return moved
    is_jammed = min(moved.restless, moved.number) > stage.n // 2  # as in a complete graph: all want the same move
    if is_jammed or (stage.attracts and moved.number == stage.n and not stage.is_on_host):  # which joins strangers
        host = stage.on_host()
        found = cycle(host, goal, host.received(moved.labels, stage.is_on_host), keys, effort)
        return Blocks(stage.received(found.labels, True), found.number)
    if moved.number >= effort.shrinking * stage.n:
        return moved
    if effort.refining:
        blocks = stage.refine(goal, moved.labels, keys)
        if stage.n - blocks.number < _LEAST_MERGED * (stage.n - moved.number):
            blocks = moved
    coarse = stage.contract(blocks)
    start = None if blocks is moved else stage.project(blocks, moved.labels, coarse)
    found = stage.lift(blocks, cycle(coarse, goal, start, keys, effort), coarse)
    del coarse
    if effort.returning and not stage.stopping():
        return stage.move(goal, found.labels, keys, effort.returning, effort.settled)
    return found


def combined(stage: Stage, goal: Goal, parents: Sequence[Array], keys: Keys, grafting: float, *fences: Array) -> Blocks:
    """The first parent, improved on the small graph of the blocks on which all the parents and `fences` agree.

    `grafting` is as in `Effort`. It keeps to no limits.
    """
    blocks = stage.overlay(*parents, *fences)
    coarse = stage.contract(blocks, for_grafting=grafting >= 1)
    labels, *donors = (stage.project(blocks, parent, coarse) for parent in parents)
    if coarse.is_on_host and coarse.level.size <= grafting * stage.level.size:
        for donor in donors:
            labels = coarse.host.graft(coarse.level, goal, labels, donor, next(keys))[0].labels
        parts = coarse.refine(goal, labels, keys).labels
        labels = coarse.host.graft(coarse.level, goal, labels, parts, next(keys), next_door=True)[0].labels
    found = cycle(coarse, goal, labels, keys, _COMBINING)
    for _ in range(2 * coarse.is_on_host):
        if np.array_equal(labels, labels := found.labels):
            break
        found = cycle(coarse, goal, labels, keys, _COMBINING)
    return stage.lift(blocks, found, coarse)
