"""Alluvial diagrams: how communities split along the front, and how they change from layer to layer."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from gpucd.errors import InputError
from gpucd.explore.colours import by_size, palette_of
from gpucd.graph.matching import node_places
from gpucd.plot import style
from gpucd.results.choice import Choice
from gpucd.runtime import checks

_BAR = 0.07  # half the width of a column
_GAPS = 0.15  # the share of the height that lies between communities
_NAMED = 0.04  # a community with a larger share of the nodes shows its id
_MOST_TICKS = 24
_MOST_RIBBONS = 1500  # between two columns; the thinner ones would not show


def splits(result: Any, *, columns: int = 7, ax: Axes | None = None) -> Axes:
    """Some members of the front from coarse to fine, with ribbons for the nodes that they share.

    A community takes the colour of the chosen partition's community that holds most of it, and is grey if none does.

    Parameters
    ----------
    result : Result, or a list or a dict of them
        Several, which must have the same nodes, each get a column.
    columns : int
        The most members to show.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gpucd
    >>> ax = splits(gpucd.detect("karate", seed=0), columns=4)
    """
    if results := style.several(result):
        return _side_by_side(results, ax)
    members = _members(result, checks.integer("columns", columns, 2))
    ax, chosen = style.axes(ax, (7.5, 4.5)), by_size(result.labels)
    levels = _ordered([result.front.labels[member] for member in members], chosen)
    _draw(ax, levels, [chosen] * len(members), [result.select(member).ids for member in members])
    counts = result.front.scores["n_communities"]
    marks = dict.fromkeys(result.findings.scales, "\nscale") | {result.index: "\nchosen"}
    ax.set_xticks(range(len(members)), [f"{counts[row]:,.0f}{marks.get(row, '')}" for row in members], fontsize="small")
    ax.set_xlabel("communities")
    return ax


def _side_by_side(results: dict[str, Choice], ax: Axes | None) -> Axes:
    """In the colours of the first."""
    first, *_ = results.values()
    rows, ids = [], []
    for name, result in results.items():
        places = node_places(first.nodes, first.kind, result.nodes, result.kind)
        if places.min() < 0 or len(places) != len(result.nodes):
            raise InputError(f"splits needs results for the same nodes, and those of {name!r} differ from the first's")
        rows.append(result.labels[places])
        ids.append(result.ids[places])
    ax, chosen = style.axes(ax, (7.5, 4.5)), by_size(first.labels)
    _draw(ax, _ordered(rows, chosen), [chosen] * len(rows), ids)
    ax.set_xticks(
        range(len(rows)), [f"{one.n_communities:,}\n{name}" for name, one in results.items()], fontsize="small"
    )
    ax.set_xlabel("communities")
    return ax


def flow(result: Choice, *, ax: Axes | None = None) -> Axes:
    """The communities of a multislice result in each layer, with ribbons for the nodes that stay or move.

    Parameters
    ----------
    result : Result
        Of a graph with coupled layers.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gpucd
    >>> weeks = gpucd.Graph.from_layers([[(0, 1), (2, 3)], [(0, 1), (1, 2)]], coupling="ordinal")
    >>> ax = flow(gpucd.detect(weeks, "leiden"))
    """
    if not (result.kind.coupling and (names := result.kind.layers)):
        raise InputError("flow needs a community for each node and layer; give the graph layers and a coupling")
    ax, chosen = style.axes(ax, (9, 4.5)), by_size(result.labels).reshape(len(names), -1)
    place, levels = chosen[0].astype(float), []
    heights = np.full(chosen.max() + 1, np.nan)  # a community keeps the height at which it first appears
    for labels in chosen:
        present, own = np.unique(labels, return_inverse=True)
        heights[present] = np.where(
            np.isnan(heights[present]), np.bincount(own, place) / np.bincount(own), heights[present]
        )
        place = heights[labels]
        levels.append(np.argsort(heights[present], kind="stable").argsort()[own])
    _draw(ax, levels, list(chosen), list(result.ids.reshape(chosen.shape)))
    shown = range(0, len(names), 1 + len(names) // _MOST_TICKS)
    texts = [style.plain(str(names[layer])) for layer in shown]
    ax.set_xticks(shown, texts, fontsize="small", rotation=90 * (sum(map(len, texts)) > 4 * _MOST_TICKS))
    ax.set_xlabel("layer")
    return ax


def _draw(ax: Axes, levels: list[np.ndarray], colours: list[np.ndarray], ids: list[np.ndarray]) -> None:
    """A column for each level. Its row of `colours` has each node's community in the result, and `ids` its own."""
    tops, palette = [_tops(labels) for labels in levels], palette_of(max(row.max() for row in colours) + 1)
    for x, (labels, top) in enumerate(zip(levels, tops, strict=True)):
        bars = _bands(np.array([x - _BAR, x + _BAR]), top, top, np.bincount(labels) / len(labels))
        ax.add_collection(PolyCollection(bars, facecolors=_tint(labels, colours[x], palette), linewidths=0, zorder=2))
        shares = np.bincount(labels) / len(labels)
        for label in np.flatnonzero(shares > _NAMED) if len(levels) <= _MOST_TICKS else ():
            text = str(ids[x][(labels == label).argmax()])
            ax.text(x, top[label] + shares[label] / 2, text, ha="center", va="center", fontsize="xx-small")
    for x, (left, right) in enumerate(pairwise(levels)):
        _ribbons(ax, x, (left, right), (tops[x], tops[x + 1]), colours[x], palette)
    ax.set(yticks=[], xlim=(-0.3, len(levels) - 0.7), ylim=(1.01 + _GAPS, -0.01))
    ax.spines[["left", "bottom"]].set_visible(False)


def _members(result: Choice, columns: int) -> list[int]:
    """The chosen one, the other scales, and then whichever lie farthest from those in the number of communities."""
    scale = np.log(result.front.scores["n_communities"])
    members = list(dict.fromkeys([result.index, *result.findings.scales]))[:columns]
    while len(members) < columns and (gaps := np.abs(scale[:, None] - scale[members]).min(axis=1)).any():
        members.append(int(gaps.argmax()))
    return sorted(members)


def _ordered(levels: list[np.ndarray], chosen: np.ndarray) -> list[np.ndarray]:
    """Each level renumbered from top to bottom, by the mean place of its nodes, so that few ribbons cross."""
    place, ordered = chosen.astype(float), []
    for labels in levels:
        mean = np.bincount(labels, place) / np.bincount(labels)
        ordered.append(np.argsort(mean, kind="stable").argsort()[labels])
        place = np.lexsort((place, ordered[-1])).argsort().astype(float)
    return ordered


def _tops(labels: np.ndarray) -> np.ndarray:
    shares = np.bincount(labels) / len(labels)
    gaps = np.minimum(shares, 0.05)  # slivers get slivers of gaps
    pitch = shares + _GAPS * gaps / gaps.sum()
    return pitch.cumsum() - (pitch + shares) / 2


def _tint(groups: np.ndarray, chosen: np.ndarray, palette: np.ndarray) -> np.ndarray:
    cells, counts = np.unique(groups.astype(np.int64) * len(palette) + chosen, return_counts=True)
    group, community = np.divmod(cells, len(palette))
    majority = counts > 0.6 * np.bincount(groups)[group]
    colours = np.full((groups.max() + 1, 3), 0.6)
    colours[group[majority]] = palette[community[majority]]
    return colours


def _bands(xs: np.ndarray, start: np.ndarray, end: np.ndarray, height: np.ndarray) -> Any:
    """(bands, points, 2) outlines that ease from one top to another."""
    ease = (1 - np.cos(np.linspace(0, np.pi, len(xs)))) / 2
    upper = start[:, None] + (end - start)[:, None] * ease
    ys = np.hstack([upper, (upper + height[:, None])[:, ::-1]])
    return np.stack(np.broadcast_arrays(np.concatenate([xs, xs[::-1]]), ys), axis=-1)


def _ribbons(
    ax: Axes,
    x: int,
    sides: tuple[np.ndarray, ...],
    tops: tuple[np.ndarray, ...],
    chosen: np.ndarray,
    palette: np.ndarray,
) -> None:
    pairs, flow, counts = np.unique(np.column_stack(sides), axis=0, return_inverse=True, return_counts=True)
    height, ends = counts / len(chosen), []
    for side, top in enumerate(tops):
        order = np.lexsort((pairs[:, 1 - side], pairs[:, side]))
        owner, above = pairs[order, side], height[order].cumsum() - height[order]
        ends.append((top[owner] + above - above[np.searchsorted(owner, owner)])[order.argsort()])
    shown = np.argsort(height)[-_MOST_RIBBONS:]
    bands = _bands(np.linspace(x + _BAR, x + 1 - _BAR, 16), ends[0][shown], ends[1][shown], height[shown])
    colours = _tint(flow.ravel(), chosen, palette)[shown]
    ax.add_collection(PolyCollection(bands, facecolors=colours, alpha=0.45, linewidths=0))
