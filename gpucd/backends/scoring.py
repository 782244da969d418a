"""From a backend's totals to the values of objectives."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpucd.backends.fixed_point import fixed_point
from gpucd.backends.kind_totals import kind_totals, pairs
from gpucd.backends.null_model import density, part_graphs
from gpucd.backends.protocol import Backend
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.objectives import CPM, AnyObjective, Builtin, Objective, Settings, Totals, request_for, resolve
from gpucd.runtime.arrays import Array


def score(backend: Backend, labels: Array, objectives: Sequence[AnyObjective], settings: Settings) -> Array:
    """An (objectives, rows) float64 matrix, on the backend."""
    values = backend.xp.empty((len(objectives), len(labels)), backend.xp.float64)
    builtins = [objective for objective in objectives if isinstance(objective, Builtin)]
    if backend.graph.kind:
        names = {objective.name for objective in builtins}
        totals, constants = kind_totals(
            backend, labels, bool(names & {"modularity", "inter"}), "n_communities" in names
        )
    elif builtins:
        totals = Totals(*backend.totals(labels, request_for(builtins, settings)))
        constants = fixed_point(backend.graph).constants
    if CPM in builtins:
        resolution, sizes = settings.potts
        resolution = density(backend.graph, sizes) if resolution is None else resolution
        totals = totals._replace(pairs=resolution * pairs(backend, labels, sizes))
    if len(builtins) < len(objectives):
        sums = backend.community_sums(labels)
    for row, objective in enumerate(objectives):
        if isinstance(objective, Builtin):
            values[row] = objective.formula(totals, constants, settings)
        else:
            values[row] = _checked(objective, objective.function(sums), len(labels))
    return values


def every_score(backend: Backend, labels: Array, goals: Any, settings: Settings) -> dict[str, np.ndarray]:
    """Each built-in objective that suits the graph, and the goals, on the host."""
    usual = resolve(None, backend.graph.kind)
    objectives = [*usual, *(goal for goal in resolve(goals) if goal not in usual)]
    values = backend.download(score(backend, labels, objectives, settings))
    return {objective.name: row for objective, row in zip(objectives, values, strict=True)}


def prepare(graph: Graph) -> None:
    """Work out now what scoring will need."""
    for scored in graph.derived(part_graphs) if graph.kind else [graph]:
        fixed_point(scored)


def _checked(objective: Objective, values: Array, rows: int) -> Array:
    shape = getattr(values, "shape", type(values).__name__)
    if shape != (rows,):
        raise InputError(f"objective {objective.name!r} must return an array of shape ({rows},), not {shape}")
    return values
