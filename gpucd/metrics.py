"""Agreement between partitions, the spread of a front, and the strength of communities.

The agreement measures take one partition and return a float, or a (population, n_nodes) matrix and
return an array. Partitions come in any form that `gpucd.evaluate` takes, and are matched by name where both have names.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.special

from gpucd.backends.fixed_point import symmetric_weights
from gpucd.errors import InputError
from gpucd.io import given
from gpucd.io.comparing import side_by_side
from gpucd.io.graphs import as_graph
from gpucd.objectives import BUILTINS
from gpucd.results.result import Front

__all__ = [
    "ami",
    "ari",
    "community_strength",
    "hypervolume",
    "minimal_spacing",
    "nmi",
    "pairwise_f",
    "pairwise_precision",
    "pairwise_recall",
    "spacing",
]

_MOST_OBJECTIVES = 31  # moocore's limit


class _Table(NamedTuple):
    """A contingency table: its non-empty cells, and its margins."""

    cells: np.ndarray
    found: np.ndarray
    true: np.ndarray

    @property
    def identical(self) -> bool:
        return len(self.cells) == len(self.found) == len(self.true)

    def pairs(self) -> list[int]:
        """The pairs of nodes that are together in both partitions, in the found one, and in the true one."""
        return [int((sizes * (sizes - 1) // 2).sum()) for sizes in self]


def _codes(labels: np.ndarray) -> np.ndarray:
    if labels.dtype.kind in "fc" and not (labels == np.floor(labels.real)).all():
        raise InputError("labels must be whole numbers, text or the like, but some are fractional or NaN")
    return np.unique(labels, return_inverse=True)[1].astype(np.int64)


def _each(measure: Callable[[_Table], float], labels: Any, truth: Any) -> Any:
    labels, truth = side_by_side(labels, truth)
    if truth.ndim != 1 or labels.ndim not in (1, 2) or labels.shape[-1] != len(truth) or not len(truth):
        raise InputError(
            f"labels and truth must have shapes ([population,] n) and (n,), not {labels.shape} and {truth.shape}"
        )
    true = _codes(truth)
    values = []
    for found in map(_codes, np.atleast_2d(labels)):
        cells = np.unique(found * len(true) + true, return_counts=True)[1]
        values.append(float(measure(_Table(cells, np.bincount(found), np.bincount(true)))))
    return values[0] if labels.ndim == 1 else np.array(values)


def _information(table: _Table) -> tuple[float, float]:
    """The mutual information, and the mean of the two entropies."""
    joint, found, true = (scipy.special.entr(sizes / sizes.sum()).sum() for sizes in table)
    return max(found + true - joint, 0.0), (found + true) / 2


def _expected_information(table: _Table) -> float:
    """Under random relabelling. Communities of equal size contribute alike, so each size is summed once."""
    n = int(table.cells.sum())
    log_factorial = scipy.special.gammaln(np.arange(n + 1) + 1)
    (sizes, counts), (others, other_counts) = (np.unique(margin, return_counts=True) for margin in table[1:])
    total = 0.0
    for a, count in zip(sizes.tolist(), counts.tolist(), strict=True):
        low = np.maximum(1, a + others - n)
        spans = np.minimum(a, others) - low + 1
        b = np.repeat(others, spans)
        shared = np.arange(spans.sum()) + np.repeat(low - spans.cumsum() + spans, spans)
        log_chance = sum(log_factorial[x] for x in (a, b, n - a, n - b)) - sum(
            log_factorial[x] for x in (n, shared, a - shared, b - shared, n - a - b + shared)
        )
        terms = shared / n * np.log(shared / a * n / b) * np.exp(log_chance)
        total += count * (np.repeat(other_counts, spans) * terms).sum()
    return total


def nmi(labels: Any, truth: Any) -> Any:
    """Normalised mutual information, 2 I / (H₁ + H₂).

    >>> nmi([0, 0, 1, 1], ["a", "a", "b", "b"])
    1.0
    """
    return _each(lambda table: 1.0 if table.identical else np.divide(*_information(table)), labels, truth)


def ami(labels: Any, truth: Any) -> Any:
    """Mutual information adjusted for chance (Vinh, Epps and Bailey, 2010), with the arithmetic mean."""

    def measure(table: _Table) -> float:
        if table.identical:
            return 1.0
        (mutual, mean), expected = _information(table), _expected_information(table)
        return (mutual - expected) / (mean - expected)

    return _each(measure, labels, truth)


def ari(labels: Any, truth: Any) -> Any:
    """The adjusted Rand index (Hubert and Arabie, 1985)."""

    def measure(table: _Table) -> float:
        both, found, true = table.pairs()
        n = int(table.cells.sum())
        pairs = n * (n - 1) // 2
        return (
            1.0 if table.identical else 2 * (both * pairs - found * true) / ((found + true) * pairs - 2 * found * true)
        )

    return _each(measure, labels, truth)


def _share(part: int, whole: int) -> float:
    return part / whole if whole else 1.0


def pairwise_precision(labels: Any, truth: Any) -> Any:
    """Of the pairs of nodes put together, the share that belong together; 1 if there are none."""
    return _each(lambda table: _share(*table.pairs()[:2]), labels, truth)


def pairwise_recall(labels: Any, truth: Any) -> Any:
    """Of the pairs of nodes that belong together, the share put together; 1 if there are none."""
    return _each(lambda table: _share(*table.pairs()[::2]), labels, truth)


def pairwise_f(labels: Any, truth: Any) -> Any:
    """The harmonic mean of `pairwise_precision` and `pairwise_recall`."""
    return _each(lambda table: _share(2 * table.pairs()[0], sum(table.pairs()[1:])), labels, truth)


def agreement(labels: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    """Every measure of agreement, by name."""
    measures = nmi, ami, ari, pairwise_precision, pairwise_recall, pairwise_f
    return {measure.__name__: measure(labels, truth) for measure in measures}


def _points(front: Any) -> tuple[np.ndarray, list[bool]]:
    """A front's (solutions, objectives) values, and which objectives are maximised."""
    if isinstance(front, Front):
        directions = front.objectives
        front = {name: front.scores[name] for name in directions}
    else:
        names = front if isinstance(front, dict) else ()
        directions = {name: name in BUILTINS and BUILTINS[name].maximize for name in names}
    points = _real(front, "a front must be a Front, a dict of scores or a matrix")
    if points.ndim != 2 or not points.size or not np.isfinite(points).all():
        raise InputError(f"a front must be a finite (solutions, objectives) matrix; its shape is {points.shape}")
    return points, list(directions.values()) or [False] * points.shape[1]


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

    `front` is a `Front`, a dict of scores or a (solutions, objectives) matrix. 0 is perfectly even.
    """
    gaps = _gaps(front)
    return float(gaps.min(axis=1).std()) if len(gaps) > 1 else 0.0


def minimal_spacing(front: Any) -> float:
    """As `spacing`, but along the shortest nearest-neighbour chain, so that a gap between clumps counts.

    See Bandyopadhyay, Pal and Aruna (2004).
    """
    gaps = _gaps(front)
    here = chains = np.arange(len(gaps))  # one chain from each member
    visited, steps = np.zeros(gaps.shape, bool), np.zeros((len(gaps), len(gaps) - 1))
    for step in range(len(gaps) - 1):
        visited[chains, here] = True
        open_gaps = np.where(visited, np.inf, gaps[here])
        here, steps[:, step] = open_gaps.argmin(axis=1), open_gaps.min(axis=1)
    return float(steps[steps.sum(axis=1).argmin()].std()) if len(gaps) > 1 else 0.0


def hypervolume(front: Any, reference: Sequence[float]) -> float:
    """The volume that the front dominates, up to a reference point that is worse in every objective.

    A `Front` or a dict of scores knows which objectives are maximised. A bare matrix is minimised.
    """
    import moocore

    points, maximize = _points(front)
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


def community_strength(graph: Any, labels: Any) -> dict[Any, str]:
    """Each label's community as ``"strong"``, ``"weak"`` or ``"neither"`` (Radicchi et al., 2004).

    In a strong one every node has more weight inside than outside. In a weak one only their sum has.

    >>> community_strength([(0, 1), (1, 2), (0, 2), (2, 3)], [5, 5, 5, 9])
    {5: 'strong', 9: 'neither'}
    """
    graph = as_graph(graph)
    labels = given.for_nodes(lambda one, names: given.in_order(one, names, graph.former.names), labels, graph)
    if labels.shape != (graph.n_nodes,):
        raise InputError(f"labels must have shape ({graph.n_nodes},), not {labels.shape}")
    codes, adjacency = _codes(given.as_numbers(labels)), graph.adjacency
    weights, strength = graph.derived(symmetric_weights)
    surplus = strength - 2 * adjacency.row_sums(weights * (codes[adjacency.rows] != codes[adjacency.indices]))
    totals = np.zeros(codes.max() + 1, np.int64)
    np.add.at(totals, codes, surplus)
    kinds = np.where(np.bincount(codes, surplus <= 0) == 0, "strong", np.where(totals > 0, "weak", "neither"))
    return dict(zip(labels[np.unique(codes, return_index=True)[1]].tolist(), kinds.tolist(), strict=True))
