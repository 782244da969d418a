"""Pareto dominance, crowding and archives, after NSGA-II (Deb et al., 2002)."""

import bisect

import numpy as np


def ranks(costs: np.ndarray) -> np.ndarray:
    """0 for the rows that nothing dominates, 1 for those that only they dominate, and so on."""
    if costs.shape[1] == 1:
        return np.unique(costs[:, 0], return_inverse=True)[1]
    if costs.shape[1] == 2:
        return _ranks_of_pairs(costs)
    import moocore

    rank = moocore.pareto_rank(costs)
    return rank - rank.min()


def _ranks_of_pairs(costs: np.ndarray) -> np.ndarray:
    """In ascending order, each pair joins the first front whose latest member has a higher second cost."""
    order = np.lexsort(costs.T[::-1])
    ranked = costs[order]
    is_new = np.append(True, (ranked[1:] != ranked[:-1]).any(axis=1))
    latest: list[float] = []
    fronts = []
    for second in ranked[is_new, 1].tolist():
        front = bisect.bisect_right(latest, second)
        latest[front : front + 1] = [second]
        fronts.append(front)
    rank = np.empty(len(costs), np.int64)
    rank[order] = np.array(fronts)[is_new.cumsum() - 1]
    return rank


def dominates(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Row by row, whether `a` is nowhere worse than `b` and somewhere better."""
    return np.asarray((a <= b).all(axis=-1) & (a < b).any(axis=-1))


def crowding(costs: np.ndarray, rank: np.ndarray | None = None) -> np.ndarray:
    """The normalised gap between each row's neighbours of the same rank; infinite at the ends."""
    rank = np.zeros(len(costs), int) if rank is None else rank
    distance = np.zeros(len(costs))
    ascending = np.sort(rank)
    first, last = ascending.searchsorted(ascending, "left"), ascending.searchsorted(ascending, "right") - 1
    for column in costs.T:
        order = np.lexsort((column, rank))
        values = column[order]
        span = values[last] - values[first]
        gap = (np.roll(values, -1) - np.roll(values, 1)) / np.where(span > 0, span, 1)
        gap[first] = gap[last] = np.inf
        distance[order] += gap
    return distance


def distinct(costs: np.ndarray) -> np.ndarray:
    """The first row that has each combination of costs, in their order."""
    ranked = costs[order := np.lexsort(costs.T)]
    return np.sort(np.append(order[:1], order[1:][(ranked[1:] != ranked[:-1]).any(axis=1)]))


def best_first(costs: np.ndarray) -> np.ndarray:
    """Rows by rank, then by crowding distance. Repeats go last, or copies would take over."""
    rows = distinct(costs)
    rank = ranks(costs[rows])
    order = rows[np.lexsort((-crowding(costs[rows], rank), rank))]
    return np.concatenate([order, np.delete(np.arange(len(costs)), rows)])


def archive(costs: np.ndarray, limit: int | None = None) -> np.ndarray:
    """The distinct rows that nothing dominates, thinned to `limit` by dropping the most crowded."""
    rows = distinct(costs)
    rows = rows[ranks(costs[rows]) == 0]
    while limit is not None and len(rows) > limit:
        rows = np.delete(rows, crowding(costs[rows]).argmin())
    return rows


def tournament(size: int, random: np.ndarray) -> np.ndarray:
    """Two parents a child, by binary tournaments in a population that is sorted best first.

    `random` is (children, 4).
    """
    return (random.reshape(-1, 2, 2).min(axis=2) * size).astype(np.int64)


def roulette(weights: np.ndarray, random: np.ndarray) -> np.ndarray:
    """Rows drawn in proportion to their weights."""
    wheel = np.cumsum(weights)
    return np.minimum(np.searchsorted(wheel, random * wheel[-1], "right"), len(wheel) - 1)
