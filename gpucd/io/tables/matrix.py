"""Telling an adjacency matrix from a table of edges, and matching its rows to its columns."""

import dataclasses
import re
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gpucd.graph.origin import Origin
from gpucd.io.cells import MISSING, TRUTH, are_numeric, as_seen, counts_up, is_number, is_series, whole_value
from gpucd.io.tables import titles
from gpucd.io.tables.header import without_title
from gpucd.io.tables.sample import Row, Sample, column, filled, usual_width

_ROWS_SEEN = 12  # enough to judge by, as a matrix's rows may be long
_WIDEST_EDGES = 4


class Matrix(NamedTuple):
    """How to read a matrix."""

    first_line: int  # of the numbers
    columns: list[str] | None  # their names
    named_rows: bool
    size: int


class Entries(NamedTuple):
    """A matrix's cells that are not zero, and its margins."""

    sources: np.ndarray
    targets: np.ndarray
    values: np.ndarray  # NaN where one is missing
    lines: Sequence[int]  # of each row
    rows: Sequence[Hashable] | None  # their names
    columns: Sequence[Hashable] | None


def alternatives(origin: Origin) -> str:
    """The advice where a table fails as a matrix."""
    return (
        f"if these are edges pass {origin.advice(format='edgelist')}, for lists of neighbours "
        f"{origin.advice(format='adjlist')}, or for two sorts of nodes {origin.advice(bipartite=True)}"
    )


def either(origin: Origin) -> str:
    """The advice that settles it."""
    return f"pass {origin.advice(format='edgelist')} or {origin.advice(format='matrix')}"


def _rows(sample: Sample) -> list[Row]:
    return without_title(sample.rows) if sample.has_header is None else sample.rows


def as_numbers(sample: Sample) -> Sample:
    """With 1 and 0 for true and false, if it has no other cells inside its margins."""

    def are_truths(cells: Iterable[str]) -> bool:
        return all(cell.lower() in TRUTH or not cell or cell in MISSING for cell in cells)

    if not are_truths(cell for row in sample.rows[1:][-_ROWS_SEEN:] for cell in row.cells[1:]):
        return sample
    first = 0 if are_truths(column(sample.rows[1:], 0)) else 1
    rows = [
        Row(
            line,
            cells[:first] + [TRUTH.get(cell.lower(), cell) for cell in cells[first:]]
            if are_truths(cells[1:])
            else cells,
        )
        for line, cells in sample.rows
    ]
    return dataclasses.replace(sample, rows=rows)


def margins(sample: Sample) -> Matrix:
    """The layout of a table that is taken for a matrix."""
    rows = _rows(sample)
    top, body = filled(rows[0].cells), rows[1:]
    if not body or not top:
        return Matrix(rows[0].line, None, False, len(top))
    width, firsts = max(len(filled(row.cells)) for row in body[:_ROWS_SEEN]), column(body, 0)
    height = None if sample.height is None else sample.height - (len(sample.rows) - len(body))  # below the top row
    if sample.has_header is not False and (_rows_named_as_columns(rows) or not top[0]):
        columns = top if top[0] in firsts and len(top) < width else top[1:]
        return Matrix(body[0].line, columns, True, len(columns))
    named_rows = not are_numeric(firsts[:_ROWS_SEEN])
    has_header = sample.has_header
    if has_header is None:
        has_header = not are_numeric(top[named_rows:]) or (counts_up(top) and height in (len(top), None))
    if not has_header:
        return Matrix(rows[0].line, None, named_rows, usual_width(rows) - named_rows)
    named_rows = named_rows or (
        counts_up(firsts) and width - 1 == (height or width - 1) and not (len(top) == width and is_series(top))
    )
    columns = top[named_rows and len(top) >= width :]
    return Matrix(body[0].line, columns, named_rows, len(columns))


def is_matrix(sample: Sample) -> bool:
    """It is an error if the table could as well hold edges, or is a matrix that joins two kinds of thing."""
    rows, origin = _rows(sample), sample.origin
    if sample.has_header is not False and _rows_named_as_columns(rows):
        return True
    layout = margins(sample)
    body = [row for row in rows if row.line >= layout.first_line]
    n, values = layout.size, [row.cells[layout.named_rows :] for row in body[:_ROWS_SEEN]]
    height = None if sample.height is None else sample.height - (len(sample.rows) - len(body))
    is_square = (height == n if height is not None else n >= len(body)) and all(map(are_numeric, values))
    looks_so = is_square and _has_matrix_pattern(values, n)
    if is_square and n >= _WIDEST_EDGES and (looks_so or is_series(layout.columns or [""]) * (n > _WIDEST_EDGES)):
        return True
    short = [row.cells for row in sample.rows[: 1 if sample.has_header else _ROWS_SEEN] if len(row.cells) < 50]
    if any(titles.named_pairs(cells) and not _only_count(cells) for cells in short):
        return False
    zeros = np.mean([_is_zero(cell) for cells in values for cell in cells] or [False])
    if n > _WIDEST_EDGES and zeros >= 0.25 and _only_count(rows[0].cells):
        return True
    if not all(map(are_numeric, values)):
        return _is_damaged_matrix(rows)
    if layout.columns is not None and titles.find(layout.columns, "weight") is not None:
        return False
    if is_square and n > 1:
        if n > _WIDEST_EDGES or (layout.named_rows and n > 2 and (looks_so or layout.columns is None)):
            return True
        if not layout.named_rows and (looks_so or layout.columns is None):
            raise origin.error(rows[0].line, f"a {n} x {n} table may hold edges or a matrix; {either(origin)}")
    if _is_damaged_matrix(rows):
        return True
    firsts = column(body, 0)
    has_row_names = layout.named_rows and len(set(firsts)) == len(firsts) > 2 and not are_numeric(firsts)
    if has_row_names and layout.columns and n > 1 and zeros >= 0.25 and len(set(column(body, 1))) < len(body):
        raise origin.error(rows[0].line, _two_modes(origin))
    are_ids = all(whole_value(cell) is not None for cells in values for cell in cells[:2])
    is_wide = n > _WIDEST_EDGES and not layout.named_rows and (layout.columns is None or is_series(layout.columns))
    return is_wide and not (are_ids and zeros < 0.25 and (height is None or height > n))


def has_two_modes(sample: Sample) -> bool:
    """Whether a bipartite graph's table is a matrix: numbers beside rows of distinct names, or with many zeros."""
    layout, rows = margins(sample), _rows(sample)
    body = [row for row in rows if row.line >= layout.first_line]
    cells = [cell for row in body[:_ROWS_SEEN] for cell in row.cells[layout.named_rows :]]
    if layout.size < 2 or not cells or not are_numeric(cells) or titles.named_pairs(rows[0].cells[:50]):
        return False
    are_sparse, names = np.mean(list(map(_is_zero, cells))) >= 0.25, column(body, 0)
    if layout.named_rows:
        return len(set(names)) == len(names) and bool(layout.size > 2 or are_sparse)
    return bool(are_sparse) and (layout.size > 3 or {*cells} <= {"0", "1"})


def _only_count(header: list[str]) -> bool:
    """Whether nearly all the titles are such as V1 and V2, in any order."""
    counted = sum(bool(re.fullmatch(r"(?i)[vx][0-9]+", title)) for title in header)
    return counted >= max(2, len(header) - 1 - (len(header) > _WIDEST_EDGES + 1))


def _two_modes(origin: Origin) -> str:
    return (
        "the rows and the columns name different things, so this is a two-mode (biadjacency) table and no adjacency "
        f"matrix; pass {origin.advice(bipartite=True)}, or if it holds edges pass " + origin.advice(format="edgelist")
    )


def _is_zero(cell: str) -> bool:
    return not cell or cell in MISSING or (is_number(cell) and not cell.strip("0.,-").partition("e")[0].strip("0."))


def _has_matrix_pattern(values: list[list[str]], n: int) -> bool:
    """Whether the top left corner is symmetric, or has an empty diagonal. Of two rows, both are asked."""
    size = min(n, len(values))
    corner = np.array([(cells + [""] * size)[:size] for cells in values[:size]])
    signs = bool((corner == corner.T).all()), all(map(_is_zero, corner.diagonal()))
    return size > 1 and (all(signs) if size == 2 else any(signs))


def _rows_named_as_columns(rows: list[Row]) -> bool:
    """Whether the first row's names come again down the first column, beside numbers."""
    top, body = filled(rows[0].cells), rows[1:]
    if not body or not top or not all(are_numeric(row.cells[1:]) for row in body[:_ROWS_SEEN]):
        return False
    names = column(body, 0)
    if len(set(names)) < len(names) or (is_number(top[0]) and len(top) >= usual_width(body)):
        return False
    if not top[0] and counts_up(names) and len(top) <= _WIDEST_EDGES and len(names) != len(top) - 1:
        return False  # pandas' numbers for the rows and the columns of a few edges
    return set(names) <= set(top) and (len(names) >= len(top) - 1 or len(top) > _WIDEST_EDGES or not top[0])


def _is_damaged_matrix(rows: list[Row]) -> bool:
    """Whether it looks so much like a named matrix that its faults must be reported, not read as edges."""
    top, body = [as_seen(cell).casefold() for cell in filled(rows[0].cells)], rows[1:_ROWS_SEEN]
    names = {as_seen(row.cells[0]).casefold() for row in body if not is_number(row.cells[0])}
    cells = [cell for row in body for cell in row.cells[1:]]
    mostly_numbers = sum(is_number(cell) or not cell for cell in cells) > 0.6 * len(cells)
    return mostly_numbers and len(top) > 3 and len(names.intersection(top)) >= max(2, len(names) / 2)


def column_order(names: Sequence[str], columns: Sequence[str], lines: Sequence[int], origin: Origin) -> np.ndarray:
    """The row of each column. Columns that only count go by their place."""
    if set(columns) != set(names) and (is_series(columns) or list(columns) == list(map(_as_in_r, names))):
        columns = names
    # Where the margins differ only in case or in invisible ways, the rows' spelling stands.
    key = str if set(columns) == set(names) else lambda name: as_seen(name).casefold()
    known, position = set(map(key, columns)), dict[str, int]()
    for line, name in zip(lines, names, strict=True):
        if key(name) in position or key(name) not in known or not name:
            problem = (
                "is missing"
                if not name
                else "is repeated"
                if key(name) in position
                else "has no column, as in a two-mode table"
            )
            raise origin.error(line, f"the name {name!r} {problem}; if these are edges, {either(origin)}")
        position[key(name)] = len(position)
    return np.array([position[key(name)] for name in columns], np.int32)


def _as_in_r(name: str) -> str:
    """What R's read.csv makes of a column's name."""
    return "X" * (not name[:1].isalpha()) + "".join(
        letter if letter.isalnum() or letter == "_" else "." for letter in name
    )
