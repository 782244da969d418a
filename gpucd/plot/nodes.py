"""The network, coloured by community."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import scipy.sparse
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.patheffects import withStroke

from gpucd.errors import InputError
from gpucd.plot import layout, style
from gpucd.results.front import Choice
from gpucd.results.report import counted

_MOST_NODES = 2000
_MOST_DISCS = 450
_MOST_NAMES = 80
_FONT_SIZE = 6.5
_LINKS_PER_DISC = 4


def network(
    result: Choice,
    *,
    positions: Mapping[Hashable, Any] | None = None,
    names: bool | None = None,
    confidence: bool = False,
    partition: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The nodes coloured by community, or above 2,000 nodes the graph of the communities.

    Parameters
    ----------
    positions : dict, optional
        ``{node: (x, y)}``, as NetworkX's layouts give. With it, every node is drawn.
    names : bool, optional
        Whether to write the nodes' names. By default, for up to 80 nodes, those that fit are written.
    confidence : bool
        Whether a node, or a community's disc, is the paler the lower its `Result.confidence`.
    partition : optional
        Colour by this instead, such as by known groups. It may have any form that `gpucd.evaluate` takes.
    """
    matrix, labels = _pulling(result), style.labels_of(result, partition)
    ax = style.axes(ax, (6, 6))
    positions = node_positions(result) if positions is None else positions
    caption = counted(int(labels.max()) + 1, "community", "communities")
    firmness = result.confidence if confidence else np.ones(len(labels))
    caption += "; the paler, the less sure" * confidence
    if positions is None:
        caption += _draw_communities(ax, matrix, labels, firmness)
    else:
        if missing := [node for node in result.nodes if node not in positions]:
            raise InputError(f"the node {missing[0]!r} has no position")
        points = np.array([positions[node] for node in result.nodes], float)
        _draw_nodes(ax, matrix, labels, points, firmness)
        if len(labels) <= _MOST_NAMES if names is None else names:
            texts = np.array([str(node) for node in result.nodes])
            shown = slice(None) if names else _uncrowded(ax, points, texts, matrix.sum(axis=1))
            _write(ax, points[shown], texts[shown].tolist(), above=max(map(len, texts)) > 3)
    ax.set_title(caption, fontsize="medium")
    ax.set_aspect("equal", "datalim")
    ax.set_axis_off()
    return ax


def _pulling(result: Choice) -> scipy.sparse.csr_array:
    """The positive edges, without direction."""
    matrix = (graph := style.graph_of(result)).to_scipy()
    matrix = matrix.maximum(0) if graph.kind.signed else matrix
    return matrix + matrix.T if graph.kind.directed else matrix


def node_positions(result: Choice) -> dict[Hashable, Any] | None:
    """A layout for the chosen partition, or None if its nodes are too many to draw."""
    if len(result.nodes) > _MOST_NODES or result.n_communities > _MOST_DISCS:
        return None
    points = layout.nodes(_pulling(result), style.by_size(result.labels))
    return dict(zip(result.nodes, points, strict=True))


def _draw_nodes(
    ax: Axes, matrix: scipy.sparse.csr_array, labels: np.ndarray, points: np.ndarray, firmness: np.ndarray
) -> None:
    edges, colours = scipy.sparse.triu(matrix, 1, "coo"), style.colours(labels.max() + 1)[labels]
    inside = labels[edges.row] == labels[edges.col]
    segments: Any = points[np.column_stack([edges.row, edges.col])]
    faint = float(np.clip(9 / np.sqrt(1 + np.count_nonzero(~inside)), 0.03, 0.6))
    width = float(np.clip(12 / np.sqrt(1 + edges.nnz), 0.3, 0.9))
    ax.add_collection(LineCollection(segments[~inside], colors="0.55", alpha=faint, linewidths=width, zorder=1))
    ax.add_collection(LineCollection(segments[inside], colors=colours[edges.row[inside]], alpha=0.5, linewidths=width))
    area = min(230.0, 7000 / len(labels)) * (min(ax.bbox.size) / ax.figure.dpi / 5) ** 2
    look: dict[str, Any] = {"edgecolors": "white", "linewidths": min(0.8, area / 60), "zorder": 3}
    ax.scatter(points[:, 0], points[:, 1], s=area, c=_paled(colours, firmness), **look)


def _paled(colours: np.ndarray, firmness: np.ndarray) -> np.ndarray:
    return colours + (1 - colours) * 0.9 * (1 - firmness[:, None])


def _draw_communities(ax: Axes, matrix: scipy.sparse.csr_array, labels: np.ndarray, firmness: np.ndarray) -> str:
    """Returns what the caption must add."""
    sizes = np.bincount(labels)[:_MOST_DISCS]
    links = layout.between(matrix, labels)[:_MOST_DISCS, :_MOST_DISCS]
    centres, radii = layout.discs(links, sizes)
    pairs = scipy.sparse.triu(links, 1, "coo")
    heaviest = np.argsort(pairs.data)[-_LINKS_PER_DISC * len(sizes) :]
    segments: Any = centres[np.column_stack([pairs.row, pairs.col])[heaviest]]
    widths = 0.15 + 3 * pairs.data[heaviest] / pairs.data.max(initial=1e-300)
    ax.add_collection(LineCollection(segments, colors="0.45", alpha=0.45, linewidths=widths, zorder=1))
    colours = _paled(style.colours(len(sizes)), np.bincount(labels, firmness)[:_MOST_DISCS] / sizes)
    look = {"facecolors": colours, "edgecolors": "white", "linewidths": 0.5, "zorder": 2}
    ax.add_collection(
        EllipseCollection(2 * radii, 2 * radii, 0, units="xy", offsets=centres, offset_transform=ax.transData, **look)
    )
    ax.update_datalim(np.concatenate([centres - radii[:, None], centres + radii[:, None]]))
    ax.autoscale_view()
    large = radii > 0.13
    _write(ax, centres[large], [f"{size:,}" for size in sizes[large]])
    shown = f"the {len(sizes)} largest, with {sizes.sum() / len(labels):.0%} of the nodes; "
    return f"\n({shown if labels.max() >= len(sizes) else ''}a disc's area is its nodes)"


def _uncrowded(ax: Axes, points: np.ndarray, texts: np.ndarray, degree: np.ndarray) -> list[int]:
    """The nodes whose names overlap none of a better connected node's."""
    inches = min(ax.bbox.size) / ax.figure.dpi
    places = points * (72 * inches / (np.ptp(points, axis=0).max() or 1) / _FONT_SIZE)  # in heights of the font
    halves, kept = 0.3 * np.char.str_len(texts), list[int]()
    for node in np.argsort(-degree, kind="stable"):
        dx, dy = np.abs(places[kept] - places[node]).T
        if not ((dx < halves[kept] + halves[node]) & (dy < 1.1)).any():
            kept.append(node)
    return sorted(kept)


def _write(ax: Axes, points: np.ndarray, texts: list[str], above: bool = False) -> None:
    look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": _FONT_SIZE, "parse_math": False, "zorder": 4}
    look["path_effects"] = [withStroke(linewidth=1.5, foreground="white", alpha=0.7)]
    look["fontfamily"], texts = style.lettered(texts)
    for (x, y), text in zip(points, texts, strict=True):
        ax.annotate(text, (x, y), (0, 7 * above), textcoords="offset points", **look)
