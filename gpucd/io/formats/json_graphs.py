"""Graphs in JSON: node-link as NetworkX, d3 and graphology write it, Cytoscape's, and plain lists and dicts."""

import dataclasses
import json
import re
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph.origin import Options
from gpucd.io import objects
from gpucd.io.cells import as_text
from gpucd.io.formats.attributed import Element, assemble
from gpucd.io.parsed import Parsed
from gpucd.io.source import MAX_DEPTH, Source
from gpucd.io.tables import mappings, titles


def load(source: Source) -> Any:
    """Any JSON within the limit on nesting."""
    marks = np.frombuffer(re.sub(rb'"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++', b"", source.data), np.uint8)
    if np.cumsum(np.where(np.isin(marks, list(b"[{")), 1, -1)).max(initial=0) > MAX_DEPTH:
        raise source.error(None, f"it nests past the limit of {MAX_DEPTH} levels")
    try:
        return json.loads(source.data)
    except ValueError as error:
        raise source.error(getattr(error, "lineno", 1), f"the JSON is truncated or damaged ({error})") from None


def holds_graph(data: Any) -> bool:
    """Whether it has nodes and edges under those names."""
    return isinstance(data, dict) and any(
        isinstance(data.get(key), list | dict) for key in ("elements", "nodes", "links", "edges", "graph")
    )


def read(source: Source, options: Options) -> Parsed:
    """Read the file's one graph."""
    if re.match(rb"\s*\{[^\n]*\}[ \t]*\n\s*\{", source.data):  # JSON Lines
        source.data = b"[" + re.sub(rb"(?<=\})(?=[ \t]*\n\s*\{)", b",", source.data) + b"]"
    data = load(source)
    if isinstance(data, list) and data and all(isinstance(item, dict) and "data" in item for item in data):
        data = {"elements": data}
    if not holds_graph(data):
        return _plain(data, options)
    data = data["graph"] if isinstance(data.get("graph"), dict) and "nodes" in data["graph"] else data
    directed, parts = data.get("directed") is True, data.get("elements", data)
    if isinstance(parts, list):
        records = _records(source, parts)
        parts = {
            "nodes": [one for one in records if "source" not in one],
            "edges": [one for one in records if "source" in one],
        }
    key = next((key for key in ("links", "edges", "adjacency") if isinstance(parts, dict) and key in parts), None)
    if key is None:
        raise source.error(None, "the JSON has no edges or links")
    if "nodes" not in parts:
        return _plain(parts[key], options)
    nodes = [_node(record, number) for number, record in enumerate(_records(source, parts["nodes"]))]
    links = _adjacent(source, nodes, parts[key]) if key == "adjacency" else _records(source, parts[key])
    showing = ("label", "name") if "elements" in data else ("label",)
    ends = _end_keys(source, list(links[0]) if links and key != "adjacency" else ["source", "target"], options)
    parsed = assemble(source, "json", nodes, _edges(nodes, links, ends), options, directed, (), showing)
    parsed.details |= {"source": ends[0], "target": ends[1]}
    parsed.edges.lists_both_ways, parsed.edges.mutual = key == "adjacency", data.get("directed") is False
    return parsed


def _plain(data: Any, options: Options) -> Parsed:
    """Rows, records or a dict of neighbours, as the same objects are read in Python."""
    if not isinstance(data, list | dict):
        raise InputError("the JSON holds no graph")
    if isinstance(data, dict) and (table := mappings.as_table(data)) is not None:
        data = table
    elif isinstance(data, dict) and all(isinstance(near, list) for near in data.values()):
        data = {key: list(map(_text, near)) for key, near in data.items()}
    elif isinstance(data, list) and len(data) > 3 and all(isinstance(row, list) and len(row) in (2, 3) for row in data):
        data = list(map(tuple, data))
    edges = dataclasses.replace(objects.edge_list(data, options.weight, options), place=None)
    return Parsed("json", edges, dict.fromkeys(["source", "weight"]))


def _text(value: Any) -> str:
    return as_text(value) if isinstance(value, str | float) and value == value else json.dumps(value)


def _records(source: Source, items: Any) -> list[dict[str, Any]]:
    """Each node or edge as one flat dict."""
    if isinstance(items, dict):
        items = [{"id": key} | (value if isinstance(value, dict) else {}) for key, value in items.items()]
    if not isinstance(items, list):
        raise source.error(None, "the JSON's nodes and edges must be lists")
    records = []
    for item in items:
        item = (
            item
            if isinstance(item, dict)
            else dict(zip(("source", "target", "weight"), item, strict=False)) | {"id": item}
            if isinstance(item, list)
            else {"id": item}
        )
        for key in "data", "attributes", "metadata":
            item = item | item[key] if isinstance(item.get(key), dict) else item
        records.append(item)
    return records


def _attributes(record: dict[str, Any], *without: str) -> dict[str, str]:
    return {
        key: _text(value)
        for key, value in record.items()
        if key not in without and not isinstance(value, dict | list | None)
    }


def _node(record: dict[str, Any], number: int) -> Element:
    key = next((key for key in ("id", "key", "name") if record.get(key) is not None), "")
    return Element(None, (_text(record.get(key, number)),), _attributes(record, key))


def _adjacent(source: Source, nodes: list[Element], lists: Any) -> list[dict[str, Any]]:
    if not isinstance(lists, list) or len(lists) != len(nodes):
        raise source.error(None, "the JSON's adjacency must have a list for each node")
    rows = zip(nodes, lists, strict=True)
    return [
        other | {"source": node.ends[0], "target": other.get("id")}
        for node, near in rows
        for other in _records(source, near)
    ]


def _end_keys(source: Source, keys: list[str], options: Options) -> tuple[str, str]:
    if options.source and options.target:
        return options.source, options.target
    if "source" in keys or len(keys) < 2:
        return "source", "target"
    if pairs := titles.named_pairs(keys) or titles.twin_pairs(keys):
        return keys[pairs[0][0]], keys[pairs[0][1]]
    advice = f"name the two ends among {', '.join(keys)}, as with {source.advice(source=keys[0], target=keys[1])}"
    raise source.error(None, f"the edges have no source and target; {advice}")


def _edges(nodes: list[Element], links: list[dict[str, Any]], keys: tuple[str, str]) -> list[Element]:
    """Ends are ids, or as in d3 the nodes' places where the ids are not numbers."""
    pairs = [[end.get("id") if isinstance(end, dict) else end for end in map(link.get, keys)] for link in links]
    are_places = all(type(end) is int and 0 <= end < len(nodes) for pair in pairs for end in pair)
    if are_places and not any(str(node.ends[0]).isdecimal() for node in nodes):
        pairs = [[nodes[end].ends[0] for end in pair] for pair in pairs]  # type: ignore[index]
    ends = (tuple(None if end is None else _text(end) for end in pair) for pair in pairs)
    return [Element(None, pair, _attributes(link, *keys)) for pair, link in zip(ends, links, strict=True)]
