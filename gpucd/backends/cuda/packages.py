"""The Python packages that CUDA needs: which to install, and which are in the way."""

import contextlib
import ctypes
import re

from gpucd.backends.cuda import driver
from gpucd.runtime import checks

LEAST_CUPY = 14

_LEAST_FOR_CUDA_13 = (7, 5)  # compute capability
_CUPYS = "cupy", "cupy-cuda11x", "cupy-cuda12x", "cupy-cuda13x"
_OF_CUDA_13 = "nvidia-cuda-nvrtc", "nvidia-cuda-runtime"


def installed(*names: str) -> list[str]:
    """Those of the distributions that are there."""
    from importlib import metadata

    return [name for name in names if any(metadata.distributions(name=name))]


def is_too_old_for_13(number: int) -> bool:
    """Whether CUDA 13 has dropped this card."""
    return (driver.capability(number) or _LEAST_FOR_CUDA_13) < _LEAST_FOR_CUDA_13


def _needs_12(number: int) -> bool:
    return 0 < driver.version() < 13000 or is_too_old_for_13(number)


def install_command(number: int = 0) -> str:
    """For the extra that suits the driver and the card, and if both do, the CuPy that is there."""
    is_12 = _needs_12(number) or installed(*_CUPYS) == ["cupy-cuda12x"]
    command = checks.install_command("cuda12" if is_12 else "cuda13")
    if is_12 or driver.version():
        return command
    return f"{command}, or with cuda12 for a driver older than 580 or a card older than Turing"


def repair(number: int = 0) -> str:
    """The commands that leave one CuPy, and an NVRTC that suits it and the machine."""
    cupys = installed(*_CUPYS)
    unwanted = cupys if len(cupys) > 1 or (cupys == ["cupy-cuda13x"] and _needs_12(number)) else []
    if _needs_12(number):
        unwanted += installed(*_OF_CUDA_13)
    if not unwanted:
        return f"run {install_command(number)}"
    return f"run pip uninstall {' '.join(unwanted)}, and then {install_command(number)}"


def load_matching_nvrtc() -> None:
    """CuPy loads the newest NVRTC when it is imported, even one of another CUDA, unless one is loaded already."""
    from importlib import metadata

    clashing = "cupy-cuda12x", "nvidia-cuda-nvrtc-cu12", "nvidia-cuda-nvrtc"
    if installed(*clashing, "cupy-cuda13x") != list(clashing):
        return
    for pattern in r"libnvrtc-builtins\.so\.[\d.]+", r"libnvrtc\.so\.12":
        for file in metadata.files("nvidia-cuda-nvrtc-cu12") or ():
            if re.fullmatch(pattern, file.name):
                with contextlib.suppress(OSError):
                    ctypes.CDLL(str(file.locate()))
