"""A hierarchy as an icicle plot."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from gpucd.errors import InputError
from gpucd.explore.colours import by_size, palette_of
from gpucd.plot import style
from gpucd.results.hierarchy import Hierarchy

_THINNEST = 1 / 500  # of the width; thinner communities get no outline, which would hide them
_NAMED = 1 / 30  # wider ones show their id


def icicle(tree: Hierarchy, *, ax: Axes | None = None) -> Axes:
    """A row for each level, in which each community lies under its parent and is as wide as it is large.

    The result's own communities have their usual colours, and their parts share them. Coarser levels are grey.

    Parameters
    ----------
    tree : Hierarchy
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gpucd
    >>> ax = icicle(gpucd.detect("karate", seed=0).hierarchy())
    """
    if not isinstance(tree, Hierarchy):
        raise InputError(f"icicle draws what result.hierarchy() returns, not a {type(tree).__name__}")
    ax, ranks, n = (
        style.axes(ax, (9, 1.2 + 0.5 * len(tree))),
        np.stack([by_size(row) for row in tree.labels]),
        len(tree.nodes),
    )
    order, own = np.lexsort(ranks[::-1]), ranks[tree.result_level]
    palette = palette_of(own.max() + 1)
    for level, (row, ids) in enumerate(zip(ranks[:, order], tree.ids[:, order], strict=True)):
        starts = np.flatnonzero(np.diff(row, prepend=-1))
        ends, depth = np.append(starts[1:], n), level - tree.result_level
        colours = 1 - (1 - palette[own[order[starts]]]) * 0.85**depth if depth >= 0 else np.full((len(starts), 3), 0.75)
        heights = np.broadcast_to(level + 0.46 * np.array([-1, -1, 1, 1]), (len(starts), 4))
        boxes = np.stack([np.column_stack([starts, ends, ends, starts]), heights], axis=2)
        outlines = np.where(ends - starts > _THINNEST * n, 0.7, 0)
        ax.add_collection(PolyCollection(list(boxes), facecolors=colours, edgecolors="white", linewidths=outlines))
        for start, end in np.column_stack([starts, ends])[ends - starts > _NAMED * n]:
            ax.text((start + end) / 2, level, str(ids[start]), ha="center", va="center", fontsize="x-small")
    ax.set(xlim=(0, n), ylim=(len(tree) - 0.5, -0.5), xlabel="nodes")
    ax.set_yticks(range(len(tree)), [f"level {level}: {row.max() + 1:,}" for level, row in enumerate(ranks)])
    return ax
