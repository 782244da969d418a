"""What the pictures share: axes, colours and the order of communities."""

import contextlib
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.colors import hsv_to_rgb

from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.graph.origin import Origin
from gpucd.io.given import as_partitions
from gpucd.results.front import Choice

ACCENT = "#d1495b"
INK = "#30638e"

_TITLES = {"nra": "negative ratio association", "kkm": "kernel k-means", "n_communities": "communities"}
_TITLES |= {"intra": "intra (share of edges cut)", "inter": "inter (Σ squared volume shares)"}
_TITLES |= {name: name.upper() for name in ("nmi", "ami", "ari")}


def axes(ax: Axes | None, size: tuple[float, float] = (5.5, 4)) -> Axes:
    """The given axes or new ones, without the top and right spines."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def title_of(score: str) -> str:
    """A score's name for an axis."""
    return plain(_TITLES.get(score, score.replace("_", " ")))


def plain(text: str) -> str:
    """Text in which Matplotlib finds no formula."""
    return text.replace("$", r"\$")


def lettered(texts: Sequence[str]) -> tuple[list[str], list[str]]:
    """The usual font and any others that the texts need, and the texts with a box for each letter that none has."""
    families, wanted = list(rcParams["font.family"]), set("".join(texts)) - {"\n"}
    wanted -= _letters(font_manager.findfont(font_manager.FontProperties()))
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name) if wanted else ():
        if "Last Resort" not in font.name and (found := wanted & _letters(font.fname)):
            families, wanted = [*families, font.name], wanted - found
    if wanted:
        Origin().notice(f"no installed font has {min(wanted)!r}, so some names are drawn with boxes")
    boxes = dict.fromkeys(map(ord, wanted), "□")
    return families, [text.translate(boxes) for text in texts]


@functools.cache
def _letters(font: str) -> set[str]:
    with contextlib.suppress(OSError, RuntimeError):  # a font that was removed, or is damaged
        return set(map(chr, font_manager.get_font(font).get_charmap()))
    return set()


def graph_of(result: Choice) -> Graph:
    """The graph, which a loaded result may lack."""
    if result.graph is None:
        raise InputError("this picture needs the edges; open the result with gpucd.load(path, graph)")
    return result.graph


def labels_of(result: Choice, partition: Any) -> np.ndarray:
    """The result's partition, or another of its nodes, by size."""
    return by_size(result.labels if partition is None else as_partitions(partition, graph_of(result))[0])


def by_size(labels: np.ndarray) -> np.ndarray:
    """Labels renumbered from the largest community to the smallest."""
    return np.argsort(-np.bincount(labels), kind="stable").argsort()[labels]


def colours(count: int) -> np.ndarray:
    """(count, 3) colours: Tableau's, without its greys, and then hues a golden angle apart."""
    tableau = np.array([colormaps["tab20"](i)[:3] for i in range(20) if i not in (14, 15)])
    steps = np.arange(max(0, count - len(tableau)))
    hsv = np.column_stack([steps * 0.381966 % 1, 0.4 + 0.15 * (steps % 3), 0.9 - 0.15 * (steps % 2)])
    return np.concatenate([tableau[0::2], tableau[1::2], hsv_to_rgb(hsv)])[:count]
