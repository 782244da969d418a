"""Running compiled code, which releases the GIL, on several cores.

Numba's own thread pools either abort after a fork or when two Python threads enter them. A plain
executor does neither.
"""

import contextlib
import contextvars
import functools
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from gpucd.runtime import checks, limits

_MAX_THREADS = 256
_cap = contextvars.ContextVar[int | None]("threads", default=None)


def thread_count(threads: int | None = None) -> int:
    """Every core that may be used, up to `threads`, or else the cap of the call under way, or else the environment's.

    More threads than cores would only spin, and keep those that have work from running.
    """
    threads = _cap.get() if threads is None else threads
    for variable in ("GPUCD_NUM_THREADS", "NUMBA_NUM_THREADS") if threads is None else ():
        if text := os.environ.get(variable):
            threads = checks.integer(variable, int(text) if text.isdecimal() else text, 1, _MAX_THREADS)
            break
    return min(limits.cores(), _MAX_THREADS if threads is None else threads, _MAX_THREADS)


@contextlib.contextmanager
def capped(threads: int | None) -> Iterator[None]:
    """For work that is not handed a number of threads, such as reading a file."""
    token = _cap.set(_cap.get() if threads is None else checks.integer("threads", threads, 1))
    try:
        yield
    finally:
        _cap.reset(token)


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_MAX_THREADS, "gpucd")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def aside(job: Callable[[], object]) -> None:
    """Start a job that nothing waits for, unless the interpreter is shutting down."""
    with contextlib.suppress(RuntimeError):
        _pool().submit(job)


class _Jobs(Iterator[int]):
    """Job numbers, each handed to whichever thread asks first."""

    def __init__(self, count: int) -> None:
        self._numbers = iter(range(count))
        self._lock = threading.Lock()

    def __next__(self) -> int:
        with self._lock:
            return next(self._numbers)

    def cancel(self) -> None:
        self._numbers = iter(range(0))


def share(count: int, threads: int, worker: Callable[[Iterator[int]], None]) -> None:
    """Run `worker` on up to `threads` threads, this one among them, over one supply of job numbers.

    When one fails, no further job starts, and its error is raised once all have ended.
    """
    jobs = _Jobs(count)
    helpers = []
    errors: list[BaseException] = []

    def help_out() -> None:
        try:
            worker(jobs)
        except BaseException as error:  # the pool's thread would keep it, and with it the job's arrays, a moment longer
            jobs.cancel()
            errors.append(error)

    with contextlib.suppress(RuntimeError):  # no thread starts once the interpreter is shutting down
        for _ in range(min(threads, count) - 1):
            helpers.append(_pool().submit(help_out))
    try:
        try:
            worker(jobs)
        finally:
            jobs.cancel()
            for helper in helpers:
                if not helper.cancel():
                    helper.result()
        if errors:
            raise errors[0]
    finally:
        errors.clear()


def for_each(count: int, threads: int, job: Callable[[int], object]) -> None:
    """Call ``job(0)`` to ``job(count - 1)`` on up to `threads` threads."""

    def worker(numbers: Iterator[int]) -> None:
        for number in numbers:
            job(number)

    share(count, threads, worker)
