"""The memetic search for a front: each individual works at its own rung of a ladder of resolutions."""

from functools import partial
from typing import NamedTuple

import numpy as np

from gpucd.methods.memetic.workshop import Workshop, keys
from gpucd.operators.local_search.individuals import fresh, recombine
from gpucd.operators.local_search.leiden import Keys, leiden
from gpucd.operators.local_search.levels import contract, overlay, singletons
from gpucd.operators.local_search.moving import modularity_goal
from gpucd.selection import dominance, support

POPULATION = 24
PATIENCE = 2

_LOWEST_RESOLUTION = 0.125
_PROGRESS = 1e-3  # a smaller relative gain in support or modularity counts as a stall
_SMALL_EDGES = 20_000  # up to here every rung breeds in every generation
_LARGE_EDGES = 3_000_000  # up to here every rung breeds in the first
_FOCUS = 5  # otherwise this many around the pick do, and the one at resolution 1


class Archive(NamedTuple):
    """Partitions, with their (rows, 2) intra and inter, and the (rows, 2) `support.evidence` for them."""

    labels: np.ndarray
    costs: np.ndarray
    evidence: np.ndarray

    def take(self, rows: np.ndarray) -> "Archive":
        """Some of the rows."""
        return Archive(*(array[rows] for array in self))

    @property
    def pick(self) -> int:
        """The row that the graph supports best."""
        return support.pick(self.evidence, self.costs[:, 0])


class State(NamedTuple):
    """The rungs, and the archive of what nothing has dominated."""

    rungs: np.ndarray
    rung_costs: np.ndarray
    labels: np.ndarray
    costs: np.ndarray
    evidence: np.ndarray
    stalled: int

    @property
    def archive(self) -> Archive:
        """The archive's arrays together."""
        return Archive(self.labels, self.costs, self.evidence)


def resolutions(shop: Workshop, count: int) -> np.ndarray:
    """Evenly spread in the logarithm, up to where communities are a few nodes. One of them is 1."""
    graph = shop.graph
    linked = graph.n_nodes - np.count_nonzero(np.diff(shop.level.indptr) == 0)
    ladder = np.geomspace(_LOWEST_RESOLUTION, max(4.0, linked**2 / max(1, 2 * graph.n_edges)), count)
    ladder[np.abs(np.log(ladder)).argmin()] = 1.0
    return ladder


def start(shop: Workshop, population: int, initial: np.ndarray) -> State:
    """A fresh individual on each rung, unless one of the user's partitions is better there."""
    ladder = resolutions(shop, population)
    order = np.argsort(np.abs(np.log(ladder)), kind="stable")  # so that a run cut short has the middle
    goals = [modularity_goal(shop.level, resolution) for resolution in ladder[order]]
    made, done = shop.make([partial(fresh, shop.level, goal, goal) for goal in goals])
    found = _assess(shop, np.concatenate([made, initial, _coarser(shop, made[order[done].argmin()])]))

    holders = np.abs(order[done] - np.arange(population)[:, None]).argmin(axis=1)
    for row in range(len(made), len(made) + len(initial)):
        holders[_cost_at(ladder, found.costs[row]) < _cost_at(ladder, found.costs[holders])] = row
    return State(found.labels[holders], found.costs[holders], *_thinned(found, 2 * population), 0)


def step(shop: Workshop, state: State) -> State:
    """Rungs recombine with their neighbours on the ladder, and keep the child if it is better there."""
    ladder = resolutions(shop, len(state.rungs))
    focus = _around(ladder, state, state.archive.pick)
    everywhere = shop.graph.n_edges <= (_LARGE_EDGES if shop.run.generation == 1 else _SMALL_EDGES)
    rows = np.array([*focus, *(row for row in range(len(ladder)) if everywhere and row not in focus)])

    def child(row: int, random: np.ndarray, keys: Keys) -> np.ndarray:
        goal = modularity_goal(shop.level, ladder[row])
        near = np.clip([row - 1 - int(2 * random[0]), row + 1 + int(2 * random[1])], 0, len(ladder) - 1)
        parents = [state.rungs[other] for other in dict.fromkeys([row, *near])]
        if row in focus and shop.run.generation > 1:
            parents[1 + int(random[2] * (len(parents) - 1))] = fresh(shop.level, goal, goal, keys)
        return recombine(shop.level, goal, parents, keys, shop.graph.n_edges <= _SMALL_EDGES)

    random = shop.run.random("parents", len(ladder), 3)
    made, done = shop.make([partial(child, row, random[row]) for row in rows])
    children, rows = _assess(shop, made), rows[done]
    wins = _cost_at(ladder[rows], children.costs) < _cost_at(ladder[rows], state.rung_costs[rows])
    rungs, rung_costs = state.rungs.copy(), state.rung_costs.copy()
    rungs[rows[wins]], rung_costs[rows[wins]] = made[wins], children.costs[wins]

    merged = Archive(*map(np.concatenate, zip(state.archive, children, strict=True)))
    archive = _thinned(merged, 2 * len(ladder))
    before, after = np.array(_standing(state.archive)), np.array(_standing(archive))
    progress = (after > before + _PROGRESS * np.abs(before)).any()
    return State(rungs, rung_costs, *archive, 0 if progress else state.stalled + 1)


def finish(shop: Workshop, state: State) -> tuple[np.ndarray, int]:
    """The archive, and the member that the graph supports best."""
    return state.labels, state.archive.pick


def record(state: State) -> dict[str, float]:
    """The best modularity on the front, and the support for the pick."""
    return dict(zip(("modularity", "support"), _standing(state.archive), strict=True))


def _standing(archive: Archive) -> tuple[float, float]:
    best = 1 - archive.costs.sum(axis=1).min()
    return float(best), float(archive.evidence[archive.pick, 1])


def _cost_at(resolution: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """One less modularity at the resolution."""
    return costs[..., 0] + resolution * costs[..., 1]


def _around(ladder: np.ndarray, state: State, pick: int) -> list[int]:
    """The rungs whose scale is nearest to the pick's, and the one at resolution 1."""
    distance = np.abs(np.log((state.rung_costs[:, 1] + 1e-300) / (state.costs[pick, 1] + 1e-300)))
    nearest = np.argsort(distance, kind="stable")[:_FOCUS]
    return list(dict.fromkeys([*nearest.tolist(), int(np.flatnonzero(ladder == 1)[0])]))


def _assess(shop: Workshop, labels: np.ndarray) -> Archive:
    return Archive(labels, shop.scores(labels, ("intra", "inter")), shop.evidence(labels))


def _thinned(found: Archive, limit: int) -> Archive:
    """What nothing dominates, always with the pick and the best modularity."""
    rows = dominance.archive(found.costs)
    protected = rows[[support.pick(found.evidence[rows], found.costs[rows, 0]), found.costs[rows].sum(axis=1).argmin()]]
    spread = np.column_stack([found.costs[rows, 0], np.log(found.costs[rows, 1] + 1e-300)])
    return found.take(np.union1d(rows[dominance.archive(spread, limit)], protected))


def _coarser(shop: Workshop, labels: np.ndarray) -> np.ndarray:
    """Below the ladder: mergers of whole communities at ever lower resolutions, to the connected parts."""
    small, supply = contract(shop.level, labels), keys(shop.run.key("coarser"), 0)
    merged, rows = singletons(small), []
    for resolution in _LOWEST_RESOLUTION / 3.0 ** np.arange(1, 5):
        merged = overlay(small, leiden(small, modularity_goal(small, resolution), merged, supply)[0])
        rows.append(merged)
    rows.append(overlay(small, np.zeros(small.n, np.uint32)))
    return np.unique(rows, axis=0)[:, labels]
