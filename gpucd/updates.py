"""Bringing a result up to date with a graph that has changed. See docs/updates.md."""

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.scoring import every_score
from gpucd.errors import InputError
from gpucd.front import Choice, Findings, Front
from gpucd.graph import Graph
from gpucd.graph.origin import Origin
from gpucd.judging import scales
from gpucd.lineage import Lineage
from gpucd.methods import Run, create
from gpucd.methods.local import LocalMethod
from gpucd.multilevel.stage import Keys
from gpucd.objectives import Potts, Settings
from gpucd.runtime import clock
from gpucd.runtime.arrays import Array

Chosen = TypeVar("Chosen", bound=Choice)

LOYALTY = 0.04  # a node or a block moves only if it gains this share of its edges' weight

_LIMITS = "n_communities", "min_size", "max_size"
_FEW, _MANY = 0.01, 0.1  # shares of the nodes that move
_SLIGHT = 0.002  # in quality: the most that is given up to move only a few
_LEAST_SHARED = 0.05  # of the smaller graph's names


def places_of(nodes: Sequence[Hashable], graph: Graph) -> np.ndarray:
    """For each of the graph's nodes, its place among the earlier `nodes`, or -1."""
    if tuple(nodes) == graph.nodes:
        return np.arange(len(nodes))
    place = dict(zip(nodes, range(len(nodes)), strict=True))
    places = np.fromiter(map(place.get, graph.nodes, [-1] * graph.n_nodes), np.int64, graph.n_nodes)
    if (shared := np.count_nonzero(places >= 0)) < _LEAST_SHARED * min(len(nodes), graph.n_nodes):
        raise InputError(
            f"the graphs share only {shared:,} node name(s), so this is no update: the result has names such as "
            f"{nodes[0]!r}, and the new graph such as {graph.nodes[0]!r}. Name the nodes alike, or search anew"
        )
    return places


def carried(labels: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Labels of the earlier nodes as labels of the present ones. Each new node is alone."""
    return np.where(places >= 0, labels[places], labels.max() + (places < 0).cumsum())


def is_unchanged(result: Choice, graph: Graph, places: np.ndarray) -> bool:
    """Whether it is the result's own graph, in any order of the nodes."""
    if (graph.n_nodes, graph.n_edges) != (len(result.nodes), result.n_edges) or places.min() < 0:
        return False
    is_moved = (np.diff(places) < 0).any()
    return (graph.reordered(places.argsort()) if is_moved else graph).fingerprint == result.fingerprint


def limits_of(result: Choice) -> dict[str, int]:
    """Those that its search had."""
    return {name: result.parameters[name] for name in _LIMITS if _is_local(result) and result.parameters.get(name)}


def _is_local(result: Choice) -> bool:
    return result.method in ("leiden", "memetic")


def settings_of(result: Choice) -> Settings:
    """Those with which it was scored, leaving CPM aside."""
    names = "density_lambda", "r", "alpha", *["resolution"] * (result.parameters.get("objective") != "cpm")
    return Settings(**{name: result.parameters[name] for name in names if result.parameters.get(name) is not None})


def resolution_of(result: Choice) -> float | None:
    """The one that the partition is best at. It is None if that follows from a number of communities."""
    if (known := result.lineage.resolution) is not None:
        return known
    if len(result.front.objectives) == 1:
        return result.parameters.get("resolution", 1.0)
    return None if "n_communities" in limits_of(result) else scales.resolution(result.front.costs, result.index)


def updated(result: Chosen, backend: Backend, threads: int, places: np.ndarray, given: dict[str, np.ndarray]) -> Chosen:
    """The result for the backend's graph. `given` has any fixed groups and node sizes that replace the result's."""
    graph, started = backend.graph, clock.now()
    if result.graph is not None and graph.weighted and not result.graph.weighted:
        Origin().notice("the new graph has weights, and the earlier had none; weight=None (--unweighted) ignores them")
    is_same = not given and is_unchanged(result, graph, places)
    given = _carried_parameters(result, graph, places, given)
    method = _method(result, given)
    method.check(graph)
    settings = dataclasses.replace(
        settings_of(result), potts=Potts(result.parameters.get("resolution"), method.node_sizes)
    )
    run = Run(backend, result.seed, settings, threads)
    with backend.scope():
        update = _Update(result, method, run, places)
        front, lineage, _ = update.outcome(backend.upload(update.start)) if is_same else update.best()
    run.release()
    digests = {name: value for name, value in method.json_parameters(graph).items() if name in given}
    history = [{"generation": 1} | {name: float(front.scores[name][0]) for name in front.objectives}]
    facts: dict[str, Any] = {"parameters": result.parameters | digests, "given": given, "history": history}
    facts |= {"front": front, "index": 0, "findings": Findings([0], {}, {}), "lineages": {0: lineage}, "trees": {}}
    facts |= {"backend": backend.name, "stop_reason": "generations", "seconds": clock.now() - started}
    return dataclasses.replace(result, **facts, **Choice.about(graph))


class _Outcome(NamedTuple):
    front: Front
    lineage: Lineage
    moved: float  # the share of the nodes that stayed in the graph and changed their id


class _Update:
    def __init__(self, result: Choice, method: LocalMethod, run: Run, places: np.ndarray) -> None:
        self._run, self._places, self._goals, self._engine = run, places, method.goals, method.engine(run)
        self._before, self.start = result.labels, carried(result.labels, places)
        self._resolution = self._engine.natural_resolution if method.resolution is None else method.resolution
        trees = [tree for (row, _), tree in result.trees.items() if row == result.index]
        next_id = max(lineage.next_id for lineage in (result.lineage, *(tree.lineages[0] for tree in trees)))
        self._lineage = result.lineage._replace(resolution=self._resolution, next_id=next_id)

    def best(self) -> _Outcome:
        """Stricter thresholds are tried if they may keep the change small, and none if little is left to keep."""
        first = self._searched(self.start, LOYALTY)
        if max(first.moved, (self._places < 0).mean()) > _MANY:
            return self._searched(first.front.labels[0], 0)
        best = first
        for loyalty in 2 * LOYALTY, 4 * LOYALTY:
            if best.moved <= _FEW:
                break
            stricter = self._searched(self.start, loyalty)
            if self._quality(stricter.front) < self._quality(first.front) - _SLIGHT:
                break
            best = stricter if stricter.moved < best.moved else best
        return best

    def _searched(self, labels: np.ndarray, loyalty: float) -> _Outcome:
        engine, goal, graph = self._engine, self._engine.goal(self._resolution), self._run.graph

        def job(keys: Keys) -> Array:
            return engine.renewed(goal, labels, keys, loyalty) if loyalty else engine.grown(goal, labels, keys, 2)

        return self.outcome(engine.make([job], self._run.key(f"update {graph.n_edges} {labels.sum()}"))[0])

    def outcome(self, labels: Array) -> _Outcome:
        backend, stays = self._run.backend, self._places >= 0
        matrix = backend.relabel(labels[None])
        scores = every_score(backend, matrix, self._goals, self._run.settings)
        front = Front(backend.download(matrix), scores, dict.fromkeys(self._goals, True))
        lineage = self._lineage.followed_by(self._before, self._places, front.labels[0])
        is_moved = lineage.ids[front.labels[0][stays]] != self._lineage.ids[self._before[self._places[stays]]]
        return _Outcome(front, lineage, float(is_moved.mean()))

    def _quality(self, front: Front) -> float:
        (goal,) = self._goals
        return float(1 - front.costs[0] @ [1, self._resolution] if goal == "modularity" else front.scores[goal][0])


def _method(result: Choice, given: dict[str, np.ndarray]) -> Any:
    """One that searches for what the result was searched for, at its scale."""
    objective = result.parameters.get("objective") if _is_local(result) else None
    aim = {
        "objective": objective,
        "resolution": resolution_of(result),
        "density_lambda": settings_of(result).density_lambda,
    }
    return create("memetic" if objective == "modularity_density" else "leiden", aim | limits_of(result) | given)


def _carried_parameters(
    result: Choice, graph: Graph, places: np.ndarray, given: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """The fixed groups and the node sizes, for the present nodes."""
    arrays = dict(given)
    for name in "fixed", "node_sizes":
        if name in arrays or not _is_local(result) or result.parameters.get(name) is None:
            continue
        advice = f"pass {name}= (--{name.replace('_', '-')}) for the new graph"
        if name not in result.given:
            raise InputError(f"this result was saved without its {name}; {advice}")
        if name == "node_sizes" and places.min() < 0:
            raise InputError(f"the new node {graph.nodes[places.argmin()]!r} has no size; {advice}")
        arrays[name] = values = np.where(places >= 0, result.given[name][places], -1)
        if name == "fixed":  # whole groups may have gone
            arrays[name] = np.unique(np.append(values, -1), return_inverse=True)[1][:-1].astype(np.int32) - 1
    return arrays
