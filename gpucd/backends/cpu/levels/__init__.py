"""The CPU's two schedules: sub-rounds on every thread for large levels, and one node after another for small ones."""

import itertools
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from gpucd.backends.cpu.levels import blocks as block_kernels
from gpucd.backends.cpu.levels import one_by_one, sub_rounds
from gpucd.backends.cpu.levels.choice import Communities, LevelArrays, Room, Rows
from gpucd.backends.cpu.levels.term_sums import new_term_sums
from gpucd.backends.cpu.levels.threads import Threads
from gpucd.backends.cpu.levels.work import CHUNKS_PER_THREAD, Work, new_work
from gpucd.backends.levels import CODELENGTH, LINEAR, SHORT_TOTAL, GainRule, Level, Limits, Pace, Partition
from gpucd.backends.terms import Terms, contracted
from gpucd.runtime.jit import contiguous

_CHUNK_SIZE = 2**13  # less work than this does not repay handing it to a thread
_PAUSE = 2**24  # visits between looks at the clock and the signals
_SIZE_TOGETHER = 2**24  # of all the individuals at work; it bounds the memory of their levels
_THREADED_SIZE = 2**12  # below this, individuals would only wait for the GIL
_LEAST_SCRATCH = 2**14  # nodes
_NO_LABELS = contiguous(np.empty(0, np.uint32))


class _HostLevel(Level):
    """A level with its `arrays` as the kernels take them."""

    arrays: LevelArrays

    @classmethod
    def of(cls, level: Level) -> Self:
        """Those are contiguous."""
        made = cls(*level)
        indptr, starts, indices, masses = map(contiguous, (level.indptr, level.starts, level.indices, level.masses))
        weights, loads = (None if array is None else contiguous(array) for array in (level.weights, level.loads))
        made.arrays = LevelArrays(Rows(indptr, starts, indices.view(np.uint32), masses), weights, loads)
        return made

    @classmethod
    def holding(cls, arrays: LevelArrays, entries: int, limits: Limits, terms: Terms | None) -> Self:
        """The other way round."""
        (indptr, starts, indices, masses), weights, loads = arrays
        made = cls(indptr, starts, indices.view(np.int32), weights, entries, masses, loads, limits, terms)
        made.arrays = arrays
        return made


def _arrays(level: Level) -> LevelArrays:
    """A level that `_replace` has made has none."""
    return getattr(level, "arrays", None) or _HostLevel.of(level).arrays


def _unlimited(level: Level) -> LevelArrays:
    arrays = _arrays(level)
    return arrays if arrays.loads is None else arrays._replace(loads=None)


def _communities(level: Level, rule: GainRule, parents: np.ndarray, work: Work, with_rivals: bool) -> Communities:
    """The kernels fill them in."""
    inside = None if rule.form == LINEAR else np.zeros(level.n + 1, np.int64)
    cut = np.zeros(1, np.int64) if rule.form == CODELENGTH else None
    term_sums = None if level.terms is None else new_term_sums(level.terms, rule.factor, with_rivals)
    return Communities(np.empty(level.n, np.uint32), parents, work.masses, work.loads, inside, cut, term_sums)


def _unsigned(labels: np.ndarray | None) -> np.ndarray:
    return _NO_LABELS if labels is None else contiguous(labels).view(np.uint32)


class CpuLevels:
    """See `LevelSearch` for each operation."""

    _shares = True  # one operation among the threads

    def __init__(self, base: Level, threads: int) -> None:
        self.base, self.visits, self.sweeps = _HostLevel.of(base), 0, 0
        is_short = base.entries < SHORT_TOTAL if base.weights is None else base.weights.dtype == np.int32
        self._link_type = np.int32 if is_short else np.int64
        self._threads, self._seats = Threads(threads, self._shares), itertools.count()
        self._spare: list[tuple[Work, np.ndarray]] = []

    def move(self, level: Level, rule: GainRule, labels: np.ndarray | None, pace: Pace) -> Partition:
        return self._moved(level, _arrays(level), rule, _unsigned(labels), _NO_LABELS, pace)

    def refine(self, level: Level, rule: GainRule, labels: np.ndarray, pace: Pace) -> Partition:
        rule = rule if rule.form == LINEAR else rule._replace(form=LINEAR)
        return self._moved(level, _unlimited(level), rule, _NO_LABELS, _unsigned(labels), Pace(pace.key))

    def _moved(
        self, level: Level, arrays: LevelArrays, rule: GainRule, start: np.ndarray, parents: np.ndarray, pace: Pace
    ) -> Partition:
        work, board = self._scratch(level)
        now, limits = _communities(level, rule, parents, work, with_rivals=False), level.limits
        room = Room(limits.smallest, limits.largest, limits.leaves_number_open, limits.leaves_number_open)
        task = sub_rounds.Task(rule, room, start, np.uint64(pace.key), pace.sweeps, pace.settled, self._chunks(level))
        state = work.state
        state.fill(0)
        while not state[sub_rounds.NUMBER]:
            must_stop = state[sub_rounds.SWEEP] and pace.stopping()
            pause = -1 if must_stop else int(state[sub_rounds.VISITS]) + _PAUSE
            sub_rounds.sweep(arrays, now, task, work, board, pause)
        sweeps, proposals, visits, number = state[:4].tolist()
        self._done(work, board, visits, sweeps)
        return Partition(now.labels.view(np.int32), number, proposals)

    def components(self, level: Level, groups: np.ndarray) -> Partition:
        labels, scratch, chunks = np.empty(level.n, np.uint32), self._scratch(level), self._chunks(level)
        number = block_kernels.components(_arrays(level).rows, contiguous(groups), labels, *scratch, chunks)
        self._done(*scratch, level.entries)
        return Partition(labels.view(np.int32), number)

    def contract(self, level: Level, blocks: Partition) -> Level:
        labels, number = blocks.labels, blocks.number
        room = min(level.entries, number * number) + number
        indptr, masses = np.zeros(number + 1, np.int64), np.zeros(number, np.int64)
        rows = Rows(indptr, np.empty(number, np.int64), np.empty(room, np.uint32), masses)
        coarse = LevelArrays(rows, np.empty(room, self._link_type), None)
        scratch, chunks = self._scratch(level), self._chunks(level)
        entries = block_kernels.contract(_unlimited(level), _unsigned(labels), coarse, *scratch, chunks)
        self._done(*scratch, level.entries)
        loads = terms = None
        if level.loads is not None:
            loads = np.zeros(number, np.int64)
            np.add.at(loads, labels, level.loads)
        if level.terms is not None:
            terms = contracted(np, level.terms, labels.view(np.int32), number)
        return _HostLevel.holding(LevelArrays(rows, coarse.weights, loads), entries, level.limits, terms)

    def download(self, level: Level) -> Level:
        return level

    def together(self, count: int, job: Callable[[int], None]) -> None:
        size = self.base.size
        self._threads.together(count, _SIZE_TOGETHER // size if size >= _THREADED_SIZE else 1, job)

    def _chunks(self, level: Level) -> int:
        if self._threads.team == 1 or level.size < 2 * _CHUNK_SIZE:
            return 1
        self._threads.call_helpers()
        return min(self._threads.team * CHUNKS_PER_THREAD, level.size // _CHUNK_SIZE)

    def _scratch(self, level: Level) -> tuple[Work, np.ndarray]:
        """With its board. After an exception it is not handed back, since its zeros may not have been restored."""
        try:
            work, board = self._spare.pop()
            if len(work.queue if level.loads is None else work.chains) >= len(level.masses) + 128:
                return work, board
        except IndexError:
            seat = next(self._seats)
            board = self._threads.boards[seat : seat + 1].ravel()  # empty if there are more seats than boards
        n = max(level.n, min(self.base.n, _LEAST_SCRATCH))
        return new_work(n, self._threads.team, self._link_type, level.loads is not None), board

    def _done(self, work: Work, board: np.ndarray, visits: int, sweeps: int = 1) -> None:
        self._spare.append((work, board))
        self.visits, self.sweeps = self.visits + visits, self.sweeps + sweeps


class OneByOne(CpuLevels):
    """The schedule of small levels, on every backend. Nodes move until none gains, and rows' order matters."""

    _shares = False

    def in_order(self, level: Level) -> Level:
        """A level in host arrays with sorted rows, since each backend leaves its own order."""
        rows, given, loads = _arrays(level)
        indices, weights = np.empty(level.entries, np.uint32), np.empty(level.entries, self._link_type)
        given = np.ones_like(weights) if given is None else given.astype(self._link_type, copy=False)
        block_kernels.sort_rows(rows, given, rows.indptr.copy(), indices, weights)
        ordered = LevelArrays(Rows(rows.indptr, rows.indptr, indices, rows.masses), weights, loads)
        return _HostLevel.holding(ordered, level.entries, level.limits, level.terms)

    def graft(
        self, level: Level, rule: GainRule, labels: np.ndarray, groups: np.ndarray, key: int, next_door: bool = False
    ) -> tuple[Partition, float]:
        """See the kernel. It keeps to no limits. Also returns the gain."""
        members, sizes = groups.argsort(kind="stable").astype(np.uint32), np.bincount(groups)
        ends = np.concatenate([[0], sizes[sizes > 0].cumsum()])
        task = one_by_one.Task(rule, level.limits, _unsigned(labels), np.uint64(key))
        tried = one_by_one.Groups(members, ends, next_door)
        found, (number, gain) = self._run(one_by_one.graft, level, _arrays(level), _NO_LABELS, task, tried)
        return Partition(found, number), gain

    def force(
        self, level: Level, rule: GainRule, labels: np.ndarray, offers: np.ndarray, enough: int, wanted: int, gains: Any
    ) -> Partition:
        """See the kernel, and its `Offers`."""
        task = one_by_one.Task(rule, level.limits, _unsigned(labels), np.uint64(0))
        made = one_by_one.Offers(offers, enough, wanted, gains)
        return Partition(*self._run(one_by_one.force, level, _arrays(level), _NO_LABELS, task, made))

    def _moved(
        self, level: Level, arrays: LevelArrays, rule: GainRule, start: np.ndarray, parents: np.ndarray, pace: Pace
    ) -> Partition:
        task = one_by_one.Task(rule, level.limits, start, np.uint64(pace.key))
        return Partition(*self._run(one_by_one.move, level, arrays, parents, task))

    def _run(
        self, kernel: Any, level: Level, arrays: LevelArrays, parents: np.ndarray, task: one_by_one.Task, *more: Any
    ) -> tuple[np.ndarray, Any]:
        """The labels, and what the kernel returns."""
        work, board = self._scratch(level)
        now = _communities(level, task.rule, parents, work, with_rivals=True)
        outcome = kernel(arrays, now, task, work, *more)
        self._done(work, board, int(work.state[one_by_one.VISITS]))
        return now.labels.view(np.int32), outcome
