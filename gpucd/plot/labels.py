"""Writing names on a picture, as many as fit."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from gpucd.plot import style

FONT_SIZE = 6.5

_LETTER, _LINE = 0.6, 1.2  # a letter's width and a line's height, in sizes of the font


class Label(NamedTuple):
    """Of its `texts`, the first that fits is written."""

    point: np.ndarray
    texts: Sequence[str]
    above: float = 0  # points
    is_bold: bool = False


def points_per_unit(ax: Axes, points: np.ndarray) -> float:
    """About, once the axes show these points with equal scales."""
    spans = 1.1 * np.maximum(np.ptp(points, axis=0), np.ptp(points) * 1e-3 or 1)
    return float(72 * (np.array(ax.bbox.size) / ax.figure.dpi / spans).min())


def write(ax: Axes, labels: Iterable[Label], scale: float | None) -> None:
    """Those that cover none before them, at that `points_per_unit`; or with None all."""
    kept, boxes = [], np.zeros((0, 4))
    for label in labels:
        for text in label.texts:
            lines = text.split("\n")
            size = FONT_SIZE * np.array([(_LETTER + 0.08 * label.is_bold) * max(map(len, lines)), _LINE * len(lines)])
            centre = label.point * (scale or 0) + [0, label.above]
            if scale is None or not (2 * np.abs(boxes[:, :2] - centre) < boxes[:, 2:] + size).all(axis=1).any():
                kept.append((label, text))
                boxes = boxes if scale is None else np.vstack([boxes, [*centre, *size]])
                break
    look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": FONT_SIZE, "parse_math": False, "zorder": 4}
    look["path_effects"] = [withStroke(linewidth=1.8, foreground="white", alpha=0.8)]
    look["fontfamily"], texts = style.lettered([text for _, text in kept])
    for (label, _), text in zip(kept, texts, strict=True):
        weight = "bold" if label.is_bold else "normal"
        ax.annotate(text, tuple(label.point), (0, label.above), textcoords="offset points", weight=weight, **look)
