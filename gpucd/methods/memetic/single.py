"""The memetic search for one quality.

Row 0 keeps the best of all earlier rounds. It learns from the other rows but never teaches them, so
that each round explores by itself. When a round stops gaining, its rows start afresh.
"""

import math
from typing import NamedTuple

import numpy as np

from gpucd.backends.levels import CODELENGTH, LINEAR, GainRule
from gpucd.methods.base import Outcome
from gpucd.methods.local import LocalMethod, stacked
from gpucd.methods.run import Run
from gpucd.multilevel import tuning
from gpucd.multilevel.executor import Job, job
from gpucd.multilevel.search import Search
from gpucd.qualities import Quality
from gpucd.runtime.arrays import Array, rounded


class State(NamedTuple):
    """The population, and how long it has gone without progress."""

    labels: Array
    values: np.ndarray  # rounded
    best: float  # in full
    mark: float  # the best value when there was last progress
    stalled: int
    round_stalled: int


class SingleSearch:
    """One run of it."""

    state_type, resident = State, ("labels",)
    population, patience, patience_on_the_clock = 12, 12, 200

    def __init__(self, method: LocalMethod, run: Run) -> None:
        self._method, self._run, self._search = method, run, method.search(run)
        self._rule = method.quality.rule(self._search.problem, method.resolution)

    def start(self, initial: list[Array]) -> State:
        """Fresh individuals, with the best of the user's partitions in place of the first few."""
        run, size = self._run, self._method.population
        jobs = self._newcomers(size)
        if self._rule.form == CODELENGTH:  # the code may be shortest with no modules, which no one merger leads to
            jobs[-1] = job(Search.rough, rule=self._search.problem.at(0))
        new, done = self._method.made(run, jobs)
        rows, given = np.arange(size) % len(done), stacked(run, initial)
        if initial:
            best = np.argsort(-rounded(self._values(given)), kind="stable")[:size]
            rows[: len(best)] = len(done) + best
        labels = run.take(rows, new, given)
        exact = self._values(labels)
        values = rounded(exact)
        return State(labels, values, best=exact[values.argmax()], mark=values.max(), stalled=0, round_stalled=0)

    def step(self, state: State) -> State:
        """Each row makes one child, which takes its place if it is better and not a copy of another row."""
        restarts = state.round_stalled >= self._search.budget.stalls
        children, rows = self._method.made(self._run, self._restart(state) if restarts else self._breed(state))
        exact, size = self._values(children), len(state.values)
        kept, values = np.arange(size), state.values.copy()
        for child, (row, value) in enumerate(zip(rows, rounded(exact), strict=True)):
            is_copy = row > 0 and value in values[1:]
            if (value > values[row] and not is_copy) or (restarts and row > 0):
                kept[row] = size + child
                values[row] = value
        if values.max() < state.values.max():  # a restart in which the leaders' child fell short of them
            kept[0] = state.values.argmax()
            values[0] = state.values.max()

        has_progress = values.max() > state.mark + tuning.SINGLE_PROGRESS * abs(state.mark)
        leader = state.values[1:].max()
        round_gains = restarts or values[1:].max() > leader + tuning.ROUND_PROGRESS * abs(leader)
        return State(
            labels=self._run.take(kept, state.labels, children),
            values=values,
            best=exact.max() if values.max() > state.values.max() else state.best,
            mark=values.max() if has_progress else state.mark,
            stalled=0 if has_progress else state.stalled + 1,
            round_stalled=0 if round_gains else state.round_stalled + 1,
        )

    def finish(self, state: State) -> Outcome:
        """The best individual."""
        return Outcome(self._run.take(np.array([state.values.argmax()]), state.labels))

    def made_by(self, state: State) -> list[Quality]:
        """For the row that `finish` gives."""
        return [self._method.quality]

    def _values(self, labels: Array) -> np.ndarray:
        return self._run.values(labels, self._method.quality)

    def _newcomers(self, count: int) -> list[Job]:
        scales = self._run.random("scale", count)[:, 0]
        return [job(Search.fresh, first=self._first_rule(scale), rule=self._rule) for scale in scales]

    def _child(self, parents: list[Array | GainRule]) -> Job:
        return job(Search.improved, rule=self._rule, parents=parents, effort=tuning.THOROUGH)

    def _first_rule(self, random: float) -> GainRule:
        """A first cycle is at a random scale, so that individuals differ in more than the order of nodes."""
        if self._rule.form != LINEAR:  # which has no resolution to stay near
            return self._search.problem.at(math.sqrt(self._search.level.n) ** random)
        return self._search.problem.at(self._method.resolution * math.exp(1.5 * random - 0.5))

    def _restart(self, state: State) -> list[Job]:
        leaders = [state.labels[row] for row in np.argsort(-state.values, kind="stable")[:2].tolist()]
        return [self._child([*leaders, state.labels[0]]), *self._newcomers(len(state.labels))[1:]]

    def _breed(self, state: State) -> list[Job]:
        size = len(state.labels)

        def child(row: int, random: np.ndarray) -> Job:
            count, newcomer, scale, *picks = random
            donors = dict.fromkeys(1 + int(pick * (size - 1)) for pick in picks[: 1 + int(3 * count)])
            parents = [state.labels[row], *(state.labels[donor] for donor in donors if donor != row)]
            if newcomer < tuning.FRESH_PARENT or len(parents) == 1:
                parents.append(self._first_rule(scale))
            return self._child(parents)

        return [child(row, random) for row, random in enumerate(self._run.random("parents", size, 6))]
