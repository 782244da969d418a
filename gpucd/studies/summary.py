"""A study's runs, reduced to best, mean and standard deviation."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from gpucd.io.writers import inert
from gpucd.qualities.named import named
from gpucd.runtime import checks

_GROUP = ["graph", "method", "parameters"]
_USUAL = ("modularity", "nmi", "seconds")
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"}
_LATEX |= {"[": "{[}", "]": "{]}", "*": "{*}", "-": "-{}"}  # which a line break would take, or which would form a dash


def summarize(runs: pd.DataFrame, scores: Sequence[str] | None = None, *, format: str | None = None) -> Any:
    """Best, mean and sample standard deviation over the seeds, for each graph, method and parameters.

    Parameters
    ----------
    runs : pandas.DataFrame
        As `study` returns it. Failed runs are counted, and left out of the figures.
    scores : sequence of str, optional
        The columns to summarise: by default modularity, seconds, and NMI if there is any.
    format : {"markdown", "csv", "latex"}, optional
        Return text in place of a DataFrame. LaTeX needs the booktabs package.
    """
    numeric = list(runs.select_dtypes("number"))
    scores = [scores] if isinstance(scores, str) else scores or [name for name in _USUAL if name in numeric]
    groups = runs.fillna({"parameters": ""}).groupby(_GROUP, sort=False)
    table = pd.DataFrame({"runs": groups.size(), "failed": groups["error"].count()})
    for name in scores:
        column = groups[checks.one_of("column", name, numeric)]
        lower_is_better = name == "seconds" or (name in named() and not named()[name].maximize)
        table[f"{name} best"] = column.min() if lower_is_better else column.max()
        table[f"{name} mean"], table[f"{name} std"] = column.mean(), column.std()
    table = table.reset_index()
    writers = {"markdown": _as_markdown, "csv": as_csv, "latex": _as_latex}
    return table if format is None else writers[checks.one_of("format", format, writers)](table)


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
        return re.sub(r"[\\~^<>|&%$#_{}\[\]*`]|-(?=-)", lambda match: _LATEX.get(match[0], "\\" + match[0]), cell)

    head, *body = (" & ".join(map(escaped, row)) + r" \\" for row in _cells(table))
    columns = "l" * len(_GROUP) + "r" * (table.shape[1] - len(_GROUP))
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}", ""])
