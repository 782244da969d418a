"""Communities within communities, as users see them."""

import dataclasses
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpucd.io.writers import name_columns
from gpucd.results.front import Findings, Tree
from gpucd.results.lineage import changes_frame
from gpucd.results.tree_ids import last_levels
from gpucd.runtime import checks

__all__ = ["Hierarchy"]

_SETTINGS = "resolution", "density_lambda", "r", "alpha"


@dataclass(frozen=True, eq=False, repr=False)
class Hierarchy:
    """Strictly nested partitions from coarse to fine, which `Result.hierarchy` makes. ``tree[level]`` is a `Result`.

    Attributes
    ----------
    result : Result
        The one that it was made from. Its partition is the level `result_level`.
    max_size : int or None
        No community of the last level has more nodes.

    Examples
    --------
    >>> import gpucd
    >>> tree = gpucd.detect("karate", seed=0).hierarchy(max_size=8)
    >>> max(map(len, tree[-1].communities)) <= 8
    True
    """

    result: Any
    max_size: int | None
    _tree: Tree

    @property
    def labels(self) -> np.ndarray:
        """(levels, n_nodes) int32, from 0 in each row. Each row refines the one above."""
        return self._tree.front.labels.copy()

    @property
    def ids(self) -> np.ndarray:
        """(levels, n_nodes) int64: the communities' lasting ids. No two levels share one."""
        return np.stack(
            [lineage.ids[row] for row, lineage in zip(self._tree.front.labels, self._tree.lineages, strict=True)]
        )

    @property
    def nodes(self) -> Sequence[Hashable]:
        """The node names, in the order of the labels."""
        return self.result.nodes

    @property
    def result_level(self) -> int:
        """The level that is the result's own partition."""
        return self._tree.own

    @property
    def changes(self) -> Any:
        """As `Result.changes`, for all the levels, with the columns ``level`` and ``in_frame``.

        The latter is False for an id that only repeats a final cluster on a deeper level, which `to_frame` leaves out.
        """
        return changes_frame(self._tree.changes, ("level", "in_frame")).astype({"in_frame": bool})

    def __len__(self) -> int:
        return len(self._tree.front)

    def __iter__(self) -> Iterator[Any]:
        return (self[level] for level in range(len(self)))

    def __getitem__(self, level: int) -> Any:
        level = range(len(self))[checks.integer("the level", level, -(2**62))]
        if level == self.result_level:
            return self.result
        parameters = {name: getattr(self.result.settings, name) for name in _SETTINGS}
        fields = {"front": self._tree.front, "findings": Findings([level], {}, {}), "parameters": parameters}
        lineages = dict(enumerate(self._tree.lineages))
        return dataclasses.replace(
            self.result,
            index=level,
            is_selected=True,
            lineages=lineages,
            trees={},
            given={},
            stored_profiles={},
            stabilities={},
            remarks=(),
            **fields,
        )

    def to_frame(self) -> Any:
        """A pandas DataFrame with ``node``, ``cluster``, ``parent_cluster``, ``level`` and ``is_final_cluster``.

        A node has a row for each level, down to that of its final cluster, which no later level splits.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import gpucd
        >>> tree = gpucd.detect("karate", seed=0).hierarchy()
        >>> int(tree.to_frame()["is_final_cluster"].sum())
        34
        """
        import pandas

        ids, last = self.ids, last_levels(self._tree.front.labels)
        level, node = np.nonzero(np.arange(len(self))[:, None] <= last)
        frame = pandas.DataFrame(name_columns(self.nodes, self.result.kind)).take(node).reset_index(drop=True)
        parents = pandas.arrays.IntegerArray(ids[level - 1, node], level == 0)
        return frame.assign(
            cluster=ids[level, node], parent_cluster=parents, level=level, is_final_cluster=level == last[node]
        )

    def write(
        self, path: Any, *, scales: bool = False, confidence: bool = False, attributes: bool | None = None,
        label: str | bool | None = None,
    ) -> None:  # fmt: skip
        """As `Result.write`, with each level's ids in the columns ``level_0``, ``level_1`` and so on.

        Parameters
        ----------
        path, scales, confidence, attributes, label
            As there.

        Examples
        --------
        >>> import gpucd
        >>> tree = gpucd.detect("karate", seed=0).hierarchy()
        >>> tree.write("levels.csv")
        """
        from gpucd.explore import exports

        levels = {f"level_{level}": ids for level, ids in enumerate(self.ids)}
        exports.write(
            path, self.result, list(self), self.result.columns(scales, confidence) | levels, attributes, label
        )

    def explore(self, label: str | bool | None = None) -> Any:
        """As `Result.explore`, with the levels for its scales.

        Parameters
        ----------
        label : str or False, optional
            As for `Result.describe`.

        Returns
        -------
        anywidget.AnyWidget

        Examples
        --------
        >>> import gpucd
        >>> tree = gpucd.detect("karate", seed=0).hierarchy()
        >>> widget = tree.explore()
        """
        from gpucd.explore import notebook, scene

        return notebook.shown(scene.Scene(self.result, list(self), label))

    def save(self, path: Any) -> None:
        """Store its result, which holds it. ``gpucd.load(path).hierarchy(max_size)`` gives it back.

        Parameters
        ----------
        path : str or path

        Examples
        --------
        >>> import gpucd
        >>> tree = gpucd.detect("karate", seed=0).hierarchy()
        >>> tree.save("tree.npz")
        >>> len(gpucd.load("tree.npz").hierarchy()) == len(tree)
        True
        """
        self.result.save(path)

    def update(self, graph: Any, **options: Any) -> "Hierarchy":
        """The hierarchy for a graph that has changed, with lasting ids.

        Parameters
        ----------
        graph, **options
            As for `Result.update`.

        Returns
        -------
        Hierarchy

        Examples
        --------
        >>> import gpucd
        >>> tree = gpucd.detect("karate", seed=0).hierarchy()
        >>> bool((tree.update("karate").ids == tree.ids).all())
        True
        """
        return self.result.update(graph, **options).hierarchy(self.max_size)

    def __repr__(self) -> str:
        counts = [f"{count:,.0f}" for count in self._tree.front.scores["n_communities"]]
        limit = f", down to at most {self.max_size:,} nodes each" if self.max_size else ""
        own = f"the result is level {self.result_level}"
        return f"<Hierarchy: {len(self)} level(s) of {', '.join(counts)} communities{limit}; {own}>"
