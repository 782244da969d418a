"""Compiling the kernels: how long it takes, and whether an earlier run has done it.

CuPy keeps what it compiles, but asking it would cost the import and a context. So a mark is left in its cache.
"""

import contextlib
import functools
import hashlib
import importlib.util
import logging
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from gpucd.backends.cuda import sources
from gpucd.runtime import clock

# Measured with NVRTC 13 on one core, and rounded up. The others' includes CuPy's own operations that go with them.
_SECONDS = {"levels.cu": 5.0, "levels_in_general.cu": 8.0}
_OTHERS_SECONDS = 1.5

_log = logging.getLogger("gpucd.compile")


def _mark(file: str) -> Path:
    """Its name covers the source, and the installed CuPy."""
    cupy = getattr(sys.modules.get("cupy"), "__file__", None)
    with contextlib.suppress(ValueError, AttributeError, OSError):
        cupy = cupy or importlib.util.find_spec("cupy").origin  # type: ignore[union-attr]
        cupy = cupy, os.stat(cupy).st_mtime_ns  # type: ignore[arg-type]
    digest = hashlib.sha256(repr((cupy, sources.OPTIONS, sources.files()[file])).encode()).hexdigest()
    folder = os.environ.get("CUPY_CACHE_DIR") or os.path.expanduser("~/.cupy/kernel_cache")
    return Path(folder) / f"gpucd-{digest[:20]}.compiled"


def seconds_left(files: Iterable[str]) -> float:
    """About how long it would take to compile those of these files that no run has compiled yet."""
    return sum(_SECONDS.get(file, _OTHERS_SECONDS) for file in files if not os.path.exists(_mark(file)))


@functools.cache
def announce() -> None:
    """The first time, say why there is a wait."""
    _log.warning(
        "compiling kernels for this GPU, which takes about 5 seconds for scoring and 10 to 20 for a search; "
        "later runs start at once if CuPy's cache can be written"
    )


@contextlib.contextmanager
def of(file: str) -> Iterator[None]:
    """Inside, CuPy compiles a file or finds it in its cache. That takes nothing from a time limit."""
    is_new = seconds_left([file]) > 0
    if is_new:
        announce()
    with clock.paused():
        yield
    if is_new and os.environ.get("CUPY_CACHE_IN_MEMORY", "0") == "0":
        with contextlib.suppress(OSError):
            _mark(file).touch()


def pause_clock_in_nvrtc() -> None:
    """CuPy compiles each of its own array operations at first use, and has no public hook for that."""
    program: Any = getattr(sys.modules.get("cupy.cuda.compiler"), "_NVRTCProgram", None)
    if hasattr(program, "compile") and not hasattr(program.compile, "__wrapped__"):
        program.compile = clock.paused()(program.compile)
