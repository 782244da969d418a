"""Local search on large levels: what every backend provides, and the rules that they share.

A level is a graph whose nodes stand for blocks of the original nodes. Its nodes move in *sweeps*. A hash
deals each sweep's active nodes into sub-rounds, and the nodes of a sub-round all choose against the same
labels and volumes. So no outcome depends on an order, a thread or a backend. `gpucd.backends.numpy.levels`
is the specification.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from gpucd.graph import Graph
from gpucd.runtime.arrays import Array

SUB_ROUNDS = 8
DEAL_SHIFT = np.uint64(61)  # the top bits of a node's hash are its sub-round
LUCK_SHIFT, LUCK_RANGE = np.uint64(32), 2**24  # the bits that decide a crowded move; the lowest 32 break ties

_TOTAL_BITS = 52  # every sum of weights is then exact as an int64 and as a float64


class Level(NamedTuple):
    """CSR without the diagonal, on a backend. A row's entries come in no particular order."""

    indptr: Array  # (n + 1,) int64
    indices: Array  # int32
    weights: Array | None  # int64, at least 1; None when all are 1
    volume: Array  # (n,) int64, with the weight inside the block

    @property
    def n(self) -> int:
        """The number of nodes."""
        return len(self.volume)

    @property
    def size(self) -> int:
        """Nodes and entries together, which is the work of one sweep."""
        return len(self.volume) + len(self.indices)


class Blocks(NamedTuple):
    """A partition of a level."""

    labels: Array  # (n,) int32, numbered by first appearance
    number: int


class Pace(NamedTuple):
    """What moves aim at, and when they end."""

    penalty: float  # the resolution over the total volume
    tolerance: float  # a move must gain more than this times the node's volume, so ties cannot loop
    key: int
    sweeps: int = 1  # at most
    settled: int = 0  # a sweep in which no more nodes than this want to move is the last
    stopping: Callable[[], bool] = bool


class LevelSearch(Protocol):
    """The operations, with scratch memory that lasts as long as this object."""

    visits: int  # of entries so far, for benchmarks
    sweeps: int  # likewise; refining, contracting and overlaying count as one each

    @property
    def base(self) -> Level:
        """The graph itself."""

    def move(self, level: Level, labels: Array, pace: Pace) -> Blocks:
        """Move nodes between the communities, whose labels are below n."""

    def refine(self, level: Level, labels: Array, pace: Pace) -> Blocks:
        """Split the communities into small connected blocks."""

    def components(self, level: Level, groups: Array) -> Blocks:
        """The connected parts of the groups, which are int32 or int64 of any values."""

    def contract(self, level: Level, blocks: Blocks) -> Level:
        """One node for each block."""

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
    adjacency = graph.adjacency
    if adjacency.weights is None:
        return Level(*adjacency[:3], np.diff(adjacency.indptr) + 2 * adjacency.loops.astype(np.int64))
    weights, loops = scale_free(graph)
    total = float(weights.sum(dtype=np.float64) + 2 * loops.sum(dtype=np.float64))
    scale = np.float32(2.0 ** (_TOTAL_BITS - 1 - int(np.frexp(total)[1])))
    weights *= scale
    whole = np.maximum(weights, 1, out=weights).astype(np.int64)
    return Level(*adjacency[:2], whole, adjacency.row_sums(whole) + 2 * np.ceil(loops * scale).astype(np.int64))
