"""A front of partitions, and what is known of its members."""

import collections
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from gpucd.backends import Backend
from gpucd.judging.scales import scales
from gpucd.objectives import AnyObjective, Scores, Settings
from gpucd.qualities import Quality
from gpucd.qualities.named import every_score
from gpucd.results.lineage import Lineage
from gpucd.runtime.arrays import Array
from gpucd.runtime.public import Public


@dataclass(frozen=True, eq=False, repr=False)
class Front(Public):
    """The partitions that a search kept, from the fewest communities to the most.

    Attributes
    ----------
    labels : (solutions, n_nodes) int32 array
    scores : dict
        One (solutions,) array for each objective, as `evaluate` returns them.
    objectives : dict
        The names of the objectives that the search optimised, each with whether it is maximised.

    Examples
    --------
    >>> import gpucd
    >>> gpucd.Result.from_labels([(0, 1), (2, 3)], [[0, 0, 1, 1], [0, 0, 0, 0]]).front
    <Front: 2 partitions, of 1 to 2 communities>
    """

    _internals = "costs made_by reordered scored"

    labels: np.ndarray
    scores: dict[str, np.ndarray]
    objectives: dict[str, bool]
    made_by: tuple[Quality | None, ...] = ()  # for each row: the quality, at the resolution that it was searched at

    def __post_init__(self) -> None:
        object.__setattr__(self, "scores", Scores(self.scores, self.objectives))
        if not self.made_by:
            object.__setattr__(self, "made_by", (None,) * len(self.labels))

    @classmethod
    def scored(
        cls, backend: Backend, labels: Array, goals: Sequence[AnyObjective], settings: Settings,
        chosen: int | None = None, made_by: Sequence[Quality | None] = (),
    ) -> tuple["Front", dict[int, int]]:  # fmt: skip
        """The distinct partitions with every score, and each given row's place. Of equal ones, `chosen` is kept."""
        resident = backend.relabel(labels)
        scores, labels = every_score(backend, resident, goals, settings), backend.download(resident)
        rows: list[int] = []
        place: dict[int, int] = {}
        seen = collections.defaultdict[tuple[float, float], list[int]](list)
        for row in np.lexsort((-scores["inter"], scores["n_communities"])).tolist():
            alike = seen[scores["inter"][row], scores["intra"][row]]  # only rows that score alike need comparing
            twin = next((other for other in alike if np.array_equal(labels[other], labels[row])), row)
            place[row] = place.get(twin, len(rows))
            if twin == row:
                rows.append(row)
                alike.append(row)
        if chosen is not None:
            rows[place[chosen]] = chosen
        scores, directions = (
            {name: one[rows] for name, one in scores.items()},
            {one.name: one.maximize for one in goals},
        )
        return cls(labels[rows], scores, directions, tuple(made_by[row] for row in rows) if made_by else ()), place

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        counts = self.scores["n_communities"]
        return f"<Front: {len(self)} partitions, of {counts.min():,.0f} to {counts.max():,.0f} communities>"

    @property
    def costs(self) -> np.ndarray:
        return np.column_stack([self.scores["intra"], self.scores["inter"]])

    def reordered(self, columns: np.ndarray) -> "Front":
        return dataclasses.replace(self, labels=self.labels[:, columns])

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row of scores for each partition.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import gpucd
        >>> result = gpucd.detect("karate", seed=0)
        >>> len(result.front.to_frame()) == len(result.front)
        True
        """
        import pandas

        frame = pandas.DataFrame(self.scores).rename_axis("solution")
        frame.insert(0, "n_communities", frame.pop("n_communities").astype(int))
        return frame


class Findings(NamedTuple):
    """What is known of a front's members, by their rows. All the results for one front share it."""

    scales: list[int]
    significant: dict[int, bool]
    confidence: dict[int, np.ndarray]  # filled as they are asked for

    @classmethod
    def of(
        cls, front: Front, chosen: int, supported: int | None = None, significant: bool | None = None, ties: float = 0,
        rival: int | None = None,
    ) -> Self:  # fmt: skip
        """A graph's structure vouches for its scales and its best modularity. Its lack condemns every member.

        `ties` is their share of the weight, which keeping them earns no credit for.
        """
        costs = front.costs + np.array([ties, 0])
        rows = scales(front.labels, costs, chosen, supported, rival)
        if significant is None:
            return cls(rows, {}, {})
        judged = [*rows, int(costs.sum(axis=1).argmin())] if significant else range(len(front))
        return cls(rows, dict.fromkeys(judged, significant), {})


class Tree(NamedTuple):
    """The levels of a hierarchy, from coarse to fine."""

    front: Front
    lineages: list[Lineage]
    own: int  # the level that it was grown around
    changes: np.ndarray  # as a lineage's, and then the level and whether the frame lists the id
