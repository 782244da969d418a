"""The memetic search for one objective.

Row 0 keeps the best of all earlier rounds. It learns from the other rows but never teaches them, so
that each round explores by itself. When a round stops gaining, its rows start afresh.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from gpucd.methods.base import Outcome
from gpucd.methods.local.search import Job, LocalSearch
from gpucd.operators.local_search.sequential.leiden import Keys
from gpucd.runtime.arrays import Array, rounded

POPULATION = 12
PATIENCE, PATIENCE_ON_THE_CLOCK = 12, 200
RESIDENT = ("labels",)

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


def start(search: LocalSearch, population: int, initial: Array) -> State:
    """Fresh individuals, with the best of the user's partitions in place of the first few."""
    made, done = search.make([partial(_fresh, search, u) for u in search.run.random("scale", population)[:, 0]])
    rows = np.arange(population) % len(done)
    if len(initial):
        given = np.argsort(-rounded(search.values(initial)), kind="stable")[:population]
        rows[: len(given)] = len(done) + given
    labels = search.run.take(rows, made, initial)
    exact = search.values(labels)
    values = rounded(exact)
    return State(labels, values, exact[values.argmax()], values.max(), 0, 0)


def step(search: LocalSearch, state: State) -> State:
    """Each row makes one child, which takes its place if it is better and not a copy of another row."""
    restart = state.round_stalled >= (1 if search.is_large else 2)
    children, rows = search.make((_restart if restart else _breed)(search, state))
    exact, size = search.values(children), len(state.values)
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
        search.run.take(kept, state.labels, children),
        values,
        exact.max() if values.max() > state.values.max() else state.best,
        values.max() if progress else state.mark,
        0 if progress else state.stalled + 1,
        0 if round_gains else state.round_stalled + 1,
    )


def finish(search: LocalSearch, state: State) -> Outcome:
    """The best individual."""
    return Outcome(search.run.take(np.array([state.values.argmax()]), state.labels))


def rated(search: LocalSearch, arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The fields of a stored state that follow from its labels."""
    values = rounded(search.values(search.run.upload(arrays["labels"])))
    return {"values": values, "mark": arrays["mark"] / (arrays["values"].max() or 1) * values.max()}


def _fresh(search: LocalSearch, random: float, keys: Keys) -> Array:
    """Its first pass is at a random scale, so that individuals differ in more than the order of nodes."""
    if search.goal.is_density:
        resolution = math.sqrt(search.graph.n_nodes) ** random
    else:
        resolution = search.run.settings.resolution * math.exp(1.5 * random - 0.5)
    return search.fresh(search.at(resolution), search.goal, keys)


def _restart(search: LocalSearch, state: State) -> list[Job]:
    leaders = [state.labels[row] for row in np.argsort(-state.values, kind="stable")[:2].tolist()]
    scales = search.run.random("scale", len(state.labels))[1:, 0]
    elite = partial(search.recombine, search.goal, [*leaders, state.labels[0]])
    return [elite, *(partial(_fresh, search, u) for u in scales)]


def _breed(search: LocalSearch, state: State) -> list[Job]:
    size = len(state.labels)

    def child(row: int, random: np.ndarray, keys: Keys) -> Array:
        count, newcomer, scale, *picks = random
        donors = dict.fromkeys(1 + int(pick * (size - 1)) for pick in picks[: 1 + int(3 * count)])
        parents = [state.labels[row], *(state.labels[donor] for donor in donors if donor != row)]
        if newcomer < _FRESH_PARENT or len(parents) == 1:
            parents.append(_fresh(search, scale, keys))
        return search.recombine(search.goal, parents, keys)

    return [partial(child, row, random) for row, random in enumerate(search.run.random("parents", size, 6))]
