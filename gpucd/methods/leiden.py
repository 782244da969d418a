"""One partition at one resolution, as fast as it can be had."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gpucd.backends.levels import Goal
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.methods.base import Outcome, parameter
from gpucd.methods.local import LocalMethod, made, stacked
from gpucd.methods.run import Run
from gpucd.multilevel.effort import BRISK, DOGGED, THOROUGH, Budget, Effort, is_weak
from gpucd.multilevel.engine import job
from gpucd.multilevel.stage import keys
from gpucd.objectives import Potts
from gpucd.runtime.arrays import Array, rounded

__all__: list[str] = []

_PROGRESS = 1e-6  # a smaller gain in modularity counts as none


class State(NamedTuple):
    """Independent runs, and whether the last iteration gained nothing in any."""

    labels: Array
    values: np.ndarray
    stable: bool


@dataclass(frozen=True, kw_only=True)
class Leiden(LocalMethod):
    """See docs/methods/leiden.md."""

    name = "leiden"
    choices, unstated = ("modularity", "cpm"), (*LocalMethod.unstated, "objective")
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
        if given is None:
            return Budget.of(0).iterations if self.is_constrained else 1
        return None if given < 0 else given

    @property
    def goals(self) -> Any:
        return (self.objective or "modularity",)

    @property
    def finds_resolution(self) -> bool:
        return self.resolution is None and self.n_communities is not None

    def _resolution(self, run: Run) -> float:
        return self.engine(run).natural_resolution if self.finds_resolution else self.resolution

    def _goal(self, run: Run) -> Goal:
        return self.engine(run).at(self._resolution(run))

    def _values(self, run: Run, labels: Array) -> np.ndarray:
        resolution = self._resolution(run)
        settings = replace(run.settings, resolution=resolution, potts=Potts(resolution, self.node_sizes))
        return 0.0 - replace(run, settings=settings).costs(labels, self.goals)[:, 0]

    def start(self, run: Run) -> State:
        """The best of the user's partitions, or else a rough cycle: from single nodes, refinement gains little."""
        engine, goal = self.engine(run), self._goal(run)
        if self.initial is None:
            jobs = [job(engine.rough, goal=goal, flat=start % 2 == 1) for start in range(engine.starts)]
            labels = made(run, engine, jobs * self.population)[0]
        else:
            labels = stacked(run, self.adopted(run, goal))
        values = self._values(run, labels)
        if self.initial is None and len(labels) <= self.population:
            return State(labels, values, False)
        rows = np.resize(np.argsort(-rounded(values), kind="stable"), self.population)
        return State(run.take(rows, labels), values[rows], False)

    def step(self, run: Run, state: State) -> State:
        after = self._improved(run, state, BRISK if run.generation == 1 else THOROUGH)
        is_plain = not (self.is_constrained or run.graph.kind or self.objective == "cpm")
        if run.generation == 1 and is_plain and is_weak(state.values.max(), after.values.max()):
            return self._improved(run, after, DOGGED, "weak")
        return after

    def _improved(self, run: Run, state: State, effort: Effort, turn: str = "") -> State:
        engine, goal = self.engine(run), self._goal(run)
        jobs = [job(engine.improved, goal=goal, parents=[row], effort=effort) for row in state.labels]
        new, rows = made(run, engine, jobs, turn)
        # A checkpoint may come from a release that found another resolution.
        before = self._values(run, state.labels) if self.finds_resolution else state.values
        values = np.concatenate([before, self._values(run, new)])
        kept, places = np.arange(len(before)), len(before) + np.arange(len(rows))
        kept[rows] = np.where(rounded(values[places]) > rounded(values[rows]), places, rows)
        stable = effort is THOROUGH and (values[kept] <= before + _PROGRESS).all()
        return State(run.take(kept, state.labels, new), values[kept], bool(stable))

    def finish(self, run: Run, state: State) -> Outcome:
        engine, best = self.engine(run), int(rounded(state.values).argmax())
        labels = state.labels[best]
        if engine.is_free:
            components, inter = engine.components()
            if (
                self.objective == "cpm" or 1 - self.resolution * inter > state.values[best] - _PROGRESS
            ):  # or it can't win
                is_better = rounded(self._values(run, components[None]))[0] > rounded(state.values[best])
                labels = components if is_better else labels
        if self.planned_generations is None and state.stable:
            labels = engine.settled(self._goal(run), labels, keys(run.key("settling"), 0))
        return Outcome(stacked(run, [labels]))

    def reason_to_end(self, run: Run, state: State) -> str | None:
        planned = self.planned_generations
        if planned is None:
            return "stalled" if state.stable else None
        if self.is_constrained and self.iterations is None and self.generations is None:
            planned = self.engine(run).budget.iterations
        return "generations" if run.generation >= planned else None

    def history_record(self, state: Any) -> dict[str, float]:
        return {self.goals[0]: float(state.values[rounded(state.values).argmax()])}

    def peak_bytes(self, graph: Graph) -> int:
        return self.population * (graph.n_nodes * 12 + 400) + self.level_bytes(graph)
