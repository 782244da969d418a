"""Comparing the fronts of a study's runs on objectives that all have in common."""

from collections.abc import Sequence

import numpy as np

from gpucd.evaluation import Evaluator
from gpucd.results.front import Front
from gpucd.results.indicators import hypervolume, igd
from gpucd.selection import dominance

_REFERENCE = 1.1  # in each objective, where the best front's ends are at 0 and 1


def indicators(evaluator: Evaluator, fronts: Sequence[Front]) -> list[dict[str, float]]:
    """Of each front on one graph. The reference front is the best of all of them together, and it sets the scale."""
    costs = [evaluator.costs(front.labels) for front in fronts]
    costs = [one[dominance.archive(one)] for one in costs]
    best = np.concatenate(costs)[dominance.archive(np.concatenate(costs))]
    low, span = best.min(axis=0), np.ptp(best, axis=0)
    span = np.where(span > 0, span, np.ptp(np.concatenate(costs), axis=0))
    reference, *scaled = ((one - low) / np.where(span > 0, span, 1) for one in (best, *costs))
    return [{"hypervolume": hypervolume(one, [_REFERENCE] * len(low)), "igd": igd(one, reference)} for one in scaled]
