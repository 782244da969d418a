"""Local search whose every partition keeps to the user's constraints."""

import functools
from collections.abc import Sequence

import numpy as np

from gpucd.methods.local.search import LocalSearch, keys
from gpucd.methods.run import Run
from gpucd.operators.local_search.constrained.limits import Limits
from gpucd.operators.local_search.constrained.solver import Solver
from gpucd.operators.local_search.effort import Effort
from gpucd.operators.local_search.sequential.leiden import Keys
from gpucd.operators.local_search.sequential.moving import Goal
from gpucd.runtime.arrays import Array

_TRIES = 14  # of resolutions
_GIANT = 0.2  # of the modularity that so many communities might have
_DUST = 0.1  # of the mean community's volume; a whole component with less is not counted as one


class ConstrainedSearch(LocalSearch):
    """The free search makes the starts, and the host brings them within the limits and improves them there."""

    def __init__(
        self, run: Run, objective: str | None, limits: Limits, count: int | None, fixed: np.ndarray | None
    ) -> None:
        super().__init__(run, objective)
        self.count = count
        self._solver = Solver(self.host_level(), limits, fixed)

    @property
    def is_free(self) -> bool:
        return False

    @functools.cached_property
    def natural_resolution(self) -> float:
        """One at which a free search finds about `count` communities, by bisection.

        It is 1 if that does, or if so few come only as one giant and its crumbs.
        """
        count, supply, found, modularity = self.count, keys(self.run.seed % 2**64, 0), {}, {}
        assert count is not None
        low, high, resolution = 0.0, np.inf, 1.0
        for _ in range(_TRIES):
            labels = LocalSearch.fresh(self, self.at(resolution), self.at(resolution), supply)
            found[resolution], modularity[resolution] = self._rated(labels, count)
            low, high = (resolution, high) if found[resolution] < count else (low, resolution)
            if found[resolution] == count or high < 1.03 * low or high < 1e-3 or self.run.stopping():
                break
            resolution = 4 * low if high == np.inf else high / 4 if not low else float(np.sqrt(low * high))
        nearest = min(found, key=lambda tried: abs(found[tried] - count - 0.25))
        return 1.0 if nearest < 1 and modularity[nearest] < _GIANT * (1 - 1 / count) * modularity[1.0] else nearest

    def _rated(self, labels: Array, count: int) -> tuple[int, float]:
        """The communities that count, and the modularity."""
        backend = self.run.backend
        _, inside, volume = (backend.download(sums)[0] for sums in backend.community_sums(labels[None]))
        is_dust = (inside >= volume * (1 - 1e-12)) & (volume * count <= _DUST * volume.sum())
        return int(np.count_nonzero(~is_dust)), float(1 - self.run.costs(labels[None], ("intra", "inter")).sum())

    def adopt(self, initial: np.ndarray | None) -> Array:
        supply = keys(self.run.key("adopting"), 0)
        rows = (
            [] if initial is None else [self._solver.adopted(self.goal, row.view(np.uint32), supply) for row in initial]
        )
        return self.stack(list(map(self._sent, rows)))

    def rough(self, goal: Goal, keys: Keys) -> Array:
        return self.fresh(goal, goal, keys)

    def fresh(self, first: Goal, goal: Goal, keys: Keys) -> Array:
        start = super().fresh(first, first, keys)
        return self._sent(self._solver.grown(goal, self._host(start), keys))

    def polish(self, goal: Goal, labels: Array, keys: Keys, effort: Effort) -> Array:
        return self.recombine(goal, [labels], keys)

    def recombine(self, goal: Goal, parents: Sequence[Array], keys: Keys, grafting: bool = True) -> Array:
        return self._sent(self._solver.improved(goal, list(map(self._host, parents)), keys))

    def _host(self, labels: Array) -> np.ndarray:
        return self.run.backend.download(labels).astype(np.uint32)

    def _sent(self, labels: np.ndarray) -> Array:
        return self.run.upload(labels.astype(np.int32))
