"""The default method: a population improved by local search and recombined by overlay."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.methods.base import Outcome, parameter
from gpucd.methods.local import LocalMethod
from gpucd.methods.local import search as local
from gpucd.methods.memetic import ladder, single
from gpucd.methods.memetic.version_1 import in_graph_order
from gpucd.methods.run import Run
from gpucd.runtime import checks

__all__: list[str] = []

OBJECTIVES = ("modularity", "modularity_density")


@dataclass(frozen=True, kw_only=True)
class Memetic(LocalMethod):
    """See docs/methods/memetic.md."""

    name = "memetic"

    objective: str | None = None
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

    @property
    def resident(self) -> tuple[str, ...]:  # type: ignore[override]
        return self._mode.RESIDENT

    def upgraded(self, run: Run, arrays: dict[str, np.ndarray], version: int) -> dict[str, np.ndarray]:
        arrays = arrays | in_graph_order(run.graph, {name: arrays[name] for name in self.resident})
        return arrays | self._mode.rated(self.local_search(run), arrays)

    def start(self, run: Run) -> Any:
        search = self.local_search(run)
        return self._mode.start(search, self.population, search.adopt(self.initial))

    def step(self, run: Run, state: Any) -> Any:
        return self._mode.step(self.local_search(run), state)

    def finish(self, run: Run, state: Any) -> Outcome:
        return self._mode.finish(self.local_search(run), state)

    def reason_to_end(self, run: Run, state: Any) -> str | None:
        generations, patience = self.generations, self.patience
        if generations is None and patience is None:
            if run.has_time_limit:  # which is a budget to spend
                patience = self._mode.PATIENCE_ON_THE_CLOCK
            elif self.objective or run.graph.n_edges <= local.SMALL_EDGES:
                patience = self._mode.PATIENCE
            else:
                generations = 1
        if generations is not None and run.generation >= generations:
            return "generations"
        return "stalled" if patience and state.stalled >= patience else None

    def history_record(self, state: Any) -> dict[str, float]:
        return {self.objective: float(state.best)} if self.objective else ladder.record(state)

    def peak_bytes(self, graph: Graph) -> int:
        return self.population * (graph.n_nodes * 28 + 400) + self.level_bytes(graph)
