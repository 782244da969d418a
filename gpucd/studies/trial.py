"""One run of a study."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from gpucd import metrics
from gpucd.graph import Graph
from gpucd.methods import Method
from gpucd.search import detect

Row = dict[str, Any]


class Subject(NamedTuple):
    """A graph, and its known groups if it has any."""

    graph: Graph
    truth: np.ndarray | None


class Conditions(NamedTuple):
    """What all the runs have in common."""

    backend: str
    time_limit: float | None
    threads: int | None
    evaluations: int | None = None


class Trial(NamedTuple):
    """What a worker needs for a run, apart from the graph."""

    key: str  # a digest of all that the outcome depends on
    graph: str
    method: Method
    seed: int
    conditions: Conditions
    description: Row  # the leading columns of its row
    former_keys: tuple[str, ...] = ()  # under which an earlier release may have stored it
    keeps_front: bool = False


def failure(error: BaseException) -> Row:
    """The outcome of a run that raised."""
    return {"error": f"{type(error).__name__}: {error}"}


def perform(trial: Trial, subject: Subject) -> Row:
    """Run it. The known groups are used only once the search has ended."""
    try:
        result = detect(subject.graph, trial.method, seed=trial.seed, progress=False, **trial.conditions._asdict())
        row: Row = result.scores | {"n_communities": result.n_communities}
        if trial.conditions.evaluations:
            row["evaluations"] = result.evaluations
        if trial.keeps_front:
            row["front"] = dataclasses.replace(result.front, made_by=())
        if subject.truth is not None:
            row |= metrics.agreement(result.labels, subject.truth)
            row["best_front_nmi"] = float(metrics.nmi(result.front.labels, subject.truth).max())
    except Exception as error:
        return failure(error)
    return row | {name: getattr(result, name) for name in ("stop_reason", "seconds", "backend")} | {"error": None}
