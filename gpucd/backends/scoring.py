"""From a backend's totals to the values of objectives."""

import functools
import logging
from collections.abc import Sequence

import numpy as np

from gpucd.backends.fixed_point import fixed_point
from gpucd.backends.kind_totals import kind_totals
from gpucd.backends.null_model import part_graphs
from gpucd.backends.protocol import Backend
from gpucd.backends.sums import downloaded, narrow_sums
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.objectives import (
    AnyObjective,
    Builtin,
    CommunitySums,
    Computed,
    Constants,
    Objective,
    OfSums,
    Settings,
    Totals,
    request_for,
)
from gpucd.runtime.arrays import Array, is_on_device

_log = logging.getLogger("gpucd")


def score(backend: Backend, labels: Array, objectives: Sequence[AnyObjective], settings: Settings) -> Array:
    """An (objectives, rows) float64 matrix, on the backend."""
    builtins = [objective for objective in objectives if isinstance(objective, Builtin)]
    if len(builtins) == len(objectives):
        return backend.scores(labels, builtins, settings)
    values = backend.xp.empty((len(objectives), len(labels)), backend.xp.float64)
    built_in = iter(backend.scores(labels, builtins, settings) if builtins else ())
    needs_sums = any(isinstance(one, Objective | OfSums) for one in objectives)
    sums = narrow_sums(backend, labels) if needs_sums else None
    for row, objective in enumerate(objectives):
        if isinstance(objective, Builtin):
            values[row] = next(built_in)
        elif isinstance(objective, Computed):
            values[row] = objective.function(backend, labels, settings)
        elif isinstance(objective, OfSums) and sums is not None:
            values[row] = objective.function(sums, backend.graph, backend.xp)
        elif isinstance(objective, Objective) and sums is not None:
            values[row] = _own(backend, objective, sums)
    return values


def totals_of(
    backend: Backend, labels: Array, objectives: Sequence[Builtin] = (), settings: Settings | None = None
) -> tuple[Totals, Constants]:
    """For any kind of graph. The internal weight and the cut are always there, the rest if an objective needs it."""
    if backend.graph.kind:
        names = {objective.name for objective in objectives}
        return kind_totals(backend, labels, bool(names & {"modularity", "inter"}), "n_communities" in names)
    totals = Totals(*backend.totals(labels, request_for(objectives, settings or Settings())))
    return totals, fixed_point(backend.graph).constants


def from_totals(backend: Backend, labels: Array, objectives: Sequence[Builtin], settings: Settings) -> Array:
    """What `Backend.scores` means."""
    totals, constants = totals_of(backend, labels, objectives, settings)
    values = backend.xp.empty((len(objectives), len(labels)), backend.xp.float64)
    for row, objective in enumerate(objectives):
        values[row] = objective.formula(totals, constants, settings)
    return values


def prepare(graph: Graph) -> None:
    """Work out now what scoring will need."""
    for scored in graph.derived(part_graphs) if graph.kind else [graph]:
        fixed_point(scored)


@functools.cache
def _notice_host(name: str) -> None:
    _log.warning("objective %r does not take CuPy's arrays, so its sums are copied to the host, which is slower", name)


def _own(backend: Backend, objective: Objective, sums: CommunitySums) -> Array:
    """The values of a user's objective, on the backend even if it has worked them out on the host."""
    try:
        values = objective.function(sums)
    except TypeError:  # which CuPy raises where its arrays meet NumPy's
        if not is_on_device(sums.size):
            raise
        values = objective.function(downloaded(backend, sums))
        _notice_host(objective.name)
    rows = len(sums.size)
    shape = getattr(values, "shape", type(values).__name__)
    if shape != (rows,):
        raise InputError(f"objective {objective.name!r} must return an array of shape ({rows},), not {shape}")
    return values if is_on_device(values) else backend.upload(np.asarray(values, np.float64))
