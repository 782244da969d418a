"""A study's runs, reduced to a table: as a DataFrame, or as text for a paper."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from gpucd.io.writers import inert
from gpucd.qualities.named import named
from gpucd.runtime import checks
from gpucd.studies.rank_tests import against_baseline

_GROUP = ["graph", "method", "parameters"]
_USUAL = ("modularity", "nmi", "hypervolume", "igd", "seconds")
_DIRECTIONS = dict.fromkeys(["seconds", "igd", "evaluations"], False)
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"}
_LATEX |= {"[": "{[}", "]": "{]}", "*": "{*}", "-": "-{}"}  # which a line break would take, or which would form a dash
_LATEX |= {"±": r"$\pm$", "≈": r"$\approx$"}


def summarize(
    runs: pd.DataFrame, scores: Sequence[str] | None = None, *, format: str | None = None, baseline: str | None = None,
    compact: bool | None = None,
) -> Any:  # fmt: skip
    """Best, mean and sample standard deviation over the seeds, for each graph, method and parameters.

    Parameters
    ----------
    runs : pandas.DataFrame
        As `study` returns it. Failed runs are counted, and left out of the figures.
    scores : sequence of str, optional
        The columns to summarise: by default modularity and seconds, and NMI, hypervolume and IGD if they are there.
    format : {"markdown", "csv", "latex"}, optional
        Return text in place of a DataFrame. LaTeX needs the booktabs package.
    baseline : str, optional
        A method, or ``"method: parameters"``. On each graph the others are tested against it, by the two-sided
        Wilcoxon rank-sum test with Holm's correction for all the tests of a score. That adds the columns ``p`` and
        ``verdict``, which is + for better at the 5% level, - for worse, and ≈ for neither.
    compact : bool, optional
        One column for each score, with mean ± sd and the verdict. With a baseline, Markdown and LaTeX are so.

    Returns
    -------
    pandas.DataFrame or str

    Examples
    --------
    >>> import gpucd
    >>> runs = gpucd.study(["karate"], ["leiden"], seeds=3, progress=False)
    >>> len(runs), len(summarize(runs))
    (3, 1)
    """
    numeric = list(runs.select_dtypes("number"))
    scores = [scores] if isinstance(scores, str) else scores or [name for name in _USUAL if name in numeric]
    groups = runs.fillna({"parameters": ""}).groupby(_GROUP, sort=False)
    table = pd.DataFrame({"runs": groups.size(), "failed": groups["error"].count()})
    is_compact = (baseline is not None and format in ("markdown", "latex")) if compact is None else compact
    maximize = (
        {name: objective.maximize for name, objective in named().items()} | _DIRECTIONS | runs.attrs.get("maximize", {})
    )
    for name in scores:
        column, is_maximised = groups[checks.one_of("column", name, numeric)], maximize.get(name, True)
        figures = pd.DataFrame(
            {"best": column.max() if is_maximised else column.min(), "mean": column.mean(), "std": column.std()}
        )
        if baseline is not None:
            samples = {key: values.dropna().to_numpy(float) for key, values in column}
            tests = against_baseline(samples, baseline, is_maximised)
            figures["p"], figures["verdict"] = zip(*(tests[key] for key in figures.index), strict=True)
        if is_compact:
            table[name] = [_in_one_cell(row) for row in figures.to_dict("records")]
        else:
            table = table.join(figures.add_prefix(f"{name} "))
    table = table.reset_index()
    writers = {"markdown": _as_markdown, "csv": as_csv, "latex": _as_latex}
    return table if format is None else writers[checks.one_of("format", format, writers)](table)


def _in_one_cell(figures: dict[Any, Any]) -> str:
    numbers = [f"{figures[name]:.4f}" for name in ("mean", "std") if not pd.isna(figures[name])]
    return f"{' ± '.join(numbers)} {figures.get('verdict', '')}".strip()


def as_csv(table: pd.DataFrame) -> str:
    """CSV in which no name is a live formula."""
    safe = table.map(lambda cell: inert(cell) if isinstance(cell, str) else cell)
    return safe.to_csv(index=False, lineterminator="\n")


def _cells(table: pd.DataFrame) -> list[list[str]]:
    def text(cell: Any) -> str:
        return "" if pd.isna(cell) else f"{cell:.4f}" if isinstance(cell, float) else " ".join(str(cell).split())

    return [list(map(text, row)) for row in (table.columns, *table.itertuples(index=False))]


def _as_markdown(table: pd.DataFrame) -> str:
    rows = [
        [re.sub(r"([\\|<>*`\[\]~&$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", cell) for cell in row] for row in _cells(table)
    ]
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "".join(f"| {' | '.join(map(str.ljust, row, widths))} |\n" for row in rows)


def _as_latex(table: pd.DataFrame) -> str:
    def escaped(cell: str) -> str:
        return re.sub(r"[\\~^<>|&%$#_{}\[\]*`±≈]|-(?=-)", lambda match: _LATEX.get(match[0], "\\" + match[0]), cell)

    head, *body = (" & ".join(map(escaped, row)) + r" \\" for row in _cells(table))
    columns = "l" * len(_GROUP) + "r" * (table.shape[1] - len(_GROUP))
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}", ""])
