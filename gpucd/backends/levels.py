"""Levels, and what every backend does with a large one. docs/local-search.md explains the terms.

No outcome depends on an order, a thread or a backend. `gpucd.backends.numpy.levels` is the specification.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from gpucd.backends.terms import Terms
from gpucd.graph import Graph
from gpucd.runtime.arrays import Array
from gpucd.runtime.stopping import never

SUB_ROUNDS = 8
DEAL_SHIFT = np.uint64(61)  # the top bits of a node's hash are its sub-round
LUCK_SHIFT, LUCK_RANGE = np.uint64(32), 2**24  # the bits that decide a crowded move; the lowest 32 break ties
LOW_HALF = 2**32 - 1
PIN = 2**32  # a load is a number of original nodes, plus this for each fixed group among them
ANY = 2**31  # as an upper limit, it is none
SHORT_TOTAL = 2**30  # weights that total less are int32, which is faster on the CPU

LINEAR, PER_NODE, CODELENGTH = range(3)  # the forms of a gain

_TOTAL_BITS = 52  # every sum of weights is then exact as an int64 and as a float64


class Limits(NamedTuple):
    """On the number of communities, and on the nodes in each. Under any limits, no community has two pins."""

    fewest: int = 1
    most: int = ANY
    smallest: int = 1
    largest: int = ANY

    def hold(self, sizes: np.ndarray) -> bool:
        """For communities of these sizes."""
        return self.fewest <= len(sizes) <= self.most and self.smallest <= sizes.min() <= sizes.max() <= self.largest

    @property
    def leaves_number_open(self) -> bool:
        """Only then may sub-rounds, which keep no count, open and close communities."""
        return self.fewest == 1 and self.most == ANY


class Level(NamedTuple):
    """A graph whose nodes stand for blocks of the original nodes: CSR without the diagonal, and in no order."""

    indptr: Array  # (n + 1,) int64
    starts: Array  # where each row lies; it differs from indptr only where the CPU has left gaps between rows
    indices: Array  # int32
    weights: Array  # whole, and positive unless the terms are signed; None when all are 1
    entries: int
    masses: Array  # (n,) int64, positive where a node has an edge. For modularity they are volumes
    loads: Array = None  # (n,) int64, where there are limits to keep
    limits: Limits = Limits()
    terms: Terms | None = None  # where the quality needs more masses

    @property
    def n(self) -> int:
        """The number of nodes."""
        return len(self.masses)

    @property
    def size(self) -> int:
        """Nodes and entries together, which is the work of one sweep."""
        return len(self.masses) + self.entries


class GainRule(NamedTuple):
    """What moves maximise. A node that joins a community gains its link to it, less a cost.

    That is `factor` times the masses of both. On a level with terms it is theirs, and `factor` is the resolution.

    Only the host's moves know the other forms. Under `PER_NODE` a community is worth twice its internal weight less
    `volume_price` times its volume, over its number of nodes. Under `CODELENGTH` the gain is the map equation's.
    """

    factor: float
    tolerance: float = 1e-12  # a move must gain more than this times the node's mass, so ties cannot loop
    form: int = LINEAR
    volume_price: float = 0.0


class Partition(NamedTuple):
    """A partition of a level."""

    labels: Array  # (n,) int32, numbered by first appearance
    number: int
    restless: int = 0  # after moves: the nodes that still wanted to move in the last sweep

    @classmethod
    def singletons(cls, n: int) -> "Partition":
        """On the host."""
        return cls(np.arange(n, dtype=np.int32), n)

    @classmethod
    def of(cls, labels: Array) -> "Partition":
        """From labels without a gap. On a GPU, counting them is a wait."""
        return cls(labels, int(labels.max()) + 1)


class Pace(NamedTuple):
    """The order of the moves, and when they end."""

    key: int
    sweeps: int = 1  # at most
    settled: int = 0  # a sweep in which no more nodes than this want to move is the last
    stopping: Callable[[], bool] = never


class LevelSearch(Protocol):
    """The operations, with scratch memory that lasts as long as this object."""

    visits: int  # of entries so far, for benchmarks
    sweeps: int  # likewise; refining, contracting and overlaying count as one each

    @property
    def base(self) -> Level:
        """The level that this was made for, on the backend."""

    def move(self, level: Level, rule: GainRule, labels: Array | None, pace: Pace) -> Partition:
        """Move nodes, from labels below n or from single nodes. Labels that keep to the limits go on doing so."""

    def refine(self, level: Level, rule: GainRule, labels: Array, pace: Pace) -> Partition:
        """Split the communities into small connected blocks."""

    def components(self, level: Level, groups: Array) -> Partition:
        """The connected parts of the groups, which are int32 or int64 of any values."""

    def contract(self, level: Level, blocks: Partition) -> Level:
        """One node for each block, with its members' masses, terms and loads."""

    def download(self, level: Level) -> Level:
        """A level in host arrays."""

    def together(self, count: int, job: Callable[[int], None]) -> None:
        """Call ``job(0)`` to ``job(count - 1)``, which use these operations, as many at once as suits.

        A job that fails for want of memory may be called again.
        """


def scale_free(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """A weighted graph's weights and loops as multiples of the least, rounded to float32.

    Scaling all the weights then changes no tie, and so no result.
    """
    _, _, weights, loops = graph.adjacency
    assert weights is not None
    present = weights, loops[loops > 0]
    unit = min(values.min(initial=np.inf) for values in present)
    unit = max(unit, max(values.max(initial=0) for values in present) * 2.0**-100)
    least = np.finfo(np.float32).tiny
    weights, rounded = (np.divide(values, unit, out=np.empty(len(values), np.float32)) for values in (weights, loops))
    return np.maximum(weights, least, out=weights), np.where(loops > 0, np.maximum(rounded, least), rounded)


def integer_level(graph: Graph) -> Level:
    """The graph as a level, in host arrays. A weight below 2⁻⁵¹ of the total counts as that much."""
    indptr, indices, weights, loops = adjacency = graph.adjacency
    if weights is None:
        volume = np.diff(indptr) + 2 * loops.astype(np.int64)
    else:
        weights, loops = scale_free(graph)
        total = float(weights.sum(dtype=np.float64) + 2 * loops.sum(dtype=np.float64))
        are_counts = total < SHORT_TOTAL and all((values == np.rint(values)).all() for values in (weights, loops))
        scale = np.float32(1 if are_counts else 2.0 ** (_TOTAL_BITS - 1 - int(np.frexp(total)[1])))
        weights *= scale
        weights = np.maximum(weights, 1, out=weights).astype(np.int32 if are_counts else np.int64)
        volume = adjacency.row_sums(weights) + 2 * np.ceil(loops * scale).astype(np.int64)
    return Level(indptr, indptr, indices, weights, len(indices), volume)
