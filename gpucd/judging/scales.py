"""Which members of a front to show: the pick, and a few other scales. docs/the-pick.md gives the reasons."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpucd.multilevel import tuning
from gpucd.runtime.arrays import rounded

_MOST_SCALES = 4
_COMPARED_NODES = 2**12


class Pick(NamedTuple):
    """The row to show first, and any row at another scale that is about as good."""

    row: int
    rival: int | None = None


def pick(costs: np.ndarray, finest: int, excess: Callable[[int], float]) -> Pick:
    """From (rows, 2) intra and inter.

    `finest` is the row that a block model supports best, and `excess` gives a row's excess of triangles.
    """
    inter, modularity = costs[:, 1], 1 - costs.sum(axis=1)
    best = int(modularity.argmax())
    if modularity[best] <= 1e-9:
        return Pick(best if modularity[finest] < -1e-9 else finest)
    if modularity[finest] <= 1e-9:  # the block model sees nothing, and the test of significance will say so
        return Pick(best)
    if excess(finest) <= tuning.FITTING_EXCESS:
        return Pick(finest)

    is_geometric = inter[finest] < inter[best] and excess(best) > tuning.GEOMETRIC_EXCESS
    is_fair = modularity >= tuning.LEAST_MODULARITY * modularity[best]
    allowed = is_fair & (inter >= inter[best if is_geometric else finest])
    if not allowed.any():
        return Pick(finest)
    misfit = np.log(min(excess(finest), tuning.MOST_EXCESS))
    merit = modularity / modularity[best] + tuning.MISFIT_WEIGHT * misfit * np.log(inter)
    merit += tuning.SHARPNESS_WEIGHT * sharpness(costs, tuning.SHARPNESS_FLOOR)
    merit += tuning.APARTNESS_WEIGHT * sharpness(costs, tuning.APARTNESS_FLOOR)
    chosen = _best(_smoothed(np.where(allowed, merit, -np.inf), inter), allowed)
    if is_fair[finest] and inter[chosen] < tuning.LEAST_STEP * inter[finest]:
        chosen = finest  # at one and the same scale, the likelihood places single nodes best
    is_level = merit > merit[allowed].max() - tuning.LEVEL_MERIT
    rivals = allowed & is_level & ~are_near(inter, inter[chosen], tuning.RIVAL_STEP)
    return Pick(chosen, _best(merit, rivals) if rivals.any() else None)


def _smoothed(merit: np.ndarray, inter: np.ndarray) -> np.ndarray:
    """How well each row agrees with the truly best one, if the merits are only known up to the search's noise.

    Two nested partitions share this part of their pairs of nodes.
    """
    odds = np.exp((merit - merit.max()) / tuning.MERIT_NOISE)
    shared = 2 * np.minimum.outer(inter, inter) / np.add.outer(inter, inter)
    return np.asarray((shared * odds).sum(axis=1))


def scales(
    labels: np.ndarray, costs: np.ndarray, chosen: int, finest: int | None, rival: int | None = None
) -> list[int]:
    """The pick, and up to three clearly different rows from coarse to fine.

    They are any rival of the pick, the sharpest coarser row, the block model's, and then the sharpest of all.
    """
    inter, modularity = positive(costs[:, 1]), 1 - costs.sum(axis=1)
    if len(costs) == 1 or modularity.max() <= 1e-9:
        return [chosen]
    merit = modularity / modularity.max() + sharpness(np.column_stack([costs[:, 0], inter]), tuning.APARTNESS_FLOOR)
    free, kept = modularity >= tuning.LEAST_MODULARITY * modularity.max(), [chosen]
    sample, everywhere = labels[:, :: 1 + labels.shape[1] // _COMPARED_NODES], np.ones(len(costs), bool)
    rows = np.arange(len(costs))
    for wanted in rows == rival, inter > inter[chosen], rows == finest, *[everywhere] * _MOST_SCALES:
        free &= ~are_near(inter, inter[kept[-1]], tuning.LEAST_STEP)
        while len(kept) < _MOST_SCALES and (free & wanted).any():
            row = _best(merit, free & wanted)
            free[row] = False
            if all(rand_index(sample[row], sample[other]) < tuning.MOST_ALIKE for other in kept):
                kept.append(row)
                break
    return [chosen, *sorted(kept[1:], key=lambda row: -inter[row])]


def peaks(costs: np.ndarray) -> list[int]:
    """The sharp rows with no sharper one near them. Where groups nest, each of their levels is one."""
    inter, modularity = positive(costs[:, 1]), 1 - costs.sum(axis=1)
    sharp = rounded(sharpness(np.column_stack([costs[:, 0], inter]), tuning.APARTNESS_FLOOR), 30)
    is_fair = (modularity >= tuning.LEAST_MODULARITY * modularity.max()) & (modularity > 1e-9)
    rows = np.flatnonzero(is_fair & (sharp >= tuning.PEAK_SHARPNESS)).tolist()
    return [row for row in rows if _best(sharp, is_fair & are_near(inter, inter[row], tuning.PEAK_WIDTH)) == row]


def are_near(inter: np.ndarray, other: np.ndarray, factor: float) -> np.ndarray:
    """Whether two positive values of inter differ by no more than a factor."""
    return np.asarray(np.abs(np.log(inter / other)) <= np.log(factor))


def resolution(costs: np.ndarray, row: int) -> float | None:
    """One at which the row is the best of the front: 1 if that is one, and else the middle of their range.

    It is None if there is none.
    """
    saved, added = costs[row, 0] - costs[:, 0], costs[:, 1] - costs[row, 1]
    low = (saved[added > 0] / added[added > 0]).max(initial=0)
    high = (saved[added < 0] / added[added < 0]).min(initial=np.inf)
    if low > high:
        return None
    if low <= 1 <= high:
        return 1.0
    if high == np.inf:
        return float(rounded(2 * low, 20))
    return float(rounded(np.sqrt(low * high) if low > 0 else high / 2, 20))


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


def rand_index(a: np.ndarray, b: np.ndarray) -> float:
    """Adjusted for chance."""
    sizes = (np.unique(labels, return_counts=True)[1] for labels in (a.astype(np.int64) << 32 | b, a, b))
    both, first, second = (int((counts * (counts - 1)).sum()) for counts in sizes)
    chance = first * second / max(1, len(a) * (len(a) - 1))
    return (both - chance) / ((first + second) / 2 - chance or 1)
