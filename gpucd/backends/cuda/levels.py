"""Local search on levels that stay on the device."""

import contextlib
import functools
import gc
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from gpucd.backends.cuda import operations
from gpucd.backends.cuda.batching import Batcher
from gpucd.backends.cuda.device_level import DeviceLevel
from gpucd.backends.cuda.gpu import Gpu
from gpucd.backends.cuda.memory import OutOfDeviceMemory, is_exhaustion
from gpucd.backends.cuda.operations import Outcome, Request, Scratch
from gpucd.backends.cuda.resident import too_large
from gpucd.backends.levels import GainRule, Level, Pace, Partition
from gpucd.backends.terms import contracted
from gpucd.graph import Graph
from gpucd.runtime import parallel
from gpucd.runtime.arrays import Array
from gpucd.runtime.stopping import never

_MOST_TOGETHER = 32
_BYTES_PER_ENTRY = 20  # of the graph, for all the levels of one individual and a contraction under way


class CudaLevels:
    """See `LevelSearch` for each operation. They share scratch memory, so one batch at a time is on the device."""

    def __init__(self, graph: Graph, level: Level, gpu: Gpu, threads: int) -> None:
        self._graph, self._gpu, self._lock = graph, gpu, threading.Lock()
        self._batcher = Batcher(self._serve, threads)
        self.visits = self.sweeps = 0
        self._scratches: list[Scratch] = []
        self._each_bytes = operations.BYTES_PER_NODE * level.n + _BYTES_PER_ENTRY * level.entries
        self._each_bytes += operations.BYTES_PER_SLOT * level.terms.table[0] if level.terms else 0
        with self._fitting():
            self.base = DeviceLevel.uploaded(gpu, level)
            self._width = max(1, min(_MOST_TOGETHER, gpu.memory.free() // 2 // self._each_bytes))

    def move(self, level: Level, rule: GainRule, labels: Array | None, pace: Pace) -> Partition:
        limits = level.limits
        fields = {"smallest": limits.smallest, "largest": limits.largest, "is_open": limits.leaves_number_open}
        return self._swept(level, rule, pace, start=labels, loads=level.loads, **fields)

    def refine(self, level: Level, rule: GainRule, labels: Array, pace: Pace) -> Partition:
        return self._swept(level, rule, Pace(pace.key), parents=labels)

    def components(self, level: Level, groups: Array) -> Partition:
        return self._partition("PLANT", level, {"start" if groups.dtype == np.int32 else "groups": groups})

    def _swept(self, level: Level, rule: GainRule, pace: Pace, **fields: Any) -> Partition:
        fields |= {"factor": rule.factor, "tolerance": rule.tolerance}
        fields |= {"key": pace.key, "sweeps": pace.sweeps, "settled": pace.settled}
        return self._partition("CLEAR", level, fields, pace.stopping)

    def _partition(
        self, step: str, level: Any, fields: dict[str, Any], stopping: Callable[[], bool] = never
    ) -> Partition:
        with self._fitting():
            fields["found"] = self._gpu.xp.empty(level.n, np.int32)
            outcome = self._batcher.ask(Request(step, level, fields, stopping))
        return Partition(fields["found"], outcome.number, outcome.restless)

    def contract(self, level: Any, blocks: Partition) -> Level:
        """It counts the entries first, which costs a wait and spares arrays for the most that there could be."""
        xp, (labels, n, _), has_loads = self._gpu.xp, blocks, level.loads is not None
        slots = min(level.entries, n * n) * 5 // 4 + n
        with self._fitting():
            fields = {"start": labels, "blocks": n, "loads": level.loads, "link_slots": slots}
            fields |= {"link_keys": xp.empty(slots, np.uint32), "layout": xp.empty(3 * (n + 1), np.int64)}
            entries = self._batcher.ask(Request("EMPTY", level, fields)).number
            whole = fields["coarse"] = xp.empty(DeviceLevel.length(n, entries, has_loads), np.int64)
            outcome = self._batcher.ask(Request("OPEN_ROWS", level, fields))
            fields.clear()
            terms = level.terms and contracted(xp, level.terms, labels, n)
            return DeviceLevel.contracted(level, whole, n, outcome.number, outcome.pieces, terms)

    def download(self, level: Any) -> Level:
        with self._fitting():
            return level.downloaded()

    def _serve(self, requests: Sequence[Request]) -> list[Outcome]:
        with self._lock, self._gpu.scope():
            scratches, self._scratches = self._scratches, []  # a failure may leave the hubs' tables dirty
            scratches += [Scratch(self._gpu, self.base) for _ in range(len(requests) - len(scratches))]
            outcomes, self._scratches = operations.run(self._gpu, requests, scratches), scratches
            for request, outcome in zip(requests, outcomes, strict=True):
                self.visits += outcome.visits if outcome.sweep else request.level.entries
                self.sweeps += outcome.sweep or request.step != "EMPTY"  # a contraction's two parts count as one
        return outcomes

    def together(self, count: int, job: Callable[[int], None]) -> None:
        """When memory runs out, the jobs that have not ended start again, half as many at a time."""
        left = set(range(count))

        def worker(numbers: Sequence[int], places: Iterator[int]) -> None:
            with self._batcher.member(min(len(numbers), self._width)):
                for place in places:
                    job(numbers[place])
                    left.remove(numbers[place])

        while left:
            try:
                parallel.share(len(left), self._width, functools.partial(worker, sorted(left)))
                continue
            except Exception as error:
                if not is_exhaustion(error):
                    raise
            self._scratches = []
            gc.collect()  # the failed jobs' arrays hang in their tracebacks
            if self._width == 1:
                raise self._out_of_memory()
            self._width = max(1, min(self._width, count) // 2)

    @contextlib.contextmanager
    def _fitting(self) -> Iterator[None]:
        with self._gpu.scope(), self._gpu.memory.or_else(self._out_of_memory):
            yield

    def _out_of_memory(self) -> OutOfDeviceMemory:
        return too_large("local search on", self._graph, self._gpu, self._each_bytes)
