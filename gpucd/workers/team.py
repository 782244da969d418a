"""The client's side of one search: it hands out each generation's jobs, and collects the partitions."""

import asyncio
import concurrent.futures
import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from typing import Any

from gpucd import backends
from gpucd.errors import InputError
from gpucd.methods.base import Method
from gpucd.methods.local import LocalMethod
from gpucd.methods.run import Run
from gpucd.multilevel.executor import Job
from gpucd.runtime import checks
from gpucd.workers import cluster, workshop

_log = logging.getLogger("gpucd")
_POLL = 0.05  # seconds between looks at the time limit and the signals
_GRACE = 2.0  # seconds for the workers to hand in what they have, once the search must stop
_PATIENCE = 2.0  # seconds between counts of the workers, while their replies are awaited
_CLUSTER_FAULTS = cluster.distributed.KilledWorker, concurrent.futures.CancelledError, OSError


def own_backend(client: Any, method: Method, backend: str, device: int | None) -> str:
    """The client's, once it is sure that this search can use workers. Any GPU is left to those."""
    cluster.check_client(client)
    if not isinstance(method, LocalMethod) or method.population < 2:
        alone = "leiden with population=1" if isinstance(method, LocalMethod) else method.name
        raise InputError(
            f"{alone} runs on one machine; only memetic, and leiden with a larger population, can use workers. "
            "To share out many runs of any method, use gpucd.study (gpucd study)"
        )
    if device is not None:
        raise InputError("each worker uses the GPU that it was started with, so device cannot go with workers")
    return "numpy" if checks.one_of("backend", backend, backends.NAMES) == "numpy" else "cpu"


def shares(items: list[Any], slots: int, are_wide: bool) -> Iterator[list[Any]]:
    """Each share costs Dask some milliseconds. So they start large, and shrink to let the workers end together.

    A GPU, or a worker with many threads, is better filled with all of its part at once.
    """
    if are_wide:
        yield from (items[first::slots] for first in range(min(slots, len(items))))
        return
    while items:
        size = max(1, len(items) // (2 * slots))
        yield items[:size]
        items = items[size:]


class Team:
    """A cluster's workers, as `Run.workers`. The client does any job that they fail to do."""

    def __init__(self, client: Any, method: Any, run: Run, backend: str, threads: int | None) -> None:
        self._client, self._method, self._run = client, method, run
        self._backend, self._threads = backend, threads or 1
        self._workshop = workshop.Workshop(method, run, backend, self._threads)
        self._futures: list[Any] = []
        self._has_warned = self._is_deserted = False
        self.backends: set[str] = set()  # that have made a partition

    @contextlib.contextmanager
    def at_work(self) -> Iterator[None]:
        """Inside, the workers have the graph and the run has the workers."""
        with cluster.Shelved(self._client, self._workshop, self._futures) as self._shelf:
            self._run.workers = self.make
            try:
                yield
            finally:
                self._run.workers = None

    def make(self, jobs: dict[int, Job], key: int, report: Callable[[int], object]) -> dict[int, Any]:
        """As `Executor.perform`."""
        run, made = self._run, dict[int, Any]()
        for reply in () if run.stopping() else self._replies(jobs, key):
            self.backends.add(reply[0])
            made |= workshop.unpacked(run, reply[1])
            report(len(made))
        left = {number: job for number, job in jobs.items() if number not in made}
        if 0 in left or (left and not run.stopping()):
            made |= self._method.executor(run).perform(left, key, lambda count: report(len(made) + count))
        return dict(sorted(made.items()))

    def _replies(self, jobs: dict[int, Job], key: int) -> Iterator[tuple[str, bytes]]:
        waiting, deadline = set(), None
        next_count = time.monotonic() + (0 if self._is_deserted else _PATIENCE)
        with self._despite_faults():
            waiting = self._ordered(jobs, key)
        while waiting and (deadline is None or time.monotonic() < deadline):
            done, waiting = concurrent.futures.wait(waiting, _POLL, concurrent.futures.FIRST_COMPLETED)
            for awaited in done:
                with self._despite_faults():
                    yield from filter(None, [awaited.result()])
            if waiting and deadline is None and self._run.stopping():
                deadline = time.monotonic() + _GRACE
                self._shelf.take_down()
            if waiting and self._client.status != "running":
                self._warn("the scheduler is out of reach")
                break
            if waiting and time.monotonic() >= next_count:
                next_count = time.monotonic() + _PATIENCE
                if self._has_no_workers():
                    break
        for awaited in waiting:
            awaited.cancel()
        self._futures.clear()

    def _has_no_workers(self) -> bool:
        """Any that join later get the next generation's jobs."""
        self._is_deserted = True
        with self._despite_faults():
            self._is_deserted = not self._client.nthreads()
        if self._is_deserted:
            self._warn("it has no workers")
        return self._is_deserted

    def _ordered(self, jobs: dict[int, Job], key: int) -> set[concurrent.futures.Future[Any]]:
        client = self._client
        if client.status != "running":
            raise ConnectionError("the scheduler is out of reach")
        are_wide = self._threads > 1 or (self.backends or {self._backend}) == {"cuda"}
        longest_first = sorted(jobs.items(), key=lambda item: -item[1].cost)
        portions = shares(longest_first, sum(client.nthreads().values()) or len(jobs), are_wide)
        orders = [workshop.Order(self._shelf.name, workshop.packed(self._run, dict(part)), key) for part in portions]
        with cluster.without_size_warning():
            self._futures += client.map(workshop.work, orders, key=[order.name for order in orders])
        return {asyncio.run_coroutine_threadsafe(_awaited(one), client.loop.asyncio_loop) for one in self._futures}

    @contextlib.contextmanager
    def _despite_faults(self) -> Iterator[None]:
        try:
            yield
        except _CLUSTER_FAULTS as error:
            self._warn(str(error) or type(error).__name__)

    def _warn(self, cause: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            _log.warning("the client makes the individuals that the cluster cannot: %s", cause)


async def _awaited(future: Any) -> Any:
    """Dask's blocking calls could not be left when time is up, and would wait for a lost result to be made again."""
    return await future
