"""Partitions that nest in a given one: coarser ones of its communities, and finer ones inside them."""

from typing import NamedTuple

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.levels import LOW_HALF, Level, Limits
from gpucd.backends.terms import contracted
from gpucd.multilevel import supernodes
from gpucd.multilevel.executor import Executor, job
from gpucd.multilevel.placed import PlacedLevel
from gpucd.multilevel.policy import Policy
from gpucd.multilevel.search import Search
from gpucd.multilevel.supernodes import Supernodes, inside
from gpucd.qualities.base import Problem
from gpucd.qualities.levels import whole_scale
from gpucd.runtime.randomness import Keys
from gpucd.runtime.stopping import never


class Start(NamedTuple):
    """Where a search begins."""

    labels: np.ndarray | None = None  # None for single nodes; otherwise not negative
    cycles: int = 1
    least_gain: float = 0.0  # if it is set, the labels are renewed as in `Search.renewed`, in place of the cycles
    fixed: np.ndarray | None = None  # each node's group that must stay together and apart from the others, or -1


class Nesting:
    """For one problem. Labels are on the host, and are numbered by first appearance."""

    def __init__(self, backend: Backend, problem: Problem, threads: int, keys: Keys) -> None:
        self._backend, self._problem, self._threads, self._keys = backend, problem, threads, keys
        self._unsplit = problem.level  # with the edges that `narrow_to` has left
        self._chosen: np.ndarray | None = None  # by its last call

    def whole(self, resolution: float, start: Start) -> np.ndarray:
        """A partition that nests in none."""
        return self._numbered(self._searched(self._problem, resolution, start))

    def coarser(self, children: np.ndarray, resolution: float, start: Start) -> np.ndarray:
        """Whole communities merge. Each starts where most of its nodes do, and is fixed if most of them are."""
        if start.labels is not None:
            start = start._replace(labels=majority(children, start.labels)[children])
        if start.fixed is not None:
            is_fixed = majority(children, start.fixed >= 0)[children]
            start = start._replace(fixed=np.where(is_fixed, np.asarray(start.labels), -1))
        return self._numbered(self._searched(self._problem, resolution, start, units=children))

    def finer(self, parents: np.ndarray, resolution: float, start: Start) -> np.ndarray:
        """The quality is the whole graph's, but no community may reach across two parents."""
        problem = self._problem._replace(level=inside(self._problem.level, parents))
        return self._numbered(parents, self._searched(problem, resolution, self._within(parents, start)))

    def split(
        self, parents: np.ndarray, is_chosen: np.ndarray, resolution: float, start: Start, largest: int | None = None,
        rescaled: bool = True,
    ) -> np.ndarray:  # fmt: skip
        """Split the chosen nodes' parents, each as a graph of its own and all at once.

        With `largest`, no part has more nodes. Unless `rescaled`, the resolution means what it does on the whole graph.
        """
        if not is_chosen.any():
            return parents
        problem = self._problem._replace(
            level=self._unsplit if is_chosen is self._chosen else self._inside(parents, is_chosen)
        )
        if rescaled:
            problem = _rescaled(problem, parents)
        if start.fixed is not None:
            start = start._replace(fixed=np.where(is_chosen, start.fixed, -1))
        found = self._searched(problem, resolution, self._within(parents, start), largest=largest)
        return self._numbered(parents, np.where(is_chosen, found, 0))

    def narrow_to(self, parents: np.ndarray, is_chosen: np.ndarray) -> None:
        """Later splits will be inside the chosen nodes' parents, so they need not look at the other edges."""
        self._unsplit, self._chosen = self._inside(parents, is_chosen), is_chosen

    def _inside(self, parents: np.ndarray, is_chosen: np.ndarray) -> Level:
        level = inside(self._unsplit, parents, is_chosen)
        if not self._problem.has_volumes:
            return level
        volumes = self._unsplit.masses - _row_sums(self._unsplit) + _row_sums(level)  # without the edges that go
        return level._replace(masses=np.where(is_chosen, volumes, 0))

    def _searched(
        self, problem: Problem, resolution: float, start: Start, units: np.ndarray | None = None,
        largest: int | None = None,
    ) -> np.ndarray:  # fmt: skip
        nodes = _supernodes(problem.level, start.fixed, units, largest)
        search = Search(problem, nodes, Policy(PlacedLevel.of(nodes.level, self._backend, self._threads, never)))
        rule = problem.at(resolution)
        if start.least_gain:
            one = job(Search.renewed, rule=rule, labels=start.labels, least_gain=start.least_gain)
        else:
            one = job(Search.cycled, rule=rule, labels=start.labels, cycles=start.cycles)
        return self._backend.download(Executor(search).perform_one(one, next(self._keys)))

    def _within(self, parents: np.ndarray, start: Start) -> Start:
        if start.labels is None:
            return start
        labels = self._numbered(parents, start.labels)
        return start._replace(
            labels=labels, fixed=None if start.fixed is None else np.where(start.fixed < 0, -1, labels)
        )

    def _numbered(self, *partitions: np.ndarray) -> np.ndarray:
        """What one or two partitions keep together."""
        pairs = partitions[0].astype(np.int64) << 32 | partitions[1] if len(partitions) > 1 else partitions[0]
        return self._backend.download(self._backend.relabel(self._backend.upload(pairs[None])))[0]


def _supernodes(level: Level, fixed: np.ndarray | None, units: np.ndarray | None, largest: int | None) -> Supernodes:
    """Moves keep to an upper limit and to fixed groups by themselves, from a start that does. So none is repaired."""
    if fixed is None and largest is None:
        return supernodes.linked(level) if units is None else supernodes.grouped(level, units)
    nodes = supernodes.loaded(level, fixed, 1, units)
    return nodes if largest is None else nodes._replace(level=nodes.level._replace(limits=Limits(largest=largest)))


def majority(groups: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each group, the commonest of its labels, and the lowest on a tie."""
    pairs, counts = np.unique(groups.astype(np.int64) << 32 | labels, return_counts=True)
    best = np.lexsort((-counts, pairs >> 32))
    winners = pairs[best[np.diff(pairs[best] >> 32, prepend=-1) > 0]]
    commonest = np.zeros(groups.max() + 1, np.int32)
    commonest[winners >> 32] = winners & LOW_HALF
    return commonest


def _row_sums(level: Level) -> np.ndarray:
    if level.weights is None:
        return np.diff(level.indptr)
    return np.diff(np.append(0, level.weights.cumsum(dtype=np.int64))[level.indptr])


def _rescaled(problem: Problem, parents: np.ndarray) -> Problem:
    """With each parent's masses scaled, so that at resolution 1 it would score 0 if it stayed whole.

    For undirected modularity, that is the parent's own modularity.
    """
    level, terms = problem.level, problem.level.terms
    held = np.bincount(parents, level.masses)
    internal = held if problem.has_volumes else np.bincount(parents, _row_sums(level))
    if terms is None:
        masses = level.masses * (np.sqrt(internal) / np.maximum(held, 1))[parents]
        scale = whole_scale(masses)
        masses = np.maximum(np.ceil(masses * scale).astype(np.int64), level.masses > 0)
        mass_weight = float(internal.sum() / max(1, masses.sum()))
        return Problem(level._replace(masses=masses), scale**-2, mass_weight=mass_weight)
    sums = contracted(np, terms, parents, len(held))
    costs = 2 * sums.factors[sums.numbers] * sums.masses.prod(axis=1, dtype=float) * (sums.numbers < sums.scaled)
    expected = np.bincount(sums.owners, costs, len(held))
    resolutions = np.divide(internal, expected, out=np.ones(len(held)), where=(internal > 0) & (expected > 0))
    highest = resolutions[held > 0].max(initial=1)
    shares = np.sqrt(np.minimum(resolutions / highest, 1))[parents[terms.owners]]
    shares[terms.numbers >= terms.scaled] = 1
    terms = terms._replace(masses=np.ceil(terms.masses * shares[:, None]).astype(np.int64))
    return problem._replace(level=level._replace(terms=terms), price=problem.price * highest)
