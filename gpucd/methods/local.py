"""What `memetic` and `leiden` share: a start from the user's partitions, constraints, and local search."""

import dataclasses
import hashlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from gpucd.backends import auto
from gpucd.backends.levels import LOW_HALF, Goal, Limits
from gpucd.backends.null_model import density
from gpucd.backends.scoring import prepare
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.methods.base import Method, parameter
from gpucd.methods.run import Run
from gpucd.multilevel import quality
from gpucd.multilevel.atoms import free_atoms, loaded_atoms
from gpucd.multilevel.engine import Engine, Job
from gpucd.multilevel.limits import limits_for
from gpucd.multilevel.stage import keys
from gpucd.objectives import Potts, Settings, resolve
from gpucd.runtime import checks
from gpucd.runtime.arrays import Array

_CONSTRAINTS = "n_communities", "min_size", "max_size", "fixed"


@dataclass(frozen=True, kw_only=True)
class LocalMethod(Method):
    """See docs/constraints.md for the last four parameters."""

    choices: ClassVar[tuple[str, ...]]  # of objectives
    unstated: ClassVar[tuple[str, ...]] = (*_CONSTRAINTS, "node_sizes")
    partition_parameters = ("initial",)
    grouping_parameters = ("fixed",)
    size_parameters = ("node_sizes",)

    objective: str | None = None
    resolution: float = None  # type: ignore[assignment]  # it stays None while it is to follow from the graph
    node_sizes: Any = None
    initial: Any = None
    n_communities: int | None = parameter(None, 1, kind=int)
    min_size: int | None = parameter(None, 1, kind=int)
    max_size: int | None = parameter(None, 1, kind=int)
    fixed: Any = None

    def __post_init__(self) -> None:
        if self.objective is not None:
            checks.one_of("objective", self.objective, self.choices)
        if self.node_sizes is not None and self.objective != "cpm":
            raise InputError("node_sizes are for objective='cpm'")
        is_open = self.resolution is None and (self.objective == "cpm" or self.finds_resolution)
        object.__setattr__(self, "resolution", 1.0 if self.resolution is None else self.resolution)
        super().__post_init__()
        if is_open:
            object.__setattr__(self, "resolution", None)

    def fitted_to(self, graph: Graph) -> Self:
        resolve(self.goals, graph.kind)
        if self.objective == "cpm" and self.resolution is None and not self.finds_resolution:
            return dataclasses.replace(self, resolution=density(graph, self.node_sizes))
        return self

    @property
    def objective_settings(self) -> Settings:
        """Beside CPM, modularity is scored at resolution 1."""
        resolution = 1.0 if self.resolution is None or self.objective == "cpm" else self.resolution
        return Settings(resolution, self.density_lambda, self.r, self.alpha, Potts(self.resolution, self.node_sizes))

    def workload(self, graph: Graph) -> auto.Job:
        if "modularity_density" in self.goals:  # it is searched on the host alone
            return auto.Job()
        job = auto.searching(graph, self.leiden_runs, is_plain=not self.is_constrained)
        return job._replace(fills_time_limit=self.planned_generations is None)

    @property
    def leiden_runs(self) -> float:
        """About as many of them as a search is work."""
        return self.population * (self.planned_generations or 1)

    @property
    def is_constrained(self) -> bool:
        return any(getattr(self, name) is not None for name in _CONSTRAINTS)

    @property
    def finds_resolution(self) -> bool:
        """Whether its one resolution is left to follow from `n_communities`."""
        return False

    def _limits(self, graph: Graph) -> Limits | None:
        if not self.is_constrained:
            return None
        return limits_for(graph.n_nodes, self.n_communities, self.min_size, self.max_size, self.fixed)

    def check(self, graph: Graph) -> None:
        self._limits(graph)

    def engine(self, run: Run) -> Any:
        """The run's one `Engine`."""

        def make() -> Engine:
            engine, graph = self._new_engine(run), run.graph
            engine.chores = [lambda: _prepare(graph)]
            return engine

        return run.once(Engine, make)

    def engine_for_jobs(self, run: Run) -> Engine:
        """For a worker: as `engine` is when its first job comes. Finding the resolution leaves jobs a head start."""
        engine: Any = self._new_engine(run)
        if engine.count and (self.finds_resolution or "intra" in self.goals):
            engine.at(engine.natural_resolution)
        return engine

    def _new_engine(self, run: Run) -> Engine:
        graph, count, limits = run.graph, self.n_communities, self._limits(run.graph)
        aim = quality.potts(graph, self.node_sizes) if self.objective == "cpm" else graph.derived(quality.modularity)
        is_density = "modularity_density" in self.goals
        given = aim, run.threads, run.stopping, self.density_lambda if is_density else None
        if limits is None:
            atoms = loaded_atoms(aim.level, None, 1) if is_density else free_atoms(aim.level)
            return Engine(run.backend, atoms, *given)
        from gpucd.multilevel.constrained import ConstrainedEngine

        # Isolated nodes matter where they can fill a community up, or may make up some of a number.
        is_open = (self.finds_resolution or "intra" in self.goals) and self.initial is None and not self.max_size
        matter = limits.smallest > 1 or (count and not is_open)
        atoms = loaded_atoms(aim.level, self.fixed, None if matter else count or 1)
        if not (matter or count):
            limits = limits._replace(fewest=-(-int((atoms.level.loads & LOW_HALF).sum()) // limits.largest))
        return ConstrainedEngine(run.backend, atoms, *given, limits, count, run.seed % 2**64)

    def adopted(self, run: Run, goal: Goal) -> list[Array]:
        """The user's partitions, as the search takes them."""
        rows, supply = () if self.initial is None else self.initial, keys(run.key("adopting"), 0)
        return [self.engine(run).adopt(goal, row, supply) for row in rows]

    @staticmethod
    def level_bytes(graph: Graph) -> int:
        """About the most that the levels and their scratch take."""
        return (120 * graph.n_nodes + 60 * graph.n_edges) * (4 if graph.kind else 1)

    def json_parameters(self, graph: Graph) -> dict[str, Any]:
        """A later parameter that is not set is left out, so that the keys of stored studies stay as they are."""
        values = super().json_parameters(graph)
        for name, kind in ("initial", "<i4"), ("fixed", "<i4"), ("node_sizes", "<f8"):
            if (array := getattr(self, name)) is not None:
                values[name] = f"sha256:{hashlib.sha256(array.astype(kind).data).hexdigest()[:16]}"
        return {name: value for name, value in values.items() if value is not None or name not in self.unstated}


def _prepare(graph: Graph) -> str:
    prepare(graph)
    return graph.fingerprint


def stacked(run: Run, rows: Collection[Array]) -> Array:
    """Rows as a matrix."""
    if not rows:
        return run.xp.empty((0, run.graph.n_nodes), np.int32)
    return run.take(np.arange(len(rows)), *(row[None] for row in rows))


def done(run: Run, engine: Engine, jobs: Sequence[Job], key: int, report: Callable[[int], object]) -> dict[int, Any]:
    """What each job gave, by its number. They are done by the run's workers if it has any."""
    return (run.workers or engine.perform)(dict(enumerate(jobs)), key, report)


def made(run: Run, engine: Engine, jobs: Sequence[Job], turn: str = "") -> tuple[Array, np.ndarray]:
    """The partitions that jobs make, and those jobs' numbers: fewer than all, if the run must stop."""
    key = run.key(f"local search {turn}")  # a generation may have several turns
    rows = done(run, engine, jobs, key, lambda count: run.report(f"{count} of {len(jobs)} individuals"))
    return stacked(run, rows.values()), np.array(list(rows))
