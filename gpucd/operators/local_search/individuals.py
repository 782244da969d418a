"""The memetic method's two ways to make a partition: afresh, or from parents."""

from collections.abc import Sequence

import numpy as np

from gpucd.operators.local_search.grafting import graft
from gpucd.operators.local_search.leiden import Keys, converge, leiden, refine
from gpucd.operators.local_search.levels import Level, contract, overlay, project, singletons
from gpucd.operators.local_search.moving import Goal

_COARSE_PASSES = 3


def fresh(level: Level, first: Goal, goal: Goal, keys: Keys) -> np.ndarray:
    """A quick pass from single nodes for the `first` goal, which varies the start, then one for `goal`."""
    return polish(level, goal, leiden(level, first, singletons(level), keys, refining=False)[0], keys)


def polish(level: Level, goal: Goal, labels: np.ndarray, keys: Keys) -> np.ndarray:
    """One pass of Leiden. Splitting what is not connected can only raise modularity, but may lower density."""
    labels = leiden(level, goal, labels, keys)[0]
    return labels if goal.is_density else overlay(level, labels)


def recombine(level: Level, goal: Goal, parents: Sequence[np.ndarray], keys: Keys, thorough: bool = True) -> np.ndarray:
    """Improve the first parent with the others' communities. The child is no worse than that parent.

    The blocks on which all agree are contracted, so that the search runs on a small graph.
    """
    blocks = overlay(level, *parents)
    small = contract(level, blocks)
    labels, *donors = (np.unique(project(blocks, parent, small.n), return_inverse=True)[1] for parent in parents)
    if thorough:
        for donor in donors:
            labels = graft(small, goal, labels, donor, next(keys))[0]
        parts = refine(small, goal, labels.astype(np.uint32), next(keys))
        labels = graft(small, goal, labels, parts, next(keys), next_door=True)[0]
    return polish(level, goal, converge(small, goal, labels, keys, _COARSE_PASSES)[blocks], keys)
