"""One partition at one resolution, as fast as it can be had."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from gpucd.backends.levels import GainRule
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.methods.base import Outcome, parameter
from gpucd.methods.local import LocalMethod, stacked
from gpucd.methods.run import Run
from gpucd.multilevel import tuning
from gpucd.multilevel.executor import job
from gpucd.multilevel.search import Search
from gpucd.multilevel.tuning import Budget, Effort
from gpucd.qualities import QUALITIES, Quality
from gpucd.runtime.arrays import Array, rounded
from gpucd.runtime.randomness import keys

__all__: list[str] = []


class State(NamedTuple):
    """Independent runs, and whether the last iteration gained nothing in any."""

    labels: Array
    values: np.ndarray
    stable: bool


@dataclass(frozen=True, kw_only=True)
class Leiden(LocalMethod):
    """See docs/methods/leiden.md."""

    name = "leiden"
    unstated = (*LocalMethod.unstated, "objective")
    state_type = State
    resident = ("labels",)

    iterations: int | None = parameter(None, -1, kind=int)
    population: int = parameter(1, 1, 10**9)
    generations: int = parameter(None, 0, kind=int)

    def __post_init__(self) -> None:
        super().__post_init__()
        if None not in (self.iterations, self.generations) and self.iterations != self.generations:
            raise InputError("iterations and generations are the same thing for leiden; give one of them")

    @classmethod
    def choices(cls) -> list[str]:
        return [name for name, quality in QUALITIES.items() if quality.has_linear_gain]

    @property
    def planned_generations(self) -> int | None:
        given = self.generations if self.iterations is None else self.iterations
        if given is None:
            return Budget.of(0).iterations if self.constraints else 1
        return None if given < 0 else given

    @property
    def goals(self) -> Any:
        return (self._quality_class.name,)

    @property
    def finds_resolution(self) -> bool:
        return self.resolution is None and self.n_communities is not None

    @property
    def _leaves_resolution_open(self) -> bool:
        return super()._leaves_resolution_open or self.n_communities is not None

    def for_budget(self, evaluations: int) -> Self:
        """Its iterations are few, whatever the budget."""
        return self

    def _quality_in(self, run: Run) -> Quality:
        """At the resolution that it searches at."""
        return self.quality.at(
            self.search(run).policy.central_resolution() if self.finds_resolution else self.resolution
        )

    def _rule(self, run: Run) -> GainRule:
        quality = self._quality_in(run)
        return quality.rule(self.search(run).problem, quality.resolution_on(run.graph))

    def values(self, run: Run, labels: Array) -> np.ndarray:
        """Of the quality."""
        return run.values(labels, self._quality_in(run))

    def start(self, run: Run) -> State:
        """The best of the user's partitions, or else a rough cycle: from single nodes, refinement gains little."""
        rule = self._rule(run)
        if self.initial is None:
            starts = range(self.search(run).starts)
            jobs = [job(Search.rough, rule=rule, copies_together=start % 2 == 1) for start in starts]
            labels, _ = self.made(run, jobs * self.population)
        else:
            labels = stacked(run, self.adopted(run, rule))
        values = self.values(run, labels)
        if self.initial is None and len(labels) <= self.population:
            return State(labels, values, False)
        rows = np.resize(np.argsort(-rounded(values), kind="stable"), self.population)
        return State(run.take(rows, labels), values[rows], False)

    def step(self, run: Run, state: State) -> State:
        if run.generation > 1:
            after = self._improved(run, state, tuning.THOROUGH)
            return after._replace(stable=bool((after.values <= state.values + tuning.LEIDEN_PROGRESS).all()))
        after, search = self._improved(run, state, tuning.BRISK), self.search(run)
        is_plain = search.policy.is_free and search.problem.has_volumes
        if is_plain and tuning.is_weak(state.values.max(), after.values.max()):
            return self._improved(run, after, tuning.BRISK._replace(repeats=tuning.WEAK_REPEATS), "weak")
        return after

    def _improved(self, run: Run, state: State, effort: Effort, step: str = "") -> State:
        """Each run keeps the better of its old partition and a new one."""
        jobs = [job(Search.improved, rule=self._rule(run), parents=[row], effort=effort) for row in state.labels]
        new, rows = self.made(run, jobs, step)
        values = np.concatenate([state.values, self.values(run, new)])
        places = len(state.values) + np.arange(len(rows))
        kept = np.arange(len(state.values))
        kept[rows] = np.where(rounded(values[places]) > rounded(values[rows]), places, rows)
        return State(run.take(kept, state.labels, new), values[kept], False)

    def finish(self, run: Run, state: State) -> Outcome:
        search, best = self.search(run), int(rounded(state.values).argmax())
        labels = state.labels[best]
        if self.planned_generations is None and state.stable:
            labels = search.settled(self._rule(run), labels, keys(run.key("settling"), 0))
        return Outcome(stacked(run, [labels]))

    def made_by(self, run: Run, state: State) -> list[Quality]:
        return [self._quality_in(run)]

    def reason_to_end(self, run: Run, state: State) -> str | None:
        planned = self.planned_generations
        if planned is None:
            return "stalled" if state.stable else None
        if self.constraints and self.iterations is None and self.generations is None:
            planned = self.search(run).budget.iterations
        return "generations" if run.generation >= planned else None

    def history_record(self, state: Any) -> dict[str, float]:
        return {self.goals[0]: float(state.values[rounded(state.values).argmax()])}

    def peak_bytes(self, graph: Graph) -> int:
        return self.population * (graph.n_nodes * 12 + 400) + self.level_bytes(graph)
