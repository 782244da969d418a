"""Charts of scores: the front, convergence, and a study's comparison."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from gpucd.explore.colours import palette_of
from gpucd.plot import style
from gpucd.results.choice import Choice
from gpucd.results.report import counted
from gpucd.runtime import checks


def front(result: Any, *, x: str | None = None, y: str | None = None, ax: Axes | None = None) -> Axes:
    """The front, coloured by the number of communities, with the chosen member and the other scales ringed.

    Parameters
    ----------
    result : Result, or a list or a dict of them
        Several each get a colour.
    x, y : str, optional
        Any two scores. By default they are the objectives of the search, or ``intra`` and ``inter`` if several
        results had different ones.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gpucd
    >>> ax = front(gpucd.detect("karate", seed=0), x="n_communities", y="modularity")
    """
    if results := style.several(result):
        return _fronts(results, x, y, ax)
    scores, usual = result.front.scores, ["n_communities", *list(result.front.objectives)[:2]][-2:]
    x, y = (checks.one_of("objective", name, scores) for name in (x or usual[0], y or usual[1]))
    ax, counts = style.axes(ax), scores["n_communities"]
    order = np.argsort(scores[x])
    ax.plot(scores[x][order], scores[y][order], color="0.8", linewidth=1, zorder=1)
    norm = LogNorm(counts.min(), max(counts.max(), counts.min() + 1))
    dots = ax.scatter(scores[x], scores[y], c=counts, norm=norm, s=22, linewidths=0, zorder=2)
    label = f"chosen: {counted(result.n_communities, 'community', 'communities')}"
    ring = {"marker": "o", "markersize": 12, "markerfacecolor": "none", "markeredgewidth": 1.8}
    ax.plot(result.scores[x], result.scores[y], linestyle="", color=style.ACCENT, label=label, **ring)  # type: ignore[arg-type]
    if others := [index for index in result.findings.scales if index != result.index]:
        label = f"other scales: {', '.join(f'{count:,.0f}' for count in counts[others])}"
        ring |= {"markersize": 10, "markeredgewidth": 1.2}
        ax.plot(scores[x][others], scores[y][others], linestyle="", color=style.INK, label=label, **ring)  # type: ignore[arg-type]
    title = str if result.kind else style.title_of  # which gives an undirected graph's formulas
    ax.set(xlabel=title(x), ylabel=title(y))
    if y == "inter" and 0 < 50 * scores[y].min() < scores[y].max():
        ax.set_yscale("log")
    if x == "n_communities":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.legend(frameon=False)
    if counts.max() > counts.min():
        wide = counts.max() > 8 * counts.min()
        ticks = LogLocator(subs=(1, 3)) if wide else MaxNLocator(5, integer=True)
        bar = ax.figure.colorbar(dots, ax=ax, label="communities", ticks=ticks, format="{x:,.0f}", aspect=30)
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
    return ax


def _fronts(results: dict[str, Choice], x: str | None, y: str | None, ax: Axes | None) -> Axes:
    first, *others = (list(result.front.objectives)[:2] for result in results.values())
    usual = first if len(first) == 2 and all(other == first for other in others) else ["intra", "inter"]
    x, y, ax = x or usual[0], y or usual[1], style.axes(ax)
    for (name, result), colour in zip(results.items(), palette_of(len(results)), strict=True):
        xs, ys = (result.front.scores[checks.one_of("objective", one, result.front.scores)] for one in (x, y))
        ax.plot(np.sort(xs), ys[np.argsort(xs)], "o-", color=colour, markersize=4, linewidth=0.8, label=name)
        ax.plot(xs[result.index], ys[result.index], "o", color=colour, markersize=11, markerfacecolor="none")
    title = str if any(result.kind for result in results.values()) else style.title_of
    ax.set(xlabel=title(x), ylabel=title(y))
    ax.legend(frameon=False, title="the chosen ones are ringed", title_fontsize="small")
    return ax


def convergence(result: Choice, *, ax: Axes | None = None) -> Axes:
    """The best value of each objective in each generation. A second objective has its axis on the right.

    Parameters
    ----------
    result : Result
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gpucd
    >>> ax = convergence(gpucd.detect("karate", "moga-net", generations=5))
    """
    ax = style.axes(ax)
    generations = [record["generation"] for record in result.history]
    names = [name for record in result.history[:1] for name in record if name != "generation"]
    for name, colour, line in zip(names, (style.INK, style.ACCENT), ("-", "--"), strict=False):
        side: Any = ax if name == names[0] else ax.twinx()
        values = [record[name] for record in result.history]
        side.plot(generations, values, line, color=colour, marker="o" * (len(values) <= 30), markersize=4)
        side.set_ylabel(style.title_of(name), color=colour)
        side.ticklabel_format(axis="y", useOffset=False)
        side.spines["top"].set_visible(False)
    ax.set_xlabel("generation")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return ax


def comparison(runs: Any, score: str = "modularity", *, ax: Axes | None = None) -> Axes:
    """A study's runs by graph and method: each seed faintly, and the mean with its standard deviation.

    Parameters
    ----------
    runs : pandas.DataFrame
        As `gpucd.study` returns it.
    score : str
        The column to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gpucd
    >>> runs = gpucd.study(["karate"], ["leiden"], seeds=3, progress=False)
    >>> ax = comparison(runs)
    """
    runs = runs.dropna(subset=checks.one_of("column", score, list(runs.select_dtypes("number"))))
    names = (runs["method"] + " " + runs["parameters"].fillna("")).str.strip()
    graphs, variants = list(runs["graph"].unique()), list(names.unique())
    ax = style.axes(ax, (7, max(2.5, 1 + 0.16 * len(graphs) * (len(variants) + 1))))
    for number, (variant, colour) in enumerate(zip(variants, palette_of(len(variants)), strict=True)):
        own = runs[names == variant]
        heights = own["graph"].map(graphs.index) + (number + 1) / (len(variants) + 1) - 0.5
        spread = own[score].groupby(heights).agg(["mean", "std"]).fillna(0)
        ax.plot(own[score], heights, ".", color=colour, alpha=0.3)
        label = style.plain(variant)
        ax.errorbar(spread["mean"], spread.index, xerr=spread["std"], fmt="o", color=colour, label=label)
    for row in range(1, len(graphs), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="0.95", zorder=0)
    ax.set_yticks(range(len(graphs)), [style.plain(str(name)) for name in graphs])
    ax.set(xlabel=style.title_of(score), ylim=(len(graphs) - 0.5, -0.5))
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax
