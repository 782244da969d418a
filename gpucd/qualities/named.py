"""Objectives by name: the built-in formulas, and the qualities that are not among those."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.scoring import score
from gpucd.errors import InputError
from gpucd.objectives import BUILTINS, FOR_ANY_KIND, AnyObjective, Builtin, Computed, Objective, OfSums, Settings
from gpucd.qualities import QUALITIES, Quality
from gpucd.qualities.of_sums import OF_SUMS
from gpucd.runtime import checks
from gpucd.runtime.arrays import Array


def _score_by(name: str, backend: Backend, labels: Array, settings: Settings) -> Array:
    return QUALITIES[name].of(settings).score(backend, labels)


@functools.cache
def _computed(name: str) -> Computed:
    return Computed(name, True, functools.partial(_score_by, name))


def named() -> dict[str, Builtin | Computed | OfSums]:
    """The built-in ones come first. The others are only ever scored on request."""
    others = [name for name in QUALITIES if name not in BUILTINS and name not in OF_SUMS]
    return {**BUILTINS, **{name: _computed(name) for name in others}, **OF_SUMS}


def qualities_among(objectives: Iterable[AnyObjective]) -> list[type[Quality]]:
    """Those of the objectives that local search could maximise."""
    return [QUALITIES[one.name] for one in objectives if one.name in QUALITIES and not isinstance(one, Objective)]


def resolve(objectives: Any, kind: Any = None) -> list[AnyObjective]:
    """Look up names and wrap bare functions, which are minimised. None means every built-in that suits the kind."""
    if objectives is None:
        return [objective for name, objective in BUILTINS.items() if not kind or name in FOR_ANY_KIND]
    if isinstance(objectives, str | Builtin | Computed | OfSums) or not isinstance(objectives, Iterable):
        objectives = [objectives]
    resolved = [_resolve_one(objective, position) for position, objective in enumerate(objectives)]
    if not resolved:
        raise InputError(f"no objective was given; choose from: {', '.join(named())}")
    taken: dict[str, AnyObjective] = dict(BUILTINS)
    for objective in resolved:
        if taken.setdefault(objective.name, objective) != objective:
            raise InputError(f"two objectives are called {objective.name!r}; give yours another name")
        if kind:
            _check_suits(objective, kind)
    return resolved


def _resolve_one(objective: Any, position: int) -> AnyObjective:
    if isinstance(objective, AnyObjective):
        return objective
    if callable(objective):
        name = getattr(objective, "__name__", "")
        return Objective(name if name.isidentifier() else f"objective_{position}", objective)
    known = named()
    return known[checks.one_of("objective", objective, known)]


def _check_suits(objective: AnyObjective, kind: Any) -> None:
    suited = dict.fromkeys([*FOR_ANY_KIND, *(name for name, quality in QUALITIES.items() if quality.takes_any_kind)])
    if not (kind.directed or kind.signed or kind.coupling):
        suited |= dict.fromkeys(name for name, one in OF_SUMS.items() if one.takes_sides_and_layers)
    if not isinstance(objective, Objective) and objective.name not in suited:
        known = ", ".join(suited)
        raise InputError(f"{objective.name} has no meaning for a graph that is {kind}; choose from: {known}")


def check_node_sizes(objectives: Iterable[AnyObjective], advice: str) -> None:
    """Fail unless one of the objectives takes them. The `advice` has a gap for the names of those that do."""
    if not any(quality.takes_node_sizes for quality in qualities_among(objectives)):
        names = " or ".join(repr(name) for name, quality in QUALITIES.items() if quality.takes_node_sizes)
        raise InputError(f"node_sizes are for {advice.format(names)}")


def every_score(backend: Backend, labels: Array, goals: Any, settings: Settings) -> dict[str, np.ndarray]:
    """Each built-in objective that suits the graph, and the goals, on the host."""
    usual = resolve(None, backend.graph.kind)
    objectives = [*usual, *(goal for goal in resolve(goals) if goal not in usual)]
    values = backend.download(score(backend, labels, objectives, settings))
    return {objective.name: row for objective, row in zip(objectives, values, strict=True)}
