"""Finding out whether CUDA works here, and if it does not, what would fix it."""

import contextlib
import functools
import importlib
import importlib.util
import logging
import os
import sys
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from gpucd.backends.cuda import compiling, driver, packages
from gpucd.backends.cuda.gpu import Gpu, on_device
from gpucd.errors import BackendError
from gpucd.runtime import randomness

_IMPORT_SECONDS, _CONTEXT_SECONDS = 0.4, 1.0  # the first is measured, and the second is an estimate

_log = logging.getLogger("gpucd")
_gpus: dict[int, Gpu] = {}


def _failure(cause: str, error: Exception | None, fix: str) -> BackendError:
    detail = f" ({type(error).__name__}: {' '.join(str(error).split())[:300]})" if error else ""
    return BackendError(f"the cuda backend cannot run: {cause}{detail}. Fix: {fix}; or use the cpu backend")


def _cupy() -> Any:
    try:
        if "cupy" not in sys.modules:
            packages.load_matching_nvrtc()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it warns of a missing toolkit, which the extras do without
            cupy = importlib.import_module("cupy")
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise _failure("CuPy is not installed", None, packages.repair()) from None
        fix = f"uninstall every cupy package and run {packages.install_command()}"
        raise _failure("CuPy fails to import", error, fix) from None
    if int(cupy.__version__.partition(".")[0]) < packages.LEAST_CUPY:
        cause = f"it needs CuPy {packages.LEAST_CUPY} or later, and {cupy.__version__} is installed"
        raise _failure(cause, None, packages.repair())
    return cupy


def _device_count(cupy: Any) -> int:
    try:
        return int(cupy.cuda.runtime.getDeviceCount())
    except Exception as error:
        fixes = {
            3: ("CUDA cannot start, as happens in a forked process", "start workers with 'spawn'"),
            100: ("no GPU is visible", "check nvidia-smi and CUDA_VISIBLE_DEVICES"),
        }
        if driver.version():
            usual = ("the NVIDIA driver does not suit this CuPy", f"update it, or {packages.repair()}")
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
            compiling.pause_clock_in_nvrtc()
            _gpus[number] = _tried(Gpu(cupy, number))
    except MemoryError as error:
        raise _failure(f"GPU {number} has no free memory", error, "end what else runs on it") from None
    except Exception as error:
        raise _trial_failure(cupy, number or 0, error) from None
    return _gpus[number]


def _trial_failure(cupy: Any, number: int, error: Exception) -> BackendError:
    if isinstance(error, PermissionError):
        return _failure("a trial kernel failed", error, "set CUPY_CACHE_DIR to a writable folder")
    nvrtc, cause = _nvrtc_version(cupy) or "", "a trial kernel failed"
    if nvrtc.startswith("13") and packages.is_too_old_for_13(number):
        cause = f"CuPy has loaded NVRTC {nvrtc}, and CUDA 13 has dropped this card"
    elif nvrtc.startswith("13") and 0 < driver.version() < 13000:
        cause = f"CuPy has loaded NVRTC {nvrtc}, which is newer than the driver"
    return _failure(cause, error, packages.repair(number))


def _nvrtc_version(cupy: Any) -> str | None:
    with contextlib.suppress(Exception):
        return "{}.{}".format(*cupy.cuda.nvrtc.getVersion())
    return None


def _tried(gpu: Gpu) -> Gpu:
    """CuPy compiles lazily, so only running one of our kernels and one of its own shows that both can."""
    with gpu.scope():
        out = gpu.xp.zeros((2, 3))
        gpu.launch("uniform", out.size, key=1, rows=2, n=3, out=out)
        if not np.array_equal((out + 1.0).get(), randomness.uniform(1, 2, 3) + 1.0):
            raise RuntimeError("its result is wrong")
    return gpu


def is_there() -> bool:
    """Whether CuPy and a driver are. It imports nothing."""
    return "cupy" in sys.modules or bool(importlib.util.find_spec("cupy") and driver.version())


def starting_seconds(kernels: Iterable[str]) -> float:
    """About how long it would be until the kernels of these files can run."""
    importing = 0 if "cupy" in sys.modules else _IMPORT_SECONDS
    return importing + (0 if _gpus else _CONTEXT_SECONDS) + compiling.seconds_left(kernels)


@functools.cache
def works() -> bool:
    """Whether a trial kernel runs. If it does not although there is a driver, a notice says why."""
    try:
        open_gpu()
    except BackendError as error:
        if driver.version() and os.environ.get("CUDA_VISIBLE_DEVICES") not in ("", "-1"):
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
    with on_device(cupy, int(labels.__dlpack_device__()[1])):
        return cupy.from_dlpack(labels)


def facts() -> dict[str, Any]:
    """The versions of the driver, CuPy and NVRTC, and the devices: whatever of them can be found."""
    version = driver.version()
    found: dict[str, Any] = {"driver": f"{version // 1000}.{version % 1000 // 10}" if version else None}
    found |= {"cupy": None, "nvrtc": None, "devices": []}
    with contextlib.suppress(Exception):
        cupy = _cupy()
        found["cupy"] = cupy.__version__
        found["nvrtc"] = _nvrtc_version(cupy)
        for device in map(cupy.cuda.runtime.getDeviceProperties, range(_device_count(cupy))):
            name, capability = device["name"].decode(), "{major}.{minor}".format(**device)
            sizes = {"memory": device["totalGlobalMem"], "multiprocessors": device["multiProcessorCount"]}
            found["devices"].append({"name": name, "capability": capability} | sizes)
        found["cooperative"] = {number: gpu.cooperates for number, gpu in _gpus.items()}
    return found
