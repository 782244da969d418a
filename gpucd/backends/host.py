"""What the two backends that live in host memory share."""

import contextlib
import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpucd.backends.protocol import FitTotals
from gpucd.backends.scoring import from_totals
from gpucd.graph import Graph
from gpucd.objectives import Builtin, CommunitySums, Settings
from gpucd.runtime import parallel
from gpucd.runtime.limits import available_memory

_NARROW = 2**11  # communities; sums have a column for each, so finer rows go one at a time


class HostBackend:
    """A backend whose arrays are NumPy's."""

    xp: Any = np
    threads = 1

    def __init__(self, graph: Graph) -> None:
        self.graph = graph

    def bound_to(self, graph: Graph) -> Any:
        other = copy.copy(self)
        other.graph = graph
        return other

    def scope(self) -> Any:
        return contextlib.nullcontext()

    def upload(self, array: np.ndarray) -> np.ndarray:
        return array

    def download(self, array: np.ndarray) -> np.ndarray:
        return array

    def take(self, rows: np.ndarray, populations: Sequence[np.ndarray]) -> np.ndarray:
        return (populations[0] if len(populations) == 1 else np.concatenate(populations))[rows]

    def gather(self, values: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return values.reshape(-1)[columns + np.arange(len(values))[:, None] * values.shape[1]]

    def best_merge(self, labels: np.ndarray) -> np.ndarray:
        """For label c, the label whose merger raises modularity most (the highest on a tie), or -1."""
        raise NotImplementedError

    def merge_mutual(self, labels: np.ndarray) -> np.ndarray:
        partner, own = self.best_merge(labels), np.arange(self.graph.n_nodes, dtype=np.int32)
        is_mutual = (partner >= 0) & (self.gather(partner, np.maximum(partner, 0)) == own)
        return self.gather(np.where(is_mutual, np.minimum(partner, own), own), labels)

    def scores(self: Any, labels: np.ndarray, objectives: Sequence[Builtin], settings: Settings) -> np.ndarray:
        return from_totals(self, labels, objectives, settings)

    def community_sums(self, labels: np.ndarray, trimmed: bool = True) -> CommunitySums:
        raise NotImplementedError

    def fit_totals(self, labels: np.ndarray) -> np.ndarray:
        from gpucd.backends import judging

        is_narrow, totals = labels.max(axis=1) < _NARROW, np.empty((len(labels), len(FitTotals._fields)))
        groups = list(filter(len, [np.flatnonzero(is_narrow), *np.flatnonzero(~is_narrow)[:, None]]))

        def work(group: int) -> None:
            rows = labels if len(groups) == 1 else self.take(groups[group], [labels])
            totals[groups[group]] = judging.fit_totals(self.graph, self.community_sums(rows))

        parallel.for_each(len(groups), self.threads, work)
        return totals

    def wedges(self, labels: np.ndarray) -> np.ndarray:
        from gpucd.backends import judging

        return judging.wedges(self.graph, labels, self.threads)

    def lowest(self, random: np.ndarray, count: int) -> np.ndarray:
        return random <= np.partition(random, count - 1, axis=1)[:, count - 1 : count]

    def free_memory(self) -> int:
        return available_memory()
