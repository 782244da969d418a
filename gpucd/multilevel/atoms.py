"""The level that a search starts from. Its nodes are *atoms*: each fixed group, and each other node that matters."""

from typing import NamedTuple

import numpy as np

from gpucd.backends.levels import PIN, Blocks, Level
from gpucd.backends.terms import contracted


class Atoms(NamedTuple):
    """In host arrays."""

    level: Level
    places: np.ndarray | None = None  # each node's atom, counting on for those left out; None if all are their own
    members: np.ndarray | None = None  # a node of each atom


def free_atoms(level: Level) -> Atoms:
    """The nodes that have an edge to another. The rest are left out, so they change nothing, not even a tie."""
    if level.terms and level.terms.attracts:  # a node may then gain without one
        return _without(Atoms(level), level.masses == 0)
    return _without(Atoms(level), np.diff(level.indptr) == 0)


def grouped_atoms(level: Level, labels: np.ndarray) -> Atoms:
    """One for each of the labels, which have no gap."""
    from gpucd.backends.cpu.levels import OneByOne

    host, labels, members = OneByOne(level, 1), labels.astype(np.int32), np.empty(labels.max() + 1, np.int64)
    members[labels[::-1]] = np.arange(level.n)[::-1]
    return Atoms(host.in_order(host.contract(level, Blocks(labels, len(members)))), labels, members)


def loaded_atoms(level: Level, fixed: np.ndarray | None, fewest: int | None) -> Atoms:
    """With loads, for limits. Isolated free nodes are left out if `fewest` is given and so many atoms remain."""
    level = level._replace(loads=np.ones(level.n, np.int64))
    atoms, is_isolated = Atoms(level), level.masses == 0
    if fixed is not None:
        own = np.where(fixed >= 0, fixed, level.n + np.arange(level.n))
        level, places, members = grouped_atoms(level, np.unique(own, return_inverse=True)[1])
        atoms = Atoms(level._replace(loads=level.loads + PIN * (fixed >= 0)[members]), places, members)
        is_isolated = (is_isolated & (fixed < 0))[members]
    return atoms if fewest is None or np.count_nonzero(~is_isolated) < fewest else _without(atoms, is_isolated)


def inside(level: Level, parents: np.ndarray, is_chosen: np.ndarray | bool = True) -> Level:
    """With only the edges inside the chosen nodes' parents. The other nodes have no mass. Rows must have no gaps."""
    kept = np.flatnonzero(np.where(is_chosen, parents, -1).repeat(np.diff(level.indptr)) == parents.take(level.indices))
    indptr, weights = np.searchsorted(kept, level.indptr), None if level.weights is None else level.weights.take(kept)
    return Level(indptr, indptr, level.indices.take(kept), weights, len(kept), level.masses * is_chosen, *level[6:])


def _without(atoms: Atoms, is_left_out: np.ndarray) -> Atoms:
    if not is_left_out.any() or is_left_out.all():
        return atoms
    level, order = atoms.level, np.argsort(is_left_out, kind="stable")
    kept, places = order[: np.count_nonzero(~is_left_out)], np.empty(level.n, np.int32)
    places[order] = np.arange(level.n)
    indptr, loads = np.append(level.indptr[kept], level.entries), None if level.loads is None else level.loads[kept]
    if terms := level.terms:
        is_kept = ~is_left_out[terms.owners]
        terms = terms._replace(**{name: getattr(terms, name)[is_kept] for name in ("owners", "numbers", "masses")})
        terms = contracted(np, terms, places, len(kept))
    rows = indptr, indptr, places[level.indices], level.weights, level.entries
    level = Level(*rows, level.masses[kept], loads, terms=terms)
    if atoms.places is None or atoms.members is None:
        return Atoms(level, places, kept)
    return Atoms(level, places[atoms.places], atoms.members[kept])
