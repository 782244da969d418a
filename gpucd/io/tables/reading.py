"""From a table to its edges, by the same steps for a file and for a frame."""

from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from gpucd.graph import matrices
from gpucd.graph.edges import EdgeList
from gpucd.graph.names import distinct
from gpucd.graph.origin import Options, Origin
from gpucd.io.cells import as_text, numbered
from gpucd.io.tables import layout, matrix, strays, titles
from gpucd.io.tables.sample import Row, Sample, filled


class Table(Protocol):
    """Cells that can be fetched in each of the three layouts."""

    @property
    def origin(self) -> Origin: ...
    def rows(self) -> Iterator[Row]: ...
    def edges(self, found: layout.Edges, options: Options) -> EdgeList: ...
    def entries(self, found: matrix.Matrix, options: Options) -> matrix.Entries: ...


def read(table: Table, sample: Sample, options: Options) -> tuple[str, EdgeList, dict[str, Any]]:
    """The layout's name, the edges, and which columns they came from."""
    found = layout.decide(sample, options._replace(format="edgelist") if sample.holds_edges else options)
    if isinstance(found, matrix.Matrix):
        return "matrix", _from_entries(table.entries(found, options), found.size, options, table.origin), {}
    if isinstance(found, layout.Lists):
        rows = (filled(cells) for line, cells in table.rows() if line >= found.first_line and any(cells))
        return "adjlist", from_lists([found.names(row) for row in rows]), {}
    edges = strays.checked(table.edges(found, options), found, options, table.origin, sample.has_header is None)
    return "edgelist", edges, found.details()


def from_lists(rows: Sequence[Sequence[str]]) -> EdgeList:
    """Edges from rows of text that each name a node and then its neighbours."""
    position = {name: place for place, name in enumerate(dict.fromkeys(name for row in rows for name in row))}
    nodes, places = numbered(list(position))
    pairs = np.array([(position[row[0]], position[name]) for row in rows for name in row[1:]], int).reshape(-1, 2)
    return EdgeList(nodes, places[pairs[:, 0]], places[pairs[:, 1]], lists_both_ways=True)


def _from_entries(entries: matrix.Entries, width: int, options: Options, origin: Origin) -> EdgeList:
    sources, targets, values, lines, rows, columns = entries
    height = len(lines)
    edges = EdgeList(range(width), sources, targets, values, is_matrix=True)
    if options.kind.bipartite is True and height and width:
        edges.nodes, edges.targets = range(height + width), targets + height
        edges.sides = np.arange(height + width) >= height
        if rows or columns:
            matrices.name_sides(edges, rows or range(height), columns or range(width), origin)
    elif height != width or not width:
        problem = f"a matrix must be square, not {height} x {width}; {matrix.alternatives(origin)}"
        raise origin.error(lines[min(width, height - 1)] if lines else None, problem)
    elif names := rows or columns:
        order = matrix.column_order(list(map(as_text, names)), list(map(as_text, columns or names)), lines, origin)
        edges.nodes, edges.targets = distinct(names, "row names"), order[targets]
    edges = matrices.without_gaps(edges, origin)
    _refuse_totals(edges, entries, origin)
    edges.weights = None if options.weight is None else edges.weights
    edges.place = lambda record: origin.place(lines[edges.sources[record]])
    return edges


def _refuse_totals(edges: EdgeList, entries: matrix.Entries, origin: Origin) -> None:
    """A table of counts often ends in a row or a column of sums."""
    n, u, v = len(edges.nodes), edges.sources, edges.targets
    for names, is_last, others in (entries.rows, u == len(entries.lines) - 1, v), (entries.columns, v == n - 1, u):
        if names and titles.is_total(str(names[-1])):
            sums, rest = (np.bincount(others, edges.weights * part, n) for part in (is_last, ~is_last))
            if sums.any() and np.allclose(sums, rest, rtol=1e-3):
                raise origin.error(None, f"{names[-1]!r} holds the sums of the other rows or columns; remove it")
