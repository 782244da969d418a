"""What GML, GraphML, GEXF, DOT and JSON share: nodes and edges that carry attributes."""

import contextlib
import functools
import re
from typing import Any, NamedTuple

import numpy as np

from gpucd.graph import layers
from gpucd.graph.edges import EdgeList, Former
from gpucd.graph.origin import Options
from gpucd.io.cells import is_number, layer_names, typed
from gpucd.io.formats.runs import Run
from gpucd.io.parsed import Parsed, numbers
from gpucd.io.source import Source
from gpucd.io.tables import titles

_MANY = 3 * 10**5  # edges, from which Arrow finds their ends sooner


class Element(NamedTuple):
    """A node, with its id as its one end, or an edge with two."""

    line: int | None
    ends: tuple[str | None, ...]
    attributes: dict[str, str]
    mutual: bool | None = None  # whether the edge has no direction, if it says so itself


def assemble(
    source: Source,
    kind: str,
    nodes: list[Element],
    edges: list[Element],
    options: Options,
    directed: bool,
    naming: tuple[str, ...],
    showing: tuple[str, ...] = (),
    run: Run | None = None,
) -> Parsed:
    """Nodes are named by the first attribute in `naming` that tells them all apart, or else by their ids.

    Ids that are mere numbers also give way to an attribute in `showing`, which is what a drawing program shows.
    """
    position: dict[str | None, int] = {}
    for line, (name,), *_ in nodes:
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

    place = next((place for place, edge in enumerate(edges) if run and edge.ends[0] in run.columns), None)

    def column(values: list[Any]) -> list[Any]:
        return run.spread(values, place) if run and place is not None else values

    @functools.cache
    def values_of(key: str) -> list[Any]:
        return column([edge.attributes.get(key) for edge in edges])

    edge_keys, lines = (
        list(dict.fromkeys(key for edge in edges for key in edge.attributes)),
        column([edge.line for edge in edges]),
    )
    layer = titles.layer_attribute(edge_keys, options.kind, source)
    usable = [key for key in edge_keys if key != layer]
    weight = titles.weight_attribute(usable, values_of, options, source)
    ends = [_positions(source, column([edge.ends[side] for edge in edges]), position, lines) for side in (0, 1)]
    edge_list = EdgeList(typed(list(map(str, names))), ends[0], ends[1], directed=directed)
    edge_list.place = lambda i: source.place(lines[i])
    edge_list.attributes, edge_list.ends_are_sides = attributes, False
    edge_list.mutual = np.array(column([not directed if edge.mutual is None else edge.mutual for edge in edges]), bool)
    if weight:
        if (lacking := (texts := values_of(weight)).count(None)) and kind != "dot":
            source.notice(f"{lacking:,} edge(s) have no {weight}, and weigh 1")
        edge_list.weights = numbers(
            source, ["1" if text is None else text for text in texts] if lacking else texts, lines
        )
    if layer is not None:
        edge_list.layers = layers.from_values(layer_names([value or "" for value in values_of(layer)]), edge_list)
    is_inferred = options.weight == "weight" and weight is not None and titles.find([weight], "weight") is None
    is_renamed = any(names is attributes[key] for key in shown if key not in naming)
    edge_list.former = Former(None, typed(list(map(str, position))) if is_renamed else None, is_inferred)
    return Parsed(kind, edge_list, {"weight": weight})


def _positions(source: Source, ends: list[Any], position: dict[str | None, int], lines: list[Any]) -> np.ndarray:
    if len(ends) >= _MANY:
        import pyarrow.compute

        with contextlib.suppress(ValueError):  # JSON may hold half a character, which Arrow refuses
            found = pyarrow.compute.index_in(pyarrow.array(ends, "string"), pyarrow.array(list(position), "string"))
            if not found.null_count:
                return np.array(found)
    try:
        return np.fromiter(map(position.__getitem__, ends), np.int32, len(ends))
    except KeyError as error:
        (end,) = error.args
        problem = "lacks its source or target" if end is None else f"names the undeclared node {end!r}"
        raise source.error(lines[ends.index(end)], f"an edge {problem}") from None
