"""Ids that last from one partition to the next, and what became of each."""

from typing import Any, NamedTuple

import numpy as np

CHANGES = "born", "ended", "merged", "split", "changed"
BORN, ENDED, MERGED, SPLIT, CHANGED = range(len(CHANGES))
COLUMNS = "id", "change", "size", "joined", "left", "other"
ID, CHANGE = range(2)


def change_rows(
    ids: np.ndarray, change: Any, size: Any = 0, joined: Any = 0, left: Any = 0, other: Any = -1
) -> np.ndarray:
    """An int64 matrix with the `COLUMNS`."""
    return np.column_stack(np.broadcast_arrays(ids, change, size, joined, left, other)).astype(np.int64)


def changes_frame(rows: np.ndarray, more: tuple[str, ...] = ()) -> Any:
    """See `Result.changes`. The rows may have `more` columns."""
    import pandas

    frame = pandas.DataFrame(rows, columns=[*COLUMNS, *more])
    other = frame["other"].astype("Int64").mask(frame["other"] < 0)
    return frame.assign(change=np.array(CHANGES)[frame["change"]], other=other)


class Lineage(NamedTuple):
    """Of one partition."""

    ids: np.ndarray  # (communities,) int64, by label
    next_id: int  # no id from here on was ever used
    changes: np.ndarray = np.zeros((0, len(COLUMNS)), np.int64)

    @classmethod
    def first(cls, count: int, start: int = 0) -> "Lineage":
        """For the communities of a new search."""
        return cls(start + np.arange(count), start + count)

    @classmethod
    def born(cls, labels: np.ndarray, start: int) -> "Lineage":
        """For a partition that an update has added."""
        sizes = np.bincount(labels)
        lineage = cls.first(len(sizes), start)
        return lineage._replace(changes=change_rows(lineage.ids, BORN, size=sizes, joined=sizes))

    def ended(self, labels: np.ndarray) -> np.ndarray:
        """The changes when an update drops the partition."""
        return change_rows(self.ids, ENDED, left=np.bincount(labels))

    def to_frame(self) -> Any:
        """See `Result.changes`."""
        return changes_frame(self.changes)

    def counts(self) -> dict[str, int]:
        """Of each kind of change."""
        return dict(zip(CHANGES, np.bincount(self.changes[:, CHANGE], minlength=len(CHANGES)).tolist(), strict=True))

    def followed_by(
        self,
        before: np.ndarray,
        places: np.ndarray,
        after: np.ndarray,
        sorts: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> "Lineage":
        """The lineage of the labels `after`, where this is that of `before`. `places` has each node's old place, or -1.

        A community's heir is the one that has most of its nodes. Of the communities with the same heir, the one
        that gives it most passes its id on. Ties go to the older id, and then to the lower label. `sorts` has a value
        for each old label and for each new one, and an id passes only between equals.
        """
        old_sizes, sizes = np.bincount(before), np.bincount(after)
        stays = places >= 0
        pairs = before[places[stays]].astype(np.int64) * len(sizes) + after[stays]
        pairs, shared = np.unique(pairs, return_counts=True)
        old, new = np.divmod(pairs, len(sizes))  # `heirs`, `passing` and `sources` are places among these pairs
        heirs = _largest(old, shared, new)
        passing = heirs[_largest(new[heirs], shared[heirs], self.ids[old[heirs]])]
        if sorts is not None:
            passing = passing[sorts[0][old[passing]] == sorts[1][new[passing]]]

        ids = np.full(len(sizes), -1)
        ids[new[passing]] = self.ids[old[passing]]
        is_born = ids < 0
        ids[is_born] = self.next_id + np.arange(is_born.sum())
        joined, left = sizes.copy(), np.zeros(len(sizes), np.int64)
        joined[new[passing]] -= shared[passing]
        left[new[passing]] = old_sizes[old[passing]] - shared[passing]

        sources = _largest(new, shared, self.ids[old])
        sources = sources[is_born[new[sources]] & (2 * shared[sources] > sizes[new[sources]])]
        came_from = np.full(len(sizes), -1)
        came_from[new[sources]] = self.ids[old[sources]]
        change = np.select([is_born, np.isin(ids, came_from)], [BORN, SPLIT], CHANGED)
        living = change_rows(ids, change, sizes, joined, left, came_from)[(joined > 0) | (left > 0)]

        heirs = heirs[2 * shared[heirs] > np.bincount(old, shared, len(old_sizes))[old[heirs]]]
        went_to = np.full(len(old_sizes), -1)
        went_to[old[heirs]] = ids[new[heirs]]
        gone = change_rows(self.ids, np.where(went_to < 0, ENDED, MERGED), left=old_sizes, other=went_to)
        changes = np.concatenate([living, np.delete(gone, old[passing], axis=0)])
        return Lineage(ids, self.next_id + int(is_born.sum()), changes[changes[:, ID].argsort()])


def _largest(groups: np.ndarray, amounts: np.ndarray, ties: np.ndarray) -> np.ndarray:
    """The place of each group's largest amount."""
    order = np.lexsort((ties, -amounts, groups))
    return order[np.diff(groups[order], prepend=-1) > 0]
