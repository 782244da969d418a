"""Atomic operations for Numba, and a board from which the threads inside one kernel take their work.

The threads wait for chunks of work and never for each other. So a kernel is right with any number of
them, and one that starts late or loses its core holds up nothing but the chunk that it has taken.
"""

import ctypes
import sys
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import inner

_LEFT, _DONE, _OVER = 0, 8, 1  # of the board; the two counters have a cache line each
BOARD = 16
_SPINS = 2000  # before a waiting thread offers its core to another

if sys.platform == "win32":
    _yield = ctypes.windll.kernel32.SwitchToThread
else:
    _yield = ctypes.CDLL(None).sched_yield
binding.add_symbol("gpucd_yield", ctypes.cast(_yield, ctypes.c_void_p).value)  # by name, so that code can be cached


def _cell(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, args[0]).data, [args[1]])


@intrinsic
def peek(_: Any, array: Any, index: Any) -> Any:
    """array[index], read anew each time."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(_cell(context, builder, signature, args), "acquire", array.dtype.bitwidth // 8)

    return array.dtype(array, types.intp), generate


@intrinsic
def post(_: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index] = value. Whoever sees that sees this thread's earlier writes too."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store_atomic(args[2], _cell(context, builder, signature, args), "release", array.dtype.bitwidth // 8)

    return types.void(array, types.intp, array.dtype), generate


@intrinsic
def fetch_add(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Add to array[index], and return what it was."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", _cell(context, builder, signature, args), args[2], "acq_rel")

    return array.dtype(array, types.intp, array.dtype), generate


@intrinsic
def replace(_: Any, array: Any, index: Any, expected: Any, value: Any) -> Any:
    """Set array[index] if it is as expected, and return whether it was."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        outcome = builder.cmpxchg(_cell(context, builder, signature, args), args[2], args[3], "acq_rel", "acquire")
        return builder.extract_value(outcome, 1)

    return types.boolean(array, types.intp, array.dtype, array.dtype), generate


@intrinsic
def _give_way(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.IntType(32), []), "gpucd_yield")
        builder.call(function, [])

    return types.void(), generate


def new_board(chunks: int) -> np.ndarray:
    """A board that offers its first phase."""
    board = np.zeros(BOARD, np.int64)
    board[_LEFT] = chunks
    return board


@inner
def take(board: Array) -> int:
    """Wait for a chunk of the current phase, and return its number; -1 once the board is closed."""
    spins = 0
    while not peek(board, _OVER):
        if peek(board, _LEFT) > 0:
            chunk = fetch_add(board, _LEFT, -1) - 1
            if chunk >= 0:
                return chunk
        spins += 1
        if spins > _SPINS:
            _give_way()
    return -1


@inner
def is_last(board: Array, chunks: int) -> bool:
    """Report a chunk done. The thread that ends a phase must then `offer` the next, or `close`."""
    return fetch_add(board, _DONE, 1) == chunks - 1


@inner
def offer(board: Array, chunks: int) -> None:
    """Start a phase."""
    post(board, _DONE, 0)
    post(board, _LEFT, chunks)


@inner
def close(board: Array) -> None:
    """Send every thread home."""
    post(board, _OVER, 1)
