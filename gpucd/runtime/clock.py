"""A clock that stands still while Numba compiles, so that a first run gets its whole time limit."""

import logging
import time

_log = logging.getLogger("gpucd.compile")
_compiling_seconds = 0.0
_compiling_since: float | None = None


def now() -> float:
    """Seconds from an arbitrary start."""
    return (_compiling_since or time.monotonic()) - _compiling_seconds


def compilation_starts() -> None:
    """Stop the clock, and the first time say why there is a wait."""
    global _compiling_since
    if not _compiling_seconds:
        _log.warning("compiling for this machine; later runs start at once if the cache can be written")
    _compiling_since = time.monotonic()


def compilation_ends() -> None:
    """Let the clock run on."""
    global _compiling_since, _compiling_seconds
    if _compiling_since is not None:
        _compiling_seconds += time.monotonic() - _compiling_since
        _compiling_since = None
