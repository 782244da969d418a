"""Edge lists and tables of edges: SNAP, KONECT, LFR, NCOL, CSV and TSV."""

import re
import sys
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from gpucd.graph import layers
from gpucd.graph.edges import EdgeList
from gpucd.graph.origin import Options
from gpucd.io.formats.attributed import weight_key
from gpucd.io.parsed import Parsed, named_edges, numbers
from gpucd.io.source import Source
from gpucd.io.tables import bulk, ends, strays
from gpucd.io.tables.layout import Edges
from gpucd.io.tables.sample import Sample, filled, usual_width
from gpucd.io.tables.text import Table

_COUNTS = re.compile(r"#\s*nodes[ \t]+([0-9]{1,30})(?:\s+edges\s+([0-9]{1,30}))?[\s,;]*", re.IGNORECASE)
_SNAP = re.compile(r"#\s*nodes:\s*[0-9]+\s+edges:\s*([0-9]{1,30})\s*", re.IGNORECASE)
_KONECT = re.compile(r"%\s*(sym|asym|bip)\b\s*(\w*).*", re.IGNORECASE)
_KONECT_COUNTS = re.compile(r"%\s*([0-9]{1,30})\s+([0-9]{1,30})\s+([0-9]{1,30})\s*")
_ATTRIBUTES = re.compile(rb"^([^\n{]*)([ ,;\t|])\{('[^\n]*)?\}[ \t]*$", re.MULTILINE)
_TUPLE = re.compile(rb"^[ \t]*[(\[]([^\n,()\[\]{}]*+,[^\n()\[\]{}]*+)[)\]],?[ \t]*$", re.MULTILINE)
_QUOTED = re.compile(rb"(?<![^\n, ])'([^\n']*+)'(?![^\n,])")
_ATTRIBUTE = rb"(?:^|, )'(%b)': (?:np\.\w+\()?([^,)]+)"


def declares_edges(table: Table) -> bool:
    """Whether the name or a comment says that the table holds edges."""
    said = any(pattern.fullmatch(text) for _, text in table.comments for pattern in (_COUNTS, _SNAP, _KONECT))
    return said or table.source.suffix in (".edges", ".edgelist", ".ncol", ".el", ".edge")


def unwrap_tuples(source: Source) -> None:
    """Turn lines such as ``('a', 'b', 2),``, as Python prints edges, into plain ones."""
    if not _TUPLE.match(source.data) or _TUPLE.sub(b"", source.data).strip():
        return
    source.data = _QUOTED.sub(lambda name: b'"%b"' % name[1].replace(b'"', b'""'), _TUPLE.sub(rb"\1", source.data))
    source.delimiter = ","


def flatten_attributes(source: Source, options: Options) -> tuple[Options, bool]:
    """Turn NetworkX's ``u v {'weight': 2}`` lines into plain ones, and say if the weight's name was inferred."""
    if not (first := _ATTRIBUTES.search(source.data[:65536])):
        return options, False
    if first.start() and not re.search(rb"[ ,;\t|]", first[1]):
        problem = "this is a multiline adjacency list, which gpucd does not read; export an edge list or GraphML"
        raise source.error(source.line_at(first.start()), problem)
    values: dict[str, list[str]] = {}
    for match in _ATTRIBUTES.finditer(source.data):
        for name, value in re.findall(_ATTRIBUTE % rb"[^']*", match[3] or b""):
            if len(known := values.setdefault(name.decode(), [])) < 100:
                known.append(value.decode())
    key = weight_key(source, list(values), values.__getitem__, options)
    pattern = re.compile(_ATTRIBUTE % re.escape((key or "").encode()))

    def plain(match: re.Match[bytes]) -> bytes:
        found = pattern.search(match[3] or b"")
        return match[1] + (match[2] + (found[2] if found else b"1") if key else b"")

    source.data = _ATTRIBUTES.sub(plain, source.data)
    return options._replace(weight=options.weight and "weight", format="edgelist"), key not in (None, options.weight)


def count_line(table: Table, sample: Sample, options: Options) -> int | None:
    """The number of nodes, if the first row holds that and the number of edges."""
    source, (line, cells) = table.source, sample.rows[0]
    if (
        options.header is not None
        or len(sample.rows) < 4
        or not all(cell.isascii() and cell.isdecimal() for cell in cells)
    ):
        return None
    if not (len(cells) == 2 or (len(cells) == 3 and cells[0] == cells[1])) or max(map(len, cells)) > 18:
        return None
    n, m, rest = int(cells[0]), int(cells[-1]), sample.rows[1:]
    ids = [cell for row in rest for cell in row.cells[:2]]
    if not all(cell.isascii() and cell.isdecimal() and len(cell) < 19 for cell in ids) or max(map(int, ids)) > n:
        return None
    if m != (sample.height - 1 if sample.height else source.data.rstrip().count(b"\n") + 1 - line):
        return None
    if m <= n and len(cells) == usual_width(rest) and str(m) in ids and str(n) in ids:
        advice = f"pass {source.advice(header=True)} if it does, or {source.advice(header=False)} if it is an edge"
        raise source.error(line, f"this line may give the counts of nodes and edges; {advice}")
    source.notice(
        f"line {line} is taken for the counts of nodes and edges; {source.advice(header=False)} reads it as an edge"
    )
    return n


def konect_options(table: Table, options: Options) -> Options:
    """KONECT's third column is no weight where it says so."""
    konect = _konect(table)
    is_unweighted = konect and konect[2].lower() == "unweighted" and options.weight == "weight"
    return options._replace(weight=None) if is_unweighted else options


def _konect(table: Table) -> re.Match[str] | None:
    return next(filter(None, (_KONECT.fullmatch(text) for _, text in table.comments)), None)


def read(table: Table, layout: Edges | None, options: Options) -> Parsed:
    """Read a table of edges. With no layout it has only comments."""
    source, konect = table.source, _konect(table)
    kind = {",": "csv", ";": "csv"}.get(table.delimiter or "", "edgelist")
    details: dict[str, Any] = {}
    if layout:
        edges = bulk.read(table, layout, options.kind.signed) or _read_rows(table, layout, options)
        edges = strays.checked(edges, layout._replace(has_commas=table.delimiter == ","), options, source, True)
        details = {"header": layout.header, "lines_skipped": layout.first_line - 1, **layout.details()}
        kind = "tsv" if table.delimiter == "\t" and layout.header else kind
    else:
        edges = EdgeList([], np.zeros(0, np.int32), np.zeros(0, np.int32))
    if konect:
        kind, edges.directed, edges.mutual = "konect", konect[1].lower() == "asym", konect[1].lower() == "sym"
    bipartite = bool(konect and konect[1].lower() == "bip")
    for line, text in table.comments:
        if counts := _COUNTS.fullmatch(text):
            _check_count(source, line, edges, int(counts[2] or 0))
            declare_nodes(source, line, edges, int(counts[1]), (0, 1))
        elif counts := _SNAP.fullmatch(text):
            _check_count(source, line, edges, int(counts[1]))
        elif konect and (counts := _KONECT_COUNTS.fullmatch(text)):
            _check_count(source, line, edges, int(counts[1]))
            if not bipartite:
                declare_nodes(source, line, edges, int(counts[2]), (1,))
    if bipartite:
        _separate_sides(source, edges)
    if not len(edges.nodes):
        raise source.error(source.last_line, "there are no edges, and so no nodes")
    return Parsed(kind, edges, details)


def _read_rows(table: Table, layout: Edges, options: Options) -> EdgeList:
    source, position, (u, v, weight, _, layer, _) = table.source, dict[str, int](), layout.columns
    codes, lines, weights, in_layers = [], [], [], []
    header_cells, repeats = layout.header or [], []
    last_title = header_cells[-1] if header_cells else None
    needed = max(u, v, weight or 0, layer or 0) + 1
    # Without a header, rows of many lengths would be an adjacency list, which must not pass for edges.
    shortest = needed if layout.header or (layout.width <= 3 and weight is None) else layout.width
    longest = layout.width if layout.header or weight is not None or options.weight else max(layout.width, 3)
    if options.source and not layout.header:  # the user has said which fields count
        shortest, longest = needed, sys.maxsize
    for line, cells in table.rows():
        if line < layout.first_line:
            continue
        if cells[-1] == last_title and filled(cells) == header_cells:
            repeats.append(line)
            continue
        if len(cells) != layout.width:
            _check_width(source, line, cells, layout.width, shortest, longest)
        joined = ends.JOINED.fullmatch(cells[u]) if u == v else None
        for name in (cells[u], cells[v]) if u != v else joined.groups() if joined else ("",):
            if not name or "\n" in name:
                raise source.error(line, "a node name is missing" if not name else "a node name runs over lines")
            codes.append(position.setdefault(name, len(position)))
        lines.append(line)
        if weight is not None:
            weights.append(cells[weight])
        if layer is not None:
            in_layers.append(cells[layer])
    if repeats:
        source.notice(f"the header comes again {len(repeats):,} time(s), first on line {repeats[0]}, and is skipped")
    values = None if weight is None else numbers(source, weights, lines, semicolons=table.delimiter == ";")
    edges = named_edges(source, list(position), codes[0::2], codes[1::2], values)
    edges.place = lambda i: source.place(lines[i])
    edges.layers = None if layer is None else layers.from_values(in_layers, edges, are_text=True)
    return edges


def _check_width(source: Source, line: int, cells: list[str], width: int, shortest: int, longest: int) -> None:
    count = len(filled(cells))
    cut_off = (
        len(cells) < width <= longest < sys.maxsize and line == source.last_line and not source.data.endswith(b"\n")
    )
    if len(cells) < shortest or count > longest or cut_off:
        hints = [f"if each row lists a node's neighbours, pass {source.advice(format='adjlist')}"]
        hints += [f"if only some edges have weights, {source.advice(weight=None)}"] * ({count, width} == {2, 3})
        hints += [f"if only the first two fields count, {source.advice(source=1, target=2, weight=None)}"] * (
            min(count, width) > 2
        )
        message = f"there are {count} field(s), not {width}: the file is truncated, or not a table of edges"
        raise source.error(line, "; ".join([message, *hints]))


def _check_count(source: Source, line: int, edges: EdgeList, count: int) -> None:
    if len(edges.sources) < count:
        message = f"the file ends after {len(edges.sources):,} edges, but line {line} declares {count:,}"
        raise source.error(source.last_line, f"{message}; it is truncated, or that line should go")


def declare_nodes(source: Source, line: int, edges: EdgeList, count: int, firsts: Sequence[int]) -> None:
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
    edges.sides = np.arange(len(edges.nodes)) >= len(left)
    source.notice("the network is bipartite, so its two sets of nodes are named u1, u2, ... and v1, v2, ...")
