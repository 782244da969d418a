"""Writing a partition for other tools."""

import csv
import io
import json
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import scipy

from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.graph.kind import Kind
from gpucd.graph.names import distinct
from gpucd.runtime import files

_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_AWKWARD = re.compile(r"\A[\s#%]|\s\Z|[;\t\r|]")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_XML_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
)
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'

Names = Sequence[str]
Columns = dict[str, np.ndarray]  # ``community`` and any others. ``layer`` holds names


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
        if all(map(str.isalnum, names)) and "layer" not in columns:
            plain.writerows(_rows(names, columns))
        else:
            for name, *values in _rows(names, columns):
                # Quotes keep spaces, and keep a spreadsheet that splits at semicolons from finding a formula.
                texts = [name, *values[: "layer" in columns]]
                (quoting if any(map(_AWKWARD.search, texts)) else plain).writerow(
                    [*map(inert, texts), *values[len(texts) - 1 :]]
                )
        yield out.getvalue()

    return lines


def _json(names: Names, columns: Columns, _: Any) -> Iterator[str]:
    """By node. With layers, by layer and then by node."""
    whole: dict[str, Any] = {}
    for name, *values in _rows(names, columns):
        record = dict(zip(columns, values, strict=True))
        within = whole.setdefault(record.pop("layer"), {}) if "layer" in record else whole
        within[name] = record if len(record) > 1 else record["community"]
    yield json.dumps(whole, indent=0) + "\n"


def _clu(names: Names, columns: Columns, _: Any) -> Iterator[str]:
    yield f"*Vertices {len(names)}\r\n"
    yield from (f"{label + 1}\r\n" for label in columns["community"].tolist())


def _edges(graph: Graph, names: Names) -> Iterator[tuple[str, str, float, str | None]]:
    """The ends, the weight and any layer, as XML has them."""
    entries = None if graph.arcs else scipy.sparse.triu(graph.to_scipy(), format="csr").tocoo()
    columns = graph.arcs or (entries.row, entries.col, entries.data, np.zeros_like(entries.row))  # type: ignore[union-attr]
    layers: list[Any] = [str(layer).translate(_XML_ESCAPES) for layer in graph.kind.layers or ()] or [None]
    for u, v, weight, layer in zip(*(column.tolist() for column in columns), strict=True):
        yield names[u], names[v], weight, layers[layer]


def _for_xml(names: Names, columns: Columns, graph: Graph) -> tuple[Names, Columns, str]:
    """Escaped, with a copy's id made of its node and its layer; and the edges' direction."""
    if "layer" in columns:
        names = [copy_name(name, layer) for name, layer in zip(names, columns["layer"], strict=True)]
        columns = columns | {"layer": np.array([layer.translate(_XML_ESCAPES) for layer in columns["layer"]], object)}
    names = distinct([name.translate(_XML_ESCAPES) for name in names], "ids in XML")  # type: ignore[assignment]
    return names, columns, "directed" if graph.kind.directed else "undirected"


def _graphml(names: Names, columns: Columns, graph: Graph) -> Iterator[str]:
    names, columns, direction = _for_xml(names, columns, graph)
    yield _DECLARATION + '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for title, column in columns.items():
        kind = {"f": "double", "O": "string"}.get(column.dtype.kind, "int")
        yield f'<key id="{title}" for="node" attr.name="{title}" attr.type="{kind}"/>\n'
    yield '<key id="weight" for="edge" attr.name="weight" attr.type="double"/>\n' * graph.weighted
    yield '<key id="edge_layer" for="edge" attr.name="layer" attr.type="string"/>\n' * bool(graph.kind.layers)
    yield f'<graph edgedefault="{direction}">\n'
    for name, *values in _rows(names, columns):
        data = "".join(f'<data key="{title}">{value}</data>' for title, value in zip(columns, values, strict=True))
        yield f'<node id="{name}">{data}</node>\n'
    weighted = graph.weighted
    for u, v, weight, layer in _edges(graph, names):
        data = f'<data key="weight">{weight!r}</data>' if weighted else ""
        data += "" if layer is None else f'<data key="edge_layer">{layer}</data>'
        yield f'<edge source="{u}" target="{v}">{data}</edge>\n'
    yield "</graph>\n</graphml>\n"


def _gexf(names: Names, columns: Columns, graph: Graph) -> Iterator[str]:
    names, columns, direction = _for_xml(names, columns, graph)
    yield _DECLARATION + '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">\n'
    yield f'<graph defaultedgetype="{direction}" mode="static">\n<attributes class="node" mode="static">\n'
    for number, (title, column) in enumerate(columns.items()):
        kind = {"f": "double", "O": "string"}.get(column.dtype.kind, "integer")
        yield f'<attribute id="{number}" title="{title}" type="{kind}"/>\n'
    if graph.kind.layers:
        yield '</attributes>\n<attributes class="edge" mode="static">\n'
        yield '<attribute id="layer" title="layer" type="string"/>\n'
    yield "</attributes>\n<nodes>\n"
    for name, *values in _rows(names, columns):
        data = "".join(f'<attvalue for="{number}" value="{value}"/>' for number, value in enumerate(values))
        yield f'<node id="{name}" label="{name}"><attvalues>{data}</attvalues></node>\n'
    yield "</nodes>\n<edges>\n"
    weighted = graph.weighted
    for number, (u, v, weight, layer) in enumerate(_edges(graph, names)):
        attribute = f' weight="{weight!r}"' if weighted else ""
        end = "/>" if layer is None else f'><attvalues><attvalue for="layer" value="{layer}"/></attvalues></edge>'
        yield f'<edge id="{number}" source="{u}" target="{v}"{attribute}{end}\n'
    yield "</edges>\n</graph>\n</gexf>\n"


def _parquet(named: dict[str, list[Any]], columns: Columns) -> Any:
    """Integer names stay integers."""
    import pyarrow.parquet

    def typed(names: list[Any]) -> list[Any]:
        are_integers = all(isinstance(name, int) and not isinstance(name, bool) and abs(name) < 2**63 for name in names)
        return names if are_integers else list(map(str, names))

    out = pyarrow.BufferOutputStream()
    pyarrow.parquet.write_table(pyarrow.table({title: typed(names) for title, names in named.items()} | columns), out)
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
        raise InputError(f"cannot write {path}: a .clu file has no room for scales, levels or confidence; write CSV")
    files.check_writable(path)
    names = [str(node) for node in nodes]
    if suffix != ".clu":
        distinct(names, "node names, as text,")
    if suffix in (".graphml", ".gexf") and (bad := next(filter(_NOT_XML.search, names), None)):
        raise InputError(f"cannot write {path}: XML cannot hold the name {bad!r}; write CSV or JSON")
    return suffix, names


def write_partition(path: Any, nodes: Sequence[Hashable], columns: Columns, graph: Graph | None, kind: Kind) -> None:
    """Write atomically, in the format that the name's suffix gives."""
    suffix, names = check_output(path, nodes, bool(columns.keys() - {"community", "side"}))
    named = name_columns(nodes, kind)
    if kind.layers and suffix in (".graphml", ".gexf"):
        check_output(path, kind.layers)
    if graph is None and suffix in (".graphml", ".gexf"):
        raise InputError(f"writing {path} needs the edges; open the result with gpucd.load(path, graph)")
    with files.atomic(path) as file:
        if suffix == ".parquet":
            file.write(_parquet(named, columns))
        else:
            if kind.coupling:
                names, layers = (list(map(str, named[title])) for title in ("node", "layer"))
                columns = {"layer": np.array(layers, object)} | columns
            file.writelines(text.encode() for text in _WRITERS[suffix](names, columns, graph))
