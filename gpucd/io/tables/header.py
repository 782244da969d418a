"""Where a table's data starts, and whether the row above it names the columns."""

import re

from gpucd.graph.names import MISSING, SPREADSHEET_ERRORS
from gpucd.graph.origin import Options
from gpucd.io.cells import counts_up, is_number, is_series
from gpucd.io.tables import titles
from gpucd.io.tables.sample import Row, Sample, column, filled, usual_width

_TITLE_ROWS = 10
_WIDEST_TITLE = 4  # columns of a table with distinct rows, up to which words above all but one may be prose
_ENOUGH_ROWS = 5  # to tell that the first is unlike the rest


def without_title(rows: list[Row]) -> list[Row]:
    """Drop lines of prose above a table."""
    width = usual_width(rows)
    for start, row in enumerate(rows[: _TITLE_ROWS + 1]):
        cells = filled(row.cells)
        later = rows[start + 1 :]
        spans_gaps = len(cells) > width and bool(later) and all(len(one.cells) == len(cells) for one in later)
        if len(cells) == width or spans_gaps or all(map(is_number, cells)) or _lacks_corner(cells, later, width):
            return rows[start:] if _are_prose(rows[:start], later or rows[start:], width) else rows
    return rows


def _are_prose(above: list[Row], body: list[Row], width: int) -> bool:
    lengths, glance = [len(filled(row.cells)) for row in above], body[:_TITLE_ROWS]
    if width > 2 and set(lengths) <= {1}:
        return True
    if all(is_number(filled(row.cells)[-1]) for row in glance):
        has_ids = all(is_number(cell) for row in glance for cell in row.cells[:2])
        return has_ids or all(length == 1 or length > width for length in lengths)
    words, known = [cell for row in above for cell in row.cells], {cell for row in body for cell in row.cells}
    are_regular = len(body) >= _ENOUGH_ROWS and all(len(row.cells) == width for row in body)
    return are_regular and min(lengths, default=0) > width + 1 and 4 * len(known.intersection(words)) < len(words)


def _lacks_corner(cells: list[str], later: list[Row], width: int) -> bool:
    """Whether a row holds the columns' names, with no cell above the rows' names, as R writes it."""
    names = column(later, 0)
    if not (len(cells) == width - 1 > 1 and names):
        return False
    are_keys = len(set(names)) == len(names) >= _ENOUGH_ROWS
    return names[0] in cells or (are_keys and (width > _WIDEST_TITLE or (names[0] == "1" and counts_up(names))))


def names_columns(cells: list[str], later: list[Row], options: Options) -> bool:
    """Whether a row holds known column names, such as Source and Target."""
    if options.source is not None and not options.source.isdecimal():
        return titles.find(cells, options.source) is not None
    layer = options.kind.layer_column
    if layer and not layer.isdecimal() and layer in cells and not any(layer in row.cells for row in later):
        return True
    if pairs := titles.named_pairs(cells):
        names = {cells[i].lstrip("#%") for i in pairs[0]}
        return not any(names.intersection(row.cells) for row in later)  # "u v" may well be an edge
    for place, _ in titles.twin_pairs(cells)[:1] if later else ():  # unless the names are like them, as n1 and n2 are
        stem = cells[place][:-1]
        if len(stem) > 2 and not any(
            cell.startswith(stem) or cell in cells for row in later for cell in filled(row.cells)
        ):
            return (
                not any(_shape(cell) == "a0" for row in later for cell in row.cells[place : place + 1])
                or len(cells) > 2
            )
    if not cells[0] and is_series(filled(cells)[1:]):  # pandas' or R's own, beside the corner above row numbers
        return True
    if any(map(titles.is_weight_like, cells[2:])) and any(is_number(row.cells[-1]) for row in later[:_TITLE_ROWS]):
        return not any(cells[-1] in row.cells for row in later)
    weight = options.weight or "weight"
    place = 0 if weight.isdecimal() else titles.find(cells, weight) or 0
    return place >= 2 or (place == 1 and all(is_number(row.cells[-1]) for row in later[:_TITLE_ROWS]) and bool(later))


def _shape(name: str) -> str:
    """'Anna' and 'Bo' have one shape, and 'n7' and 'n12' another."""
    return "0" if is_number(name) else "a0" if re.search("[0-9]", name) else "a"


def _may_be_title(cell: str) -> bool:
    """Rather than a damaged number."""
    return cell not in MISSING and cell not in SPREADSHEET_ERRORS and any(map(str.isalpha, cell))


def _is_unlike(cells: list[str], later: list[Row]) -> bool:
    """Whether a row is plainly no edge among the rows below it."""
    if not later or len(cells) < 2:
        return False
    below = [set(map(_shape, column(later, i))) for i in range(len(cells))]
    is_new = not any(set(cells[:2]).intersection(row.cells[:2]) for row in later)
    if not cells[0] and len(cells) > 2 and all(column(later, 0)):  # the corner above row numbers
        return True
    if is_series(cells) and is_new and _shape(cells[0]) not in below[0] | below[1]:
        return True
    if any(map(is_number, cells)):
        return False
    above_numbers = [cells[place] for place in range(2, min(len(cells), usual_width(later))) if below[place] == {"0"}]
    if below[0] | below[1] == {"0"} or (above_numbers and (is_new or any(map(_may_be_title, above_numbers)))):
        return True
    kinds = [column(later, place) for place in range(2, len(cells))]  # columns that repeat a few words
    if is_new and any(
        _ENOUGH_ROWS * len(set(one)) <= len(one) and cell not in one
        for cell, one in zip(cells[2:], kinds, strict=True)
        if one
    ):
        return True
    wordless = ("a" not in below[0]) + ("a" not in below[1])
    return is_new and all(_shape(cell) == "a" for cell in cells) and wordless * len(later) >= _ENOUGH_ROWS


def _below(rows: list[Row], start: int) -> list[Row]:
    """The rows under a header, without its repeats, which come of joining files."""
    return [row for row in rows[start + 1 :] if row.cells != rows[start].cells]


def find_header(sample: Sample, options: Options) -> tuple[list[str] | None, list[Row]]:
    """The header, if there is one, and the rows of data."""
    rows, origin = sample.rows, sample.origin
    if sample.has_header:
        return rows[0].cells, rows[1:]
    if False in (options.header, sample.has_header):
        return None, rows
    for start, row in enumerate(rows[:_TITLE_ROWS]):
        later = _below(rows, start)
        fits = not later or len(row.cells) >= usual_width(later) - 1
        if fits and names_columns(row.cells, later, options):
            return row.cells, later
    if options.header:
        return rows[0].cells, _below(rows, 0)
    rows = without_title(rows)
    if _is_unlike(filled(rows[0].cells), _below(rows, 0)):
        if rows[0].cells[0]:
            origin.notice(
                f"line {rows[0].line} is taken for a header; {origin.advice(header=False)} reads it as an edge"
            )
        return rows[0].cells, _below(rows, 0)
    fitting = (cells for cells in sample.comments if len(cells) == usual_width(rows))
    return next((cells for cells in fitting if names_columns(cells, [], options)), None), rows
