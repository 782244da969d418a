"""The policy by which every partition keeps to the user's limits."""

import numpy as np

from gpucd.backends.levels import ANY, LOW_HALF, PIN, GainRule, Limits, Partition
from gpucd.multilevel import repair, tuning
from gpucd.multilevel.cycle import cycle
from gpucd.multilevel.placed import PlacedLevel
from gpucd.multilevel.policy import Policy
from gpucd.multilevel.tuning import Effort
from gpucd.qualities.base import Problem
from gpucd.runtime.arrays import Array
from gpucd.runtime.randomness import Keys, keys


class Limited(Policy):
    """Partitions grow under the upper limits, the host repairs them, and cycles go on within all the limits.

    `limits` has every number of communities that can be had. Unless that is the `count`, the sizes see to it.
    """

    is_free = False

    def __init__(
        self, level: PlacedLevel, problem: Problem, limits: Limits, count: int | None, key: int, needs_sizes: bool
    ) -> None:
        super().__init__(level.within(limits._replace(fewest=count or 1, most=count or ANY)))
        self.count = count
        self._problem, self._limits, self._key = problem, limits, key
        self._host = PlacedLevel(level.host.base, level.host, level.host, level.backend, level.stopping)

        has_largest = limits.largest < level.backend.graph.n_nodes
        self._has_sizes = has_largest or limits.smallest > 1
        self.growing_level = level.within(Limits(largest=limits.largest))
        if has_largest:
            self.growing_effort = tuning.BRISK  # a rough cycle fills communities too early
        elif self._host.arrays.loads.max() < PIN and not needs_sizes:
            self.growing_level = self.growing_level.with_arrays(loads=None)  # there is nothing to keep to

        self._central: float | None = None
        self._fine: tuple[Partition, PlacedLevel] | None = None  # with enough communities, and its contraction

    def central_resolution(self) -> float:
        """One at which about `count` communities form, but not below the usual, where a giant and crumbs would."""
        if self.count is None:
            return 1.0
        if self._central is None:
            self._central = self._bisected(self.count)
        return self._central

    def _bisected(self, count: int) -> float:
        """The bisection is on the contraction of a partition with enough communities."""
        level, at, supply = self.growing_level, self._problem.at, keys(self._key, 0)
        low = high = self._problem.usual_resolution
        effort = tuning.ROUGH
        while True:
            blocks = level.connected(at(high), cycle(level, at(high), None, supply, effort))
            found = blocks.number
            if found >= count or high > level.n * self._problem.usual_resolution or level.stopping():
                break
            low = high
            high = high * 2 * (count / max(1, found)) ** 1.25
            effort = tuning.PROBING
        coarse = level.contract(blocks)
        self._fine = blocks, coarse
        while high > 1.03 * low and found > 1.01 * count and not level.stopping():
            middle = float(np.sqrt(low * high))
            merged = cycle(coarse, at(middle), None, supply, tuning.PROBING)
            if merged.number < count:
                low = middle
            else:
                high, found = middle, merged.number
        return high

    def grown(self, first: GainRule, rule: GainRule, keys: Keys) -> Partition:
        if self._fine and first == self._problem.at(self.central_resolution()):
            blocks, coarse = self._fine
            found = self.level.lift(blocks, cycle(coarse, first, None, keys, tuning.ROUGH))
        else:
            found = cycle(self.growing_level, first, None, keys, self.growing_effort)
        return self._repaired(rule, found, keys)

    def admitted(self, rule: GainRule, given: Partition, keys: Keys) -> Partition:
        """Communities that break an upper limit grow anew."""
        labels = self._host.here(given.labels)
        loads = np.zeros(given.number, np.int64)
        np.add.at(loads, labels, self._host.arrays.loads)
        breaks = ((loads & LOW_HALF > self._limits.largest) | (loads >= 2 * PIN))[labels]
        if breaks.any():
            alone = len(labels) + np.arange(len(labels))
            labels = np.unique(np.where(breaks, alone, labels), return_inverse=True)[1]
            given = cycle(self.growing_level, rule, labels.astype(np.int32), keys, tuning.BRISK)
        return self.polished(rule, self.connected(rule, given), keys)

    def polished(self, rule: GainRule, grown: Partition, keys: Keys) -> Partition:
        repaired = self._repaired(rule, grown, keys)
        if repaired is grown:
            return grown
        moved = self.level.move(rule, repaired.labels, keys, tuning.BRISK.sweeps, tuning.BRISK.settled)
        return self.connected(rule, moved)

    def shaken(self, rule: GainRule, start: Partition, keys: Keys, effort: Effort) -> Partition:
        """Tight limits block most moves. So blocks, and then single nodes, first overstep them and are repaired."""
        slack = tuning.SLACK * (1 + next(keys) % 8) / 4
        overstepped = cycle(self._loosened(slack), rule, start.labels, keys, effort)
        found = self._repaired(rule, overstepped, keys)
        if found is not overstepped and self._has_sizes:
            for slack in tuning.SWAPPING_SLACKS:
                moved = self._loosened(slack).move(rule, found.labels, keys, effort.sweeps, effort.settled)
                found = self._repaired(rule, moved, keys)
        return found

    def _loosened(self, slack: float) -> PlacedLevel:
        """Repairing takes out single nodes, which tears a large community, so those get a smaller share."""
        limits = self.level.arrays.limits

        def margin(size: int) -> int:
            return 1 + int(slack * min(size, 8 * size**0.5))

        return self.level.within(
            Limits(
                fewest=max(1, limits.fewest - 1),
                most=min(ANY, limits.most + 1),
                smallest=max(1, limits.smallest - margin(limits.smallest)),
                largest=limits.largest + margin(limits.largest),
            )
        )

    def _repaired(self, rule: GainRule, given: Partition, keys: Keys) -> Partition:
        """Within all the limits. Too few communities become enough by splitting, or by losing single nodes."""
        limits, host = self._limits, self._host
        found = self._on_host(given)
        if limits.hold(repair.sizes_of(host, found)):
            return given
        if found.number < limits.fewest:
            if next(keys) % 2:
                found = self._on_host(self._split(given, keys))
            else:
                found = repair.shaved(host, rule, limits, found)
        if found.number > limits.most or repair.sizes_of(host, found).min() < limits.smallest:
            coarse = self.level.contract(found).on_host()
            found = host.lift(found, repair.merged(coarse, rule, limits))
        return repair.balanced(host, rule, limits, found)

    def _split(self, found: Partition, keys: Keys) -> Partition:
        """Along the borders of ever finer partitions, and at last into single nodes."""
        level, factor = self.growing_level, 3.0
        while found.number < self._limits.fewest and factor < 9 * level.n:
            rule = self._problem.at(factor * self._problem.usual_resolution)
            found = level.overlay(found.labels, cycle(level, rule, None, keys, tuning.ROUGH).labels)
            factor *= 3
        return found if found.number >= self._limits.fewest else Partition.singletons(level.n)

    def connected(self, rule: GainRule, found: Partition) -> Partition:
        parts = self.level.connected(rule, found)
        if parts.number == found.number or (self._limits.smallest == 1 and parts.number <= self._limits.most):
            return parts
        labels, parts = self._host.here(found.labels), self._on_host(parts)
        is_small = repair.sizes_of(self._host, parts) < self._limits.smallest
        may_split = np.bincount(labels, is_small[parts.labels]) == 0
        present, split = np.unique(np.where(may_split[labels], len(labels) + parts.labels, labels), return_inverse=True)
        return found if len(present) > self._limits.most else Partition(split.astype(np.int32), len(present))

    def labels_of_isolated(self, found: Partition, count: int) -> Array:
        """Where the number of communities is set, they join the lightest."""
        if not self.count:
            return super().labels_of_isolated(found, count)
        lightest = np.bincount(self._host.here(found.labels), self._host.arrays.masses).argmin()
        return self.level.xp.full(count, int(lightest), np.int32)

    def _on_host(self, found: Partition) -> Partition:
        return Partition(self._host.here(found.labels), found.number)
