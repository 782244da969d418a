"""Packing circles side by side into larger circles, with linked ones near each other."""

from typing import NamedTuple

import numpy as np

from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import helper, kernel

MOST_FITTED = 400  # circles of one parent. Fitting takes quadratic time, so the smaller ones go in rings around them

_DIRECTIONS = 12  # in which a circle tries to touch each of the others
_GRAVITY = 0.35  # towards the centre, against the pull of the links
_TOUCH = 1.000001


class Circles(NamedTuple):
    """Those of one parent follow each other, the largest first."""

    radii: np.ndarray
    x: np.ndarray  # from the parent's centre
    y: np.ndarray


class Links(NamedTuple):
    """Between circles, as a CSR matrix. Those to another parent's circles do not count."""

    indptr: np.ndarray
    indices: np.ndarray
    weights: np.ndarray


def packed(radii: np.ndarray, parents: np.ndarray, links: Links, sweeps: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """The (circles, 2) offsets from their parents' centres, and the parents' radii.

    The circles are in the order of their parents, and then from large to small. Each sweep after the first fits them
    all again.
    """
    ends = np.append(0, np.bincount(parents).cumsum())
    circles, around = Circles(radii, np.zeros(len(radii)), np.zeros(len(radii))), np.zeros(len(ends) - 1)
    angles = 2 * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS + 0.7 * np.arange(7)[:, None]
    _pack(circles, ends, links, np.stack([np.cos(angles), np.sin(angles)], axis=2), sweeps, around)
    for parent in np.flatnonzero(np.diff(ends) > MOST_FITTED):
        around[parent] = _in_rings(circles, ends[parent] + MOST_FITTED, ends[parent + 1], around[parent])
    return np.column_stack([circles.x, circles.y]), around


def _in_rings(circles: Circles, start: int, end: int, inner: float) -> float:
    """Returns the outer radius."""
    while start < end:
        radius = circles.radii[start]
        middle = inner + radius
        ring = slice(start, min(end, start + int(np.pi / np.arcsin(radius / middle))))
        angles = start + np.linspace(0, 2 * np.pi, ring.stop - start, endpoint=False)
        circles.x[ring], circles.y[ring] = middle * np.cos(angles), middle * np.sin(angles)
        start, inner = ring.stop, middle + radius
    return inner


@kernel
def _pack(circles: Circles, ends: Array, links: Links, directions: Array, sweeps: int, around: Array) -> None:
    for parent in range(len(around)):
        start = ends[parent]
        end = min(ends[parent + 1], start + MOST_FITTED)
        for circle in range(start + 1, end):
            _fit(circles, links, directions, circle, start, circle)
        for _ in range(1, sweeps if end - start > 2 else 1):
            for circle in range(start, end):
                _fit(circles, links, directions, circle, start, end)
        around[parent] = _centre(circles, start, end)


@helper
def _fit(circles: Circles, links: Links, directions: Array, circle: int, start: int, end: int) -> None:
    """Put a circle on the free place that is nearest to where its links pull it, touching one from start to end."""
    radii, x, y = circles
    wanted_x, wanted_y, pull = 0.0, 0.0, 1e-300
    for link in range(links.indptr[circle], links.indptr[circle + 1]):
        other = links.indices[link]
        if start <= other < end and other != circle:
            wanted_x += links.weights[link] * x[other]
            wanted_y += links.weights[link] * y[other]
            pull += links.weights[link]
    wanted_x, wanted_y = (1 - _GRAVITY) * wanted_x / pull, (1 - _GRAVITY) * wanted_y / pull

    least = (x[circle] - wanted_x) ** 2 + (y[circle] - wanted_y) ** 2 if circle < end else np.inf
    obstacle = start
    for touched in range(end - 1, start - 1, -1):  # the latest lie outside, where there is room
        reach = (radii[touched] + radii[circle]) * _TOUCH
        away = np.sqrt((x[touched] - wanted_x) ** 2 + (y[touched] - wanted_y) ** 2) - reach
        if touched == circle or away * away >= least:
            continue
        for direction in directions[(circle + touched) % len(directions)]:
            at_x, at_y = x[touched] + reach * direction[0], y[touched] + reach * direction[1]
            distance = (at_x - wanted_x) ** 2 + (at_y - wanted_y) ** 2
            if distance >= least or _hits(circles, circle, at_x, at_y, obstacle):
                continue
            other = start
            while other < end and not _hits(circles, circle, at_x, at_y, other):
                other += 1
            if other < end:
                obstacle = other
            else:
                least, x[circle], y[circle] = distance, at_x, at_y
    if least == np.inf:  # no direction was free, but beyond all the others there is room
        for other in range(start, end):
            x[circle] = max(x[circle], x[other] + (radii[other] + radii[circle]) * _TOUCH)


@helper
def _hits(circles: Circles, circle: int, at_x: float, at_y: float, other: int) -> bool:
    apart = (circles.x[other] - at_x) ** 2 + (circles.y[other] - at_y) ** 2
    return other != circle and apart < (circles.radii[other] + circles.radii[circle]) ** 2


@helper
def _centre(circles: Circles, start: int, end: int) -> float:
    """Shift them to the centre of about the smallest circle around them (Bădoiu and Clarkson), and give its radius."""
    radii, x, y = circles
    centre_x, centre_y, radius = x[start], y[start], radii[start]
    for step in range(25 if end - start > 1 else 0):
        radius, far_x, far_y = 0.0, 0.0, 0.0
        for circle in range(start, end):
            distance = np.sqrt((x[circle] - centre_x) ** 2 + (y[circle] - centre_y) ** 2) + 1e-12
            if distance + radii[circle] > radius:
                radius = distance + radii[circle]
                far_x, far_y = (x[circle] - centre_x) * radius / distance, (y[circle] - centre_y) * radius / distance
        if step < 24:
            centre_x, centre_y = centre_x + far_x / (step + 4), centre_y + far_y / (step + 4)
    for circle in range(start, end):
        x[circle], y[circle] = x[circle] - centre_x, y[circle] - centre_y
    return radius
