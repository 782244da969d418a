"""Writing a partition for other tools."""

import csv
import io
import json
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph import Graph, convert
from gpucd.runtime import files

_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_XML_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
)
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'

Names = Sequence[str]


def inert(text: str) -> str:
    """Text that a spreadsheet will not run: a leading apostrophe disarms what could be a formula."""
    return f"'{text}" if _FORMULA.match(text) and not re.fullmatch(r"-[0-9]+", text) else text


def disarmed(text: str) -> str:
    """The inverse of `inert`."""
    return text[1:] if text.startswith("'") and inert(text[1:]) == text else text


def _table(delimiter: str) -> Callable[[Names, list[int], Any], Iterator[str]]:
    def lines(names: Names, labels: list[int], _: Any) -> Iterator[str]:
        out = io.StringIO()
        plain = csv.writer(out, delimiter=delimiter, lineterminator="\n")
        quoting = csv.writer(out, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        plain.writerow(["node", "community"])
        for name, label in zip(names, labels, strict=True):
            # Quotes keep spaces, and keep a spreadsheet that splits at semicolons from finding a formula.
            awkward = name != name.strip() or name.startswith(("#", "%")) or re.search("[;\t\r|]", name)
            (quoting if awkward else plain).writerow([inert(name), label])
        yield out.getvalue()

    return lines


def _json(names: Names, labels: list[int], _: Any) -> Iterator[str]:
    yield json.dumps(dict(zip(names, labels, strict=True)), indent=0) + "\n"


def _clu(names: Names, labels: list[int], _: Any) -> Iterator[str]:
    yield f"*Vertices {len(names)}\r\n"
    yield from (f"{label + 1}\r\n" for label in labels)


def _edges(graph: Graph, names: Names) -> Iterator[tuple[str, str, float]]:
    entries = graph.to_scipy().tocoo()
    once = entries.row <= entries.col
    for u, v, weight in zip(*(part[once].tolist() for part in (entries.row, entries.col, entries.data)), strict=True):
        yield names[u], names[v], weight


def _graphml(names: Names, labels: list[int], graph: Graph) -> Iterator[str]:
    names = [name.translate(_XML_ESCAPES) for name in names]
    yield _DECLARATION + '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    yield '<key id="community" for="node" attr.name="community" attr.type="int"/>\n'
    yield '<key id="weight" for="edge" attr.name="weight" attr.type="double"/>\n' * graph.weighted
    yield '<graph edgedefault="undirected">\n'
    for name, label in zip(names, labels, strict=True):
        yield f'<node id="{name}"><data key="community">{label}</data></node>\n'
    weighted = graph.weighted
    for u, v, weight in _edges(graph, names):
        data = f'<data key="weight">{weight!r}</data>' if weighted else ""
        yield f'<edge source="{u}" target="{v}">{data}</edge>\n'
    yield "</graph>\n</graphml>\n"


def _gexf(names: Names, labels: list[int], graph: Graph) -> Iterator[str]:
    names = [name.translate(_XML_ESCAPES) for name in names]
    yield _DECLARATION + '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">\n'
    yield '<graph defaultedgetype="undirected" mode="static">\n<attributes class="node" mode="static">\n'
    yield '<attribute id="0" title="community" type="integer"/>\n</attributes>\n<nodes>\n'
    for name, label in zip(names, labels, strict=True):
        yield f'<node id="{name}" label="{name}"><attvalues><attvalue for="0" value="{label}"/></attvalues></node>\n'
    yield "</nodes>\n<edges>\n"
    weighted = graph.weighted
    for number, (u, v, weight) in enumerate(_edges(graph, names)):
        attribute = f' weight="{weight!r}"' if weighted else ""
        yield f'<edge id="{number}" source="{u}" target="{v}"{attribute}/>\n'
    yield "</edges>\n</graph>\n</gexf>\n"


_WRITERS = {
    ".csv": _table(","),
    ".tsv": _table("\t"),
    ".json": _json,
    ".clu": _clu,
    ".graphml": _graphml,
    ".gexf": _gexf,
}


def check_output(path: Any, nodes: Sequence[Hashable] = ()) -> tuple[str, Names]:
    """Fail now if `write_partition` would. Returns the format's suffix and the names as text."""
    suffix = files.as_path(path).suffix.lower()
    suffix = ".csv" if suffix in ("", ".txt") else suffix
    if suffix not in _WRITERS:
        raise InputError(f"cannot write {path}: its name must end in one of {', '.join(_WRITERS)}")
    files.check_writable(path)
    names = [str(node) for node in nodes]
    if suffix != ".clu":
        convert.distinct(names, "node names, as text,")
    if suffix in (".graphml", ".gexf") and (bad := next(filter(_NOT_XML.search, names), None)):
        raise InputError(f"cannot write {path}: XML cannot hold the name {bad!r}; write CSV or JSON")
    return suffix, names


def write_partition(path: Any, nodes: Sequence[Hashable], labels: np.ndarray, graph: Graph | None) -> None:
    """Write atomically, in the format that the name's suffix gives."""
    suffix, names = check_output(path, nodes)
    if graph is None and suffix in (".graphml", ".gexf"):
        raise InputError(f"writing {path} needs the edges; open the result with gpucd.load(path, graph)")
    with files.atomic(path) as file:
        file.writelines(text.encode() for text in _WRITERS[suffix](names, labels.tolist(), graph))
