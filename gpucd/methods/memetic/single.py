"""The memetic search for one objective.

Row 0 keeps the best of all earlier rounds. It learns from the other rows but never teaches them, so
that each round explores by itself. When a round stops gaining, its rows start afresh.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gpucd.backends.levels import Goal
from gpucd.methods.base import Outcome
from gpucd.methods.local import made, stacked
from gpucd.methods.run import Run
from gpucd.multilevel.effort import THOROUGH
from gpucd.multilevel.engine import Job, job
from gpucd.runtime.arrays import Array, rounded

_PROGRESS = 1e-4  # a smaller relative gain counts as a stall
_ROUND_PROGRESS = 2e-5  # likewise within a round, which on a large graph would otherwise creep on
_FRESH_PARENT = 0.1


class State(NamedTuple):
    """The population, and how long it has gone without progress."""

    labels: Array
    values: np.ndarray  # rounded
    best: float  # in full
    mark: float  # the best value when there was last progress
    stalled: int
    round_stalled: int


class Single:
    """One run of it."""

    state_type, resident = State, ("labels",)
    population, patience, patience_on_the_clock = 12, 12, 200

    def __init__(self, method: Any, run: Run) -> None:
        self._method, self._run, self._engine = method, run, method.engine(run)
        self._goal = self._engine.goal(method.resolution)

    def start(self, initial: list[Array]) -> State:
        """Fresh individuals, with the best of the user's partitions in place of the first few."""
        run, size = self._run, self._method.population
        new, done = made(run, self._engine, self._newcomers(size))
        rows, given = np.arange(size) % len(done), stacked(run, initial)
        if initial:
            best = np.argsort(-rounded(self._values(given)), kind="stable")[:size]
            rows[: len(best)] = len(done) + best
        labels = run.take(rows, new, given)
        exact = self._values(labels)
        values = rounded(exact)
        return State(labels, values, exact[values.argmax()], values.max(), 0, 0)

    def step(self, state: State) -> State:
        """Each row makes one child, which takes its place if it is better and not a copy of another row."""
        restart = state.round_stalled >= self._engine.budget.stalls
        children, rows = made(self._run, self._engine, (self._restart if restart else self._breed)(state))
        exact, size = self._values(children), len(state.values)
        kept, values = np.arange(size), state.values.copy()
        for child, (row, value) in enumerate(zip(rows, rounded(exact), strict=True)):
            is_copy = row > 0 and value in values[1:]
            if (value > values[row] and not is_copy) or (restart and row > 0):
                kept[row], values[row] = size + child, value
        if values.max() < state.values.max():  # a restart in which the leaders' child fell short of them
            kept[0], values[0] = state.values.argmax(), state.values.max()

        progress = values.max() > state.mark + _PROGRESS * abs(state.mark)
        leader = state.values[1:].max()
        round_gains = restart or values[1:].max() > leader + _ROUND_PROGRESS * abs(leader)
        return State(
            self._run.take(kept, state.labels, children),
            values,
            exact.max() if values.max() > state.values.max() else state.best,
            values.max() if progress else state.mark,
            0 if progress else state.stalled + 1,
            0 if round_gains else state.round_stalled + 1,
        )

    def finish(self, state: State) -> Outcome:
        """The best individual."""
        return Outcome(self._run.take(np.array([state.values.argmax()]), state.labels))

    def rated(self, arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The fields of a stored state that follow from its labels."""
        values = rounded(self._values(self._run.upload(arrays["labels"])))
        return {"values": values, "mark": arrays["mark"] / (arrays["values"].max() or 1) * values.max()}

    def _values(self, labels: Array) -> np.ndarray:
        return 0.0 - self._run.costs(labels, self._method.objective)[:, 0]

    def _newcomers(self, count: int) -> list[Job]:
        scales = self._run.random("scale", count)[:, 0]
        return [job(self._engine.fresh, first=self._first_goal(scale), goal=self._goal) for scale in scales]

    def _child(self, parents: list[Array | Goal]) -> Job:
        return job(self._engine.improved, goal=self._goal, parents=parents, effort=THOROUGH)

    def _first_goal(self, random: float) -> Goal:
        """A first cycle is at a random scale, so that individuals differ in more than the order of nodes."""
        if self._goal.density >= 0:
            resolution = math.sqrt(self._engine.stage.n) ** random
        else:
            resolution = self._method.resolution * math.exp(1.5 * random - 0.5)
        return self._engine.at(resolution)

    def _restart(self, state: State) -> list[Job]:
        leaders = [state.labels[row] for row in np.argsort(-state.values, kind="stable")[:2].tolist()]
        return [self._child([*leaders, state.labels[0]]), *self._newcomers(len(state.labels))[1:]]

    def _breed(self, state: State) -> list[Job]:
        size = len(state.labels)

        def child(row: int, random: np.ndarray) -> Job:
            count, newcomer, scale, *picks = random
            donors = dict.fromkeys(1 + int(pick * (size - 1)) for pick in picks[: 1 + int(3 * count)])
            parents = [state.labels[row], *(state.labels[donor] for donor in donors if donor != row)]
            if newcomer < _FRESH_PARENT or len(parents) == 1:
                parents.append(self._first_goal(scale))
            return self._child(parents)

        return [child(row, random) for row, random in enumerate(self._run.random("parents", size, 6))]
