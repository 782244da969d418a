"""What the methods ask of local search: partitions that are new, polished or recombined, several at a time."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.levels import Blocks, Goal
from gpucd.backends.terms import contracted
from gpucd.multilevel.atoms import Atoms
from gpucd.multilevel.cascade import cascade
from gpucd.multilevel.cycle import combined, cycle
from gpucd.multilevel.effort import BRISK, ROUGH, Budget, Effort
from gpucd.multilevel.quality import Quality
from gpucd.multilevel.renewal import renewed
from gpucd.multilevel.stage import Keys, Stage, keys
from gpucd.runtime.arrays import Array

_TOP = ROUGH._replace(settled=0.02, shrinking=0.8)  # for the first rung of a stretch
_MOST_SETTLINGS = 100


class Job(NamedTuple):
    """One of `Engine`'s methods with all its arguments but the keys. As plain data, it can go to another machine."""

    operation: str
    arguments: dict[str, Any]

    @property
    def cost(self) -> float:
        """Roughly, for ordering jobs: a parent counts 1, and more if it must be made first."""
        return sum(2.5 if isinstance(parent, Goal) else 1 for parent in self.arguments.get("parents", ()))


def job(operation: Callable[..., Any], **arguments: Any) -> Job:
    """For ``operation(keys=..., **arguments)``."""
    return Job(operation.__name__, arguments)


class Engine:
    """One run's local search, without limits. Labels come and go as int32 rows on the backend, without a gap."""

    count: int | None = None  # of communities, where the user has set it
    chores: Sequence[Callable[[], object]] = ()  # serial work that the run will need, to do beside the first jobs
    on_rung: Callable[[int], object] = int  # hears of each rung that `descent` has made
    is_free, _growth = True, ROUGH

    def __init__(
        self, backend: Backend, atoms: Atoms, quality: Quality, threads: int, stopping: Callable[[], bool],
        density_lambda: float | None = None,
    ) -> None:  # fmt: skip
        """`density_lambda` makes density the `goal`."""
        self.backend, self.atoms, self.threads, self.stopping = backend, atoms, threads, stopping
        self.stage = Stage.of(atoms.level, backend, threads, stopping, on_host=density_lambda is not None)
        self.budget, self._density_lambda = Budget.of(atoms.level.entries // 2), density_lambda
        self.at, self.usual, self.total = quality.at, quality.usual, int(quality.level.masses.sum())
        self._worth = quality.worth
        self.starts = 1 if quality.is_plain else max(self.budget.starts, min(2, quality.copies))
        self._grid: list[Blocks] = []  # of a multislice graph: the copies of each node, and the nodes of each layer
        if atoms.places is not None:
            self._places, self._members = (self.stage.received(array, True) for array in atoms[1:])
            self._left_out = self.stage.xp.arange(atoms.places.max() + 1 - atoms.level.n, dtype=np.int32)
        if quality.copies > 1 and self.is_free:
            layer, node = np.divmod(np.arange(quality.level.n), quality.level.n // quality.copies)
            self._grid = [self._numbered(node), self._numbered(layer)]

    def goal(self, resolution: float) -> Goal:
        """The one objective: the quality, or modularity density."""
        if self._density_lambda is None:
            return self.at(resolution)
        return self.at(1)._replace(density=2.0 * (1 - self._density_lambda))

    def adopt(self, goal: Goal, labels: np.ndarray, keys: Keys) -> Array:
        """A user's partition, with its communities split into their parts unless the goal is density."""
        return self._outward(goal, self._numbered(labels))

    def rough(self, goal: Goal, keys: Keys, flat: bool = False) -> Array:
        """A quick cycle from single nodes, without refinement. If `flat`, a node's copies first move as one."""
        return self._outward(
            goal, self._flattened(goal, keys) if flat and self._grid else self._grown(goal, goal, keys)
        )

    def fresh(self, first: Goal, goal: Goal, keys: Keys) -> Array:
        """A rough cycle for the `first` goal, which varies the start, and then a brisk one."""
        start = self._flattened(first, keys) if self._grid and next(keys) % 2 else self._grown(first, goal, keys)
        return self._outward(goal, self._cycle(goal, start, keys, BRISK))

    def improved(self, goal: Goal, parents: Sequence[Array | Goal], keys: Keys, effort: Effort) -> Array:
        """A cycle from the first parent, after it has learnt from any others. It is seldom worse than that parent.

        A goal among the parents stands for a `fresh` one that starts with it.
        """
        parents = [self.fresh(parent, goal, keys) if isinstance(parent, Goal) else parent for parent in parents]
        rows, grafting = [self._inward(goal, parent, keys) for parent in parents], effort.grafting * self.is_free
        found = combined(self.stage, goal, rows, keys, grafting) if len(rows) > 1 else Blocks.of(rows[0])
        for _ in range(effort.repeats):
            found = self._cycle(goal, found, keys, effort)
        return self._outward(goal, found)

    def grown(self, goal: Goal, labels: np.ndarray | None, keys: Keys, cycles: int) -> Array:
        """So many brisk cycles, from a partition on the host or from a rough cycle."""
        found = self._grown(goal, goal, keys) if labels is None else self._admitted(goal, labels, keys)
        for _ in range(cycles):
            found = cycle(self.stage, goal, found.labels, keys, BRISK)
        return self._outward(goal, found)

    def renewed(self, goal: Goal, labels: np.ndarray, keys: Keys, loyalty: float) -> Array:
        """A partition on the host, in which a move must gain `loyalty` times the weight of the mover's edges."""
        if goal.density >= 0:  # whose gains are not weights
            return self.grown(goal, labels, keys, 1)
        start = self._admitted(goal, labels, keys)
        return self._outward(goal, renewed(self.stage, goal, start.labels, keys, loyalty * self._worth)[0])

    def _admitted(self, goal: Goal, labels: np.ndarray, keys: Keys) -> Blocks:
        """A partition on the host as one that the search may start from."""
        return self._numbered(labels)

    def settled(self, goal: Goal, labels: Array, keys: Keys) -> Array:
        """No single node of the result can gain by moving. Moves go one after another here, so none can lose."""
        host, found = self.stage.on_host(), Blocks.of(self._inward(goal, labels, keys))
        for _ in range(_MOST_SETTLINGS):
            before = host.received(found.labels, self.stage.is_on_host)
            moved = host.move(goal, before, keys, 1)
            if np.array_equal(moved.labels, before) or self.stopping():
                break
            found = self._connected(goal, Blocks(self.stage.received(moved.labels, True), moved.number))
        return self._outward(goal, found)

    def components(self) -> tuple[Array, float]:
        """One community for each connected component, and about modularity's inter for that, or less."""
        found = self.stage.overlay()
        labels = found.labels if self.stage.is_on_host else self.backend.download(found.labels)
        shares, terms = np.bincount(labels, self.atoms.level.masses) / (self.total or 1), self.atoms.level.terms
        if terms is None:
            return self._as_nodes(found), float(shares @ shares)
        terms = contracted(np, terms, labels, found.number)
        expected = terms.factors[terms.numbers] @ terms.masses.prod(axis=1, dtype=float)
        return self._as_nodes(found), 0.0 if terms.is_signed else float(2 * expected / (self.total or 1))

    def descents(self, resolutions: np.ndarray, middle: int) -> list[Job]:
        """Jobs that make a partition for each rung by its number, and coarser ones under negative numbers.

        The stretch from the `middle` rung down goes first, so that a run that is cut short has that rung.
        """
        below = [0, *resolutions[0] / 3.0 ** np.arange(4, 0, -1)] if self.is_free else []
        goals = dict(enumerate(map(self.at, [*below, *resolutions]), -len(below)))
        above = np.array_split(np.arange(len(resolutions) - 1, middle, -1), self.budget.stretches)
        stretches = [list(range(middle, -len(below) - 1, -1)), *(rows.tolist() for rows in above if len(rows))]
        return [
            job(self.descent, goals={row: goals[row] for row in rows}, lowest=goals[0], is_middle=rows[0] == middle)
            for rows in stretches
        ]

    def descent(self, goals: dict[int, Goal], lowest: Goal, is_middle: bool, keys: Keys) -> dict[int, Array]:
        """A stretch of rungs, cascaded from the top. `lowest` is the goal of rung 0."""
        stage, stretch, made, number = self._growing, list(goals.values()), {}, 0
        first = stage.connected(cycle(stage, stretch[0], None, keys, self._growth if is_middle else _TOP))
        for row, blocks in zip(goals, cascade(stage, first, stretch, keys, self.budget.fall, lowest), strict=True):
            if row >= 0 or blocks.number != number:
                made[row], number = self._as_nodes(self._fitted(goals[row], blocks, keys)), blocks.number
                self.on_rung(row)
            if self.stopping():
                break
        return made

    def perform(self, jobs: dict[int, Job], key: int, report: Callable[[int], object] = int) -> dict[int, Any]:
        """As `make`, for jobs by their numbers. Each gives the same on any engine of this search."""

        def call(number: int, _: Keys) -> Any:
            return getattr(self, jobs[number].operation)(keys=keys(key, number), **jobs[number].arguments)

        made = self.make([partial(call, number) for number in jobs], key, report)
        return {number: made[place] for place, number in enumerate(jobs) if place in made}

    def make(
        self, jobs: Sequence[Callable[[Keys], Any]], key: int, report: Callable[[int], object] = int
    ) -> dict[int, Any]:
        """Run jobs side by side. Returns what each gave, by its number: only the first is sure to run."""
        made, chores, self.chores = {}, self.chores, ()

        def work(number: int) -> None:
            if number >= len(jobs):
                chores[number - len(jobs)]()
            elif number == 0 or not self.stopping():
                with self.backend.scope():
                    made[number] = jobs[number](keys(key, number))
                report(len(made))

        self.stage.search.together(len(jobs) + len(chores), work)
        return dict(sorted(made.items()))

    @property
    def _growing(self) -> Stage:
        """Where partitions grow from single nodes."""
        return self.stage

    def _grown(self, first: Goal, goal: Goal, keys: Keys) -> Blocks:
        return cycle(self.stage, first, None, keys, ROUGH)

    def _flattened(self, goal: Goal, keys: Keys) -> Blocks:
        coarse = self.stage.contract(self._grid[0])
        found = cycle(coarse, goal, cycle(coarse, goal, None, keys, ROUGH).labels, keys, BRISK)
        return cycle(self.stage, goal, self.stage.lift(self._grid[0], found, coarse).labels, keys, ROUGH)

    def _fitted(self, goal: Goal, blocks: Blocks, keys: Keys) -> Blocks:
        """A grown partition with connected communities, as it may be shown."""
        return blocks

    def _cycle(self, goal: Goal, start: Blocks, keys: Keys, effort: Effort) -> Blocks:
        """Ties hold a single copy back. So a node's copies, and a community's part in a layer, first move as one."""
        for groups in self._grid:
            start = combined(self.stage, goal, [start.labels], keys, effort.grafting, groups.labels)
        return cycle(self.stage, goal, start.labels, keys, effort)

    def _connected(self, goal: Goal, found: Blocks) -> Blocks:
        """Splitting may lower density."""
        return found if goal.density >= 0 else self.stage.connected(found)

    def _numbered(self, labels: np.ndarray) -> Blocks:
        """Labels of the nodes on the host, small and not negative, as a partition of the atoms."""
        members = self.atoms.members
        labels = labels if members is None else labels[members]
        ranks = (np.bincount(labels) > 0).cumsum(dtype=np.int32) - 1
        return Blocks(self.stage.received(ranks.take(labels), True), int(ranks[-1]) + 1)

    def _inward(self, goal: Goal, labels: Array, keys: Keys) -> Array:
        labels = self.stage.received(labels, False)
        if self.atoms.places is not None:  # those left out may have had labels among the others'
            labels, is_used = labels.take(self._members), self.stage.xp.zeros(len(labels), np.int32)
            is_used[labels] = 1
            labels = self.stage.xp.cumsum(is_used, dtype=np.int32).take(labels) - 1
        return labels

    def _outward(self, goal: Goal, found: Blocks) -> Array:
        return self._as_nodes(self._connected(goal, found))

    def _as_nodes(self, found: Blocks) -> Array:
        labels = found.labels
        if self.atoms.places is not None:
            labels = self.stage.xp.concatenate([labels, self._labels_left_out(found)]).take(self._places)
        return self.backend.upload(labels) if self.stage.is_on_host else labels

    def _labels_left_out(self, found: Blocks) -> Array:
        return self._left_out + found.number
