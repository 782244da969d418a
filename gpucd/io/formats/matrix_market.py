"""Matrix Market. SciPy's reader refuses the banners that networkrepository writes, and names no line."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from gpucd.graph.edges import EdgeList
from gpucd.graph.origin import Options
from gpucd.io.parsed import Parsed, Records, numbers, position, whole
from gpucd.io.source import Source
from gpucd.io.tables import bulk
from gpucd.io.tables.readings import Edges, Ends
from gpucd.io.tables.text import Table


def read(source: Source, options: Options) -> Parsed:
    """Read a matrix, whose nodes are numbered from 1. With two sides, the columns count on from the rows."""
    banner = next(text for _, text in source.lines() if text.strip()).lower().split()
    if "complex" in banner or "skew-symmetric" in banner:
        raise source.error(1, "a complex or skew-symmetric matrix is not a graph's")
    rows: Iterator[tuple[int, list[str]]]
    rows = ((line, text.split()) for line, text in source.lines() if text.strip() and text.lstrip()[0] not in "%#")
    line, head = next(rows, (source.last_line, []))
    marked = re.search(
        rb"\n%+ *([0-9]+) +([0-9]+) +([0-9]+) *\n(?!%)", source.data[:65536]
    )  # as networkrepository has it
    if marked and "array" not in banner and (len(head) != 3 or head[0] != marked[1].decode()):
        rows, head = itertools.chain([(line, head)] * bool(head), rows), [size.decode() for size in marked.groups()]
    sizes = [whole(source, line, cell, "a size") for cell in head]
    if len(sizes) != (2 if "array" in banner else 3):
        raise source.error(line, "expected the numbers of rows, columns and entries")
    n = source.claimed_nodes(line, sizes[0])
    symmetric, width = "symmetric" in banner or "hermitian" in banner, source.claimed_nodes(line, sizes[1])
    two_sided = options.kind.bipartite is True and not symmetric
    if width != n and not two_sided:
        advice = f"if rows and columns are two sorts of nodes, pass {source.advice(bipartite=True)}"
        raise source.error(line, f"an adjacency matrix must be square, not {n} x {width}; {advice}")
    records, edges = Records(source), None
    if "array" in banner:
        values = [(line, cell) for line, cells in rows for cell in cells]
        _check_count(source, len(values), n * (n + 1) // 2 if symmetric else n * width)
        weights = numbers(source, [cell for _, cell in values], [line for line, _ in values])
        places = ((row, column) for column in range(width) for row in range(column if symmetric else 0, n))
        for (line, cell), (u, v) in itertools.compress(zip(values, places, strict=True), weights != 0):
            records.add(line, u, v, cell)
    elif first := next(rows, None):
        fields = 3 if len(first[1]) > 2 or {"real", "integer"} & set(banner) else 2
        edges = _in_bulk(source, Edges(first[0], None, fields, Ends(0, 1), 2 if fields > 2 else None), n, width)
        for line, cells in () if edges else itertools.chain([first], rows):
            if len(cells) != fields:
                raise source.error(line, f"an entry has {len(cells)} fields, not {fields}; it may be truncated")
            records.add(line, position(source, line, cells[0], n), position(source, line, cells[1], width), *cells[2:])
    edges = edges or records.edge_list(range(1, n + 1), options)
    if "array" not in banner:
        _check_count(source, len(edges.sources), sizes[2])
    if two_sided:
        edges.nodes, edges.targets, edges.sides = range(1, n + width + 1), edges.targets + n, np.arange(n + width) >= n
    edges.is_matrix, edges.one_triangle = True, symmetric
    edges.weights = None if options.weight is None else edges.weights
    return Parsed("mtx", edges)


def _in_bulk(source: Source, layout: Edges, n: int, width: int) -> EdgeList | None:
    found = bulk.read(Table(source), layout) if len(source.data) >= bulk.LEAST_BYTES else None
    edges = found[0] if found else None
    if edges is None or not all(isinstance(end, int) and end >= 1 for end in (edges.nodes[0], edges.nodes[-1])):
        return None
    if int(str(edges.nodes[-1])) > max(n, width):
        return None
    places = np.array(edges.nodes, np.int32) - 1
    if places[edges.sources].max() >= n or places[edges.targets].max() >= width:
        return None
    return EdgeList(range(1, n + 1), places[edges.sources], places[edges.targets], edges.weights)


def _check_count(source: Source, found: int, declared: int) -> None:
    if found != declared:
        problem = "it is truncated" if found < declared else "the header is wrong"
        raise source.error(source.last_line, f"there are {found:,} entries, not {declared:,}; {problem}")
