"""Making and improving partitions that keep to the limits."""

from collections.abc import Sequence

import numpy as np

from gpucd.operators.local_search.constrained import repair
from gpucd.operators.local_search.constrained.limits import Limits
from gpucd.operators.local_search.constrained.moving import move
from gpucd.operators.local_search.sequential import levels
from gpucd.operators.local_search.sequential.leiden import Keys, refine
from gpucd.operators.local_search.sequential.levels import INTERNAL, SIZE, VOLUME, HostLevel
from gpucd.operators.local_search.sequential.moving import Goal, modularity_goal

_SLACK = 0.15  # by which the sizes may stray for a while, so that nodes can change places


class Solver:
    """It works on *atoms*: each fixed group, and each free node. Its methods take and give labels of all the nodes."""

    def __init__(self, level: HostLevel, limits: Limits, fixed: np.ndarray | None) -> None:
        self._limits, self._atoms, self._pinned = limits, levels.singletons(level), np.zeros(level.n, bool)
        if fixed is not None:
            self._atoms = repair.compact(np.where(fixed >= 0, fixed, level.n + np.arange(level.n)))
            level, self._pinned = levels.contract(level, self._atoms), np.bincount(self._atoms, fixed >= 0) > 0
        self._level = level

    def adopted(self, goal: Goal, labels: np.ndarray, keys: Keys) -> np.ndarray:
        """The partition itself if it keeps to the limits, and otherwise one near it that does."""
        own = self._of_atoms(labels)
        is_whole = (
            len(np.unique(labels)) == own.max() + 1 == len(np.unique(labels.astype(np.int64) << 32 | own[self._atoms]))
        )
        if (
            is_whole
            and np.bincount(own, self._pinned).max() <= 1
            and self._limits.hold(repair.sizes_of(self._level, own))
        ):
            return self._finished(own)
        return self.grown(goal, labels, keys)

    def grown(self, goal: Goal, labels: np.ndarray, keys: Keys) -> np.ndarray:
        """From any partition. Its communities that break an upper limit are grown again from single nodes."""
        own = self._of_atoms(labels)
        breaks = (repair.sizes_of(self._level, own) > self._limits.largest) | (np.bincount(own, self._pinned) > 1)
        if breaks.any():
            own = repair.compact(np.where(breaks[own], self._level.n + np.arange(self._level.n), own))
            own = self._pass(self._level, self._pinned, goal, self._limits.upper, own, keys)
        return self._finished(self._mended(goal, own, keys))

    def improved(self, goal: Goal, parents: Sequence[np.ndarray], keys: Keys) -> np.ndarray:
        """A child that is no worse than the first parent, which must keep to the limits."""
        first, *others = map(self._of_atoms, parents)
        if others:
            blocks = levels.overlay(self._level, first, *others)
            coarse, pinned = levels.contract(self._level, blocks), np.bincount(blocks, self._pinned) > 0
            first = self._pass(coarse, pinned, goal, self._limits, levels.project(blocks, first, coarse.n), keys)[
                blocks
            ]
        fewest, most, smallest, largest = self._limits
        slack = [1 + int(_SLACK * size * (int(next(keys)) % 8) / 7) for size in (smallest, largest)]
        loose = Limits(max(1, fewest - 1), most + 1, max(1, smallest - slack[0]), largest + slack[1])
        strayed = self._mended(goal, self._pass(self._level, self._pinned, goal, loose, first, keys), keys)
        kept = self._pass(self._level, self._pinned, goal, self._limits, first, keys)
        return self._finished(self._best(goal, [kept, strayed]))

    def _of_atoms(self, labels: np.ndarray) -> np.ndarray:
        return repair.compact(levels.project(self._atoms, labels, self._level.n))

    def _finished(self, own: np.ndarray) -> np.ndarray:
        """Communities come apart into their connected parts wherever the limits allow."""
        parts = levels.overlay(self._level, own)
        owner, sizes = levels.project(parts, own, int(parts.max()) + 1), repair.sizes_of(self._level, parts)
        may_split = np.bincount(owner, sizes < self._limits.smallest) == 0
        split = repair.compact(np.where(may_split[own], self._level.n + parts, own))
        return (split if split.max() < self._limits.most else own)[self._atoms]

    def _mended(self, goal: Goal, own: np.ndarray, keys: Keys) -> np.ndarray:
        """Too few communities become enough by losing single nodes or by splitting, whichever ends better."""
        given, starts = (self._level, self._pinned, goal, self._limits), [own]
        if own.max() + 1 < self._limits.fewest:
            starts = [repair.shaved(*given, own), self._split(own, keys)]
        return self._best(
            goal, [self._pass(*given, repair.balanced(*given, repair.merged(*given, one)), keys) for one in starts]
        )

    def _split(self, own: np.ndarray, keys: Keys) -> np.ndarray:
        level, resolution = self._level, 1.0
        while own.max() + 1 < self._limits.fewest and (resolution := 2 * resolution) < 4 * level.n:
            goal = modularity_goal(level.sums[VOLUME].sum(), resolution)
            own = levels.overlay(
                level, own, self._pass(level, self._pinned, goal, self._limits.upper, levels.singletons(level), keys)
            )
        return own if own.max() + 1 >= self._limits.fewest else levels.singletons(level)

    def _best(self, goal: Goal, candidates: Sequence[np.ndarray]) -> np.ndarray:
        def value(own: np.ndarray) -> float:
            sums = levels.contract(self._level, own).sums
            if goal.is_density:
                return float(((2 * sums[INTERNAL] - goal.penalty * sums[VOLUME]) / sums[SIZE]).sum())
            return float((sums[INTERNAL] - goal.penalty * sums[VOLUME] ** 2).sum())

        return max(candidates, key=value) if len(candidates) > 1 else candidates[0]

    @staticmethod
    def _pass(
        level: HostLevel, pinned: np.ndarray, goal: Goal, limits: Limits, labels: np.ndarray, keys: Keys
    ) -> np.ndarray:
        """Leiden's scheme, with moves on the way back down too."""
        labels, count = move(level, pinned, goal, limits, labels, next(keys))
        if count == level.n:
            return labels
        blocks = refine(level, goal, labels, next(keys))
        blocks = labels if level.n - blocks.max() - 1 < 0.1 * (level.n - count) else blocks
        coarse = levels.contract(level, blocks)
        top = Solver._pass(
            coarse, np.bincount(blocks, pinned) > 0, goal, limits, levels.project(blocks, labels, coarse.n), keys
        )
        return move(level, pinned, goal, limits, top[blocks], next(keys))[0]
