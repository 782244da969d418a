"""Growing the levels of a hierarchy around one partition. See docs/hierarchy.md."""

from typing import NamedTuple

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.null_model import share_of_ties
from gpucd.backends.scoring import every_score
from gpucd.front import Choice, Front, Tree
from gpucd.judging import scales
from gpucd.lineage import Lineage
from gpucd.methods import Run, create
from gpucd.multilevel import quality
from gpucd.multilevel.nesting import Nesting, Start
from gpucd.multilevel.stage import keys
from gpucd.updates import LOYALTY, carried, limits_of, settings_of


class _Plan(NamedTuple):
    """Of one level."""

    resolution: float | None  # None where its parents are split for their size
    start: Start
    past: int | None = None  # its row in the earlier tree


def grown(result: Choice, backend: Backend, threads: int, max_size: int | None) -> Tree:
    """A level at each of the result's scales, and below those as many as `max_size` needs."""
    run = Run(backend, result.seed, settings_of(result), threads)
    with backend.scope():
        labels, costs, rows = _scales(result, run)
        inter = scales.positive(np.append(costs[rows, 1], result.front.scores["inter"][result.index]))
        steps = np.log(inter[:-1] / inter[-1])
        order = [
            place for place in np.abs(steps).argsort(kind="stable") if abs(steps[place]) > np.log(scales.LEAST_STEP)
        ]
        plans = [_Plan(scales.resolution(costs, rows[place]), Start(labels[place], cycles=2)) for place in order]
        above, below = (
            [plan for plan, place in zip(plans, order, strict=True) if steps[place] * sign > 0] for sign in (1, -1)
        )
        levels, own = _levels(result, run, above, below, [], max_size)
        return _tree(result, run, levels, own, None)


def regrown(
    tree: Tree, places: np.ndarray, is_same: bool, result: Choice, backend: Backend, threads: int, max_size: int | None
) -> Tree:
    """An earlier tree around the updated `result`. `places` has each node's place in the earlier graph, or -1."""
    if is_same:
        lineages = [lineage._replace(changes=lineage.changes[:0]) for lineage in tree.lineages]
        front, lineages[tree.own] = tree.front.reordered(places), result.lineage
        front.labels[tree.own] = result.labels
        return Tree(front, lineages, tree.own)
    run = Run(backend, result.seed, settings_of(result), threads)
    plans = [
        _Plan(lineage.resolution, Start(carried(labels, places), LOYALTY), row)
        for row, (labels, lineage) in enumerate(zip(tree.front.labels, tree.lineages, strict=True))
    ]
    above, rest = plans[: tree.own][::-1], plans[tree.own + 1 :]
    below, sized = ([plan for plan in rest if (plan.resolution is None) == wanted] for wanted in (False, True))
    with backend.scope():
        levels, own = _levels(result, run, above, below, sized, max_size)
        return _tree(result, run, levels, own, (tree, places))


def _scales(result: Choice, run: Run) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """The scales' labels, a front's costs, and their rows in it.

    A result that has only one partition, or was searched under constraints, takes those of the default method.
    """
    front, is_limited = result.front, limits_of(result) or result.parameters.get("fixed")
    if len(front.objectives) > 1 and not is_limited:
        return front.labels[result.findings.scales], front.costs, result.findings.scales
    method = create("memetic", {})
    state, run.generation = method.start(run), 1
    state = method.step(run, state)
    run.release()
    labels = run.backend.download(state.labels)
    rows = scales.scales(
        labels, state.costs + np.array([share_of_ties(run.graph), 0]), int(state.chosen), state.archive.finest
    )
    return labels[rows], state.costs, rows


def _levels(
    result: Choice, run: Run, above: list[_Plan], below: list[_Plan], sized: list[_Plan], max_size: int | None
) -> tuple[list[tuple[np.ndarray, _Plan]], int]:
    """From coarse to fine, and the place of the result's own. The plans go outwards from that."""
    nesting = Nesting(run.backend, run.graph.derived(quality.modularity), run.threads, keys(run.key("hierarchy"), 0))
    levels = [(result.labels, _Plan(None, Start()))]

    def add(place: int, labels: np.ndarray, plan: _Plan) -> None:
        if labels.max() != levels[0 if place == 0 else -1][0].max():
            levels.insert(place, (labels, plan))

    for plan in above:
        add(0, nesting.coarser(levels[0][0], plan.resolution or 0.0, plan.start), plan)
    own = len(levels) - 1
    for plan in below:
        add(len(levels), nesting.finer(levels[-1][0], plan.resolution or 0.0, plan.start), plan)
    split, earlier = nesting.splitter(1.0), iter(sized)
    while max_size and (is_large := _sizes(parents := levels[-1][0]) > max_size).any():
        plan = next(earlier, _Plan(None, Start()))
        labels, start = split(parents, is_large, plan.start), plan.start
        if start.labels is not None:  # what is too large starts again from single nodes
            alone = start.labels.max() + 1 + np.arange(len(labels))
            start = start._replace(labels=np.where(_sizes(start.labels) > max_size, alone, start.labels))
        add(len(levels), split(labels, is_large & (_sizes(labels) == _sizes(parents)), start, max_size), plan)
    return levels, own


def _sizes(labels: np.ndarray) -> np.ndarray:
    """Of each node's community."""
    return np.bincount(labels)[labels]


def _tree(
    result: Choice, run: Run, levels: list[tuple[np.ndarray, _Plan]], own: int, past: tuple[Tree, np.ndarray] | None
) -> Tree:
    """With scores, and with ids that no two levels share. The result's own level has the result's."""
    matrix, goals = np.stack([labels for labels, _ in levels]), {"intra": False, "inter": False}
    front = Front(matrix, every_score(run.backend, run.backend.upload(matrix), list(goals), run.settings), goals)
    lineages, next_id = [], result.lineage.next_id
    for row, (labels, (_, plan)) in enumerate(zip(front.labels, levels, strict=True)):
        if row == own:
            lineage = result.lineage
        elif past and plan.past is not None:
            earlier = past[0].lineages[plan.past]._replace(next_id=next_id)
            lineage = earlier.followed_by(past[0].front.labels[plan.past], past[1], labels)
        else:
            lineage = Lineage.first(int(labels.max()) + 1, next_id, plan.resolution)
        lineages.append(lineage)
        next_id = max(next_id, lineage.next_id)
    return Tree(front, [lineage._replace(next_id=next_id) for lineage in lineages], own)
