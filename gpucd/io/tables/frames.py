"""Tables that are in memory: pandas, polars and Arrow, and so Parquet and Feather."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpucd.graph import cells, layers, matrices
from gpucd.graph.edges import EdgeList, Former
from gpucd.graph.names import distinct, from_records, is_missing
from gpucd.graph.origin import Options, Origin
from gpucd.io.tables import ends, layout, matrix, strays
from gpucd.io.tables.sample import ROWS, Row, Sample, filled
from gpucd.io.tables.titles import is_total
from gpucd.runtime.checks import is_instance

_SAMPLE_CELLS = 10**5


class Frame(NamedTuple):
    """Columns as pandas Series. An index that says more than the rows' numbers comes first."""

    titles: list[Any] | None
    columns: list[Any]
    index: Any  # for messages
    holds_index: bool = False

    def with_index(self) -> "Frame":
        """With the index's levels as its first columns."""
        import pandas

        levels = [pandas.Series(self.index.get_level_values(level)) for level in range(self.index.nlevels)]
        names = ["" if name is None else name for name in self.index.names]
        return Frame([*names, *(self.titles or [])], [*levels, *self.columns], self.index, True)

    def text(self, rows: int | None = None) -> list[Row]:
        """The header, if any, and the first rows, as a file would have them."""
        body = zip(*(map(_text, column.iloc[:rows].tolist()) for column in self.columns), strict=True)
        header = [] if self.titles is None else [list(map(str, self.titles))]
        return [Row(line, list(row)) for line, row in enumerate([*header, *body])]


def _text(value: Any) -> str:
    return (
        "" if is_missing(value) else str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
    )


def is_table(data: Any) -> bool:
    """Whether `as_frame` takes it."""
    kinds = (
        ("pandas", "DataFrame"),
        ("polars", "DataFrame"),
        ("polars", "LazyFrame"),
        ("pyarrow", "Table"),
        ("pyarrow", "RecordBatch"),
    )
    return any(is_instance(data, *kind) for kind in kinds) or (isinstance(data, np.ndarray) and bool(data.dtype.names))


def as_frame(data: Any) -> Frame:
    """Any of the libraries' tables. The caller's is only read. Beside a lone column, any index counts."""
    import pandas

    data = data.collect() if is_instance(data, "polars", "LazyFrame") else data
    data = data.to_arrow() if is_instance(data, "polars", "DataFrame") else data
    if not isinstance(data, pandas.DataFrame):
        data = (
            data.to_pandas(split_blocks=True, integer_object_nulls=True)
            if hasattr(data, "to_pandas")
            else pandas.DataFrame(data)
        )
    index, titles, columns = data.index, data.columns.tolist(), [column for _, column in data.items()]
    is_plain = index.name is None and index.nlevels == 1 and index.dtype.kind in "iu" and len(titles) > 1
    if is_plain and not (len(titles) == len(index) > 3 and set(map(str, titles)) == set(map(str, index))):
        is_matrix = len(titles) == len(index) and not cells.counts_up(list(map(str, index)))
        if not (is_matrix and set(map(str, titles)) == set(map(str, index))):
            return Frame(None if titles == list(range(len(titles))) else titles, columns, index)
    return Frame(titles, columns, index).with_index()


def read(frame: Frame, options: Options, origin: Origin) -> tuple[EdgeList, dict[str, Any]]:
    """The edges, and which columns they came from."""
    if not len(frame.index) or not frame.columns:
        raise origin.error(None, "the table has no edges, and so no nodes")
    rows, has_header = frame.text(max(20, min(ROWS, _SAMPLE_CELLS // len(frame.columns)))), frame.titles is not None
    sample = Sample(origin, rows, len(frame.index) + has_header, has_header)
    found = layout.Lists(0, len(frame.columns) == 2) if options.format == "adjlist" else layout.decide(sample, options)
    if isinstance(found, matrix.Matrix):
        return _matrix(frame, found, options, origin), {}
    if isinstance(found, layout.Lists):
        body = [filled(row.cells) for row in frame.text()[has_header:]]
        return from_lists(
            [row[:1] + layout.pieces("".join(row[1:])) if found.joined else list(filter(None, row)) for row in body]
        ), {}
    return strays.checked(_edges(frame, found.columns, origin), found, options, origin, False), found.details()


def from_lists(rows: Sequence[Sequence[str]]) -> EdgeList:
    """Edges from rows of text that each name a node and then its neighbours."""
    position = {name: place for place, name in enumerate(dict.fromkeys(name for row in rows for name in row))}
    nodes, places = cells.numbered(list(position))
    pairs = places[
        np.array([(position[row[0]], position[name]) for row in rows for name in row[1:]], int).reshape(-1, 2)
    ]
    return EdgeList(nodes, pairs[:, 0], pairs[:, 1], lists_both_ways=True)


def _floats(column: Any, origin: Origin) -> np.ndarray:
    values = column.to_numpy()
    if values.dtype.kind in "mM":
        raise origin.error(None, f"the column {column.name!r} holds times, not numbers")
    return matrices.floats(np.where(column.isna(), np.nan, values) if values.dtype == object else values)


def _edges(frame: Frame, columns: ends.Columns, origin: Origin) -> EdgeList:
    def place(row: int) -> str:
        return f"{origin.name + ', ' if origin.name else ''}row {frame.index[row : row + 1].tolist()[0]!r}"

    u, v = frame.columns[columns.source], frame.columns[columns.target]
    if columns.source == columns.target:
        u, v = (part for _, part in u.astype(str).str.extract(f"^{ends.JOINED.pattern}$").items())
    if len(gaps := np.flatnonzero(u.isna().to_numpy() | v.isna().to_numpy())):
        raise Origin(place(gaps[0])).error(None, "the table has a missing node")
    u, v = (column.to_numpy(object if column.dtype.kind in "mM" else None) for column in (u, v))
    if u.dtype.kind == v.dtype.kind and u.dtype.kind in "iu":
        edges = EdgeList(*cells.numbered_ids(u, v))
        if not origin.name:
            edges.former = Former(order=cells.by_appearance(edges.sources, edges.targets, len(edges.nodes)))
    else:
        edges = from_records(np.column_stack([u.astype(object), v.astype(object)]).ravel(), place)
    edges.place = place
    if columns.layer is not None:
        edges.layers = layers.from_values(frame.columns[columns.layer], edges)
    if columns.weight is not None:
        edges.weights = _floats(frame.columns[columns.weight], origin)
    return edges


def _matrix(frame: Frame, found: matrix.Matrix, options: Options, origin: Origin) -> EdgeList:
    values, n = frame.columns[found.named_rows :], len(frame.index)
    if len(values) != n and options.kind.bipartite is not True:
        advice = (
            f"for two sorts of nodes pass {origin.advice(bipartite=True)}; if these are edges, {matrix.either(origin)}"
        )
        raise origin.error(None, f"a matrix must be square, not {n} x {len(values)}; {advice}")
    titles = None if frame.titles is None else frame.titles[found.named_rows :]
    names = frame.columns[0].tolist() if found.named_rows else titles
    dense = np.column_stack([_floats(column, origin) for column in values])
    if options.kind.bipartite is True:
        edges = matrices.from_biadjacency(dense, options.weight is not None, origin)
        if titles is not None:
            rows = frame.columns[0] if found.named_rows else frame.index
            matrix.refuse_margins(rows.tolist()[-1], titles[-1], edges, n, origin)
            matrices.name_sides(edges, rows.tolist(), titles, origin)
        return edges
    if names is not None and titles is not None:
        dense = dense[
            :, np.argsort(matrix.column_order(list(map(_text, names)), list(map(_text, titles)), range(n), origin))
        ]
    if names is not None and is_total(str(names[-1])):
        matrix.refuse_sums(names[-1], np.nan_to_num(dense[-1]), np.nansum(dense, axis=0), origin)
    edges = matrices.from_matrix(dense, options.weight is not None, origin)
    edges.nodes = range(n) if names is None else distinct(names, "row names")
    return edges
