"""Bringing a result up to date with a graph that has changed. See docs/updates.md."""

import contextlib
import dataclasses
import math
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gpucd.backends import Backend
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.graph.matching import node_places
from gpucd.graph.origin import Origin
from gpucd.judging import support
from gpucd.methods import Run
from gpucd.methods.local import digests
from gpucd.multilevel import tuning
from gpucd.multilevel.constraints import Constraints
from gpucd.multilevel.executor import Executor, Job, job
from gpucd.multilevel.search import Search
from gpucd.multilevel.setting_up import search_for
from gpucd.qualities import Modularity, Quality
from gpucd.qualities.named import every_score, named
from gpucd.results.choice import Choice
from gpucd.results.drift import Drift
from gpucd.results.front import Findings, Front
from gpucd.results.lineage import Lineage
from gpucd.runtime import clock
from gpucd.runtime.stopping import never

Chosen = TypeVar("Chosen", bound=Choice)

_LEAST_SHARED = 0.05  # of the smaller graph's names


def drift_of(result: Choice, backend: Backend, threads: int, given: dict[str, np.ndarray]) -> Drift:
    """From the result's graph to the backend's. Where the fixed groups or the sizes are others, nothing is settled."""
    graph = backend.graph
    places = node_places(graph.nodes, graph.kind, result.nodes, result.kind)
    shared = np.count_nonzero(places >= 0)
    if shared < _LEAST_SHARED * min(len(result.nodes), graph.n_nodes):
        raise InputError(
            f"the graphs share only {shared:,} node name(s), so this is no update: the result has names such as "
            f"{result.nodes[0]!r}, and the new graph such as {graph.nodes[0]!r}. Name the nodes alike, or search anew"
        )
    if any(_differs(result.given.get(name), values, places) for name, values in given.items()):
        return Drift.everywhere(1.0, graph, places, threads)
    if result.signature is not None:
        return Drift.between(result.signature, result.pending_drift, graph, places, threads)
    from gpucd.storage import older

    with backend.scope():
        labels = Drift.everywhere(0, graph, places, threads).carried(result.labels)
        costs = Run(backend, 0).costs(backend.upload(labels[None]), ("intra", "inter"))[0]
    share = older.share_changed(result.front.costs[result.index], result.n_edges, costs, graph.n_edges)
    return Drift.everywhere(share, graph, places, threads)


def _differs(before: np.ndarray | None, after: np.ndarray, places: np.ndarray) -> bool:
    """For the nodes that stay; or because a new one has a fixed group, which it must join."""
    is_new = places < 0
    if before is None or (after.dtype.kind == "i" and (after[is_new] >= 0).any()):
        return True
    return not np.array_equal(before[places[~is_new]], after[~is_new])


def updated(result: Chosen, backend: Backend, threads: int, drift: Drift, given: dict[str, np.ndarray]) -> Chosen:
    """The result for the backend's graph. `given` has any fixed groups and node sizes that replace the result's."""
    graph, started = backend.graph, clock.now()
    if result.graph is not None and graph.weighted and not result.graph.weighted:
        Origin().notice("the new graph has weights, and the earlier had none; weight=None (--unweighted) ignores them")
    given = _carried_parameters(result, graph, drift.places, given)
    run = Run(backend, result.seed, dataclasses.replace(result.settings, node_sizes=given.get("node_sizes")), threads)
    with backend.scope():
        update = _Update(result, run, drift, result.constraints._replace(fixed=given.get("fixed")))
        labels, lineage, _ = update.best()
        objectives = update.objectives()
        scores = every_score(backend, backend.upload(labels[None]), list(objectives), run.settings)
    facts: dict[str, Any] = {
        "front": Front(labels[None], scores, objectives, (update.made_by,)),
        "index": 0,
        "findings": Findings([0], {}, {}),
        "lineages": {0: lineage},
        "trees": {},
        "pending_drift": update.pending_drift(),
        "parameters": result.parameters | digests(dict(given)),
        "given": given,
        "history": [{"generation": 1} | {name: float(scores[name][0]) for name in objectives}],
        "backend": backend.name,
        "evaluations": None,
        "remarks": (),
        "stabilities": {},
        "stop_reason": "generations",
        "seconds": clock.now() - started,
    }
    return dataclasses.replace(result, **facts, **Choice.about(graph))


class _Outcome(NamedTuple):
    labels: np.ndarray
    lineage: Lineage
    moved: float  # the share of the nodes that stayed in the graph and changed their id


class _Update:
    """The settled nodes of each community are a fixed group, and the search moves the others."""

    def __init__(self, result: Choice, run: Run, drift: Drift, constraints: Constraints) -> None:
        self._result, self._run, self._drift = result, run, drift
        self._start = drift.carried(result.labels)
        trees = [tree for (row, _), tree in result.trees.items() if row == result.index]
        next_id = max(lineage.next_id for lineage in (result.lineage, *(tree.lineages[0] for tree in trees)))
        self._lineage = result.lineage._replace(next_id=next_id)

        constraints.limits(run.graph.n_nodes)
        is_optimised = result.is_from_local_search and result.made_by is not None
        self._least_drift = tuning.LEAST_DRIFT if is_optimised else tuning.FORCED_DRIFT
        self._constraints, self._is_all_settled = self._with_settled_nodes(constraints)
        self._quality = self._quality_to_follow()
        self.made_by = None if result.made_by is None else self._quality

    def _with_settled_nodes(self, constraints: Constraints) -> tuple[Constraints, bool]:
        """Unless the constraints could then not be met. Also says whether no node is left to move."""
        sizes = np.bincount(self._start)[self._start]
        is_misfit = (sizes < (constraints.min_size or 1)) | (sizes > (constraints.max_size or len(sizes)))
        is_settled = self._drift.is_settled(self._start, self._least_drift, is_misfit)
        if is_settled.any():
            is_fixed = is_settled if constraints.fixed is None else is_settled | (constraints.fixed >= 0)
            stricter = constraints._replace(fixed=_groups(np.where(is_fixed, self._start, -1)))
            with contextlib.suppress(InputError):
                stricter.limits(len(sizes))
                return stricter, bool(is_settled.all())
        return constraints, False

    def _quality_to_follow(self) -> Quality:
        """The one that made the partition. If none is known, modularity at the scale that the partition has."""
        quality, sizes = self._result.made_by, self._run.settings.node_sizes
        if quality is not None and quality.takes_node_sizes:
            quality = dataclasses.replace(quality, node_sizes=sizes)  # type: ignore[call-arg]
        if quality is not None and (quality.resolution is not None or self._constraints.n_communities):
            return quality
        graph, backend = self._run.graph, self._run.backend
        quality = Modularity() if graph.kind else support.without_heavy_tail(graph)
        weighted = Run(backend.bound_to(quality.weighted(graph)), 0)
        intra, inter = weighted.costs(backend.upload(self._start[None]), ("intra", "inter"))[0]
        return quality.at(_fitted_resolution(intra, inter))

    def best(self) -> _Outcome:
        """Stricter thresholds are tried if they may keep the change small, and none if little is left to keep."""
        if self._is_all_settled:
            return self._outcome(self._start)
        run = self._run
        is_open = self._quality.resolution is None
        search = search_for(
            self._quality, self._constraints, run.backend, run.threads, never, run.seed % 2**64, is_open
        )
        if is_open:
            self.made_by = self._quality = self._quality.at(search.policy.central_resolution())
        rule = self._quality.rule(search.problem, self._quality.resolution_on(run.graph))

        def outcome_of(one: Job) -> _Outcome:
            key = run.key(f"update {run.graph.n_edges} {one.arguments['labels'].sum()}")
            return self._outcome(Executor(search).perform_one(one, key))

        first = outcome_of(job(Search.renewed, rule=rule, labels=self._start, least_gain=tuning.LEAST_GAIN))
        if max(first.moved, (self._drift.places < 0).mean()) > tuning.MANY_MOVED:
            return outcome_of(job(Search.cycled, rule=rule, labels=first.labels, cycles=2))
        best = first
        for least_gain in tuning.STRICTER_GAINS:
            if best.moved <= tuning.FEW_MOVED:
                break
            stricter = outcome_of(job(Search.renewed, rule=rule, labels=self._start, least_gain=least_gain))
            values = run.values(run.upload(np.stack([first.labels, stricter.labels])), self._quality)
            if values[0] - values[1] > tuning.SLIGHT_LOSS:
                break
            if stricter.moved < best.moved:
                best = stricter
        return best

    def _outcome(self, labels: Any) -> _Outcome:
        backend, places, before = self._run.backend, self._drift.places, self._result.labels
        labels = backend.download(backend.relabel(backend.upload(labels[None])))[0]
        lineage = self._lineage.followed_by(before, places, labels)
        stays = places >= 0
        is_moved = lineage.ids[labels[stays]] != self._lineage.ids[before[places[stays]]]
        return _Outcome(labels, lineage, float(is_moved.mean()))

    def objectives(self) -> dict[str, bool]:
        """Those to report: the quality, or else what can still be scored of the method's."""
        if self.made_by is not None:
            return {self.made_by.name: self.made_by.maximize}
        known = {name: maximize for name, maximize in self._result.front.objectives.items() if name in named()}
        return known or {self._quality.name: True}

    def pending_drift(self) -> np.ndarray:
        """What counts towards the next update."""
        is_reopened = self._drift.is_reopened(self._start, self._least_drift)
        return np.where(is_reopened, 0, self._drift.amounts).astype(np.float32)


def _fitted_resolution(intra: float, inter: float) -> float:
    """That of the planted partition model that fits a partition best (Newman, 2016), or 1 if none does."""
    if not (0 < intra < 1 and 0 < inter < 1 - intra):
        return 1.0
    inside, between = (1 - intra) / inter, intra / (1 - inter)
    return (inside - between) / math.log(inside / between) if inside > between else 1.0


def _groups(labels: np.ndarray) -> np.ndarray:
    """Numbered from 0 without a gap. -1 stays."""
    ranks = (np.bincount(labels + 1, minlength=1)[1:] > 0).cumsum(dtype=np.int32) - 1
    return np.append(ranks, np.int32(-1))[labels]


def _carried_parameters(
    result: Choice, graph: Graph, places: np.ndarray, given: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """The fixed groups and the node sizes, for the present nodes."""
    if "node_sizes" in given and not (result.made_by and result.made_by.takes_node_sizes):
        raise InputError("node_sizes do not count in what this result was searched for")
    arrays = dict(given)
    for name in "fixed", "node_sizes":
        if name in arrays or not result.is_from_local_search or result.parameters.get(name) is None:
            continue
        advice = f"pass {name}= (--{name.replace('_', '-')}) for the new graph"
        if name not in result.given:
            raise InputError(f"this result was saved without its {name}; {advice}")
        if name == "node_sizes" and places.min() < 0:
            raise InputError(f"the new node {graph.nodes[places.argmin()]!r} has no size; {advice}")
        arrays[name] = np.where(places >= 0, result.given[name][places], -1)
    if "fixed" in arrays:  # whole groups may have gone
        arrays["fixed"] = _groups(arrays["fixed"])
    return arrays
