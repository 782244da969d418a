"""Pajek networks (.net) and partitions (.clu)."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpucd.graph.cells import is_number, typed
from gpucd.graph.origin import Options
from gpucd.graph.tables.sample import Row
from gpucd.io.parsed import Parsed, Records, numbers, position, whole
from gpucd.io.source import Source

_WORD = re.compile(r'"((?:[^"\\]|\\.)*?|[^"]*)"(?!\S)|(\S+)')
_LINKS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")


class _Section(NamedTuple):
    name: str
    head: Row
    rows: list[Row]


def _sections(source: Source) -> Iterator[_Section]:
    section = None
    for line, text in source.lines():
        cells = [plain or quoted.replace('\\"', '"') for quoted, plain in _WORD.findall(text)]
        if not cells or text.lstrip().startswith(("%", "#")):
            continue
        if text.lstrip().startswith("*"):
            if section:
                yield section
            section = _Section(cells[0].lower(), Row(line, cells[1:]), [])
        elif section is None:
            raise source.error(line, "a Pajek file must start with *Vertices or *Network")
        else:
            section.rows.append(Row(line, cells))
    if section:
        yield section


def _count(source: Source, head: Row) -> int:
    return source.claimed_nodes(head.line, whole(source, head.line, "".join(head.cells[:1]), "the count"))


def read(source: Source, options: Options) -> Parsed:
    """Read a network, and any partitions that follow it in a project file."""
    records, labels, attributes = Records(source), dict[int, str](), {}
    mutual: list[bool] = []
    n, first_mode, title, directed, is_matrix, linked = None, 0, None, False, False, False
    for name, head, rows in _sections(source):
        if name in ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy"):
            title = " ".join(head.cells) or name[1:]
        elif name == "*vertices" and title is not None:
            if len(rows) == n:
                attributes[title] = [row.cells[0] for row in rows]
        elif name == "*vertices" and n is None:
            n, labels = _count(source, head), _labels(source, head, rows)
            first_mode = whole(source, head.line, head.cells[1], "the count") if len(head.cells) > 1 else 0
        elif name in _LINKS and n is not None:
            _links(source, _Section(name, head, rows), n, first_mode, records, labels)
            directed, is_matrix = directed or (name.startswith("*arcs") and bool(rows)), name == "*matrix"
            linked, mutual = True, mutual + [name.startswith("*edges")] * (len(records) - len(mutual))
        elif name not in ("*network", "*description") or (name == "*network" and n is not None):
            problem = "a second network" if name in ("*network", "*vertices") else f"an unexpected section {name}"
            raise source.error(head.line, f"the Pajek file has {problem}")
    if n is None or not linked:
        raise source.error(source.last_line, "there is no *Edges or *Arcs; the file is truncated, or a partition")
    nodes = range(1, n + 1) if not labels else typed([labels.get(i, str(i + 1)) for i in range(n)])
    if labels and len(set(nodes)) < n:
        source.notice("some vertices share a label, so they go by their numbers")
        nodes = range(1, n + 1)
    edges = records.edge_list(nodes, options, directed=directed, is_matrix=is_matrix)
    edges.mutual, edges.sides = np.array(mutual, bool), np.arange(n) >= first_mode if first_mode else None
    edges.node_values = attributes.get if isinstance(options.kind.bipartite, str) else None
    if edges.weights is not None and (edges.weights == 1).all():  # how Pajek saves an unweighted network
        edges.weights = None
    return Parsed("pajek", edges, attributes=attributes)  # type: ignore[arg-type]


def _labels(source: Source, head: Row, rows: list[Row]) -> dict[int, str]:
    n = _count(source, head)
    labels = {position(source, line, cells[0], n): cells for line, cells in rows}
    if len(labels) < len(rows):
        raise source.error(head.line, "a vertex number is repeated in this section; is it a partition, not a network?")
    return {node: cells[1] for node, cells in labels.items() if len(cells) > 1}


def _links(
    source: Source, section: _Section, n: int, first_mode: int, records: Records, labels: dict[int, str]
) -> None:
    named = {label: node for node, label in labels.items()} if len(set(labels.values())) == len(labels) else {}

    def vertex(line: int, cell: str) -> int:
        """By its number or its label. In a list, a minus sign marks a link that has no direction."""
        number = cell.removeprefix("-") if section.name.endswith("list") else cell
        return named[cell] if cell in named and not number.isdecimal() else position(source, line, number, n)

    if section.name == "*matrix":
        height, width = (first_mode, n - first_mode) if first_mode else (n, n)
        values = [(line, cell) for line, cells in section.rows for cell in cells]
        if len(values) != height * width or width < 0:
            line = values[-1][0] if values else section.head.line
            raise source.error(line, f"the matrix has {len(values):,} values, not {height} x {width}")
        weights = numbers(source, [cell for _, cell in values], [line for line, _ in values])
        for i in weights.nonzero()[0].tolist():
            records.add(values[i][0], i // width, first_mode + i % width, values[i][1])
        return
    for line, cells in section.rows:
        cells = cells[1:] if re.fullmatch("[0-9]+:", cells[0]) else cells  # the number of a relation
        if section.name.endswith("list") and cells:
            start = vertex(line, cells[0])
            for cell in cells[1:]:
                records.add(line, start, vertex(line, cell))
        elif len(cells) < 2:
            raise source.error(line, "an edge needs two vertices; the file may be truncated")
        else:
            weight = cells[2] if len(cells) > 2 and (is_number(cells[2]) or not cells[2].isalpha()) else None
            records.add(line, vertex(line, cells[0]), vertex(line, cells[1]), weight)


def read_labels(source: Source) -> list[str]:
    """The labels of a .clu file."""
    sections = [section for section in _sections(source) if section.name != "*partition"]
    if [section.name for section in sections] != ["*vertices"]:
        raise source.error(1, "a Pajek partition is one *Vertices line, and then a label for each vertex")
    labels = [cell for row in sections[0].rows for cell in row.cells]
    if len(labels) != (n := _count(source, sections[0].head)):
        raise source.error(source.last_line, f"there are {len(labels):,} labels, but *Vertices declares {n:,}")
    return labels
