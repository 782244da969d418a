"""Several pictures on one figure, and writing figures to files."""

from typing import Any

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from gpucd.plot.alluvial import flow, splits
from gpucd.plot.charts import comparison, convergence, front
from gpucd.plot.matrix import adjacency
from gpucd.plot.nested import icicle
from gpucd.plot.nodes import network
from gpucd.results.choice import Choice
from gpucd.results.hierarchy import Hierarchy
from gpucd.runtime import checks, files

_SIZE = 13, 9.5


def overview(
    result: Choice,
    *,
    confidence: bool = False,
    color: str | None = None,
    label: str | bool | None = None,
    figure: Figure | None = None,
) -> Figure:
    """The network and its matrix, with the front and its splits, or convergence if the front is one partition.

    A multislice result has its flow through the layers in place of the first two.

    Parameters
    ----------
    result : Result
    confidence, color, label
        As for `network`.
    figure : matplotlib.figure.Figure, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import gpucd
    >>> figure = overview(gpucd.detect("karate", seed=0))
    """
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=_SIZE, layout="constrained")
    has_front = len(result.front) > 1
    mosaic: Any = [
        [flow] * 2 if result.kind.coupling else [network, adjacency],
        [splits, front] if has_front else [convergence] * 2,
    ]
    for draw, ax in figure.subplot_mosaic(mosaic, height_ratios=[3, 2], width_ratios=[6, 5]).items():
        draw(result, ax=ax, **({"confidence": confidence, "color": color, "label": label} if draw is network else {}))
    return figure


def check_picture(path: Any) -> str:
    """Fail now if writing the picture would. Returns its format."""
    files.check_writable(path)
    kinds = [kind for kind in FigureCanvasBase.get_supported_filetypes() if kind != "pgf"]  # which needs LaTeX
    return checks.one_of("picture format", files.as_path(path).suffix[1:].lower(), kinds)


def _save(figure: Figure, path: Any) -> None:
    kind = check_picture(path)
    with files.atomic(path) as file:
        figure.savefig(file, format=kind, dpi=130)


def save_overview(result: Choice, path: Any, confidence: bool, tree: Hierarchy | None, label: str | None) -> None:
    """For ``gpucd detect --plot``. A hierarchy goes below the rest."""
    figure: Any = Figure((_SIZE[0], _SIZE[1] + 3 * bool(tree)), layout="constrained")
    above, below = figure.subfigures(2, height_ratios=[_SIZE[1], 3]) if tree else (figure, None)
    overview(result, confidence=confidence, label=label, figure=above)
    if tree and below:
        icicle(tree, ax=below.add_subplot())
    _save(figure, path)


def save_comparison(runs: Any, path: Any) -> None:
    """For ``gpucd study --plot``: modularity, and NMI where groups are known."""
    scores = [name for name in ("modularity", "nmi") if name in runs]
    height = max(2.5, 1 + 0.2 * len(runs.groupby(["graph", "method", "parameters"])))
    figure = Figure((8, height * max(1, len(scores))), layout="constrained")
    for place, score in enumerate(scores, 1):
        comparison(runs, score, ax=figure.add_subplot(len(scores), 1, place))
    _save(figure, path)
