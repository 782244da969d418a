"""Judging from its first rows where a table of edges starts, and what its columns are."""

import re
from collections import Counter
from typing import NamedTuple

from gpucd.errors import InputError
from gpucd.graph import edge_columns
from gpucd.io.parsed import Options, is_number
from gpucd.io.table import Row, Table, split

_TITLE_ROWS = 10


class Layout(NamedTuple):
    """How to read a table of edges."""

    first_line: int  # of the data
    header: list[str] | None
    width: int
    source: int
    target: int
    weight: int | None
    reads_weights: bool  # the user has not asked to ignore them

    def column_name(self, column: int | None) -> str | int | None:
        """What a user would call a column."""
        return None if column is None else self.header[column] if self.header else column + 1


def filled(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def usual_width(rows: list[Row]) -> int:
    """The commonest number of cells; of two as common, the greater."""
    counts = Counter(len(filled(row.cells)) for row in rows)
    return max(counts, key=lambda width: (counts[width], width))


def without_title(rows: list[Row]) -> list[Row]:
    """Drop lines of prose above a table that holds numbers."""
    width = usual_width(rows)
    for start, row in enumerate(rows[: _TITLE_ROWS + 1]):
        cells = filled(row.cells)
        if (
            len(cells) == width
            or all(map(is_number, cells))
            or (len(cells) == width - 1 > 1 and _is_corner(rows, start))
        ):
            body = rows[start + 1 :] or rows[start:]
            numeric = all(is_number(filled(later.cells)[-1]) for later in body[:_TITLE_ROWS])
            lone = all(len(filled(title.cells)) == 1 or len(filled(title.cells)) > width for title in rows[:start])
            textual = not all(is_number(cell) for later in body[:_TITLE_ROWS] for cell in later.cells[:2])
            return rows[start:] if numeric and (lone or not textual) else rows
    return rows


def _is_corner(rows: list[Row], start: int) -> bool:
    """Whether a row holds column names, with no cell above the row names."""
    return start + 1 < len(rows) and rows[start + 1].cells[0] in rows[start].cells


def names_columns(cells: list[str], later: list[Row], options: Options) -> bool:
    """Whether a row holds known column names, such as Source and Target."""
    if options.source is not None and not options.source.isdecimal():
        return edge_columns.weight_column(cells, options.source) is not None
    if ends := edge_columns.named_ends(cells):
        names = {cells[i].lstrip("#%") for i in ends}
        return not any(names.intersection(row.cells) for row in later)  # "u v" may well be an edge
    weight = options.weight or "weight"
    column = 0 if weight.isdecimal() else edge_columns.weight_column(cells, weight) or 0
    return column >= 2 or (column == 1 and all(is_number(row.cells[-1]) for row in later[:_TITLE_ROWS]) and bool(later))


def _differs_in_kind(cells: list[str], later: list[Row]) -> bool:
    """Whether a row has text at the top of columns of numbers."""
    numeric = [all(is_number(row.cells[i]) for row in later if len(row.cells) > i) for i in range(len(cells))]
    if not later or any(map(is_number, cells)) or len(cells) < 2:
        return False
    return all(numeric[:2]) or any(numeric[2 : usual_width(later)])


def find_header(table: Table, rows: list[Row], options: Options) -> tuple[list[str] | None, list[Row]]:
    """The header, if there is one, and the rows of data."""
    if options.header is False:
        return None, rows
    for start, row in enumerate(rows[:_TITLE_ROWS]):
        later = rows[start + 1 :]
        fits = not later or len(row.cells) >= usual_width(later) - 1
        if fits and names_columns(row.cells, later, options):
            return row.cells, later
    if options.header:
        return rows[0].cells, rows[1:]
    rows = without_title(rows)
    if _differs_in_kind(filled(rows[0].cells), rows[1:]):
        table.source.notice(f"line {rows[0].line} is taken for a header (--no-header reads it as an edge)")
        return rows[0].cells, rows[1:]
    for _, text in reversed(table.comments):
        for delimiter in table.delimiter, None:
            cells = filled(split(text.strip().lstrip("#% \t"), delimiter))
            if len(cells) == usual_width(rows) and names_columns(cells, [], options):
                return cells, rows
    first = set(rows[0].cells[:2])
    lonely = len(rows) > 5 and not any(first.intersection(row.cells) for row in rows[1:])
    if lonely and table.delimiter and len(rows) < 900 and not any(map(is_number, first)):
        table.source.notice(f"line {rows[0].line} is read as an edge; pass --header if it names the columns")
    return None, rows


def judge(table: Table, rows: list[Row], options: Options) -> Layout:
    """The layout of a table of edges."""
    source = table.source
    header, body = find_header(table, rows, options)
    if not body:
        raise source.error(source.last_line, "there is a header, but no edges")
    skipped = [row.line for row in rows if row.line < body[0].line and row.cells is not header]
    if skipped:
        source.notice(f"line {', '.join(map(str, skipped))} is taken for a title and skipped")
    width = usual_width(body)
    if header is not None:
        header = filled(header)
        if len(header) == width - 1 and _are_row_numbers(body):  # as R's write.table saves them
            header = ["", *header]
        width = len(header)
    try:
        u, v, weight = edge_columns.choose(header, width, options.source, options.target, options.weight)
    except InputError as error:
        raise source.error(body[0].line, error) from None
    if header is None and options.weight == "weight" and weight is not None:
        if _are_times([row.cells[weight] for row in body if len(row.cells) > weight]):
            source.notice("column 3 looks like a time and is not used; --weight 3 takes it for the weight")
            weight = None
        elif width > 3:
            source.notice(f"of {width} columns, the third is taken for the weight (see --weight)")
    return Layout(body[0].line, header, width, u, v, weight, options.weight is not None)


def _are_row_numbers(rows: list[Row]) -> bool:
    return [row.cells[0] for row in rows] == [str(i + 1) for i in range(len(rows))]


def _are_times(cells: list[str]) -> bool:
    """ISO dates, or Unix times from 1989 to 2039 in seconds or milliseconds."""
    if all(re.match(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", cell) for cell in cells):
        return True
    if not all(re.fullmatch(r"[0-9]{9,13}", cell) for cell in cells) or all(c.endswith("0" * 8) for c in cells):
        return False
    return any(all(6e8 * unit <= int(cell) <= 2.2e9 * unit for cell in cells) for unit in (1, 1000))
