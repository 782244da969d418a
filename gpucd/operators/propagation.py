"""Partitions by affinity propagation on signal similarity (Hu et al., 2008; Frey and Dueck, 2007)."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy

from gpucd.backends.protocol import Schedule, Similarity
from gpucd.graph import Graph
from gpucd.operators.context import Context
from gpucd.runtime import parallel, randomness
from gpucd.runtime.arrays import Array
from gpucd.runtime.stopping import never

_BLOCK_CELLS = 2**21  # of the dense blocks of similarities and assignments
_MOST_THREADS = 8  # each holds a few such blocks
_NOISE = 1e-5  # breaks the ties between identical rows, on which the messages would oscillate
_NEVER = np.float32(-1e30)


class Signals:
    """The rows of W = (I + A)³, scaled to unit length. They are never all held at once."""

    def __init__(self, graph: Graph, stopping: Callable[[], bool], threads: int) -> None:
        self._stopping, self._threads = stopping, threads
        adjacency, self.n = graph.to_scipy(), graph.n_nodes
        if graph.weighted:  # so that the unit of weight does not matter beside I
            adjacency /= adjacency.data.mean()
        self._spread = (adjacency + scipy.sparse.eye_array(self.n)).tocsr()
        self._spread /= np.sqrt(self._spread.sum(axis=1).max())  # keeps the sixth power within float32
        self._spread = self._spread.astype(np.float32 if self.n > 2000 else np.float64)
        self._scale = np.ones(self.n)
        self.by_blocks(self._measure)

    def by_blocks(self, job: Callable[[slice], None]) -> None:
        """Do a job for each run of rows, until the search must stop."""
        runs = list(_batches(self.n, max(self.n, _BLOCK_CELLS // 256)))
        threads = min(self._threads, _MOST_THREADS)
        parallel.for_each(len(runs), threads, lambda run: None if self._stopping() else job(runs[run]))

    def _measure(self, block: slice) -> None:
        self._scale[block] = 1 / np.linalg.norm(self._cubes(block).astype(float), axis=0)

    def _cubes(self, block: slice) -> np.ndarray:
        return self._spread @ (self._spread[block] @ self._spread).T.toarray(order="C")

    def cosines(self, block: slice) -> np.ndarray:
        """The (block, n) dot products of unit rows, which are the entries of (I + A)⁶ rescaled."""
        columns = self._cubes(block)
        columns *= self._scale[block].astype(columns.dtype)
        for _ in range(3):
            columns = self._spread @ columns
        return np.multiply(columns.T, self._scale.astype(columns.dtype), order="C")


def similarity(graph: Graph, width: int, stopping: Callable[[], bool] = never, threads: int = 1) -> Similarity:
    """The negative distances from each node to its `width` nearest rows, itself among them.

    They are left incomplete if `stopping` turns true.
    """
    signals = Signals(graph, stopping, threads)
    n, width = graph.n_nodes, min(width, graph.n_nodes)
    values, columns = np.empty((n, width), np.float32), np.empty((n, width), np.int32)

    def fill(block: slice) -> None:
        cosines, nodes = signals.cosines(block), np.arange(n)[block]
        cosines[np.arange(len(nodes)), nodes] = 2
        nearest = np.broadcast_to(np.arange(n), cosines.shape) if width == n else _nearest(cosines, width)
        squares = 2 - 2 * np.minimum(np.take_along_axis(cosines, nearest, axis=1), 1)
        values[block], columns[block] = -np.sqrt(squares), nearest

    signals.by_blocks(fill)
    return Similarity(values, columns)


def _nearest(cosines: np.ndarray, width: int) -> np.ndarray:
    """Ties go to the earlier node. `np.argpartition` would settle them differently on each kind of processor."""
    least = np.partition(cosines, -width, axis=1)[:, -width, None]
    chosen, tied = cosines > least, cosines == least
    chosen |= tied & (tied.cumsum(axis=1, dtype=np.int32) <= width - np.count_nonzero(chosen, axis=1)[:, None])
    return np.flatnonzero(chosen).reshape(-1, width) % cosines.shape[1]


def _batches(count: int, cells: int) -> Iterator[slice]:
    step = max(1, _BLOCK_CELLS // cells)
    return (slice(start, start + step) for start in range(0, count, step))


def propagate(run: Context, near: Similarity, preferences: np.ndarray, schedule: Schedule) -> Array:
    """A partition for each preference; for fewer, if the run must stop."""
    if run.graph.n_nodes == 1:
        return run.xp.zeros((len(preferences), 1), run.xp.int32)
    noise = randomness.uniform(run.key("ties"), 1, run.graph.n_nodes)[0].astype(np.float32) * np.float32(_NOISE)
    noisy = Similarity(near.values - noise[near.columns], near.columns)
    is_exemplar = run.backend.exemplars(noisy, preferences, schedule._replace(stopping=run.stopping))
    clusters, parts = _Clusters(run, noisy), []
    for rows in _batches(len(preferences), near.values.size):
        parts.append(clusters.links(is_exemplar[rows]))
        if run.stopping():
            break
    return run.backend.decode(run.xp.concatenate(parts))


class _Clusters:
    """From exemplars to clusters. It holds what is the same for every preference."""

    def __init__(self, run: Context, near: Similarity) -> None:
        xp, (n, width) = run.xp, near.values.shape
        self._xp, self._nodes = xp, xp.arange(n, dtype=xp.int32)
        self._values, self._columns = map(run.upload, near)
        is_own = self._columns == self._nodes[:, None]
        self._fallback = xp.where(is_own, _NEVER, self._values - np.float32(4))  # values are above -2
        self._whole_values = (self._values * np.float32(2**20)).astype(xp.int32) if width == n else None

    def links(self, is_exemplar: Array) -> Array:
        """A link from each node to its exemplar. Where all pairs are known, that is its cluster's centre."""
        if self._whole_values is None:
            return self._assign(is_exemplar, is_exemplar[:, self._columns])
        centres = self._centres(self._assign(is_exemplar, is_exemplar[:, None, :]))
        return self._assign(centres, centres[:, None, :])

    def _assign(self, is_exemplar: Array, listed: Array) -> Array:
        """To the nearest of a node's candidates that `listed` marks, or to its nearest row if it marks none."""
        best = self._xp.where(listed, self._values, self._fallback).argmax(axis=2)
        return self._xp.where(is_exemplar, self._nodes, self._columns[self._nodes, best])

    def _centres(self, links: Array) -> Array:
        """The last step of Frey and Dueck's program: each cluster's exemplar becomes its most central member."""
        xp, together = self._xp, links[:, :, None] == links[:, None, :]
        closeness = xp.where(together, self._whole_values, 0).sum(axis=2, dtype=xp.int64)
        return xp.where(together, closeness[:, None, :], -(2**62)).argmax(axis=2) == self._nodes
