"""What GML, GraphML and GEXF share: nodes and edges that carry attributes."""

from typing import NamedTuple

from gpucd.graph import edge_columns
from gpucd.io.parsed import Options, Parsed, Records, typed
from gpucd.io.source import Source


class Element(NamedTuple):
    """A node, with its id as its one end, or an edge with two."""

    line: int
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
) -> Parsed:
    """Nodes are named by the first attribute in `naming` that tells them all apart, or else by their ids."""
    position: dict[str | None, int] = {}
    for line, (name,), _ in nodes:
        if name is None or name in position:
            raise source.error(line, "a node has no id" if name is None else f"the node id {name!r} is repeated")
        position[name] = len(position)
    keys = dict.fromkeys(key for node in nodes for key in node.attributes)
    attributes = {key: [node.attributes.get(key) for node in nodes] for key in keys}
    names = list(position)
    for key in filter(attributes.__contains__, naming):
        if len(set(attributes[key]) - {None}) == len(nodes):
            names = attributes[key]
            break
        source.notice(f"some nodes lack or share a {key}, so they go by their ids")

    weight = _weight_key(source, edges, options.weight)
    records = Records(source)
    for line, ends, values in edges:
        for end in ends:
            if end not in position:
                problem = "lacks its source or target" if end is None else f"names the undeclared node {end!r}"
                raise source.error(line, f"an edge {problem}")
        records.add(line, position[ends[0]], position[ends[1]], values.get(weight) if weight else None)
    edge_list = records.edge_list(typed(list(map(str, names))), options, directed=directed)
    return Parsed(kind, edge_list, {"weight": weight}, attributes)


def _weight_key(source: Source, edges: list[Element], wanted: str | None) -> str | None:
    keys = list(dict.fromkeys(key for edge in edges for key in edge.attributes))
    column = None if wanted is None else edge_columns.weight_column(keys, wanted)
    if column is None and wanted not in (None, "weight"):
        raise source.error(None, f"no edge has the attribute {wanted!r}; they have: {', '.join(keys) or 'none'}")
    return None if column is None else keys[column]
