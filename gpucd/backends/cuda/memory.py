"""Fitting work into a GPU's memory, whichever allocator is behind CuPy."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from gpucd.errors import BackendError
from gpucd.runtime.checks import size_text

_MOST_ROWS = 65_535  # the height of a grid
_ALIGNMENT = 32  # a warp
_CHUNK_BYTES = 2**31  # more would fill the device no better
_ALWAYS_FITS = 2**24  # not worth asking the driver about
_ALLOCATION_FAILED = 2  # CUDA's status


class OutOfDeviceMemory(BackendError, MemoryError):
    """Not even one row fits."""


def is_exhaustion(error: BaseException) -> bool:
    """CuPy's pool and RMM raise a MemoryError, and a bare cudaMalloc gives a status. NumPy's is about the host."""
    if isinstance(error, MemoryError):
        return not type(error).__module__.startswith("numpy")
    return getattr(error, "status", None) == _ALLOCATION_FAILED


class Memory:
    """Of one device, which must be the current one."""

    def __init__(self, cupy: Any, number: int) -> None:
        self._cuda, self._number = cupy.cuda, number

    def _pool(self) -> Any:
        """CuPy's pool, or None under another allocator."""
        owner = getattr(self._cuda.get_allocator(), "__self__", None)
        return owner if isinstance(owner, self._cuda.MemoryPool) else None

    def free(self) -> int:
        """What the driver has free and what CuPy's pool holds unused, within the pool's limit.

        Another allocator may hold any amount unused. Then all memory counts as free, until an allocation fails.
        """
        (free, total), pool = self._cuda.runtime.memGetInfo(), self._pool()
        if pool is None:
            return total
        free += pool.free_bytes()
        return min(free, pool.get_limit() - pool.used_bytes()) if pool.get_limit() else free

    def in_chunks(
        self, rows: int, row_bytes: int, work: Callable[[slice], None], least: int = 1, most: int = _MOST_ROWS
    ) -> None:
        """Call `work` on slices of the rows, each of which takes about `row_bytes` of scratch memory.

        A slice has `least` rows or more if the free memory allows, and `most` at most.
        """
        room = max(_CHUNK_BYTES, least * row_bytes)
        if rows * row_bytes > _ALWAYS_FITS:
            room = min(room, self.free() // 2)
        start, step = 0, max(1, min(rows, room // row_bytes, most, _MOST_ROWS))
        while start < rows:
            step -= step % _ALIGNMENT if _ALIGNMENT < step < rows else 0
            try:
                work(slice(start, min(start + step, rows)))
                start += step
                continue
            except Exception as error:  # the failed attempt's arrays are let go only once this block has ended
                if not is_exhaustion(error):
                    raise
            if pool := self._pool():
                pool.free_all_blocks()
            if step == 1:
                raise self.lacking(f"one row of {rows:,}", row_bytes)
            step //= 2

    @contextlib.contextmanager
    def or_else(self, problem: Callable[[], OutOfDeviceMemory]) -> Iterator[None]:
        """Inside, running out of memory raises the `problem`."""
        try:
            yield
        except Exception as error:
            if is_exhaustion(error):
                raise problem() from None
            raise

    def lacking(self, what: str, needed: int, fitting: str = "") -> OutOfDeviceMemory:
        """The error for something that does not fit."""
        total = size_text(self._cuda.runtime.memGetInfo()[1])
        state = (
            f"{size_text(self.free())} of {total} is free{fitting}"
            if self._pool()
            else f"the allocator refused that on a device of {total}"
        )
        return OutOfDeviceMemory(
            f"GPU {self._number} is out of memory: {what} needs about {size_text(needed)}, and {state}; "
            "free some, or use backend='cpu'"
        )
