"""What every method is made of."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from gpucd.backends import Backend, auto
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.methods.run import Run
from gpucd.objectives import AnyObjective, Settings
from gpucd.qualities import Quality
from gpucd.qualities.named import qualities_among, resolve
from gpucd.runtime import checks
from gpucd.runtime.arrays import Array
from gpucd.runtime.public import Public
from gpucd.selection import dominance


def parameter(default: Any, low: float, high: float = math.inf, *, kind: type | None = None) -> Any:
    """A field of a `Method`, whose type and range are checked.

    Parameters
    ----------
    default
    low, high : float
        The range, with both ends.
    kind : type, optional
        ``int`` or ``float``, where the default is None.

    Returns
    -------
    dataclasses.Field

    Examples
    --------
    >>> @dataclass(frozen=True, kw_only=True)
    ... class Climber(Method):
    ...     rate: float = parameter(0.05, 0, 1)
    >>> Climber.rate
    0.05
    """
    check = checks.integer if (kind or type(default)) is int else checks.real
    return dataclasses.field(default=default, metadata={"check": check, "range": (low, high)})


class _Default(float):
    """A number that the user has not given. A method holds a plain one in its place, since CuPy refuses any other."""


class Outcome(NamedTuple):
    """What a method found.

    Attributes
    ----------
    labels : (solutions, n_nodes) array
        The front, on the backend.
    chosen : int
        The row that the method picks.

    Examples
    --------
    >>> Outcome(np.array([[0, 0, 0, 0], [0, 0, 1, 1]]), chosen=1).chosen
    1
    """

    labels: Array
    chosen: int = 0


class Verdict(NamedTuple):
    """What a method knows of its front."""

    supported: int  # the row that a block model supports best
    significant: bool | None
    rival: int | None = None  # a row at another scale that is about as good as the pick
    may_be_cloud: bool = False  # whether the graph looks like one of nearest neighbours


@dataclass(frozen=True, kw_only=True)
class Method(Public):
    """The base of every method: a frozen dataclass of parameters, with `start`, `step` and `finish`.

    The state is a NamedTuple of arrays. A step returns a new state and leaves the old one whole. The state's field
    ``costs`` is a (rows, objectives) host matrix, from which the history is made. docs/extending.md has a whole method.

    Parameters
    ----------
    population, generations : int
    resolution, density_lambda, r, alpha : float
        Those of the objectives, as for `evaluate`.

    Attributes
    ----------
    name : str
        What results and checkpoints call it.
    state_type : type
        The class of its states.
    resident : tuple of str
        The fields of a state that live on the backend.

    Examples
    --------
    >>> import collections, gpucd
    >>> State = collections.namedtuple("State", "labels costs")
    >>> class Guessing(Method):
    ...     state_type, resident = State, ("labels",)
    ...     def start(self, run):
    ...         labels = (run.random_genes("guess", self.population) * 2).astype("int32")
    ...         return State(labels, run.costs(labels, self.goals))
    ...     def step(self, run, state):
    ...         return min(state, self.start(run), key=lambda one: one.costs.min())
    ...     def finish(self, run, state):
    ...         return front_of(run, state.labels, state.costs)
    >>> gpucd.detect([(0, 1), (2, 3)], Guessing, seed=0).communities
    [{0, 1}, {2, 3}]
    """

    _internals = """
        bytes_per_gene evaluations_a_generation fitted_to for_budget free_bytes grouping_parameters
        json_parameters made_by memory_levers node_parameters objective_settings partition_parameters peak_bytes
        planned_generations replaced size_parameters verdict workload
    """

    name: ClassVar[str] = "custom"
    state_type: ClassVar[type]
    resident: ClassVar[tuple[str, ...]] = ()
    partition_parameters: ClassVar[tuple[str, ...]] = ()  # `detect` turns these into label matrices
    grouping_parameters: ClassVar[tuple[str, ...]] = ()  # and these into a row, with -1 for the nodes left out
    size_parameters: ClassVar[tuple[str, ...]] = ()  # and these into a number for each node
    bytes_per_gene: ClassVar[int] = 48  # at the peak of a step
    memory_levers: ClassVar[str] = "population"

    population: int = parameter(100, 2, 10**9)
    generations: int = parameter(100, 0)
    resolution: float = _Default(1.0)
    density_lambda: float = 0.5
    r: float = 2.0
    alpha: float = 1.0

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if "check" in field.metadata and not (value is None and field.default is None):
                value = field.metadata["check"](field.name, value, *field.metadata["range"])
                object.__setattr__(self, field.name, value)
        settings = Settings(self.resolution, self.density_lambda, self.r, self.alpha)
        vars(self)["_is_resolution_given"] = not isinstance(self.resolution, _Default)
        for name in "resolution", "density_lambda", "r", "alpha":
            object.__setattr__(self, name, float(getattr(settings, name)))

    def replaced(self, **changes: Any) -> Self:
        """A copy with other parameters, in which a resolution that was left out still is."""
        kept: dict[str, Any] = {} if vars(self).get("_is_resolution_given", True) else {"resolution": _Default(1.0)}
        return dataclasses.replace(self, **kept | changes)

    @property
    def node_parameters(self) -> tuple[str, ...]:
        """Those that have one value for each node."""
        return *self.grouping_parameters, *self.size_parameters

    @property
    def objective_settings(self) -> Settings:
        """A resolution that the user has given goes to a quality that has its own, and otherwise to modularity."""
        given = self.resolution if vars(self).get("_is_resolution_given", True) else None
        is_taken = any(quality.has_own_resolution for quality in qualities_among(resolve(self.goals)))
        return Settings(1.0 if is_taken else self.resolution, self.density_lambda, self.r, self.alpha, given)

    @property
    def goals(self) -> Any:
        """The objectives that it optimises: by default its ``objectives`` parameter, or modularity."""
        return getattr(self, "objectives", ("modularity",))

    @property
    def planned_generations(self) -> int | None:
        """For the progress bar; None if the number is open."""
        return self.generations

    def workload(self, graph: Graph) -> auto.Job:
        """About how much work a run is, by which ``auto`` chooses a backend."""
        return auto.evolving(graph, self.population, 1 + (self.planned_generations or 0))

    def fitted_to(self, graph: Graph) -> Self:
        """With the parameters that follow from the graph, if the method takes a graph of its kind."""
        graph.kind.refuse(f"unlike memetic and leiden, {self.name}")
        return self

    def for_budget(self, evaluations: int) -> Self:
        """With enough generations to use up so many evaluations, where the user has set no number of them."""
        return self.replaced(generations=-(-evaluations // self.evaluations_a_generation))

    @property
    def evaluations_a_generation(self) -> int:
        """At least."""
        return self.population

    def check(self, graph: Graph) -> None:
        """Refuse parameters that this graph cannot meet.

        Parameters
        ----------
        graph : Graph
        """

    def start(self, run: Run) -> Any:
        """The first state.

        Parameters
        ----------
        run : Run

        Returns
        -------
        state_type
        """
        raise NotImplementedError

    def step(self, run: Run, state: Any) -> Any:
        """The state after one more generation.

        Parameters
        ----------
        run : Run
        state : state_type

        Returns
        -------
        state_type
        """
        raise NotImplementedError

    def finish(self, run: Run, state: Any) -> Outcome:
        """The front of a state, and its chosen member.

        Parameters
        ----------
        run : Run
        state : state_type

        Returns
        -------
        Outcome
            Usually from `front_of`.
        """
        raise NotImplementedError

    def made_by(self, run: Run, state: Any) -> list[Quality] | None:
        """For each row that `finish` gives, the quality by which local search made it, if it did."""
        return None

    def verdict(self, run: Run, state: Any) -> Verdict | None:
        """Only the default method has one."""
        return None

    def reason_to_end(self, run: Run, state: Any) -> str | None:
        """Why the search is complete, if it is.

        Parameters
        ----------
        run : Run
        state : state_type

        Returns
        -------
        str or None
            It becomes the result's ``stop_reason``.
        """
        return "generations" if run.generation >= self.generations else None

    def history_record(self, state: Any) -> dict[str, float]:
        """The best value of each objective, for the history.

        Parameters
        ----------
        state : state_type

        Returns
        -------
        dict
        """
        best = zip(resolve(self.goals), state.costs.min(axis=0).tolist(), strict=True)
        return {goal.name: 0.0 - cost if goal.maximize else cost for goal, cost in best}

    def peak_bytes(self, graph: Graph) -> int:
        """About the most bytes that a run takes."""
        return self.population * (graph.n_nodes * self.bytes_per_gene + 400)

    def free_bytes(self, backend: Backend) -> int:
        """The bytes that are free where it keeps its population."""
        return backend.free_memory()

    def json_parameters(self, graph: Graph) -> dict[str, Any]:
        """The parameters as JSON values."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        if "objectives" in values:
            values["objectives"] = [objective.name for objective in resolve(values["objectives"])]
        simple = bool | int | float | str | list | None
        return {name: value if isinstance(value, simple) else repr(value) for name, value in values.items()}


@dataclass(frozen=True, kw_only=True)
class ChosenObjectives(Method):
    """A method whose objectives the user may choose."""

    takes_many: ClassVar[bool] = True  # and not just two

    objectives: Any = ("community_score", "community_fitness")

    def __post_init__(self) -> None:
        super().__post_init__()
        chosen: list[AnyObjective] = resolve(self.objectives)
        names = [objective.name for objective in chosen]
        if len(set(names)) < max(2, len(names)) or (len(names) > 2 and not self.takes_many):
            raise InputError(
                f"{self.name} needs two different objectives, not {names}; moga-net and moead take more too"
            )
        for quality in qualities_among(chosen):
            if quality.has_own_resolution:
                advice = f"pass objective={quality.name!r} to memetic or leiden"
                raise InputError(f"{self.name} cannot search by {quality.name}; {advice}")
        object.__setattr__(self, "objectives", tuple(chosen))


def front_of(run: Run, labels: Array, costs: np.ndarray, pick: str = "modularity") -> Outcome:
    """What `Method.finish` usually returns. docs/extending.md has a whole method.

    Parameters
    ----------
    run : Run
    labels : (rows, n_nodes) array
        On the backend.
    costs : (rows, objectives) array
        On the host. Lower is better.
    pick : str
        The objective by which a row is chosen.

    Returns
    -------
    Outcome
        The rows that nothing dominates.

    Examples
    --------
    >>> from gpucd.backends import open_backend
    >>> run = Run(open_backend(Graph([(0, 1), (2, 3)]), "cpu"), seed=0)  # `detect` makes one for a method
    >>> labels = np.array([[0, 0, 0, 0], [0, 0, 1, 1]], np.int32)
    >>> front_of(run, labels, run.costs(labels, "modularity")).labels.tolist()
    [[0, 0, 1, 1]]
    """
    front = run.take(dominance.archive(costs), labels)
    return Outcome(front, int(run.costs(front, pick).argmin()))
