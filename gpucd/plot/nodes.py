"""The network, coloured by community or by an attribute."""

import textwrap
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import Normalize

from gpucd.errors import InputError
from gpucd.explore import colours, naming
from gpucd.explore.describe import largest_first, leaders
from gpucd.explore.layout import Layout, layout
from gpucd.explore.traits import Attribute
from gpucd.plot import labels as lettering
from gpucd.plot import style
from gpucd.results.choice import Choice
from gpucd.results.profile import Profile, attraction
from gpucd.results.report import counted
from gpucd.runtime import checks

_MOST_NODES = 2000  # whose edges are drawn
_MOST_NAMED = 150  # communities or nodes for whose names room is sought
_LINKS = 300
_LEGEND = 10
_GAP = 0.8, 0.8, 0.8


class _Communities(NamedTuple):
    """Those that are drawn."""

    labels: np.ndarray
    ids: np.ndarray
    profile: Profile
    titles: dict[int, str]  # the largest ones' most central members, by label


def network(
    result: Choice,
    *,
    positions: Mapping[Hashable, Any] | None = None,
    names: bool | None = None,
    confidence: bool = False,
    partition: Any = None,
    color: str | None = None,
    label: str | bool | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """The nodes by community, the larger the more edges they have. Above 2,000, lines join only the communities.

    Parameters
    ----------
    result : Result
    positions : dict, optional
        ``{node: (x, y)}``, as NetworkX's layouts give. With it, every edge is drawn.
    names : bool, optional
        Whether to write all the nodes' names, or none. By default, those that fit are written in a small graph, and
        in a large one each community's id and most central member.
    confidence : bool
        Whether a node is the paler the lower its `Result.confidence`.
    partition : optional
        Colour by this instead, such as by known groups. It may have any form that `gpucd.evaluate` takes.
    color : str, optional
        Colour by this attribute of the nodes.
    label : str or False, optional
        As for `Result.describe`.
    legend : bool
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gpucd
    >>> ax = network(gpucd.detect("karate", seed=0), color="club")
    """
    graph = style.graph_of(result)
    texts = naming.of_every_node(result, naming.Names(result, label))
    shown, ax = _communities(result, partition, texts), style.axes(ax, (8 if legend else 6, 6))
    place = layout(result) if positions is None else _given(result, positions)
    paints = _by_community(ax, shown, legend) if color is None else _by_attribute(ax, result, color, legend)
    if confidence:
        paints = paints + (1 - paints) * 0.9 * (1 - result.confidence[:, None])

    ax.update_datalim(np.concatenate([place.points - place.radii[:, None], place.points + place.radii[:, None]]))
    scale, has_edges = lettering.points_per_unit(ax, place.points), positions is not None or len(texts) <= _MOST_NODES
    has_discs = len(place.discs) > 0 and partition is None
    if has_edges:
        _draw_edges(ax, attraction(graph), shown.labels, place.points, paints if color is None else None)
    elif has_discs:
        _draw_links(ax, shown.profile, place.discs)
    if has_discs:
        _draw_discs(ax, shown.labels, place.discs, is_tinted=color is None)
    radii = np.maximum(place.radii * scale, 0.45)
    look: dict[str, Any] = {"edgecolors": "white", "linewidths": np.where(radii > 1.5, 0.4, 0), "zorder": 3}
    ax.scatter(place.points[:, 0], place.points[:, 1], s=4 * radii**2, c=paints, rasterized=not has_edges, **look)

    if names or (names is None and len(texts) <= _MOST_NAMED):
        order = range(len(texts)) if names else np.argsort(-place.radii, kind="stable")
        named = [lettering.Label(place.points[node], [str(texts[node])], radii[node] + 3.5) for node in order]
        lettering.write(ax, named, None if names else scale)
    elif names is None and has_discs:
        lettering.write(ax, _disc_labels(shown, place.discs, scale), scale)
    caption = counted(len(shown.ids), "community", "communities") + "; the paler, the less sure" * confidence
    ax.set_title(caption, fontsize="medium")
    ax.set_aspect("equal", "datalim")
    ax.set_axis_off()
    return ax


def _communities(result: Choice, partition: Any, texts: list[Any]) -> _Communities:
    labels = result.labels if partition is None else style.labels_of(result, partition)
    ids = result.lineage.ids if partition is None else np.arange(labels.max() + 1)
    profile, largest = Profile.of(style.graph_of(result), labels), largest_first(labels)[:_MOST_NAMED]
    central = [naming.shortened(texts[nodes[0]], 60) for nodes in leaders(labels, profile.inside, largest, 1)]
    return _Communities(labels, ids, profile, dict(zip(largest.tolist(), central, strict=True)))


def _given(result: Choice, positions: Mapping[Hashable, Any]) -> Layout:
    if missing := [node for node in result.nodes if node not in positions]:
        raise InputError(f"the node {missing[0]!r} has no position")
    points, degree = (
        np.array([positions[node] for node in result.nodes], float),
        style.graph_of(result).adjacency.strength,
    )
    radii = np.sqrt(1 + degree / (degree.mean() or 1)) * 0.07 * (np.ptp(points, axis=0).max() or 1)
    return Layout(points[:, :2], radii / np.sqrt(max(20, len(points))), np.zeros((0, 3)), np.arange(len(points)))


def _by_community(ax: Axes, shown: _Communities, legend: bool) -> np.ndarray:
    palette, sizes = colours.palette_of(len(shown.ids)), np.bincount(shown.labels)
    if legend:
        largest = list(shown.titles.items())[:_LEGEND]
        texts = [f"{shown.ids[one]} · {naming.shortened(title, 20)} ({sizes[one]:,})" for one, title in largest]
        style.legend(ax, "id · most central (size)", texts, palette, len(sizes))
    return palette[colours.by_size(shown.labels)]


def _by_attribute(ax: Axes, result: Choice, title: str, legend: bool) -> np.ndarray:
    columns = result.node_values
    values, categories = Attribute.of(columns[checks.one_of("attribute", title, columns)])
    values = np.resize(values, len(result.nodes))  # for each copy
    if categories is None:
        finite = values[np.isfinite(values)]
        scale = ScalarMappable(
            Normalize(*np.percentile(finite, [2, 98])), colormaps["viridis_r"].with_extremes(bad=_GAP)
        )
        if legend:
            ax.figure.colorbar(scale, ax=ax, label=style.plain(title), extend="both", shrink=0.6, aspect=30)
        return scale.to_rgba(values)[:, :3]
    frequent = np.argsort(-np.bincount(values[values >= 0], minlength=len(categories)), kind="stable")
    palette = colours.palette_of(len(categories))
    if legend:
        texts = [naming.shortened(categories[code], 28) for code in frequent[:_LEGEND]]
        style.legend(ax, title, texts, palette, len(categories))
    return np.vstack([palette[frequent.argsort()], _GAP])[values]


def _draw_edges(ax: Axes, adjacency: Any, labels: np.ndarray, points: np.ndarray, paints: np.ndarray | None) -> None:
    ends = np.column_stack([adjacency.rows, adjacency.indices])
    ends = ends[ends[:, 0] < ends[:, 1]]
    inside = labels[ends[:, 0]] == labels[ends[:, 1]]
    segments: Any = points[ends]
    faint = float(np.clip(9 / np.sqrt(1 + np.count_nonzero(~inside)), 0.03, 0.6))
    width = float(np.clip(12 / np.sqrt(1 + len(ends)), 0.3, 0.9))
    ax.add_collection(LineCollection(segments[~inside], colors="0.55", alpha=faint, linewidths=width, zorder=1))
    own: Any = "0.55" if paints is None else paints[ends[inside, 0]]
    ax.add_collection(LineCollection(segments[inside], colors=own, alpha=0.45, linewidths=width, zorder=2))


def _draw_links(ax: Axes, profile: Profile, discs: np.ndarray) -> None:
    heaviest = np.argsort(profile.weights)[-_LINKS:]
    segments: Any = discs[profile.pairs[heaviest], :2]
    widths = 0.15 + 3 * profile.weights[heaviest] / profile.weights.max(initial=1e-300)
    ax.add_collection(LineCollection(segments, colors="0.45", alpha=0.3, linewidths=widths, zorder=1))


def _draw_discs(ax: Axes, labels: np.ndarray, discs: np.ndarray, is_tinted: bool) -> None:
    order = largest_first(labels)
    tints = 1 - 0.16 * (1 - colours.palette_of(len(order))) if is_tinted else "0.96"
    look = {"offsets": discs[order, :2], "offset_transform": ax.transData, "facecolors": tints, "zorder": 1.5}
    ax.add_collection(EllipseCollection(2 * discs[order, 2], 2 * discs[order, 2], 0, units="xy", linewidths=0, **look))


def _disc_labels(shown: _Communities, discs: np.ndarray, scale: float) -> list[lettering.Label]:
    """The id, and the most central member where there is room and it has a name."""
    found = []
    for label, title in shown.titles.items():
        room, texts = discs[label, 2] * scale, [str(shown.ids[label])]
        if room > 10 and not title.isdecimal():
            width = int(np.clip(room / 1.8, 12, 22))
            texts.insert(0, textwrap.fill(f"{texts[0]} · {title}", width, max_lines=2, placeholder="…"))
        if room > 4:
            found.append(lettering.Label(discs[label, :2], texts, is_bold=True))
    return found
