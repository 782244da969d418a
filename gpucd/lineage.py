"""Ids that last from one partition to the next, and what became of each."""

from typing import Any, NamedTuple

import numpy as np

CHANGES = "born", "ended", "merged", "split", "changed"
_COLUMNS = "id", "change", "size", "joined", "left", "other"
_BORN, _ENDED, _MERGED, _SPLIT, _CHANGED = range(len(CHANGES))


class Lineage(NamedTuple):
    """Of one partition."""

    ids: np.ndarray  # (communities,) int64, by label
    next_id: int  # no id from here on was ever used
    resolution: float | None = None  # at which it is kept up to date, once that is known
    changes: np.ndarray = np.zeros((0, len(_COLUMNS)), np.int64)

    @classmethod
    def first(cls, count: int, start: int = 0, resolution: float | None = None) -> "Lineage":
        """For communities that have no past."""
        return cls(start + np.arange(count), start + count, resolution)

    def to_frame(self) -> Any:
        """See `Result.changes`."""
        import pandas

        frame = pandas.DataFrame(self.changes, columns=list(_COLUMNS))
        other = frame["other"].astype("Int64").mask(frame["other"] < 0)
        return frame.assign(change=np.array(CHANGES)[frame["change"]], other=other)

    def counts(self) -> dict[str, int]:
        """Of each kind of change."""
        return dict(zip(CHANGES, np.bincount(self.changes[:, 1], minlength=len(CHANGES)).tolist(), strict=True))

    def followed_by(self, before: np.ndarray, places: np.ndarray, after: np.ndarray) -> "Lineage":
        """The lineage of the labels `after`, where this is that of `before`. `places` has each node's old place, or -1.

        A community's heir is the one that has most of its nodes. Of the communities with the same heir, the one
        that gives it most passes its id on. Ties go to the older id, and then to the lower label.
        """
        old_sizes, sizes, stays = np.bincount(before), np.bincount(after), places >= 0
        pairs, shared = np.unique(
            before[places[stays]].astype(np.int64) * len(sizes) + after[stays], return_counts=True
        )
        old, new = np.divmod(pairs, len(sizes))
        heirs = _largest(old, shared, new)
        passing = heirs[_largest(new[heirs], shared[heirs], self.ids[old[heirs]])]
        ids, kept = np.full(len(sizes), -1), np.zeros(len(sizes), np.int64)
        ids[new[passing]], kept[new[passing]] = self.ids[old[passing]], shared[passing]
        is_born = ids < 0
        ids[is_born] = self.next_id + np.arange(is_born.sum())

        sources = _largest(new, shared, self.ids[old])
        sources = sources[is_born[new[sources]] & (2 * shared[sources] > sizes[new[sources]])]
        other, left = np.full(len(sizes), -1), np.zeros(len(sizes), np.int64)
        other[new[sources]], left[new[passing]] = self.ids[old[sources]], old_sizes[old[passing]] - shared[passing]
        change = np.where(is_born, _BORN, np.where(np.isin(ids, other), _SPLIT, _CHANGED))
        living = np.column_stack([ids, change, sizes, sizes - kept, left, other])[(sizes > kept) | (left > 0)]

        heirs = heirs[2 * shared[heirs] > np.bincount(old, shared)[old[heirs]]] if len(heirs) else heirs
        into, none = np.full(len(old_sizes), -1), np.zeros(len(old_sizes), np.int64)
        into[old[heirs]] = ids[new[heirs]]
        gone = np.column_stack([self.ids, np.where(into < 0, _ENDED, _MERGED), none, none, old_sizes, into])
        changes = np.concatenate([living, np.delete(gone, old[passing], axis=0)])
        return Lineage(ids, self.next_id + int(is_born.sum()), self.resolution, changes[changes[:, 0].argsort()])


def _largest(groups: np.ndarray, amounts: np.ndarray, ties: np.ndarray) -> np.ndarray:
    """The place of each group's largest amount."""
    order = np.lexsort((ties, -amounts, groups))
    return order[np.diff(groups[order], prepend=-1) > 0]
