"""A front of partitions, and the choice of one member. Summaries and pictures need no more of a result."""

import dataclasses
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gpucd.graph import Graph
from gpucd.objectives import BUILTINS
from gpucd.runtime import checks


@dataclass(frozen=True, eq=False, repr=False)
class Front:
    """The partitions that a search kept, from the fewest communities to the most.

    Attributes
    ----------
    labels : (solutions, n_nodes) int32 array
    scores : dict
        One (solutions,) array for each objective, as `evaluate` returns them.
    objectives : dict
        The names of the objectives that the search optimised, each with whether it is maximised.
    """

    labels: np.ndarray
    scores: dict[str, np.ndarray]
    objectives: dict[str, bool]

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        counts = self.scores["n_communities"]
        return f"<Front: {len(self)} partitions, of {counts.min():,.0f} to {counts.max():,.0f} communities>"

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row of scores for each partition."""
        import pandas

        frame = pandas.DataFrame(self.scores).rename_axis("solution")
        frame.insert(0, "n_communities", frame.pop("n_communities").astype(int))
        return frame


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Choice:
    """The data of a `Result`, and what follows from them."""

    front: Front
    index: int
    nodes: Sequence[Hashable]
    graph: Graph | None
    history: list[dict[str, float]]
    stop_reason: str
    method: str
    parameters: dict[str, Any]
    seed: int
    backend: str
    seconds: float
    versions: dict[str, str]
    fingerprint: str
    n_edges: int

    @property
    def labels(self) -> np.ndarray:
        """(n_nodes,) int32 from 0 to k - 1, in the order of ``graph.nodes``."""
        return self.front.labels[self.index].copy()

    @property
    def n_communities(self) -> int:
        """k, the number of communities."""
        return int(self.front.scores["n_communities"][self.index])

    @property
    def communities(self) -> list[set[Hashable]]:
        """A set of node names for each community, as NetworkX returns them."""
        groups: list[set[Hashable]] = [set() for _ in range(self.n_communities)]
        for node, label in self.membership.items():
            groups[label].add(node)
        return groups

    @property
    def membership(self) -> dict[Hashable, int]:
        """The community of each node name."""
        return dict(zip(self.nodes, self.labels.tolist(), strict=True))

    @property
    def scores(self) -> dict[str, float]:
        """Every objective's value for `labels`."""
        return {name: float(values[self.index]) for name, values in self.front.scores.items()}

    @property
    def stopped_early(self) -> bool:
        """Whether the time limit, the callback or a signal ended the search."""
        return self.stop_reason in ("time_limit", "callback", "signal")

    def select(self, which: str | int) -> Self:
        """The result for another member of the front: the best by an objective, or the one at an index."""
        if isinstance(which, str):
            values = self.front.scores[checks.one_of("objective", which, self.front.scores)]
            maximize = BUILTINS[which].maximize if which in BUILTINS else self.front.objectives[which]
            which = int(values.argmax() if maximize else values.argmin())
        size = len(self.front)
        return dataclasses.replace(self, index=checks.integer("the index", which, -size, size - 1) % size)
