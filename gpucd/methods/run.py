"""What a method and its operators know of the search that they are part of."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.scoring import score
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.objectives import Settings
from gpucd.qualities import Quality
from gpucd.qualities.named import resolve
from gpucd.runtime import randomness
from gpucd.runtime.arrays import Array
from gpucd.runtime.progress import ignore
from gpucd.runtime.stopping import never


@dataclass
class Run:
    """A method's view of one search: the graph, the backend and the random numbers.

    Attributes
    ----------
    seed : int
    generation : int
        0 in ``start``, then 1, 2, ... in ``step``.
    stopping : callable
        Whether time is up or a signal has come. A long step may ask, and then return what it has.
    report : callable
        Shows a few words on the progress bar, for a long step.
    """

    backend: Backend
    seed: int
    settings: Settings = field(default_factory=Settings)
    threads: int = 1
    has_time_limit: bool = False
    stopping: Callable[[], bool] = never
    generation: int = 0
    report: Callable[[str], None] = ignore
    _constants: dict[Any, Array] = field(default_factory=dict, repr=False)
    workers: Callable[..., dict[int, Any]] | None = field(default=None, repr=False)  # stands in for `Executor.perform`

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
        """A (rows, columns) host matrix in [0, 1), fixed by the seed, the generation and the name."""
        return randomness.uniform(self.key(operator), rows, columns)

    def random_genes(self, operator: str, rows: int) -> Array:
        """As `random`, but (rows, n_nodes) and on the backend."""
        return self.backend.uniform(self.key(operator), rows)

    def upload(self, array: np.ndarray) -> Array:
        """Bring a host array to the backend."""
        return self.backend.upload(array)

    def constant(self, make: Callable[[Graph], np.ndarray]) -> Array:
        """``make(graph)`` on the backend, made and uploaded once in a run."""
        return self.once(make, lambda: self.upload(make(self.graph)))

    def release(self) -> None:
        """Drop what was made once. It may refer to the run, and would then wait for the garbage collector."""
        self._constants.clear()

    def once(self, key: Any, make: Callable[[], Any]) -> Any:
        """``make()``, called once in a run for each key."""
        if key not in self._constants:
            self._constants[key] = make()
        return self._constants[key]

    def take(self, rows: np.ndarray, *populations: Array) -> Array:
        """Some rows of the populations laid end to end."""
        return self.backend.take(np.asarray(rows, np.int64), populations)

    def costs(self, labels: Array, objectives: Any) -> np.ndarray:
        """A (rows, objectives) host matrix in which lower is better: maximised objectives are negated."""
        chosen = resolve(objectives)
        values = self.backend.download(score(self.backend, labels, chosen, self.settings))
        for objective, row in zip(chosen, values, strict=True):
            if not np.isfinite(row).all():
                raise InputError(
                    f"objective {objective.name!r} gave {row[~np.isfinite(row)][0]}, and a search needs finite "
                    "values. (In community sums, a column that no community uses has size 0.)"
                )
        return values.T * [-1.0 if objective.maximize else 1.0 for objective in chosen]

    def values(self, labels: Array, quality: Quality) -> np.ndarray:
        """Each row's value by a quality, on the host."""
        return self.backend.download(quality.score(self.backend.bound_to(quality.weighted(self.graph)), labels))
