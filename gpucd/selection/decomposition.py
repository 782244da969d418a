"""Tchebycheff decomposition of two objectives, after MOEA/D (Zhang and Li, 2007)."""

import numpy as np


def neighbourhoods(size: int, neighbours: int) -> np.ndarray:
    """For each of `size` evenly spread weight vectors, the nearest ones, itself among them."""
    first = np.clip(np.arange(size) - neighbours // 2, 0, size - neighbours)
    return first[:, None] + np.arange(neighbours)


def replace(costs: np.ndarray, child_costs: np.ndarray, ideal: np.ndarray, near: np.ndarray) -> np.ndarray:
    """Offer child i to the subproblems ``near[i]``, in turn.

    Returns each subproblem's holder, as a row of the population followed by the children.
    """
    size = len(costs)
    share = np.linspace(0, 1, size)
    weights = np.column_stack([share, 1 - share])
    held = (weights * (costs - ideal)).max(axis=1)
    offered = (weights[near] * (child_costs - ideal)[:, None]).max(axis=2)
    holder = np.arange(size)
    for child, (problems, values) in enumerate(zip(near, offered, strict=True)):
        wins = values <= held[problems]
        held[problems[wins]], holder[problems[wins]] = values[wins], size + child
    return holder
