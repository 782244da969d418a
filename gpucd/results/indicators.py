"""Measures of a whole front. `gpucd.metrics` has them under their public names."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph.origin import Origin
from gpucd.qualities.named import named, resolve
from gpucd.results.choice import Choice
from gpucd.results.front import Front
from gpucd.runtime import checks
from gpucd.runtime.arrays import on_host

_MOST_OBJECTIVES = 31  # moocore's limit


def _points(front: Any, objectives: Any = None, default: Sequence[str] = ()) -> tuple[np.ndarray, list[str]]:
    """A front's (solutions, objectives) values, and the names of their columns if it has any."""
    front, names = front.front if isinstance(front, Choice) else front, []
    scores = front.scores if isinstance(front, Front) else front
    if isinstance(scores, Mapping):
        names = _names(objectives) or list(default or (front.objectives if isinstance(front, Front) else scores))
        scores = {
            name: on_host(scores[name if name in scores else checks.one_of("score", name, list(map(str, scores)))])
            for name in names
        }
    points = _real(on_host(scores), "a front must be a Front, a dict of scores or a matrix")
    if points.ndim != 2 or not points.size or not np.isfinite(points).all():
        raise InputError(f"a front must be a finite (solutions, objectives) matrix; its shape is {points.shape}")
    if objectives is not None and len(_names(objectives)) != points.shape[1]:
        raise InputError(f"the front has {points.shape[1]} columns, but there are {len(_names(objectives))} objectives")
    return points, names


def _listed(objectives: Any) -> list[Any]:
    return [] if objectives is None else list(objectives) if type(objectives) in (list, tuple) else [objectives]


def _names(objectives: Any) -> list[str]:
    return [one if isinstance(one, str) else resolve(one)[0].name for one in _listed(objectives)]


def _directions(front: Any, names: Sequence[str], objectives: Any) -> list[bool]:
    """Whether each score is maximised: as its `Objective` says, or the scores themselves, or its built-in name."""
    front = front.front if isinstance(front, Choice) else front
    known = {name: objective.maximize for name, objective in named().items()}
    known |= getattr(front.scores if isinstance(front, Front) else front, "maximize", {})
    known |= {
        one.name: one.maximize for given in _listed(objectives) if not isinstance(given, str) for one in resolve(given)
    }
    if unknown := [name for name in names if name not in known]:
        Origin().notice(f"{unknown[0]!r} is taken to be minimised; if it is not, pass its Objective in objectives=")
    return [known.get(name, False) for name in names]


def _real(values: Any, demand: str) -> np.ndarray:
    try:
        array = np.column_stack(list(values.values())) if isinstance(values, dict) else np.asarray(values)
        if array.dtype.kind == "c":
            raise TypeError("complex numbers have no order")
        return array.astype(float)
    except (OverflowError, TypeError, ValueError) as error:
        raise InputError(f"{demand}: {error}") from None


def _gaps(front: Any) -> np.ndarray:
    """City-block distances between the members, with each objective scaled to its range."""
    from scipy.spatial.distance import cdist

    points = _points(front)[0]
    points = points / np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 1)
    return cdist(points, points, "cityblock") + np.diag(np.full(len(points), np.inf))


def spacing(front: Any) -> float:
    """The standard deviation of each member's distance to its nearest neighbour (Schott, 1995).

    Parameters
    ----------
    front
        A `Front`, a dict of scores, or a (solutions, objectives) matrix.

    Returns
    -------
    float
        0 is perfectly even.

    Examples
    --------
    >>> spacing([[0, 2], [1, 1], [2, 0]])
    0.0
    """
    gaps = _gaps(front)
    return float(gaps.min(axis=1).std()) if len(gaps) > 1 else 0.0


def minimal_spacing(front: Any) -> float:
    """As `spacing`, but along the shortest nearest-neighbour chain, so that a gap between clumps counts.

    See Bandyopadhyay, Pal and Aruna (2004).

    Parameters
    ----------
    front
        A `Front`, a dict of scores, or a (solutions, objectives) matrix.

    Returns
    -------
    float
        0 is perfectly even.

    Examples
    --------
    >>> clumps = [[0, 8], [1, 7], [7, 1], [8, 0]]
    >>> spacing(clumps), minimal_spacing(clumps) > 0.1
    (0.0, True)
    """
    gaps = _gaps(front)
    here = chains = np.arange(len(gaps))  # one chain from each member
    visited, steps = np.zeros(gaps.shape, bool), np.zeros((len(gaps), len(gaps) - 1))
    for step in range(len(gaps) - 1):
        visited[chains, here] = True
        open_gaps = np.where(visited, np.inf, gaps[here])
        here, steps[:, step] = open_gaps.argmin(axis=1), open_gaps.min(axis=1)
    return float(steps[steps.sum(axis=1).argmin()].std()) if len(gaps) > 1 else 0.0


def hypervolume(front: Any, reference: Sequence[float], objectives: Any = None) -> float:
    """The volume that the front dominates, up to a reference point that is worse in every objective.

    See Zitzler and Thiele (1999).

    Parameters
    ----------
    front
        A `Front`, a `Result` or a dict of scores, which know which objectives are maximised; or a bare
        (solutions, objectives) matrix, which is minimised unless `objectives` says what its columns are.
    reference : sequence of float
    objectives : names or `Objective` objects, optional
        The scores to use, so that the fronts of different methods can be compared.

    Returns
    -------
    float
        Higher is better.

    Examples
    --------
    >>> hypervolume([[0, 1], [1, 0]], [2, 2])
    3.0
    """
    import moocore

    points, names = _points(front, objectives)
    maximize = _directions(front, names or _names(objectives), objectives) or [False] * points.shape[1]
    point = _real(reference, "the reference point must be numbers")
    if point.shape != (points.shape[1],):
        raise InputError(f"the reference point must have {points.shape[1]} values, not shape {point.shape}")
    if not np.isfinite(point).all():
        place = np.isfinite(point).argmin()
        raise InputError(f"the reference point must be finite, but its value {place} is {point[place]}")
    if len(point) > _MOST_OBJECTIVES:
        raise InputError(f"a hypervolume has at most {_MOST_OBJECTIVES} objectives, not {len(point)}")
    signs = np.where(maximize, -1.0, 1.0)
    return float(moocore.hypervolume(points * signs, ref=point * signs))


def igd(front: Any, reference: Any, objectives: Any = None) -> float:
    """Inverted generational distance: the mean distance from each point of a reference front to the nearest of `front`.

    Parameters
    ----------
    front, reference
        Each is a `Front`, a `Result`, a dict of scores, or a (solutions, objectives) matrix.
    objectives : names or `Objective` objects, optional
        The scores to compare. By default they are those that `front` was searched by, or all of a dict's.

    Returns
    -------
    float
        Lower is better.

    Examples
    --------
    >>> igd([[0, 1]], [[0, 1], [4, 4]])
    2.5
    """
    import moocore

    points, names = _points(front, objectives)
    targets, _ = _points(reference, objectives, names)
    if points.shape[1] != targets.shape[1]:
        raise InputError(f"the front has {points.shape[1]} objectives, and the reference {targets.shape[1]}")
    return float(moocore.igd(points, targets))
