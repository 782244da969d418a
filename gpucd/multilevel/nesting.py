"""Partitions that nest in a given one: coarser ones of its communities, and finer ones inside them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.levels import Level, Limits
from gpucd.backends.terms import contracted
from gpucd.multilevel.atoms import Atoms, free_atoms, grouped_atoms, inside, loaded_atoms
from gpucd.multilevel.engine import Engine
from gpucd.multilevel.quality import Quality, whole_scale
from gpucd.multilevel.stage import Keys
from gpucd.runtime.arrays import Array


class Start(NamedTuple):
    """Where a search begins."""

    labels: np.ndarray | None = None  # None for single nodes; otherwise not negative
    loyalty: float = 0.0  # as in `Engine.renewed`
    cycles: int = 1


class Nesting:
    """On one graph. Labels are on the host, and are numbered by first appearance."""

    def __init__(self, backend: Backend, quality: Quality, threads: int, keys: Keys) -> None:
        self._backend, self._quality, self._threads, self._keys = backend, quality, threads, keys

    def whole(self, resolution: float, start: Start) -> np.ndarray:
        """A partition that nests in none."""
        return self._numbered(self._searched(free_atoms(self._quality.level), self._quality, resolution, start))

    def coarser(self, children: np.ndarray, resolution: float, start: Start) -> np.ndarray:
        """Whole communities merge. Each starts where most of its nodes do."""
        start = start._replace(labels=None if start.labels is None else majority(children, start.labels)[children])
        atoms = grouped_atoms(self._quality.level, children)
        return self._numbered(self._searched(atoms, self._quality, resolution, start))

    def finer(self, parents: np.ndarray, resolution: float, start: Start) -> np.ndarray:
        """The quality is the whole graph's, but no community may reach across two parents."""
        quality = self._quality._replace(level=inside(self._quality.level, parents))
        return self._numbered(
            parents, self._searched(free_atoms(quality.level), quality, resolution, self._within(parents, start))
        )

    def splitter(self, resolution: float, rescaled: bool = True) -> Callable[..., np.ndarray]:
        """A function that splits the chosen nodes' parents, each as a graph of its own and all at once.

        Each call must be about parts of what the last one chose, since it looks only at the edges that are left.
        With `largest`, no part has more nodes. Unless `rescaled`, the resolution means what it does on the whole graph.
        """
        level = self._quality.level

        def split(parents: np.ndarray, is_chosen: np.ndarray, start: Start, largest: int | None = None) -> np.ndarray:
            nonlocal level
            if not is_chosen.any():
                return parents
            within = inside(level, parents, is_chosen)
            if self._quality.is_plain:  # the edges that go no longer count in a node's degree
                within = within._replace(masses=(level.masses - _row_sums(level) + _row_sums(within)) * is_chosen)
            level, quality = within if largest is None else level, self._quality._replace(level=within)
            quality = _rescaled(quality, parents) if rescaled else quality
            atoms = free_atoms(quality.level) if largest is None else loaded_atoms(quality.level, None, 1)
            if largest is not None:
                atoms = atoms._replace(level=atoms.level._replace(limits=Limits(largest=largest)))
            found = self._searched(atoms, quality, resolution, self._within(parents, start))
            return self._numbered(parents, np.where(is_chosen, found, 0))

        return split

    def _searched(self, atoms: Atoms, quality: Quality, resolution: float, start: Start) -> np.ndarray:
        engine, goal = Engine(self._backend, atoms, quality, self._threads, bool), quality.at(resolution)

        def search(keys: Keys) -> Array:
            if start.labels is not None and start.loyalty:
                return engine.renewed(goal, start.labels, keys, start.loyalty)
            return engine.grown(goal, start.labels, keys, start.cycles)

        return self._backend.download(engine.make([search], next(self._keys))[0])

    def _within(self, parents: np.ndarray, start: Start) -> Start:
        return start if start.labels is None else start._replace(labels=self._numbered(parents, start.labels))

    def _numbered(self, *partitions: np.ndarray) -> np.ndarray:
        """What one or two partitions keep together."""
        pairs = partitions[0].astype(np.int64) << 32 | partitions[1] if len(partitions) > 1 else partitions[0]
        return self._backend.download(self._backend.relabel(self._backend.upload(pairs[None])))[0]


def majority(groups: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each group, the commonest of its labels, and the lowest on a tie."""
    pairs, counts = np.unique(groups.astype(np.int64) << 32 | labels, return_counts=True)
    best = np.lexsort((-counts, pairs >> 32))
    return (pairs[best[np.diff(pairs[best] >> 32, prepend=-1) > 0]] & 0xFFFFFFFF).astype(np.int32)


def _row_sums(level: Level) -> np.ndarray:
    return np.diff(
        level.indptr if level.weights is None else np.append(0, level.weights.cumsum(dtype=np.int64))[level.indptr]
    )


def _rescaled(quality: Quality, parents: np.ndarray) -> Quality:
    """With each parent's masses scaled, so that at resolution 1 it would score 0 if it stayed whole.

    For undirected modularity, that is the parent's own modularity.
    """
    level, terms = quality.level, quality.level.terms
    held = np.bincount(parents, level.masses)
    internal = held if quality.is_plain else np.bincount(parents, _row_sums(level))
    if terms is None:
        masses = level.masses * (np.sqrt(internal) / np.maximum(held, 1))[parents]
        scale = whole_scale(masses)
        masses = np.maximum(np.ceil(masses * scale).astype(np.int64), level.masses > 0)
        return Quality(level._replace(masses=masses), scale**-2, worth=float(internal.sum() / max(1, masses.sum())))
    sums = contracted(np, terms, parents, len(held))
    costs = 2 * sums.factors[sums.numbers] * sums.masses.prod(axis=1, dtype=float) * (sums.numbers < sums.scaled)
    expected = np.bincount(sums.owners, costs, len(held))
    resolutions = np.divide(internal, expected, out=np.ones(len(held)), where=(internal > 0) & (expected > 0))
    highest = resolutions[held > 0].max(initial=1)
    shares = np.where(
        terms.numbers < terms.scaled, np.sqrt(np.minimum(resolutions / highest, 1))[parents[terms.owners]], 1
    )
    terms = terms._replace(masses=np.ceil(terms.masses * shares[:, None]).astype(np.int64))
    return quality._replace(level=level._replace(terms=terms), price=quality.price * highest)
