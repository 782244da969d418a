"""Writing a partition for other tools."""

import csv
import io
import json
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.graph.names import distinct
from gpucd.runtime import files

_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_XML_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
)
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'

Names = Sequence[str]
Columns = dict[str, np.ndarray]  # the first is ``community``


def inert(text: str) -> str:
    """Text that a spreadsheet will not run: a leading apostrophe disarms what could be a formula."""
    return f"'{text}" if _FORMULA.match(text) and not re.fullmatch(r"-[0-9]+", text) else text


def disarmed(text: str) -> str:
    """The inverse of `inert`."""
    return text[1:] if text.startswith("'") and inert(text[1:]) == text else text


def _rows(names: Names, columns: Columns) -> Iterator[tuple[Any, ...]]:
    """Each name with its values. Six decimals are all that a confidence has."""
    values = (column.round(6) if column.dtype.kind == "f" else column for column in columns.values())
    return zip(names, *(column.tolist() for column in values), strict=True)


def _table(delimiter: str) -> Callable[[Names, Columns, Any], Iterator[str]]:
    def lines(names: Names, columns: Columns, _: Any) -> Iterator[str]:
        out = io.StringIO()
        plain = csv.writer(out, delimiter=delimiter, lineterminator="\n")
        quoting = csv.writer(out, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        plain.writerow(["node", *columns])
        if all(map(str.isalnum, names)):
            plain.writerows(_rows(names, columns))
        else:
            for name, *values in _rows(names, columns):
                # Quotes keep spaces, and keep a spreadsheet that splits at semicolons from finding a formula.
                awkward = name != name.strip() or name.startswith(("#", "%")) or re.search("[;\t\r|]", name)
                (quoting if awkward else plain).writerow([inert(name), *values])
        yield out.getvalue()

    return lines


def _json(names: Names, columns: Columns, _: Any) -> Iterator[str]:
    rows = _rows(names, columns)
    whole = dict(rows) if len(columns) == 1 else {row[0]: dict(zip(columns, row[1:], strict=True)) for row in rows}
    yield json.dumps(whole, indent=0) + "\n"


def _clu(names: Names, columns: Columns, _: Any) -> Iterator[str]:
    yield f"*Vertices {len(names)}\r\n"
    yield from (f"{label + 1}\r\n" for label in columns["community"].tolist())


def _edges(graph: Graph, names: Names) -> Iterator[tuple[str, str, float]]:
    entries = graph.to_scipy().tocoo()
    once = entries.row <= entries.col
    for u, v, weight in zip(*(part[once].tolist() for part in (entries.row, entries.col, entries.data)), strict=True):
        yield names[u], names[v], weight


def _graphml(names: Names, columns: Columns, graph: Graph) -> Iterator[str]:
    names = [name.translate(_XML_ESCAPES) for name in names]
    yield _DECLARATION + '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for title, column in columns.items():
        kind = "double" if column.dtype.kind == "f" else "int"
        yield f'<key id="{title}" for="node" attr.name="{title}" attr.type="{kind}"/>\n'
    yield '<key id="weight" for="edge" attr.name="weight" attr.type="double"/>\n' * graph.weighted
    yield '<graph edgedefault="undirected">\n'
    for name, *values in _rows(names, columns):
        data = "".join(f'<data key="{title}">{value}</data>' for title, value in zip(columns, values, strict=True))
        yield f'<node id="{name}">{data}</node>\n'
    weighted = graph.weighted
    for u, v, weight in _edges(graph, names):
        data = f'<data key="weight">{weight!r}</data>' if weighted else ""
        yield f'<edge source="{u}" target="{v}">{data}</edge>\n'
    yield "</graph>\n</graphml>\n"


def _gexf(names: Names, columns: Columns, graph: Graph) -> Iterator[str]:
    names = [name.translate(_XML_ESCAPES) for name in names]
    yield _DECLARATION + '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">\n'
    yield '<graph defaultedgetype="undirected" mode="static">\n<attributes class="node" mode="static">\n'
    for number, (title, column) in enumerate(columns.items()):
        kind = "double" if column.dtype.kind == "f" else "integer"
        yield f'<attribute id="{number}" title="{title}" type="{kind}"/>\n'
    yield "</attributes>\n<nodes>\n"
    for name, *values in _rows(names, columns):
        data = "".join(f'<attvalue for="{number}" value="{value}"/>' for number, value in enumerate(values))
        yield f'<node id="{name}" label="{name}"><attvalues>{data}</attvalues></node>\n'
    yield "</nodes>\n<edges>\n"
    weighted = graph.weighted
    for number, (u, v, weight) in enumerate(_edges(graph, names)):
        attribute = f' weight="{weight!r}"' if weighted else ""
        yield f'<edge id="{number}" source="{u}" target="{v}"{attribute}/>\n'
    yield "</edges>\n</graph>\n</gexf>\n"


def _parquet(nodes: Sequence[Hashable], names: Names, columns: Columns) -> Any:
    """Integer names stay integers."""
    import pyarrow.parquet

    are_integers = all(isinstance(node, int) and not isinstance(node, bool) and abs(node) < 2**63 for node in nodes)
    out = pyarrow.BufferOutputStream()
    pyarrow.parquet.write_table(pyarrow.table({"node": list(nodes if are_integers else names)} | columns), out)
    return out.getvalue()


_WRITERS = {
    ".csv": _table(","),
    ".tsv": _table("\t"),
    ".json": _json,
    ".clu": _clu,
    ".graphml": _graphml,
    ".gexf": _gexf,
}


def check_output(path: Any, nodes: Sequence[Hashable] = (), extra_columns: bool = False) -> tuple[str, Names]:
    """Fail now if `write_partition` would. Returns the format's suffix and the names as text."""
    suffix = files.as_path(path).suffix.lower()
    suffix = ".csv" if suffix in ("", ".txt") else suffix
    if suffix not in (*_WRITERS, ".parquet"):
        raise InputError(f"cannot write {path}: its name must end in one of {', '.join(_WRITERS)}, .parquet")
    if extra_columns and suffix == ".clu":
        raise InputError(f"cannot write {path}: a .clu file has no room for scales or confidence; write CSV")
    files.check_writable(path)
    names = [str(node) for node in nodes]
    if suffix != ".clu":
        distinct(names, "node names, as text,")
    if suffix in (".graphml", ".gexf") and (bad := next(filter(_NOT_XML.search, names), None)):
        raise InputError(f"cannot write {path}: XML cannot hold the name {bad!r}; write CSV or JSON")
    return suffix, names


def write_partition(path: Any, nodes: Sequence[Hashable], columns: Columns, graph: Graph | None) -> None:
    """Write atomically, in the format that the name's suffix gives."""
    suffix, names = check_output(path, nodes, len(columns) > 1)
    if graph is None and suffix in (".graphml", ".gexf"):
        raise InputError(f"writing {path} needs the edges; open the result with gpucd.load(path, graph)")
    with files.atomic(path) as file:
        if suffix == ".parquet":
            file.write(_parquet(nodes, names, columns))
        else:
            file.writelines(text.encode() for text in _WRITERS[suffix](names, columns, graph))
