"""What GML, GraphML, GEXF, DOT and JSON share: nodes and edges that carry attributes."""

import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gpucd.graph import layers
from gpucd.graph.cells import is_number, typed
from gpucd.graph.edges import Former
from gpucd.graph.origin import Options
from gpucd.graph.tables import titles
from gpucd.graph.tables.sample import ROWS
from gpucd.io.parsed import Parsed, Records
from gpucd.io.source import Source


class Element(NamedTuple):
    """A node, with its id as its one end, or an edge with two."""

    line: int | None
    ends: tuple[str | None, ...]
    attributes: dict[str, str]


def assemble(
    source: Source,
    kind: str,
    nodes: list[Element],
    edges: list[Element],
    options: Options,
    directed: bool,
    naming: tuple[str, ...],
    showing: tuple[str, ...] = (),
) -> Parsed:
    """Nodes are named by the first attribute in `naming` that tells them all apart, or else by their ids.

    Ids that are mere numbers also give way to an attribute in `showing`, which is what a drawing program shows.
    """
    position: dict[str | None, int] = {}
    for line, (name,), _ in nodes:
        if name is None or name in position:
            raise source.error(line, "a node has no id" if name is None else f"the node id {name!r} is repeated")
        position[name] = len(position)
    keys = dict.fromkeys(key for node in nodes for key in node.attributes)
    attributes = {key: [node.attributes.get(key) for node in nodes] for key in keys}
    names, are_numbers = list(position), all(re.fullmatch(r"n?[0-9]+(\.0)?", str(name)) for name in position)
    shown = [key for key in attributes if key.lower() in showing and are_numbers]
    shown = [key for key in shown if not all(is_number(value) for value in attributes[key] if value)]
    for key in [*filter(attributes.__contains__, naming), *shown]:
        if len(set(attributes[key]) - {None, ""}) == len(nodes):
            names = attributes[key]
            break
        source.notice(f"some nodes lack or share a {key}, so they go by their ids")

    def values_of(key: str) -> list[str]:
        return list(itertools.islice((edge.attributes[key] for edge in edges if key in edge.attributes), ROWS))

    edge_keys = list(dict.fromkeys(key for edge in edges for key in edge.attributes))
    layer = titles.layer_attribute(edge_keys, options.kind, source)
    weight = weight_key(source, [key for key in edge_keys if key != layer], values_of, options)
    records = Records(source)
    for line, ends, values in edges:
        for end in ends:
            if end not in position:
                problem = "lacks its source or target" if end is None else f"names the undeclared node {end!r}"
                raise source.error(line, f"an edge {problem}")
        records.add(line, position[ends[0]], position[ends[1]], values.get(weight) if weight else None)
    if weight and (lacking := sum(weight not in edge.attributes for edge in edges)) and kind != "dot":
        source.notice(f"{lacking:,} edge(s) have no {weight}, and weigh 1")
    edge_list = records.edge_list(typed(list(map(str, names))), options, directed=directed)
    edge_list.mutual, edge_list.node_values = not directed, attributes.get
    if layer is not None:
        edge_list.layers = layers.from_values([edge.attributes.get(layer, "") for edge in edges], edge_list, True)
    is_inferred = options.weight == "weight" and weight is not None and titles.find([weight], "weight") is None
    is_renamed = any(names is attributes[key] for key in shown if key not in naming)
    edge_list.former = Former(None, typed(list(map(str, position))) if is_renamed else None, is_inferred)
    return Parsed(kind, edge_list, {"weight": weight}, attributes)


def weight_key(source: Source, keys: list[str], values: Callable[[str], Sequence[str]], options: Options) -> str | None:
    """Which of the edges' attributes holds the weights."""
    if (wanted := options.weight) is None:
        return None
    place = (
        titles.default_weight(keys, lambda i: values(keys[i]), source, options.kind.signed)
        if wanted == "weight"
        else titles.find(keys, wanted)
    )
    if place is None and wanted != "weight":
        raise source.error(None, f"no edge has the attribute {wanted!r}; they have: {', '.join(keys) or 'none'}")
    return None if place is None else keys[place]
