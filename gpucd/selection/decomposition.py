"""Tchebycheff decomposition, after MOEA/D (Zhang and Li, 2007)."""

import itertools
import math

import numpy as np


def subproblems(size: int, objectives: int, neighbours: int) -> tuple[np.ndarray, np.ndarray]:
    """So many evenly spread weight vectors, and for each the nearest ones, itself among them."""
    if objectives == 2:
        share, first = np.linspace(0, 1, size), np.clip(np.arange(size) - neighbours // 2, 0, size - neighbours)
        return np.column_stack([share, 1 - share]), first[:, None] + np.arange(neighbours)
    points = _spread(size, objectives)
    near = [np.argsort(((points - point) ** 2).sum(axis=1), kind="stable")[:neighbours] for point in points]
    return points / points[0].sum(), np.array(near)


def _spread(size: int, objectives: int) -> np.ndarray:
    """Of the smallest simplex lattice that has enough points, each next is the farthest from those before."""
    steps = next(steps for steps in itertools.count(1) if math.comb(steps + objectives - 1, steps) >= size)
    dealings = itertools.combinations_with_replacement(range(objectives), steps)
    lattice = np.array([np.bincount(dealt, minlength=objectives) for dealt in dealings])
    chosen, distances = [], np.full(len(lattice), np.inf)
    for _ in range(size):
        chosen.append(distances.argmax())
        distances = np.minimum(distances, ((lattice - lattice[chosen[-1]]) ** 2).sum(axis=1))
    return lattice[chosen]


def replace(
    costs: np.ndarray, child_costs: np.ndarray, ideal: np.ndarray, weights: np.ndarray, near: np.ndarray
) -> np.ndarray:
    """Offer child i to the subproblems ``near[i]``, in turn.

    Returns each subproblem's holder, as a row of the population followed by the children.
    """
    size = len(costs)
    held = (weights * (costs - ideal)).max(axis=1)
    offered = (weights[near] * (child_costs - ideal)[:, None]).max(axis=2)
    holder = np.arange(size)
    for child, (problems, values) in enumerate(zip(near, offered, strict=True)):
        wins = values <= held[problems]
        held[problems[wins]], holder[problems[wins]] = values[wins], size + child
    return holder
