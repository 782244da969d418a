"""The memetic search for a front: each individual works at a resolution of its own."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpucd.judging import support
from gpucd.judging.archive import Archive, Judge, judge_for
from gpucd.judging.scales import positive
from gpucd.judging.significance import is_significant
from gpucd.methods.base import Outcome, Verdict
from gpucd.methods.local import LocalMethod, stacked
from gpucd.methods.run import Run
from gpucd.multilevel import tuning
from gpucd.multilevel.executor import Job, job
from gpucd.multilevel.search import Search
from gpucd.multilevel.tuning import Effort
from gpucd.qualities import Modularity, Quality
from gpucd.runtime.arrays import Array
from gpucd.runtime.progress import ignore


class State(NamedTuple):
    """The population, from the lowest resolution up, and the fields of the `Archive`."""

    population: Array
    population_costs: np.ndarray
    labels: Array
    costs: np.ndarray
    evidence: np.ndarray
    resolutions: np.ndarray
    stalled: int
    chosen: int  # the pick, as a row of the archive

    @property
    def archive(self) -> Archive:
        """What nothing has dominated."""
        return Archive(self.labels, self.costs, self.evidence, self.resolutions)

    @property
    def standing(self) -> dict[str, float]:
        """The best modularity on the front, and the best support."""
        best = 1 - self.costs.sum(axis=1).min()
        return {"modularity": float(best), "support": float(self.evidence[self.archive.finest, support.LENIENT])}


class _SecondSearch(NamedTuple):
    """What it found on square roots of the weights."""

    labels: Array  # the pick, and the best supported
    made_by: list[Quality]
    support: float  # the best, by the strict rule
    verdict: Verdict


class FrontSearch:
    """One run of it."""

    state_type, resident = State, ("population", "labels")
    population, patience, patience_on_the_clock = 24, None, 50

    def __init__(self, method: LocalMethod, run: Run) -> None:
        self._method, self._run, self._search = method, run, method.search(run)
        self._policy, self._budget = self._search.policy, self._search.budget
        self.judge: Judge = run.once(Judge, lambda: judge_for(run.backend, bool(self._policy.count)))

    def _resolutions(self, size: int) -> np.ndarray:
        """Evenly spread in the logarithm, up to where communities are a few nodes. One of them is the central one.

        For a set number of communities they lie around the resolution that gives about so many.
        """
        if self._policy.count:
            return self._policy.central_resolution() * 2.0 ** ((np.arange(size) - size // 2) * 2 / size)
        graph = self._run.graph
        linked = int(np.count_nonzero(np.diff(graph.adjacency.indptr)))
        highest = max(4.0, linked**2 / max(1, 2 * graph.n_edges * self._search.problem.copies))
        resolutions = np.geomspace(tuning.LOWEST_RESOLUTION, highest, size)
        resolutions[self._central(resolutions)] = 1.0
        return resolutions

    def _central(self, resolutions: np.ndarray) -> int:
        """The row at resolution 1, or at the one that gives the set number of communities."""
        return int(np.abs(np.log(resolutions / self._policy.central_resolution())).argmin())

    def start(self, initial: list[Array]) -> State:
        """A new individual at each resolution, unless one of the user's partitions is better there."""
        size = self._method.population
        resolutions = self._resolutions(min(size, tuning.COUNTED_RESOLUTIONS) if self._policy.count else size)
        labels, places, made_at = self._cascaded(resolutions, initial)
        found = self.judge.assess(labels, made_at)
        holders = np.abs(places - np.arange(len(resolutions))[:, None]).argmin(axis=1)
        for row in range(len(places), len(labels)):
            holders[_cost_at(resolutions, found.costs[row]) < _cost_at(resolutions, found.costs[holders])] = row
        found = found._replace(resolutions=_typical(found))
        state = self._state(self._run.take(holders, labels), found.costs[holders], self.judge.thinned(2 * size, found))
        self._second_search()  # now, since a run on the clock has no time left at its end
        return state

    def _cascaded(self, resolutions: np.ndarray, initial: list[Array]) -> tuple[Array, np.ndarray, np.ndarray]:
        """New partitions and then the user's; the new ones' places in the population; and the resolutions of all.

        Without limits there are coarser ones too, at negative places, down to the connected components.
        """
        run, central = self._run, self._central(resolutions)
        lower = [0, *resolutions[0] / 3.0 ** np.arange(4, 0, -1)] if self._policy.is_free else []
        wanted = dict(enumerate([*lower, *resolutions], -len(lower)))

        def cascade(places: Sequence[int], effort: Effort) -> Job:
            rules = {place: self._search.problem.at(wanted[place]) for place in places}
            return job(Search.cascaded, rules=rules, lowest=self._search.problem.at(wanted[0]), effort=effort)

        # The one from the central resolution down goes first, so that a run that is cut short has that.
        jobs = [cascade(range(central, -len(lower) - 1, -1), self._policy.growing_effort)]
        higher = np.array_split(np.arange(len(resolutions) - 1, central, -1), self._budget.cascades)
        jobs += [cascade(places.tolist(), tuning.CASCADE_TOP) for places in higher if len(places)]

        def report(count: int) -> None:
            total = len(jobs) if run.workers else len(resolutions)
            run.report(
                f"{count} of {total} ranges of scales" if run.workers else f"scale {min(count, total)} of {total}"
            )

        made: dict[int, Array] = {}
        for partitions in self._method.done(run, jobs, run.key("cascade"), report).values():
            made |= partitions
        places = sorted(made)
        made_at = [wanted[place] for place in places] + [self._policy.central_resolution()] * len(initial)
        return stacked(run, [*map(made.__getitem__, places), *initial]), np.array(places), np.array(made_at)

    def step(self, state: State) -> State:
        """Individuals recombine with those at the next resolutions, and a child replaces one that it beats."""
        resolutions = self._resolutions(len(state.population))
        after = self._first_generation(state) if self._run.generation == 1 else self._later_generation(state)
        if not self._policy.is_free:
            for number in range(self._budget.limited_rounds):
                after = self._bred(after, {self._central(resolutions): tuning.BRISK}, f"within limits {number}")
        if self._run.graph.kind:
            for number in range(self._budget.contests):
                after = self._contested(after, f"contest {number}")
        gains = (after.standing[name] > old + tuning.FRONT_PROGRESS * abs(old) for name, old in state.standing.items())
        return after._replace(stalled=0 if any(gains) else state.stalled + 1)

    def _first_generation(self, state: State) -> State:
        """It is quick, but where the groups are faint it goes on for as long as the support rises by much."""
        central, is_free = self._central(self._resolutions(len(state.population))), self._policy.is_free
        is_clear = state.standing["support"] > tuning.CLEAR_SUPPORT and self.judge.is_fitting(state.archive)
        after = self._regrouped(state) if is_free and self._budget.regroups and not is_clear else state
        after = self._bred(after, dict.fromkeys(self._focus(after, 1), tuning.LIGHT) | {central: tuning.BRISK})
        is_weak = is_free and tuning.is_weak(state.standing["modularity"], after.standing["modularity"])
        if is_weak:
            after = self._bred(after, {central: tuning.BRISK._replace(repeats=tuning.WEAK_REPEATS)}, "weak")
        is_faint = is_weak and after.standing["support"] > tuning.LEAST_SUPPORT
        is_owed = is_faint or (self._budget.regroups and not is_free)
        for number in range(tuning.FURTHER_ROUNDS):
            before = state.standing["support"]
            has_gained = after.standing["support"] - before > tuning.FURTHER_GAIN * abs(before)
            if not (is_owed and number == 0) and not (has_gained and (is_owed or self.judge.is_fitting(after.archive))):
                break
            state = after
            focus = self._focus(state, tuning.FURTHER_WIDTH if is_owed else 1)
            after = self._bred(state, dict.fromkeys(focus, tuning.THOROUGH), f"hard {number}", focus[:1])
        return after

    def _regrouped(self, state: State) -> State:
        """All rows up to the best supported.

        Unless the block model clearly fits, the pick compares them, so none may be much rougher than the others.
        """
        resolutions, rows = self._resolutions(len(state.population)), np.arange(max(self._focus(state, 1)) + 1)
        jobs = [
            job(
                Search.regrouped,
                rules={row: self._search.problem.at(resolutions[row]) for row in half.tolist()},
                parents=list(state.population[: rows[-1] + 2]),
            )
            for half in np.array_split(rows[::-1], min(2, len(rows)))
        ]
        made: dict[int, Array] = {}
        for children in self._method.done(self._run, jobs, self._run.key("regrouping"), ignore).values():
            made |= children
        rows = np.array(list(made))
        return self._with_children(state, self.judge.assess(stacked(self._run, made.values()), resolutions[rows]), rows)

    def _later_generation(self, state: State) -> State:
        """Those that the user sees breed every time, and the others in turn."""
        focus, breeders = self._focus(state, 1), self._budget.breeders
        others = [row for row in range(len(state.population)) if row not in focus]
        others = np.roll(others, breeders * (2 - self._run.generation))[:breeders].tolist()
        return self._bred(state, dict.fromkeys(focus + others, tuning.THOROUGH), with_newcomer=focus)

    def _focus(self, state: State, width: int) -> list[int]:
        """So many rows around the pick and around the best support, and the central one."""
        shown = state.costs[[int(state.chosen), state.archive.finest], 1]
        inter = positive(np.append(shown, state.population_costs[:, 1]))
        distance = np.abs(np.log(inter[2:] / inter[:2, None]))
        nearest = np.argsort(distance, kind="stable")[:, :width].ravel()
        return list(dict.fromkeys([*nearest.tolist(), self._central(self._resolutions(len(state.population)))]))

    def _bred(
        self, state: State, efforts: dict[int, Effort], step: str = "", with_newcomer: Sequence[int] = ()
    ) -> State:
        """One child for each row that has an effort. Some may have a new individual among their parents."""
        run, resolutions = self._run, self._resolutions(len(state.population))
        random = run.random(f"parents {step}".strip(), len(resolutions), 3)

        def child(row: int) -> Job:
            rule, (below, above, replaced) = self._search.problem.at(resolutions[row]), random[row]
            near = np.clip([row - 1 - int(2 * below), row + 1 + int(2 * above)], 0, len(resolutions) - 1)
            parents = [state.population[other] for other in dict.fromkeys([row, *near.tolist()])]
            if row in with_newcomer:
                parents[1 + int(replaced * (len(parents) - 1))] = rule
            return job(Search.improved, rule=rule, parents=parents, effort=efforts[row])

        children, done = self._method.made(run, [child(row) for row in efforts], step)
        rows = np.array(list(efforts))[done]
        return self._with_children(state, self.judge.assess(children, resolutions[rows]), rows)

    def _contested(self, state: State, step: str) -> State:
        """For the other kinds of graph, the best modularity is recombined with new individuals, best first."""
        resolutions = self._resolutions(len(state.population))
        central = self._central(resolutions)
        rule = self._search.problem.at(resolutions[central])

        def best_first(jobs: list[Job], name: str) -> tuple[Archive, list[int]]:
            labels, _ = self._method.made(self._run, jobs, name)
            made = self.judge.assess(labels, np.full(len(labels), resolutions[central]))
            return made, _cost_at(resolutions[central], made.costs).argsort(kind="stable").tolist()

        new, order = best_first([job(Search.fresh, first=rule, rule=rule)] * tuning.NEWCOMERS, step)
        newcomers = [new.labels[row] for row in order]
        families = [state.population[central], *newcomers[:2]], newcomers
        effort = tuning.THOROUGH._replace(repeats=2)
        jobs = [job(Search.improved, rule=rule, parents=family, effort=effort) for family in families]
        children, order = best_first(jobs, f"{step}, children")
        best = Archive._make(field[order[0] : order[0] + 1] for field in children)
        return self._with_children(state, best, np.array([central]))

    def _with_children(self, state: State, children: Archive, rows: np.ndarray) -> State:
        """Each child takes its row if it is better there."""
        size = len(state.population)
        wins = _cost_at(children.resolutions, children.costs) < _cost_at(
            children.resolutions, state.population_costs[rows]
        )
        kept = np.arange(size)
        kept[rows[wins]] = size + np.flatnonzero(wins)
        costs = np.concatenate([state.population_costs, children.costs])[kept]
        archive = self.judge.thinned(2 * self._method.population, state.archive, children)
        return self._state(self._run.take(kept, state.population, children.labels), costs, archive)

    def _state(self, population: Array, costs: np.ndarray, archive: Archive) -> State:
        return State(population, costs, **archive._asdict(), stalled=0, chosen=self.judge.pick(archive).row)

    def finish(self, state: State) -> Outcome:
        """The archive and its pick, and after them what the second search found, if that is better."""
        second = self._better_second(state)
        if second is None:
            return Outcome(state.labels, int(state.chosen))
        rows = np.arange(len(state.labels) + len(second.labels))
        return Outcome(self._run.take(rows, state.labels, second.labels), len(state.labels))

    def made_by(self, state: State) -> list[Quality]:
        """For each row that `finish` gives."""
        second = self._better_second(state)
        return [*map(Modularity().at, state.resolutions), *(second.made_by if second else ())]

    def verdict(self, state: State) -> Verdict:
        """One community is no finding. The other kinds of graph have no test."""
        second = self._better_second(state)
        if second:
            return second.verdict._replace(supported=len(state.labels) + 1, rival=None)
        finest, rival = state.archive.finest, self.judge.pick(state.archive).rival
        if self._run.graph.kind:
            return Verdict(finest, None, rival)
        if self._policy.is_free and 1 - state.costs[int(state.chosen)].sum() <= 1e-9:
            return Verdict(finest, False)
        cautious, key = state.evidence[:, support.CAUTIOUS], self._run.key("significance")
        significant = is_significant(self._search, self._run.threads, cautious, key)
        if not significant:
            return Verdict(finest, significant)
        return Verdict(finest, True, rival, self.judge.may_be_cloud(state.archive))

    def _better_second(self, state: State) -> _SecondSearch | None:
        """The user's own weights win only with better support, and for more than a few heavy edges set apart."""
        second, modularity = self._second_search(), 1 - state.costs.sum(axis=1)
        is_fair = modularity[int(state.chosen)] >= tuning.LEAST_MODULARITY * modularity.max()
        if second is None or (is_fair and state.evidence[:, support.STRICT].max() > second.support):
            return None
        return second

    def _second_search(self) -> _SecondSearch | None:
        """Under a heavy tail, the few heaviest edges shape every member. So tamer weights are searched too."""
        return self._run.once(_SecondSearch, self._search_again)

    def _search_again(self) -> _SecondSearch | None:
        run = self._run
        if run.graph.kind or not self._policy.is_free or run.stopping():
            return None
        tamer = support.without_heavy_tail(run.graph)
        if not tamer.roots:
            return None
        backend = run.backend.bound_to(tamer.weighted(run.graph))
        other = Run(backend, run.seed, run.settings, run.threads, stopping=run.stopping)
        search = FrontSearch(self._method, other)
        state = search.start([])
        other.generation = 1
        if not run.stopping():
            state = search.step(state)
        rows = np.array([state.chosen, state.archive.finest])
        found = _SecondSearch(
            labels=run.take(rows, state.labels),
            made_by=[tamer.at(resolution) for resolution in state.resolutions[rows]],
            support=float(state.evidence[:, support.STRICT].max()),
            verdict=search.verdict(state),
        )
        other.release()
        has_modularity = run.costs(found.labels[:1], ("intra", "inter")).sum() < 1 - 1e-9
        return found if has_modularity else None


def _cost_at(resolution: Any, costs: np.ndarray) -> np.ndarray:
    """One less modularity at the resolution."""
    return costs[..., 0] + resolution * costs[..., 1]


def _typical(found: Archive) -> np.ndarray:
    """A partition that several resolutions have made counts as made at 1 if that is one, and else at their median."""
    typical = []
    for costs in found.costs:
        making = np.sort(found.resolutions[(found.costs == costs).all(axis=1)])
        typical.append(1.0 if 1.0 in making else making[len(making) // 2])
    return np.array(typical)
