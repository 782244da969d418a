"""Local search on levels that stay on the device."""

import contextlib
import functools
import gc
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from gpucd.backends.cuda import labels as numbering
from gpucd.backends.cuda import sweeps, teams
from gpucd.backends.cuda.convoy import Convoy
from gpucd.backends.cuda.gpu import WARP, Gpu, OutOfDeviceMemory
from gpucd.backends.cuda.resident import fitting
from gpucd.backends.cuda.sweeps import DeviceLevel, Request, Scratch
from gpucd.backends.levels import Blocks, Goal, Level, Pace
from gpucd.backends.terms import Terms, contracted
from gpucd.graph import Graph
from gpucd.runtime import parallel
from gpucd.runtime.arrays import Array

_MOST_TOGETHER = 32
_LEVEL_BYTES_PER_ENTRY = 18  # of the graph, for all the levels of one individual


def _mapped(upload: Callable[[np.ndarray], Array], fields: tuple[Any, ...]) -> Iterator[Any]:
    return (upload(one) if isinstance(one, np.ndarray) else one for one in fields)


class CudaLevels:
    """See `LevelSearch` for each operation. They share scratch memory, so one at a time launches its kernels."""

    def __init__(self, graph: Graph, level: Level, gpu: Gpu, threads: int) -> None:
        self._graph, self._gpu, self._lock = graph, gpu, threading.Lock()
        self._convoy = Convoy(self._serve, threads)
        self.visits = self.sweeps = 0
        self._scratches: list[Scratch] = []
        self._links: tuple[Array, ...] = ()  # the keys and sums of contraction's tables; zeros between uses
        self._slots = level.size + level.entries // 4
        self._each_bytes = sweeps.BYTES_PER_NODE * level.n + _LEVEL_BYTES_PER_ENTRY * level.entries
        self._each_bytes += sweeps.BYTES_PER_SLOT * level.terms.ledger[0] if level.terms else 0
        with self._exclusive():
            terms = level.terms and Terms._make(_mapped(gpu.kept, level.terms))
            self.base = DeviceLevel._make(_mapped(gpu.kept, level._replace(terms=terms)))
            if level.weights is not None:
                self.base = self.base._replace(weights=self.base.weights.astype(np.int64, copy=False))
        self.base.pieces = int(teams.hub_pieces(np.diff(level.indptr)))
        spare = gpu.free_memory() // 2 - 12 * self._slots
        self._width = max(1, min(_MOST_TOGETHER, spare // self._each_bytes))

    def move(self, level: Level, goal: Goal, labels: Array | None, pace: Pace) -> Blocks:
        return self._convoy.ask(Request(level, goal, labels, None, pace))

    def refine(self, level: Level, goal: Goal, labels: Array, pace: Pace) -> Blocks:
        return self._convoy.ask(Request(level, goal, None, labels, Pace(pace.key)))

    def _serve(self, requests: Sequence[Request]) -> list[Blocks]:
        with self._exclusive():
            found, visits, done = sweeps.run(self._gpu, requests, self._scratch(len(requests)))
            self.visits, self.sweeps = self.visits + visits, self.sweeps + done
        return found

    def components(self, level: Level, groups: Array) -> Blocks:
        with self._exclusive():
            labels = self._gpu.xp.empty(level.n, np.int32)
            number = numbering.components(self._gpu, level.indptr, level.indices, groups, labels)
            self.visits, self.sweeps = self.visits + len(level.indices), self.sweeps + 1
            return Blocks(labels, int(number))

    def contract(self, level: Level, blocks: Blocks) -> Level:
        gpu, xp, (labels, number, _) = self._gpu, self._gpu.xp, blocks
        with self._exclusive():
            self._links = self._links or (xp.zeros(self._slots, np.uint32), xp.zeros(self._slots, np.int64))
            sizes, degrees = xp.zeros((2 + (level.loads is not None), number), np.int64), xp.zeros(number, np.int64)
            nodes = {"indptr": level.indptr, "masses": level.masses, "loads": level.loads, "labels": labels}
            gpu.launch("size_blocks", level.n // 8 + 1, len(sizes), **nodes, n=level.n, blocks=number, sums=sizes)
            most = xp.minimum(sizes[0], number)
            tables = {"room": self._offsets(most + most // 4 + 1), "keys": self._links[0], "sums": self._links[1]}

            counters, request = sweeps.new_counters(gpu, 1, 1), Request(level, Goal(0.0), labels, None, Pace(0))
            jobs = gpu.jobs([self._scratch(1)[0].job(request, counters[0])])
            sweeps.deal(gpu, jobs, level.n, 0)
            gpu.launch("gather_links", level.n * WARP, jobs=jobs, **tables, degrees=degrees)
            indptr, report = self._offsets(degrees), xp.empty(2, np.int64)
            report[0], report[1] = indptr[-1], teams.hub_pieces(degrees)
            entries, pieces = report.get().tolist()

            rows = {"indptr": indptr, "indices": xp.empty(entries, np.int32), "weights": xp.empty(entries, np.int64)}
            threads = level.size // numbering.ENTRIES_PER_THREAD + WARP
            gpu.launch("compact_links", threads, **tables, **rows, blocks=number, degrees=degrees)
            self.visits, self.sweeps = self.visits + len(level.indices), self.sweeps + 1
            sums = sizes[1].copy(), None if level.loads is None else sizes[2].copy()
            terms = level.terms and contracted(xp, level.terms, labels, number)
            coarse = DeviceLevel._make((indptr, *rows.values(), entries, *sums, level.limits, terms))
            coarse.pieces = pieces
            return coarse

    def download(self, level: Level) -> Level:
        names = [name for name, field in level._asdict().items() if hasattr(field, "dtype") and name != "starts"]
        with self._exclusive():
            flat = [getattr(level, name) for name in names]
            whole = self._gpu.xp.concatenate(flat).get()  # one wait, not five
            terms = level.terms and Terms._make(one.get() if hasattr(one, "get") else one for one in level.terms)
        host: dict[str, Array] = dict(zip(names, np.split(whole, np.cumsum(list(map(len, flat)))), strict=False))
        host |= {"indices": host["indices"].astype(np.int32), "terms": terms}
        return Level(*level._replace(starts=host["indptr"], **host))

    def together(self, count: int, job: Callable[[int], None]) -> None:
        """When memory runs out, the jobs that have not ended start again, half as many at a time."""
        left = set(range(count))

        def worker(numbers: Sequence[int], places: Iterator[int]) -> None:
            with self._convoy.member():
                for place in places:
                    job(numbers[place])
                    left.remove(numbers[place])

        while left:
            try:
                parallel.share(len(left), self._width, functools.partial(worker, sorted(left)))
                continue
            except (OutOfDeviceMemory, self._gpu.xp.cuda.memory.OutOfMemoryError):
                self._scratches = []
            gc.collect()  # the failed jobs' arrays hang in their tracebacks
            if self._width == 1:
                raise self._out_of_memory()
            self._width = max(1, min(self._width, count) // 2)

    def _offsets(self, lengths: Array) -> Array:
        offsets = self._gpu.xp.zeros(len(lengths) + 1, np.int64)
        offsets[1:] = self._gpu.xp.cumsum(lengths)
        return offsets

    def _scratch(self, count: int) -> list[Scratch]:
        self._scratches += [Scratch(self._gpu, self.base) for _ in range(count - len(self._scratches))]
        return self._scratches

    @contextlib.contextmanager
    def _exclusive(self) -> Iterator[None]:
        """After an exception the scratch is dropped, since its zeros may not have been restored."""
        with self._lock, self._gpu.scope():
            try:
                yield
            except BaseException as error:
                self._scratches, self._links = [], ()
                if isinstance(error, self._gpu.xp.cuda.memory.OutOfMemoryError):
                    raise self._out_of_memory() from None
                raise

    def _out_of_memory(self) -> OutOfDeviceMemory:
        needed, what = self._each_bytes + 12 * self._slots, f"local search on {self._graph.n_edges:,} edges"
        return self._gpu.out_of_memory(what, needed, fitting(self._graph, self._gpu, needed))
