"""Two ways to make a partition of a level: afresh, or from parents."""

from collections.abc import Sequence

from gpucd.operators.local_search.effort import Effort
from gpucd.operators.local_search.large import Large, project
from gpucd.operators.local_search.sequential.leiden import Keys
from gpucd.operators.local_search.sequential.moving import Goal
from gpucd.operators.local_search.small import Small
from gpucd.runtime.arrays import Array

ROUGH = Effort(refining=False, sweeps=6, settled=0.003, returning=2)
BRISK = Effort(sweeps=4, settled=0.003, returning=4)
THOROUGH = Effort(sweeps=8, settled=0.0005, returning=3)


def rough(level: Large | Small, goal: Goal, keys: Keys) -> Array:
    """A quick pass from single nodes, without refinement. Communities may be disconnected."""
    return level.leiden(goal, None, keys, ROUGH, connected=False).labels


def fresh(level: Large | Small, first: Goal, goal: Goal, keys: Keys, effort: Effort = BRISK) -> Array:
    """A rough pass for the `first` goal, which varies the start, then one of Leiden for `goal`."""
    return level.leiden(goal, rough(level, first, keys), keys, effort).labels


def recombine(level: Large | Small, goal: Goal, parents: Sequence[Array], keys: Keys, grafting: bool = True) -> Array:
    """Improve the first parent with the others' communities.

    The blocks on which all agree are contracted, so that the search runs on a small graph.
    """
    blocks = level.overlay(*parents)
    coarse = level.contract(blocks, grafting)
    labels = coarse.combine(goal, [project(level.backend, blocks, parent) for parent in parents], keys, grafting)
    return level.leiden(goal, labels.take(blocks.labels), keys, THOROUGH if grafting else BRISK).labels
