"""A strict stand-in for CuPy: NumPy behind an array type that refuses what CuPy refuses.

It has only the functions listed here. It counts the bytes that cross the bus and the memory in use.
"""

import contextlib
import ctypes
import dataclasses
import functools
import inspect
import operator
import os
import threading
import types
import warnings
import weakref

import numpy as np

from tests.emulator import build

real = None
if not os.environ.get("LD_PRELOAD"):  # under a sanitizer, importing CuPy takes too long
    with contextlib.suppress(ImportError), warnings.catch_warnings(action="ignore"):
        import cupy as real

FUNCTIONS = """abs arange argsort concatenate cumsum empty flatnonzero floor frexp full log maximum minimum searchsorted
    sort sqrt where zeros"""
METHODS = {  # with the keywords that CuPy's have
    "all": "axis keepdims",
    "any": "axis keepdims",
    "argmax": "axis keepdims",
    "astype": "order copy",
    "copy": "order",
    "fill": "",
    "max": "axis keepdims",
    "min": "axis keepdims",
    "reshape": "",
    "take": "axis",
    "sum": "axis dtype keepdims",
}


class OutOfMemoryError(MemoryError):
    pass


@dataclasses.dataclass
class Machine:
    """The emulated GPUs' settings, and what has happened on them."""

    order: int = 0  # of a block's threads: 0 forward, 1 reversed, and any higher one seeds a random order
    sanitizer: str | None = None
    devices: int = 1
    memory: int = 2**36
    claimed_free: int | None = None  # what the driver reports, if not the truth
    local: threading.local = dataclasses.field(default_factory=threading.local)
    used: int = 0
    peak: int = 0
    uploaded: int = 0
    downloaded: int = 0
    waits: int = 0
    launches: list = dataclasses.field(default_factory=list)

    @property
    def current(self):
        """As in CUDA, each thread has its own current device."""
        return getattr(self.local, "device", 0)

    @property
    def transferred(self):
        return self.uploaded + self.downloaded

    def take(self, array):
        if self.used + array.nbytes > self.memory:
            raise OutOfMemoryError(f"Out of memory allocating {array.nbytes:,} bytes")
        self.used += array.nbytes
        self.peak = max(self.peak, self.used)
        weakref.finalize(array, self._release, array.nbytes)

    def _release(self, size):
        self.used -= size


machine = Machine()


class Device:
    attributes = types.MappingProxyType({"MultiProcessorCount": 1})

    def __init__(self, device=None):
        self.id = machine.current if device is None else device

    def __enter__(self):
        self._previous, machine.local.device = machine.current, self.id
        return self

    def __exit__(self, *_):
        machine.local.device = self._previous


def _unwrap(value):
    if isinstance(value, np.ndarray):
        raise TypeError("Unsupported type <class 'numpy.ndarray'>")
    if isinstance(value, list | tuple):
        return type(value)(map(_unwrap, value))
    if not isinstance(value, ndarray):
        return value
    if value.device.id != machine.current:
        raise ValueError(f"the array is on device {value.device.id}, but the current one is {machine.current}")
    return value._host


def _wrap(value, operands=()):
    if isinstance(value, tuple):
        return tuple(map(_wrap, value))
    if not isinstance(value, np.ndarray | np.generic):
        return value
    array = np.asarray(value)
    if array.base is None and not any(array is operand for operand in operands):
        machine.take(array)
    return ndarray(array)


def _apply(function, *args, **keywords):
    args = _unwrap(args)
    return _wrap(function(*args, **{name: _unwrap(value) for name, value in keywords.items()}), args)


class ndarray:
    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, host, device=None):
        self._host, self.device = host, Device(device)

    def __getattr__(self, name):
        if name in ("dtype", "flags", "nbytes", "ndim", "shape", "size"):
            return getattr(self._host, name)
        if name == "data":
            return types.SimpleNamespace(ptr=_unwrap(self).ctypes.data)
        if name == "T":
            return ndarray(self._host.T, self.device.id)
        if name not in METHODS:
            raise AttributeError(f"the stand-in's arrays have no {name}")

        def method(*args, **keywords):
            if unknown := keywords.keys() - set(METHODS[name].split()):
                raise TypeError(f"{name}() got an unexpected keyword argument {unknown.pop()!r}")
            return _apply(getattr(np.ndarray, name), self, *args, **keywords)

        return method

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`")

    def __dlpack_device__(self):
        return 2, self.device.id

    def __dlpack__(self, **_):
        return self

    def __len__(self):
        return len(self._host)

    def __iter__(self):
        return (self[i] for i in range(len(self)))

    def __getitem__(self, index):
        return _apply(operator.getitem, self, index)

    def __setitem__(self, index, value):
        _apply(operator.setitem, self, index, value)

    def get(self):
        machine.downloaded, machine.waits = machine.downloaded + self.nbytes, machine.waits + 1
        return self._host.copy()


def _add_operators():
    for name in ["add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "and", "or", "xor", "lshift", "rshift"]:
        function = getattr(operator, f"__{name}__")
        setattr(ndarray, f"__{name}__", lambda a, b, f=function: _apply(f, a, b))
        setattr(ndarray, f"__r{name}__", lambda a, b, f=function: _apply(f, b, a))
    for name in ["eq", "ne", "lt", "le", "gt", "ge", "neg", "invert"]:
        function = getattr(operator, name)
        setattr(ndarray, f"__{name}__", lambda *args, f=function: _apply(f, *args))
    for kind in bool, int, float:
        setattr(ndarray, f"__{kind.__name__}__", lambda array, kind=kind: kind(array.get()))


_add_operators()


@functools.cache
def _signature(name):
    """The real function's, where CuPy is installed and has one. Its ufuncs have none."""
    function = getattr(real, name) if real else None
    return inspect.signature(function) if inspect.isfunction(function) else None


def _function(name):
    def function(*args, **keywords):
        if _signature(name):
            _signature(name).bind(*args, **keywords)
        elif real and keywords.keys() - {"out", "dtype", "casting"}:
            raise TypeError(f"Wrong arguments {keywords}")
        result = _apply(getattr(np, name), *args, **keywords)
        machine.waits += name == "flatnonzero"  # for the length of its result
        if name == "empty":  # so that reading what was never written shows
            result._host.reshape(-1).view(np.uint8).fill(1 if result.dtype == bool else 0xA5)
        return result

    return function


def asarray(a):
    if isinstance(a, ndarray):
        return a
    machine.uploaded += np.asarray(a).nbytes
    return _wrap(np.array(a))


class RawModule:
    def __init__(self, *, code, options=()):
        self._code = code

    def get_function(self, name):
        launch = getattr(build.load(self._code, machine.sanitizer), f"launch_{name}")

        def kernel(grid, block, args):
            """As CuPy does, it checks no argument against the kernel."""
            values = [np.array(_unwrap(value).ctypes.data if isinstance(value, ndarray) else value) for value in args]
            addresses = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
            machine.launches.append((name, (*grid, 1)[:2], machine.current))
            launch(max(grid[0], 1), (*grid, 1)[1], block[0], machine.order, addresses)

        return kernel


def as_module(machine):
    """The module to put in CuPy's place."""
    space = types.SimpleNamespace
    properties = {"name": b"Emulated GPU", "major": 7, "minor": 5, "totalGlobalMem": machine.memory}
    runtime = space(
        getDevice=lambda: machine.current,
        getDeviceCount=lambda: machine.devices,
        getDeviceProperties=lambda number: properties,
        memGetInfo=lambda: (machine.claimed_free or machine.memory - machine.used, machine.memory),
    )
    pool = space(free_bytes=int, get_limit=int, used_bytes=lambda: machine.used, free_all_blocks=int)
    module = types.ModuleType("cupy")
    vars(module).update(
        {name: _function(name) for name in FUNCTIONS.split()},
        **{name: getattr(np, name) for name in ("int32", "int64", "float32", "float64")},
        __version__="0",
        ndarray=ndarray,
        asarray=asarray,
        from_dlpack=lambda tensor: tensor.__dlpack__(),
        RawModule=RawModule,
        get_default_memory_pool=lambda: pool,
        cuda=space(
            Device=Device,
            runtime=runtime,
            memory=space(OutOfMemoryError=OutOfMemoryError),
            nvrtc=space(getVersion=lambda: (0, 0)),
        ),
    )
    return module
