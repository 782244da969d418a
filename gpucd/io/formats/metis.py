"""METIS: a header, then line i lists the neighbours of node i. A blank line is an isolated node."""

import re

from gpucd.errors import InputError
from gpucd.graph.origin import Options
from gpucd.io.parsed import Parsed, Records, position, whole
from gpucd.io.source import Source

_HEADER = re.compile(
    rb"(?:[ \t]*(?:%[^\n]*)?\n)*+[ \t]*([0-9]{1,18})[ \t]+[0-9]+(?:[ \t]+[01]{1,3}(?:[ \t]+[0-9]+)?)?[ \t]*\n"
)


def matches(source: Source) -> bool:
    """Whether the file is METIS: by its name and header, or by being valid METIS throughout."""
    header = _HEADER.match(source.data)
    if not header:
        return False
    if source.suffix == ".metis" or (source.suffix == ".graph" and not _has_even_rows(source, header.end())):
        return True
    if abs(source.data.count(b"\n", header.end()) - int(header[1])) > 3 or int(header[1]) < 2:
        return False
    try:
        edges = read(source, Options(weight=None)).edges
    except InputError:
        return False
    pairs = set(zip(edges.sources.tolist(), edges.targets.tolist(), strict=True))
    return all((v, u) in pairs for u, v in pairs) and (source.suffix == ".graph" or not _has_even_rows(source, 0))


def _has_even_rows(source: Source, start: int) -> bool:
    """Whether the first rows are all pairs or all triples, as those of an edge list are."""
    rows = [row for row in source.data[start : start + 2**16].split(b"\n")[:-1] if row.strip() and row[:1] != b"%"]
    return {len(row.split()) for row in rows} in ({2}, {3})


def read(source: Source, options: Options) -> Parsed:
    """Read a graph whose nodes are numbered from 1."""
    rows = ((line, text.split()) for line, text in source.lines() if not text.lstrip().startswith("%"))
    first, head = next((row for row in rows if row[1]), (1, []))
    if not 2 <= len(head) <= 4 or set("".join(head[2:3])) - set("01"):
        raise source.error(first, "a METIS header is: nodes edges [format [constraints]]")
    n, m, code, constraints = [whole(source, first, cell, "a count") for cell in head] + [0, 1][len(head) - 2 :]
    source.claimed_nodes(first, n)
    skip, stride = code // 100 % 10 + code // 10 % 10 * constraints, 1 + code % 10
    records, node, loops = Records(source), 0, 0
    for line, cells in rows:
        if cells and (node >= n or len(cells) < skip or (len(cells) - skip) % stride):
            raise source.error(line, f"there are more than {n:,} nodes" if node >= n else "a weight is missing")
        for i in range(skip, len(cells), stride):
            neighbour = position(source, line, cells[i], n)
            loops += neighbour == node
            records.add(line, node, neighbour, cells[i + 1] if stride == 2 else None)
        node += 1
    if 2 * m not in (len(records), len(records) + loops, len(records) - loops):
        message = f"it lists {len(records):,} ends of edges on {node:,} lines, but declares {m:,} edges"
        raise source.error(source.last_line, f"{message} and {n:,} nodes; it is truncated, or not METIS (see --format)")
    return Parsed("metis", records.edge_list(range(1, n + 1), options, is_matrix=True))
