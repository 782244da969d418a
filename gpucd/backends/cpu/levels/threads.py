"""Parallel loops inside a kernel, whose cost is a microsecond where waking a thread costs a hundred.

A kernel posts a loop on its *board* with `spread`. Helper threads watch all the boards, and go home after a
while without work. The kernel waits for chunks and never for helpers, so it is right with any number of them.
"""

import functools
import threading
from collections.abc import Callable

import numpy as np

from gpucd.backends.cpu.intrinsics import fetch_add, give_way, pause, peek, post, run_chunk
from gpucd.runtime import parallel
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import helper, kernel
from gpucd.runtime.native import switches

_LEFT, _LAST, _FUNCTION, _ARGUMENTS, _BUSY, _DONE, _BOARD = 0, 1, 2, 3, 4, 16, 32  # `_DONE` has its own cache line
_SPINS, _YIELDS = 500, 4000  # a waiting thread then offers its core to others, and a helper then goes home


@helper
def _wait(spins: int) -> None:
    if spins > _SPINS:
        give_way()
    else:
        pause()


@helper
def spread(board: Array, chunks: int, task: tuple[int, int]) -> None:
    """Run all the chunks of a task. With an empty board, this thread runs them alone."""
    if chunks == 1 or not len(board) or switches.DEBUGGING:
        for chunk in range(chunks):
            run_chunk(*task, chunk, 0)
        return
    board[_FUNCTION], board[_ARGUMENTS], board[_LAST], board[_DONE] = task[0], task[1], chunks - 1, 0
    post(board, _LEFT, chunks)
    own = spins = 0
    while fetch_add(board, _LEFT, -1) > 0:  # from the front, and helpers from the back, so each keeps its cache
        run_chunk(*task, own, 0)
        own += 1
    while peek(board, _DONE) < chunks - own:
        spins += 1
        _wait(spins)


@helper
def keep_helpers(board: Array, is_busy: bool) -> None:
    """While a kernel is busy they stay, however long its serial parts take."""
    if len(board):
        post(board, _BUSY, is_busy)


@kernel
def _help(boards: Array, wanted: Array, thread: int) -> None:
    idle = 0
    while idle < _SPINS + _YIELDS and thread <= peek(wanted, 0):
        idle += 1
        for board in boards:
            idle = min(idle, _SPINS + 1) if peek(board, _BUSY) else idle
            while peek(board, _LEFT) > 0 and fetch_add(board, _LEFT, -1) > 0:
                run_chunk(board[_FUNCTION], board[_ARGUMENTS], fetch_add(board, _LAST, -1), thread)
                fetch_add(board, _DONE, 1)
                idle = 0
        _wait(idle)


class Threads:
    """So many threads. Each runs a job while there are any. If it `shares`, the rest help those that do."""

    def __init__(self, threads: int, shares: bool) -> None:
        self.threads, self.team, self.boards = threads, threads if shares else 1, np.zeros((threads, _BOARD), np.int64)
        self._wanted, self._at_home = np.array([threads - 1]), set(range(1, self.team))
        self._jobs, self._lock = 0, threading.Lock()

    def call_helpers(self) -> None:
        """Wake those that have a core to run on. None come while kernels are debugged, as none could raise an error."""
        if switches.DEBUGGING:
            return
        with self._lock:
            called = [thread for thread in self._at_home if thread <= self._wanted[0]]
            self._at_home.difference_update(called)
        for thread in called:
            parallel.aside(functools.partial(self._help, thread))

    def _help(self, thread: int) -> None:
        _help(self.boards, self._wanted, thread)
        with self._lock:
            self._at_home.add(thread)

    def together(self, count: int, width: int, job: Callable[[int], None]) -> None:
        """Call ``job(0)`` to ``job(count - 1)``, at most `width` at once."""

        def counted(number: int) -> None:
            self._count(1)
            try:
                job(number)
            finally:
                self._count(-1)

        parallel.for_each(count, max(1, min(self.threads, width)), counted)

    def _count(self, change: int) -> None:
        with self._lock:
            self._jobs += change
            self._wanted[0] = self.threads - max(1, self._jobs)
        if change < 0 < self._jobs:  # the others may be in the midst of a long operation
            self.call_helpers()
