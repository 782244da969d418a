"""Local search on large levels, with one level spread over the threads that are idle."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gpucd.backends.cpu import atomics, level_kernels, move_kernels
from gpucd.backends.cpu.vectors import LANES
from gpucd.backends.levels import Blocks, Level, Pace, integer_level
from gpucd.graph import Graph
from gpucd.runtime import parallel
from gpucd.runtime.jit import read_only

_SIZE_PER_THREAD = 2**15  # less work than this does not repay waking a thread
_CHUNKS_PER_THREAD = 8
_PAUSE = 2**24  # visits between looks at the clock and the signals
_SIZE_TOGETHER = 2**24  # of all the individuals at work; it bounds the memory of their levels
_NO_LABELS = read_only(np.empty(0, np.uint32))


class _Scratch:
    """For one operation at a time. Pages that a small level or an idle thread never touches cost nothing."""

    def __init__(self, base: Level, threads: int) -> None:
        n, self._entries = base.n, base.size
        room = -(-n // LANES) * LANES + 128  # with a spare cell that no other thread's cache line holds
        self.held, self.traffic, self.table = np.zeros(2 * n), np.zeros(2 * n), np.zeros(3 * n + 1, np.uint32)
        self.queue, self.movers = np.empty(n, np.uint32), np.empty((n, 4), np.uint32)
        self.dealt, self.woken = np.zeros(room, np.uint8), np.zeros((threads, room), np.uint8)
        self.near = np.empty((threads, room), np.uint32)
        self._links = np.zeros((threads, 2 * room), np.int64)

    def link(self, thread: int, level: Level) -> np.ndarray:
        """Zeros, one for each label. Counts of edges take half the cache that weights do."""
        narrow = level.weights is None and level.size < 2**31
        return self._links[thread].view(np.int32 if narrow else np.int64)

    @functools.cached_property
    def loose(self) -> tuple[np.ndarray, np.ndarray]:
        """The indices and weights of a level that is being made."""
        return np.empty(self._entries, np.uint32), np.empty(self._entries, np.int64)


class CpuLevels:
    """See `LevelSearch` for each operation."""

    def __init__(self, graph: Graph, threads: int) -> None:
        self.base, self.visits, self.sweeps = graph.derived(integer_level), 0, 0
        self._threads, self._at_work, self._lock = threads, 0, threading.Lock()
        self._spare: list[_Scratch] = []

    def move(self, level: Level, labels: np.ndarray, pace: Pace) -> Blocks:
        return self._sweep(level, _unsigned(labels), _NO_LABELS, pace)

    def refine(self, level: Level, labels: np.ndarray, pace: Pace) -> Blocks:
        return self._sweep(level, _NO_LABELS, _unsigned(labels), pace._replace(sweeps=1))

    def _sweep(self, level: Level, start: np.ndarray, fence: np.ndarray, pace: Pace) -> Blocks:
        arrays, team, labels = _arrays(level), self._team(level), np.empty(level.n, np.uint32)
        bounds, state = _stretches(level.indptr, team), np.zeros(8, np.int64)
        bounds[:-1] -= bounds[:-1] % LANES
        marks, state[move_kernels.PHASE] = np.zeros((len(bounds) - 1, 16), np.int64), move_kernels.DEALING
        rules = pace.penalty, pace.tolerance, np.uint64(pace.key), pace.sweeps, pace.settled
        with self._scratch() as scratch:
            lists = scratch.queue, scratch.movers, scratch.dealt, scratch.woken[:team]
            work = move_kernels.Work(labels, scratch.held, scratch.traffic, bounds, marks, *lists, state)

            def share(pause: int, board: np.ndarray, thread: int) -> None:
                own = scratch.woken[thread], scratch.link(thread, level), scratch.near[thread]
                move_kernels.sweep(*arrays, fence, *rules, pause, work, board, *own)

            move_kernels.begin(start, arrays[3], labels, scratch.held)
            while True:
                pause, board = int(state[move_kernels.VISITS]) + _PAUSE, atomics.new_board(len(marks))
                parallel.for_each(team, team, functools.partial(share, pause, board))
                if state[move_kernels.SETTLED] or pace.stopping():
                    break
            number = move_kernels.end(labels, scratch.held, scratch.table)
        self._count(int(state[move_kernels.VISITS]), int(state[move_kernels.SWEEP]))
        return Blocks(labels.view(np.int32), number)

    def components(self, level: Level, groups: np.ndarray) -> Blocks:
        team, parent = self._team(level), np.arange(level.n, dtype=np.uint32)
        shared = *_arrays(level)[:2], read_only(groups), _stretches(level.indptr, team), np.zeros(1, np.int64), parent
        with self._scratch() as scratch:
            parallel.for_each(team, team, lambda thread: level_kernels.join(*shared, scratch.near[thread]))
        self._count(len(level.indices), 1)
        return Blocks(parent.view(np.int32), level_kernels.number_trees(parent))

    def contract(self, level: Level, blocks: Blocks) -> Level:
        (*csr, volume), labels, number = _arrays(level), _unsigned(blocks.labels), blocks.number
        ends, totals, team = np.zeros(number + 2, np.uint32), np.zeros(number, np.int64), self._team(level)
        (room, indptr), taken = (np.zeros(number + 1, np.int64) for _ in range(2)), np.zeros(2, np.int64)
        with self._scratch() as scratch:
            loose = scratch.loose
            level_kernels.group(csr[0], volume, labels, ends, scratch.queue, room, totals)
            bounds = _stretches(ends[:-1] * (len(level.indices) / level.n) + room, team)
            shared = *csr, labels, ends, scratch.queue, room, bounds, taken[:1], indptr[1:], *loose
            parallel.for_each(team, team, lambda thread: level_kernels.gather(*shared, scratch.link(thread, level)))
            indptr.cumsum(out=indptr)
            indices, weights = np.empty(indptr[-1], np.uint32), np.empty(indptr[-1], np.int64)
            team = min(team, 1 + len(indices) // (4 * _SIZE_PER_THREAD))
            copying = room, bounds, taken[1:], indptr, *loose, indices, weights
            parallel.for_each(team, team, lambda _: level_kernels.compact(*copying))
        self._count(len(level.indices), 1)
        return Level(indptr, indices.view(np.int32), weights, totals)

    def together(self, count: int, job: Callable[[int], None]) -> None:
        def counted(number: int) -> None:
            with self._lock:
                self._at_work += 1
            try:
                job(number)
            finally:
                with self._lock:
                    self._at_work -= 1

        parallel.for_each(count, max(1, min(self._threads, _SIZE_TOGETHER // self.base.size)), counted)

    def _team(self, level: Level) -> int:
        return max(1, min(self._threads // max(1, self._at_work), level.size // _SIZE_PER_THREAD))

    def _count(self, visits: int, sweeps: int) -> None:
        with self._lock:
            self.visits, self.sweeps = self.visits + visits, self.sweeps + sweeps

    @contextlib.contextmanager
    def _scratch(self) -> Iterator[_Scratch]:
        """After an exception it is dropped, since its zeros may not have been restored."""
        with self._lock:
            scratch = self._spare.pop() if self._spare else _Scratch(self.base, self._threads)
        yield scratch
        self._spare.append(scratch)


def _unsigned(labels: np.ndarray) -> np.ndarray:
    """Unsigned ids spare Numba a test at each index."""
    return read_only(labels).view(np.uint32)


def _arrays(level: Level) -> tuple[Any, ...]:
    weights = None if level.weights is None else read_only(level.weights)
    return read_only(level.indptr), _unsigned(level.indices), weights, read_only(level.volume)


def _stretches(offsets: np.ndarray, team: int) -> np.ndarray:
    """Bounds that cut rows into stretches of about equal work."""
    count = 1 if team == 1 else team * _CHUNKS_PER_THREAD
    bounds = offsets.searchsorted(np.arange(count + 1) * int(offsets[-1]) // count)
    bounds[-1] = len(offsets) - 1
    return bounds
