"""What NVIDIA's driver tells without CuPy, and without making a context on any GPU."""

import contextlib
import ctypes
import sys
from typing import Any

_CAPABILITY_MAJOR, _CAPABILITY_MINOR = 75, 76  # of CUdevice_attribute


def library() -> Any:
    """Raises OSError if there is no driver."""
    return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")


def version() -> int:
    """The CUDA version that the driver supports, such as 13020, or 0 with no driver."""
    found = ctypes.c_int(0)
    with contextlib.suppress(OSError, AttributeError):
        library().cuDriverGetVersion(ctypes.byref(found))
    return found.value


def _device(number: int) -> ctypes.c_int:
    device = ctypes.c_int(0)
    if library().cuInit(0) or library().cuDeviceGet(ctypes.byref(device), number):
        raise OSError(f"the driver does not see GPU {number}")
    return device


def capability(number: int) -> tuple[int, int] | None:
    """A card's compute capability, if the driver tells it."""
    major, minor = ctypes.c_int(0), ctypes.c_int(0)
    with contextlib.suppress(OSError, AttributeError):
        library().cuDeviceGetAttribute(ctypes.byref(major), _CAPABILITY_MAJOR, _device(number))
        library().cuDeviceGetAttribute(ctypes.byref(minor), _CAPABILITY_MINOR, _device(number))
    return (major.value, minor.value) if major.value else None


def is_in_use(number: int) -> bool:
    """Whether this process has a context on a GPU."""
    flags, is_active = ctypes.c_uint(0), ctypes.c_int(0)
    with contextlib.suppress(OSError, AttributeError):
        library().cuDevicePrimaryCtxGetState(_device(number), ctypes.byref(flags), ctypes.byref(is_active))
    return bool(is_active.value)
