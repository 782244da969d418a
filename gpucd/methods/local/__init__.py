"""What `memetic` and `leiden` share: a start from the user's partitions, constraints, and local search."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpucd.graph import Graph
from gpucd.methods.base import Method, parameter
from gpucd.methods.local.search import LocalSearch
from gpucd.methods.run import Run
from gpucd.operators.local_search.constrained.limits import Limits, limits_for

_CONSTRAINTS = "n_communities", "min_size", "max_size", "fixed"


@dataclass(frozen=True, kw_only=True)
class LocalMethod(Method):
    """See docs/constraints.md for the last four parameters."""

    partition_parameters = ("initial",)
    grouping_parameters = ("fixed",)

    initial: Any = None
    n_communities: int | None = parameter(None, 1, kind=int)
    min_size: int | None = parameter(None, 1, kind=int)
    max_size: int | None = parameter(None, 1, kind=int)
    fixed: Any = None

    @property
    def rows_at_once(self) -> int:
        return 0 if "modularity_density" in self.goals else 4  # density is searched on the host alone

    @property
    def is_constrained(self) -> bool:
        return any(getattr(self, name) is not None for name in _CONSTRAINTS)

    def _limits(self, graph: Graph) -> Limits | None:
        if not self.is_constrained:
            return None
        return limits_for(graph.n_nodes, self.n_communities, self.min_size, self.max_size, self.fixed)

    def check(self, graph: Graph) -> None:
        self._limits(graph)

    def local_search(self, run: Run) -> Any:
        """The run's one `LocalSearch`."""

        def make() -> LocalSearch:
            objective, limits = getattr(self, "objective", None), self._limits(run.graph)
            if limits is None:
                return LocalSearch(run, objective)
            from gpucd.methods.local.constrained import ConstrainedSearch

            return ConstrainedSearch(run, objective, limits, self.n_communities, self.fixed)

        return run.once(LocalSearch, make)

    @staticmethod
    def level_bytes(graph: Graph) -> int:
        """About the most that the levels and their scratch take."""
        return 120 * graph.n_nodes + 60 * graph.n_edges

    def json_parameters(self, graph: Graph) -> dict[str, Any]:
        """A constraint that is not set is left out, so that the keys of stored studies stay as they are."""
        values = super().json_parameters(graph)
        for name in "initial", "fixed":
            if (labels := getattr(self, name)) is not None:
                values[name] = f"sha256:{hashlib.sha256(labels.astype(np.dtype('<i4')).data).hexdigest()[:16]}"
        return {name: value for name, value in values.items() if value is not None or name not in _CONSTRAINTS}
