"""Adjacency matrices in text, with or without names, and telling them from tables of edges."""

import itertools
from collections.abc import Hashable, Sequence

import numpy as np

from gpucd.graph import edge_columns
from gpucd.graph.edges import EdgeList
from gpucd.io.layout import filled, usual_width, without_title
from gpucd.io.parsed import Options, Parsed, as_seen, is_number, numbers, typed
from gpucd.io.table import Row, Table

_EITHER = "pass --format edgelist or --format matrix"
_ROWS_SEEN = 12  # enough to judge by, as a matrix's rows may be long


def _numeric(cells: list[str]) -> bool:
    return all(is_number(cell) or not cell for cell in cells)


def is_matrix(table: Table, sample: list[Row]) -> bool:
    """Whether a table is an adjacency matrix. It is an error if it could as well hold edges."""
    rows = without_title(sample)
    if _rows_named_as_columns(rows):
        return True
    short = [row.cells for row in sample[:_ROWS_SEEN] if len(row.cells) < 50]
    if any(edge_columns.named_ends(cells) and cells[0] for cells in short):
        return False
    if _is_damaged_matrix(rows):
        return True
    top, body = filled(rows[0].cells), rows[1:]
    if not all(_numeric(row.cells[1:]) for row in body[:_ROWS_SEEN]) or edge_columns.named_ends(top):
        return False
    width, named_rows = usual_width(rows), not all(_numeric(row.cells[:1]) for row in body[:_ROWS_SEEN])
    if named_rows:
        return len(rows) == width - 1 > 2 and _numeric(top[1:])
    height = len(rows) - (not _numeric(top))
    if not _numeric(top) and (height != width or edge_columns.weight_column(top, "weight") is not None):
        return False
    if height == width == 4:
        values = np.array([(filled(row.cells) + [""] * 4)[:4] for row in rows[-4:]])
        if (values == values.T).all() or set(values.diagonal()) <= {"0", "0.0"}:
            return True
    if 2 <= height == width <= 4:
        raise table.source.error(rows[0].line, f"a {width} x {width} table may hold edges or a matrix; {_EITHER}")
    return width > 4


def _rows_named_as_columns(rows: list[Row]) -> bool:
    """Whether the first row's names come again down the first column, beside numbers."""
    top, body = filled(rows[0].cells), rows[1:]
    if not body or not all(_numeric(row.cells[1:]) for row in body[:_ROWS_SEEN]):
        return False
    names = [row.cells[0] for row in body]
    if len(set(names)) < len(names) or (is_number(top[0]) and len(top) >= usual_width(body)):
        return False
    return set(names) <= set(top) and (len(names) >= len(top) - 1 or len(top) > 4 or not top[0])


def _is_damaged_matrix(rows: list[Row]) -> bool:
    """Whether it looks so much like a named matrix that its faults must be reported, not read as edges."""
    top, body = [as_seen(cell).casefold() for cell in filled(rows[0].cells)], rows[1:_ROWS_SEEN]
    names = {as_seen(row.cells[0]).casefold() for row in body if not is_number(row.cells[0])}
    cells = [cell for row in body for cell in row.cells[1:]]
    mostly_numbers = sum(is_number(cell) or not cell for cell in cells) > 0.6 * len(cells)
    named_alike = len(names.intersection(top)) >= max(2, len(names) / 2)
    return mostly_numbers and len(top) > 3 and (named_alike or (not top[0] and len(names) == len(body)))


def read(table: Table, sample: list[Row], options: Options) -> Parsed:
    """Read a matrix row by row, keeping only what is not zero."""
    source, sample = table.source, without_title(sample)
    columns, named_rows = _margins(sample)
    rows = itertools.dropwhile(lambda row: row.line < sample[0].line + (columns is not None), table.rows())
    n = len(columns) if columns is not None else usual_width(sample) - named_rows
    names, targets, weights = [], [], []
    lines: list[int] = []
    for line, cells in rows:
        values = cells[named_rows:]
        if len(values) < n or any(values[n:]):
            message = f"a row of the matrix has {len(filled(values))} values, not {n}; if these are edges, {_EITHER}"
            raise source.error(line, message)
        if len(lines) == n:
            raise source.error(line, f"the matrix has more rows than its {n} columns; if these are edges, {_EITHER}")
        used = [i for i in range(n) if values[i] not in ("0", "")]
        row = numbers(source, [values[i] for i in used], [line] * len(used), semicolons=True)
        names.append(cells[0])
        lines.append(line)
        targets.append(np.array(used, np.int32)[row != 0])
        weights.append(row[row != 0])
    if len(lines) != n or not n:
        message = f"the matrix has {n} columns but ends after {len(lines)} rows; if these are edges, {_EITHER}"
        raise source.error(source.last_line, message)
    starts, ends = np.repeat(np.arange(n, dtype=np.int32), list(map(len, targets))), np.concatenate(targets)
    nodes, order = _nodes(table, lines, names if named_rows else columns, columns)
    values_kept = None if options.weight is None else np.concatenate(weights)
    edges = EdgeList(nodes, starts, order[ends], values_kept, is_matrix=True)
    edges.place = lambda i: source.place(lines[starts[i]])
    return Parsed("matrix", edges)


def _margins(rows: list[Row]) -> tuple[list[str] | None, bool]:
    """The column names if there are any, and whether the rows have names."""
    top, body = filled(rows[0].cells), rows[1:]
    if not body:
        return None, False
    width = max(len(filled(row.cells)) for row in body[:_ROWS_SEEN])
    if _rows_named_as_columns(rows) or not top[0]:
        return (top if top[0] in {row.cells[0] for row in body} and len(top) < width else top[1:]), True
    named_rows = not all(_numeric(row.cells[:1]) for row in body[:_ROWS_SEEN])
    counts_up = len(body) == len(top) and any(top == [str(i + k) for i in range(len(top))] for k in (0, 1))
    if counts_up or not _numeric(top[named_rows:]):
        return top[named_rows and len(top) >= width :], named_rows
    return None, named_rows


def _nodes(
    table: Table, lines: list[int], names: list[str] | None, columns: list[str] | None
) -> tuple[Sequence[Hashable], np.ndarray]:
    """The nodes in the order of the rows, and the node of each column."""
    if names is None:
        return range(len(lines)), np.arange(len(lines), dtype=np.int32)
    position: dict[str, int] = {}
    # Where the margins differ only in case or in invisible ways, the rows' spelling stands.
    key = str if set(columns or names) == set(names) else lambda name: as_seen(name).casefold()
    known = set(map(key, columns or names))
    for line, name in zip(lines, names, strict=True):
        if key(name) in position or key(name) not in known:
            problem = "is repeated" if key(name) in position else "has no column"
            raise table.source.error(line, f"the name {name!r} {problem}; if these are edges, {_EITHER}")
        position[key(name)] = len(position)
    return typed(names), np.array([position[key(name)] for name in columns or names], np.int32)
