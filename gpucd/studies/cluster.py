"""Running a study's trials on dask.distributed."""

import asyncio
import contextlib
import logging
import time
import uuid
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any

from gpucd.errors import InputError
from gpucd.runtime import checks
from gpucd.studies.trial import Row, Subject, Trial, failure, perform

if TYPE_CHECKING:
    import distributed
else:
    distributed = checks.optional("distributed", "dask")

_ATTEMPTS = 20  # to reach every worker; each that fails has met a worker's death


class _Shelf(distributed.WorkerPlugin):
    """A study's graphs on each worker.

    Dask hands a plugin to every worker once, also to one that joins or restarts later. Scattered data
    would be lost with its last holder, and Dask's memory manager would drop and fetch its copies again.
    """

    def __init__(self, subjects: dict[str, Subject]) -> None:
        self.subjects = subjects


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


def _clear_away(client: Any, name: str, futures: list[Any]) -> None:
    """The scheduler forgets a plugin before it tells the workers, so a failure leaves nothing on a living one."""
    steps = (
        (client.cancel, futures),
        (client.unregister_worker_plugin, name),
        (client.unregister_scheduler_plugin, name),
    )
    for step, argument in steps:
        if client.status == "running":
            with contextlib.suppress(Exception):
                step(argument)


def _perform_here(trial: Trial, shelf: str) -> Row:
    return perform(trial, distributed.get_worker().plugins[shelf].subjects[trial.graph])


def distribute(
    client: Any, trials: list[Trial], subjects: dict[str, Subject]
) -> Generator[tuple[Trial, Row], None, None]:
    """Each trial with its outcome, as they finish. Dask runs again what a lost worker had begun."""
    if not isinstance(client, distributed.Client):
        raise InputError(f"client must be a dask.distributed.Client, not {type(client).__name__}")
    if not trials:
        return
    shelf = f"gpucd-study-{uuid.uuid4().hex}"
    client.register_plugin(_Janitor(shelf, client.id), name=shelf)
    futures = {}
    try:
        _hand_out(client, _Shelf({trial.graph: subjects[trial.graph] for trial in trials}), shelf)
        for trial in trials:
            futures[client.submit(_perform_here, trial, shelf, key=f"{trial.method.name}-{uuid.uuid4().hex}")] = trial
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # such as a run that killed each worker that tried it
                outcome = failure(error)
            yield futures.pop(future), outcome
    finally:
        _clear_away(client, shelf, list(futures))


@contextlib.contextmanager
def local_cluster(workers: Any) -> Iterator[Any]:
    """A client of worker processes that listen on loopback alone, with one run at a time in each."""
    with (
        distributed.LocalCluster(
            n_workers=checks.integer("--workers", workers, 1),
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.ERROR,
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
