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
    the fine rungs would stay for good. Resolution 0 gives the components, if no edge is negative.
    """
    yield (found := blocks)
    coarse, merged, mended = None, None, (goals[0].factor, blocks.number)
    is_signed = stage.level.terms is not None and stage.level.terms.is_signed
    for goal in goals[1:]:
        if coarse is None:
            coarse, blocks, merged = stage.contract(found), found, None
        elif merged and merged.number < _WORTH_CONTRACTING * coarse.n:
            coarse, blocks, merged = coarse.contract(merged), found, None
        price = goal.factor
        merged = (
            cycle(coarse, goal, merged and merged.labels, keys, _MERGING) if price or is_signed else coarse.overlay()
        )
        if floor.factor <= price <= mended[0] / fall and merged.number**2 * fall <= mended[1] ** 2:
            found = stage.connected(stage.move(goal, stage.lift(blocks, merged, coarse).labels, keys, *_MENDING))
            coarse, mended = None, (price, found.number)
        else:
            merged = coarse.connected(merged)
            found = stage.lift(blocks, merged, coarse)
        yield found
