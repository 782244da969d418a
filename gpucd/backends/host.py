"""What the two backends that live in host memory share."""

import contextlib
import copy
from typing import Any

import numpy as np

from gpucd.graph import Graph


class HostBackend:
    """A backend whose arrays are NumPy's."""

    xp = np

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

    def free_memory(self) -> int:
        return available_memory()


def available_memory() -> int:
    """The bytes that this process may still take, within its container's limit if it has one."""
    import psutil

    available = psutil.virtual_memory().available
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError), open(path) as file:
            available = min(available, int(file.read()))
    return available
