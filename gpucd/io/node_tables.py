"""Reading a table of nodes and their attributes, and matching it to a graph."""

import itertools
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph.attributes import NodeValues
from gpucd.graph.names import NO_VALUE, distinct
from gpucd.graph.origin import Origin
from gpucd.io import cells, graphs
from gpucd.io.archives import open_source
from gpucd.io.decoding import decode
from gpucd.io.given import is_file
from gpucd.io.matching import Nodes
from gpucd.io.parsed import numbers
from gpucd.io.source import Source
from gpucd.io.tables import frames
from gpucd.io.tables.text import Table
from gpucd.runtime.checks import is_instance

_MARK = re.compile(r"[,'\s]")
_NODE_TITLES = "node", "node_id", "nodeid", "id", "vertex", "key", "", "name", "label"  # the likeliest first


def read(given: Any, names: Sequence[Hashable]) -> NodeValues:
    """From a file with a header, a DataFrame, a Series, or a dict of columns. Its rows are matched by name."""
    if not is_file(given):
        return _of_table(_as_pandas(given, names), Nodes(Origin(), names))
    source = open_source(given)
    kind, nodes = graphs.binary_format(source), Nodes(source, names)
    if kind in ("parquet", "feather"):
        import pyarrow.feather
        import pyarrow.parquet

        opener = pyarrow.parquet if kind == "parquet" else pyarrow.feather
        try:
            table = opener.read_table(pyarrow.BufferReader(source.data))
        except (pyarrow.ArrowException, OSError) as error:
            raise source.error(None, f"this {kind} file is damaged ({error})") from None
        return _of_table(table.to_pandas(), nodes)
    if kind == "xlsx":
        from gpucd.io.formats import excel

        excel.to_text(source, None)
    elif kind is None:
        decode(source, None)
    if kind not in (None, "xlsx") or graphs.marked_format(source):
        raise source.error(None, "attributes come in a table with a header: text, Excel, Parquet or Feather")
    columns = _text_columns(source)
    if _is_data(list(columns), nodes):
        raise source.error(1, "the table of attributes needs a header, with a title for each column")
    candidates = {title: columns[title] for title in (*_titled(columns), *columns)}
    return _matched(columns, candidates, nodes)._replace(are_text=True)


def _is_data(header: list[str], nodes: Nodes) -> bool:
    return nodes.find(header[0]) is not None and not _titled(header[:1])


def _text_columns(source: Source) -> dict[str, list[str]]:
    """Without any title above the header, and without columns that are wholly empty."""
    table = Table(source)
    rows = list(itertools.dropwhile(lambda row: sum(map(bool, row.cells)) < 2 and not any(row.cells[1:]), table.rows()))
    if len(rows) < 2:
        raise source.error(None, "the table of attributes needs a header, two columns or more, and a row for each node")
    (_, titles), *body = rows
    if all(len(row.cells) == len(titles) + 1 for row in body):  # R leaves out the title of the rows' names
        titles = ["", *titles]
    for line, row in body:
        if len(row) < len(titles) or any(row[len(titles) :]):
            raise source.error(line, f"this row has {len(row)} cells, and the header {len(titles)}")
    columns = [(title, [row.cells[place] for row in body]) for place, title in enumerate(titles)]
    columns = [(title, texts) for title, texts in columns if title or any(texts)]
    if untitled := [place for place, (title, _) in enumerate(columns, 1) if place > 1 and not title]:
        raise source.error(rows[0].line, f"column {untitled[0]} has no title")
    distinct([title for title, _ in columns], f"{source.name}: the titles of the columns")
    lines = [row.line for row in body]
    return {title: _with_plain_numbers(source, title, texts, lines, table.delimiter) for title, texts in columns}


def _with_plain_numbers(source: Source, title: str, texts: list[str], lines: list[Any], delimiter: Any) -> list[str]:
    """Decimal commas and marks between thousands are read as in weights."""
    present = [place for place, text in enumerate(texts) if text and text not in NO_VALUE]
    others = [place for place in present if not cells.is_number(texts[place])]
    if others and 4 * len(others) < len(present) and not _titled([title]):
        source.notice(f"{title!r} is taken for text, since line {lines[others[0]]} has {texts[others[0]][:30]!r}")
    if others or not any(_MARK.search(texts[place]) for place in present):
        return texts
    own = [texts[place] for place in present], [lines[place] for place in present]
    try:
        plain = dict(zip(present, numbers(source, *own, semicolons=delimiter == ";", what=title).tolist(), strict=True))
    except InputError as error:
        Origin().notice(f"{error}; so {title!r} is taken for text")
        return texts
    return [cells.as_text(plain.get(place)) for place in range(len(texts))]


def _as_pandas(given: Any, names: Sequence[Hashable]) -> Any:
    import pandas

    if isinstance(given, pandas.Series):
        return given.to_frame("value" if given.name is None else given.name)
    if isinstance(given, pandas.DataFrame):
        return given
    if frames.is_table(given) or is_instance(given, "cudf", "DataFrame"):
        given = given.collect() if is_instance(given, "polars", "LazyFrame") else given
        return given.to_pandas() if hasattr(given, "to_pandas") else pandas.DataFrame(given)
    if not isinstance(given, Mapping):
        raise InputError(f"attributes must be a table, a dict of columns or a file, not {type(given).__name__}")
    columns = {title: _column(title, values, names) for title, values in given.items()}
    return pandas.DataFrame(columns).rename_axis("node")


def _column(title: str, values: Any, names: Sequence[Hashable]) -> Any:
    """Of a dict of columns: values by name, or else one for each node in order."""
    import pandas

    if isinstance(values, pandas.Series):
        return values
    if isinstance(values, Mapping):
        names, values = list(values), list(values.values())
    elif isinstance(values, str) or not hasattr(values, "__len__") or len(values) != len(names):
        raise InputError(f"the attribute {title!r} needs a dict by node, or a value for each of {len(names):,} nodes")
    return pandas.Series(list(values), pandas.Index(list(names), tupleize_cols=False), object)


def _titled(titles: Any) -> list[str]:
    """Those that say that they are the nodes."""
    found = [title for title in titles if title.lower().replace(" ", "_") in _NODE_TITLES]
    return sorted(found, key=lambda title: _NODE_TITLES.index(title.lower().replace(" ", "_")))


def _of_table(frame: Any, nodes: Nodes) -> NodeValues:
    """An index of bare numbers may only count the rows, and an untitled column of numbers is never the nodes."""
    distinct(list(map(str, frame.columns)), "the titles of the attributes")
    columns = {str(title): column for title, column in frame.items()}
    of_text = [title for title, column in columns.items() if column.dtype.kind == "O"]
    candidates: dict[Any, Any] = {title: columns[title] for title in (*_titled(columns), *of_text)}
    is_bare = frame.index.name is None and frame.index.dtype.kind in "iu"
    candidates = candidates | {None: frame.index} if is_bare else {None: frame.index} | candidates
    texts = {title: list(map(cells.as_text, values)) for title, values in candidates.items()}
    if is_bare and any(nodes.find(text) is not None for title in _titled(columns)[:1] for text in texts[title]):
        del texts[None]
    return _matched(columns, texts, nodes)


def _matched(columns: dict[str, Any], candidates: dict[Any, list[str]], nodes: Nodes) -> NodeValues:
    """The first of the candidate columns that names most of the nodes, or is mostly nodes, is taken for them."""
    origin, n = nodes.origin, len(nodes.names)
    for key, texts in candidates.items():  # noqa: B007
        found = np.array([-1 if place is None else place for place in map(nodes.find, texts)], int)
        places, uses = np.unique(found[found >= 0], return_counts=True)
        if 2 * len(places) > min(n, len(texts)):
            break
    else:
        example = f"such as {nodes.names[0]!r}; call that column node"
        raise origin.error(None, f"no column of the attributes holds the graph's nodes, {example}")
    if uses.max() > 1:
        raise origin.error(None, f"the node {nodes.names[places[uses.argmax()]]!r} has several rows of attributes")
    if key is not None and not _titled([key]):
        origin.notice(f"the column {key!r} of the attributes is taken for the nodes")
    if len(places) < len(texts):
        strangers = f"{len(texts) - len(places):,} row(s) of attributes, such as {texts[found.argmin()]!r}"
        origin.notice(f"{strangers}, are for nodes that the graph lacks, and are left out")
    if len(places) < n:
        lacking = nodes.names[np.setdiff1d(np.arange(n), places)[0]]
        origin.notice(f"{n - len(places):,} node(s), such as {lacking!r}, have no row of attributes")
    rows = np.flatnonzero(found >= 0)
    kept = {
        title: values.iloc[rows].copy() if hasattr(values, "iloc") else [values[row] for row in rows.tolist()]
        for title, values in columns.items()
        if title != key and title
    }
    return NodeValues([nodes.names[place] for place in found[rows].tolist()], kept)
