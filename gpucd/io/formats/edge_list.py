"""Edge lists and tables of edges: SNAP, KONECT, LFR, NCOL, CSV and TSV."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from gpucd.graph.edges import EdgeList
from gpucd.io import bulk
from gpucd.io.layout import Layout, filled, judge
from gpucd.io.parsed import Options, Parsed, numbered, numbers
from gpucd.io.source import Source
from gpucd.io.table import Row, Table

_COUNTS = re.compile(r"#\s*nodes[ \t]+([0-9]{1,30})(?:\s+edges\s+([0-9]{1,30}))?[\s,;]*", re.IGNORECASE)
_SNAP = re.compile(r"#\s*nodes:\s*[0-9]+\s+edges:\s*([0-9]{1,30})\s*", re.IGNORECASE)
_KONECT = re.compile(r"%\s*(sym|asym|bip)\b\s*(\w*).*", re.IGNORECASE)
_KONECT_COUNTS = re.compile(r"%\s*([0-9]{1,30})\s+([0-9]{1,30})\s+([0-9]{1,30})\s*")
_ATTRIBUTES = re.compile(rb"^([^\n{]*) \{('[^\n]*)?\}[ \t]*$", re.MULTILINE)


def declares_edges(table: Table) -> bool:
    """Whether the name or a comment says that the table holds edges."""
    said = any(pattern.fullmatch(text) for _, text in table.comments for pattern in (_COUNTS, _SNAP, _KONECT))
    return said or table.source.suffix in (".edges", ".edgelist", ".ncol", ".el", ".edge")


def flatten_attributes(source: Source, options: Options) -> Options:
    """Turn NetworkX's ``u v {'weight': 2}`` lines into plain ones."""
    if not _ATTRIBUTES.search(source.data[:65536]):
        return options
    key = re.escape((options.weight or "weight").encode())
    value = re.compile(rb"'" + key + rb"': (?:np\.\w+\()?([^,)]+)")
    weighted = options.weight is not None and value.search(source.data)
    if options.weight not in (None, "weight") and not weighted:
        raise source.error(None, f"no edge has the attribute {options.weight!r}")

    def plain(match: re.Match[bytes]) -> bytes:
        found = value.search(match[2] or b"")
        return match[1] + (b" " + (found[1] if found else b"1") if weighted else b"")

    source.data = _ATTRIBUTES.sub(plain, source.data)
    return options._replace(weight=options.weight and "weight")


def read(table: Table, sample: list[Row], options: Options) -> Parsed:
    """Read a table of edges whose first rows are `sample`."""
    source = table.source
    konect = next(filter(None, (_KONECT.fullmatch(text) for _, text in table.comments)), None)
    if konect and konect[2].lower() == "unweighted" and options.weight == "weight":
        options = options._replace(weight=None)
    kind = {",": "csv", ";": "csv"}.get(table.delimiter or "", "edgelist")
    details = {}
    if sample:
        layout = judge(table, sample, options)
        edges = bulk.read(table, layout) or _read_rows(table, layout)
        details = {name: layout.column_name(getattr(layout, name)) for name in ("source", "target", "weight")}
        kind = "tsv" if table.delimiter == "\t" and layout.header else kind
    else:
        edges = EdgeList([], np.zeros(0, np.int32), np.zeros(0, np.int32))
    if konect:
        kind, edges.directed = "konect", konect[1].lower() == "asym"
    bipartite = bool(konect and konect[1].lower() == "bip")
    for line, text in table.comments:
        if counts := _COUNTS.fullmatch(text):
            _check_count(source, line, edges, int(counts[2] or 0))
            _declare_nodes(source, line, edges, int(counts[1]), (0, 1))
        elif counts := _SNAP.fullmatch(text):
            _check_count(source, line, edges, int(counts[1]))
        elif konect and (counts := _KONECT_COUNTS.fullmatch(text)):
            _check_count(source, line, edges, int(counts[1]))
            if not bipartite:
                _declare_nodes(source, line, edges, int(counts[2]), (1,))
    if bipartite:
        _separate_sides(source, edges)
    if not len(edges.nodes):
        raise source.error(source.last_line, "there are no edges, and so no nodes")
    return Parsed(kind, edges, details)


def _read_rows(table: Table, layout: Layout) -> EdgeList:
    source, position = table.source, dict[str, int]()
    ends, lines, weights = [], [], []
    needed = max(layout.source, layout.target, layout.weight or 0) + 1
    # Without a header, rows of many lengths would be an adjacency list, which must not pass for edges.
    shortest = needed if layout.header or (layout.width <= 3 and layout.weight is None) else layout.width
    longest = layout.width if layout.header or layout.weight is not None else max(layout.width, 3)
    for line, cells in table.rows():
        if line < layout.first_line:
            continue
        if len(cells) != layout.width:
            _check_width(source, line, cells, layout, shortest, longest)
        for name in cells[layout.source], cells[layout.target]:
            if not name or "\n" in name:
                raise source.error(line, "a node name is missing" if not name else "a node name runs over lines")
            ends.append(position.setdefault(name, len(position)))
        lines.append(line)
        if layout.weight is not None:
            weights.append(cells[layout.weight])
    nodes, places = numbered(list(position))
    codes = places[ends]
    values = None if layout.weight is None else numbers(source, weights, lines, semicolons=table.delimiter == ";")
    return EdgeList(nodes, codes[0::2], codes[1::2], values, place=lambda i: source.place(lines[i]))


def _check_width(source: Source, line: int, cells: list[str], layout: Layout, shortest: int, longest: int) -> None:
    count = len(filled(cells))
    cut_off = len(cells) < layout.width and line == source.last_line and not source.data.endswith(b"\n")
    stray_weight = count > layout.width and layout.reads_weights
    if len(cells) < shortest or count > longest or cut_off or stray_weight:
        hint = "; if only some edges have weights, pass --unweighted" if {count, layout.width} == {2, 3} else ""
        message = f"there are {count} field(s), not {layout.width}: the file is truncated, or not a table of edges"
        raise source.error(line, message + hint)


def _check_count(source: Source, line: int, edges: EdgeList, count: int) -> None:
    if len(edges.sources) < count:
        message = f"the file ends after {len(edges.sources):,} edges, but line {line} declares {count:,}"
        raise source.error(source.last_line, f"{message}; it is truncated, or that line should go")


def _declare_nodes(source: Source, line: int, edges: EdgeList, count: int, firsts: Sequence[int]) -> None:
    """Add the nodes that are on no edge."""
    source.claimed_nodes(line, count)
    seen: Sequence[Hashable] = edges.nodes
    if len(seen) == count:
        return
    for first in firsts:
        declared = range(first, first + count)
        if not len(seen) or (isinstance(seen[0], int) and seen[0] in declared and seen[-1] in declared):
            places = np.array(seen, np.int32) - first
            edges.nodes, edges.sources, edges.targets = declared, places[edges.sources], places[edges.targets]
            return
    message = f"it declares {count:,} nodes, but the edges name {len(seen):,}, from {seen[0]!r} to {seen[-1]!r}"
    raise source.error(line, message)


def _separate_sides(source: Source, edges: EdgeList) -> None:
    (left, sources), (right, targets) = (np.unique(x, return_inverse=True) for x in (edges.sources, edges.targets))
    edges.nodes = [f"u{edges.nodes[i]}" for i in left] + [f"v{edges.nodes[i]}" for i in right]
    edges.sources, edges.targets = sources, targets + len(left)
    source.notice("the network is bipartite, so its two sets of nodes are named u1, u2, ... and v1, v2, ...")
