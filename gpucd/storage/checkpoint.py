"""Saving a search's state, and resuming from it."""

import time
from typing import Any, NamedTuple

import numpy as np

from gpucd.backends import Backend
from gpucd.errors import InputError
from gpucd.methods import Method
from gpucd.runtime import files
from gpucd.storage import container

_LEAST_INTERVAL = 1.0  # seconds
_WORK_PER_SAVE = 20  # so that saving takes at most a twentieth of the run


class Position(NamedTuple):
    """A search after some whole generations."""

    state: Any
    history: list[dict[str, float]]


class Checkpoint:
    """The checkpoint file of one search. Opening it checks that it belongs to that search."""

    def __init__(self, path: Any, method: Method, backend: Backend, seed: int | None) -> None:
        files.check_writable(path)
        self._path, self._method, self._backend = path, method, backend
        graph = backend.graph
        self._identity = {"graph": graph.fingerprint, "method": method.name} | method.json_parameters(graph)
        self._due = 0.0
        self.seed = seed
        self.position: Position | None = None
        if files.as_path(path).exists():
            try:
                self._load()
            except (KeyError, TypeError) as error:
                raise container.damaged(path, "checkpoint", repr(error)) from None

    def _load(self) -> None:
        header, arrays = container.read(self._path, "checkpoint")
        stored = header["identity"] | {"seed": header["seed"]}
        for name, value in (self._identity | ({} if self.seed is None else {"seed": self.seed})).items():
            if stored.get(name, value) != value:
                what = "another graph" if name == "graph" else f"{name}={stored[name]!r}, not {value!r}"
                raise InputError(f"the checkpoint {self._path} is for {what}; remove it or name another file")
        for name in self._method.resident:
            arrays[name] = self._backend.upload(arrays[name])
        self.seed = header["seed"]
        self.position = Position(self._method.state_type(**arrays), header["history"])

    def save(self, position: Position, *, force: bool = False) -> None:
        """Write the position, if one is due."""
        started = time.monotonic()
        if position is self.position or (started < self._due and not force):
            return
        arrays = {
            name: self._backend.download(value) if name in self._method.resident else np.asarray(value)
            for name, value in position.state._asdict().items()
        }
        header = {"identity": self._identity, "seed": self.seed, "history": position.history}
        container.write(self._path, "checkpoint", header, arrays, compress=False)
        self.position = position
        ended = time.monotonic()
        self._due = ended + max(_LEAST_INTERVAL, _WORK_PER_SAVE * (ended - started))
