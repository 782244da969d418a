"""The default method: a population improved by local search and recombined by overlay."""

from dataclasses import dataclass
from typing import Any

from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.methods.base import Outcome, Verdict, parameter
from gpucd.methods.local import LocalMethod
from gpucd.methods.memetic.front import FrontSearch
from gpucd.methods.memetic.single import SingleSearch
from gpucd.methods.run import Run
from gpucd.objectives import AnyObjective, Objective
from gpucd.qualities import Quality
from gpucd.qualities.named import resolve

__all__: list[str] = []


@dataclass(frozen=True, kw_only=True)
class Memetic(LocalMethod):
    """See docs/methods/memetic.md."""

    name = "memetic"

    population: int = parameter(None, 2, 10**9, kind=int)
    generations: int = parameter(None, 0, kind=int)
    patience: int | None = parameter(None, 1, kind=int)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.quality_name is None and self.resolution != 1:
            raise InputError("the front spans every resolution; to search at one, add objective='modularity'")
        if self.population is None:
            object.__setattr__(self, "population", self._quality_class.population or self._mode.population)

    @property
    def _picked_by(self) -> list[AnyObjective]:
        """The user's own objective, if it is one. The search is then the usual one for a front."""
        return resolve(self.objective) if isinstance(self.objective, Objective) or callable(self.objective) else []

    @property
    def quality_name(self) -> str | None:
        return None if self._picked_by else self.objective

    @property
    def _mode(self) -> Any:
        return SingleSearch if self.quality_name else FrontSearch

    @property
    def state_type(self) -> type:  # type: ignore[override]
        return self._mode.state_type

    @property
    def goals(self) -> Any:
        return (self.quality_name,) if self.quality_name else ("intra", "inter", *self._picked_by)

    @property
    def finds_resolution(self) -> bool:
        return self.quality_name is None and self.n_communities is not None

    @property
    def resident(self) -> tuple[str, ...]:  # type: ignore[override]
        return self._mode.resident

    def start(self, run: Run) -> Any:
        rule = self.quality.rule(self.search(run).problem, self.resolution)
        return self._mode(self, run).start(self.adopted(run, rule))

    def step(self, run: Run, state: Any) -> Any:
        return self._mode(self, run).step(state)

    def finish(self, run: Run, state: Any) -> Outcome:
        outcome = self._mode(self, run).finish(state)
        if self._picked_by:
            return outcome._replace(chosen=int(run.costs(outcome.labels, self._picked_by).argmin()))
        return outcome

    def made_by(self, run: Run, state: Any) -> list[Quality]:
        return self._mode(self, run).made_by(state)

    def verdict(self, run: Run, state: Any) -> Verdict | None:
        return None if self.quality_name else FrontSearch(self, run).verdict(state)

    def reason_to_end(self, run: Run, state: Any) -> str | None:
        generations, patience = self.generations, self.patience
        if generations is None and patience is None:  # a time limit is a budget to spend
            patience = self._mode.patience_on_the_clock if run.has_time_limit else self._mode.patience
            generations = None if patience else 1
            if self._quality_class.generations is not None and not run.has_time_limit:
                generations = self._quality_class.generations
        if generations is not None and run.generation >= generations:
            return "generations"
        return "stalled" if patience and state.stalled >= patience else None

    def history_record(self, state: Any) -> dict[str, float]:
        if self.quality_name is None:
            return state.standing
        return {self.quality_name: float(state.best if self._quality_class.maximize else -state.best)}

    def json_parameters(self, graph: Graph) -> dict[str, Any]:
        return super().json_parameters(graph) | ({"objective": self._picked_by[0].name} if self._picked_by else {})

    @property
    def leiden_runs(self) -> float:
        """The front's first generation is a cascade, and in a later one only a few individuals breed."""
        return super().leiden_runs if self.quality_name else 4 * (self.generations or 1)

    @property
    def evaluations_a_generation(self) -> int:
        return 1

    def peak_bytes(self, graph: Graph) -> int:
        return self.population * (graph.n_nodes * 28 + 400) + self.level_bytes(graph)
