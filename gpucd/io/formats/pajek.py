"""Pajek networks (.net) and partitions (.clu)."""

import dataclasses
import io
import re
from collections.abc import Hashable, Sequence

import numpy as np

from gpucd.graph import layers
from gpucd.graph.edges import EdgeList
from gpucd.graph.origin import Options
from gpucd.io import layered
from gpucd.io.cells import is_number, typed
from gpucd.io.formats import infomap, runs
from gpucd.io.formats.sections import Section, sections_of
from gpucd.io.parsed import Parsed, Records, numbers, position, whole
from gpucd.io.source import Source
from gpucd.io.tables.sample import Row

_LINKS = "*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix"
_VALUES = "*partition", "*vector", "*permutation", "*cluster", "*hierarchy"


@dataclasses.dataclass
class _Network:
    """One of a project's, with the partitions and vectors that follow it."""

    name: str
    vertices: Section | None = None
    links: list[Section] = dataclasses.field(default_factory=list)
    values: dict[str, Section] = dataclasses.field(default_factory=dict)


def _block(section: Section, n: int) -> np.ndarray | None:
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


def _networks(source: Source, sections: Sequence[Section]) -> list[_Network]:
    networks, title = [_Network("1")], None
    for section in sections:
        name, head, _ = section
        last = networks[-1]
        if name in _VALUES:
            title = " ".join(head.cells) or name[1:]
        elif name == "*vertices" and title is not None:
            last.values[title], title = section, None
        elif name in ("*network", "*vertices"):
            if last.vertices is not None:
                networks.append(_Network(str(len(networks) + 1)))
            called, title = " ".join(head.cells), None
            if name == "*vertices":
                networks[-1].vertices = section
            elif called and all(called != other.name for other in networks):
                networks[-1].name = called
        elif name in _LINKS and last.vertices is not None:
            last.links.append(section)
        elif name != "*description":
            raise source.error(head.line, f"the Pajek file has an unexpected section {name}")
    if not all(network.links for network in networks):
        raise source.error(source.last_line, "there is no *Edges or *Arcs; the file is truncated, or a partition")
    return networks


def read(source: Source, options: Options) -> Parsed:
    """A network, whose relations may be its layers. Or of a project, one network, or all as layers."""
    sections = list(sections_of(source))
    if any(section.name in infomap.OWN_SECTIONS for section in sections):
        return infomap.read(source, sections, options)
    networks = {network.name: network for network in _networks(source, sections)}
    chosen = layered.chosen("network", list(networks), options, source)
    values = {title: section for network in networks.values() for title, section in network.values.items()}
    if len(chosen) == 1:
        layered.check_option(options.kind, ["relation"], source)
        edges = _edge_list(source, networks[chosen[0]], values, options)
    else:
        layered.check_option(options.kind, ["network", "relation"], source)
        merging = options._replace(kind=options.kind._replace(layer=None))
        parts = (_edge_list(source, network, values, merging) for network in networks.values())
        edges = layers.joined(dict(zip(typed(chosen), parts, strict=True)))
    return Parsed("pajek", edges, {"variable": options.variable})


def _edge_list(source: Source, network: _Network, values: dict[str, Section], options: Options) -> EdgeList:
    assert network.vertices is not None
    head, labels = network.vertices.head, _labels(source, network.vertices)
    n, records = _count(source, head), Records(source)
    first_mode = whole(source, head.line, head.cells[1], "the count") if len(head.cells) > 1 else 0
    counts, relations, names = [], list[str](), dict[str, str]()
    for section in network.links:
        number = re.match(r": ?([0-9]+) ?(.*)", " ".join(section.head.cells))
        if number and number[2]:
            names[number[1]] = number[2]
        before = len(records)
        own = _links(source, section, n, first_mode, records, labels)
        counts.append(len(records) - before)
        relations += [number[1] if number else "1"] * counts[-1]
        for record, relation in own.items():
            relations[record] = relation
    nodes: Sequence[Hashable] = typed([labels.get(i, str(i + 1)) for i in range(n)]) if labels else range(1, n + 1)
    if labels and len(set(nodes)) < n:
        source.notice("some vertices share a label, so they go by their numbers")
        nodes = range(1, n + 1)
    kinds = [section.name for section in network.links]
    has_arcs = any(kind.startswith("*arcs") and count for kind, count in zip(kinds, counts, strict=True))
    edges = records.edge_list(nodes, options, directed=has_arcs, is_matrix=kinds[-1] == "*matrix")
    edges.mutual = np.repeat([kind.startswith("*edges") for kind in kinds], counts)
    edges.sides = np.arange(n) >= first_mode if first_mode else None
    columns = {title: [row.cells[0] for row in section.rows] for title, section in (values | network.values).items()}
    edges.attributes = {title: column for title, column in columns.items() if len(column) == n}
    if edges.weights is not None and (edges.weights == 1).all():  # how Pajek saves an unweighted network
        edges.weights = None
    if options.kind.layer_column is None and relations[1:] == relations[:-1]:
        return edges
    used = list(dict.fromkeys(relations))
    called = [names.get(number, number) for number in used]
    name_of = dict(zip(used, typed(called if len(set(called)) == len(used) else used), strict=True))
    return layered.in_layers(edges, [list(map(name_of.get, relations))], "relation", options.kind, source)


def _labels(source: Source, section: Section) -> dict[int, str]:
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
    source: Source, section: Section, n: int, first_mode: int, records: Records, labels: dict[int, str]
) -> dict[int, str]:
    """Add a section's edges. Returns the relation of each record whose line has its own."""
    if (block := _block(section, n)) is not None:
        records.add_block(block)
        return {}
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
        return {}
    relations: dict[int, str] = {}
    for line, cells in section.rows:
        before, relation = len(records), re.fullmatch("([0-9]+):", cells[0])
        cells = cells[1:] if relation else cells
        if section.name.endswith("list") and cells:
            start = vertex(line, cells[0])
            for cell in cells[1:]:
                records.add(line, start, vertex(line, cell))
        elif len(cells) < 2:
            raise source.error(line, "an edge needs two vertices; the file may be truncated")
        else:
            weight = cells[2] if len(cells) > 2 and (is_number(cells[2]) or not cells[2].isalpha()) else None
            records.add(line, vertex(line, cells[0]), vertex(line, cells[1]), weight)
        if relation:
            relations |= dict.fromkeys(range(before, len(records)), relation[1])
    return relations


def read_labels(source: Source) -> list[str]:
    """The labels of a .clu file."""
    sections = [section for section in sections_of(source) if section.name != "*partition"]
    if [section.name for section in sections] != ["*vertices"]:
        raise source.error(1, "a Pajek partition is one *Vertices line, and then a label for each vertex")
    labels = [cell for row in sections[0].rows for cell in row.cells]
    if len(labels) != (n := _count(source, sections[0].head)):
        raise source.error(source.last_line, f"there are {len(labels):,} labels, but *Vertices declares {n:,}")
    return labels
