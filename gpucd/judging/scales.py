"""Which members of a front to show: the pick, and a few other scales. docs/the-pick.md gives the reasons."""

from collections.abc import Callable

import numpy as np

from gpucd.runtime.arrays import rounded

LEAST_MODULARITY = 0.3  # of the best on the front
_GEOMETRIC = 1.6  # an excess of triangles at which modularity's own communities are already mere patches
_MOST_EXCESS = 2.5  # beyond this it grows with the size of the graph, and says no more about the groups
_MOST_SCALES = 4
LEAST_STEP, _MOST_ALIKE = 1.15, 0.88  # two scales' ratio of inter, and their adjusted Rand index
_COMPARED_NODES = 2**12

# The pick's merit. Slopes below a floor count as alike, so only the lower floor sees groups that are almost apart.
_FLOOR, _LOW_FLOOR = 0.3, 0.03
_SHARPNESS, _APARTNESS, _MISFIT = 0.7, 0.05, 0.5


def pick(costs: np.ndarray, finest: int, excess: Callable[[int], float]) -> int:
    """The row to show first, from (rows, 2) intra and inter.

    `finest` is the row that a block model supports best, and `excess` gives a row's excess of triangles.
    """
    inter, modularity = costs[:, 1], 1 - costs.sum(axis=1)
    best = int(modularity.argmax())
    if modularity[best] <= 1e-9:
        return best if modularity[finest] < -1e-9 else finest
    if modularity[finest] <= 1e-9:  # the block model sees nothing, and the test of significance will say so
        return best
    is_fair, misfit = modularity >= LEAST_MODULARITY * modularity[best], np.log(min(excess(finest), _MOST_EXCESS))
    if misfit <= 0:
        return finest
    bound = best if inter[finest] < inter[best] and excess(best) > _GEOMETRIC else finest
    allowed = is_fair & (inter >= inter[bound])
    if not allowed.any():
        return finest
    merit = modularity / modularity[best] + _MISFIT * misfit * np.log(inter)
    chosen = _best(merit + _SHARPNESS * sharpness(costs, _FLOOR) + _APARTNESS * sharpness(costs, _LOW_FLOOR), allowed)
    # At one and the same scale, the likelihood places single nodes best.
    return finest if is_fair[finest] and inter[chosen] < LEAST_STEP * inter[finest] else chosen


def scales(labels: np.ndarray, costs: np.ndarray, chosen: int, finest: int | None) -> list[int]:
    """The pick, and up to three clearly different rows from coarse to fine.

    They are the sharpest coarser row, the block model's, and then the sharpest of all.
    """
    inter, modularity = positive(costs[:, 1]), 1 - costs.sum(axis=1)
    if len(costs) == 1 or modularity.max() <= 1e-9:
        return [chosen]
    merit = modularity / modularity.max() + sharpness(np.column_stack([costs[:, 0], inter]), _LOW_FLOOR)
    free, kept = modularity >= LEAST_MODULARITY * modularity.max(), [chosen]
    sample, everywhere = labels[:, :: 1 + labels.shape[1] // _COMPARED_NODES], np.ones(len(costs), bool)
    for wanted in inter > inter[chosen], np.arange(len(costs)) == finest, *[everywhere] * _MOST_SCALES:
        free &= np.abs(np.log(inter / inter[kept[-1]])) > np.log(LEAST_STEP)
        while len(kept) < _MOST_SCALES and (free & wanted).any():
            row = _best(merit, free & wanted)
            free[row] = False
            if all(_rand_index(sample[row], sample[other]) < _MOST_ALIKE for other in kept):
                kept.append(row)
                break
    return [chosen, *sorted(kept[1:], key=lambda row: -inter[row])]


def resolution(costs: np.ndarray, row: int) -> float:
    """One at which the row is the best of the front: 1 if that is one, and else the middle of their range."""
    saved, added = (costs[row] - costs).T * [[1], [-1]]
    slopes = saved / np.where(added, added, 1)
    low, high = slopes[added > 0].max(initial=0), slopes[added < 0].min(initial=np.inf)
    if low <= 1 <= high:
        return 1.0
    return float(
        rounded(2 * low if high == np.inf else np.sqrt(low * high) if min(low, high) > 0 else max(high, 0) / 2, 20)
    )


def positive(inter: np.ndarray) -> np.ndarray:
    """Scales are compared by their ratios of inter. With two sides or signs it can be 0 or less, and is then raised."""
    return inter if inter.min() > 0 else inter - inter.min() + 0.01 * np.ptp(inter) + 1e-300


def sharpness(costs: np.ndarray, floor: float) -> np.ndarray:
    """The log of how much dearer it is to halve a row's communities than it was to form them.

    Each price is a slope of the front's hull, the weight cut for a fall in inter, and so a resolution.
    """
    intra, inter = costs.T
    hull = _hull(intra, inter)
    corners = np.append(0, inter[hull]), np.append(1, intra[hull])
    coarser = np.minimum(2 * inter, inter.max())
    splitting = (np.interp(inter / 2, *corners) - intra) / (inter / 2)
    forming = (intra - np.interp(coarser, *corners)) / np.maximum(coarser - inter, 1e-12)
    return np.asarray(np.log((np.maximum(splitting, 0) + floor) / (np.maximum(forming, 0) + floor)))


def _hull(intra: np.ndarray, inter: np.ndarray) -> list[int]:
    """The rows that are best at some resolution, from fine to coarse."""
    hull: list[int] = []
    for row in np.lexsort((intra, inter)).tolist():
        while len(hull) > 1:
            a, b = hull[-2:]
            if (inter[b] - inter[a]) * (intra[row] - intra[a]) > (intra[b] - intra[a]) * (inter[row] - inter[a]):
                break
            hull.pop()
        hull.append(row)
    return hull


def _best(merit: np.ndarray, allowed: np.ndarray) -> int:
    return int(np.where(allowed, rounded(merit, 30), -np.inf).argmax())


def _rand_index(a: np.ndarray, b: np.ndarray) -> float:
    """Adjusted for chance."""
    sizes = (np.unique(labels, return_counts=True)[1] for labels in (a.astype(np.int64) << 32 | b, a, b))
    both, first, second = (int((counts * (counts - 1)).sum()) for counts in sizes)
    chance = first * second / max(1, len(a) * (len(a) - 1))
    return (both - chance) / ((first + second) / 2 - chance or 1)
