"""The level that a search starts from. Its nodes are *atoms*: each fixed group, and each other node that matters."""

from typing import NamedTuple

import numpy as np

from gpucd.backends.levels import PIN, Blocks, Level, integer_level
from gpucd.graph import Graph


class Atoms(NamedTuple):
    """In host arrays."""

    level: Level
    places: np.ndarray | None = None  # each node's atom, counting on for those left out; None if all are their own
    members: np.ndarray | None = None  # a node of each atom


def free_atoms(graph: Graph) -> Atoms:
    """The nodes that have an edge to another. The rest are left out, so they change nothing, not even a tie."""
    level = graph.derived(integer_level)
    return _without(Atoms(level), np.diff(level.indptr) == 0)


def loaded_atoms(graph: Graph, fixed: np.ndarray | None, fewest: int | None) -> Atoms:
    """With loads, for limits. Isolated free nodes are left out if `fewest` is given and so many atoms remain."""
    from gpucd.backends.cpu.levels import OneByOne

    level = graph.derived(integer_level)._replace(loads=np.ones(graph.n_nodes, np.int64))
    atoms, is_isolated = Atoms(level), level.masses[:, 0] == 0
    if fixed is not None:
        own = np.where(fixed >= 0, fixed, graph.n_nodes + np.arange(graph.n_nodes))
        _, members, places = np.unique(own, return_index=True, return_inverse=True)
        host = OneByOne(level, 1)
        level = host.in_order(host.contract(level, Blocks(places.astype(np.int32), len(members))))
        level = level._replace(weights=level.weights.astype(np.int64), loads=level.loads + PIN * (fixed >= 0)[members])
        atoms = Atoms(level, places.astype(np.int32), members)
        is_isolated = (is_isolated & (fixed < 0))[members]
    return atoms if fewest is None or np.count_nonzero(~is_isolated) < fewest else _without(atoms, is_isolated)


def _without(atoms: Atoms, is_left_out: np.ndarray) -> Atoms:
    if not is_left_out.any() or is_left_out.all():
        return atoms
    level, order = atoms.level, np.argsort(is_left_out, kind="stable")
    kept, places = order[: np.count_nonzero(~is_left_out)], np.empty(level.n, np.int32)
    places[order] = np.arange(level.n)
    indptr, loads = np.append(level.indptr[kept], level.entries), None if level.loads is None else level.loads[kept]
    level = Level(indptr, indptr, places[level.indices], level.weights, level.entries, level.masses[kept], loads)
    if atoms.places is None or atoms.members is None:
        return Atoms(level, places, kept)
    return Atoms(level, places[atoms.places], atoms.members[kept])
