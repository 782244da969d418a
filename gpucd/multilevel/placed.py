"""A level in the place where it is searched: a large one on the backend, a small one on the host."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.levels import LINEAR, GainRule, Level, LevelSearch, Limits, Pace, Partition
from gpucd.multilevel import tuning
from gpucd.runtime import randomness
from gpucd.runtime.arrays import Array
from gpucd.runtime.randomness import Keys

if TYPE_CHECKING:
    from gpucd.backends.cpu.levels import OneByOne


@dataclass(slots=True)
class PlacedLevel:
    """It takes labels from anywhere, and gives them where it lives. Once `stopping` is true, moves end early.

    The place depends on the size alone, so that every backend gives the same answer.
    """

    arrays: Level
    operations: LevelSearch  # the backend's, or `host`
    host: "OneByOne"
    backend: Backend
    stopping: Callable[[], bool]

    @classmethod
    def of(
        cls, arrays: Level, backend: Backend, threads: int, stopping: Callable[[], bool], on_host: bool = False
    ) -> "PlacedLevel":
        """The first level of a search, from host arrays."""
        from gpucd.backends.cpu.levels import OneByOne

        host = OneByOne(arrays, threads)
        if on_host or arrays.size <= tuning.SMALL_LEVEL:
            return cls(host.in_order(arrays), host, host, backend, stopping)
        operations = backend.level_search(arrays)
        return cls(operations.base, operations, host, backend, stopping)

    @property
    def n(self) -> int:
        """The number of nodes."""
        return len(self.arrays.masses)

    @property
    def is_on_host(self) -> bool:
        """Whether its nodes move one after another."""
        return self.operations is self.host

    @property
    def xp(self) -> Any:
        """The array module of its labels."""
        return np if self.is_on_host else self.backend.xp

    def here(self, array: Array) -> Array:
        """An array from anywhere. One that is here already is not copied."""
        return self.backend.download(array) if self.operations is self.host else self.backend.upload(array)

    def on_host(self) -> "PlacedLevel":
        """The same level there."""
        if self.is_on_host:
            return self
        arrays = self.host.in_order(self.operations.download(self.arrays))
        return PlacedLevel(arrays, self.host, self.host, self.backend, self.stopping)

    def with_arrays(self, **changes: Any) -> "PlacedLevel":
        """With some fields of its `Level` replaced."""
        return dataclasses.replace(self, arrays=self.arrays._replace(**changes))

    def within(self, limits: Limits) -> "PlacedLevel":
        """The same level under other limits."""
        return self.with_arrays(limits=limits)

    def move(self, rule: GainRule, labels: Array | None, keys: Keys, sweeps: int, settled: float = 0.0) -> Partition:
        """Move single nodes, until no more than the share `settled` of them want to. Communities may come apart."""
        pace = Pace(next(keys), sweeps, int(settled * self.n), self.stopping)
        return self.operations.move(self.arrays, rule, None if labels is None else self.here(labels), pace)

    def refine(self, rule: GainRule, labels: Array, keys: Keys) -> Partition:
        """Split the communities into small connected blocks."""
        return self.operations.refine(self.arrays, rule, self.here(labels), Pace(next(keys)))

    def overlay(self, *partitions: Array) -> Partition:
        """The connected blocks that all the partitions keep together."""
        groups = self.here(partitions[0]) if partitions else self.xp.zeros(self.n, np.int32)
        for labels in partitions[1:]:  # a hash that wraps around, and is exact for two
            groups = groups.astype(np.int64, copy=False) * randomness.GOLDEN.view(np.int64) + self.here(labels)
        return self.operations.components(self.arrays, groups)

    @property
    def attracts(self) -> bool:
        """Whether nodes may gain by being together with no edge between them, as those with the same enemies do."""
        return self.arrays.terms is not None and self.arrays.terms.attracts

    def connected(self, rule: GainRule, found: Partition) -> Partition:
        """With its communities split into their connected parts, unless that could lose."""
        if self.attracts or rule.form != LINEAR:
            return found
        return self.overlay(found.labels)

    def contract(self, blocks: Partition, for_grafting: bool = False) -> "PlacedLevel":
        """One node for each block."""
        arrays = self.operations.contract(self.arrays, blocks._replace(labels=self.here(blocks.labels)))
        coarse = PlacedLevel(arrays, self.operations, self.host, self.backend, self.stopping)
        border = tuning.GRAFTABLE_LEVEL if for_grafting else tuning.SMALL_LEVEL
        return coarse.on_host() if arrays.size <= border else coarse

    def project(self, blocks: Partition, labels: Array) -> Array:
        """The label of each block, for a partition that splits none."""
        projected = self.xp.empty(blocks.number, np.int32)
        projected[self.here(blocks.labels)] = self.here(labels)
        return projected

    def lift(self, blocks: Partition, found: Partition) -> Partition:
        """A partition of the blocks as one of this level's nodes."""
        return Partition(self.here(found.labels).take(self.here(blocks.labels)), found.number)
