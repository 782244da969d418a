"""Each objective's name, direction and formula.

A backend reduces a partition to a few `Totals` in one pass over the edges. Every built-in objective
is a line of arithmetic on those. docs/objectives.md has the notation.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from gpucd.runtime import checks
from gpucd.runtime.arrays import Array

__all__ = ["CommunitySums", "Objective"]


class _Sums(NamedTuple):
    size: Array
    internal_weight: Array
    volume: Array


class Members(Protocol):
    """What `CommunitySums` asks of the labels that they were made from."""

    @property
    def labels(self) -> Array: ...
    def total(self, values: Any) -> Array: ...
    def expected(self) -> Array: ...


class CommunitySums(_Sums):
    """Sums over each community of each row, as (population, columns) arrays. It unpacks into the first three.

    A column that no community uses has size 0. On other kinds of graph the weights keep their signs, directions and
    layers add up, and the ties between copies do not count.

    Attributes
    ----------
    size
        n_c, the number of nodes.
    internal_weight
        L_c, twice the weight of the edges inside.
    volume
        V_c, the sum of the weighted degrees.

    Examples
    --------
    >>> import gpucd
    >>> size, internal_weight, volume = gpucd.community_sums([(0, 1), (1, 2)], [0, 0, 1])
    >>> volume
    array([[3., 1.]])
    """

    _members: Members

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has only the three arrays, and so needs neither the graph nor a GPU."""
        return CommunitySums, tuple(self)

    @property
    def labels(self) -> Array:
        """(population, n_nodes) int32: the column of each node's community."""
        return self._members.labels

    @property
    def expected(self) -> Array:
        """The `internal_weight` that modularity's null model expects. In an undirected graph it is V_c² / 2m."""
        return self._members.expected()

    def total(self, values: Any) -> Array:
        """Each community's sum of some values of its nodes.

        Parameters
        ----------
        values
            Finite numbers of shape (n_nodes,) or (n_nodes, k), in the order of ``graph.nodes``. A dict, a Series or a
            DataFrame is matched by name, and a string names an attribute of the nodes.

        Returns
        -------
        array
            (population, columns) or (population, columns, k): int64 for integers and truth values, and else float64.

        Examples
        --------
        >>> import gpucd
        >>> gpucd.community_sums([(0, 1), (1, 2)], [0, 0, 1]).total([10, 20, 5]).tolist()
        [[30, 5]]
        """
        return self._members.total(values)


def with_members(sums: CommunitySums, members: Members) -> CommunitySums:
    """The same sums, which can now answer for their labels."""
    sums._members = members
    return sums


@dataclass(frozen=True)
class Objective:
    """A user's own objective, for `evaluate` and for the methods that take ``objectives=``.

    Parameters
    ----------
    name : str
        Its key in the scores.
    function : callable
        Takes `CommunitySums` and returns one value for each row.
    maximize : bool
        Whether high values are better.

    Examples
    --------
    >>> import gpucd
    >>> largest = Objective("largest", lambda sums: sums.size.max(axis=1), maximize=False)
    >>> int(gpucd.evaluate([(0, 1), (1, 2)], [[0, 0, 1]], [largest])["largest"][0])
    2
    """

    name: str
    function: Callable[[CommunitySums], Array]
    maximize: bool = False


class Scores(dict[str, Array]):
    """Each objective's values, in a dict that knows which of them are maximised."""

    def __init__(self, values: Any = (), maximize: Any = ()) -> None:
        super().__init__(values)
        self.maximize: dict[str, bool] = dict(maximize)


class Totals(NamedTuple):
    """(population,) float64 sums. Backends return them as the rows of one matrix, in this order."""

    count: Array  # K
    internal: Array  # Σ L_c
    cut: Array  # Σ X_c
    volume_squared: Array  # Σ (V_c / 2m)²
    association: Array  # Σ L_c / n_c
    ratio_cut: Array  # Σ X_c / n_c
    entropy: Array  # Σ H_c
    score: Array  # Σ over nodes of (L_c / n_c) (k_i / n_c)^r
    fitness: Array  # Σ over nodes of k_i / d_i^α


@dataclass(frozen=True)
class Settings:
    """The parameters of the objectives."""

    resolution: float = 1.0
    density_lambda: float = 0.5
    r: float = 2.0
    alpha: float = 1.0
    given_resolution: float | None = None  # for a quality that has its own, and by default its usual one
    node_sizes: Any = None  # (n,) float64, for a quality that takes them

    def __post_init__(self) -> None:
        highest = {"resolution": math.inf, "density_lambda": 1, "r": 100, "alpha": 100}
        for name, high in highest.items():
            object.__setattr__(self, name, checks.real(name, getattr(self, name), 0, high))


class Request(NamedTuple):
    """Which of the costlier totals a backend must compute. It leaves the others at 0."""

    entropy: bool = False
    nodes: bool = False  # score and fitness
    r: float = 2.0
    alpha: float = 1.0


class Constants(NamedTuple):
    """What the formulas need to know of the graph."""

    n_nodes: int
    two_m: float  # 1 in a graph with no edges, where every numerator is 0
    has_edges: bool


class Builtin(NamedTuple):
    """An objective that is a function of the totals."""

    name: str
    maximize: bool
    formula: Callable[[Totals, Constants, Settings], Array]

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process looks it up by name."""
        return _built_in, (self.name,)


def _built_in(name: str) -> Builtin:
    return BUILTINS[name]


class Computed(NamedTuple):
    """An objective that asks the backend for what it needs."""

    name: str
    maximize: bool
    function: Callable[[Any, Array, Settings], Array]  # of a backend and labels


class OfSums(NamedTuple):
    """A built-in objective that is a function of the community sums."""

    name: str
    maximize: bool
    function: Callable[[CommunitySums, Any, Any], Array]  # also of the graph and the array module
    takes_sides_and_layers: bool = True  # whose edges are then those of one undirected graph


def _density(t: Totals, _: Constants, s: Settings) -> Array:
    return 2 * s.density_lambda * t.association - 2 * (1 - s.density_lambda) * t.ratio_cut


BUILTINS = {
    objective.name: objective
    for objective in (
        Builtin("modularity", True, lambda t, g, s: t.internal / g.two_m - s.resolution * t.volume_squared),
        Builtin("modularity_density", True, _density),
        Builtin("nra", False, lambda t, g, s: 0.0 - t.association),
        Builtin("ratio_cut", False, lambda t, g, s: t.ratio_cut),
        Builtin("kkm", False, lambda t, g, s: 2 * (g.n_nodes - t.count) - t.association),
        Builtin("community_score", True, lambda t, g, s: t.score),
        Builtin("community_fitness", True, lambda t, g, s: t.fitness),
        # The cut's share equals 1 - Σ L_c / 2m, and does not cancel when it is small.
        Builtin("intra", False, lambda t, g, s: t.cut / g.two_m if g.has_edges else t.cut + 1),
        Builtin("inter", False, lambda t, g, s: t.volume_squared),
        Builtin("partition_entropy", False, lambda t, g, s: t.entropy / t.count),
        Builtin("n_communities", False, lambda t, g, s: t.count),
    )
}

FOR_ANY_KIND = "modularity", "intra", "inter", "n_communities"

AnyObjective = Builtin | Computed | OfSums | Objective


def request_for(objectives: Iterable[AnyObjective], settings: Settings) -> Request:
    """The least that a backend must compute for these objectives."""
    names = {objective.name for objective in objectives}
    nodes = bool(names & {"community_score", "community_fitness"})
    return Request("partition_entropy" in names, nodes, settings.r, settings.alpha)


LN_2 = math.log(2)
SQRT_HALF = math.sqrt(0.5)


def log_from_parts(mantissa: Array, exponent: Array) -> Array:
    """ln(mantissa · 2^exponent) for a mantissa in [0.5, 1), by the series of atanh.

    Libraries' logarithms differ in the last bit, which would let the backends' searches drift apart.
    """
    z = (mantissa - SQRT_HALF) / (mantissa + SQRT_HALF)
    square = z * z
    series = square * (1 / 19) + 1 / 17
    for odd in range(15, 0, -2):
        series = series * square + 1 / odd
    return (exponent - 0.5) * LN_2 + 2.0 * z * series


def community_entropy(xp: Any, size: Array, internal: Array, cut: Array) -> Array:
    """H_c of Žalik and Žalik, for each community."""
    inside = 0.5 * internal
    s = (inside - cut) / xp.where(inside + cut > 0, 2.0 * (inside + cut), 1.0)
    magnitude = xp.abs(s)
    information = magnitude * log_from_parts(*xp.frexp(magnitude))
    return size * (xp.where(s > 0, 0.0, 1.0) - information)
