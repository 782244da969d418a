"""Edge lists and tables of edges: SNAP, KONECT, LFR, NCOL, CSV and TSV."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from gpucd.graph.edges import EdgeList
from gpucd.graph.origin import Options
from gpucd.io.parsed import Parsed
from gpucd.io.source import Source
from gpucd.io.tables import titles
from gpucd.io.tables.sample import Sample, usual_width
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
    key = titles.weight_attribute(list(values), values.__getitem__, options, source)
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


def heed_comments(table: Table, parsed: Parsed) -> None:
    """Check and complete the edges by what the leading comments declare."""
    source, konect, edges = table.source, _konect(table), parsed.edges
    if konect:
        parsed.format, edges.directed, edges.mutual = "konect", konect[1].lower() == "asym", konect[1].lower() == "sym"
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
