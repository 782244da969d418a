"""Partitions at a whole ladder of resolutions, each grown from the finer one before it."""

from collections.abc import Iterator, Sequence

from gpucd.operators.local_search.effort import Effort
from gpucd.operators.local_search.large import Large, lift
from gpucd.operators.local_search.sequential.leiden import Keys
from gpucd.operators.local_search.sequential.moving import Goal
from gpucd.runtime.arrays import Array

_FIRST = Effort(sweeps=3, settled=0.02)
_MERGING = Effort(refining=False, sweeps=4, settled=0.01)
_MENDING = Effort(sweeps=3, settled=0.01)


def cascade(level: Large, goals: Sequence[Goal], keys: Keys) -> Iterator[Array]:
    """A partition with connected communities for each goal, from the finest to the coarsest.

    Whole communities merge on the contracted graph. On every second rung single nodes then move too,
    without which the mistakes of the fine rungs would stay for good.
    """
    blocks = level.overlay(level.move(goals[0], level.singletons(), keys, _FIRST).labels)
    yield blocks.labels
    coarse = level.contract(blocks)
    for rung, goal in enumerate(goals[1:]):
        merged = coarse.leiden(goal, None, keys, _MERGING, connected=rung % 2 == 1)
        blocks = lift(blocks, merged)
        if rung % 2:
            yield blocks.labels
            coarse = coarse.contract(merged)
        else:
            blocks = level.overlay(level.move(goal, blocks.labels, keys, _MENDING).labels)
            yield blocks.labels
            coarse = level.contract(blocks)
