"""The ``cpu`` backend: it shares rows out among threads, and hands them to the kernels."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from gpucd.backends.cpu import affinity, label_kernels, neighbour_kernels
from gpucd.backends.cpu.intrinsics import LANES
from gpucd.backends.cpu.levels import CpuLevels
from gpucd.backends.cpu.rows import Row, suits
from gpucd.backends.cpu.tile_layout import Layouts
from gpucd.backends.cpu.tiles import TileScorer, guess
from gpucd.backends.fixed_point import fixed_point, symmetric_weights
from gpucd.backends.host import HostBackend
from gpucd.backends.levels import Level
from gpucd.backends.protocol import Schedule, Similarity, Votes, mutation_thresholds
from gpucd.graph import Graph
from gpucd.objectives import CommunitySums, Request
from gpucd.runtime import parallel
from gpucd.runtime.jit import contiguous

_JOB_CELLS = 2**16  # a smaller job costs more to hand to a thread than to do
_WIDE = 1000  # shorter rows cost less to copy twice than to hand to a kernel
_SCRATCH_BYTES = 2**32  # for all threads together; it limits them on graphs of millions of nodes


class CpuBackend(HostBackend):
    """See `Backend` for each operation."""

    name = "cpu"

    def __init__(self, graph: Graph, threads: int | None) -> None:
        super().__init__(graph)
        self.threads = parallel.thread_count(threads)

    def _by_rows(self, rows: int, job: Callable[[slice], None]) -> None:
        step = max(1, _JOB_CELLS // self.graph.n_nodes, rows // (4 * self.threads))
        parallel.for_each(-(-rows // step), self.threads, lambda i: job(slice(i * step, (i + 1) * step)))

    def _by_tiles(self, labels: np.ndarray, request: Request, job: Callable[[TileScorer, slice], None]) -> None:
        halved = not request.nodes and fixed_point(self.graph).shift is None
        layout = self.graph.derived(Layouts).choose(self.graph, halved, len(labels), self.threads)
        types = guess(self.graph, layout, labels)

        def worker(tiles: Iterator[int]) -> None:
            scorer = TileScorer(self.graph, request, layout, types)
            for tile in tiles:
                job(scorer, slice(tile * LANES, (tile + 1) * LANES))

        fitting = _SCRATCH_BYTES // (self.graph.n_nodes * LANES * 8)
        threads = max(1, min(self.threads, labels.size // _JOB_CELLS, fitting))
        parallel.share(-(-len(labels) // LANES), threads, worker)

    def _one_by_one(self, labels: np.ndarray, job: Callable[[Row, int], None]) -> None:
        threads = max(1, min(self.threads, labels.size // _JOB_CELLS))
        each = max(1, self.threads // len(labels))
        parallel.for_each(len(labels), threads, lambda row: job(Row(self.graph, labels[row], each), row))

    def totals(self, labels: np.ndarray, request: Request) -> np.ndarray:
        totals = np.empty((len(labels), 9))
        if suits(self.graph, labels):
            self._one_by_one(labels, lambda sums, row: np.copyto(totals[row], sums.totals(request)))
        else:
            self._by_tiles(labels, request, lambda tile, rows: np.copyto(totals[rows], tile.totals(labels[rows]).T))
        return totals.T

    def community_sums(self, labels: np.ndarray, trimmed: bool = True) -> CommunitySums:
        tiles: list[tuple[slice, tuple[np.ndarray, ...]]] = []
        if suits(self.graph, labels):
            self._one_by_one(labels, lambda sums, row: tiles.append((slice(row, row + 1), sums.communities)))
        else:
            self._by_tiles(labels, Request(), lambda scorer, rows: tiles.append((rows, scorer.sums(labels[rows]))))
        shape = len(labels), max(parts[0].shape[1] for _, parts in tiles)
        sums = CommunitySums(np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape))
        for rows, parts in tiles:
            for whole, part in zip(sums, parts, strict=True):
                whole[rows, : part.shape[1]] = part
        return sums

    def take(self, rows: np.ndarray, populations: Sequence[np.ndarray]) -> np.ndarray:
        if populations[0].shape[1] < _WIDE or any(one.dtype != np.int32 for one in populations):
            return super().take(rows, populations)
        starts, sources = np.cumsum([0, *map(len, populations)]), list(map(contiguous, populations))
        rows, out = np.arange(starts[-1])[rows], np.empty((len(rows), sources[0].shape[1]), np.int32)

        def job(part: slice) -> None:
            for start, source in zip(starts, sources, strict=False):
                label_kernels.copy_rows(source, rows[part] - start, out[part])

        self._by_rows(len(out), job)
        return out

    def relabel(self, labels: np.ndarray) -> np.ndarray:
        labels, out = label_kernels.as_integers(labels), np.empty(labels.shape, np.int32)
        self._by_rows(len(out), lambda rows: label_kernels.relabel(labels[rows], False, out[rows]))
        return out

    def decode(self, genes: np.ndarray) -> np.ndarray:
        genes, out = contiguous(genes), np.empty(genes.shape, np.int32)
        self._by_rows(len(out), lambda rows: label_kernels.decode(genes[rows], out[rows]))
        return out

    def encode(self, labels: np.ndarray) -> np.ndarray:
        labels, out = contiguous(labels), np.empty(labels.shape, np.int32)

        def job(rows: slice) -> None:
            scratch = np.empty((2, self.graph.n_nodes), np.int32)
            label_kernels.encode(*self.graph.adjacency[:2], labels[rows], *scratch, out[rows])

        self._by_rows(len(out), job)
        return out

    def label_sums(self, labels: np.ndarray, values: np.ndarray, width: int) -> np.ndarray:
        labels, values = contiguous(labels), contiguous(values)
        sums = np.zeros((len(labels), width, values.shape[1]), np.int64)
        self._by_rows(len(sums), lambda rows: label_kernels.label_sums(labels[rows], values, sums[rows]))
        return sums

    def uniform(self, key: int, rows: int) -> np.ndarray:
        out = np.empty((rows, self.graph.n_nodes))
        self._by_rows(rows, lambda part: label_kernels.uniform(np.uint64(key), part.start, out[part]))
        return out

    def breed(self, genes: np.ndarray, parents: np.ndarray, mutation: np.ndarray, key: int) -> np.ndarray:
        fixed = *self.graph.adjacency[:2], contiguous(genes)
        parents, thresholds = np.ascontiguousarray(parents, np.int64), mutation_thresholds(mutation)
        out = np.empty((len(parents), self.graph.n_nodes), np.int32)

        def job(rows: slice) -> None:
            scratch = np.empty((2, self.graph.n_nodes + LANES), np.uint32)
            label_kernels.breed(*fixed, parents[rows], thresholds[rows], np.uint64(key), rows.start, scratch, out[rows])

        self._by_rows(len(out), job)
        return out

    def vote(self, labels: np.ndarray, ballots: np.ndarray, key: int) -> Votes:
        fixed, labels = (*self.graph.adjacency[:2], contiguous(ballots)), contiguous(labels)
        votes = Votes(*(np.empty(labels.shape, dtype) for dtype in (np.int32, np.int32, np.int64)))

        def job(rows: slice) -> None:
            counts, outs = np.zeros(labels.shape[1], np.int64), (out[rows] for out in votes)
            neighbour_kernels.vote(*fixed, labels[rows], np.uint64(key), rows.start, counts, *outs)

        self._by_rows(len(labels), job)
        return votes

    def best_merge(self, labels: np.ndarray) -> np.ndarray:
        weights, strength = self.graph.derived(symmetric_weights)
        fixed = *self.graph.adjacency[:2], weights, strength, float(strength.sum())
        labels, out = contiguous(labels), np.empty(labels.shape, np.int32)

        def job(rows: slice) -> None:
            scratch = np.zeros((2, labels.shape[1]), np.int64), np.empty((3, labels.shape[1]), np.int32)
            neighbour_kernels.best_merge(*fixed, labels[rows], *scratch, out[rows])

        self._by_rows(len(out), job)
        return out

    def level_search(self, level: Level) -> CpuLevels:
        return CpuLevels(level, self.threads)

    def exemplars(self, similarity: Similarity, preferences: np.ndarray, schedule: Schedule) -> np.ndarray:
        padded = affinity.pad(similarity)
        steps = np.float32(schedule.damping), np.float32(1 - schedule.damping), *schedule[1:3]
        out = np.zeros((len(preferences), self.graph.n_nodes), bool)

        def job(row: int) -> None:
            if row and schedule.stopping():
                return
            own = padded.own + np.float32(preferences[row])
            messages = np.zeros((2, *padded.values.shape), np.float32)
            sums = np.zeros((3, len(own) + LANES), np.float32), np.zeros(len(own) + LANES)
            affinity.exemplars(padded.values, padded.columns, own, *steps, messages, *sums, out[row])

        fitting = max(1, _SCRATCH_BYTES // (4 * padded.values.nbytes))
        parallel.for_each(len(out), min(self.threads, fitting), job)
        return out
