"""Partitions at a whole ladder of resolutions, each grown from the finer one before it."""

from collections.abc import Iterator, Sequence

from gpucd.backends.levels import Blocks, Goal
from gpucd.multilevel.cycle import cycle
from gpucd.multilevel.effort import Effort
from gpucd.multilevel.stage import Keys, Stage

_MERGING = Effort(refining=False, sweeps=3, settled=0.02, shrinking=0.6)
_MENDING = 2, 0.02  # sweeps, and the share of the nodes that may still want to move
_WORTH_CONTRACTING = 0.8


def cascade(
    stage: Stage, blocks: Blocks, goals: Sequence[Goal], keys: Keys, fall: float, floor: Goal
) -> Iterator[Blocks]:
    """A partition for each goal from the finest down, starting with the connected `blocks` for the first.

    Whole communities merge on the contracted graph. Down to the `floor`, single nodes then move too, whenever
    the resolution has fallen by `fall` and the number of communities by its root. Without that, the mistakes of
    the fine rungs would stay for good. Resolution 0 gives the components.
    """
    yield (found := blocks)
    coarse, merged, mended = None, None, (goals[0].factors[0], blocks.number)
    for goal in goals[1:]:
        if coarse is None:
            coarse, blocks, merged = stage.contract(found), found, None
        elif merged and merged.number < _WORTH_CONTRACTING * coarse.n:
            coarse, blocks, merged = coarse.contract(merged), found, None
        price = goal.factors[0]
        merged = cycle(coarse, goal, merged and merged.labels, keys, _MERGING) if price else coarse.overlay()
        if floor.factors[0] <= price <= mended[0] / fall and merged.number**2 * fall <= mended[1] ** 2:
            found = stage.overlay(stage.move(goal, stage.lift(blocks, merged, coarse).labels, keys, *_MENDING).labels)
            coarse, mended = None, (price, found.number)
        else:
            merged = coarse.overlay(merged.labels)
            found = stage.lift(blocks, merged, coarse)
        yield found
