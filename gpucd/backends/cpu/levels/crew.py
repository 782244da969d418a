"""Parallel loops inside a kernel, whose cost is a microsecond where waking a thread costs a hundred.

A kernel posts a loop on its *board* with `spread`. Helper threads watch all the boards, and go home after a
while without work. The kernel waits for chunks and never for helpers, so it is right with any number of them.
"""

import ctypes
import functools
import sys
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gpucd.backends.cpu.levels.atomics import fetch_add, peek, post
from gpucd.runtime import parallel
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import inner, lean_kernel

_LEFT, _LAST, _FUNCTION, _ARGUMENTS, _BUSY, _DONE, _BOARD = 0, 1, 2, 3, 4, 16, 32  # `_DONE` has its own cache line
_SPINS, _YIELDS = 2000, 4000  # a waiting thread then offers its core to others, and a helper then goes home
_WORD = ir.IntType(64)
_CHUNK = ir.FunctionType(ir.VoidType(), [_WORD] * 3)  # the arguments' address, the chunk and the thread

if sys.platform == "win32":
    _yield = ctypes.windll.kernel32.SwitchToThread
else:
    _yield = ctypes.CDLL(None).sched_yield
binding.add_symbol("gpucd_yield", ctypes.cast(_yield, ctypes.c_void_p).value)  # by name, so that code can be cached


@intrinsic
def _give_way(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.IntType(32), []), "gpucd_yield")
        builder.call(function, [])

    return types.void(), generate


@intrinsic
def _call(_: Any, function: Any, arguments: Any, chunk: Any, thread: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.call(builder.inttoptr(args[0], _CHUNK.as_pointer()), args[1:])

    return types.void(*[types.int64] * 4), generate


def loop(body: Callable[..., None]) -> Any:
    """Turn ``body(chunk, thread, *arguments)`` into a function from a tuple of the arguments to a task for `spread`."""
    compiled = inner(body)

    def task(_: Any, arguments: Any) -> Any:
        arguments = types.Tuple([types.unliteral(kind) for kind in arguments])
        compiled.compile(kinds := (types.int64, types.int64, *arguments))
        result = compiled.overloads[kinds]

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            stored = cgutils.alloca_once_value(builder, args[0])
            function = ir.Function(builder.module, _CHUNK, builder.module.get_unique_name("chunk"))
            function.linkage = "internal"
            within, (address, *place) = ir.IRBuilder(function.append_basic_block()), function.args
            values = cgutils.unpack_tuple(within, within.load(within.inttoptr(address, stored.type)))
            context.add_linking_libs([result.library])
            context.call_internal_no_propagate(within, result.fndesc, result.signature, [*place, *values])
            within.ret_void()
            return cgutils.pack_array(builder, [builder.ptrtoint(pointer, _WORD) for pointer in (function, stored)])

        return types.UniTuple(types.int64, 2)(arguments), generate

    return intrinsic(task)


@inner
def spread(board: Array, chunks: int, task: tuple[int, int]) -> None:
    """Run all the chunks of a task. With an empty board, this thread runs them alone."""
    if chunks == 1 or not len(board):
        for chunk in range(chunks):
            _call(*task, chunk, 0)
        return
    board[_FUNCTION], board[_ARGUMENTS], board[_LAST], board[_DONE] = task[0], task[1], chunks - 1, 0
    post(board, _LEFT, chunks)
    own = spins = 0
    while fetch_add(board, _LEFT, -1) > 0:  # from the front, and helpers from the back, so each keeps its cache
        _call(*task, own, 0)
        own += 1
    while peek(board, _DONE) < chunks - own:
        spins += 1
        if spins > _SPINS:
            _give_way()


@inner
def keep_helpers(board: Array, is_busy: bool) -> None:
    """While a kernel is busy they stay, however long its serial parts take."""
    if len(board):
        post(board, _BUSY, is_busy)


@lean_kernel
def _help(boards: Array, wanted: Array, thread: int) -> None:
    idle = 0
    while idle < _SPINS + _YIELDS and thread <= peek(wanted, 0):
        idle += 1
        for board in boards:
            idle = min(idle, _SPINS + 1) if peek(board, _BUSY) else idle
            while peek(board, _LEFT) > 0 and fetch_add(board, _LEFT, -1) > 0:
                _call(board[_FUNCTION], board[_ARGUMENTS], fetch_add(board, _LAST, -1), thread)
                fetch_add(board, _DONE, 1)
                idle = 0
        if idle > _SPINS:
            _give_way()


class Crew:
    """So many threads. Each runs a job while there are any. If the crew `shares`, the rest help those that do."""

    def __init__(self, threads: int, shares: bool) -> None:
        self.threads, self.team, self.boards = threads, threads if shares else 1, np.zeros((threads, _BOARD), np.int64)
        self._wanted, self._at_home = np.array([threads - 1]), set(range(1, self.team))
        self._jobs, self._lock = 0, threading.Lock()

    def call_helpers(self) -> None:
        """Wake those that have a core to run on."""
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
