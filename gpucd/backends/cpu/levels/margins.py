"""Skipping the visits that cannot end in a move. No outcome changes; on a dense graph, most visits are such.

A node is visited again whenever a neighbour leaves it behind. But it will stay until its `Choice.margin` is used up,
and only two things wear that down. A neighbour's move *stirs* it by the weight of their edge, or by twice that if the
neighbour has left its community. And the communities' masses *drift*, which changes what they cost.
"""

import numpy as np

from gpucd.backends.cpu.intrinsics import fetch_add, peek
from gpucd.backends.cpu.levels.choice import LevelArrays, span, weight_of
from gpucd.backends.cpu.levels.work import Work
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import inlined


@inlined
def forget(work: Work, first: int, end: int) -> None:
    """These nodes have no margin."""
    for node in range(np.uint64(first), np.uint64(end)):
        work.margins[node], work.stirred[node] = 0.0, 0


@inlined
def note(work: Work, node: int, margin: float, drift_cost: float) -> None:
    """After a visit. `drift_cost` is what all the drift so far could have cost the node."""
    work.margins[node] = margin + drift_cost


@inlined
def stir(level: LevelArrays, labels: Array, work: Work, node: int, target: int) -> None:
    """For a move that the node proposes."""
    home = labels[node]
    for edge in range(*span(level.rows, node)):
        other = level.rows.indices[edge]
        if labels[other] != target:
            fetch_add(work.stirred, other, np.int64(weight_of(level, edge)) * (1 + (labels[other] == home)))


@inlined
def settle(work: Work, node: int) -> None:
    """Take the stirring off the margin. That must be between sweeps, when no other thread adds to it."""
    work.margins[node] -= work.stirred[node]
    work.stirred[node] = 0


@inlined
def stays(work: Work, node: int, drift_cost: float) -> bool:
    """Whether a visit is sure to change nothing."""
    return work.margins[node] > peek(work.stirred, node) + drift_cost
