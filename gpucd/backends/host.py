"""What the two backends that live in host memory share."""

import contextlib
import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpucd.graph import Graph
from gpucd.runtime import parallel
from gpucd.runtime.limits import available_memory

_COPIED_CELLS = 2**20  # for each thread
_WIDE = 1000  # from here on, handling rows one by one costs less than copying them all twice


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
        if populations[0].shape[1] < _WIDE:
            return (populations[0] if len(populations) == 1 else np.concatenate(populations))[rows]
        views = [row for population in populations for row in population]
        taken = np.empty((len(rows), populations[0].shape[1]), np.result_type(*{one.dtype for one in populations}))
        threads = min(self.threads, 1 + taken.size // _COPIED_CELLS)
        parallel.for_each(len(rows), threads, lambda place: np.copyto(taken[place], views[rows[place]]))
        return taken

    def lowest(self, random: np.ndarray, count: int) -> np.ndarray:
        return random <= np.partition(random, count - 1, axis=1)[:, count - 1 : count]

    def free_memory(self) -> int:
        return available_memory()
