"""The memetic search for a front: each individual works at its own rung of a ladder of resolutions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpucd.judging import support
from gpucd.judging.archive import Archive, Judge, KindJudge
from gpucd.judging.scales import LEAST_MODULARITY, positive
from gpucd.judging.significance import is_significant
from gpucd.methods.base import Outcome, Verdict
from gpucd.methods.local import done, made, stacked
from gpucd.methods.run import Run
from gpucd.multilevel.effort import BRISK, DOGGED, LIGHT, THOROUGH, Effort, is_weak
from gpucd.multilevel.engine import Job, job
from gpucd.runtime.arrays import Array

_LOWEST_RESOLUTION = 0.125
_PROGRESS = 1e-3  # a smaller relative gain in support or modularity counts as a stall
_HARD, _WIDE = 0.003, 3  # a greater gain in support earns another turn, for so many rungs around those that matter
_NEWCOMERS = 4
_COUNTED_RUNGS = 8  # where the number of communities is set, so that the rungs differ little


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

    @property
    def standing(self) -> dict[str, float]:
        """The best modularity on the front, and the best support."""
        best, supported = 1 - self.costs.sum(axis=1).min(), self.evidence[self.archive.finest, 1]
        return {"modularity": float(best), "support": float(supported)}


class _Opinion(NamedTuple):
    labels: Array  # the pick, and the best supported
    support: float  # the best, by the strict rule
    significant: bool | None


class Ladder:
    """One run of it."""

    state_type, resident = State, ("rungs", "labels")
    population, patience, patience_on_the_clock = 24, None, 50

    def __init__(self, method: Any, run: Run) -> None:
        self._size, self._run, self._engine = method.population, run, method.engine(run)
        self._method, judge = method, KindJudge if run.graph.kind else Judge
        self._judge = run.once(Judge, lambda: judge(run.backend, bool(self._engine.count)))

    def resolutions(self, rungs: int) -> np.ndarray:
        """Evenly spread in the logarithm, up to where communities are a few nodes. One of them is 1.

        For a set number of communities they lie around the resolution that gives about so many.
        """
        if self._engine.count:
            return self._engine.natural_resolution * 2.0 ** ((np.arange(rungs) - rungs // 2) * 2 / rungs)
        graph = self._run.graph
        linked = int(np.count_nonzero(np.diff(graph.adjacency.indptr)))
        copies = graph.kind.by_layer(graph.n_nodes)[0]
        ladder = np.geomspace(_LOWEST_RESOLUTION, max(4.0, linked**2 / max(1, 2 * graph.n_edges * copies)), rungs)
        ladder[np.abs(np.log(ladder)).argmin()] = 1.0
        return ladder

    def start(self, initial: list[Array]) -> State:
        """A new individual on each rung, unless one of the user's partitions is better there."""
        run, engine = self._run, self._engine
        ladder = self.resolutions(min(self._size, _COUNTED_RUNGS) if engine.count else self._size)
        rungs = self._cascaded(ladder)
        rows, places = [*rungs.values(), *initial], np.array(list(rungs))
        del rungs
        labels = stacked(run, rows)
        del rows  # it is as large as the population
        found, holders = self._judge.assess(labels), np.abs(places - np.arange(len(ladder))[:, None]).argmin(axis=1)
        for row in range(len(places), len(places) + len(initial)):
            holders[_cost_at(ladder, found.costs[row]) < _cost_at(ladder, found.costs[holders])] = row
        archive = self._judge.thinned(2 * self._size, found)
        state = self._state(run.take(holders, labels), found.costs[holders], archive)
        self._second_opinion()  # now, since a run on the clock has no time left at its end
        return state

    def _cascaded(self, ladder: np.ndarray) -> dict[int, Array]:
        run, engine, seen = self._run, self._engine, list[int]()
        jobs = engine.descents(ladder, self._middle(ladder))

        def on_rung(row: int) -> None:
            seen.append(row)
            run.report(f"scale {sum(one >= 0 for one in seen)} of {len(ladder)}")

        def on_stretch(count: int) -> None:
            if run.workers:
                run.report(f"{count} of {len(jobs)} ranges of scales")

        engine.on_rung = on_rung
        stretches = done(run, engine, jobs, run.key("cascade"), on_stretch).values()
        del engine.on_rung  # it refers to the run
        return dict(sorted(rung for stretch in stretches for rung in stretch.items()))

    def step(self, state: State) -> State:
        """Rungs recombine with their neighbours on the ladder, and keep the child if it is better there."""
        ladder, budget, generation = self.resolutions(len(state.rungs)), self._engine.budget, self._run.generation
        middle, focus = self._middle(ladder), self._focus(ladder, state, 1)
        if generation == 1:
            after = self._first(ladder, state, dict.fromkeys(focus, LIGHT) | {middle: BRISK})
        else:
            others = [row for row in range(len(ladder)) if row not in focus]
            others = np.roll(others, budget.breeders * (2 - generation))[: budget.breeders].tolist()
            after = self._bred(ladder, state, dict.fromkeys(focus + others, THOROUGH), focus)
        for turn in range(0 if self._engine.is_free else 2 + budget.iterations // 4):
            after = self._bred(ladder, after, {middle: BRISK}, turn=f"within limits {turn}")
        for turn in range(budget.contests if self._run.graph.kind else 0):
            after = self._contested(ladder, after, f"contest {turn}")
        progress = any(after.standing[name] > old + _PROGRESS * abs(old) for name, old in state.standing.items())
        return after._replace(stalled=0 if progress else state.stalled + 1)

    def _first(self, ladder: np.ndarray, state: State, efforts: dict[int, Effort]) -> State:
        """The first generation is quick. A small graph gets one more turn, and others while they gain much."""
        after = self._bred(ladder, state, efforts)
        if self._engine.is_free and is_weak(state.standing["modularity"], after.standing["modularity"]):
            after = self._bred(ladder, after, {self._middle(ladder): DOGGED}, turn="weak")
        for turn in range(self._engine.budget.turns):
            gain = after.standing["support"] - state.standing["support"]
            if turn and gain <= _HARD * abs(state.standing["support"]):
                break
            state, focus = after, self._focus(ladder, after, _WIDE)
            after = self._bred(ladder, state, dict.fromkeys(focus, THOROUGH), focus[:1], f"hard {turn}")
        return after

    def _bred(
        self, ladder: np.ndarray, state: State, efforts: dict[int, Effort], renewed: Sequence[int] = (), turn: str = ""
    ) -> State:
        """One child for each rung that has an effort. The `renewed` ones have a new individual among their parents."""
        run, engine = self._run, self._engine

        def child(row: int, random: np.ndarray) -> Job:
            goal = engine.at(ladder[row])
            near = np.clip([row - 1 - int(2 * random[0]), row + 1 + int(2 * random[1])], 0, len(ladder) - 1)
            parents = [state.rungs[other] for other in dict.fromkeys([row, *near.tolist()])]
            if row in renewed:
                parents[1 + int(random[2] * (len(parents) - 1))] = goal
            return job(engine.improved, goal=goal, parents=parents, effort=efforts[row])

        random = run.random(f"parents {turn}".strip(), len(ladder), 3)
        new, rows = made(run, engine, [child(row, random[row]) for row in efforts], turn)
        return self._with(ladder, state, self._judge.assess(new), np.array(list(efforts))[rows])

    def _contested(self, ladder: np.ndarray, state: State, turn: str) -> State:
        """Where the pick is simply the best modularity, its rung is recombined with new individuals, best first."""
        run, engine, middle = self._run, self._engine, self._middle(ladder)
        goal = engine.at(ladder[middle])
        new = self._judge.assess(made(run, engine, [job(engine.fresh, first=goal, goal=goal)] * _NEWCOMERS, turn)[0])
        best, *others = (new.labels[row] for row in _cost_at(ladder[middle], new.costs).argsort(kind="stable").tolist())
        families = [state.rungs[middle], best, *others[:1]], [best, *others]
        jobs = [job(engine.improved, goal=goal, parents=one, effort=THOROUGH._replace(repeats=2)) for one in families]
        children = self._judge.assess(made(run, engine, jobs, f"{turn}, children")[0])
        row = int(_cost_at(ladder[middle], children.costs).argmin())
        return self._with(ladder, state, Archive._make(field[row : row + 1] for field in children), np.array([middle]))

    def _with(self, ladder: np.ndarray, state: State, children: Archive, rows: np.ndarray) -> State:
        """Each child takes its rung if it is better there."""
        wins = _cost_at(ladder[rows], children.costs) < _cost_at(ladder[rows], state.rung_costs[rows])
        kept = np.arange(len(ladder))
        kept[rows[wins]] = len(ladder) + np.flatnonzero(wins)
        rung_costs = np.concatenate([state.rung_costs, children.costs])[kept]

        archive = self._judge.thinned(2 * self._size, state.archive, children)
        return self._state(self._run.take(kept, state.rungs, children.labels), rung_costs, archive)

    def _state(self, rungs: Array, costs: np.ndarray, archive: Archive) -> State:
        return State._make((rungs, costs, *archive, 0, self._judge.pick(archive)))

    def finish(self, state: State) -> Outcome:
        """The archive and its pick, and after them a second opinion if that is better."""
        if (other := self._better_opinion(state)) is None:
            return Outcome(state.labels, int(state.chosen))
        rows = np.arange(len(state.labels) + len(other.labels))
        return Outcome(self._run.take(rows, state.labels, other.labels), len(state.labels))

    def _better_opinion(self, state: State) -> _Opinion | None:
        """The user's own weights win only with better support, and for more than a few heavy edges set apart."""
        other, modularity = self._second_opinion(), 1 - state.costs.sum(axis=1)
        is_fair = modularity[int(state.chosen)] >= LEAST_MODULARITY * modularity.max()
        return None if other is None or (is_fair and state.evidence[:, 0].max() > other.support) else other

    def _second_opinion(self) -> _Opinion | None:
        """Under a heavy tail, the few heaviest edges shape every member. So tamer weights are searched too."""
        run = self._run

        def search() -> _Opinion | None:
            graph = None if run.graph.kind or not self._engine.is_free else support.tempered(run.graph)
            if graph is None or run.stopping():
                return None
            other = Run(run.backend.bound_to(graph), run.seed, run.settings, run.threads, stopping=run.stopping)
            ladder = Ladder(self._method, other)
            state, other.generation = ladder.start([]), 1
            state = state if run.stopping() else ladder.step(state)
            labels = run.take(np.array([state.chosen, state.archive.finest]), state.labels)
            opinion = _Opinion(labels, float(state.evidence[:, 0].max()), ladder.verdict(state).significant)
            other.release()
            return opinion if run.costs(labels[:1], ("intra", "inter")).sum() < 1 - 1e-9 else None

        return run.once(_Opinion, search)

    def verdict(self, state: State) -> Verdict:
        """One community is no finding. The other kinds of graph have no test."""
        if other := self._better_opinion(state):
            return Verdict(len(state.labels) + 1, other.significant)
        if self._run.graph.kind:
            return Verdict(state.archive.finest, None)
        is_one = 1 - state.costs[int(state.chosen)].sum() <= 1e-9 and self._engine.is_free
        key = self._run.key("significance")
        return Verdict(state.archive.finest, not is_one and is_significant(self._engine, state.evidence[:, 2], key))

    def rated(self, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
        """The fields of a stored state that follow from its labels."""
        rungs, archive = (self._judge.assess(self._run.upload(arrays[name])) for name in self.resident)
        fields = {"rung_costs": rungs.costs, "costs": archive.costs, "evidence": archive.evidence}
        return fields | {"chosen": self._judge.pick(archive)}

    def _middle(self, ladder: np.ndarray) -> int:
        """The rung at resolution 1, or at the one that gives the set number of communities."""
        return len(ladder) // 2 if self._engine.count else int(np.abs(np.log(ladder)).argmin())

    def _focus(self, ladder: np.ndarray, state: State, width: int) -> list[int]:
        """So many rungs around the pick and around the best support, and the middle one."""
        inter = positive(np.append(state.costs[[int(state.chosen), state.archive.finest], 1], state.rung_costs[:, 1]))
        distance = np.abs(np.log(inter[2:] / inter[:2, None]))
        nearest = np.argsort(distance, kind="stable")[:, :width].ravel()
        return list(dict.fromkeys([*nearest.tolist(), self._middle(ladder)]))


def _cost_at(resolution: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """One less modularity at the resolution."""
    return costs[..., 0] + resolution * costs[..., 1]
