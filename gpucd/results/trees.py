"""Growing the levels of a hierarchy around one partition, and growing them again. See docs/hierarchy.md."""

from typing import NamedTuple

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.null_model import share_of_ties
from gpucd.judging import scales
from gpucd.methods import Run
from gpucd.methods.memetic import Memetic
from gpucd.multilevel import tuning
from gpucd.multilevel.nesting import Nesting, Start, majority
from gpucd.qualities import Modularity, Quality
from gpucd.qualities.named import every_score
from gpucd.results import tree_ids
from gpucd.results.choice import Choice
from gpucd.results.drift import Drift
from gpucd.results.front import Findings, Front, Tree
from gpucd.runtime.randomness import keys

_OBJECTIVES = {"intra": False, "inter": False}


class _Plan(NamedTuple):
    """Of one level."""

    quality: Quality | None  # None where its parents are split for their size
    labels: np.ndarray | None = None  # that it starts from
    past: int | None = None  # its row in the earlier tree


class _Level(NamedTuple):
    labels: np.ndarray
    plan: _Plan


def grown(result: Choice, backend: Backend, threads: int, max_size: int | None) -> Tree:
    """A level at each scale that stands out, and below those as many as `max_size` needs."""
    run = Run(backend, result.seed, result.settings, threads)
    with backend.scope():
        front, findings = _front_with_scales(result, run)
        inter = scales.positive(np.append(front.scores["inter"], result.scores["inter"]))
        steps = np.log(inter[:-1] / inter[-1])
        peaks = scales.peaks(front.costs + np.array([share_of_ties(run.graph), 0]))
        others = [
            row
            for row in findings.scales
            if not scales.are_near(inter[peaks], inter[row], tuning.PEAK_WIDTH).any()
            and not scales.are_near(inter[-1], inter[row], tuning.LEAST_STEP)
        ]
        above, below = list[_Plan](), list[_Plan]()
        for row in sorted(peaks + others, key=lambda row: abs(steps[row])):
            if not np.array_equal(front.labels[row], result.labels):
                (above if steps[row] > 0 else below).append(_Plan(_quality_of(front, row), front.labels[row]))
        return _Growth(result, run, None).tree(above, below, [], max_size, None)


def regrown(tree: Tree, drift: Drift, result: Choice, backend: Backend, threads: int, max_size: int | None) -> Tree:
    """An earlier tree around the updated `result`."""
    levels = enumerate(zip(tree.front.made_by, tree.front.labels, strict=True))
    plans = [_Plan(quality, drift.carried(labels), row) for row, (quality, labels) in levels]
    above, rest = plans[: tree.own][::-1], plans[tree.own + 1 :]
    below = [plan for plan in rest if plan.quality is not None]
    sized = [plan for plan in rest if plan.quality is None]
    with backend.scope():
        growth = _Growth(result, Run(backend, result.seed, result.settings, threads), drift)
        return growth.tree(above, below, sized, max_size, tree)


def _front_with_scales(result: Choice, run: Run) -> tuple[Front, Findings]:
    """A result that has only one partition, or was searched under constraints, takes that of the default method."""
    if len(result.front.objectives) == 1 or result.lineages or result.constraints or result.parameters.get("fixed"):
        return _default_front(run)
    return result.front, result.findings


def _default_front(run: Run) -> tuple[Front, Findings]:
    method = Memetic()
    state = method.start(run)
    run.generation = 1
    state = method.step(run, state)
    outcome, made_by = method.finish(run, state), method.made_by(run, state)
    run.release()
    scores = every_score(run.backend, outcome.labels, list(_OBJECTIVES), run.settings)
    front = Front(run.backend.download(outcome.labels), scores, _OBJECTIVES, tuple(made_by))
    return front, Findings.of(front, outcome.chosen, state.archive.finest, ties=share_of_ties(run.graph))


def _quality_of(front: Front, row: int) -> Quality:
    """The one that made a member. For a front of other objectives, modularity where the member is best."""
    quality = front.made_by[row]
    if quality is None or quality.resolution is None:
        return Modularity(scales.resolution(front.costs, row) or 1.0)
    return quality


class _Growth:
    """With a `drift`, each level keeps its settled nodes together, and changes only what clearly pays."""

    def __init__(self, result: Choice, run: Run, drift: Drift | None) -> None:
        self._result, self._run, self._drift = result, run, drift
        self._keys = keys(run.key("hierarchy"), 0)

    def tree(
        self, above: list[_Plan], below: list[_Plan], sized: list[_Plan], max_size: int | None, past: Tree | None
    ) -> Tree:
        """The plans go outwards from the result's own level. One that adds nothing gives no level."""
        coarser = [_Level(self._result.labels, _Plan(self._result.made_by))]
        for plan in above:
            _add(coarser, self._at_scale(plan, coarser[-1].labels, is_coarser=True), plan)
        levels = coarser[::-1]
        for plan in below:
            _add(levels, self._at_scale(plan, levels[-1].labels, is_coarser=False), plan)
        if max_size:
            self._split(levels, sized, max_size)

        run, own = self._run, len(coarser) - 1
        matrix = np.stack([level.labels for level in levels])
        scores = every_score(run.backend, run.upload(matrix), list(_OBJECTIVES), run.settings)
        front = Front(matrix, scores, _OBJECTIVES, tuple(level.plan.quality for level in levels))
        if past is None or self._drift is None:
            return tree_ids.first(front, own, self._result.lineage)
        rows = [past.own if row == own else level.plan.past for row, level in enumerate(levels)]
        return tree_ids.following(past, rows, self._drift.places, front, own, self._result.lineage)

    def _nesting(self, quality: Quality) -> Nesting:
        run = self._run
        return Nesting(run.backend, quality.problem(quality.weighted(run.graph)), run.threads, self._keys)

    def _start(self, plan: _Plan, parents: np.ndarray | None = None) -> Start:
        """A node that is no longer under the same parent as most of its community is not settled."""
        if plan.labels is None:
            return Start()
        if self._drift is None:
            return Start(plan.labels, cycles=2)
        has_left = None if parents is None else parents != majority(plan.labels, parents)[plan.labels]
        is_settled = self._drift.is_settled(plan.labels, tuning.LEAST_DRIFT, has_left)
        fixed = np.where(is_settled, plan.labels, -1) if is_settled.any() else None
        return Start(plan.labels, least_gain=tuning.LEAST_GAIN, fixed=fixed)

    def _at_scale(self, plan: _Plan, neighbour: np.ndarray, is_coarser: bool) -> np.ndarray:
        assert plan.quality is not None
        nesting, resolution = self._nesting(plan.quality), plan.quality.resolution_on(self._run.graph)
        if is_coarser:
            return nesting.coarser(neighbour, resolution, self._start(plan))
        return nesting.finer(neighbour, resolution, self._start(plan, neighbour))

    def _split(self, levels: list[_Level], plans: list[_Plan], max_size: int) -> None:
        """Add levels until no community is too large. One that will not split freely is cut under the limit."""
        made_by = self._result.made_by
        nesting, earlier = self._nesting(Modularity(roots=made_by.roots if made_by else 0)), iter(plans)
        while _sizes(levels[-1].labels).max() > max_size:
            parents, plan = levels[-1].labels, next(earlier, _Plan(None))
            is_large, start = _sizes(parents) > max_size, self._start(plan, parents)
            nesting.narrow_to(parents, is_large)
            if start.labels is None:
                labels = nesting.split(parents, is_large, 1.0, start)
            else:
                is_too_large = _sizes(start.labels) > max_size
                has_large_child = (np.bincount(parents, is_too_large) > 0)[parents]
                labels = nesting.split(parents, is_large & has_large_child, 1.0, start)
                start = _without_groups(start, is_too_large)
            is_whole = is_large & (_sizes(labels) == _sizes(parents))
            _add(levels, nesting.split(labels, is_whole, 1.0, start, max_size), plan)


def _without_groups(start: Start, is_alone: np.ndarray) -> Start:
    """With some nodes on their own, and free."""
    assert start.labels is not None
    alone = start.labels.max() + 1 + np.arange(len(start.labels))
    fixed = None if start.fixed is None else np.where(is_alone, -1, start.fixed)
    return start._replace(labels=np.where(is_alone, alone, start.labels), fixed=fixed)


def _add(levels: list[_Level], labels: np.ndarray, plan: _Plan) -> None:
    if labels.max() != levels[-1].labels.max():
        levels.append(_Level(labels, plan))


def _sizes(labels: np.ndarray) -> np.ndarray:
    """Of each node's community."""
    return np.bincount(labels)[labels]
