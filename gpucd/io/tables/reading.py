"""From a table to its edges, by the same steps for a file and for a frame."""

from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from gpucd.graph.edges import EdgeList
from gpucd.graph.origin import Options, Origin
from gpucd.io.cells import numbered
from gpucd.io.tables import matrix, rules, strays
from gpucd.io.tables.readings import Edges, Lists, Matrix
from gpucd.io.tables.sample import Row, Sample, filled


class Table(Protocol):
    """Cells that can be fetched for each of the three readings."""

    @property
    def origin(self) -> Origin: ...
    def rows(self) -> Iterator[Row]: ...
    def edges(self, found: Edges, options: Options) -> EdgeList: ...
    def entries(self, found: Matrix, options: Options) -> matrix.Entries: ...


def read(table: Table, sample: Sample, options: Options) -> tuple[str, EdgeList, dict[str, Any]]:
    """The format's name, the edges, and by which rule and from which columns they came."""
    rule, found = rules.decide(sample, options._replace(format=rules.EDGES) if sample.holds_edges else options)
    if isinstance(found, Matrix):
        edges = matrix.edge_list(table.entries(found, options), found.size, options, table.origin)
        return rules.MATRIX, edges, {"rule": rule}
    if isinstance(found, Lists):
        rows = (filled(cells) for line, cells in table.rows() if line >= found.first_line and any(cells))
        return rules.LISTS, from_lists([found.names(row) for row in rows]), {"rule": rule}
    edges = strays.checked(table.edges(found, options), found, options, table.origin, sample.has_header is None)
    return rules.EDGES, edges, {"rule": rule} | found.details()


def from_lists(rows: Sequence[Sequence[str]]) -> EdgeList:
    """Edges from rows of text that each name a node and then its neighbours."""
    position = {name: place for place, name in enumerate(dict.fromkeys(name for row in rows for name in row))}
    nodes, places = numbered(list(position))
    pairs = np.array([(position[row[0]], position[name]) for row in rows for name in row[1:]], int).reshape(-1, 2)
    return EdgeList(nodes, places[pairs[:, 0]], places[pairs[:, 1]], lists_both_ways=True)
