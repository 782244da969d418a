"""Writing a graph with its partition as GraphML or GEXF."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from gpucd.graph import Graph
from gpucd.graph.names import distinct
from gpucd.graph.origin import Origin
from gpucd.io.writers import NOT_XML, Columns, Names, check_output, copy_name, name_columns, rows_of
from gpucd.runtime import files

_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
)
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_TYPES = {bool: "boolean", int: "long", float: "double"}


class Drawing(NamedTuple):
    """How Gephi and the like should show each node."""

    labels: Sequence[Any]
    points: np.ndarray  # (n, 2)
    sizes: np.ndarray
    colours: np.ndarray  # (n, 3) from 0 to 255

    def columns(self) -> Columns:
        """Under the titles that Gephi knows in GraphML."""
        return dict(zip(["x", "y", "size", "r", "g", "b"], [*self.points.T, self.sizes, *self.colours.T], strict=True))


def write_graph(path: Any, nodes: Sequence[Hashable], columns: Columns, graph: Graph, drawing: Drawing) -> None:
    """Write atomically, in the format that the name's suffix gives."""
    suffix, names = check_output(path, nodes)
    check_output(path, graph.kind.layers or ())
    if graph.kind.coupling:
        named = name_columns(nodes, graph.kind)
        names = list(map(copy_name, named["node"], named["layer"]))
        columns = {"layer": np.array(list(map(str, named["layer"])), object)} | columns
    for title, column in columns.items():
        if _type(column) == "string" and any(NOT_XML.search(value) for value in column if value):
            Origin(str(path)).notice(f"XML cannot hold some control characters of {title!r}, which become spaces")
    ids = distinct(list(map(_escaped, names)), "ids in XML")
    with files.atomic(path) as file:
        lines = (_graphml if suffix == ".graphml" else _gexf)(list(map(str, ids)), columns, graph, drawing)
        file.writelines(line.encode() for line in lines)


def _escaped(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float) else NOT_XML.sub(" ", str(value)).translate(_ESCAPES)


def _type(column: np.ndarray, integer: str = "int") -> str:
    """The values of a column of objects are all of one type."""
    if column.dtype != object:
        return "double" if column.dtype.kind == "f" else integer
    return _TYPES.get(type(next((value for value in column if value is not None), None)), "string")


def _edges(graph: Graph, names: Names) -> Iterator[tuple[str, str, float, str | None]]:
    """The ends, the weight and any layer."""
    if graph.arcs:
        columns: Any = graph.arcs
    else:
        entries = scipy.sparse.triu(graph.to_scipy(), format="csr").tocoo()
        columns = entries.row, entries.col, entries.data, np.zeros_like(entries.row)
    layers: list[Any] = [_escaped(str(layer)) for layer in graph.kind.layers or ()] or [None]
    for u, v, weight, layer in zip(*(column.tolist() for column in columns), strict=True):
        yield names[u], names[v], weight, layers[layer]


def _direction(graph: Graph) -> str:
    return "directed" if graph.kind.directed else "undirected"


def _graphml(names: Names, columns: Columns, graph: Graph, drawing: Drawing) -> Iterator[str]:
    """The nodes' own positions, sizes or colours, if they have any, stay in place of the drawing's."""
    drawn = drawing.columns()
    for titles in ("x", "y"), ("size",), ("r", "g", "b"):
        if columns.keys().isdisjoint(titles):
            columns = columns | {title: drawn[title] for title in titles}
    keys = [title if title.isidentifier() and title not in ("weight", "edge_layer") else "" for title in columns]
    keys = [key or f"node-{number}" for number, key in enumerate(keys)]
    yield _DECLARATION + '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for key, (title, column) in zip(keys, columns.items(), strict=True):
        yield f'<key id="{key}" for="node" attr.name="{_escaped(title)}" attr.type="{_type(column)}"/>\n'
    yield '<key id="weight" for="edge" attr.name="weight" attr.type="double"/>\n' * graph.weighted
    yield '<key id="edge_layer" for="edge" attr.name="layer" attr.type="string"/>\n' * bool(graph.kind.layers)
    yield f'<graph edgedefault="{_direction(graph)}">\n'
    for name, *values in rows_of(names, columns):
        known = ((key, value) for key, value in zip(keys, values, strict=True) if value is not None)
        data = "".join(f'<data key="{key}">{_escaped(value)}</data>' for key, value in known)
        yield f'<node id="{name}">{data}</node>\n'
    weighted = graph.weighted
    for u, v, weight, layer in _edges(graph, names):
        data = f'<data key="weight">{weight!r}</data>' if weighted else ""
        data += "" if layer is None else f'<data key="edge_layer">{layer}</data>'
        yield f'<edge source="{u}" target="{v}">{data}</edge>\n'
    yield "</graph>\n</graphml>\n"


def _gexf(names: Names, columns: Columns, graph: Graph, drawing: Drawing) -> Iterator[str]:
    yield _DECLARATION + '<gexf xmlns="http://www.gexf.net/1.2draft" xmlns:viz="http://www.gexf.net/1.2draft/viz"'
    yield f' version="1.2">\n<graph defaultedgetype="{_direction(graph)}" mode="static">\n'
    yield '<attributes class="node" mode="static">\n'
    for number, (title, column) in enumerate(columns.items()):
        yield f'<attribute id="{number}" title="{_escaped(title)}" type="{_type(column, "integer")}"/>\n'
    if graph.kind.layers:
        yield '</attributes>\n<attributes class="edge" mode="static">\n'
        yield '<attribute id="layer" title="layer" type="string"/>\n'
    yield "</attributes>\n<nodes>\n"
    looks = rows_of([_escaped(str(label)) for label in drawing.labels], drawing.columns())
    for (name, *values), (label, x, y, size, r, g, b) in zip(rows_of(names, columns), looks, strict=True):
        known = ((number, value) for number, value in enumerate(values) if value is not None)
        data = "".join(f'<attvalue for="{number}" value="{_escaped(value)}"/>' for number, value in known)
        yield f'<node id="{name}" label="{label}"><attvalues>{data}</attvalues><viz:size value="{size}"/>'
        yield f'<viz:position x="{x}" y="{y}" z="0.0"/><viz:color r="{r}" g="{g}" b="{b}"/></node>\n'
    yield "</nodes>\n<edges>\n"
    weighted = graph.weighted
    for number, (u, v, weight, layer) in enumerate(_edges(graph, names)):
        attribute = f' weight="{weight!r}"' if weighted else ""
        end = "/>" if layer is None else f'><attvalues><attvalue for="layer" value="{layer}"/></attvalues></edge>'
        yield f'<edge id="{number}" source="{u}" target="{v}"{attribute}{end}\n'
    yield "</edges>\n</graph>\n</gexf>\n"
