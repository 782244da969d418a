"""The ``cuda`` backend: it cuts populations into chunks that fit, and hands them to the kernels."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpucd.backends.cuda import affinity, judging, mergers, probe, scoring, votes
from gpucd.backends.cuda import labels as numbering
from gpucd.backends.cuda.gpu import BLOCK, WARP, Gpu
from gpucd.backends.cuda.levels import CudaLevels
from gpucd.backends.cuda.resident import resident
from gpucd.backends.levels import Level, LevelSearch
from gpucd.backends.protocol import Schedule, Similarity, Votes, mutation_thresholds
from gpucd.graph import Graph
from gpucd.objectives import CommunitySums, Request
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

    def upload(self, array: np.ndarray) -> Array:
        with self.scope():
            return self._gpu.upload(array)

    def download(self, array: Array) -> np.ndarray:
        with self.scope():
            return array.get()

    def take(self, rows: np.ndarray, populations: Sequence[Array]) -> Array:
        if len(populations) == 1:
            return populations[0][self.upload(rows)]
        whole = self.xp.concatenate(populations)
        return whole if np.array_equal(rows, np.arange(len(whole))) else whole[self.upload(rows)]

    def free_memory(self) -> int:
        return self._gpu.memory.free()

    def _matrix(self, rows: int, dtype: Any, columns: int | None = None) -> Array:
        """Room for a result, which unlike scratch memory cannot be cut smaller."""
        shape = rows, columns or self.graph.n_nodes
        needed = shape[0] * shape[1] * np.dtype(dtype).itemsize
        with self._gpu.memory.or_else(
            lambda: self._gpu.memory.lacking("a result of {:,} × {:,}".format(*shape), needed)
        ):
            return self.xp.empty(shape, dtype)

    def _scoring_chunks(self, rows: int, work: Callable[[slice], None]) -> None:
        self._gpu.memory.in_chunks(rows, scoring.BYTES_PER_LABEL * self.graph.n_nodes, work, least=WARP)

    def totals(self, labels: Array, request: Request) -> Array:
        out = self._matrix(9, np.float64, len(labels))

        def work(rows: slice) -> None:
            out[:, rows] = scoring.totals(self._gpu, self.graph, labels[rows], request)

        self._scoring_chunks(len(labels), work)
        return out

    def community_sums(self, labels: Array) -> CommunitySums:
        parts: list[tuple[slice, Array]] = []
        self._scoring_chunks(
            len(labels), lambda rows: parts.append((rows, scoring.tally(self._gpu, self.graph, labels[rows]).sums))
        )
        width = max(part.shape[1] for _, part in parts)
        sums = CommunitySums(*(self._matrix(len(labels), kind, width) for kind in (np.int64, float, float)))
        for plane, whole in enumerate(sums):
            whole.fill(0)
            for rows, part in parts:
                whole[rows, : part.shape[1]] = part[plane].T.astype(whole.dtype, copy=False)
        return sums

    def fit_totals(self, labels: Array) -> np.ndarray:
        parts: list[np.ndarray] = []
        self._scoring_chunks(
            len(labels), lambda rows: parts.append(judging.fit_totals(self._gpu, self.graph, labels[rows]))
        )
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
            parents=self.upload(parents.astype(np.int64)),
            thresholds=self.upload(mutation_thresholds(mutation)),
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

    def best_merge(self, labels: Array) -> Array:
        out = self._matrix(len(labels), np.int32)
        out.fill(-1)
        self._gpu.memory.in_chunks(
            len(out),
            mergers.row_bytes(self.graph),
            lambda rows: mergers.best_merge(self._gpu, self.graph, labels[rows], out[rows]),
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
