"""The level that a search starts from. Its nodes are *supernodes*: each group that stays whole, and each other node."""

from typing import NamedTuple

import numpy as np

from gpucd.backends.levels import PIN, Level, Partition
from gpucd.backends.terms import contracted


class Supernodes(NamedTuple):
    """In host arrays. Isolated nodes may be left out, so that they change nothing, not even a tie."""

    level: Level
    of_nodes: np.ndarray | None = None  # each node's, counting on for those left out; None if all are their own
    members: np.ndarray | None = None  # a node of each


def linked(level: Level) -> Supernodes:
    """The nodes that have an edge to another, or that may gain without one."""
    if level.terms and level.terms.attracts:
        return _without(Supernodes(level), level.masses == 0)
    return _without(Supernodes(level), np.diff(level.indptr) == 0)


def grouped(level: Level, labels: np.ndarray) -> Supernodes:
    """One for each of the labels, which have no gap."""
    from gpucd.backends.cpu.levels import OneByOne

    host, labels = OneByOne(level, 1), labels.astype(np.int32)
    members = np.empty(labels.max() + 1, np.int64)
    members[labels[::-1]] = np.arange(level.n)[::-1]
    return Supernodes(host.in_order(host.contract(level, Partition(labels, len(members)))), labels, members)


def loaded(level: Level, fixed: np.ndarray | None, fewest: int | None, units: np.ndarray | None = None) -> Supernodes:
    """With loads, for limits. Isolated free nodes are left out if `fewest` is given and so many supernodes remain.

    `fixed` has each node's group, or -1. The other nodes move by themselves, or together with those of their `units`.
    """
    level = level._replace(loads=np.ones(level.n, np.int64))
    supernodes, is_isolated = Supernodes(level), level.masses == 0
    if fixed is not None:
        free = level.n + (np.arange(level.n) if units is None else units)
        level, of_nodes, members = grouped(level, np.unique(np.where(fixed >= 0, fixed, free), return_inverse=True)[1])
        is_fixed = (fixed >= 0)[members]
        supernodes = Supernodes(level._replace(loads=level.loads + PIN * is_fixed), of_nodes, members)
        is_isolated = (level.masses == 0) & ~is_fixed
    if fewest is None or np.count_nonzero(~is_isolated) < fewest:
        return supernodes
    return _without(supernodes, is_isolated)


def inside(level: Level, parents: np.ndarray, is_chosen: np.ndarray | bool = True) -> Level:
    """With only the edges inside the chosen nodes' parents. The other nodes have no mass. Rows must have no gaps."""
    own_parents = np.where(is_chosen, parents, -1).repeat(np.diff(level.indptr))
    kept = np.flatnonzero(own_parents == parents.take(level.indices))
    indptr = np.searchsorted(kept, level.indptr)
    return level._replace(
        indptr=indptr,
        starts=indptr,
        indices=level.indices.take(kept),
        weights=None if level.weights is None else level.weights.take(kept),
        entries=len(kept),
        masses=np.where(is_chosen, level.masses, 0),
    )


def _without(supernodes: Supernodes, is_left_out: np.ndarray) -> Supernodes:
    """Those that are left out must have no edge."""
    if not is_left_out.any() or is_left_out.all():
        return supernodes
    level, kept = supernodes.level, np.flatnonzero(~is_left_out)
    places = np.empty(level.n, np.int32)
    places[np.argsort(is_left_out, kind="stable")] = np.arange(level.n)
    terms = level.terms
    if terms:
        stays = ~is_left_out[terms.owners]
        terms = terms._replace(owners=terms.owners[stays], numbers=terms.numbers[stays], masses=terms.masses[stays])
        terms = contracted(np, terms, places, len(kept))
    indptr = np.append(level.indptr[kept], level.entries)
    level = level._replace(
        indptr=indptr,
        starts=indptr,
        indices=places[level.indices],
        masses=level.masses[kept],
        loads=None if level.loads is None else level.loads[kept],
        terms=terms,
    )
    if supernodes.of_nodes is None or supernodes.members is None:
        return Supernodes(level, places, kept)
    return Supernodes(level, places[supernodes.of_nodes], supernodes.members[kept])
