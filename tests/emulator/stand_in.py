"""A strict stand-in for CuPy: NumPy behind an array type that refuses what CuPy refuses.

It has only the functions listed here. It tells its `Machine` of every call.
"""

import contextlib
import copy
import ctypes
import functools
import inspect
import operator
import os
import types
import warnings

import numpy as np

from tests.emulator import build
from tests.emulator.machine import Machine, OutOfMemoryError, Stream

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
    "view": "",
    "sum": "axis dtype keepdims",
}
_ARITHMETIC = "add", "sub", "mul", "truediv", "pow"

machine = Machine()


class CUDADriverError(RuntimeError):
    pass


class MemoryPool:
    free_bytes = get_limit = free_all_blocks = int

    def used_bytes(self):
        return machine.used

    def malloc(self, size):
        raise NotImplementedError


class Device:
    def __init__(self, device=None):
        self.id = machine.current if device is None else device

    @property
    def attributes(self):
        sizes = {"MultiProcessorCount": machine.multiprocessors, "L2CacheSize": machine.cache}
        return sizes | {"CooperativeLaunch": int(machine.cooperative != "no")}

    def __enter__(self):
        self._previous = machine.current
        machine.set_device(self.id)
        return self

    def __exit__(self, *_):
        machine.set_device(self._previous)


def _call(function):
    """Marks what the host asks of CuPy."""

    @functools.wraps(function)
    def call(*args, **keywords):
        if machine.replaying:
            name, outcome = next(machine.replaying)
            assert name == function.__name__
            return outcome
        with machine.lock:
            outcome = function(*args, **keywords)
            if machine.recording is not None:
                is_array = isinstance(outcome, ndarray)
                kept = ndarray(np.empty(outcome.shape, outcome.dtype)) if is_array else copy.copy(outcome)
                machine.recording.append((function.__name__, kept))
            return outcome

    return call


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


def _arrays(value):
    if isinstance(value, list | tuple):
        return [array for part in value for array in _arrays(part)]
    return [value] if isinstance(value, np.ndarray) else []


def _wrap(value, operands=()):
    if isinstance(value, tuple):
        return tuple(map(_wrap, value))
    if not isinstance(value, np.ndarray | np.generic):
        return value
    array = np.asarray(value)
    if not any(np.may_share_memory(array, operand) or array is operand for operand in operands):
        array = array if array.base is None else array.copy()
        machine.take(array)
    return ndarray(array)


def _applied(function, *args, **keywords):
    """Making a view or an empty array asks nothing of the device. Its float32 arithmetic flushes denormals."""
    args, name = _unwrap(args), function.__name__
    value = function(*args, **{key: _unwrap(value) for key, value in keywords.items()})
    if name == "getitem" and isinstance(value, np.generic):  # CuPy gives a view there too
        value = args[0][*(args[1] if isinstance(args[1], tuple) else [args[1]]), ...]
    if name in _ARITHMETIC and value.dtype == np.float32:
        value = np.where(np.abs(value) < np.finfo(np.float32).tiny, np.float32(0), value)
    operands, result = _arrays(args), _wrap(value, _arrays(args))
    made = _arrays(_unwrap(result))
    is_view = made and operands and (made[0] is operands[0] or made[0].base is not None)
    if name != "empty" and not is_view:
        machine.queue(name, operands + made)
    return result


_apply = _call(_applied)


class ndarray:
    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, host, device=None):
        self._host, self.device, self.data = host, Device(device), types.SimpleNamespace(ptr=host.ctypes.data)
        for name in "dtype", "flags", "nbytes", "ndim", "shape", "size":
            setattr(self, name, getattr(host, name))

    def __getattr__(self, name):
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

    @_call
    def get(self):
        machine.queue("download", [self._host])
        machine.wait(machine.stream)
        machine.downloaded += self.nbytes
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
    @_call
    def function(*args, **keywords):
        if _signature(name):
            _signature(name).bind(*args, **keywords)
        elif real and keywords.keys() - {"out", "dtype", "casting"}:
            raise TypeError(f"Wrong arguments {keywords}")
        result = _applied(getattr(np, name), *args, **keywords)
        if name == "flatnonzero":  # for the length of its result
            machine.wait(machine.stream)
        if name == "empty":  # so that reading what was never written shows
            result._host.reshape(-1).view(np.uint8).fill(1 if result.dtype == bool else 0xA5)
        return result

    return function


@_call
def asarray(a):
    if isinstance(a, ndarray):
        return a
    made = _wrap(np.array(a))
    machine.uploaded += made.nbytes
    machine.queue("upload", [made._host])
    return made


class RawModule:
    def __init__(self, *, code, options=()):
        self._code, self._fused = code, "--fmad=false" not in options

    def get_function(self, name):
        library = build.load(self._code, machine.sanitizer, self._fused)
        function = Function(name, getattr(library, f"launch_{name}"))

        def kernel(grid, block, args):
            function(grid, block, args)

        kernel.kernel = function
        return kernel


class Function:
    ptr = 1

    def __init__(self, name, launch):
        self._name, self._launch, launch.restype = name, launch, ctypes.c_char_p

    @_call
    def __call__(self, grid, block, args, enable_cooperative_groups=False):
        """As CuPy does, it checks no argument against the kernel. Structs and arrays of uint64 may hold addresses."""
        x, y = max(grid[0], 1), (*grid, 1)[1]
        room = machine.multiprocessors * machine.occupancy * (machine.cooperative == "yes")
        if enable_cooperative_groups and x * y > room:
            raise CUDADriverError("CUDA_ERROR_COOPERATIVE_LAUNCH_TOO_LARGE: too many blocks in cooperative launch")
        arrays = [_unwrap(value) for value in args if isinstance(value, ndarray)]
        words = [array.ravel()[: 2**13].tolist() for array in arrays if array.dtype == np.uint64]
        words += [value.item() for value in args if isinstance(value, np.ndarray)]
        machine.queue("launch", arrays, set().union(*words))
        machine.launches.append((self._name, (x, y), machine.current))
        values = [np.array(value._host.ctypes.data if isinstance(value, ndarray) else value) for value in args]
        addresses = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
        how = (ctypes.c_uint * 5)(x, y, block[0], machine.order, enable_cooperative_groups)
        if failure := self._launch(how, addresses):
            raise RuntimeError(f"kernel {self._name}: {failure.decode()}")


def as_module(machine):
    """The module to put in CuPy's place."""
    space = types.SimpleNamespace
    properties = {"name": b"Emulated GPU", "major": 7, "minor": 5, "totalGlobalMem": machine.memory}
    properties["multiProcessorCount"] = machine.multiprocessors
    runtime = space(
        getDevice=lambda: machine.current,
        setDevice=machine.set_device,
        getDeviceCount=lambda: machine.devices,
        getDeviceProperties=lambda number: properties,
        memGetInfo=lambda: (machine.claimed_free or machine.memory - machine.used, machine.memory),
    )
    driver = space(
        CUDADriverError=CUDADriverError,
        occupancyMaxActiveBlocksPerMultiprocessor=lambda func, blockSize, dynamicSMemSize: machine.occupancy,
    )
    allocator = MemoryPool().malloc if machine.allocator == "cupy" else lambda size: None
    module = types.ModuleType("cupy")
    vars(module).update(
        {name: _function(name) for name in FUNCTIONS.split()},
        **{name: getattr(np, name) for name in ("int32", "int64", "float32", "float64")},
        __version__="14.0.0",
        ndarray=ndarray,
        asarray=asarray,
        from_dlpack=lambda tensor: tensor.__dlpack__(),
        RawModule=RawModule,
        cuda=space(
            Device=Device,
            MemoryPool=MemoryPool,
            Stream=functools.partial(Stream, machine),
            alloc_pinned_memory=bytearray,
            get_allocator=lambda: allocator,
            get_current_stream=lambda: machine.stream,
            driver=driver,
            runtime=runtime,
            memory=space(OutOfMemoryError=OutOfMemoryError),
            nvrtc=space(getVersion=lambda: (13, 0)),
        ),
    )
    return module
