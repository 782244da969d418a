"""The ids of a hierarchy's communities, which no two levels share, and what an update has changed of them."""

import numpy as np

from gpucd.results.front import Front, Tree
from gpucd.results.lineage import BORN, CHANGE, CHANGED, ENDED, ID, MERGED, Lineage, change_rows


def last_levels(labels: np.ndarray) -> np.ndarray:
    """For each node, the level of its final cluster, which no later level splits."""
    sizes = np.stack([np.bincount(row)[row] for row in labels])
    return (sizes == sizes[-1]).argmax(axis=0)


def are_listed(labels: np.ndarray) -> list[np.ndarray]:
    """For each level and label, whether the frame lists it. It does not list the repeats of a final cluster."""
    last = last_levels(labels)
    return [np.bincount(row, last >= level) > 0 for level, row in enumerate(labels)]


def first(front: Front, own: int, lineage: Lineage) -> Tree:
    """A new tree. Its level `own` has the result's `lineage`."""
    lineages, next_id = [], lineage.next_id
    for level, labels in enumerate(front.labels):
        lineages.append(lineage if level == own else Lineage.first(int(labels.max()) + 1, next_id))
        next_id = max(next_id, lineages[-1].next_id)
    lineages = [one._replace(next_id=next_id) for one in lineages]
    return Tree(front, lineages, own, recorded_changes(front, lineages))


def recorded_changes(front: Front, lineages: list[Lineage]) -> np.ndarray:
    """`Tree.changes` as far as the levels' own lineages tell them."""
    rows = []
    for level, (lineage, is_listed) in enumerate(zip(lineages, are_listed(front.labels), strict=True)):
        rows.append(_tree_rows(lineage.changes, level, ~np.isin(lineage.changes[:, ID], lineage.ids[~is_listed])))
    return np.concatenate(rows)


def following(past: Tree, rows: list[int | None], places: np.ndarray, front: Front, own: int, lineage: Lineage) -> Tree:
    """The tree after `past`, in which each level was the one at `rows`, if any. `places` is as for `followed_by`.

    An id ends when it would enter or leave the frame, so that a reader of the frame sees ids only be born and end.
    The result's own ids stay as they are.
    """
    was_listed, is_listed = are_listed(past.front.labels), are_listed(front.labels)
    lineages, changes, next_id = [], [], lineage.next_id
    for level, (row, labels) in enumerate(zip(rows, front.labels, strict=True)):
        if row is None:
            later = Lineage.born(labels, next_id)
        elif level == own:
            later = lineage
        else:
            earlier = past.lineages[row]._replace(next_id=next_id)
            later = earlier.followed_by(past.front.labels[row], places, labels, (was_listed[row], is_listed[level]))
        before = np.zeros(0, np.int64) if row is None else past.lineages[row].ids[was_listed[row]]
        changes.append(_told(later, labels, level, before, later.ids[is_listed[level]]))
        lineages.append(later)
        next_id = max(next_id, later.next_id)
    for row in sorted(set(range(len(past.lineages))) - set(rows)):
        ended = past.lineages[row].ended(past.front.labels[row])
        changes.append(_tree_rows(ended, row, was_listed[row]))
    return Tree(front, [one._replace(next_id=next_id) for one in lineages], own, np.concatenate(changes))


def _told(lineage: Lineage, labels: np.ndarray, level: int, before: np.ndarray, now: np.ndarray) -> np.ndarray:
    """A level's changes, where the frame had the ids `before` and has those of `now`.

    The repeat of a final cluster is told of only when it is born or ends, since that cluster has a row for the rest.
    """
    crosses = np.isin(lineage.ids, np.setxor1d(before, now)) & ~np.isin(lineage.ids, lineage.changes[:, ID])
    rows = np.concatenate([lineage.changes, change_rows(lineage.ids, CHANGED, np.bincount(labels))[crosses]])
    in_frame = np.isin(rows[:, ID], np.union1d(before, now))
    return _tree_rows(rows, level, in_frame)[in_frame | np.isin(rows[:, CHANGE], (BORN, ENDED, MERGED))]


def _tree_rows(changes: np.ndarray, level: int, in_frame: np.ndarray) -> np.ndarray:
    return np.column_stack([changes, np.full(len(changes), level), in_frame])
