"""What each of the search's special cases is worth: the same runs with it, and with it switched off."""

import contextlib
import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from benchmarks import problems
from benchmarks.accuracy import tuned_on
from benchmarks.harness import Bench, table, timed
from gpucd.backends.cpu.levels import term_sums
from gpucd.multilevel import tuning
from gpucd.qualities import levels

_SEEDS = 5


def _setting(**values: Any) -> Callable[[], Any]:
    return partial(mock.patch.multiple, tuning, **values)


def _budget(**fields: Any) -> Callable[[], Any]:
    usual = tuning.Budget.of
    return partial(mock.patch.object, tuning.Budget, "of", lambda edges: usual(edges)._replace(**fields))


class _Case(NamedTuple):
    name: str
    figure: str
    off: Callable[[], contextlib.AbstractContextManager[Any]]
    trials: Callable[[Bench], problems.Trials]


_BOTH = "leiden", "memetic"
_CASES = [
    _Case("weak structure", "quality", _setting(WEAK_GAIN=math.inf), problems.weak),
    _Case(
        "regrouping",
        "quality",
        _budget(regroups=False),
        partial(problems.plain, methods=("memetic",), names=problems.SMALL),
    ),
    _Case(
        "rounds within limits", "quality", _budget(limited_rounds=0), partial(problems.limited, methods=("memetic",))
    ),
    _Case("contests", "quality", _budget(contests=0), partial(problems.of_kind, methods=("memetic",), is_wanted=bool)),
    _Case("second search", "AMI", _setting(HEAVY_TAILS=math.inf), problems.heavy_tailed),
    _Case("jams", "quality", _setting(JAMMED_SHARE=math.inf), problems.jams),
    _Case(
        "rivals",
        "quality",
        partial(mock.patch.object, term_sums, "RIVALS", 0),
        partial(problems.of_kind, methods=_BOTH, is_wanted=lambda kind: kind.signed),
    ),
    _Case(
        "guide edges", "quality", partial(mock.patch.object, levels, "guide_gaps", lambda _: []), problems.many_layers
    ),
    _Case(
        "copies together",
        "quality",
        _setting(MOVES_COPIES_TOGETHER=False),
        partial(problems.of_kind, methods=("leiden",), is_wanted=lambda kind: kind.coupling),
    ),
    _Case(
        "loosening",
        "quality",
        partial(mock.patch, "gpucd.multilevel.limited.Limited.shaken", lambda *given: given[2]),
        partial(problems.limited, methods=("leiden",)),
    ),
    _Case("stricter gains", "ids kept", _setting(STRICTER_GAINS=()), problems.updates),
]


def _row(bench: Bench, case: _Case) -> list[Any]:
    names, gains, ratios = [], [], []
    for name, trial in case.trials(bench):
        trial(0)
        pairs = []
        for seed in range(_SEEDS):
            with_it = timed(partial(trial, seed))
            with case.off():
                pairs.append((with_it, timed(partial(trial, seed))))
        seconds, figures = np.transpose(pairs)
        names.append(name)
        gains.append(np.mean(figures[0] - figures[1]))
        ratios.append(np.median(seconds[0] / seconds[1]))
    most = f"{max(gains):+.4f} on {names[int(np.argmax(gains))]}"
    counts = f"{np.sum(np.greater(gains, 1e-5))}, {np.sum(np.less(gains, -1e-5))} of {len(gains)}"
    times = f"{np.median(ratios):.2f}×, from {min(ratios):.2f}×"
    return [case.name, case.figure, counts, f"{np.mean(gains):+.4f}", most, times]


def worth(bench: Bench) -> str:
    """Each on the problems where it can apply, with five seeds."""
    titles = ["special case", "figure", "better, worse", "mean gain", "greatest gain", "time"]
    return table(titles, (_row(bench, case) for case in _CASES))


PICK_RULES = {
    "FITTING_EXCESS": 0.0,
    "GEOMETRIC_EXCESS": math.inf,
    "MOST_EXCESS": math.inf,
    "MISFIT_WEIGHT": 0.0,
    "SHARPNESS_WEIGHT": 0.0,
    "APARTNESS_WEIGHT": 0.0,
    "LEAST_MODULARITY": 0.0,
    "LEAST_STEP": 1.0,
}  # and the value that switches each off


def rules_of_the_pick(bench: Bench) -> str:
    """On the labelled graphs that shaped them, with one seed."""
    graphs = tuned_on()

    def agreements() -> np.ndarray:
        return np.array([problems.agreement(bench, one, 0) for one in graphs.values()])

    def row(constant: str) -> list[Any]:
        with mock.patch.object(tuning, constant, PICK_RULES[constant]):
            gains = usual - agreements()
        most = f"{gains.max():+.3f} on {list(graphs)[gains.argmax()]}"
        return [
            f"`{constant}`",
            f"{np.sum(gains > 0)}, {np.sum(gains < 0)} of {len(gains)}",
            f"{gains.mean():+.4f}",
            most,
        ]

    usual = agreements()
    return table(["rule", "better, worse", "mean gain in AMI", "greatest gain"], map(row, PICK_RULES))
