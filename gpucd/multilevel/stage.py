"""A level in the place where it is searched: a large one on the backend, a small one on the host."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.levels import Blocks, Goal, Level, LevelSearch, Limits, Pace
from gpucd.runtime import randomness
from gpucd.runtime.arrays import Array

if TYPE_CHECKING:
    from gpucd.backends.cpu.levels import OneByOne

# Borders, in nodes and entries. They depend on nothing else, so that every backend gives the same answer.
SMALL = 2**15
GRAFTABLE = 2**19  # for the overlay of parents, where grafting wins the last digits of modularity

Keys = Iterator[int]


def keys(key: int, job: int) -> Keys:
    """An endless supply of random keys for one job."""
    for block in itertools.count():
        yield from randomness.bits(key ^ block, 1, 64, job)[0].tolist()


@dataclass(slots=True)
class Stage:
    """Its labels live where it does. Once `stopping` is true, moves end early."""

    level: Level
    search: LevelSearch  # the backend's, or `host`
    host: "OneByOne"
    backend: Backend
    stopping: Callable[[], bool]

    @classmethod
    def of(
        cls, level: Level, backend: Backend, threads: int, stopping: Callable[[], bool], on_host: bool = False
    ) -> "Stage":
        """The first stage of a search, from a level in host arrays."""
        from gpucd.backends.cpu.levels import OneByOne

        host = OneByOne(level, threads)
        if on_host or level.size <= SMALL:
            return cls(host.in_order(level), host, host, backend, stopping)
        search = backend.level_search(level)
        return cls(search.base, search, host, backend, stopping)

    @property
    def n(self) -> int:
        """The number of nodes."""
        return self.level.n

    @property
    def is_on_host(self) -> bool:
        """Whether its nodes move one after another."""
        return self.search is self.host

    @property
    def xp(self) -> Any:
        """The array module of its labels."""
        return np if self.is_on_host else self.backend.xp

    def received(self, labels: Array, from_host: bool) -> Array:
        """An array of the host or of the backend, here."""
        if from_host == self.is_on_host:
            return labels
        return self.backend.upload(labels) if from_host else self.backend.download(labels)

    def on_host(self) -> "Stage":
        """The same level there."""
        if self.is_on_host:
            return self
        level = self.host.in_order(self.search.download(self.level))
        return Stage(level, self.host, self.host, self.backend, self.stopping)

    def within(self, limits: Limits) -> "Stage":
        """The same level under other limits."""
        return dataclasses.replace(self, level=self.level._replace(limits=limits))

    def move(self, goal: Goal, labels: Array | None, keys: Keys, sweeps: int, settled: float = 0.0) -> Blocks:
        """Move single nodes, until no more than the share `settled` of them want to. Communities may come apart."""
        pace = Pace(next(keys), sweeps, int(settled * self.n), self.stopping)
        return self.search.move(self.level, goal, labels, pace)

    def refine(self, goal: Goal, labels: Array, keys: Keys) -> Blocks:
        """Split the communities into small connected blocks."""
        return self.search.refine(self.level, goal, labels, Pace(next(keys)))

    def overlay(self, *partitions: Array) -> Blocks:
        """The connected blocks that all the partitions keep together."""
        groups = partitions[0] if partitions else self.xp.zeros(self.n, np.int32)
        for labels in partitions[1:]:  # a hash that wraps around, and is exact for two
            groups = groups.astype(np.int64, copy=False) * randomness.GOLDEN.view(np.int64) + labels
        return self.search.components(self.level, groups)

    @property
    def attracts(self) -> bool:
        """Whether nodes may gain by being together with no edge between them, as those with the same enemies do."""
        return self.level.terms is not None and self.level.terms.attracts

    def connected(self, found: Blocks) -> Blocks:
        """With its communities split into their connected parts, unless that could lose."""
        return found if self.attracts else self.overlay(found.labels)

    def contract(self, blocks: Blocks, for_grafting: bool = False) -> "Stage":
        """One node for each block."""
        coarse = Stage(self.search.contract(self.level, blocks), self.search, self.host, self.backend, self.stopping)
        return coarse.on_host() if coarse.level.size <= (GRAFTABLE if for_grafting else SMALL) else coarse

    def project(self, blocks: Blocks, labels: Array, coarse: "Stage") -> Array:
        """A partition that splits no block, and whose labels run from 0 without a gap, as one of the coarse stage."""
        projected = self.xp.empty(blocks.number, np.int32)
        projected[blocks.labels] = labels
        return coarse.received(projected, self.is_on_host)

    def lift(self, blocks: Blocks, found: Blocks, coarse: "Stage") -> Blocks:
        """A partition of the coarse stage as one of this."""
        return Blocks(self.received(found.labels, coarse.is_on_host).take(blocks.labels), found.number)
