"""From a matrix's cells and margins to its edges."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from gpucd.graph import matrices
from gpucd.graph.edges import EdgeList
from gpucd.graph.names import as_seen, distinct
from gpucd.graph.origin import Options, Origin
from gpucd.io.cells import as_text, is_series
from gpucd.io.tables import titles


class Entries(NamedTuple):
    """A matrix's cells that are not zero, and its margins."""

    sources: np.ndarray
    targets: np.ndarray
    values: np.ndarray  # NaN where one is missing
    lines: Sequence[int]  # of each row
    rows: Sequence[Hashable] | None  # their names
    columns: Sequence[Hashable] | None
    labels: Sequence[Hashable] | None  # of the rows, where their names are mere ids


def alternatives(origin: Origin) -> str:
    """The advice where a table fails as a matrix."""
    return (
        f"if these are edges pass {origin.advice(format='edgelist')}, for lists of neighbours "
        f"{origin.advice(format='adjlist')}, or for two sorts of nodes {origin.advice(bipartite=True)}"
    )


def edge_list(entries: Entries, width: int, options: Options, origin: Origin) -> EdgeList:
    """With one mode, rows and columns match by name."""
    sources, targets, values, lines, rows, columns, labels = entries
    height, names = len(lines), rows or columns
    edges = EdgeList(range(width), sources, targets, values, is_matrix=True)
    if options.kind.bipartite is True and height and width:
        edges.nodes, edges.targets = range(height + width), targets + height
        edges.sides = np.arange(height + width) >= height
        if names:
            matrices.name_sides(edges, labels or rows or range(height), columns or range(width), origin)
    elif height != width or not width:
        problem = f"a matrix must be square, not {height} x {width}; {alternatives(origin)}"
        raise origin.error(lines[min(width, height - 1)] if lines else None, problem)
    elif names:
        order = _column_order(list(map(as_text, names)), list(map(as_text, columns or names)), lines, origin)
        edges.nodes, edges.targets = distinct(labels or names, "row names"), order[targets]
    edges = matrices.without_gaps(edges, origin)
    _refuse_totals(edges, entries, origin)
    edges.weights = None if options.weight is None else edges.weights
    edges.place = lambda record: origin.place(lines[edges.sources[record]])
    return edges


def _refuse_totals(edges: EdgeList, entries: Entries, origin: Origin) -> None:
    """A table of counts often ends in a row or a column of sums."""
    n, u, v = len(edges.nodes), edges.sources, edges.targets
    for names, is_last, others in (entries.rows, u == len(entries.lines) - 1, v), (entries.columns, v == n - 1, u):
        if names and titles.is_total(str(names[-1])):
            sums, rest = (np.bincount(others, edges.weights * part, n) for part in (is_last, ~is_last))
            if sums.any() and np.allclose(sums, rest, rtol=1e-3):
                raise origin.error(None, f"{names[-1]!r} holds the sums of the other rows or columns; remove it")


def _column_order(names: Sequence[str], columns: Sequence[str], lines: Sequence[int], origin: Origin) -> np.ndarray:
    """The row of each column. Columns that only count go by their place."""
    if set(columns) != set(names) and (is_series(columns) or list(columns) == list(map(_as_in_r, names))):
        columns = names
    # Where the margins differ only in case or in invisible ways, the rows' spelling stands.
    key = str if set(columns) == set(names) else lambda name: as_seen(name).casefold()
    known, position = set(map(key, columns)), dict[str, int]()
    for line, name in zip(lines, names, strict=True):
        if not name:
            raise origin.error(line, "the row's name is missing")
        if key(name) in position or key(name) not in known:
            problem = "is repeated" if key(name) in position else "has no column, as in a two-mode (biadjacency) table"
            raise origin.error(line, f"the name {name!r} {problem}; {alternatives(origin)}")
        position[key(name)] = len(position)
    return np.array([position[key(name)] for name in columns], np.int32)


def _as_in_r(name: str) -> str:
    """What R's read.csv makes of a column's name."""
    letters = "".join(letter if letter.isalnum() or letter == "_" else "." for letter in name)
    return letters if name[:1].isalpha() else f"X{letters}"
