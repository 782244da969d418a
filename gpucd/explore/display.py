"""A result's summary with its largest communities: as text for terminals, and as HTML for notebooks."""

import html
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpucd.explore import colours, covers
from gpucd.explore.describe import LACKING, Describer
from gpucd.explore.naming import shortened
from gpucd.explore.traits import Trait
from gpucd.results import report
from gpucd.results.choice import Choice
from gpucd.results.cover import Cover

ROWS = 10

_TOP = 3
_LETTERS = 24  # of a name
_CELL = "padding:3px 10px;vertical-align:top;text-align:"


def _table(found: Choice | Cover, label: str | bool | None, top: int, most: int) -> dict[str, Any]:
    describer = Describer(found, label)
    if isinstance(found, Cover):
        return covers.table(found, describer, top, most)
    return describer.table(found, found.profile, top, most)


def _cells(
    found: Choice | Cover, label: str | bool | None, most: int, top: int
) -> tuple[dict[str, list[str]], list[str]]:
    """The table's columns as text, and what it leaves out."""
    table = _table(found, label, top, most)

    def text(title: str, cell: Any) -> str:
        if title == "over_represented":
            return "; ".join(shortened(trait, 3 * _LETTERS) for trait in cell[: top - 1])
        if isinstance(cell, list):
            return ", ".join(shortened(one, _LETTERS) for one in cell)
        if title in ("conductance", "stability"):
            return "" if np.isnan(cell) else f"{cell:.2f}"
        return str(cell) if title == "community" else f"{cell:,}"

    columns = {title.replace("_", " "): [text(title, cell) for cell in cells] for title, cells in table.items()}
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    remarks = [] if "central" in table else [LACKING]
    if rest := found.n_communities - len(table["size"]):
        share = (
            "" if isinstance(found, Cover) else f", with {1 - table['size'].sum() / len(found.nodes):.0%} of the nodes"
        )
        remarks.insert(0, f"and {report.counted(rest, 'smaller one')}{share}")
    return columns, remarks


def _summary(found: Choice | Cover) -> list[str]:
    """Without the sizes, which the table has."""
    lines = [repr(found)] if isinstance(found, Cover) else report.lines(found)
    return [line for line in lines if not line.startswith("sizes:")]


def _is_numbers(title: str) -> bool:
    return title not in ("central", "bridges", "nearest", "overlaps", "over represented")


def _width(text: str) -> int:
    """In a terminal's cells."""
    return sum(0 if unicodedata.combining(one) else 1 + (unicodedata.east_asian_width(one) in "WF") for one in text)


def as_text(
    result: Choice | Cover, label: str | bool | None = None, most: int = ROWS, facts: Sequence[str] = ()
) -> str:
    """The first line of the summary, the table, and then the rest of the summary and some more `facts`."""
    columns, remarks = _cells(result, label, most, _TOP)
    aligned = []
    for title, cells in columns.items():
        if title not in ("bridges", "nearest"):  # for which a line has no room
            width = max(map(_width, [title, *cells]))
            spaces = [(cell, " " * (width - _width(cell))) for cell in (title, *cells)]
            aligned.append([space + cell if _is_numbers(title) else cell + space for cell, space in spaces])
    head, *rest = _summary(result)
    table = ["  ".join(row).rstrip() for row in zip(*aligned, strict=True)]
    return "\n".join([head, "", *(f"  {line}".rstrip() for line in (*table, *remarks, "", *rest, *facts))]).rstrip()


def as_records(result: Choice | Cover, label: str | bool | None, most: int) -> list[dict[str, Any]]:
    """The table's rows, in what JSON has."""

    def plain(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(plain, value))
        if isinstance(value, Trait):
            return {name: plain(field) for name, field in vars(value).items()}
        value = value.item() if isinstance(value, np.generic) else value
        return value if isinstance(value, str | int | float) else str(value)

    table = _table(result, label, 5, most)
    return [dict(zip(table, map(plain, row), strict=True)) for row in zip(*table.values(), strict=True)]


def node_as_text(facts: Any) -> str:
    """What `Result.node` gives."""
    width = max(map(len, facts.index))
    texts = {title: f"{value:g}" if isinstance(value, float) else value for title, value in facts.items()}
    lines = [str(facts.name), *(f"  {title:{width}}  {text}" for title, text in texts.items())]
    return "\n".join(shortened(line, 200) for line in lines)


def as_html(result: Choice | Cover) -> str:
    """The same for a notebook, with the front folded away."""
    columns, remarks = _cells(result, None, ROWS, _TOP)
    sides = ["right" if _is_numbers(title) else "left" for title in columns]

    def row(tag: str, cells: Sequence[str]) -> str:
        pairs = zip(sides, cells, strict=True)
        return "<tr>" + "".join(f'<{tag} style="{_CELL}{side}">{cell}</{tag}>' for side, cell in pairs) + "</tr>"

    rows = [row("th", list(columns))]
    for colour, cells in zip(colours.palette_of(ROWS), zip(*columns.values(), strict=True), strict=False):
        community, *others = map(_escaped, cells)
        rows.append(row("td", [f'{community} <span style="color:{colours.as_hex(colour)}">●</span>', *others]))
    head, *rest = map(_escaped, _summary(result))
    advice = "describe() has every community, and explore() a map"
    front = ""
    if isinstance(result, Choice) and len(result.front) > 1:
        front = f"<details><summary>The front</summary>{report.front_as_html(result)}</details>"
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{head}</b></p><table>{"".join(rows)}</table>'
        f"<p>{_escaped('; '.join([*remarks, advice]))}</p><p>{'<br>'.join(rest)}</p>{front}</div>"
    )


def _escaped(text: str) -> str:
    """Notebooks look for formulas between dollar signs, but not across elements."""
    return html.escape(text).replace("$", "<span>$</span>")
