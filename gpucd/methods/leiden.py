"""One partition at one resolution, as fast as it can be had."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.methods.base import Outcome, parameter
from gpucd.methods.local import LocalMethod, LocalSearch
from gpucd.methods.run import Run
from gpucd.operators.local_search.individuals import BRISK, ROUGH, THOROUGH
from gpucd.operators.local_search.sequential.leiden import Keys
from gpucd.runtime.arrays import Array, rounded

__all__: list[str] = []

_PROGRESS = 1e-7  # a smaller gain in modularity counts as none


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

    iterations: int | None = parameter(None, -1, kind=int)
    population: int = parameter(1, 1, 10**9)
    generations: int = parameter(None, 0, kind=int)

    def __post_init__(self) -> None:
        super().__post_init__()
        if None not in (self.iterations, self.generations) and self.iterations != self.generations:
            raise InputError("iterations and generations are the same thing for leiden; give one of them")

    @property
    def planned_generations(self) -> int | None:
        given = self.generations if self.iterations is None else self.iterations
        return 1 if given is None else None if given < 0 else given

    def start(self, run: Run) -> State:
        """The best of the user's partitions, or else a pass without refinement, which gains little there."""
        search = LocalSearch.of(run)

        def rough(keys: Keys) -> Array:
            return search.level.leiden(search.goal, None, keys, ROUGH).labels

        labels = search.make([rough] * self.population)[0] if self.initial is None else search.adopt(self.initial)
        values = search.values(labels)
        if self.initial is not None:
            rows = np.resize(np.argsort(-rounded(values), kind="stable"), self.population)
            labels, values = run.take(rows, labels), values[rows]
        return State(labels, values, False)

    def step(self, run: Run, state: State) -> State:
        search = LocalSearch.of(run)
        effort = BRISK if run.generation == 1 else THOROUGH

        def iterate(labels: Array, keys: Keys) -> Array:
            return search.level.leiden(search.goal, labels, keys, effort).labels

        made, rows = search.make([partial(iterate, labels) for labels in state.labels])
        values = np.concatenate([state.values, search.values(made)])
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
