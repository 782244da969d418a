"""What an operator may ask of the search that calls it. `gpucd.methods.Run` provides it."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from gpucd.backends import Backend
from gpucd.graph import Graph
from gpucd.runtime.arrays import Array


class Context(Protocol):
    """See `Run` for each member."""

    backend: Backend

    @property
    def stopping(self) -> Any: ...

    @property
    def graph(self) -> Graph: ...

    @property
    def xp(self) -> Any: ...

    def key(self, operator: str) -> int: ...

    def random(self, operator: str, rows: int, columns: int = 1) -> np.ndarray: ...

    def random_genes(self, operator: str, rows: int) -> Array: ...

    def upload(self, array: np.ndarray) -> Array: ...

    def constant(self, make: Callable[[Graph], np.ndarray]) -> Array: ...
