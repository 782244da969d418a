"""Reading partitions and known groups from files."""

import io
import json
import os
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from gpucd.graph.origin import Options
from gpucd.io import graphs, partition_tables
from gpucd.io.archives import open_source
from gpucd.io.cells import is_number, typed, whole_value
from gpucd.io.decoding import decode
from gpucd.io.matching import Nodes, in_every_layer
from gpucd.io.source import Source
from gpucd.io.tables import frames
from gpucd.io.tables.sample import Row
from gpucd.io.tables.text import Table
from gpucd.io.writers import copy_name, disarmed
from gpucd.runtime import checks

FORMATS = ("pairs", "labels", "communities")


def read_partition(
    path: Any, graph: Any, *, attribute: str | None = None, format: str | None = None, encoding: str | None = None
) -> np.ndarray:
    """Read a partition of a graph's nodes.

    Parameters
    ----------
    path : str, path or open file
        Node-label pairs; one label a line, or all on one line, in the order of ``graph.nodes``; one
        community a line; Pajek's or Infomap's; JSON; a table; or a graph file whose nodes carry `attribute`.
    graph
        The graph whose nodes are meant. Every node must be in the file exactly once.
    attribute : str, optional
        The node attribute, or a table's column, that holds the groups. In a graph file the default is
        ``community``.
    format : {"pairs", "labels", "communities"}, optional
        Settles a text file that could be read in two ways.
    encoding : str, optional

    Returns
    -------
    numpy.ndarray
        (n_nodes,) int32 from 0 to k - 1, in the order of ``graph.nodes``.

    Examples
    --------
    >>> read_partition(io.BytesIO(b"node,community\\nCy,7\\nAnn,3\\nBo,3"), [("Ann", "Bo"), ("Bo", "Cy")]).tolist()
    [0, 0, 1]
    """
    graph = graphs.as_graph(graph)
    if not graph.kind.coupling:
        return read_for(path, graph.nodes, graph.former.names, attribute, format, encoding)
    opened = read_once(path)
    return in_every_layer(
        lambda names: read_for(opened(), names, None, attribute, format, encoding), graph.nodes, graph.kind
    )


def read_once(path: Any) -> Callable[[], Any]:
    """For a file that may be a stream, and is needed twice."""
    if isinstance(path, str | os.PathLike) and os.path.isfile(path):
        return lambda: path
    source = open_source(path)

    def opened() -> io.BytesIO:
        stream = io.BytesIO(source.data)
        stream.name = source.name
        return stream

    return opened


def read_for(
    path: Any, names: Sequence[Hashable], ids: Sequence[Hashable] | None = None, attribute: str | None = None,
    format: str | None = None, encoding: str | None = None, partial: bool = False,
) -> np.ndarray:  # fmt: skip
    """As `read_partition`, for nodes with these names, which may also go by `ids`. If `partial`, some may be -1."""
    return _codes(_texts(path, names, ids, attribute, format, encoding, partial))


def labels_for(path: Any, names: Sequence[Hashable], format: str | None, encoding: str | None) -> list[Any]:
    """The file's own labels, each in its first spelling."""
    texts = _texts(path, names, None, None, format, encoding, False)
    _, first, codes = np.unique(_codes(texts), return_index=True, return_inverse=True)
    labels = typed([texts[place] for place in first])
    return [labels[code] for code in codes]


def names_in(path: Any, encoding: str | None) -> list[Any] | None:
    """The nodes of a text table that has a column called ``node``."""
    source = open_source(path)
    if graphs.binary_format(source):
        return None
    decode(source, encoding)
    header, *rows = [row.cells for row in Table(source).rows()] or [[]]
    if header[:1] != ["node"] or "layer" in header or not rows:
        return None
    return typed(list(dict.fromkeys(disarmed(row[0]) for row in rows)))


def _texts(
    path: Any, names: Sequence[Hashable], ids: Sequence[Hashable] | None, attribute: str | None, format: str | None,
    encoding: str | None, partial: bool,
) -> list[str]:  # fmt: skip
    from gpucd.io.formats import columnar, excel, json_graphs, pajek

    source = open_source(path)
    nodes, kind = Nodes(source, names, ids), graphs.binary_format(source)
    nodes.is_partial = partial
    if kind in ("parquet", "feather"):
        return _frame_texts(columnar.as_frame(source), nodes, attribute)
    if kind == "xlsx":
        excel.to_text(source, None)
        kind = None
    elif kind is None:
        decode(source, encoding)
        kind = graphs.marked_format(source)
        kind = kind or ("json" if source.suffix == ".json" or source.data.lstrip()[:1] in (b"{", b"[") else None)
    if format is not None and kind not in ("mat", "npz", "h5ad"):
        return partition_tables.from_text(source, nodes, attribute, checks.one_of("partition format", format, FORMATS))
    if kind == "pajek" and attribute is None:
        return nodes.in_order(pajek.read_labels(source))
    if kind == "json" and not _holds_graph(data := json_graphs.load(source), nodes):
        return _from_json(data, nodes, attribute or "community")
    if kind:
        return _from_attribute(source, nodes, kind, attribute or "community")
    return partition_tables.from_text(source, nodes, attribute, None)


def from_frame(frame: frames.Frame, nodes: Nodes, attribute: str | None = None) -> np.ndarray:
    """A table with a column of nodes and one of groups, or with the groups alone."""
    return _codes(_frame_texts(frame, nodes, attribute))


def _frame_texts(frame: frames.Frame, nodes: Nodes, attribute: str | None) -> list[str]:
    rows = frame.text()
    labels = partition_tables.from_columns(nodes, rows, attribute) if frame.titles and len(frame.columns) > 1 else None
    body: list[Row] = rows[frame.titles is not None :]
    if labels is None and len(frame.columns) not in (1, 2):
        raise nodes.origin.error(
            None, f"the table needs a column of nodes and one called community; it has {frame.titles}"
        )
    if labels is None and len(frame.columns) == 2:
        labels = nodes.by_name((None, *cells) for _, cells in body)  # type: ignore[misc]
    return labels or nodes.in_order([cells[0] for _, cells in body])


def _codes(labels: list[str]) -> np.ndarray:
    """Labels as 0..k-1, in their sorted order. A whole number is one label however it is written."""
    texts = list(filter(None, dict.fromkeys(labels)))
    values: list[Any] = list(map(whole_value, texts))
    if None in values:
        are_floats = all(is_number(text) and "e+" in text.lower() for text in texts)
        values = [float(text.replace(",", ".")) for text in texts] if are_floats else texts
    rank = {value: i for i, value in enumerate(sorted(set(values)))}
    code = {text: rank[value] for text, value in zip(texts, values, strict=True)}
    return np.array([code.get(label, -1) for label in labels], np.int32)


def _from_attribute(source: Source, nodes: Nodes, kind: str, attribute: str) -> list[str]:
    parsed = graphs.parse_as(source, kind, Options(weight=None))
    matches = [name for name in parsed.edges.attributes if name.casefold() == attribute.casefold()]
    if not matches:
        known = ", ".join(parsed.edges.attributes) or "none"
        raise source.error(None, f"the nodes have no attribute {attribute!r}; they have: {known}")
    values, names = parsed.edges.attributes[attribute if attribute in matches else matches[0]], parsed.edges.nodes
    if parsed.edges.former.names and nodes.find(str(names[0])) is None:
        names = parsed.edges.former.names
    return nodes.by_name((None, str(name), value or "") for name, value in zip(names, values, strict=True))


def _holds_graph(data: Any, nodes: Nodes) -> bool:
    from gpucd.io.formats.json_graphs import holds_graph

    return holds_graph(data) and not all(nodes.find(key) is not None for key in data) and "communities" not in data


def _from_json(data: Any, nodes: Nodes, attribute: str) -> list[str]:
    """{name: label}, {name: {attribute: label}}, a list of communities, cdlib's, or a list of labels."""
    if isinstance(data, dict) and isinstance(data.get("communities"), list) and nodes.find("communities") is None:
        data = data["communities"]
    if (
        nodes.are_pairs
        and isinstance(data, dict)
        and all(isinstance(one, dict) and attribute not in one for one in data.values())
    ):
        data = {copy_name(node, layer): value for layer, within in data.items() for node, value in within.items()}
    values: list[Any] = list(data.values()) if isinstance(data, dict) else data if isinstance(data, list) else [None]
    if values and all(isinstance(value, list) for value in values):
        return nodes.by_name((None, str(name), str(i)) for i, group in enumerate(values) for name in group)
    values = [value.get(attribute) if isinstance(value, dict) and isinstance(data, dict) else value for value in values]
    if not all(isinstance(value, str | int | float) and value == value for value in values):
        raise nodes.origin.error(
            1, "expected {node: group}, a list of communities, or a list of labels, with none missing"
        )
    texts = list(map(str, values))
    if len(set(values)) > len(set(texts)):
        nodes.origin.notice("some labels are numbers and others are the same digits as text; they are different groups")
        texts = list(map(json.dumps, values))
    return (
        nodes.by_name((None, *pair) for pair in zip(data, texts, strict=True))
        if isinstance(data, dict)
        else nodes.in_order(texts)
    )
