"""A worker's side of one search. It keeps the graph and nothing else, so any worker can do any job."""

import contextlib
import functools
import hashlib
import pickle
import threading
import uuid
from pathlib import Path
from typing import Any

import numpy as np

from gpucd.backends import open_backend
from gpucd.errors import BackendError
from gpucd.methods.local import LocalMethod
from gpucd.methods.run import Run
from gpucd.multilevel.executor import Executor, Job
from gpucd.runtime.arrays import Array
from gpucd.workers import cluster


@functools.cache
def source_digest() -> str:
    """Another revision may search otherwise, whatever its version number."""
    sources = sorted(path.read_bytes().replace(b"\r", b"") for path in Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(sources)).hexdigest()


def packed(run: Run, message: Any) -> bytes:
    """Its rows of labels in the narrowest type that holds them."""

    def narrow(row: Array) -> np.ndarray:
        return (row := run.backend.download(row)).astype(np.min_scalar_type(row.max()))

    return pickle.dumps(_with_rows(message, narrow), protocol=5)


def unpacked(run: Run, content: bytes) -> Any:
    """With its rows on the run's backend."""
    return _with_rows(pickle.loads(content), lambda row: run.upload(row.astype(np.int32)))


def _with_rows(value: Any, convert: Any) -> Any:
    if isinstance(value, Job):
        return value._replace(arguments=_with_rows(value.arguments, convert))
    if isinstance(value, dict):
        return {name: _with_rows(item, convert) for name, item in value.items()}
    if isinstance(value, list):
        return [_with_rows(item, convert) for item in value]
    return convert(value) if getattr(value, "ndim", 0) else value


class Workshop:
    """What each worker is sent once. It opens its backend when its first job comes."""

    def __init__(self, method: LocalMethod, run: Run, backend: str, threads: int) -> None:
        self._method, self._graph, self._seed = method, run.graph.nameless(), run.seed
        self._backend, self._threads, self._digest = backend, threads, source_digest()
        self._run: Run | None = None
        self._is_closed = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._lock = threading.Lock()

    def close(self) -> None:
        """Jobs that are under way end early."""
        self._is_closed = True
        if self._run:
            self._run.release()
        self._run = None

    def _opened(self) -> tuple[Run, Executor]:
        if self._digest != source_digest():
            raise BackendError("it has another version of gpucd than the client, and might give another answer")
        method = self._method
        with self._lock:
            run = self._run or Run(
                open_backend(self._graph, self._backend, None, self._threads, method.workload(self._graph)),
                *(self._seed, method.objective_settings, self._threads),
                stopping=lambda: self._is_closed,
            )
            self._run = None if self._is_closed else run
            with run.backend.scope():
                return run, run.once(Workshop, lambda: Executor(method.new_search(run)))

    def work(self, jobs: bytes, key: int) -> tuple[str, bytes]:
        """The backend's name, and what the numbered jobs made. A GPU takes one order at a time."""
        run, executor = self._opened()
        with self._lock if run.backend.name == "cuda" else contextlib.nullcontext(), run.backend.scope():
            return run.backend.name, packed(run, executor.perform(unpacked(run, jobs), key))


class Order:
    """Some packed jobs. It names itself, so that Dask need not hash them."""

    def __init__(self, shelf: str, jobs: bytes, key: int) -> None:
        self.shelf, self.jobs, self.key, self.name = shelf, jobs, key, f"gpucd-{uuid.uuid4().hex}"

    def __dask_tokenize__(self) -> str:
        return self.name


def work(order: Order) -> tuple[str, bytes] | None:
    """The task that Dask runs. It gives None once the search has been called off."""
    workshop = cluster.from_shelf(order.shelf)
    try:
        return workshop and workshop.work(order.jobs, order.key)
    except BackendError as error:
        raise BackendError(f"the worker at {cluster.distributed.get_worker().address}: {error}") from None
