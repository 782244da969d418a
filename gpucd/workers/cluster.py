"""Reaching a dask.distributed cluster, and keeping something on each of its workers."""

import asyncio
import contextlib
import logging
import threading
import time
import uuid
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Self

from gpucd.errors import InputError
from gpucd.runtime import checks

if TYPE_CHECKING:
    import dask
    import distributed as distributed
else:
    distributed = checks.optional("distributed", "dask")
    import dask

_ATTEMPTS = 20  # to reach every worker; each that fails has met a worker's death
_CLEARING = 5.0  # seconds that a client waits for the workers to drop what it gave them
_DEAF = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"  # a terminal's Ctrl-C is for the client alone

# For a cluster that shares its cores with its client, and has no dashboard.
_LEAN = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,  # it makes every large array fault in anew
    "distributed.scheduler.worker-saturation": 1.0,  # so that no job waits at a busy worker while another is idle
}


class _Shelf(distributed.WorkerPlugin):
    """Something on each worker, such as a study's graphs.

    Dask hands a plugin to every worker once, also to one that joins or restarts later. Scattered data
    would be lost with its last holder, and Dask's memory manager would drop and fetch its copies again.
    """

    def __init__(self, content: Any) -> None:
        self.content = content

    def teardown(self, worker: Any) -> None:
        if hasattr(self.content, "close"):
            self.content.close()


class _Janitor(distributed.SchedulerPlugin):
    """Takes the shelf off the workers if its client dies."""

    def __init__(self, name: str, client: str) -> None:
        self.name, self._client = name, client

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self._client:
            scheduler.remove_plugin(self.name)
            if self.name in scheduler.worker_plugins:
                self._task = asyncio.create_task(self._clear(scheduler))

    async def _clear(self, scheduler: Any) -> None:
        with contextlib.suppress(Exception):
            await scheduler.unregister_worker_plugin(None, self.name)


def _hand_out(client: Any, shelf: _Shelf, name: str) -> None:
    """Dask's broadcast raises as soon as one worker is lost, before the others need have their copies."""
    for attempt in range(1, _ATTEMPTS + 1):
        try:
            client.register_plugin(shelf, name=name)
            return
        except OSError:
            if attempt == _ATTEMPTS or client.status != "running":
                raise
            time.sleep(0.05 * attempt)  # for the scheduler to notice


def check_client(client: Any) -> None:
    """Refuse anything but a Dask client."""
    if not isinstance(client, distributed.Client):
        raise InputError(f"client must be a dask.distributed.Client, not {type(client).__name__}")


class Shelved:
    """While entered, each worker has the content under `name`. At the end, what `futures` then holds is cancelled."""

    def __init__(self, client: Any, content: Any, futures: Iterable[Any]) -> None:
        if client.status != "running" or client.asynchronous:
            state = "asynchronous" if client.asynchronous else client.status
            raise InputError(f"the Dask client is {state}; open a new, plain one")
        self._client, self._content, self._futures = client, content, futures
        self.name = f"gpucd-{uuid.uuid4().hex}"
        self._clearing = threading.Thread(target=self._clear, daemon=True)

    def __enter__(self) -> Self:
        self._client.register_plugin(_Janitor(self.name, self._client.id), name=self.name)
        try:
            _hand_out(self._client, _Shelf(self._content), self.name)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._try(self._client.cancel, list(self._futures))
        self.take_down()
        self._clearing.join(_CLEARING)

    def take_down(self) -> None:
        """Start to, unless that has begun. It does not wait, since a worker may hang."""
        if self._clearing.ident is None:
            self._clearing.start()

    def _clear(self) -> None:
        """The scheduler forgets a plugin before it tells the workers, so a failure leaves nothing on a living one."""
        self._try(self._client.unregister_worker_plugin, self.name)
        self._try(self._client.unregister_scheduler_plugin, self.name)

    def _try(self, step: Any, argument: Any) -> None:
        if self._client.status == "running":
            with contextlib.suppress(Exception):
                step(argument)


def from_shelf(name: str) -> Any:
    """On a worker: the content, or None once it has been taken down."""
    return getattr(distributed.get_worker().plugins.get(name), "content", None)


def without_size_warning() -> Any:
    """Dask advises scattering large arguments, which would only add a trip for those that are used once."""
    return dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"})


@contextlib.contextmanager
def local_cluster(workers: Any) -> Iterator[Any]:
    """A client of worker processes that listen on loopback alone, with one run at a time in each."""
    with (
        dask.config.set(_LEAN),
        distributed.LocalCluster(
            n_workers=checks.integer("--workers", workers, 1),
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.ERROR,
            preload=_DEAF,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def connect(address: str) -> Any:
    """A client of a running scheduler."""
    try:
        return distributed.Client(address, timeout=15)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
