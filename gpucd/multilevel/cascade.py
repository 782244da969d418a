"""Partitions at many resolutions, each grown from the finer one before it."""

from collections.abc import Iterator, Sequence

from gpucd.backends.levels import GainRule, Partition
from gpucd.multilevel import tuning
from gpucd.multilevel.cycle import cycle
from gpucd.multilevel.placed import PlacedLevel
from gpucd.runtime.randomness import Keys


def cascade(
    level: PlacedLevel, first: Partition, rules: Sequence[GainRule], keys: Keys, fall: float, lowest: GainRule
) -> Iterator[Partition]:
    """A partition for each rule from the finest down, starting with the connected `first`.

    Whole communities merge on the contracted graph. Down to the `lowest` rule, single nodes then move too, whenever
    the resolution has fallen by `fall` and the number of communities by its root. Without that, the mistakes at
    high resolutions would stay for good. Resolution 0 gives the components, if no edge is negative.
    """
    yield first
    found = blocks = first
    coarse = None  # the contraction of `blocks`
    merged = None  # the latest partition of that
    moved_factor, moved_number = rules[0].factor, first.number  # when single nodes last moved
    is_signed = level.arrays.terms is not None and level.arrays.terms.is_signed
    for rule in rules[1:]:
        if coarse is None:
            coarse = level.contract(found)
            blocks, merged = found, None
        elif merged and merged.number < tuning.WORTH_CONTRACTING * coarse.n:
            coarse = coarse.contract(merged)
            blocks, merged = found, None
        if rule.factor or is_signed:
            merged = cycle(coarse, rule, merged.labels if merged else None, keys, tuning.CASCADE_MERGING)
        else:
            merged = coarse.overlay()

        if lowest.factor <= rule.factor <= moved_factor / fall and merged.number**2 * fall <= moved_number**2:
            effort = tuning.CASCADE_MOVING
            moved = level.move(rule, level.lift(blocks, merged).labels, keys, effort.sweeps, effort.settled)
            found = level.connected(rule, moved)
            coarse = None
            moved_factor, moved_number = rule.factor, found.number
        else:
            merged = coarse.connected(rule, merged)
            found = level.lift(blocks, merged)
        yield found
