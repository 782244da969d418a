"""UCINET's DL: full and half matrices, lists of edges and lists of nodes, with one mode or two, and stacks of those."""

import itertools
import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from gpucd.graph.matrices import name_sides
from gpucd.graph.origin import Options
from gpucd.io import layered
from gpucd.io.cells import typed
from gpucd.io.parsed import Parsed, Records, numbers, position, whole
from gpucd.io.source import Source
from gpucd.io.tables.sample import Row

_WORD = re.compile(r'"([^"]*)"|([^\s,]+)')
_FORMATS = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf", "el1": "edgelist1", "nl1": "nodelist1"}
_FORMATS |= {"full": "fullmatrix", "edgelist": "edgelist1", "nodelist": "nodelist1"}
_FORMATS |= {"el2": "edgelist2", "nl2": "nodelist2"}
_WHOSE = r"(?:\b(row|col|matrix|level)(?:umn)?\s+)?"
_LABELS = re.compile(rf"{_WHOSE}\blabels\s*:", re.IGNORECASE)
_EMBEDDED = re.compile(rf"{_WHOSE}\blabels\s*[:=]?\s*embedded\s*:?", re.IGNORECASE)


def _words(text: str) -> list[str]:
    return [plain or quoted for quoted, plain in _WORD.findall(text)]


class _Margin:
    """The nodes of the rows or of the columns. With one mode the two share `position`."""

    def __init__(self, source: Source, n: int, labels: list[str], is_embedded: bool) -> None:
        if labels and (len(labels) != n or len(set(labels)) != n):
            raise source.error(1, f"there must be {n:,} distinct labels, not {len(set(labels)):,}")
        self._source, self.n, self.is_embedded = source, n, is_embedded
        self.position = {label: place for place, label in enumerate(labels)}

    def find(self, line: int, cell: str) -> int:
        if not self.is_embedded:
            return position(self._source, line, cell, self.n)
        place = self.position.setdefault(cell, len(self.position))
        if place >= self.n:
            raise self._source.error(line, f"{cell!r} is one node more than the {self.n:,} declared")
        return place

    def names(self, first: int = 1) -> Sequence[Hashable]:
        """Those that no line names are called by their numbers."""
        if not self.position:
            return range(first, first + self.n)
        spare = (str(number) for number in itertools.count(len(self.position) + 1) if str(number) not in self.position)
        return typed([*self.position, *itertools.islice(spare, self.n - len(self.position))])


class _Header(NamedTuple):
    format: str
    rows: _Margin
    columns: _Margin
    has_two_modes: bool
    has_diagonal: bool
    matrices: list[str]  # their names


def _header(source: Source, text: str, options: Options) -> _Header:
    embedded = {whose.lower() or "all" for whose in _EMBEDDED.findall(text)}
    settings, *parts = _LABELS.split(_EMBEDDED.sub(" ", text))
    labels = {(whose or "all").lower(): _words(names) for whose, names in zip(parts[::2], parts[1::2], strict=True)}
    values = dict(re.findall(r"\b(n[mrc]?|format|diagonal)\b\s*=?\s*(\w+)", settings.lower()))
    counts = values.get("nr", values.get("n", "")), values.get("nc", values.get("n", values.get("nr", "")))
    height, width = (source.claimed_nodes(1, whole(source, 1, count, "N")) for count in counts)
    format = _FORMATS.get(values.get("format", "fm"), values.get("format", ""))
    if format not in _FORMATS.values():
        raise source.error(1, f"gpucd does not read UCINET's format {format!r}; export a full matrix")
    row_labels, column_labels = (labels.get(whose, labels.get("all", [])) for whose in ("row", "col"))
    are_named_apart = bool(row_labels and column_labels) and set(row_labels) != set(column_labels)
    is_declared = "nc" in values and ((not row_labels and options.kind.bipartite is True) or bool(embedded))
    has_two_modes = height != width or format.endswith("2") or are_named_apart or is_declared
    if not has_two_modes:
        row_labels, column_labels = row_labels or column_labels, column_labels or row_labels
    rows = _Margin(source, height, row_labels, not embedded.isdisjoint(["all", "row"]))
    columns = _Margin(source, width, column_labels, not embedded.isdisjoint(["all", "col"]))
    count = whole(source, 1, values.get("nm", "1"), "NM")
    names = labels.get("matrix", labels.get("level", []))
    if not 0 < count <= len(source.data):
        raise source.error(1, f"it claims {count:,} matrices")
    if len(set(names)) != count:
        names = [str(number + 1) for number in range(count)]
    if not has_two_modes and row_labels == column_labels:
        columns.position = rows.position
    return _Header(format, rows, columns, has_two_modes, values.get("diagonal") != "absent", names)


def read(source: Source, options: Options) -> Parsed:
    """Of several matrices, `variable` chooses one, or `layer` takes all."""
    text = source.data.decode()
    start = re.search(r"\bdata\s*:", text, re.IGNORECASE)
    if not start:
        raise source.error(source.last_line, "there is no DATA: line; the UCINET DL file is truncated")
    header = _header(source, text[: start.start()], options)
    lines = enumerate(text[start.end() :].split("\n"), text.count("\n", 0, start.end()) + 1)
    rows = [Row(line, cells) for line, part in lines if (cells := _words(part))]
    layered.check_option(options.kind, ["matrix", "level", "relation"], source)
    chosen = layered.chosen("matrix", header.matrices, options, source)
    is_list = "list" in header.format
    entries = (_listed if is_list else _in_matrices)(source, header, rows)
    entries = [entry for entry in entries if header.matrices[entry.matrix] in chosen]

    first, second = header.rows, header.columns
    has_sides = header.has_two_modes and (options.kind.bipartite is True or not _are_alike(header))
    places = range(first.n, first.n + second.n) if has_sides else _columns_as_rows(header)
    records = Records(source)
    for entry in entries:
        records.add(entry.line, entry.row, places[entry.column], entry.weight)
    edges = records.edge_list(first.names(), options, is_matrix=not is_list, one_triangle="half" in header.format)
    if has_sides:
        name_sides(edges, first.names(), second.names(1 if first.position else first.n + 1), source)
        edges.sides = np.arange(first.n + second.n) >= first.n
    names = typed(header.matrices)
    edges = layered.in_layers(edges, [[names[entry.matrix] for entry in entries]], "matrix", options.kind, source)
    return Parsed("dl", edges, {"variable": options.variable})


def _are_alike(header: _Header) -> bool:
    """Whether the labels in the data have shown that rows and columns are the same nodes after all."""
    first, second = header.rows, header.columns
    is_square = first.n == second.n and not header.format.endswith("2")
    return is_square and len(first.position.keys() | second.position.keys()) <= first.n


def _columns_as_rows(header: _Header) -> Sequence[int]:
    rows, columns = header.rows.position, header.columns.position
    if rows is columns or not columns:
        return range(header.columns.n)
    return [rows.setdefault(label, len(rows)) for label in columns]


class _Entry(NamedTuple):
    line: int
    matrix: int
    row: int
    column: int
    weight: str | None


def _listed(source: Source, header: _Header, rows: list[Row]) -> list[_Entry]:
    """A line with only ! or | ends a matrix."""
    entries, matrix, are_edges = [], 0, header.format.startswith("edge")
    for line, cells in rows:
        if cells in (["!"], ["|"]):
            matrix += 1
            continue
        if matrix >= len(header.matrices):
            raise source.error(line, f"there are more matrices than the {len(header.matrices):,} declared")
        if are_edges and len(cells) > 3:
            raise source.error(line, f"an edge has two nodes and perhaps a weight, not {len(cells)} fields")
        row, weight = header.rows.find(line, cells[0]), cells[2] if are_edges and len(cells) > 2 else None
        for cell in cells[1:2] if are_edges else cells[1:]:
            entries.append(_Entry(line, matrix, row, header.columns.find(line, cell), weight))
    if matrix + 1 < len(header.matrices):
        problem = f"there are {matrix + 1:,} matrices, not {len(header.matrices):,}; a line with only ! ends each"
        raise source.error(source.last_line, problem)
    return entries


def _in_matrices(source: Source, header: _Header, rows: list[Row]) -> list[_Entry]:
    height, width = header.rows.n, header.columns.n
    cells = [(line, cell) for line, cells in rows for cell in cells if cell not in ("!", "|")]
    size = height * width if header.format == "fullmatrix" else height * (height + 1) // 2
    size += (height if header.rows.is_embedded else 0) + (width if header.columns.is_embedded else 0)
    count = len(header.matrices) * (size if header.has_diagonal else size - min(height, width))
    if len(cells) != count or ("half" in header.format and height != width):
        message = f"the matrix has {len(cells):,} entries, not {count:,}; it is truncated, or its header is wrong"
        raise source.error(source.last_line, message)
    entries, supply = [], iter(cells)
    for matrix in range(len(header.matrices)):
        columns = [header.columns.find(*next(supply)) if header.columns.is_embedded else i for i in range(width)]
        for row in range(height):
            node = header.rows.find(*next(supply)) if header.rows.is_embedded else row
            span = {"fullmatrix": range(width), "upperhalf": range(row, width), "lowerhalf": range(row + 1)}
            places = [place for place in span[header.format] if header.has_diagonal or place != row]
            taken = list(itertools.islice(supply, len(places)))
            weights = numbers(source, [cell for _, cell in taken], [line for line, _ in taken])
            for place, (line, cell) in itertools.compress(zip(places, taken, strict=True), weights != 0):
                entries.append(_Entry(line, matrix, node, columns[place], cell))
    return entries
