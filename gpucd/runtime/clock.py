"""A clock that stands still while kernels compile, so that a first run gets its whole time limit."""

import contextlib
import logging
import threading
import time
from collections.abc import Iterator

_log = logging.getLogger("gpucd.compile")
_lock = threading.Lock()
_pauses, _paused_at, _lost, _announced = 0, 0.0, 0.0, False


def now() -> float:
    """Seconds from an arbitrary start."""
    return (_paused_at if _pauses else time.monotonic()) - _lost


def pause() -> None:
    """Stop the clock until as many calls of `resume` have come."""
    global _pauses, _paused_at
    with _lock:
        if not _pauses:
            _paused_at = time.monotonic()
        _pauses += 1


def resume() -> None:
    """Undo one `pause`."""
    global _pauses, _lost
    with _lock:
        if _pauses == 1:
            _lost += time.monotonic() - _paused_at
        _pauses -= 1


@contextlib.contextmanager
def paused() -> Iterator[None]:
    """The clock stands still inside."""
    pause()
    try:
        yield
    finally:
        resume()


def announce_compilation() -> None:
    """The first time, say why there is a wait."""
    global _announced
    if not _announced:
        _announced = True
        _log.warning("compiling for this machine; later runs start at once if the cache can be written")
