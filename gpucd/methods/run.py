"""What a method and its operators know of the search that they are part of."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.scoring import score
from gpucd.errors import InputError
from gpucd.objectives import Settings
from gpucd.operators import toolkit
from gpucd.operators.context import Context
from gpucd.qualities import Quality
from gpucd.qualities.named import resolve
from gpucd.runtime.arrays import Array
from gpucd.runtime.progress import ignore
from gpucd.runtime.public import Public
from gpucd.runtime.stopping import never


@dataclass
class Run(Context, Public):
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
    evaluations : int
        The rows that `costs` has scored so far.

    Examples
    --------
    >>> def start(self, run):  # of a `Method`
    ...     labels = run.ops.decode(run.ops.random_genes(self.population))
    ...     return State(labels, run.costs(labels, self.goals))
    """

    _internals = "backend has_time_limit key once release settings threads values workers"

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
    evaluations: int = 0  # the rows that `costs` has scored, and the partitions that local search has made

    @property
    def ops(self) -> toolkit.Operators:
        """The batched `gpucd.Operators`, with random numbers that are fixed by the seed and the generation."""
        return self.once(toolkit, lambda: toolkit.of_run(self))

    def take(self, rows: np.ndarray, *populations: Array) -> Array:
        """Some rows of the populations laid end to end.

        Parameters
        ----------
        rows : array of int
            On the host.
        *populations : (rows, n_nodes) arrays
            On the backend.

        Returns
        -------
        (len(rows), n_nodes) array
        """
        return self.backend.take(np.asarray(rows, np.int64), populations)

    def costs(self, labels: Array, objectives: Any) -> np.ndarray:
        """Score a population, so that lower is better: maximised objectives are negated.

        Parameters
        ----------
        labels : (rows, n_nodes) array
            On the backend.
        objectives
            As for `evaluate`.

        Returns
        -------
        (rows, objectives) array
            On the host.
        """
        chosen = resolve(objectives)
        self.evaluations += len(labels)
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
