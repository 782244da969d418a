"""One GPU: launching kernels on it, and fitting work into its memory."""

import contextlib
import numbers
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from gpucd.backends.cuda import sources
from gpucd.errors import BackendError
from gpucd.runtime import clock
from gpucd.runtime.checks import size_text

WARP, BLOCK = 32, 256
MOST_JOBS = 65_535  # the height of a grid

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
        self.most_blocks = self.multiprocessors * _BLOCKS_PER_MULTIPROCESSOR
        self._kept: dict[int, Any] = {}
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

    def kept(self, array: np.ndarray) -> Any:
        """A constant array's copy on the device. It is uploaded once, and lives as long as the array."""
        if id(array) not in self._kept:
            self._kept[id(array)] = self.upload(array)
            weakref.finalize(array, self._kept.pop, id(array), None)
        return self._kept[id(array)]

    def jobs(self, jobs: Sequence[dict[str, Any]]) -> Any:
        """An array of the kernels' `Job`, checked as arguments are. The caller keeps its arrays alive."""
        fields = sources.job_fields()
        words = np.empty((len(jobs), len(fields)), np.uint64)
        for row, job in zip(words, jobs, strict=True):
            for place, field in enumerate(fields):
                value = self._checked("job", field, job[field.name])
                row[place] = value.view(np.uint64) if isinstance(value, np.generic) else value.data.ptr
        return self.upload(words)

    def launch(self, name: str, threads: int, height: int = 1, /, **arguments: Any) -> None:
        """Run a kernel on enough blocks for so many threads, `height` times over.

        CuPy checks no argument, so this checks all.
        """
        file, parameters = sources.signatures()[name]
        if wrong := arguments.keys() ^ {parameter.name for parameter in parameters}:
            raise TypeError(f"kernel {name}: missing or unknown arguments: {', '.join(sorted(wrong))}")
        values = tuple(self._checked(name, parameter, arguments[parameter.name]) for parameter in parameters)
        if name not in self._kernels:
            with clock.paused():
                if file not in self._modules:
                    self._modules[file] = self.xp.RawModule(code=sources.files()[file], options=sources.OPTIONS)
                self._kernels[name] = self._modules[file].get_function(name)
        if threads > 0:  # CuPy would raise an empty grid to one block
            blocks = min(-(-threads // BLOCK), -(-self.most_blocks // height))
            self._kernels[name]((blocks, height), (BLOCK,), values)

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

    def in_chunks(self, rows: int, row_bytes: int, work: Callable[[slice], None], least: int = 1) -> None:
        """Call `work` on slices of the rows, each of which takes about `row_bytes` of scratch memory.

        A slice has `least` rows or more if the free memory allows.
        """
        room = max(_CHUNK_BYTES, least * row_bytes)
        if rows * row_bytes > _ALWAYS_FITS:
            room = min(room, self.free_memory() // 2)
        start, step = 0, max(1, min(rows, room // row_bytes, MOST_JOBS))
        while start < rows:
            step -= step % WARP if WARP < step < rows else 0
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

    @contextlib.contextmanager
    def narrowed(self) -> Iterator[None]:
        """Grids of two blocks at most, on which small inputs make the kernels' loops turn many times."""
        usual, self.most_blocks = self.most_blocks, 2
        try:
            yield
        finally:
            self.most_blocks = usual

    def out_of_memory(self, what: str, needed: int, fitting: str = "") -> OutOfDeviceMemory:
        """The error for something that does not fit."""
        free, total = self.free_memory(), self.xp.cuda.runtime.memGetInfo()[1]
        return OutOfDeviceMemory(
            f"GPU {self.number} is out of memory: {what} needs about {size_text(needed)}, and "
            f"{size_text(free)} of {size_text(total)} is free{fitting}; free some, or use backend='cpu'"
        )
