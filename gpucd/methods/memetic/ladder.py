"""The memetic search for a front: each individual works at its own rung of a ladder of resolutions."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gpucd.methods.base import JudgedOutcome, Outcome
from gpucd.methods.local.search import LocalSearch, keys
from gpucd.methods.memetic.archive import Archive, assess, thinned
from gpucd.methods.memetic.significance import is_significant
from gpucd.operators.local_search.cascade import cascade
from gpucd.operators.local_search.effort import Effort
from gpucd.operators.local_search.individuals import ROUGH, recombine
from gpucd.operators.local_search.large import Large
from gpucd.operators.local_search.sequential.leiden import Keys
from gpucd.runtime.arrays import Array

POPULATION = 24
PATIENCE, PATIENCE_ON_THE_CLOCK = 2, 50
RESIDENT = ("rungs", "labels")

_LOWEST_RESOLUTION = 0.125
_PROGRESS = 1e-3  # a smaller relative gain in support or modularity counts as a stall
_FOCUS = 4  # on a small graph so many rungs around each member that matters get fresh parents
_FEW_RUNGS = 8
_IN_TURN = 2  # on a large graph so many rungs breed in each later generation, beside those that the user sees


class State(NamedTuple):
    """The rungs, and the archive of what nothing has dominated."""

    rungs: Array
    rung_costs: np.ndarray
    labels: Array
    costs: np.ndarray
    evidence: np.ndarray
    stalled: int
    chosen: int  # the pick, as a row of the archive

    @property
    def archive(self) -> Archive:
        """The archive's arrays together."""
        return Archive(self.labels, self.costs, self.evidence)


def resolutions(search: LocalSearch, count: int) -> np.ndarray:
    """Evenly spread in the logarithm, up to where communities are a few nodes. One of them is 1.

    For a set number of communities they lie around the resolution that gives about so many. On a large graph
    constraints make every rung costly, so there are few.
    """
    graph, count = search.graph, count if search.is_free or not search.is_large else min(count, _FEW_RUNGS)
    if search.count:
        return search.natural_resolution * 2.0 ** ((np.arange(count) - count // 2) * 2 / count)  # type: ignore[attr-defined]
    linked = np.count_nonzero(np.diff(graph.adjacency.indptr))
    ladder = np.geomspace(_LOWEST_RESOLUTION, max(4.0, int(linked) ** 2 / max(1, 2 * graph.n_edges)), count)
    ladder[np.abs(np.log(ladder)).argmin()] = 1.0
    return ladder


def start(search: LocalSearch, population: int, initial: Array) -> State:
    """A new individual on each rung, unless one of the user's partitions is better there."""
    ladder, run = resolutions(search, population), search.run
    made, places = (_cascaded if search.is_large and search.is_free else _afresh)(search, ladder)
    rows = [*made, *initial, *_coarser(search, made[int(places.argmin())])]
    holders = np.abs(places - np.arange(len(ladder))[:, None]).argmin(axis=1)
    rivals = range(len(made), len(made) + len(initial))
    labels = search.stack(rows)
    del made, rows  # each is as large as the population
    found = assess(run, labels)
    for row in rivals:
        holders[_cost_at(ladder, found.costs[row]) < _cost_at(ladder, found.costs[holders])] = row
    archive = thinned(run, 2 * population, found)
    return State(run.take(holders, labels), found.costs[holders], *archive, 0, archive.pick(search))


def _afresh(search: LocalSearch, ladder: np.ndarray) -> tuple[list[Array], np.ndarray]:
    """Independent individuals, and their rungs. A run that is cut short has the middle ones."""
    middle = np.median(ladder) if search.count else 1
    order = np.argsort(np.abs(np.log(ladder / middle)), kind="stable")
    made, done = search.make([partial(search.fresh, goal, goal) for goal in map(search.at, ladder[order])])
    return list(made), order[done]


def _cascaded(search: LocalSearch, ladder: np.ndarray) -> tuple[list[Array], np.ndarray]:
    """As `_afresh`. Resolution 1 goes first and by itself, so that a run that is cut short has a good answer."""
    run, level, supply = search.run, search.level, keys(search.run.key("cascade"), 0)
    assert isinstance(level, Large)
    run.report("resolution 1")
    made = {int(np.flatnonzero(ladder == 1)[0]): level.leiden(search.at(1), None, supply, ROUGH).labels}
    rungs = cascade(level, [search.at(resolution) for resolution in ladder[::-1]], supply)
    for row in reversed(range(len(ladder))):
        if run.stopping():
            break
        run.report(f"scale {len(ladder) - row} of {len(ladder)}")
        labels = next(rungs)
        if row not in made:
            made[row] = labels
        elif not run.stopping():
            made[row] = recombine(level, search.at(1), [made[row], labels], supply, grafting=False)
    return list(made.values()), np.array(list(made))


def step(search: LocalSearch, state: State) -> State:
    """Rungs recombine with their neighbours on the ladder, and keep the child if it is better there."""
    ladder, run = resolutions(search, len(state.rungs)), search.run
    focus, rows = _breeders(search, ladder, state)
    grafting = not search.is_large

    def child(row: int, random: np.ndarray, keys: Keys) -> Array:
        goal = search.at(ladder[row])
        near = np.clip([row - 1 - int(2 * random[0]), row + 1 + int(2 * random[1])], 0, len(ladder) - 1)
        parents = [state.rungs[other] for other in dict.fromkeys([row, *near.tolist()])]
        if row in focus and run.generation > 1:
            parents[1 + int(random[2] * (len(parents) - 1))] = search.fresh(goal, goal, keys)
        return search.recombine(goal, parents, keys, grafting or run.generation > 1)

    random = run.random("parents", len(ladder), 3)
    made, done = search.make([partial(child, row, random[row]) for row in rows.tolist()])
    children, rows = assess(run, made), rows[done]
    wins = _cost_at(ladder[rows], children.costs) < _cost_at(ladder[rows], state.rung_costs[rows])
    kept = np.arange(len(ladder))
    kept[rows[wins]] = len(ladder) + np.flatnonzero(wins)
    rung_costs = np.concatenate([state.rung_costs, children.costs])[kept]

    archive = thinned(run, 2 * len(ladder), state.archive, children)
    before, after = np.array(_standing(state.archive)), np.array(_standing(archive))
    progress = (after > before + _PROGRESS * np.abs(before)).any()
    stalled = 0 if progress else state.stalled + 1
    return State(run.take(kept, state.rungs, made), rung_costs, *archive, stalled, archive.pick(search))


def finish(search: LocalSearch, state: State) -> Outcome:
    """The archive and its pick. One community is no finding."""
    is_split = 1 - state.costs[int(state.chosen)].sum() > 1e-9
    significant = is_significant(search, state.evidence[:, 2]) if is_split or not search.is_free else False
    outcome = JudgedOutcome(state.labels, int(state.chosen))
    outcome.supported, outcome.significant = state.archive.finest, significant
    return outcome


def record(state: State) -> dict[str, float]:
    """The best modularity on the front, and the best support."""
    return dict(zip(("modularity", "support"), _standing(state.archive), strict=True))


def rated(search: LocalSearch, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """The fields of a stored state that follow from its labels."""
    rungs, archive = (assess(search.run, search.run.upload(arrays[name])) for name in RESIDENT)
    return {
        "rung_costs": rungs.costs,
        "costs": archive.costs,
        "evidence": archive.evidence,
        "chosen": archive.pick(search),
    }


def _standing(archive: Archive) -> tuple[float, float]:
    best = 1 - archive.costs.sum(axis=1).min()
    return float(best), float(archive.evidence[archive.finest, 1])


def _cost_at(resolution: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """One less modularity at the resolution."""
    return costs[..., 0] + resolution * costs[..., 1]


def _breeders(search: LocalSearch, ladder: np.ndarray, state: State) -> tuple[list[int], np.ndarray]:
    """The rungs at the pick, at the best support and at resolution 1, and all that breed now."""
    is_large, generation = search.is_large, search.run.generation
    scales = state.costs[[int(state.chosen), state.archive.finest], 1:]
    distance = np.abs(np.log((state.rung_costs[:, 1] + 1e-300) / (scales + 1e-300)))
    nearest = np.argsort(distance, kind="stable")[:, : 1 if is_large else _FOCUS]
    focus = list(dict.fromkeys([*nearest.ravel().tolist(), int(np.abs(np.log(ladder)).argmin())]))
    others = [row for row in range(len(ladder)) if row not in focus]
    if is_large:
        others = np.roll(others, -_IN_TURN * (generation - 2))[: _IN_TURN * (generation > 1)].tolist()
    return focus, np.array([*focus, *others])


def _coarser(search: LocalSearch, labels: Array) -> list[Array]:
    """Below the ladder: mergers of whole communities at ever lower resolutions, to the connected parts."""
    if not search.is_free or (search.run.stopping() and search.is_large):
        return []
    blocks, supply = search.level.overlay(labels), keys(search.run.key("coarser"), 0)
    coarse, merged, rows = search.level.contract(blocks), None, {}
    for resolution in _LOWEST_RESOLUTION / 3.0 ** np.arange(1, 5):
        merged, number = coarse.leiden(search.at(resolution), merged, supply, Effort())
        rows[number] = merged
    merged, number = coarse.overlay(search.run.xp.zeros(coarse.n, np.int32))
    return [row.take(blocks.labels) for row in (rows | {number: merged}).values()]
