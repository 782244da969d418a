"""A cover in the explorer. Its map is that of a partition, in which each node lies in its strongest community."""

import dataclasses
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.explore import colours, covers, scene
from gpucd.results.choice import Choice, given_partitions
from gpucd.results.cover import Cover

_NO_GROUP = -1
_GREY = 207, 211, 216


def strongest(cover: Cover, what: str) -> tuple[Choice, np.ndarray]:
    """The partition, and the cover's column for each of its labels. Nodes in no community form one, whose is -1."""
    if cover.graph is None:
        raise InputError(f"{what} needs the edges; open the cover with gpucd.load(path, graph)")
    homes = np.where(cover.counts > 0, cover.memberships.argmax(axis=1).ravel(), _NO_GROUP)
    partition = Choice(**given_partitions(cover.graph, homes[None] + 1))
    columns = np.empty(partition.n_communities, np.int64)
    columns[partition.labels] = homes
    return dataclasses.replace(partition, stored_attributes=cover.stored_attributes), columns


class CoverScene(scene.Scene):
    """Its labels are the partition's, and then one for each community that is no node's strongest."""

    def __init__(self, cover: Cover, label: str | bool | None, with_attributes: bool = True) -> None:
        partition, homes = strongest(cover, "exploring")
        self._cover, self._columns = cover, np.append(homes, np.setdiff1d(np.arange(cover.n_communities), homes))
        self._labels = np.argsort(self._columns)[-cover.n_communities :]  # by column
        super().__init__(partition, [partition], label, with_attributes)

    def shown(self, place: int) -> Any:
        return self._cover

    def places(self, place: int, community: int | None) -> np.ndarray:
        return np.asarray(self._cover.memberships[:, self._cover.ids == community].tocoo().row)

    def confidences(self) -> dict[int, np.ndarray]:
        return {}

    def described(self, member: Choice) -> dict[str, Any]:
        table, (pairs, shared) = (
            covers.table(self._cover, self.describer, scene.TOP, scene.MOST_ROWS),
            covers.overlaps(self._cover),
        )
        return {"headline": repr(self._cover)} | scene.as_json(table, self._labels[pairs], shared)

    def scale(self, place: int, paints: np.ndarray) -> dict[str, Any]:
        cover, is_none = self._cover, self._columns == _NO_GROUP
        sizes = np.where(is_none, 0, np.bincount(cover.memberships.indices)[self._columns])
        paints = np.rint(255 * colours.palette_of(len(sizes)))[np.argsort(-sizes, kind="stable").argsort()]
        paints[is_none] = _GREY
        on_map = cover.memberships[self.order]
        arrays = {"ids": np.where(is_none, cover.ids.max() + 1, cover.ids[self._columns]), "sizes": sizes}
        arrays |= {"paints": paints, "firsts": on_map.indptr, "memberships": self._labels[on_map.indices]}
        arrays |= {"labels": self.members[0].labels[self.order], "strengths": np.rint(100 * on_map.data)}
        return self.descriptions[0] | {name: self.array(values) for name, values in arrays.items()}
