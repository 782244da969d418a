"""What an operator may ask of the search that calls it. `gpucd.methods.Run` is one such context."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpucd.backends import Backend
from gpucd.graph import Graph
from gpucd.runtime import randomness
from gpucd.runtime.arrays import Array
from gpucd.runtime.stopping import never


class Context:
    """A backend, random numbers, and what is made only once."""

    backend: Backend
    seed: int
    threads: int
    stopping: Callable[[], bool]
    generation: int
    _constants: dict[Any, Array]

    @property
    def graph(self) -> Graph:
        """The graph being searched."""
        return self.backend.graph

    @property
    def xp(self) -> Any:
        """The backend's array module, NumPy or CuPy."""
        return self.backend.xp

    def key(self, operator: str) -> int:
        """The random key of the named operator in this generation."""
        return randomness.make_key(self.seed, self.generation, operator)

    def random(self, operator: str, rows: int, columns: int = 1) -> np.ndarray:
        """A (rows, columns) host matrix in [0, 1), fixed by the seed, the generation and the name.

        Parameters
        ----------
        operator : str
            A name for the use that they are put to.
        rows, columns : int
        """
        return randomness.uniform(self.key(operator), rows, columns)

    def random_genes(self, operator: str, rows: int) -> Array:
        """As `random`, but (rows, n_nodes) and on the backend.

        Parameters
        ----------
        operator : str
        rows : int
        """
        return self.backend.uniform(self.key(operator), rows)

    def upload(self, array: np.ndarray) -> Array:
        """Bring a host array to the backend.

        Parameters
        ----------
        array : numpy.ndarray
        """
        return self.backend.upload(array)

    def constant(self, make: Callable[[Graph], np.ndarray]) -> Array:
        """``make(graph)`` on the backend, made and uploaded once in a run.

        Parameters
        ----------
        make : callable
            Takes the `Graph`, and returns a host array. It must be the same function each time.
        """
        return self.once(make, lambda: self.upload(make(self.graph)))

    def release(self) -> None:
        """Drop what was made once. It may refer to the run, and would then wait for the garbage collector."""
        self._constants.clear()

    def once(self, key: Any, make: Callable[[], Any]) -> Any:
        """``make()``, called once in a run for each key."""
        if key not in self._constants:
            self._constants[key] = make()
        return self._constants[key]


@dataclass
class Alone(Context):
    """For operators that are called outside any search."""

    backend: Backend
    seed: int
    threads: int
    stopping: Callable[[], bool] = never
    generation: int = 0
    _constants: dict[Any, Array] = field(default_factory=dict)
