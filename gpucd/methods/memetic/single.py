"""The memetic search for one objective.

Row 0 keeps the best of all earlier rounds. It learns from the other rows but never teaches them, so
that each round explores by itself. When a round stops gaining, its rows start afresh.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from gpucd.methods.memetic.workshop import Job, Workshop
from gpucd.operators.local_search.individuals import fresh, recombine
from gpucd.operators.local_search.leiden import Keys
from gpucd.operators.local_search.moving import modularity_goal

POPULATION = 12
PATIENCE = 12

_PROGRESS = 1e-4  # a smaller relative gain counts as a stall
_ROUND_PATIENCE = 2
_FRESH_PARENT = 0.1


class State(NamedTuple):
    """The population, and how long it has gone without progress."""

    labels: np.ndarray
    values: np.ndarray  # on the workshop's graph
    best: float  # on the user's graph
    mark: float  # the best value when there was last progress
    stalled: int
    round_stalled: int


def start(shop: Workshop, population: int, initial: np.ndarray) -> State:
    """Fresh individuals, with the best of the user's partitions in place of the first few."""
    made, done = shop.make([partial(_fresh, shop, u) for u in shop.run.random("scale", population)[:, 0]])
    labels = made[np.arange(population) % len(done)]
    if len(initial):
        initial = initial[np.argsort(-_values(shop, initial), kind="stable")[:population]]
        labels[: len(initial)] = initial
    values = _values(shop, labels)
    return State(labels, values, _true_best(shop, labels, values), values.max(), 0, 0)


def step(shop: Workshop, state: State) -> State:
    """Each row makes one child, which takes its place if it is better and not a copy of another row."""
    restart = state.round_stalled >= _ROUND_PATIENCE
    children, rows = shop.make((_restart if restart else _breed)(shop, state))
    labels, values = state.labels.copy(), state.values.copy()
    for row, child, value in zip(rows, children, _values(shop, children), strict=True):
        is_copy = row > 0 and value in values[1:]
        if (value > values[row] and not is_copy) or (restart and row > 0):
            labels[row], values[row] = child, value
    if values.max() < state.values.max():  # a restart that was cut short, or lost a tie to rounding
        labels[0], values[0] = state.labels[state.values.argmax()], state.values.max()

    progress = values.max() > state.mark + _PROGRESS * abs(state.mark)
    round_gains = restart or values[1:].max() > state.values[1:].max()
    return State(
        labels,
        values,
        _true_best(shop, labels, values) if values.max() > state.values.max() else state.best,
        values.max() if progress else state.mark,
        0 if progress else state.stalled + 1,
        0 if round_gains else state.round_stalled + 1,
    )


def finish(shop: Workshop, state: State) -> tuple[np.ndarray, int]:
    """The best individual."""
    return state.labels[[state.values.argmax()]], 0


def _values(shop: Workshop, labels: np.ndarray) -> np.ndarray:
    return shop.scores(labels, shop.objective)[:, 0]


def _true_best(shop: Workshop, labels: np.ndarray, values: np.ndarray) -> float:
    if not shop.graph.weighted:
        return float(values.max())
    best = shop.run.upload(shop.restore(labels[[values.argmax()]]))
    return 0.0 - float(shop.run.costs(best, shop.objective)[0, 0])


def _fresh(shop: Workshop, random: float, keys: Keys) -> np.ndarray:
    """Its first pass is at a random scale, so that individuals differ in more than the order of nodes."""
    goal = shop.goal()
    if goal.is_density:
        resolution = math.sqrt(shop.graph.n_nodes) ** random
    else:
        resolution = shop.run.settings.resolution * math.exp(1.5 * random - 0.5)
    return fresh(shop.level, modularity_goal(shop.level, resolution), goal, keys)


def _restart(shop: Workshop, state: State) -> list[Job]:
    leaders = state.labels[np.argsort(-state.values, kind="stable")[:2]]
    scales = shop.run.random("scale", len(state.labels))[1:, 0]
    elite = partial(recombine, shop.level, shop.goal(), [*leaders, state.labels[0]])
    return [elite, *(partial(_fresh, shop, u) for u in scales)]


def _breed(shop: Workshop, state: State) -> list[Job]:
    size = len(state.labels)

    def child(row: int, random: np.ndarray, keys: Keys) -> np.ndarray:
        count, newcomer, scale, *picks = random
        donors = dict.fromkeys(1 + int(pick * (size - 1)) for pick in picks[: 1 + int(3 * count)])
        parents = [state.labels[row], *(state.labels[donor] for donor in donors if donor != row)]
        if newcomer < _FRESH_PARENT or len(parents) == 1:
            parents.append(_fresh(shop, scale, keys))
        return recombine(shop.level, shop.goal(), parents, keys)

    return [partial(child, row, random) for row, random in enumerate(shop.run.random("parents", size, 6))]
