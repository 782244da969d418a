"""Tables that are in memory: pandas, polars and Arrow, and so Parquet and Feather."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gpucd.errors import InputError
from gpucd.graph import matrices
from gpucd.graph.edges import EdgeList, Former
from gpucd.graph.origin import Options, Origin
from gpucd.io import cells, layered
from gpucd.io.tables import matrix, reading, strays
from gpucd.io.tables.readings import JOINED, Edges, Matrix
from gpucd.io.tables.sample import ROWS, Row, Sample
from gpucd.runtime import parallel
from gpucd.runtime.checks import is_instance

_SAMPLE_CELLS = 10**5


class Frame(NamedTuple):
    """Columns as pandas Series. An index that says more than the rows' numbers comes first."""

    titles: list[Any] | None
    columns: list[Any]
    index: Any  # for messages
    holds_index: bool = False
    origin: Origin = Origin()

    def with_index(self) -> "Frame":
        """With the index's levels as its first columns."""
        import pandas

        levels = [pandas.Series(self.index.get_level_values(level)) for level in range(self.index.nlevels)]
        names = ["" if name is None else name for name in self.index.names]
        return Frame([*names, *(self.titles or [])], [*levels, *self.columns], self.index, True)

    def text(self, rows: int | None = None, step: int = 1) -> list[Row]:
        """The header, if any, and the first rows, as a file would have them."""
        body = zip(*(map(cells.as_text, column.iloc[:rows:step].tolist()) for column in self.columns), strict=True)
        header = [] if self.titles is None else [list(map(str, self.titles))]
        return [Row(line, list(row)) for line, row in enumerate([*header, *body])]

    def rows(self) -> Iterator[Row]:
        """All of them, as text."""
        return iter(self.text())

    def edges(self, found: Edges, options: Options) -> EdgeList:
        """One for each row, but for those that repeat the header."""
        source, target = found.ends
        columns, index, origin = self.columns, self.index, self.origin
        if found.header and not {"i", "u", "f"} & {columns[end].dtype.kind for end in (source, target)}:
            is_header = (columns[source].isin(found.header[source : source + 1])).to_numpy()
            if (is_header := is_header & columns[target].isin(found.header[target : target + 1]).to_numpy()).any():
                strays.notice_repeats(origin, int(is_header.sum()), f"in row {index[is_header.argmax()]!r}")
                columns, index = [column[~is_header] for column in columns], index[~is_header]

        def place(row: int) -> str:
            return f"{origin.name + ', ' if origin.name else ''}row {index[row : row + 1].tolist()[0]!r}"

        u, v = columns[source], columns[target]
        if source == target:
            u, v = (part for _, part in u.astype(str).str.extract(f"^{JOINED.pattern}$").items())
        if len(gaps := np.flatnonzero(u.isna().to_numpy() | v.isna().to_numpy())):
            raise Origin(place(gaps[0])).error(None, "the table has a missing node")
        u, v = (column.to_numpy(object if column.dtype.kind in "mM" else None) for column in (u, v))
        if u.dtype.kind == v.dtype.kind and u.dtype.kind in "iu":
            edges = EdgeList(*cells.numbered_ids(u, v), place=place)
            if not origin.name:
                edges.former = Former(order=cells.by_appearance(edges.sources, edges.targets, len(edges.nodes)))
        else:
            edges = cells.from_records(np.column_stack([u.astype(object), v.astype(object)]).ravel(), place)
        edges.weights = None if found.weight is None else _floats(columns[found.weight])
        if not found.layers:
            return edges
        in_layers, option = [columns[place] for place in found.layers], found.column_name(found.layers[0])
        return layered.in_layers(edges, in_layers, option, options.kind, origin)

    def entries(self, found: Matrix, options: Options) -> matrix.Entries:
        """Its margins keep their types."""
        dense = np.column_stack([self._numbers(place) for place in range(found.margin, len(self.columns))])
        titles, (u, v) = self.titles and self.titles[found.margin :], dense.nonzero()
        has_own_rows = titles and options.kind.bipartite is True
        rows = self.columns[found.names].tolist() if found.margin else self.index.tolist() if has_own_rows else None
        labels = None if found.labels is None else self.columns[found.labels].tolist()
        return matrix.Entries(u, v, dense[u, v], range(1, len(dense) + 1), rows, titles, labels)

    def _numbers(self, place: int) -> np.ndarray:
        """One column of a matrix."""
        try:
            return _floats(self.columns[place])
        except InputError:
            texts = list(map(cells.as_text, self.columns[place].tolist()))
            row = next((row for row, text in enumerate(texts) if text and not cells.is_number(text)), None)
            if row is None:
                raise
        where = f"row {self.index.tolist()[row]!r} and column {self.titles[place] if self.titles else place!r}"
        advice = (
            f"mend the cell or drop the column, or if the rows are edges pass {self.origin.advice(format='edgelist')}"
        )
        raise self.origin.error(None, f"the matrix has {texts[row][:40]!r} in {where}, which is not a number; {advice}")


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
            data.to_pandas(split_blocks=True, integer_object_nulls=True, use_threads=parallel.thread_count() > 1)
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


def read(frame: Frame, options: Options) -> tuple[EdgeList, dict[str, Any]]:
    """The edges, and which columns they came from."""
    if not len(frame.index) or not frame.columns:
        raise frame.origin.error(None, "the table has no edges, and so no nodes")
    rows, has_header = frame.text(max(20, min(ROWS, _SAMPLE_CELLS // len(frame.columns)))), frame.titles is not None

    def spread() -> list[Row]:
        return frame.text(step=max(1, len(frame.index) // ROWS))[has_header:]

    sample = Sample(frame.origin, rows, len(frame.index) + has_header, spread, has_header, has_index=frame.holds_index)
    _, edges, details = reading.read(frame, sample, options)
    return edges, {name: value for name, value in details.items() if name != "lines_skipped"}


def _floats(column: Any) -> np.ndarray:
    values = column.to_numpy()
    if values.dtype.kind in "mM":
        raise InputError(f"the column {column.name!r} holds times, not numbers")
    return matrices.floats(np.where(column.isna(), np.nan, values) if values.dtype == object else values)
