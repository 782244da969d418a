"""Infomap's additions to Pajek's format: links with two sides, and links in and between layers."""

from collections.abc import Sequence

import numpy as np

from gpucd.graph.origin import Options
from gpucd.io import layered
from gpucd.io.cells import typed
from gpucd.io.formats.sections import Section
from gpucd.io.parsed import Parsed, Records, whole
from gpucd.io.source import Source

# Where a line has the source, its layer, the target and its layer. A weight may follow.
_PLAIN = 0, None, 1, None
_FIELDS = {"*intra": (1, 0, 2, 0), "*inter": (1, 0, 1, 2), "*multilayer": (1, 0, 3, 2), "*multiplex": (1, 0, 3, 2)}
_FIELDS_OF_ALL = _FIELDS | dict.fromkeys(["*links", "*edges", "*arcs", "*bipartite"], _PLAIN)
OWN_SECTIONS = frozenset([*_FIELDS, "*links", "*bipartite", "*states"])


def read(source: Source, sections: Sequence[Section], options: Options) -> Parsed:
    """Nodes have any whole ids, and need not be declared."""
    labels, links, first_feature = dict[int, str](), [], None
    for section in sections:
        if section.name in ("*vertices", "*nodes"):
            labels |= {whole(source, line, cells[0], "a node"): cells[:2][-1] for line, cells in section.rows}
        elif section.name in _FIELDS_OF_ALL:
            links += [_link(source, section.name, *row) for row in section.rows]
        else:
            what = "state nodes" if section.name == "*states" else f"a section {section.name}"
            raise source.error(section.head.line, f"this Infomap file has {what}, which gpucd's graphs cannot hold")
        if section.name == "*bipartite":
            first_feature = whole(
                source, section.head.line, "".join(section.head.cells[:1]), "the second side's first id"
            )
    ids = sorted({*labels, *(end for _, ends, _, _ in links for end in ends)})
    position, records = {node: place for place, node in enumerate(ids)}, Records(source)
    for line, (u, v), _, weight in links:
        records.add(line, position[u], position[v], weight)
    names = typed([labels.get(node, str(node)) for node in ids])
    if len(set(names)) < len(ids):
        source.notice("some vertices share a label, so they go by their numbers")
        names = ids
    edges = records.edge_list(names, options, lists_both_ways=first_feature is None)
    edges.sides = None if first_feature is None else np.array([node >= first_feature for node in ids], bool)
    layers = [layers for _, _, layers, _ in links if layers]
    if layers:
        if len(layers) < len(links):
            raise source.error(next(line for line, _, layers, _ in links if not layers), "this link has no layer")
        layered.check_option(options.kind, ["layer", "1"], source)
        edges = layered.in_layers(edges, list(zip(*layers, strict=True)), "layer", options.kind, source)
    return Parsed("infomap", edges)


def _link(source: Source, section: str, line: int, cells: list[str]) -> tuple[int, list[int], list[int], str | None]:
    """Its line, ends, layers and weight."""
    fields = _FIELDS_OF_ALL[section]
    count = 1 + max(place for place in fields if place is not None)
    if not count <= len(cells) <= count + 1:
        raise source.error(
            line, f"a link under {section} has {count} ids and perhaps a weight, not {len(cells)} fields"
        )
    ids = [whole(source, line, cell, "an id") for cell in cells[:count]]
    ends, layers = ([ids[place] for place in places if place is not None] for places in (fields[0::2], fields[1::2]))
    return line, ends, layers, cells[count] if len(cells) > count else None
