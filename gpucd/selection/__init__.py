"""Selection by Pareto dominance, as in NSGA-II (Deb et al., 2002).

It runs on the host, on (rows, objectives) matrices of costs in which lower is better, as `Evaluator.costs` gives them.
"""

from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.runtime import checks
from gpucd.runtime.arrays import on_host
from gpucd.selection import dominance

__all__ = ["crowding", "ranks", "survivors"]


def ranks(costs: Any) -> np.ndarray:
    """0 for the rows that nothing dominates, 1 for those that only they dominate, and so on.

    Parameters
    ----------
    costs : (rows, objectives) array
        Lower is better.

    Returns
    -------
    numpy.ndarray
        (rows,) whole numbers.

    Examples
    --------
    >>> ranks([[0, 2], [1, 1], [2, 2]]).tolist()
    [0, 0, 1]
    """
    return dominance.ranks(_checked(costs))


def crowding(costs: Any) -> np.ndarray:
    """The gap between each row's neighbours of its own rank, with each objective scaled to 1 (Deb and others, 2002).

    Parameters
    ----------
    costs : (rows, objectives) array
        Lower is better.

    Returns
    -------
    numpy.ndarray
        (rows,) floats, which are infinite at the ends of a rank.

    Examples
    --------
    >>> crowding([[0, 4], [1, 1], [4, 0]]).tolist()
    [inf, 2.0, inf]
    """
    costs = _checked(costs)
    return dominance.crowding(costs, dominance.ranks(costs))


def survivors(costs: Any, count: int) -> np.ndarray:
    """NSGA-II's selection: by rank and then by crowding. Repeats of a row's costs go last.

    Parameters
    ----------
    costs : (rows, objectives) array
        Lower is better.
    count : int
        How many to keep.

    Returns
    -------
    numpy.ndarray
        Their rows, the best first.

    Examples
    --------
    >>> survivors([[2, 2], [0, 1], [0, 1], [1, 0]], 3).tolist()
    [1, 3, 0]
    """
    costs = _checked(costs)
    return dominance.best_first(costs)[: checks.integer("count", count, 0, len(costs))]


def _checked(given: Any) -> np.ndarray:
    try:
        costs = np.asarray(on_host(given), np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"costs must be a (rows, objectives) matrix of numbers: {error}") from None
    costs = costs[:, None] if costs.ndim == 1 else costs
    if costs.ndim != 2 or not costs.size:
        raise InputError(f"costs must be a (rows, objectives) matrix, not of shape {costs.shape}")
    if not np.isfinite(costs).all():
        row = int(np.isfinite(costs).all(axis=1).argmin())
        raise InputError(f"costs must be finite, but row {row} is {costs[row].tolist()}")
    return costs
