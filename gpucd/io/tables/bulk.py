"""Large, regular tables of edges, through a compiled parser: ours for whole numbers, and Arrow's for the rest.

Anything irregular makes it give up. The row-by-row reader then gets the same result or names the line.
"""

import re
from typing import Any, NamedTuple

import numpy as np

from gpucd.graph.edges import EdgeList
from gpucd.io.cells import by_appearance, numbered_ids
from gpucd.io.parsed import named_edges
from gpucd.io.source import Source
from gpucd.io.tables import whole_numbers
from gpucd.io.tables.readings import Edges
from gpucd.io.tables.text import Table
from gpucd.runtime import parallel

LEAST_BYTES = 2**19  # below this, importing Arrow takes longer than it saves
_ID = re.compile(r"0|[1-9][0-9]{0,17}")

Found = tuple[EdgeList, list[list[str]]]  # the edges, and the cells of each column of layers


class _Numbers(NamedTuple):
    """The columns of a table of whole numbers, and by their rows the few lines that have something else."""

    u: np.ndarray
    v: np.ndarray
    weights: np.ndarray | None
    odd: dict[int, bytes]


def read(table: Table, layout: Edges, signed: bool = False) -> Found | None:
    """The edges, or None if the table is small or irregular."""
    data, start = table.source.data, 0
    if len(data) < LEAST_BYTES or layout.ends.source == layout.ends.target:
        return None
    for _ in range(layout.first_line - 1):
        start = data.index(b"\n", start) + 1
    found = _of_numbers(table, start, layout, signed) or _through_arrow(table, start, layout, signed)
    if found is not None:
        source, last = table.source, len(found[0].sources) - 1
        found[0].place = lambda row: source.place(
            layout.first_line if not row else source.last_line if row == last else None
        )
    return found


def _of_numbers(table: Table, start: int, layout: Edges, signed: bool) -> Found | None:
    if layout.layers:
        return None
    if not (found := whole_numbers.read(table.source.data, start, layout.width, table.delimiter)):
        return None
    u, v, *weights = (found[0][:, place] for place in layout.used)
    numbers = _Numbers(u, v, weights[0].astype(float) if weights else None, found[1])
    return (
        _through_arrow(table, start, layout, signed, numbers)
        if numbers.odd
        else (EdgeList(*numbered_ids(u, v), numbers.weights), [])
    )


def _through_arrow(
    table: Table, start: int, layout: Edges, signed: bool, numbers: _Numbers | None = None
) -> Found | None:
    """The whole table, or just the lines that the `numbers` lack."""
    import pyarrow

    has_comments = table.has_comments_from(start)
    data, start = (b"\n".join([*numbers.odd.values(), b""]), 0) if numbers else (table.source.data, start)
    if has_comments or (quoted := _has_quoted_cells(data, start, table.delimiter)) is None:
        return None
    body = pyarrow.py_buffer(data)[start:]
    try:
        if table.delimiter is not None:
            columns = _delimited(body, layout, table.delimiter)
        else:
            columns = _spaced(body, layout, data.find(b"\t", start) >= 0, quoted)
        in_layers = [columns.pop().to_pylist() for _ in layout.layers][::-1]
        edges = _edge_list(table.source, columns, quoted, layout, signed, numbers)
        return None if edges is None or any("" in cells for cells in in_layers) else (edges, in_layers)
    except (pyarrow.ArrowException, TypeError):  # the latter is how it tells of an import that ran out of memory
        return None
    finally:
        columns = []
        pyarrow.default_memory_pool().release_unused()


def _values(column: Any, dtype: type) -> np.ndarray:
    """Arrow's own conversions, also those of Python's scalars, would import pandas."""
    size = np.dtype(dtype).itemsize
    parts: list[np.ndarray] = [np.zeros(0, dtype)]
    parts += (np.frombuffer(one.buffers()[1], dtype, len(one), one.offset * size) for one in column if len(one))
    return np.concatenate(parts)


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


def _parse(body: Any, width: int, wanted: list[int], delimiter: str) -> list[Any]:
    import pyarrow.csv

    names = [str(i) for i in wanted]
    return pyarrow.csv.read_csv(
        pyarrow.BufferReader(body),
        pyarrow.csv.ReadOptions(
            column_names=[str(i) for i in range(width)], block_size=2**22, use_threads=parallel.thread_count() > 1
        ),
        pyarrow.csv.ParseOptions(delimiter=delimiter),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, "string"), include_columns=names, null_values=[], check_utf8=False
        ),
    ).columns


def _delimited(body: Any, layout: Edges, delimiter: str) -> list[Any]:
    import pyarrow.compute as pc

    columns = _parse(body, layout.width, layout.used, delimiter)
    return [pc.utf8_trim_whitespace(c) if not _all_digits(c) else c for c in columns]


def _spaced(body: Any, layout: Edges, has_tabs: bool, quoted: bool) -> list[Any]:
    import pyarrow
    import pyarrow.compute as pc

    if not has_tabs and (quoted or len(layout.used) == layout.width):
        try:
            columns = _parse(body, layout.width, list(range(layout.width)), " ")
            if all(pc.min(pc.binary_length(column)).as_py() for column in columns):
                return [columns[place] for place in layout.used]
        except pyarrow.ArrowInvalid:  # the spacing varies
            pass
    rows = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(_parse(body, 1, [0], "\x01")[0]))
    if quoted or (_values(pc.list_value_length(rows).chunks, np.int32) != layout.width).any():
        raise pyarrow.ArrowInvalid("the rows differ in length")
    return [pc.list_flatten(pc.list_slice(rows, column, column + 1)) for column in layout.used]


def _all_digits(column: Any) -> bool:
    import pyarrow.compute as pc

    return pc.all(pc.ascii_is_decimal(column)).as_py()


def _as_ids(column: Any) -> np.ndarray | None:
    """The integers of a column, if each is written as Python would write it."""
    import pyarrow.compute as pc

    if not _all_digits(column) or pc.max(pc.binary_length(column)).as_py() > 18:
        return None
    ids = _values(pc.cast(column, "int64").chunks, np.int64)
    is_zero = ids == 0
    zeros_in_front = pc.sum(pc.starts_with(column, "0")).as_py() - int(is_zero.sum())
    return None if zeros_in_front or (_values(pc.binary_length(column).chunks, np.int32)[is_zero] > 1).any() else ids


def _edge_list(
    source: Source, columns: list[Any], quoted: bool, layout: Edges, signed: bool, numbers: _Numbers | None
) -> EdgeList | None:
    import pyarrow.compute as pc

    weights = _values(pc.cast(columns[2], "float64").chunks, np.float64) if len(columns) > 2 else None
    if weights is not None and not (np.isfinite(weights) & ((weights >= 0) | signed)).all():
        return None
    u: Any
    v: Any
    codes: Any
    if numbers:
        if len(columns[0]) != len(numbers.odd):  # some were blank
            return None
        if numbers.weights is not None:
            numbers.weights[list(numbers.odd)] = weights
        u, v, weights, words = *numbers[:3], _filled_in(numbers, columns[0].to_pylist(), columns[1].to_pylist())
    else:
        u, v, words = _as_ids(columns[0]), _as_ids(columns[1]), []
    if u is None or v is None:
        found, codes = _encoded(columns[0], columns[1])
        order = by_appearance(codes[0], codes[1], len(found))
        names = list(map(found.__getitem__, order.tolist()))
    else:
        columns.clear()
        ids, u, v = numbered_ids(u, v)
        if not words:
            return EdgeList(ids, u, v, weights)
        order, codes = by_appearance(u, v, len(ids)), (u, v)
        names = list(map(str, (order if isinstance(ids, range) else np.array(ids)[order]).tolist()))
        for word, place in zip(words, order.argsort()[-len(words) :], strict=True):
            names[place] = word
    ends = list(map(order.argsort().astype(np.int32).take, codes))
    if "" in names or (quoted and "\n" in "".join(names)):
        return None
    titles = [names.index(title) for title in map(layout.column_name, layout.ends) if title in names]
    if len(titles) == 2 and ((ends[0] == titles[0]) & (ends[1] == titles[1])).any():  # the header, again
        return None
    return named_edges(source, names, ends[0], ends[1], weights)


def _filled_in(numbers: _Numbers, u: list[str], v: list[str]) -> list[str]:
    """Put the odd lines' ends in. Returns those that are no numbers, which get the next after all that are."""
    ids = {cell: int(cell) for cell in (*u, *v) if _ID.fullmatch(cell)}
    words = list(dict.fromkeys(cell for cell in (*u, *v) if cell not in ids))
    ids |= {word: number for number, word in enumerate(words, 1 + max(numbers.u.max(), numbers.v.max(), *ids.values()))}
    numbers.u[list(numbers.odd)], numbers.v[list(numbers.odd)] = ([ids[cell] for cell in side] for side in (u, v))
    return words


def _encoded(u: Any, v: Any) -> tuple[list[str], np.ndarray]:
    """The names, and the (2, rows) positions in them."""
    import pyarrow

    encoded = pyarrow.chunked_array(u.chunks + v.chunks).dictionary_encode()
    codes = _values([chunk.indices for chunk in encoded.chunks], np.int32).reshape(2, -1)
    return encoded.chunks[-1].dictionary.to_pylist(), codes
