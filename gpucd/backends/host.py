"""What the two backends that live in host memory share."""

import contextlib
import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpucd.graph import Graph
from gpucd.runtime.limits import available_memory

_WIDE = 1000  # from here on, handling rows one by one costs less than copying them all twice


class HostBackend:
    """A backend whose arrays are NumPy's."""

    xp: Any = np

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
        if len(populations) == 1:
            return populations[0][rows]
        if populations[0].shape[1] < _WIDE:
            return np.concatenate(populations)[rows]
        views = [row for population in populations for row in population]
        return np.stack([views[row] for row in rows]) if len(rows) else populations[0][:0]

    def lowest(self, random: np.ndarray, count: int) -> np.ndarray:
        return random <= np.partition(random, count - 1, axis=1)[:, count - 1 : count]

    def free_memory(self) -> int:
        return available_memory()
