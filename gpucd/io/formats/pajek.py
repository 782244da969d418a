"""Pajek networks (.net) and partitions (.clu)."""

import io
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpucd.graph.origin import Options
from gpucd.io.cells import is_number, typed
from gpucd.io.formats import runs
from gpucd.io.parsed import Parsed, Records, numbers, position, whole
from gpucd.io.source import Source
from gpucd.io.tables.sample import Row

_WORD = re.compile(r'"((?:[^"\\]|\\.)*?|[^"]*)"(?!\S)|(\S+)')
_LINKS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")


class _Section(NamedTuple):
    name: str
    head: Row
    body: bytes

    @property
    def rows(self) -> list[Row]:
        lines = enumerate(self.body.decode().split("\n"), self.head.line + 1)
        return [
            Row(line, _cells(text)) for line, text in lines if text.strip() and not text.lstrip().startswith(("%", "#"))
        ]


def _cells(text: str) -> list[str]:
    return (
        [plain or quoted.replace('\\"', '"') for quoted, plain in _WORD.findall(text)] if '"' in text else text.split()
    )


def _sections(source: Source) -> Iterator[_Section]:
    before, *parts = re.split(rb"\n[ \t]*(\*[^\n]*)", b"\n" + source.data)
    if prose := _Section("", Row(-1, []), before).rows:
        if not parts:
            raise source.error(prose[0].line, "a Pajek file must have *Vertices or *Network")
        source.notice("what comes before the first section is taken for a title and skipped")
    line = before.count(b"\n") + 1
    for head, body in zip(parts[0::2], parts[1::2], strict=True):
        name, *cells = _cells(head.decode())
        yield _Section(name.lower(), Row(line, cells), body[1:])
        line += body.count(b"\n") + 1


def _block(section: _Section, n: int) -> np.ndarray | None:
    """A long section of plain edges as rows of numbers, with vertices from 0."""
    if len(section.body) < runs.LEAST_BYTES or section.name not in ("*arcs", "*edges"):
        return None
    try:
        block = np.loadtxt(io.BytesIO(section.body), ndmin=2, comments=None)
    except ValueError:
        return None
    ends = block[:, :2] - 1
    is_plain = block.shape[1] in (2, 3) and ((ends >= 0) & (ends < n) & (ends == np.rint(ends))).all()
    return np.column_stack([ends, block[:, 2:]]) if is_plain and np.isfinite(block).all() and block.min() >= 0 else None


def _count(source: Source, head: Row) -> int:
    return source.claimed_nodes(head.line, whole(source, head.line, "".join(head.cells[:1]), "the count"))


def read(source: Source, options: Options) -> Parsed:
    """Read a network, and any partitions beside it in a project file."""
    records, labels, attributes = Records(source), dict[int, str](), {}
    mutual: list[bool] = []
    n, first_mode, title, directed, is_matrix, linked = None, 0, None, False, False, False
    for section in _sections(source):
        name, head, _ = section
        if name in ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy"):
            title = " ".join(head.cells) or name[1:]
        elif name == "*vertices" and title is not None:
            attributes[title], title = [row.cells[0] for row in section.rows], None
        elif name == "*vertices" and n is None:
            n, labels = _count(source, head), _labels(source, section)
            first_mode = whole(source, head.line, head.cells[1], "the count") if len(head.cells) > 1 else 0
        elif name in _LINKS and n is not None:
            _links(source, section, n, first_mode, records, labels)
            directed, is_matrix = (
                directed or (name.startswith("*arcs") and len(records) > len(mutual)),
                name == "*matrix",
            )
            linked, mutual = True, mutual + [name.startswith("*edges")] * (len(records) - len(mutual))
        elif name == "*network" and n is None:
            title = None
        elif name != "*description":
            problem = "a second network" if name in ("*network", "*vertices") else f"an unexpected section {name}"
            raise source.error(head.line, f"the Pajek file has {problem}")
    if n is None or not linked:
        raise source.error(source.last_line, "there is no *Edges or *Arcs; the file is truncated, or a partition")
    attributes = {title: values for title, values in attributes.items() if len(values) == n}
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


def _labels(source: Source, section: _Section) -> dict[int, str]:
    head, text = section.head, section.body.decode().strip()
    n, plain = _count(source, head), re.findall(r'(?m)^ *([0-9]+) +"([^"\\\n]*)"(?!\S)', text)
    if len(plain) == n == text.count("\n") + 1 and all(
        number == str(place) for place, (number, _) in enumerate(plain, 1)
    ):
        return {place: label for place, (_, label) in enumerate(plain)}
    rows = section.rows
    labels = {position(source, line, cells[0], n): cells for line, cells in rows}
    if len(labels) < len(rows):
        raise source.error(head.line, "a vertex number is repeated in this section; is it a partition, not a network?")
    return {node: cells[1] for node, cells in labels.items() if len(cells) > 1}


def _links(
    source: Source, section: _Section, n: int, first_mode: int, records: Records, labels: dict[int, str]
) -> None:
    if (block := _block(section, n)) is not None:
        records.add_block(block)
        return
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
