"""The CPU's two schedules: sub-rounds on every thread for large levels, and one node after another for small ones."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from gpucd.backends.cpu.levels import blocks as block_kernels
from gpucd.backends.cpu.levels import one_by_one, sub_rounds
from gpucd.backends.cpu.levels.choice import Room, Rows
from gpucd.backends.cpu.levels.crew import Crew
from gpucd.backends.cpu.levels.ledger import new_ledger
from gpucd.backends.cpu.levels.work import CHUNKS_PER_THREAD, Work, new_work
from gpucd.backends.levels import SHORT_TOTAL, Blocks, Goal, Level, Pace
from gpucd.backends.terms import contracted
from gpucd.runtime.jit import contiguous

_CHUNK_SIZE = 2**13  # less work than this does not repay handing it to a thread
_PAUSE = 2**24  # visits between looks at the clock and the signals
_SIZE_TOGETHER = 2**24  # of all the individuals at work; it bounds the memory of their levels
_THREADED_SIZE = 2**12  # below this, individuals would only wait for the GIL
_MOST_VISITS = 200  # for each node; a bound on the work, should rounding ever make a cycle of moves gain
_LEAST_SCRATCH = 2**14  # nodes
_NO_LABELS = contiguous(np.empty(0, np.uint32))


class _HostLevel(Level):
    """A level with its arrays as the kernels take them."""

    @functools.cached_property
    def arrays(self) -> tuple[Any, ...]:
        """The rows, the weights and the loads."""
        indptr, starts, indices, masses = map(contiguous, (self.indptr, self.starts, self.indices, self.masses))
        optional = (None if array is None else contiguous(array) for array in (self.weights, self.loads))
        return Rows(indptr, starts, indices.view(np.uint32), masses), *optional


def _arrays(level: Level) -> tuple[Any, ...]:
    return (level if isinstance(level, _HostLevel) else _HostLevel(*level)).arrays


def _unsigned(labels: np.ndarray | None) -> np.ndarray:
    return _NO_LABELS if labels is None else contiguous(labels).view(np.uint32)


class CpuLevels:
    """See `LevelSearch` for each operation."""

    _shares = True  # one operation among the threads

    def __init__(self, base: Level, threads: int) -> None:
        self.base, self.visits, self.sweeps = _HostLevel(*base), 0, 0
        is_short = base.entries < SHORT_TOTAL if base.weights is None else base.weights.dtype == np.int32
        self._link_type = np.int32 if is_short else np.int64
        self._crew, self._seats = Crew(threads, self._shares), itertools.count()
        self._spare: list[tuple[Work, np.ndarray]] = []

    def move(self, level: Level, goal: Goal, labels: np.ndarray | None, pace: Pace) -> Blocks:
        return self._sweep(_arrays(level), level, goal, _unsigned(labels), _NO_LABELS, pace)

    def refine(self, level: Level, goal: Goal, labels: np.ndarray, pace: Pace) -> Blocks:
        free, pace = goal._replace(density=-1.0), Pace(pace.key)
        return self._sweep((*_arrays(level)[:2], None), level, free, _NO_LABELS, _unsigned(labels), pace)

    def _sweep(self, arrays: tuple[Any, ...], level: Level, goal: Goal, start: Any, fence: Any, pace: Pace) -> Blocks:
        labels, (work, board), chunks = np.empty(level.n, np.uint32), self._scratch(level), self._chunks(level)
        room, state = Room(*level.limits[2:], *[level.limits.leaves_number_open] * 2), work.state
        ledger = level.terms and new_ledger(level.terms, goal.factor, with_rivals=False)
        given = *arrays, ledger, goal, room, start, fence, np.uint64(pace.key), pace.sweeps, pace.settled
        state.fill(0)
        while not state[sub_rounds.NUMBER]:
            pause = -1 if state[sub_rounds.SWEEP] and pace.stopping() else int(state[sub_rounds.VISITS]) + _PAUSE
            sub_rounds.sweep(*given, pause, labels, work, board, chunks)
        sweeps, wishes, visits, number = state[:4].tolist()
        self._done(work, board, visits, sweeps)
        return Blocks(labels.view(np.int32), number, wishes)

    def components(self, level: Level, groups: np.ndarray) -> Blocks:
        labels, scratch, chunks = np.empty(level.n, np.uint32), self._scratch(level), self._chunks(level)
        number = block_kernels.components(_arrays(level)[0], contiguous(groups), labels, *scratch, chunks)
        self._done(*scratch, level.entries)
        return Blocks(labels.view(np.int32), number)

    def contract(self, level: Level, blocks: Blocks) -> Level:
        (labels, number, _), scratch, chunks = blocks, self._scratch(level), self._chunks(level)
        room, masses = min(level.entries, number * number) + number, np.zeros(number, np.int64)
        indptr, starts, indices = np.zeros(number + 1, np.int64), np.empty(number, np.int64), np.empty(room, np.uint32)
        coarse = Rows(indptr, starts, indices, masses), np.empty(room, self._link_type)
        entries = block_kernels.contract(*_arrays(level)[:2], _unsigned(labels), *coarse, *scratch, chunks)
        self._done(*scratch, level.entries)
        loads = None
        if level.loads is not None:
            np.add.at(loads := np.zeros(number, np.int64), labels, level.loads)
        sums = masses, loads, level.limits, level.terms and contracted(np, level.terms, labels.view(np.int32), number)
        return _HostLevel(indptr, starts, indices.view(np.int32), coarse[1], entries, *sums)

    def download(self, level: Level) -> Level:
        return level

    def together(self, count: int, job: Callable[[int], None]) -> None:
        size = self.base.size
        self._crew.together(count, _SIZE_TOGETHER // size if size >= _THREADED_SIZE else 1, job)

    def _chunks(self, level: Level) -> int:
        if self._crew.team == 1 or level.size < 2 * _CHUNK_SIZE:
            return 1
        self._crew.call_helpers()
        return min(self._crew.team * CHUNKS_PER_THREAD, level.size // _CHUNK_SIZE)

    def _scratch(self, level: Level) -> tuple[Work, np.ndarray]:
        """With its board. After an exception it is not handed back, since its zeros may not have been restored."""
        try:
            work, board = self._spare.pop()
            if len(work.queue if level.loads is None else work.chains) >= level.n + 128:
                return work, board
        except IndexError:
            board = self._crew.boards[(seat := next(self._seats)) : seat + 1].ravel()
        n = max(level.n, min(self.base.n, _LEAST_SCRATCH))
        return new_work(n, self._crew.team, self._link_type, level.loads is not None), board

    def _done(self, work: Work, board: np.ndarray, visits: int, sweeps: int = 1) -> None:
        self._spare.append((work, board))
        self.visits, self.sweeps = self.visits + visits, self.sweeps + sweeps


class OneByOne(CpuLevels):
    """The schedule of small levels, on every backend. Nodes move until none gains, and rows' order matters."""

    _shares = False

    def in_order(self, level: Level) -> Level:
        """A level in host arrays with sorted rows, since each backend leaves its own order."""
        indices, weights = np.empty(level.entries, np.int32), np.empty(level.entries, self._link_type)
        given = np.ones_like(weights) if level.weights is None else level.weights.astype(self._link_type, copy=False)
        block_kernels.sort_rows(_arrays(level)[0], contiguous(given), level.indptr.copy(), indices, weights)
        return _HostLevel(*level._replace(starts=level.indptr, indices=indices, weights=weights))

    def graft(
        self, level: Level, goal: Goal, labels: np.ndarray, groups: np.ndarray, key: int, next_door: bool = False
    ) -> tuple[Blocks, float]:
        """See the kernel. It keeps to no limits. Also returns the gain."""
        members = np.argsort(groups, kind="stable").astype(np.uint32)
        ends = np.unique(np.concatenate([[0], np.bincount(groups).cumsum()]))
        tries = _unsigned(labels), members, ends, next_door, np.uint64(key)
        found, (number, gain) = self._run(one_by_one.graft, _arrays(level), level, goal, *tries)
        return Blocks(found, number), gain

    def force(
        self, level: Level, goal: Goal, labels: np.ndarray, offers: np.ndarray, enough: int, wanted: int, gains: Any
    ) -> Blocks:
        """See the kernel."""
        given = _unsigned(labels), offers, enough, wanted, gains
        return Blocks(*self._run(one_by_one.force, _arrays(level), level, goal, *given))

    def _sweep(self, arrays: tuple[Any, ...], level: Level, goal: Goal, start: Any, fence: Any, pace: Pace) -> Blocks:
        given = start, fence, np.uint64(pace.key), _MOST_VISITS * level.n
        return Blocks(*self._run(one_by_one.move, arrays, level, goal, *given))

    def _run(self, kernel: Any, arrays: tuple[Any, ...], level: Level, goal: Goal, *given: Any) -> Any:
        labels, (work, board) = np.empty(level.n, np.uint32), self._scratch(level)
        inside = np.zeros(level.n + 1, np.int64) if goal.density >= 0 else None
        ledger = level.terms and new_ledger(level.terms, goal.factor, with_rivals=True)
        outcome = kernel(*arrays, inside, ledger, goal, level.limits, *given, labels, work)
        self._done(work, board, int(work.state[one_by_one.VISITS]))
        return labels.view(np.int32), outcome
