"""What halving or doubling each tuned constant does. The comments in `gpucd/multilevel/tuning.py` are from here."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import gpucd
from benchmarks import problems
from benchmarks.accuracy import tuned_on
from benchmarks.harness import Bench, dataset, table, timed
from benchmarks.problems import MEDIUM, SMALL, Trials
from gpucd.multilevel import tuning

_SEEDS = 2
_RESOLUTIONS = np.array([0.25, 1, 4, 16])


def _fronts(bench: Bench, names: tuple[str, ...] = (*SMALL, *MEDIUM), **options: Any) -> Trials:
    def trial(graph: gpucd.Graph, seed: int) -> float:
        """The mean over some resolutions of the front's best modularity there."""
        intra, inter = bench.detect(gpucd.Graph(graph), seed=seed, **options).front.costs.T
        return float((1 - intra - _RESOLUTIONS[:, None] * inter).max(axis=1).mean())

    return ((name, partial(trial, dataset(name).graph)) for name in names)


def _picks(bench: Bench) -> Trials:
    graphs = {name: one for name, one in tuned_on().items() if one.graph.n_edges < 40_000}
    return ((name, partial(problems.agreement, bench, one)) for name, one in graphs.items())


def _kinds(bench: Bench) -> Trials:
    return itertools.islice(problems.of_kind(bench, ("leiden", "memetic"), bool), 0, None, 3)


_CONSTANTS: list[tuple[Callable[[Bench], Trials], str]] = [
    (_fronts, "ROUGH LIGHT BRISK THOROUGH COMBINING CASCADE_TOP CASCADE_MERGING CASCADE_MOVING SMALL_LEVEL"),
    (_fronts, "GRAFTABLE_LEVEL LEAST_MERGED WORTH_CONTRACTING LOWEST_RESOLUTION FURTHER_GAIN FURTHER_WIDTH"),
    (_fronts, "CASCADE_WORK FURTHER_WORK FALL_EDGES"),
    (partial(_fronts, names=SMALL, patience=2), "FRONT_PROGRESS BREEDING_WORK"),
    (
        partial(problems.plain, methods=("memetic",), names=SMALL[:6], objective="modularity"),
        "SINGLE_PROGRESS ROUND_PROGRESS FRESH_PARENT ROUND_WORK",
    ),
    (partial(problems.plain, methods=("leiden",), names=MEDIUM, iterations=-1), "LEIDEN_PROGRESS"),
    (partial(problems.limited, methods=("leiden",)), "PROBING SLACK ITERATION_WORK"),
    (partial(problems.plain, methods=("memetic",), names=SMALL, n_communities=20), "COUNTED_RESOLUTIONS"),
    (_kinds, "NEWCOMERS START_WORK CONTEST_WORK"),
    (problems.updates, "RENEWING LEAST_GAIN LEAST_DRIFT FEW_MOVED MANY_MOVED SLIGHT_LOSS SPLIT_MARGIN MUCH_SPLIT"),
    (_picks, "LENIENT_CHARGE FAINT_SUPPORT LIGHT_TAILS SHARPNESS_FLOOR APARTNESS_FLOOR"),
]


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, tuning.Effort):
        return value._replace(sweeps=_scaled(value.sweeps, factor))
    return type(value)(value * factor)


def _row(name: str, trials: list[tuple[str, problems.Trial]]) -> list[str]:
    values = [_scaled(getattr(tuning, name), factor) for factor in (1, 0.5, 2)]
    runs = []
    for (_, trial), seed, value in itertools.product(trials, range(_SEEDS), values):
        with mock.patch.object(tuning, name, value):
            runs.append(timed(partial(trial, seed)))
    seconds, figures = np.reshape(runs, (-1, 3, 2)).T
    gains, ratios = (figures[1:] - figures[0]).mean(axis=1).round(4) + 0.0, np.median(seconds[1:] / seconds[0], axis=1)
    return [f"`{name}`", *(f"{gain:+.4f} in {ratio:.2f}×" for gain, ratio in zip(gains, ratios, strict=True))]


def sensitivity(bench: Bench) -> str:
    """The mean change of the figure, and the median ratio of the times."""

    def rows() -> Iterator[list[str]]:
        for make, names in _CONSTANTS:
            trials = list(make(bench))
            for _, trial in trials:
                trial(0)
            yield from (_row(name, trials) for name in names.split())

    return table(["constant", "halved", "doubled"], rows())
