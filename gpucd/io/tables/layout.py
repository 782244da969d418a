"""The one decision about a table: edges, a matrix or lists of neighbours, and how to read it."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from gpucd.graph.origin import Options
from gpucd.io.cells import are_numeric, counts_up, is_number, whole_value
from gpucd.io.tables import ends, matrix, titles
from gpucd.io.tables.header import find_header
from gpucd.io.tables.matrix import Matrix
from gpucd.io.tables.sample import Row, Sample, column, filled, usual_width

_MOST_ATTRIBUTES = 12  # that a table of two or three edges is believed to have


class Edges(NamedTuple):
    """How to read a table of edges."""

    first_line: int  # of the data
    header: list[str] | None
    width: int
    columns: ends.Columns
    first_row: Sequence[str] = ()  # where nothing has told whether it is a header
    has_commas: bool = False

    def details(self) -> dict[str, Any]:
        """For ``gpucd info``."""
        roles = {name: getattr(self.columns, name) for name in ("source", "target", "weight", "layer")}
        unused = [self.column_name(place) for place in range(self.width) if place not in roles.values()]
        named = {name: self.column_name(place) for name, place in roles.items()}
        return {"header": self.header, "lines_skipped": self.first_line - 1, **named, "unused_columns": unused}

    def column_name(self, place: int | None) -> str | int | None:
        """What a user would call a column."""
        return None if place is None else self.header[place] if self.header else place + 1


class Lists(NamedTuple):
    """Each row is a node and its neighbours: in further cells, or `joined` in one."""

    first_line: int
    joined: bool

    def names(self, row: list[str]) -> list[str]:
        """The node and then its neighbours."""
        near = pieces(",".join(row[1:]) + "," * (len(row) > 2)) if self.joined else filter(None, row[1:])
        return [row[0].removesuffix(":"), *near]


def pieces(cell: str) -> list[str]:
    """The names in a cell that lists several."""
    cell = cell.strip("[](){} ")
    parts = re.split(r"[,;|]", cell) if re.search(r"[,;|]", cell) else cell.split()
    return [name for part in parts if (name := part.strip(" '\""))]


def decide(sample: Sample, options: Options) -> Edges | Matrix | Lists:
    """Judge a table by its first rows. Where two readings are plausible, it is an error that names the option."""
    if options.format == "adjlist":
        return Lists(sample.rows[bool(sample.has_header)].line, len(sample.rows[0].cells) == 2)
    numeric = matrix.as_numbers(sample)
    if options.format == "matrix":
        return matrix.margins(numeric)
    said_edges = options.format == "edgelist" or options.source or options.weight not in (None, "weight")
    said_edges = bool(said_edges or options.kind.layer_column)
    if not said_edges and options.kind.bipartite is True and matrix.has_two_modes(numeric):
        return matrix.margins(numeric)
    if not said_edges and (lists := _lists(sample)):
        return lists
    if not said_edges and matrix.is_matrix(numeric):
        return matrix.margins(numeric)
    if not said_edges and _lies_on_its_side(sample):
        advice = f"transpose it, or if each row is an edge pass, say, {sample.origin.advice(source=1, target=2)}"
        raise sample.origin.error(None, f"the table has few rows and many columns, as if each were an edge; {advice}")
    origin, (header, body) = sample.origin, find_header(sample, options)
    if not body:
        raise origin.error(sample.rows[-1].line, "there is a header, but no edges")
    if skipped := [row.line for row in sample.rows if row.line < body[0].line and row.cells != header]:
        lines = f"line {skipped[0]} is" if len(skipped) == 1 else f"lines {skipped[0]} to {skipped[-1]} are"
        origin.notice(f"{lines} taken for a title and skipped")
    width = usual_width(body)
    if header is not None:
        header = header if sample.has_header else filled(header)
        if len(header) == width - 1 and _are_row_names(body):  # as R's write.table saves them
            header = ["", *header]
        width = len(header)
    columns = ends.choose(header, body, width, options, origin)
    first_row = () if sample.comments else filled(body[0].cells)
    return Edges(body[0].line, header, width, columns, first_row, sample.has_commas)


def _lies_on_its_side(sample: Sample) -> bool:
    is_flat = sample.height is not None and 2 <= sample.height - bool(sample.has_header) <= 3
    return is_flat and usual_width(sample.rows) > _MOST_ATTRIBUTES and not titles.named_pairs(sample.rows[0].cells)


def _are_row_names(rows: list[Row]) -> bool:
    names = column(rows, 0)
    are_apart = not set(names).intersection(column(rows, 1))
    return len(set(names)) == len(names) and (counts_up(names) or are_apart or all(map(str.isdecimal, names)))


def heads_lists(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the first of some rows of neighbours is a header, such as ``id, friend1, friend2``."""
    stems = {re.sub(r"[0-9]+$", "", cell) for cell in rows[0][1:] if cell[-1:].isdecimal()}
    is_counted = len(stems) == 1 and len(rows[0]) > 2 and len(rows) > 1 and not is_number(rows[0][1])
    return is_counted and not any(
        cell.startswith(tuple(stems)) or cell == rows[0][0] for row in rows[1:] for cell in row
    )


def _lists(sample: Sample) -> Lists | None:
    """An adjacency list whose rows happen to be of one length would otherwise pass for edges."""
    rows, origin = sample.rows, sample.origin
    cells = [filled(row.cells) for row in rows]
    if heads_lists(cells) and len(set(map(len, cells[1:]))) > 1 and len(set(column(rows, 0))) == len(rows):
        origin.notice("each row is taken for a node and its neighbours")
        return Lists(rows[1].line, False)
    names = [name.removesuffix(":") for name in column(rows, 0)]
    known, width = set(names), usual_width(rows)
    if len(known) < len(names) or len(names) < 4 or all(len(filled(row.cells)) < 2 for row in rows):
        return None
    if max(len(filled(row.cells)) for row in rows) == 2:
        lists = [pieces(cell) for cell in column(rows, 1)]
        several = [cell for cell, parts in zip(column(rows, 1), lists, strict=True) if len(parts) > 1]
        inside = sum(name in known for parts in lists if len(parts) > 1 for name in parts)
        if not inside > max(1, sum(len(parts) for parts in lists if len(parts) > 1) / 2) or known.intersection(several):
            if sum("," in cell or ";" in cell for cell in several) > len(rows) / 3 and len(set(map(len, lists))) > 2:
                origin.notice(
                    f"each cell is taken for one name; for lists of them pass {origin.advice(format='adjlist')}"
                )
            return None
        listed = {name for parts in lists for name in parts}
        has_header = sample.has_header or (
            sample.has_header is None and not listed & {names[0]} and lists[0][:1] != [] and not known & set(lists[0])
        )
        origin.notice(
            f"the second column is taken for lists of neighbours; {origin.advice(format='edgelist')} does not"
        )
        return Lists(rows[bool(has_header)].line, True)
    if sample.has_header or titles.named_pairs(rows[0].cells):
        return None
    neighbours = {name: filled(row.cells)[1:] for name, row in zip(names, rows, strict=True)}
    if not all(len(set(near)) == len(near) and name not in near for name, near in neighbours.items()):
        return None
    others, is_whole = [other for near in neighbours.values() for other in near], sample.height == len(rows)
    are_known = known.issuperset(others) or (not is_whole and counts_up(names) and None not in map(whole_value, others))
    is_mutual = is_whole and are_known and all(name in neighbours[o] for name, near in neighbours.items() for o in near)
    if is_mutual or all(row.cells[0].endswith(":") for row in rows):
        origin.notice(
            f"each row is taken for a node and its neighbours; {origin.advice(format='edgelist')} reads edges"
        )
        return Lists(rows[0].line, False)
    if are_known and (width > 3 or (width == 3 and not are_numeric(others))):
        advice = f"pass {origin.advice(format='adjlist')} or {origin.advice(format='edgelist')}"
        raise origin.error(
            rows[0].line, f"each row may be a node and its neighbours (an adjacency list), or an edge; {advice}"
        )
    return None
