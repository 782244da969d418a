"""Finding out whether CUDA works here, and if it does not, what would fix it."""

import contextlib
import ctypes
import functools
import importlib
import importlib.util
import logging
import os
import sys
import warnings
from typing import Any

import numpy as np

from gpucd.backends.cuda.gpu import Gpu
from gpucd.errors import BackendError
from gpucd.runtime import checks, clock, randomness

_log = logging.getLogger("gpucd")
_gpus: dict[int, Gpu] = {}


_LEAST_FOR_CUDA_13 = (7, 5)  # compute capability


def _driver() -> Any:
    return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")


def _driver_version() -> int:
    """The CUDA version that the driver supports, such as 13020, or 0 with no driver. It needs no CuPy."""
    version = ctypes.c_int(0)
    with contextlib.suppress(OSError, AttributeError):
        _driver().cuDriverGetVersion(ctypes.byref(version))
    return version.value


def _capability(number: int) -> tuple[int, int] | None:
    """A card's compute capability, if the driver tells it. It needs no CuPy."""
    device, major, minor = (ctypes.c_int(0) for _ in range(3))
    with contextlib.suppress(OSError, AttributeError):
        driver = _driver()
        if not (driver.cuInit(0) or driver.cuDeviceGet(ctypes.byref(device), number)):
            driver.cuDeviceGetAttribute(ctypes.byref(major), 75, device)  # CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_*
            driver.cuDeviceGetAttribute(ctypes.byref(minor), 76, device)
    return (major.value, minor.value) if major.value else None


def _is_old(number: int) -> bool:
    return (_capability(number) or _LEAST_FOR_CUDA_13) < _LEAST_FOR_CUDA_13


def _install(number: int = 0) -> str:
    version = _driver_version()
    command = checks.install_command("cuda12" if 0 < version < 13000 or _is_old(number) else "cuda13")
    return command if version else f"{command}, or with cuda12 for a driver older than 580 or a card older than Turing"


def _failure(cause: str, error: Exception | None, fix: str) -> BackendError:
    detail = f" ({type(error).__name__}: {' '.join(str(error).split())[:300]})" if error else ""
    return BackendError(f"the cuda backend cannot run: {cause}{detail}. Fix: {fix}; or use the cpu backend")


def _cupy() -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it warns of a missing toolkit, which the extras do without
            return importlib.import_module("cupy")
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise _failure("CuPy is not installed", None, f"run {_install()}") from None
        raise _failure("CuPy fails to import", error, f"uninstall every cupy package and run {_install()}") from None


def _device_count(cupy: Any) -> int:
    try:
        return int(cupy.cuda.runtime.getDeviceCount())
    except Exception as error:
        fixes = {
            3: ("CUDA cannot start, as happens in a forked process", "start workers with 'spawn'"),
            100: ("no GPU is visible", "check nvidia-smi and CUDA_VISIBLE_DEVICES"),
        }
        if _driver_version():
            usual = ("the NVIDIA driver does not suit this CuPy", f"update it, or uninstall CuPy and run {_install()}")
        else:
            usual = "no NVIDIA driver was found", "install the driver, so that nvidia-smi lists the GPU"
        cause, fix = fixes.get(getattr(error, "status", 0), usual)
        raise _failure(cause, error, fix) from None


def open_gpu(number: int | None = None) -> Gpu:
    """A GPU on which a trial kernel has run. By default it is CuPy's current one."""
    cupy = sys.modules["cupy"] if _gpus else _cupy()
    count = _device_count(cupy)
    if count == 0 or (number or 0) >= count:
        raise _failure(f"there is no GPU {number or 0}", None, f"choose among the {count} that CUDA sees")
    try:
        number = cupy.cuda.runtime.getDevice() if number is None else number
        if number not in _gpus:
            _pause_clock_in_nvrtc()
            _gpus[number] = _tried(Gpu(cupy, number))
    except MemoryError as error:
        raise _failure(f"GPU {number} has no free memory", error, "end what else runs on it") from None
    except Exception as error:
        fix = "set CUPY_CACHE_DIR to a writable folder" if isinstance(error, PermissionError) else None
        if not fix and _is_old(number or 0):
            fix = f"CUDA 13 has dropped this card, so uninstall CuPy and run {_install(number or 0)}"
        raise _failure("a trial kernel failed", error, fix or f"install NVRTC with {_install()}") from None
    return _gpus[number]


def _pause_clock_in_nvrtc() -> None:
    """CuPy compiles each of its own array operations at first use, and has no public hook for that."""
    program: Any = getattr(sys.modules.get("cupy.cuda.compiler"), "_NVRTCProgram", None)
    if hasattr(program, "compile") and not hasattr(program.compile, "__wrapped__"):
        program.compile = clock.paused()(program.compile)


def _tried(gpu: Gpu) -> Gpu:
    """CuPy compiles lazily, so only running one of our kernels and one of its own shows that both can."""
    with gpu.scope():
        out = gpu.xp.zeros((2, 3))
        gpu.launch("uniform", out.size, key=1, rows=2, n=3, out=out)
        if not np.array_equal((out + 1.0).get(), randomness.uniform(1, 2, 3) + 1.0):
            raise RuntimeError("its result is wrong")
    return gpu


@functools.cache
def works() -> bool:
    """Whether ``auto`` should be ``cuda``. Without a driver it spares the second that importing CuPy takes."""
    if "cupy" not in sys.modules and not (importlib.util.find_spec("cupy") and _driver_version()):
        return False
    try:
        open_gpu()
    except BackendError as error:
        if _driver_version() and os.environ.get("CUDA_VISIBLE_DEVICES") not in ("", "-1"):
            _log.warning("running on the CPU, as %s", error)
        return False
    return True


def forget() -> None:
    """Probe afresh next time. A forked process cannot use its parent's CUDA context."""
    works.cache_clear()
    _gpus.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=forget)


def device_array(labels: Any) -> Any:
    """Another library's GPU tensor as a CuPy array on the same memory."""
    cupy = _cupy()
    if isinstance(labels, cupy.ndarray):
        return labels
    if not hasattr(labels, "__dlpack__"):
        return cupy.asarray(labels)
    with cupy.cuda.Device(int(labels.__dlpack_device__()[1])):
        return cupy.from_dlpack(labels)


def facts() -> dict[str, Any]:
    """The versions of the driver, CuPy and NVRTC, and the devices: whatever of them can be found."""
    version = _driver_version()
    found: dict[str, Any] = {"driver": f"{version // 1000}.{version % 1000 // 10}" if version else None}
    found |= {"cupy": None, "nvrtc": None, "devices": []}
    with contextlib.suppress(Exception):
        cupy = _cupy()
        found["cupy"] = cupy.__version__
        with contextlib.suppress(Exception):
            found["nvrtc"] = "{}.{}".format(*cupy.cuda.nvrtc.getVersion())
        for device in map(cupy.cuda.runtime.getDeviceProperties, range(_device_count(cupy))):
            name, capability = device["name"].decode(), "{major}.{minor}".format(**device)
            sizes = {"memory": device["totalGlobalMem"], "multiprocessors": device["multiProcessorCount"]}
            found["devices"].append({"name": name, "capability": capability} | sizes)
        found["cooperative"] = {number: gpu.cooperates for number, gpu in _gpus.items()}
    return found
