"""Reading partitions and known groups, and matching them to a graph's nodes."""

import itertools
import json
from collections.abc import Iterable
from typing import Any

import numpy as np

from gpucd.graph import Graph, edge_columns
from gpucd.io import graphs
from gpucd.io.formats import pajek
from gpucd.io.layout import filled
from gpucd.io.parsed import Options, as_seen, is_number, typed
from gpucd.io.source import Source, decode, open_source
from gpucd.io.table import Row, Table, is_marked
from gpucd.io.writers import disarmed
from gpucd.runtime import checks

FORMATS = ("pairs", "labels", "communities")

_NODE_COLUMNS = ("node", "id", "nodeid", "vertex", "name", "nodename")
_GROUP_COLUMNS = [
    "community",
    "cluster",
    "group",
    "modularityclass",
    "membership",
    "partition",
    "class",
    "module",
    "truth",
    "label",
]

Assignment = tuple[int | None, str, str]  # line, node name, label


def read_partition(
    path: Any, graph: Any, *, attribute: str | None = None, format: str | None = None, encoding: str | None = None
) -> np.ndarray:
    """Read a partition of a graph's nodes.

    Parameters
    ----------
    path : str, path or open file
        Node-label pairs; one label a line, or all on one line, in the order of ``graph.nodes``; one
        community a line; Pajek ``.clu``; JSON; or a graph file whose nodes carry `attribute`.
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
    """
    graph, source = graphs.as_graph(graph), open_source(path)
    kind = graphs.binary_format(source)
    if kind is None:
        decode(source, encoding)
        kind = graphs.marked_format(source)
    nodes = _Nodes(source, graph)
    if format is not None:
        labels = _from_table(nodes, attribute, checks.one_of("partition format", format, FORMATS))
    elif kind == "pajek" and attribute is None:
        labels = nodes.in_order(pajek.read_labels(source))
    elif kind:
        labels = _from_attribute(nodes, kind, attribute or "community")
    elif source.suffix == ".json" or source.data.lstrip()[:1] in (b"{", b"["):
        labels = _from_json(nodes)
    else:
        labels = _from_table(nodes, attribute, None)
    return _codes(labels)


def _codes(labels: list[str]) -> np.ndarray:
    """Labels as 0..k-1, in their sorted order. MATLAB's 1.0000000e+00 is the same as 1."""
    texts = list(dict.fromkeys(labels))
    values = typed(texts)
    if isinstance(values[0], str) and all(is_number(text) and "e+" in text.lower() for text in texts):
        values = [float(text.replace(",", ".")) for text in texts]
    rank = {value: i for i, value in enumerate(sorted(set(values)))}
    code = {text: rank[value] for text, value in zip(texts, values, strict=True)}
    return np.array([code[label] for label in labels], np.int32)


class _Nodes:
    """A graph's nodes, looked up by the text of their names."""

    def __init__(self, source: Source, graph: Graph) -> None:
        self.source, self.names = source, graph.nodes
        self._position = {as_seen(str(node)): i for i, node in enumerate(self.names)}
        self._position |= {str(node): i for i, node in enumerate(self.names)}

    def find(self, text: str, escaped: bool = False) -> int | None:
        """The position of a name. With `escaped`, an apostrophe that disarms a formula is undone first."""
        spellings = [disarmed(text), text] if escaped else [text, disarmed(text)]
        tries = itertools.chain(spellings, map(as_seen, spellings))
        return next((self._position[spelling] for spelling in tries if spelling in self._position), None)

    def in_order(self, labels: list[str]) -> list[str]:
        """Labels that come without names."""
        if len(labels) != len(self.names):
            message = f"there are {len(labels):,} labels, but the graph has {len(self.names):,} nodes"
            raise self.source.error(self.source.last_line, message)
        return labels

    def by_name(self, assignments: Iterable[Assignment], escaped: bool = False) -> list[str]:
        """The label of every node."""
        labels: dict[int, str] = {}
        unknown = []
        for line, name, label in assignments:
            node = self.find(name, escaped)
            if node is None:
                unknown.append((line, name))
            elif not label:
                raise self.source.error(line, f"the node {name!r} has no group")
            elif labels.setdefault(node, label) != label:
                raise self.source.error(line, f"the node {name!r} is in two groups; they must not overlap")
        missing = [name for i, name in enumerate(self.names) if i not in labels]
        wrong: dict[str, list[Any]] = {
            "not in the graph": [name for _, name in unknown],
            "missing from the file": missing,
        }
        problems = [_listing(what, names) for what, names in wrong.items() if names]
        if problems:
            raise self.source.error(unknown[0][0] if unknown else None, "; ".join(problems))
        return [labels[i] for i in range(len(self.names))]


def _listing(what: str, names: list[Any]) -> str:
    return f"{len(names):,} node(s) {what}: {', '.join(map(repr, names[:5]))}{', ...' if len(names) > 5 else ''}"


def _from_attribute(nodes: _Nodes, kind: str, attribute: str) -> list[str]:
    parsed = graphs.parse_as(nodes.source, kind, Options(weight=None))
    matches = [name for name in parsed.attributes if name.casefold() == attribute.casefold()]
    if not matches:
        known = ", ".join(parsed.attributes) or "none"
        raise nodes.source.error(None, f"the nodes have no attribute {attribute!r}; they have: {known}")
    values = parsed.attributes[attribute if attribute in matches else matches[0]]
    return nodes.by_name((None, str(name), value or "") for name, value in zip(parsed.edges.nodes, values, strict=True))


def _from_json(nodes: _Nodes) -> list[str]:
    """{name: label}, a list of communities, or a list of labels."""
    try:
        data = json.loads(nodes.source.data)
    except (ValueError, RecursionError) as error:
        raise nodes.source.error(getattr(error, "lineno", 1), f"the JSON is truncated or damaged ({error})") from None
    values: list[Any] = list(data.values()) if isinstance(data, dict) else data if isinstance(data, list) else [None]
    if values and all(isinstance(value, list) for value in values):
        return nodes.by_name((None, str(name), str(i)) for i, group in enumerate(values) for name in group)
    if not all(isinstance(value, str | int | float) for value in values):
        raise nodes.source.error(1, "expected {node: group}, a list of communities, or a list of labels")
    if isinstance(data, dict):
        return nodes.by_name((None, name, str(label)) for name, label in data.items())
    return nodes.in_order(list(map(str, values)))


def _from_table(nodes: _Nodes, attribute: str | None, kind: str | None) -> list[str]:
    source = nodes.source
    rows = [Row(line, filled(cells)) for line, cells in Table(source).rows(strip=False)]
    if not rows:
        raise source.error(source.last_line, "the file holds no groups")
    columns = None if kind in ("labels", "communities") else _named_columns(nodes, rows, attribute)
    if columns:
        start, name, group = columns
        padded = ((line, cells + [""] * (max(name, group) + 1)) for line, cells in rows[start:])
        return nodes.by_name(((line, cells[name], cells[group].strip()) for line, cells in padded), escaped=True)
    kind = kind or _kind(nodes, rows)
    if kind == "communities":
        return nodes.by_name((line, name, str(line)) for line, cells in rows for name in cells)
    if kind == "pairs":
        if (
            len(rows) > len(nodes.names)
            and nodes.find(rows[0].cells[0]) is None
            and not is_number(rows[0].cells[-1].strip())
        ):
            rows = rows[1:]
        for line, cells in rows:
            if len(cells) != 2:
                raise source.error(line, f"expected a node and its group, not {len(cells)} field(s)")
        return nodes.by_name((line, name, label.strip()) for line, (name, label) in rows)
    labels = [text.strip() for _, text in source.lines() if text.strip(" \t,;") and not is_marked(text)]
    labels = [cell.strip() for cell in rows[0].cells] if len(rows) == 1 else labels
    has_header = len(labels) == len(nodes.names) + 1 and not is_number(labels[0]) and labels[0] not in labels[1:]
    if isinstance(nodes.names[0], str):
        source.notice("the labels have no node names, so they are taken in the order of the graph's nodes")
    return nodes.in_order(labels[has_header:])


def _named_columns(nodes: _Nodes, rows: list[Row], attribute: str | None) -> tuple[int, int, int] | None:
    """Where a header names them: the first row of data, the column of nodes, and that of groups."""
    for start, (_, cells) in enumerate(rows[:10]):
        header = [edge_columns.plain(cell) for cell in cells]
        wanted = _GROUP_COLUMNS if attribute is None else [edge_columns.plain(attribute)]
        group = next((header.index(name) for name in wanted if name in header), None)
        others = [i for i in range(len(header)) if i != group]
        named = [
            header.index(name) for name in (*_NODE_COLUMNS, "label") if name in header and header.index(name) != group
        ]
        if group is not None and others and (named or nodes.find(cells[others[0]]) is None):
            body = [row.cells for row in rows[start + 1 : start + 100]]
            known = {i: sum(len(row) > i and nodes.find(row[i]) is not None for row in body) for i in named or others}
            return start + 1, max(known, key=known.__getitem__), group
    if attribute is not None:
        raise nodes.source.error(rows[0].line, f"there is no column {attribute!r} beside a column of nodes")
    return None


def _kind(nodes: _Nodes, rows: list[Row]) -> str:
    n, widths = len(nodes.names), {len(row.cells) for row in rows}
    cells = [cell for row in rows for cell in row.cells]
    each_once = len(cells) == n and {nodes.find(cell) for cell in cells} == set(range(n))
    if len(rows) == 1 and each_once and n > 1:
        raise nodes.source.error(
            rows[0].line, "this may be one community, or a label for each node; pass --partition-format"
        )
    if each_once:
        return "communities"
    if widths == {1} or (len(rows) == 1 and len(cells) != 2) or (len(rows) == 1 and n == 2):
        return "labels"
    if len({tuple(row.cells) for row in rows}) < len(rows) and all(nodes.find(row.cells[0]) is None for row in rows):
        return "labels"  # of several words
    return "pairs" if sum(len(row.cells) == 2 for row in rows) > 0.9 * len(rows) or len(rows) >= n else "communities"
