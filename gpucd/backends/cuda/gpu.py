"""One GPU: launching kernels on it, and fitting work into its memory."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from gpucd.backends.cuda import sources
from gpucd.errors import BackendError
from gpucd.runtime.checks import size_text

BLOCK = 256

_BLOCKS_PER_MULTIPROCESSOR = 32  # several waves, after which threads loop
_CHUNK_BYTES = 2**31  # more would fill the device no better
_ALWAYS_FITS = 2**24  # not worth asking the driver about


class OutOfDeviceMemory(BackendError, MemoryError):
    """Not even one row fits."""


class Gpu:
    """A device, through CuPy. Its methods must be called inside `scope`."""

    def __init__(self, cupy: Any, number: int) -> None:
        self.xp, self.number = cupy, number
        self.multiprocessors = cupy.cuda.Device(number).attributes["MultiProcessorCount"]
        self._modules: dict[str, Any] = {}
        self._kernels: dict[str, Any] = {}

    def scope(self) -> Any:
        """Makes it the current device."""
        return self.xp.cuda.Device(self.number)

    def upload(self, array: np.ndarray | None) -> Any:
        """A contiguous copy on the device, in native byte order. None stays None."""
        if array is None:
            return None
        return self.xp.asarray(np.ascontiguousarray(array, array.dtype.newbyteorder("=")))

    def launch(self, name: str, threads: int, **arguments: Any) -> None:
        """Run a kernel on enough blocks for so many threads. CuPy checks no argument, so this checks all."""
        file, parameters = sources.signatures()[name]
        if wrong := arguments.keys() ^ {parameter.name for parameter in parameters}:
            raise TypeError(f"kernel {name}: missing or unknown arguments: {', '.join(sorted(wrong))}")
        values = tuple(self._checked(name, parameter, arguments[parameter.name]) for parameter in parameters)
        if name not in self._kernels:
            if file not in self._modules:
                self._modules[file] = self.xp.RawModule(code=sources.files()[file], options=sources.OPTIONS)
            self._kernels[name] = self._modules[file].get_function(name)
        if threads > 0:  # CuPy would raise an empty grid to one block
            blocks = min(-(-threads // BLOCK), self.multiprocessors * _BLOCKS_PER_MULTIPROCESSOR)
            self._kernels[name]((blocks,), (BLOCK,), values)

    def _checked(self, kernel: str, parameter: sources.Parameter, value: Any) -> Any:
        name, dtype, is_pointer = parameter
        if not is_pointer:
            if not isinstance(value, numbers.Real if dtype.kind == "f" else numbers.Integral):
                raise TypeError(f"kernel {kernel}: {name} must be a {dtype} scalar, not {type(value).__name__}")
            return dtype.type(value if dtype.kind == "f" else int(value))  # type: ignore[call-overload]
        if value is None:
            return np.uint64(0)
        if not isinstance(value, self.xp.ndarray):
            raise TypeError(f"kernel {kernel}: {name} must be a device array, not {type(value).__name__}")
        if value.dtype != dtype:
            raise TypeError(f"kernel {kernel}: {name} must hold {dtype}, not {value.dtype}")
        if not value.flags.c_contiguous:
            raise TypeError(f"kernel {kernel}: {name} must be contiguous")
        if value.size and value.device.id != self.number:
            raise TypeError(f"kernel {kernel}: {name} is on GPU {value.device.id}, not {self.number}")
        return value

    def free_memory(self) -> int:
        """What the driver has free and what CuPy's pool holds unused, within the pool's limit."""
        pool = self.xp.get_default_memory_pool()
        free = self.xp.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
        return min(free, pool.get_limit() - pool.used_bytes()) if pool.get_limit() else free

    def in_chunks(self, rows: int, row_bytes: int, work: Callable[[slice], None]) -> None:
        """Call `work` on slices of the rows, each of which takes about `row_bytes` of scratch memory."""
        room = _CHUNK_BYTES if rows * row_bytes <= _ALWAYS_FITS else min(_CHUNK_BYTES, self.free_memory() // 2)
        start, step = 0, max(1, min(rows, room // row_bytes))
        while start < rows:
            step -= step % 32 if 32 < step < rows else 0  # whole warps
            try:
                work(slice(start, min(start + step, rows)))
                start += step
                continue
            except self.xp.cuda.memory.OutOfMemoryError:
                pass  # the failed attempt's arrays are let go only once this block has ended
            self.xp.get_default_memory_pool().free_all_blocks()
            if step == 1:
                raise self.out_of_memory(f"one row of {rows:,}", row_bytes)
            step //= 2

    def out_of_memory(self, what: str, needed: int) -> OutOfDeviceMemory:
        """The error for something that does not fit."""
        free, total = self.free_memory(), self.xp.cuda.runtime.memGetInfo()[1]
        return OutOfDeviceMemory(
            f"GPU {self.number} is out of memory: {what} needs about {size_text(needed)}, and "
            f"{size_text(free)} of {size_text(total)} is free; free some, or use backend='cpu'"
        )
