"""Large, regular tables of edges, through Arrow's parser.

Anything irregular makes it give up. The row-by-row reader then gets the same result or names the line.
"""

import re
from typing import Any

import numpy as np

from gpucd.graph import layers
from gpucd.graph.edges import EdgeList
from gpucd.io.cells import layer_names, numbered_ids
from gpucd.io.parsed import named_edges
from gpucd.io.source import Source
from gpucd.io.tables.layout import Edges
from gpucd.io.tables.text import Table

LEAST_BYTES = 2**19  # below this, importing Arrow takes longer than it saves


def read(table: Table, layout: Edges, signed: bool = False) -> EdgeList | None:
    """The edges, or None if the table is small or irregular."""
    data, start = table.source.data, 0
    if len(data) < LEAST_BYTES or layout.columns.source == layout.columns.target:
        return None
    import pyarrow

    for _ in range(layout.first_line - 1):
        start = data.index(b"\n", start) + 1
    if table.has_comments_from(start):
        return None
    quoted = _has_quoted_cells(data, start, table.delimiter)
    if quoted is None:
        return None
    body = pyarrow.py_buffer(data)[start:]
    try:
        edges, in_layers = _whole_numbers(data, start, layout, table.delimiter or " "), None
        if edges is None:
            if table.delimiter is not None:
                columns = _delimited(body, layout, table.delimiter)
            else:
                columns = _spaced(body, layout, data.find(b"\t", start) >= 0, quoted)
            in_layers = None if layout.columns.layer is None else columns.pop().to_pylist()
            edges = _edge_list(table.source, columns, quoted, layout, signed)
        if edges is not None:
            source, last = table.source, len(edges.sources) - 1
            edges.place = lambda row: source.place(
                layout.first_line if not row else source.last_line if row == last else None
            )
        if edges is None or in_layers is None:
            return edges
        edges.layers = None if "" in in_layers else layers.from_values(layer_names(in_layers), edges)
        return edges.layers and edges
    except (pyarrow.ArrowException, TypeError):  # the latter is how it tells of an import that ran out of memory
        return None
    finally:
        columns = []
        pyarrow.default_memory_pool().release_unused()


def _has_quoted_cells(data: bytes, start: int, delimiter: str | None) -> bool | None:
    """None if Arrow might split them otherwise. A quotation mark inside a name is only a letter."""
    if data.find(b'"', start) < 0:
        return False
    text, borders = np.frombuffer(data, np.uint8), list(b"\n" + (delimiter or " \t").encode())
    marks = start + np.flatnonzero(text[start:] == ord('"'))
    before, after = (np.where(at % len(text) == at, text[at % len(text)], borders[0]) for at in (marks - 1, marks + 1))
    if len(marks) % 2 == 0 and np.isin([before[0::2], after[1::2]], [*borders, ord('"')]).all():
        return True
    is_padded = (before == ord(" ")) & np.isin(text[marks - 2], [*borders, ord(" ")])
    return None if (is_padded | np.isin(before, borders)).any() else False


def _wanted(layout: Edges) -> list[int]:
    return [place for place in (*layout.columns[:3], layout.columns.layer) if place is not None]


def _parse(body: Any, width: int, wanted: list[int], delimiter: str, kind: str = "string") -> list[Any]:
    import pyarrow.csv

    names = [str(i) for i in wanted]
    return pyarrow.csv.read_csv(
        pyarrow.BufferReader(body),
        pyarrow.csv.ReadOptions(column_names=[str(i) for i in range(width)], block_size=2**22),
        pyarrow.csv.ParseOptions(delimiter=delimiter),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, kind), include_columns=names, null_values=[], check_utf8=False
        ),
    ).columns


def _whole_numbers(data: bytes, start: int, layout: Edges, delimiter: str) -> EdgeList | None:
    """The commonest file has nothing else. It needs neither Arrow's functions nor pandas, which those import."""
    import pyarrow

    allowed = b"0123456789\n" + delimiter.encode()
    if layout.columns.layer is not None or data[start : start + 4096].translate(None, allowed):
        return None
    if len(data.translate(None, allowed)) > len(data[:start].translate(None, allowed)):
        return None
    if re.compile(rb"0(?<![0-9]0)[0-9]").search(data, start):  # 007 is a name
        return None
    try:
        columns = _parse(pyarrow.py_buffer(data)[start:], layout.width, _wanted(layout), delimiter, "int64")
    except pyarrow.ArrowInvalid:
        return None
    u, v, *weights = (
        np.concatenate([np.frombuffer(part.buffers()[1], np.int64, len(part)) for part in one.chunks])
        for one in columns
    )
    del columns
    return EdgeList(*numbered_ids(u, v), weights[0].astype(float) if weights else None)


def _delimited(body: Any, layout: Edges, delimiter: str) -> list[Any]:
    import pyarrow.compute as pc

    columns = _parse(body, layout.width, _wanted(layout), delimiter)
    return [pc.utf8_trim_whitespace(c) if not _all_digits(c) else c for c in columns]


def _spaced(body: Any, layout: Edges, has_tabs: bool, quoted: bool) -> list[Any]:
    import pyarrow
    import pyarrow.compute as pc

    if not has_tabs and (quoted or len(_wanted(layout)) == layout.width):
        try:
            columns = _parse(body, layout.width, list(range(layout.width)), " ")
            if all(pc.min(pc.binary_length(column)).as_py() for column in columns):
                return [columns[place] for place in _wanted(layout)]
        except pyarrow.ArrowInvalid:  # the spacing varies
            pass
    rows = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(_parse(body, 1, [0], "\x01")[0]))
    if quoted or not pc.all(pc.equal(pc.list_value_length(rows), layout.width)).as_py():
        raise pyarrow.ArrowInvalid("the rows differ in length")
    return [pc.list_element(rows, column) for column in _wanted(layout)]


def _all_digits(column: Any) -> bool:
    import pyarrow.compute as pc

    return pc.all(pc.ascii_is_decimal(column)).as_py()


def _as_ids(column: Any) -> np.ndarray | None:
    """The integers of a column, if each is written as Python would write it."""
    import pyarrow.compute as pc

    if not _all_digits(column) or pc.max(pc.binary_length(column)).as_py() > 18:
        return None
    ids = pc.cast(column, "int64").to_numpy()
    return ids if pc.sum(pc.starts_with(column, "0")).as_py() == pc.sum(pc.equal(column, "0")).as_py() else None


def _edge_list(source: Source, columns: list[Any], quoted: bool, layout: Edges, signed: bool) -> EdgeList | None:
    import pyarrow.compute as pc

    weights = pc.cast(columns[2], "float64").to_numpy().copy() if len(columns) > 2 else None
    if weights is not None and not (np.isfinite(weights) & ((weights >= 0) | signed)).all():
        return None
    u, v = _as_ids(columns[0]), _as_ids(columns[1])
    if u is not None and v is not None:
        columns.clear()
        return EdgeList(*numbered_ids(u, v), weights)
    names, ends = _number_names(columns[0], columns[1])
    if "" in names or (quoted and "\n" in "".join(names)):
        return None
    titles = [names.index(title) for title in map(layout.column_name, layout.columns[:2]) if title in names]
    if len(titles) == 2 and ((ends[0] == titles[0]) & (ends[1] == titles[1])).any():  # the header, again
        return None
    return named_edges(source, names, ends[0], ends[1], weights)


def _number_names(u: Any, v: Any) -> tuple[list[str], np.ndarray]:
    """The names by first appearance along the rows, and the (2, rows) positions in them."""
    import pyarrow

    encoded = pyarrow.chunked_array(u.chunks + v.chunks).dictionary_encode()
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks]).reshape(2, -1)
    names = encoded.chunks[-1].dictionary
    first = np.full(len(names), codes.size)
    for side in 0, 1:
        np.minimum.at(first, codes[side], np.arange(side, codes.size, 2))
    order = first.argsort()
    return names.take(order).to_pylist(), order.argsort().astype(np.int32)[codes]
