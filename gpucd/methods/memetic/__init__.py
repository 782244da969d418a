"""The default method: a population improved by local search and recombined by overlay."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.host import available_memory
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.methods.base import Method, Outcome, parameter
from gpucd.methods.memetic import ladder, single
from gpucd.methods.memetic.workshop import Workshop
from gpucd.methods.run import Run
from gpucd.runtime import checks

__all__: list[str] = []

OBJECTIVES = ("modularity", "modularity_density")

_PATIENCE_ON_THE_CLOCK = 200  # a time limit for one objective is a budget to spend


@dataclass(frozen=True, kw_only=True)
class Memetic(Method):
    """See docs/methods/memetic.md."""

    name = "memetic"
    partition_parameters = ("initial",)

    objective: str | None = None
    initial: Any = None
    population: int = parameter(None, 2, 10**9, kind=int)
    generations: int = parameter(None, 0, kind=int)
    patience: int | None = parameter(None, 1, kind=int)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.objective is not None:
            checks.one_of("objective", self.objective, OBJECTIVES)
        elif self.resolution != 1:
            raise InputError(
                "the front spans every resolution; to search at one, add objective='modularity' "
                "(--objective modularity)"
            )
        if self.population is None:
            object.__setattr__(self, "population", self._mode.POPULATION)

    @property
    def _mode(self) -> Any:
        return single if self.objective else ladder

    @property
    def state_type(self) -> type:  # type: ignore[override]
        return self._mode.State

    @property
    def goals(self) -> Any:
        return (self.objective,) if self.objective else ("intra", "inter")

    def _workshop(self, run: Run) -> Workshop:
        return run.once(Workshop, lambda: Workshop(run, self.objective))

    def start(self, run: Run) -> Any:
        shop = self._workshop(run)
        return self._mode.start(shop, self.population, shop.adopt(self.initial))

    def step(self, run: Run, state: Any) -> Any:
        return self._mode.step(self._workshop(run), state)

    def finish(self, run: Run, state: Any) -> Outcome:
        shop = self._workshop(run)
        labels, chosen = self._mode.finish(shop, state)
        return Outcome(run.upload(shop.restore(labels)), chosen)

    def reason_to_end(self, run: Run, state: Any) -> str | None:
        if self.generations is not None and run.generation >= self.generations:
            return "generations"
        patience = self.patience
        if patience is None and self.generations is None:
            patience = _PATIENCE_ON_THE_CLOCK if self.objective and run.has_time_limit else self._mode.PATIENCE
        return "stalled" if patience and state.stalled >= patience else None

    def history_record(self, state: Any) -> dict[str, float]:
        return {self.objective: float(state.best)} if self.objective else ladder.record(state)

    def peak_bytes(self, graph: Graph) -> int:
        return self.population * (graph.n_nodes * 40 + 400) + 150 * graph.n_edges

    def free_bytes(self, backend: Backend) -> int:
        return available_memory()

    def json_parameters(self, graph: Graph) -> dict[str, Any]:
        values = super().json_parameters(graph)
        if self.initial is not None:
            digest = hashlib.sha256(self.initial.astype(np.dtype("<i4")).data)
            values["initial"] = f"sha256:{digest.hexdigest()[:16]}"
        return values
