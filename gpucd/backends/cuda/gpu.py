"""One GPU: its stream, and launching kernels on it."""

import contextlib
import functools
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from gpucd.backends.cuda import compiling, driver, sources
from gpucd.backends.cuda.memory import Memory

WARP, BLOCK = 32, 256

_BLOCKS_PER_MULTIPROCESSOR = 32  # several waves, after which threads loop
_INTEGERS = int, np.integer
_REALS = *_INTEGERS, float, np.floating

Watcher = Callable[[str, tuple[Any, ...]], contextlib.AbstractContextManager[None]]


@contextlib.contextmanager
def on_device(cupy: Any, number: int) -> Iterator[None]:
    """Makes a GPU the thread's current one. The one before comes back only if the process uses it.

    Since CUDA 12, making a GPU current makes a context there, which takes some hundred MB and may be forbidden.
    """
    before = cupy.cuda.runtime.getDevice()
    if before != number:
        cupy.cuda.runtime.setDevice(number)
    try:
        yield
    finally:
        if before != number and driver.is_in_use(before):
            cupy.cuda.runtime.setDevice(before)


class Struct:
    """One of the kernels' structs, checked and packed once for any number of launches. It keeps its arrays alive."""

    def __init__(self, name: str, fields: dict[str, Any], packed: np.ndarray) -> None:
        self.name, self.fields, self.packed = name, fields, packed

    def __getitem__(self, field: str) -> Any:
        return self.fields[field]


class Gpu:
    """A device, through CuPy. Its methods must be called inside `scope`."""

    def __init__(self, cupy: Any, number: int) -> None:
        self.xp, self.number, self.memory = cupy, number, Memory(cupy, number)
        with on_device(cupy, number):
            self.stream, attributes = cupy.cuda.Stream(non_blocking=True), cupy.cuda.Device(number).attributes
            self.copies = cupy.cuda.Stream(non_blocking=True)  # for labels on their way from the host
        self.multiprocessors = attributes["MultiProcessorCount"]
        self.most_blocks = self.multiprocessors * _BLOCKS_PER_MULTIPROCESSOR
        self.cache_bytes = attributes.get("L2CacheSize", 0)
        self.cooperates = bool(attributes.get("CooperativeLaunch"))
        self.watcher: Watcher | None = None  # it surrounds each launch, and gets the kernel's name and arguments
        self._kept: dict[int, Any] = {}
        self._modules: dict[str, Any] = {}
        self._kernels: dict[str, Any] = {}
        self._occupancy: dict[str, int] = {}

    @contextlib.contextmanager
    def scope(self) -> Iterator[None]:
        """Makes it the current device, and its stream for work the current stream.

        So the work of all threads is in order. It follows what the caller has queued, and precedes the rest.
        """
        with on_device(self.xp, self.number):
            theirs = self.xp.cuda.get_current_stream()
            if theirs is self.stream:
                yield
                return
            self.stream.wait_event(theirs.record())
            try:
                with self.stream:
                    yield
            finally:
                theirs.wait_event(self.stream.record())

    def upload(self, array: np.ndarray | None) -> Any:
        """A contiguous copy on the device, in native byte order. None stays None."""
        if array is None:
            return None
        return self.xp.asarray(np.ascontiguousarray(array, array.dtype.newbyteorder("=")))

    def zeros_at_once(self, *arrays: tuple[Any, int]) -> list[Any]:
        """Vectors of zeros, given by type and length, for the price of one call."""
        words = [-(-np.dtype(dtype).itemsize * length // 8) for dtype, length in arrays]
        whole, ends = self.xp.zeros(sum(words), np.int64), np.cumsum(words).tolist()
        parts = (whole[end - size : end] for size, end in zip(words, ends, strict=True))
        return [part.view(dtype)[:length] for part, (dtype, length) in zip(parts, arrays, strict=True)]

    def kept(self, array: np.ndarray) -> Any:
        """A constant array's copy on the device. It is uploaded once, and lives as long as the array."""
        if id(array) not in self._kept:
            self._kept[id(array)] = self.upload(array)
            weakref.finalize(array, self._kept.pop, id(array), None)
        return self._kept[id(array)]

    def words(self, fields: dict[str, Any]) -> dict[str, Any]:
        """Fields of the kernels' `Job` as numbers. Arrays are checked here, and scalars when they are packed.

        The caller keeps the arrays alive.
        """
        declared, words = sources.layout().fields, dict(fields)
        for name, value in fields.items():
            if declared[name].is_pointer:
                words[name] = 0 if value is None else self._checked("job", declared[name], value).data.ptr
        return words

    def struct(self, name: str, /, **fields: Any) -> Struct:
        """An argument for the kernels that take that struct by value."""
        values = self._values(name, sources.fields(name), fields)
        words = tuple(value.data.ptr if isinstance(value, self.xp.ndarray) else value for value in values)
        return Struct(name, fields, np.array([words], sources.struct_dtype(name)))

    def launch(self, name: str, threads: int, height: int = 1, /, **arguments: Any) -> None:
        """Run a kernel on enough blocks for so many threads, `height` times over."""
        self.plan(name, threads, height, **arguments)()

    def launch_in_turn(self, name: str, threads: int, height: int, /, **arguments: Any) -> None:
        """As `launch`, but each turn may fill the device. Blocks start in order, so a turn has the cache to itself."""
        grid = min(-(-threads // BLOCK), self.most_blocks), height
        self._start(name, self._kernel(name), grid, self._arguments(name, arguments))

    def plan(self, name: str, threads: int, height: int = 1, /, **arguments: Any) -> Callable[[], None]:
        """A launch that can be made again and again. CuPy checks no argument, so this checks all, once."""
        values, blocks = self._arguments(name, arguments), min(-(-threads // BLOCK), -(-self.most_blocks // height))
        return functools.partial(self._start, name, self._kernel(name), (blocks, height), values)

    def resident_blocks(self, name: str) -> int:
        """How many blocks of a kernel the device holds at once."""
        if name not in self._occupancy:
            ask = self.xp.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor
            self._occupancy[name] = ask(self._kernel(name).kernel.ptr, BLOCK, 0)
        return min(self._occupancy[name] * self.multiprocessors, self.most_blocks)

    def launch_resident(self, name: str, blocks: int, height: int, /, **arguments: Any) -> bool:
        """A cooperative launch, whose blocks may wait for each other. Returns False if the device cannot make one."""
        if self.cooperates:
            function = functools.partial(self._kernel(name).kernel, enable_cooperative_groups=True)
            try:
                self._start(name, function, (blocks, height), self._arguments(name, arguments))
            except self.xp.cuda.driver.CUDADriverError:  # as when MPS grants only a part of the device
                self.cooperates = False
        return self.cooperates

    def _start(self, name: str, function: Callable[..., None], grid: tuple[int, int], values: tuple[Any, ...]) -> None:
        if grid[0] > 0:  # CuPy would raise an empty grid to one block
            packed = tuple(value.packed if isinstance(value, Struct) else value for value in values)
            with self.watcher(name, values) if self.watcher else contextlib.nullcontext():
                function(grid, (BLOCK,), packed)

    def _kernel(self, name: str) -> Any:
        if name not in self._kernels:
            file = sources.signatures()[name].file
            with compiling.of(file):
                if file not in self._modules:
                    self._modules[file] = self.xp.RawModule(code=sources.files()[file], options=sources.OPTIONS)
                self._kernels[name] = self._modules[file].get_function(name)
        return self._kernels[name]

    def _arguments(self, kernel: str, arguments: dict[str, Any]) -> tuple[Any, ...]:
        return self._values(kernel, sources.signatures()[kernel].parameters, arguments)

    def _values(self, name: str, parameters: Sequence[sources.Parameter], arguments: dict[str, Any]) -> tuple[Any, ...]:
        if wrong := arguments.keys() ^ {parameter.name for parameter in parameters}:
            raise TypeError(f"kernel {name}: missing or unknown arguments: {', '.join(sorted(wrong))}")
        return tuple(self._checked(name, parameter, arguments[parameter.name]) for parameter in parameters)

    def _checked(self, kernel: str, parameter: sources.Parameter, value: Any) -> Any:
        name, kind, dtype, is_pointer = parameter
        if not is_pointer:
            if dtype is None:
                if not (isinstance(value, Struct) and value.name == kind):
                    raise TypeError(f"kernel {kernel}: {name} must be a {kind}")
                return value
            if not isinstance(value, _REALS if dtype.kind == "f" else _INTEGERS):
                raise TypeError(f"kernel {kernel}: {name} must be a {dtype} scalar, not {type(value).__name__}")
            return dtype.type(value if dtype.kind == "f" else int(value))
        if value is None:
            return np.uint64(0)
        if not isinstance(value, self.xp.ndarray):
            raise TypeError(f"kernel {kernel}: {name} must be a device array, not {type(value).__name__}")
        if dtype is not None and value.dtype != dtype:
            raise TypeError(f"kernel {kernel}: {name} must hold {dtype}, not {value.dtype}")
        if not value.flags.c_contiguous:
            raise TypeError(f"kernel {kernel}: {name} must be contiguous")
        if value.size and value.device.id != self.number:
            raise TypeError(f"kernel {kernel}: {name} is on GPU {value.device.id}, not {self.number}")
        return value

    @contextlib.contextmanager
    def narrowed(self) -> Iterator[None]:
        """Grids of two blocks at most, on which small inputs make the kernels' loops turn many times."""
        usual, self.most_blocks = self.most_blocks, 2
        try:
            yield
        finally:
            self.most_blocks = usual

    @contextlib.contextmanager
    def without_barriers(self) -> Iterator[None]:
        """As on a device that has no cooperative launches."""
        usual, self.cooperates = self.cooperates, False
        try:
            yield
        finally:
            self.cooperates = usual
