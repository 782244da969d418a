"""A level that the host searches, behind the same methods as a `Large` one."""

from collections.abc import Sequence

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.levels import Blocks
from gpucd.operators.local_search.effort import Effort
from gpucd.operators.local_search.sequential import leiden, levels, moving
from gpucd.operators.local_search.sequential.grafting import graft
from gpucd.operators.local_search.sequential.leiden import Keys
from gpucd.operators.local_search.sequential.moving import Goal
from gpucd.runtime.arrays import Array

_PASSES = 3


class Small:
    """Labels come and go as int32 arrays on the backend."""

    def __init__(self, level: levels.HostLevel, backend: Backend) -> None:
        self.level, self.n, self.backend = level, level.n, backend
        self._last: tuple[Array, Array] = None, None  # the labels last sent to the backend, which often come back

    def singletons(self) -> Array:
        """Every node alone."""
        return self.backend.xp.arange(self.n, dtype=np.int32)

    def overlay(self, *partitions: Array) -> Blocks:
        """The connected blocks that all the partitions keep together."""
        return self._blocks(levels.overlay(self.level, *map(self._host, partitions)))

    def contract(self, blocks: Blocks, graftable: bool = False) -> "Small":
        """One node for each block."""
        return Small(levels.contract(self.level, self._host(blocks.labels)), self.backend)

    def move(self, goal: Goal, labels: Array, keys: Keys, effort: Effort) -> Blocks:
        """Move single nodes. Communities may come apart."""
        return self._blocks(moving.move(self.level, goal, self._host(labels), next(keys))[0])

    def leiden(self, goal: Goal, labels: Array | None, keys: Keys, effort: Effort, connected: bool = True) -> Blocks:
        """One pass, from `labels` or single nodes.

        If `connected`, communities are then split into their parts. That can only raise modularity, but may
        lower density, for which it is never done.
        """
        start = levels.singletons(self.level) if labels is None else self._host(labels)
        found = leiden.leiden(self.level, goal, start, keys, effort.refining)[0]
        return self._blocks(found if goal.is_density or not connected else levels.overlay(self.level, found))

    def combine(self, goal: Goal, parents: Sequence[Array], keys: Keys, grafting: bool) -> Array:
        """Improve the first parent until it gains nothing, trying the others' communities whole if `grafting`."""
        labels = np.unique(self._host(parents[0]), return_inverse=True)[1]
        if grafting:
            for donor in parents[1:]:
                labels = graft(self.level, goal, labels, self._host(donor), next(keys))[0]
            parts = leiden.refine(self.level, goal, labels.astype(np.uint32), next(keys))
            labels = graft(self.level, goal, labels, parts, next(keys), next_door=True)[0]
        return self._blocks(leiden.converge(self.level, goal, labels, keys, _PASSES)).labels

    def _host(self, labels: Array) -> np.ndarray:
        sent, kept = self._last
        return kept if labels is sent else np.require(self.backend.download(labels), np.int32, ["C", "W"]).view("u4")

    def _blocks(self, labels: np.ndarray) -> Blocks:
        sent = self.backend.upload(labels.view(np.int32))
        self._last = sent, labels
        return Blocks(sent, int(labels.max()) + 1)
