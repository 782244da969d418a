"""The adjacency matrix, sorted by community."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from gpucd.explore.colours import palette_of
from gpucd.explore.describe import largest_first
from gpucd.plot import style
from gpucd.results.choice import Choice

_MOST_CELLS = 400  # along a side


def adjacency(result: Choice, *, partition: Any = None, ax: Axes | None = None) -> Axes:
    """The matrix with the communities along the diagonal, largest first.

    In a large one, cells pool nodes. A cell whose weights add up to less than 0 is red.

    Parameters
    ----------
    result : Result
    partition : optional
        As for `network`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gpucd
    >>> ax = adjacency(gpucd.detect("karate", seed=0))
    """
    entries, labels = style.graph_of(result).to_scipy().tocoo(), style.labels_of(result, partition)
    ax, n = style.axes(ax, (5.5, 5.5)), len(labels)
    side = min(n, _MOST_CELLS)
    place = np.lexsort((-np.bincount(entries.row, minlength=n), labels)).argsort() * side // n
    weight = np.bincount(place[entries.row] * side + place[entries.col], entries.data, side * side)
    is_negative, weight = weight.reshape(side, side) < 0, np.abs(weight)
    if weight.any():
        weight = np.log1p(weight / weight[weight > 0].min())
    image = weight.reshape(side, side)
    darkest = np.percentile(weight[weight > 0], 98) if weight.any() else 1
    ax.imshow(image, "Greys", vmin=0, vmax=1.1 * darkest, extent=(0, n, n, 0))
    if is_negative.any():
        ax.imshow(np.where(is_negative, image, np.nan), "Reds", vmin=0, vmax=1.4 * darkest, extent=(0, n, n, 0))

    ends = np.bincount(labels).cumsum()
    squares = [[(a, a), (a, b), (b, b), (b, a)] for a, b in zip([0, *ends], ends, strict=False)]
    colours = palette_of(len(ends))
    tints = np.column_stack([colours, np.full(len(ends), 0.2)])
    ax.add_collection(PolyCollection(squares, facecolors=tints, edgecolors=colours, linewidths=1 if n < 500 else 0.6))
    if partition is None:
        named = np.flatnonzero(np.bincount(labels) > n / 40)
        ids = result.lineage.ids[largest_first(result.labels)[named]]
        ax.set_xticks((ends - np.bincount(labels) / 2)[named], list(map(str, ids)), fontsize="x-small")
    ax.set(xlabel="nodes, by community", ylabel="nodes", xlim=(0, n), ylim=(n, 0))
    ax.spines[["top", "right"]].set_visible(True)
    return ax
