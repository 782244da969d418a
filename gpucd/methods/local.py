"""What `memetic` and `leiden` share: a quality, constraints, a start from the user's partitions, and local search."""

import dataclasses
import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from gpucd.backends import auto
from gpucd.backends.levels import GainRule
from gpucd.backends.scoring import prepare
from gpucd.graph import Graph
from gpucd.methods.base import Method, parameter
from gpucd.methods.run import Run
from gpucd.multilevel.constraints import Constraints
from gpucd.multilevel.executor import Executor, Job, Report
from gpucd.multilevel.search import Search
from gpucd.multilevel.setting_up import search_for
from gpucd.objectives import Settings
from gpucd.qualities import QUALITIES, Modularity, Quality
from gpucd.qualities.named import check_node_sizes, resolve
from gpucd.runtime import checks
from gpucd.runtime.arrays import Array
from gpucd.runtime.randomness import keys


@dataclass(frozen=True, kw_only=True)
class LocalMethod(Method):
    """See docs/constraints.md for the last four parameters."""

    unstated: ClassVar[tuple[str, ...]] = (*Constraints._fields, "node_sizes")
    partition_parameters = ("initial",)
    grouping_parameters = ("fixed",)
    size_parameters = ("node_sizes",)

    objective: Any = None
    resolution: float = None  # type: ignore[assignment]  # it stays None while it is to follow from the graph
    node_sizes: Any = None
    initial: Any = None
    n_communities: int | None = parameter(None, 1, kind=int)
    min_size: int | None = parameter(None, 1, kind=int)
    max_size: int | None = parameter(None, 1, kind=int)
    fixed: Any = None

    def __post_init__(self) -> None:
        if self.quality_name is not None:
            checks.one_of("objective", self.quality_name, self.choices())
        if self.node_sizes is not None:
            check_node_sizes(resolve(self.goals), "objective={}")
        is_open = self.resolution is None and self._leaves_resolution_open
        if self.resolution is None:
            object.__setattr__(self, "resolution", 1.0)
        super().__post_init__()
        if is_open:
            object.__setattr__(self, "resolution", None)

    @classmethod
    def choices(cls) -> list[str]:
        """The qualities that it can search by."""
        return list(QUALITIES)

    @property
    def quality_name(self) -> str | None:
        """The one that the user has asked it to search by."""
        return self.objective

    @property
    def _quality_class(self) -> type[Quality]:
        return Modularity if self.quality_name is None else QUALITIES[self.quality_name]

    @property
    def _leaves_resolution_open(self) -> bool:
        """Whether it follows from the graph, if the user gives none."""
        return self._quality_class.has_own_resolution

    @property
    def quality(self) -> Quality:
        """What it maximises. For a front, that is at each of many resolutions."""
        return self._quality_class.of(self.objective_settings)

    @property
    def constraints(self) -> Constraints:
        return Constraints(self.n_communities, self.min_size, self.max_size, self.fixed)

    @property
    def finds_resolution(self) -> bool:
        """Whether its resolutions are left to follow from `n_communities`."""
        return False

    def fitted_to(self, graph: Graph) -> Self:
        resolve(self.goals, graph.kind)
        if self.resolution is None and not self.finds_resolution:
            return dataclasses.replace(self, resolution=self.quality.usual_resolution(graph))
        return self

    @property
    def objective_settings(self) -> Settings:
        """Beside a quality that has its own resolution, modularity is scored at 1."""
        is_modularity_s = self.resolution is not None and not self._quality_class.has_own_resolution
        resolution = self.resolution if is_modularity_s else 1.0
        return Settings(resolution, self.density_lambda, self.r, self.alpha, self.resolution, self.node_sizes)

    def workload(self, graph: Graph) -> auto.Job:
        if not self.quality.has_linear_gain:  # it is searched on the host alone
            return auto.Job()
        work = auto.searching(graph, self.leiden_runs, is_plain=not self.constraints)
        return work._replace(fills_time_limit=self.planned_generations is None)

    @property
    def leiden_runs(self) -> float:
        """About as many of them as a search is work."""
        return self.population * (self.planned_generations or 1)

    def check(self, graph: Graph) -> None:
        self.constraints.limits(graph.n_nodes)

    def new_search(self, run: Run) -> Search:
        """As it is when its first job comes, here or on a worker."""
        is_open = self.finds_resolution and self.initial is None
        place = run.backend, run.threads, run.stopping
        search = search_for(self.quality, self.constraints, *place, key=run.seed % 2**64, is_resolution_open=is_open)
        if self.finds_resolution:
            search.policy.central_resolution()  # finding it leaves the jobs a head start
        return search

    def executor(self, run: Run) -> Executor:
        """The run's one. Beside the first jobs, it works out what scoring and the result will need."""
        graph = run.graph
        return run.once(Executor, lambda: Executor(self.new_search(run), [lambda: _prepare(graph)]))

    def search(self, run: Run) -> Search:
        """The run's one."""
        return self.executor(run).search

    def adopted(self, run: Run, rule: GainRule) -> list[Array]:
        """The user's partitions, as the search takes them."""
        supply = keys(run.key("adopting"), 0)
        return [] if self.initial is None else [self.search(run).adopt(rule, row, supply) for row in self.initial]

    def done(self, run: Run, jobs: Sequence[Job], key: int, report: Report) -> dict[int, Any]:
        """What each job gave, by its number. They are done by the run's workers if it has any."""
        perform = run.workers or self.executor(run).perform
        made = perform(dict(enumerate(jobs)), key, report)
        run.evaluations += sum(len(one) if isinstance(one, dict) else 1 for one in made.values())
        return made

    def made(self, run: Run, jobs: Sequence[Job], step: str = "") -> tuple[Array, np.ndarray]:
        """The partitions that jobs make, and those jobs' numbers: fewer than all, if the run must stop.

        Where a generation makes partitions several times, each `step` needs a name of its own.
        """
        key = run.key(f"local search {step}")
        rows = self.done(run, jobs, key, lambda count: run.report(f"{count} of {len(jobs)} individuals"))
        return stacked(run, rows.values()), np.array(list(rows))

    @staticmethod
    def level_bytes(graph: Graph) -> int:
        """About the most that the levels and their scratch take."""
        return (120 * graph.n_nodes + 60 * graph.n_edges) * (4 if graph.kind else 1)

    def json_parameters(self, graph: Graph) -> dict[str, Any]:
        """A later parameter that is not set is left out, so that the keys of stored studies stay as they are."""
        values = super().json_parameters(graph)
        values |= digests({"initial": self.initial, "fixed": self.fixed, "node_sizes": self.node_sizes})
        return {name: value for name, value in values.items() if value is not None or name not in self.unstated}


def digests(arrays: dict[str, np.ndarray | None]) -> dict[str, str]:
    """What stands among the parameters for each array that is there."""
    found = {}
    for name, array in arrays.items():
        if array is not None:
            content = array.astype("<f8" if array.dtype.kind == "f" else "<i4").data
            found[name] = f"sha256:{hashlib.sha256(content).hexdigest()[:16]}"
    return found


def _prepare(graph: Graph) -> str:
    prepare(graph)
    return graph.fingerprint


def stacked(run: Run, rows: Collection[Array]) -> Array:
    """Rows as a matrix."""
    if not rows:
        return run.xp.empty((0, run.graph.n_nodes), np.int32)
    return run.take(np.arange(len(rows)), *(row[None] for row in rows))
