"""A level that stays on the backend, and the border at which the host takes over."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.levels import Blocks, Level, LevelSearch, Pace
from gpucd.operators.local_search.effort import Effort
from gpucd.operators.local_search.sequential.leiden import Keys
from gpucd.operators.local_search.sequential.levels import from_backend
from gpucd.operators.local_search.sequential.moving import Goal
from gpucd.operators.local_search.small import Small
from gpucd.runtime import randomness
from gpucd.runtime.arrays import Array

# Borders, in nodes and entries. They depend on nothing else, so that every backend gives the same answer.
SMALL = 2**15
GRAFTABLE = 2**19  # for the overlay of parents, where grafting wins the last digits of modularity

_LEAST_MERGED = 0.1  # of the nodes that whole communities would save; refinement that saves fewer is skipped


@dataclass(frozen=True)
class Large:
    """See `Small` for what is not described here. Once `stopping` is true, each method returns what it has."""

    level: Level
    backend: Backend
    operations: LevelSearch
    stopping: Callable[[], bool]

    @property
    def n(self) -> int:
        """The number of nodes."""
        return self.level.n

    def singletons(self) -> Array:
        return self.backend.xp.arange(self.n, dtype=np.int32)

    def overlay(self, *partitions: Array) -> Blocks:
        groups = partitions[0]
        for labels in partitions[1:]:  # a hash that wraps around, and is exact for two
            groups = groups.astype(np.int64, copy=False) * randomness.GOLDEN.view(np.int64) + labels
        return self.operations.components(self.level, groups)

    def contract(self, blocks: Blocks, graftable: bool = False) -> "Large | Small":
        coarse = self.operations.contract(self.level, blocks)
        if coarse.size > (GRAFTABLE if graftable else SMALL):
            return dataclasses.replace(self, level=coarse)
        arrays: list[Array] = list(coarse)
        whole = self.backend.download(self.backend.xp.concatenate(arrays))  # one wait, not four
        return Small(from_backend(*np.split(whole, np.cumsum([len(array) for array in arrays[:3]]))), self.backend)

    def move(self, goal: Goal, labels: Array, keys: Keys, effort: Effort) -> Blocks:
        pace = Pace(*goal[1:], int(next(keys)), effort.sweeps, int(effort.settled * self.n), self.stopping)
        return self.operations.move(self.level, labels, pace)

    def leiden(self, goal: Goal, labels: Array | None, keys: Keys, effort: Effort, connected: bool = True) -> Blocks:
        found, is_connected = self._cycle(goal, labels, keys, effort)
        return found if is_connected or not connected else self.overlay(found.labels)

    def combine(self, goal: Goal, parents: Sequence[Array], keys: Keys, grafting: bool) -> Array:
        return self._cycle(goal, parents[0], keys, Effort(sweeps=8, settled=0.001))[0].labels

    def _cycle(self, goal: Goal, labels: Array | None, keys: Keys, effort: Effort) -> tuple[Blocks, bool]:
        """Up to the level where no node moves, and back. Also returns whether communities are surely connected."""
        moved = blocks = self.move(goal, self.singletons() if labels is None else labels, keys, effort)
        if moved.number == self.n or self.stopping():
            return moved, moved.number == self.n
        if effort.refining:
            blocks = self.operations.refine(self.level, moved.labels, Pace(*goal[1:], int(next(keys))))
            if self.n - blocks.number < _LEAST_MERGED * (self.n - moved.number):
                blocks = moved
        start = None if blocks is moved else project(self.backend, blocks, moved.labels)
        coarse = self.contract(blocks)
        if isinstance(coarse, Small):
            top, is_connected = coarse.leiden(goal, start, keys, effort), True
        else:
            top, is_connected = coarse._cycle(goal, start, keys, effort)
        found = lift(blocks, top)
        if effort.returning and not self.stopping():
            return self.move(goal, found.labels, keys, effort._replace(sweeps=effort.returning)), False
        return found, is_connected and blocks is not moved


def project(backend: Backend, blocks: Blocks, labels: Array) -> Array:
    """A partition that splits no block, and whose labels run from 0 without a gap, as one of the blocks."""
    coarse = backend.xp.empty(blocks.number, np.int32)
    coarse[blocks.labels] = labels
    return coarse


def lift(blocks: Blocks, coarse: Blocks) -> Blocks:
    """A partition of the blocks as one of their nodes."""
    return Blocks(coarse.labels.take(blocks.labels), coarse.number)
