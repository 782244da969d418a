"""multinet's .mpx: sections that declare layers, attributes and actors, and then the edges in each layer."""

import re
from collections import defaultdict

import numpy as np

from gpucd.graph.origin import Options
from gpucd.io import layered
from gpucd.io.cells import layer_names, typed
from gpucd.io.parsed import Parsed, Records
from gpucd.io.source import Source
from gpucd.io.tables import titles
from gpucd.io.tables.sample import Row, filled
from gpucd.io.tables.text import split

_HEAD = re.compile(
    r"(?i)#\s*(VERSION|TYPE|LAYERS|(?:ACTOR|VERTEX|NODE|EDGE) ATTRIBUTES|ACTORS|VERTICES|NODES|EDGES)\b(.*)"
)


def _sections(source: Source) -> dict[str, list[Row]]:
    """Lines before any section are edges."""
    sections, name = defaultdict[str, list[Row]](list), "EDGES"
    for line, text in source.lines():
        text = text.strip()
        if head := _HEAD.fullmatch(text):
            name, text = head[1].upper(), head[2]
        elif text.startswith("#"):
            raise source.error(line, f"multinet's format has no section {text[:40]!r}")
        cells = [] if text.startswith("--") else filled(split(text, ","))
        if cells:
            sections[name].append(Row(line, cells))
    return sections


def read(source: Source, options: Options) -> Parsed:
    """In the type multiplex an edge is two actors and a layer, and in multilayer each actor has its layer."""
    sections = _sections(source)
    has_two_layers = any(row.cells[0].lower() == "multilayer" for row in sections["TYPE"])
    places = (0, 2, 1, 3) if has_two_layers else (0, 1, 2)  # of the two actors, and then of the layers
    layered.check_option(options.kind, ["layer", *(str(place + 1) for place in places[2:])], source)
    directed = {cells[0] for _, cells in sections["LAYERS"] if "DIRECTED" in map(str.upper, cells[1:])}
    listed = (row.cells[0] for name in ("ACTORS", "VERTICES", "NODES") for row in sections[name])
    position = {actor: place for place, actor in enumerate(dict.fromkeys(listed))}
    rows = sections["EDGES"]
    for line, cells in rows:
        if len(cells) < len(places) or not all(cells[: len(places)]):
            wanted = "an actor and a layer for each end" if has_two_layers else "two actors and a layer"
            raise source.error(line, f"an edge in multinet's format has {wanted}")
    values = _edge_attributes(sections, places[2], len(places))
    keys = list(dict.fromkeys(key for one in values for key in one))
    weight = titles.weight_attribute(keys, lambda key: (one.get(key) for one in values), options, source)
    records = Records(source)
    for (line, cells), one in zip(rows, values, strict=True):
        u, v = (position.setdefault(cells[place], len(position)) for place in places[:2])
        records.add(line, u, v, one.get(weight or ""))
    layers = [[cells[place] for _, cells in rows] for place in places[2:]]
    edges = records.edge_list(typed(list(position)), options, directed=not directed.isdisjoint(layers[0]))
    edges.mutual = np.array([layer not in directed for layer in layers[0]], bool)
    edges.attributes = _actor_attributes(sections, list(position))
    edges = layered.in_layers(edges, list(map(layer_names, layers)), "layer", options.kind, source)
    return Parsed("multinet", edges, {"weight": weight})


def _edge_attributes(sections: dict[str, list[Row]], layer: int, start: int) -> list[dict[str, str]]:
    """Of each edge: those of its own layer come first, and then those that all layers have."""
    own, common = defaultdict[str, list[str]](list), []
    for _, cells in sections["EDGE ATTRIBUTES"]:
        if len(cells) > 2:
            own[cells[0]].append(cells[1])
        else:
            common.append(cells[0])
    return [dict(zip(own[cells[layer]] + common, cells[start:], strict=False)) for _, cells in sections["EDGES"]]


def _actor_attributes(sections: dict[str, list[Row]], actors: list[str]) -> dict[str, list[str | None]]:
    keys = [cells[0] for _, cells in sections["ACTOR ATTRIBUTES"]]
    values = {cells[0]: dict(zip(keys, cells[1:], strict=False)) for _, cells in sections["ACTORS"]}
    return {key: [values.get(actor, {}).get(key) for actor in actors] for key in keys}
