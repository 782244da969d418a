"""What the pictures share: axes, fonts and legends."""

import contextlib
import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from gpucd.errors import InputError
from gpucd.explore.colours import by_size
from gpucd.graph import Graph
from gpucd.graph.origin import Origin
from gpucd.io.given import as_partitions
from gpucd.results.choice import Choice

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


def legend(ax: Axes, title: str, texts: Sequence[str], palette: np.ndarray, count: int) -> None:
    """Beside the axes, for the first few of so many colours."""
    handles = [Line2D([], [], linestyle="", marker="o", color=tuple(colour)) for colour in palette[: len(texts)]]
    if count > len(texts):
        handles, texts = [*handles, Line2D([], [], linestyle="")], [*texts, f"and {count - len(texts):,} more"]
    families, (title, *texts) = lettered([plain(text) for text in (title, *texts)])
    font: Any = {"family": families, "size": "x-small"}
    place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "alignment": "left", "frameon": False}
    made = ax.legend(handles, [f" {text}" for text in texts], title=title, prop=font, handletextpad=0, **place)
    made.get_title().set(**font)


def several(results: Any) -> dict[str, Choice] | None:
    """A list or a dict of results, by what to call them. None for one result."""
    if isinstance(results, Choice):
        return None
    members = (
        list(results.values() if isinstance(results, Mapping) else results) if hasattr(results, "__iter__") else []
    )
    if not members or not all(isinstance(member, Choice) for member in members):
        raise InputError(f"this picture takes a result, or a list or dict of them, not {type(results).__name__}")
    if isinstance(results, Mapping):
        return {plain(str(name)): member for name, member in results.items()}
    are_distinct = len({member.method for member in members}) == len(members)
    return {member.method if are_distinct else f"{i}: {member.method}": member for i, member in enumerate(members)}
