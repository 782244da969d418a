"""Writing a partition as a table for other tools. `xml_writers` writes it with the graph."""

import csv
import io
import json
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph.kind import Kind
from gpucd.graph.names import distinct
from gpucd.runtime import files

_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_AWKWARD = re.compile(r"\A[\s#%]|\s\Z|[;\t\r|]")
NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
XML_SUFFIXES = ".graphml", ".gexf"

Names = Sequence[str]
Columns = dict[str, np.ndarray]  # ``community`` and any others. Those of objects hold plain values or None


def inert(text: str) -> str:
    """Text that a spreadsheet will not run: a leading apostrophe disarms what could be a formula."""
    return f"'{text}" if _FORMULA.match(text) and not re.fullmatch(r"-[0-9]+", text) else text


def disarmed(text: str) -> str:
    """The inverse of `inert`."""
    return text[1:] if text.startswith("'") and inert(text[1:]) == text else text


def copy_name(node: object, layer: object) -> str:
    """One word for a node's copy in a layer."""
    return f"{node}@{layer}"


def name_columns(nodes: Sequence[Any], kind: Kind) -> dict[str, list[Any]]:
    """The column ``node``, and for the copies in a multislice graph ``layer``."""
    if kind.coupling:
        return {"node": [node for node, _ in nodes], "layer": [layer for _, layer in nodes]}
    return {"node": list(nodes)}


def rows_of(names: Names, columns: Columns) -> Iterator[tuple[Any, ...]]:
    """Each name with its values. Six decimals are all that a confidence has."""
    values = (column.round(6) if column.dtype.kind == "f" else column for column in columns.values())
    return zip(names, *(column.tolist() for column in values), strict=True)


def _table(delimiter: str) -> Callable[[Names, Columns, bool], Iterator[str]]:
    def lines(names: Names, columns: Columns, _: bool) -> Iterator[str]:
        out = io.StringIO()
        plain = csv.writer(out, delimiter=delimiter, lineterminator="\n")
        quoting = csv.writer(out, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)

        def write(row: Sequence[Any]) -> None:
            """Quotes keep spaces, and keep a spreadsheet that splits at semicolons from finding a formula."""
            is_awkward = any(isinstance(cell, str) and _AWKWARD.search(cell) for cell in row)
            (quoting if is_awkward else plain).writerow(
                [inert(cell) if isinstance(cell, str) else cell for cell in row]
            )

        write(["node", *columns])
        if all(map(str.isalnum, names)) and all(column.dtype != object for column in columns.values()):
            plain.writerows(rows_of(names, columns))
        else:
            for row in rows_of(names, columns):
                write(row)
        yield out.getvalue()

    return lines


def _json(names: Names, columns: Columns, has_layers: bool) -> Iterator[str]:
    """By node. With layers, by layer and then by node."""
    whole: dict[str, Any] = {}
    for name, *values in rows_of(names, columns):
        record = dict(zip(columns, values, strict=True))
        within = whole.setdefault(record.pop("layer"), {}) if has_layers else whole
        within[name] = record if len(record) > 1 else record["community"]
    yield json.dumps(whole, indent=0) + "\n"


def _clu(names: Names, columns: Columns, _: bool) -> Iterator[str]:
    yield f"*Vertices {len(names)}\r\n"
    yield from (f"{label + 1}\r\n" for label in columns["community"].tolist())


def _parquet(named: dict[str, list[Any]], columns: Columns) -> Any:
    """Integer names stay integers."""
    import pyarrow.parquet

    def typed(names: list[Any]) -> list[Any]:
        are_integers = all(isinstance(name, int) and not isinstance(name, bool) and abs(name) < 2**63 for name in names)
        return names if are_integers else list(map(str, names))

    out = pyarrow.BufferOutputStream()
    pyarrow.parquet.write_table(pyarrow.table({title: typed(names) for title, names in named.items()} | columns), out)
    return out.getvalue()


_WRITERS = {".csv": _table(","), ".tsv": _table("\t"), ".json": _json, ".clu": _clu}
_SUFFIXES = *_WRITERS, ".parquet", *XML_SUFFIXES, ".html"


def check_output(path: Any, nodes: Sequence[Hashable] = (), extra_columns: bool = False) -> tuple[str, Names]:
    """Fail now if writing would. Returns the format's suffix and the names as text."""
    suffix = files.as_path(path).suffix.lower()
    suffix = {"": ".csv", ".txt": ".csv", ".htm": ".html"}.get(suffix, suffix)
    if suffix not in _SUFFIXES:
        raise InputError(f"cannot write {path}: its name must end in one of {', '.join(_SUFFIXES)}")
    if extra_columns and suffix == ".clu":
        raise InputError(f"cannot write {path}: a .clu file has no room for more than the communities; write CSV")
    files.check_writable(path)
    names = [str(node) for node in nodes]
    if suffix not in (".clu", ".html"):
        distinct(names, "node names, as text,")
    if suffix in XML_SUFFIXES and (bad := next(filter(NOT_XML.search, names), None)):
        raise InputError(f"cannot write {path}: XML cannot hold the name {bad!r}; write CSV or JSON")
    return suffix, names


def write_table(
    path: Any, nodes: Sequence[Hashable], columns: Columns, kind: Kind, places: np.ndarray | None = None
) -> None:
    """Write atomically, in the format that the name's suffix gives. With `places`, those are the rows' nodes."""
    suffix, names = check_output(path, nodes, bool(columns.keys() - {"community", "side"}))
    if places is not None:
        nodes, names = [nodes[place] for place in places.tolist()], [names[place] for place in places.tolist()]
    named = name_columns(nodes, kind)
    with files.atomic(path) as file:
        if suffix == ".parquet":
            file.write(_parquet(named, columns))
        else:
            if kind.coupling:
                names, layers = (list(map(str, named[title])) for title in ("node", "layer"))
                columns = {"layer": np.array(layers, object)} | columns
            file.writelines(text.encode() for text in _WRITERS[suffix](names, columns, bool(kind.coupling)))


def write_memberships(path: Any, names: Names, strengths: Sequence[dict[int, float]]) -> None:
    """JSON with each node's strength in each of its communities."""
    whole = {
        name: {key: round(value, 6) for key, value in own.items()} for name, own in zip(names, strengths, strict=True)
    }
    with files.atomic(path) as file:
        file.write(f"{json.dumps(whole, indent=0)}\n".encode())
