"""Saving a search's state, and resuming from it."""

import contextlib
import logging
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.methods import Method, Run
from gpucd.runtime import files
from gpucd.storage import container

_log = logging.getLogger("gpucd")
_LEAST_INTERVAL = 1.0  # seconds
_WORK_PER_SAVE = 20  # so that saving takes at most a twentieth of the run


class Position(NamedTuple):
    """A search after some whole generations."""

    state: Any
    history: list[dict[str, float]]
    evaluations: int = 0
    last_evaluations: int = 0  # those of the latest generation


def graph_meant(path: Any, graph: Graph) -> Graph:
    """The graph, or the first release's reading of it if the checkpoint was begun on that. Its state fits no other."""
    if path is None or not files.as_path(path).is_file():
        return graph
    from gpucd.storage import older

    return older.graph_of_checkpoint(path, graph)


class Checkpoint:
    """The checkpoint file of one search. Opening it checks that it belongs to that search.

    A run whose seed was drawn, not given, takes the stored one.
    """

    def __init__(self, path: Any, method: Method, run: Run, seed_was_given: bool) -> None:
        if path == files.STANDARD_OUTPUT:
            raise InputError("a checkpoint must be a file, since it is read again")
        files.check_writable(path)
        self._path, self._method, self._run = path, method, run
        graph = run.graph
        self._identity = {"kind": str(graph.kind), "graph": graph.fingerprint, "method": method.name}
        self._identity |= method.json_parameters(graph)
        if not graph.kind:
            del self._identity["kind"]
        self._due = 0.0
        self._beside: Path | None = None  # the latest that could not take its place
        self._has_failed = False
        self.position: Position | None = None
        if files.as_path(path).exists():
            try:
                self._load(seed_was_given)
            except (KeyError, TypeError) as error:
                raise container.damaged(path, "checkpoint", repr(error)) from None

    def _load(self, seed_was_given: bool) -> None:
        header, arrays = container.read(self._path, "checkpoint")
        stored = header["identity"] | {"seed": header["seed"]}
        unstated = {"kind": "undirected"} | dict.fromkeys(getattr(self._method, "unstated", ()))
        stored, wanted = unstated | stored, unstated | self._identity
        wanted |= {"seed": self._run.seed} if seed_was_given else {}
        for name, value in wanted.items():
            if stored.get(name, value) != value:
                what = "another graph" if name == "graph" else f"{name}={stored[name]!r}, not {value!r}"
                raise InputError(f"the checkpoint {self._path} is for {what}; remove it or name another file")
        self._run.seed = header["seed"]
        if header["version"] < container.VERSIONS["checkpoint"]:
            from gpucd.storage import older

            arrays = older.upgraded_state(self._method, self._run, arrays, header["version"])
        for name in self._method.resident:
            arrays[name] = self._run.upload(arrays[name])
        self.position = Position(self._method.state_type(**arrays), header["history"], *header.get("evaluations", ()))

    def save(self, position: Position, *, force: bool = False) -> None:
        """Write the position, if one is due."""
        started = time.monotonic()
        if position is self.position or (started < self._due and not force):
            return
        arrays = {
            name: self._run.backend.download(value) if name in self._method.resident else np.asarray(value)
            for name, value in position.state._asdict().items()
        }
        header = {"identity": self._identity, "seed": self._run.seed, "history": position.history}
        header["evaluations"] = position.evaluations, position.last_evaluations
        self._write(header, arrays)
        self.position = position
        ended = time.monotonic()
        self._due = ended + max(_LEAST_INTERVAL, _WORK_PER_SAVE * (ended - started))

    def _write(self, header: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
        """A checkpoint is there to save work, so its failure must not end the search."""
        outdated, self._beside = self._beside, None
        try:
            container.write(self._path, "checkpoint", header, arrays, compress=False)
        except files.KeptBeside as problem:
            self._beside = problem.kept
            _log.warning("%s", problem)
        except (OSError, InputError) as error:
            if not self._has_failed:
                _log.warning("the checkpoint is not up to date, but the search goes on: %s", error)
            self._has_failed, self._beside = True, outdated
            return
        if outdated:
            with contextlib.suppress(OSError):
                outdated.unlink()
