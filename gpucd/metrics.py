"""Agreement between partitions or covers, the spread of a front, and the strength of communities.

The measures for partitions take one partition and return a float, or a (population, n_nodes) matrix and
return an array. Partitions come in any form that `gpucd.evaluate` takes, and are matched by name where both have names.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.special

from gpucd.backends.fixed_point import symmetric_weights
from gpucd.errors import InputError
from gpucd.io import given
from gpucd.io.comparing import side_by_side
from gpucd.io.graphs import as_graph
from gpucd.results.cover_scores import best_match_f1, extended_modularity, omega, onmi
from gpucd.results.indicators import hypervolume, igd, minimal_spacing, spacing

__all__ = [
    "ami",
    "ari",
    "best_match_f1",
    "community_strength",
    "extended_modularity",
    "hypervolume",
    "igd",
    "minimal_spacing",
    "nmi",
    "omega",
    "onmi",
    "pairwise_f",
    "pairwise_precision",
    "pairwise_recall",
    "spacing",
]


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
    """Normalised mutual information, 2 I / (H₁ + H₂) (Danon, Díaz-Guilera, Duch and Arenas, 2005).

    Parameters
    ----------
    labels
        One partition or several, in any form that `gpucd.evaluate` takes.
    truth
        One partition. If both name their nodes, they are matched by name.

    Returns
    -------
    float or numpy.ndarray
        From 0 to 1, where the two are the same. There is a value for each partition in `labels`.

    Examples
    --------
    >>> nmi([0, 0, 1, 1], ["a", "a", "b", "b"])
    1.0
    """
    return _each(lambda table: 1.0 if table.identical else np.divide(*_information(table)), labels, truth)


def ami(labels: Any, truth: Any) -> Any:
    """Mutual information adjusted for chance (Vinh, Epps and Bailey, 2010), with the arithmetic mean.

    Parameters
    ----------
    labels, truth
        As for `nmi`.

    Returns
    -------
    float or numpy.ndarray
        1 where the two are the same, and about 0 by chance.

    Examples
    --------
    >>> round(ami([0, 0, 1, 1, 2, 2], [0, 0, 1, 1, 1, 1]), 3)
    0.615
    """

    def measure(table: _Table) -> float:
        if table.identical:
            return 1.0
        (mutual, mean), expected = _information(table), _expected_information(table)
        return (mutual - expected) / (mean - expected)

    return _each(measure, labels, truth)


def ari(labels: Any, truth: Any) -> Any:
    """The adjusted Rand index (Hubert and Arabie, 1985).

    Parameters
    ----------
    labels, truth
        As for `nmi`.

    Returns
    -------
    float or numpy.ndarray
        1 where the two are the same, and about 0 by chance.

    Examples
    --------
    >>> round(ari([0, 0, 1, 1, 2, 2], [0, 0, 1, 1, 1, 1]), 3)
    0.444
    """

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
    """Of the pairs of nodes put together, the share that belong together; 1 if there are none.

    Parameters
    ----------
    labels, truth
        As for `nmi`.

    Returns
    -------
    float or numpy.ndarray
        From 0 to 1.

    Examples
    --------
    >>> round(pairwise_precision([0, 0, 1, 1, 2, 2], [0, 0, 1, 1, 1, 1]), 3)
    1.0
    """
    return _each(lambda table: _share(*table.pairs()[:2]), labels, truth)


def pairwise_recall(labels: Any, truth: Any) -> Any:
    """Of the pairs of nodes that belong together, the share put together; 1 if there are none.

    Parameters
    ----------
    labels, truth
        As for `nmi`.

    Returns
    -------
    float or numpy.ndarray
        From 0 to 1.

    Examples
    --------
    >>> round(pairwise_recall([0, 0, 1, 1, 2, 2], [0, 0, 1, 1, 1, 1]), 3)
    0.429
    """
    return _each(lambda table: _share(*table.pairs()[::2]), labels, truth)


def pairwise_f(labels: Any, truth: Any) -> Any:
    """The harmonic mean of `pairwise_precision` and `pairwise_recall`.

    Parameters
    ----------
    labels, truth
        As for `nmi`.

    Returns
    -------
    float or numpy.ndarray
        From 0 to 1.

    Examples
    --------
    >>> round(pairwise_f([0, 0, 1, 1, 2, 2], [0, 0, 1, 1, 1, 1]), 3)
    0.6
    """
    return _each(lambda table: _share(2 * table.pairs()[0], sum(table.pairs()[1:])), labels, truth)


def agreement(labels: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    """Every measure of agreement, by name."""
    measures = nmi, ami, ari, pairwise_precision, pairwise_recall, pairwise_f
    return {measure.__name__: measure(labels, truth) for measure in measures}


def community_strength(graph: Any, labels: Any) -> dict[Any, str]:
    """Each label's community as ``"strong"``, ``"weak"`` or ``"neither"`` (Radicchi et al., 2004).

    In a strong one every node has more weight inside than outside. In a weak one only their sum has.

    Parameters
    ----------
    graph
        Anything that `gpucd.detect` accepts.
    labels
        One partition.

    Returns
    -------
    dict
        The word for each label.

    Examples
    --------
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
