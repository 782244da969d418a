"""The ``cuda`` backend: it cuts populations into chunks that fit, and hands them to the kernels."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpucd.backends.cuda import affinity, copies, judging, mergers, probe, scoring, staging, tally, votes
from gpucd.backends.cuda import labels as numbering
from gpucd.backends.cuda.gpu import BLOCK, Gpu
from gpucd.backends.cuda.levels import CudaLevels
from gpucd.backends.cuda.memory import OutOfDeviceMemory
from gpucd.backends.cuda.resident import resident
from gpucd.backends.levels import Level, LevelSearch
from gpucd.backends.protocol import Schedule, Similarity, Votes, mutation_thresholds
from gpucd.backends.scoring import from_totals
from gpucd.graph import Graph
from gpucd.objectives import Builtin, CommunitySums, Request, Settings, request_for
from gpucd.runtime import parallel
from gpucd.runtime.arrays import Array


class CudaBackend:
    """See `Backend` for each operation."""

    name = "cuda"

    def __init__(self, graph: Graph, device: int | None, threads: int | None) -> None:
        self.graph, self._gpu, self._threads = graph, probe.open_gpu(device), threads
        self.xp = self._gpu.xp
        with self.scope():
            self._arrays = graph.derived(resident, self._gpu)

    def bound_to(self, graph: Graph) -> "CudaBackend":
        return CudaBackend(graph, self._gpu.number, self._threads)

    def scope(self) -> Any:
        return self._gpu.scope()

    def upload(self, array: Array) -> Array:
        if isinstance(array, self.xp.ndarray):
            return array
        with self.scope():
            return self._gpu.upload(array)

    def download(self, array: Array) -> np.ndarray:
        if isinstance(array, np.ndarray):
            return array
        with self.scope():
            return array.get()

    def take(self, rows: np.ndarray, populations: Sequence[Array]) -> Array:
        dtype = np.result_type(*(one.dtype for one in populations))
        out = self._array((len(rows), *populations[0].shape[1:]), dtype)
        copies.take(self._gpu, rows, populations, out)
        return out

    def gather(self, values: Array, columns: Array) -> Array:
        out = self._array(columns.shape, values.dtype)
        copies.gather(self._gpu, values, columns, out)
        return out

    def free_memory(self) -> int:
        return self._gpu.memory.free()

    def _array(self, shape: tuple[int, ...], dtype: Any) -> Array:
        """Room for a result, which unlike scratch memory cannot be cut smaller."""

        def problem() -> OutOfDeviceMemory:
            sizes = " × ".join(f"{size:,}" for size in shape)
            return self._gpu.memory.lacking(f"a result of {sizes}", math.prod(shape) * np.dtype(dtype).itemsize)

        with self._gpu.memory.or_else(problem):
            return self.xp.empty(shape, dtype)

    def _matrix(self, rows: int, dtype: Any, columns: int | None = None) -> Array:
        return self._array((rows, columns or self.graph.n_nodes), dtype)

    def _by_chunks(self, labels: Array, work: Callable[[slice, Array], None]) -> None:
        """Call `work` with each chunk of rows and its labels on the device, wherever they are now."""
        memory, row_bytes = self._gpu.memory, tally.row_bytes(self.graph)
        if not isinstance(labels, np.ndarray):
            memory.in_chunks(len(labels), row_bytes, lambda rows: work(rows, labels[rows]), tally.LEAST_TILE)
            return
        under_way = staging.Staging(self._gpu)

        def send_and_work(rows: slice) -> None:
            with under_way.sent(labels[rows]) as chunk:
                work(rows, chunk)

        most = max(tally.LEAST_TILE, staging.CHUNK_LABELS // self.graph.n_nodes)
        try:
            memory.in_chunks(len(labels), row_bytes, send_and_work, tally.LEAST_TILE, most)
        finally:
            under_way.release()

    def _values(self, labels: Array, names: tuple[str, ...], request: Request, settings: Settings) -> Array:
        out = self._matrix(len(names), np.float64, len(labels))
        self._by_chunks(labels, scoring.Scorer(self._gpu, self.graph, names, request, settings, out))
        return out

    def totals(self, labels: Array, request: Request) -> Array:
        return self._values(labels, scoring.TOTALS, request, Settings())

    def scores(self, labels: Array, objectives: Sequence[Builtin], settings: Settings) -> Array:
        names = tuple(objective.name for objective in objectives)
        if not self.graph.kind and scoring.has_formulas(names):
            return self._values(labels, names, request_for(objectives, settings), settings)
        out = self._matrix(len(objectives), np.float64, len(labels))

        def work(rows: slice, chunk: Array) -> None:  # it may take several passes, for which the labels go up once
            out[:, rows] = from_totals(self, chunk, objectives, settings)

        self._by_chunks(labels, work)
        return out

    def community_sums(self, labels: Array, trimmed: bool = True) -> CommunitySums:
        parts: list[tuple[slice, CommunitySums]] = []

        def work(rows: slice, chunk: Array) -> None:
            table = tally.Tally(self._gpu, self.graph, chunk)
            parts.append((rows, table.sums(table.width() if trimmed else self.graph.n_nodes)))

        self._by_chunks(labels, work)
        if len(parts) == 1:
            return parts[0][1]
        width = max(part.size.shape[1] for _, part in parts)
        sums = CommunitySums(*(self._matrix(len(labels), kind, width) for kind in (np.int64, float, float)))
        for plane, whole in enumerate(sums):
            whole.fill(0)
            for rows, part in parts:
                whole[rows, : part.size.shape[1]] = part[plane]
        return sums

    def fit_totals(self, labels: Array) -> np.ndarray:
        parts: list[np.ndarray] = []
        self._by_chunks(labels, lambda _, chunk: parts.append(judging.fit_totals(self._gpu, self.graph, chunk)))
        return np.concatenate(parts)

    def wedges(self, labels: Array) -> np.ndarray:
        return judging.wedges(self._gpu, self.graph, labels)

    def _numbered(self, operation: Callable[[Gpu, Array, Array], None], given: Array) -> Array:
        out, row_bytes = self._matrix(len(given), np.int32), numbering.BYTES_PER_LABEL * self.graph.n_nodes
        self._gpu.memory.in_chunks(len(out), row_bytes, lambda rows: operation(self._gpu, given[rows], out[rows]))
        return out

    def relabel(self, labels: Array) -> Array:
        return self._numbered(numbering.relabel, labels)

    def decode(self, genes: Array) -> Array:
        return self._numbered(numbering.decode, genes)

    def encode(self, labels: Array) -> Array:
        edges = self._arrays.indptr, self._arrays.indices
        return self._numbered(lambda gpu, rows, out: numbering.encode(gpu, *edges, rows, out), labels)

    def label_sums(self, labels: Array, values: np.ndarray, width: int) -> Array:
        sums = self._array((len(labels), width, values.shape[1]), np.int64)
        sums.fill(0)
        self._gpu.launch(
            "label_sums",
            len(labels) * values.size,
            labels=labels.astype(np.int32, order="C", copy=False),
            values=self.upload(np.ascontiguousarray(values)),
            rows=len(labels),
            n=len(values),
            width=width,
            columns=values.shape[1],
            sums=sums,
        )
        return sums

    def uniform(self, key: int, rows: int) -> Array:
        out = self._matrix(rows, np.float64)
        self._gpu.launch("uniform", out.size, key=key, rows=rows, n=self.graph.n_nodes, out=out)
        return out

    def lowest(self, random: Array, count: int) -> Array:
        (rows, n), bounds = random.shape, self._matrix(len(random), np.float64, 1)
        self._gpu.launch("bound_lowest", rows * BLOCK, values=random, rows=rows, n=n, count=count, bounds=bounds)
        return random <= bounds

    def breed(self, genes: Array, parents: np.ndarray, mutation: np.ndarray, key: int) -> Array:
        out = self._matrix(len(parents), np.int32)
        self._gpu.launch(
            "breed",
            out.size,
            genes=genes.astype(np.int32, order="C", copy=False),
            recipes=self.upload(np.column_stack([parents, mutation_thresholds(mutation)]).astype(np.int64)),
            indptr=self._arrays.indptr,
            indices=self._arrays.indices,
            key=key,
            rows=len(out),
            n=self.graph.n_nodes,
            children=out,
        )
        return out

    def vote(self, labels: Array, ballots: Array, key: int) -> Votes:
        out = Votes(*(self._matrix(len(labels), dtype) for dtype in (np.int32, np.int32, np.int64)))

        def work(rows: slice) -> None:
            part = Votes(*(whole[rows] for whole in out))
            votes.vote(self._gpu, self.graph, labels[rows], ballots, key, rows.start, part)

        self._gpu.memory.in_chunks(len(labels), votes.row_bytes(self.graph, self._gpu), work)
        return out

    def merge_mutual(self, labels: Array) -> Array:
        out = self._matrix(len(labels), np.int32)
        self._gpu.memory.in_chunks(
            len(out),
            mergers.row_bytes(self.graph),
            lambda rows: mergers.merge_mutual(self._gpu, self.graph, labels[rows], out[rows]),
        )
        return out

    def level_search(self, level: Level) -> LevelSearch:
        return CudaLevels(self.graph, level, self._gpu, parallel.thread_count(self._threads))

    def exemplars(self, similarity: Similarity, preferences: np.ndarray, schedule: Schedule) -> Array:
        out, (values, columns) = self._matrix(len(preferences), bool), map(self.upload, similarity)

        def work(rows: slice) -> None:
            out[rows] = affinity.exemplars(self._gpu, values, columns, preferences[rows], schedule)

        self._gpu.memory.in_chunks(len(out), 8 * values.size + 9 * len(values), work)
        return out
