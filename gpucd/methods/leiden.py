"""One partition at one resolution, as fast as it can be had."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.methods.base import Outcome, parameter
from gpucd.methods.local import LocalMethod
from gpucd.methods.run import Run
from gpucd.objectives import Settings
from gpucd.operators.local_search.individuals import BRISK, THOROUGH
from gpucd.operators.local_search.sequential.moving import Goal
from gpucd.runtime.arrays import Array, rounded

__all__: list[str] = []

_PROGRESS = 1e-6  # a smaller gain in modularity counts as none
_CONSTRAINED_ITERATIONS = 8  # limits block most single moves, so that one pass gets less far


class State(NamedTuple):
    """Independent runs, and whether the last iteration gained nothing in any."""

    labels: Array
    values: np.ndarray
    stable: bool


@dataclass(frozen=True, kw_only=True)
class Leiden(LocalMethod):
    """See docs/methods/leiden.md."""

    name = "leiden"
    state_type = State
    resident = ("labels",)

    resolution: float = None  # type: ignore[assignment]
    iterations: int | None = parameter(None, -1, kind=int)
    population: int = parameter(1, 1, 10**9)
    generations: int = parameter(None, 0, kind=int)

    def __post_init__(self) -> None:
        is_open = self.resolution is None and self.n_communities is not None
        super().__post_init__()
        if is_open:  # to be found
            object.__setattr__(self, "resolution", None)
        if None not in (self.iterations, self.generations) and self.iterations != self.generations:
            raise InputError("iterations and generations are the same thing for leiden; give one of them")

    @property
    def planned_generations(self) -> int | None:
        given = self.generations if self.iterations is None else self.iterations
        if given is None:
            return _CONSTRAINED_ITERATIONS if self.is_constrained else 1
        return None if given < 0 else given

    @property
    def objective_settings(self) -> Settings:
        return Settings(1.0 if self.resolution is None else self.resolution, self.density_lambda, self.r, self.alpha)

    def _resolution(self, search: Any) -> float:
        return search.natural_resolution if self.resolution is None else self.resolution

    def _goal(self, search: Any) -> Goal:
        return search.at(self._resolution(search))

    def _values(self, search: Any, labels: Array) -> np.ndarray:
        if self.resolution is not None:
            return search.values(labels)
        intra, inter = search.run.costs(labels, ("intra", "inter")).T
        return 1 - intra - self._resolution(search) * inter

    def start(self, run: Run) -> State:
        """The best of the user's partitions, or else a pass without refinement, which gains little there."""
        search = self.local_search(run)

        rough = [partial(search.rough, self._goal(search))] * self.population
        labels = search.make(rough)[0] if self.initial is None else search.adopt(self.initial)
        values = self._values(search, labels)
        if self.initial is not None:
            rows = np.resize(np.argsort(-rounded(values), kind="stable"), self.population)
            labels, values = run.take(rows, labels), values[rows]
        return State(labels, values, False)

    def step(self, run: Run, state: State) -> State:
        search = self.local_search(run)
        effort = BRISK if run.generation == 1 else THOROUGH

        polish = partial(search.polish, self._goal(search), effort=effort)
        made, rows = search.make([partial(polish, labels) for labels in state.labels])
        values = np.concatenate([state.values, self._values(search, made)])
        kept, new = np.arange(len(state.values)), len(state.values) + np.arange(len(rows))
        kept[rows] = np.where(rounded(values[new]) > rounded(values[rows]), new, rows)
        stable = effort is THOROUGH and (values[kept] <= state.values + _PROGRESS).all()
        return State(run.take(kept, state.labels, made), values[kept], bool(stable))

    def finish(self, run: Run, state: State) -> Outcome:
        return Outcome(run.take(np.array([rounded(state.values).argmax()]), state.labels))

    def reason_to_end(self, run: Run, state: State) -> str | None:
        if self.planned_generations is None:
            return "stalled" if state.stable else None
        return "generations" if run.generation >= self.planned_generations else None

    def history_record(self, state: Any) -> dict[str, float]:
        return {"modularity": float(state.values[rounded(state.values).argmax()])}

    def peak_bytes(self, graph: Graph) -> int:
        return self.population * (graph.n_nodes * 12 + 400) + self.level_bytes(graph)
