"""Local search whose every partition keeps to the user's limits."""

import functools
from collections.abc import Callable

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.levels import ANY, LOW_HALF, PIN, Blocks, Goal, Limits
from gpucd.multilevel import repair
from gpucd.multilevel.atoms import Atoms
from gpucd.multilevel.cycle import cycle
from gpucd.multilevel.effort import BRISK, ROUGH, Effort
from gpucd.multilevel.engine import Engine
from gpucd.multilevel.quality import Quality
from gpucd.multilevel.stage import Keys, Stage, keys
from gpucd.runtime.arrays import Array

_SLACK, _SWAPPING = 0.1, (0.3, 0.1, 0.05)  # by which the sizes may stray: about, in a cycle, and in turn for moves
_DUST = 0.1  # of the mean community's volume; a whole component with less is not counted as one
_PROBING = Effort(refining=False, sweeps=6, settled=0.01, shrinking=0.9)


class ConstrainedEngine(Engine):
    """Partitions grow under the upper limits, the host repairs them, and cycles go on within all the limits."""

    is_free = False

    def __init__(
        self, backend: Backend, atoms: Atoms, quality: Quality, threads: int, stopping: Callable[[], bool],
        density_lambda: float | None, limits: Limits, count: int | None, key: int,
    ) -> None:  # fmt: skip
        """`limits` has every number of communities that can be had. Unless it is the `count`, the sizes see to it."""
        super().__init__(backend, atoms, quality, threads, stopping, density_lambda)
        self.count, self._limits, self._key = count, limits, key
        self.stage = self.stage.within(limits._replace(fewest=count or 1, most=count or ANY))
        self._host = Stage(self.stage.host.base, self.stage.host, self.stage.host, backend, stopping)
        self._has_sizes = limits.smallest > 1 or limits.largest < backend.graph.n_nodes
        self._growth = BRISK if limits.largest < backend.graph.n_nodes else ROUGH  # which fills communities too early
        self._natural: tuple[Blocks, Stage] | None = None

    @functools.cached_property
    def natural_resolution(self) -> float:
        """One at which about `count` communities form, but not below the usual, where a giant and crumbs would.

        It is found by bisection on the contraction of a partition with enough communities.
        """
        count, stage, supply, found = self.count, self._growing, keys(self._key, 0), dict[float, int]()
        low = high = self.usual
        assert count is not None
        while True:
            blocks = stage.connected(cycle(stage, self.at(high), None, supply, _PROBING if found else ROUGH))
            found[high] = self._counted(coarse := stage.contract(blocks), count)
            if found[high] >= count or high > stage.n * self.usual or self.stopping():
                break
            low, high = high, high * 2 * (count / max(1, found[high])) ** 1.25
        self._natural = blocks, coarse
        while high > 1.03 * low and found[high] > 1.01 * count and not self.stopping():
            middle = float(np.sqrt(low * high))
            merged = cycle(coarse, self.at(middle), None, supply, _PROBING)
            found[middle] = self._counted(coarse.contract(merged), count)
            low, high = (middle, high) if found[middle] < count else (low, middle)
        return high

    def _counted(self, coarse: Stage, count: int) -> int:
        level = coarse.level
        is_dust = (level.indptr[1:] == level.indptr[:-1]) & (level.masses <= _DUST * self.total / count)
        return level.n - int(is_dust.sum())

    def adopt(self, goal: Goal, labels: np.ndarray, keys: Keys) -> Array:
        return self._as_nodes(self._admitted(goal, labels, keys))

    def _admitted(self, goal: Goal, labels: np.ndarray, keys: Keys) -> Blocks:
        """The partition itself if it keeps to the limits. Communities that break an upper one grow anew."""
        found, loads = self._numbered(labels), self._host.level.loads
        own = self._down(found.labels)
        np.add.at(carried := np.zeros(found.number, np.int64), own, loads)
        breaks = ((carried & LOW_HALF > self._limits.largest) | (carried >= 2 * PIN))[own]
        if breaks.any():
            own = np.unique(np.where(breaks, len(own) + np.arange(len(own)), own), return_inverse=True)[1]
            found = cycle(self._growing, goal, self.stage.received(own.astype(np.int32), True), keys, BRISK)
        return self._fitted(goal, self._connected(goal, found), keys)

    @functools.cached_property
    def _growing(self) -> Stage:
        stage = self.stage.within(Limits(largest=self._limits.largest))
        if self._growth is ROUGH and self._host.level.loads.max() < PIN and self._density_lambda is None:
            stage.level = stage.level._replace(loads=None)  # there is nothing to keep to
        return stage

    def _grown(self, first: Goal, goal: Goal, keys: Keys) -> Blocks:
        if self._natural and first == self.at(self.natural_resolution):
            blocks, coarse = self._natural
            found = self.stage.lift(blocks, cycle(coarse, first, None, keys, ROUGH), coarse)
        else:
            found = cycle(self._growing, first, None, keys, self._growth)
        return self._mended(goal, found, keys)

    def _fitted(self, goal: Goal, blocks: Blocks, keys: Keys) -> Blocks:
        mended = self._mended(goal, blocks, keys)
        if mended is blocks:
            return blocks
        return self._connected(goal, self.stage.move(goal, mended.labels, keys, BRISK.sweeps, BRISK.settled))

    def _cycle(self, goal: Goal, start: Blocks, keys: Keys, effort: Effort) -> Blocks:
        """Tight limits block most moves. So blocks, and then single nodes, first overstep them and are mended."""
        strayed = cycle(self._loosened(_SLACK * (1 + next(keys) % 8) / 4), goal, start.labels, keys, effort)
        found = self._mended(goal, strayed, keys)
        for slack in _SWAPPING if found is not strayed and self._has_sizes else ():
            moved = self._loosened(slack).move(goal, found.labels, keys, effort.sweeps, effort.settled)
            found = self._mended(goal, moved, keys)
        return super()._cycle(goal, found, keys, effort)

    def _loosened(self, slack: float) -> Stage:
        """Mending takes out single nodes, which tears a large community, so those get a smaller share."""
        fewest, most, smallest, largest = self.stage.level.limits
        below, above = (1 + int(slack * min(size, 8 * size**0.5)) for size in (smallest, largest))
        number = max(1, fewest - 1), min(ANY, most + 1)
        return self.stage.within(Limits(*number, max(1, smallest - below), largest + above))

    def _mended(self, goal: Goal, found: Blocks, keys: Keys) -> Blocks:
        """Within all the limits. Too few communities become enough by splitting, or by losing single nodes."""
        limits, host, stage = self._limits, self._host, self.stage
        own = Blocks(self._down(found.labels), found.number)
        sizes = repair.sizes_of(host, own)
        if limits.hold(sizes):
            return found
        if own.number < limits.fewest:
            own = self._split(found, keys) if next(keys) % 2 else repair.shaved(host, goal, limits, own)
            found, sizes = Blocks(stage.received(own.labels, True), own.number), repair.sizes_of(host, own)
        if own.number > limits.most or sizes.min() < limits.smallest:
            coarse = stage.contract(found).on_host()
            own = host.lift(own, repair.merged(coarse, goal, limits), coarse)
        own = repair.balanced(host, goal, limits, own)
        return Blocks(stage.received(own.labels, True), own.number)

    def _split(self, found: Blocks, keys: Keys) -> Blocks:
        stage, resolution = self._growing, 1.0
        while found.number < self._limits.fewest and (resolution := 3 * resolution) < 9 * stage.n:
            found = stage.overlay(
                found.labels, cycle(stage, self.at(resolution * self.usual), None, keys, ROUGH).labels
            )
        if found.number < self._limits.fewest:
            return Blocks(np.arange(stage.n, dtype=np.int32), stage.n)
        return Blocks(self._down(found.labels), found.number)

    def _connected(self, goal: Goal, found: Blocks) -> Blocks:
        """Communities come apart into their connected parts wherever the limits allow."""
        parts = super()._connected(goal, found)
        if parts.number == found.number or (self._limits.smallest == 1 and parts.number <= self._limits.most):
            return parts
        own, parts = self._down(found.labels), Blocks(self._down(parts.labels), parts.number)
        is_small = repair.sizes_of(self._host, parts) < self._limits.smallest
        may_split = np.bincount(own, is_small[parts.labels]) == 0
        present, split = np.unique(np.where(may_split[own], len(own) + parts.labels, own), return_inverse=True)
        if len(present) > self._limits.most:
            return found
        return Blocks(self.stage.received(split.astype(np.int32), True), len(present))

    def _inward(self, goal: Goal, labels: Array, keys: Keys) -> Array:
        """In an older checkpoint, isolated nodes may make up some of the number."""
        found = Blocks.of(super()._inward(goal, labels, keys))
        return (found if found.number >= self._limits.fewest else self._mended(goal, found, keys)).labels

    def _labels_left_out(self, found: Blocks) -> Array:
        if not self.count:
            return super()._labels_left_out(found)
        lightest = np.bincount(self._down(found.labels), self._host.level.masses).argmin()
        return self._left_out * 0 + int(lightest)

    def _down(self, labels: Array) -> np.ndarray:
        return self._host.received(labels, self.stage.is_on_host)
