"""Giving a result or a cover that was loaded its graph, or a table of its nodes."""

import dataclasses
from typing import Any, TypeVar

import numpy as np

from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.graph.attributes import NodeValues
from gpucd.graph.csr import own_nodes
from gpucd.graph.matching import node_places, places_among
from gpucd.results.choice import Choice
from gpucd.results.cover import Cover
from gpucd.results.front import Findings

Stored = TypeVar("Stored", bound=Choice | Cover)


def with_attributes(result: Stored, table: Any) -> Stored:
    """A result that has no graph, with those of a table of nodes too."""
    from gpucd.io import node_tables

    nodes = own_nodes(result.nodes, result.kind)
    columns = result.node_values | node_tables.read(table, nodes).typed(nodes)
    return dataclasses.replace(result, stored_attributes=NodeValues(nodes, columns, are_given=True))


def attached(result: Stored, graph: Graph, origin: str) -> Stored:
    """The result with its graph and in that graph's order of the nodes, which are matched by name."""
    if isinstance(result, Cover):
        return _attached_cover(result, graph, origin)  # type: ignore[return-value]
    if str(graph.kind) != str(result.kind):
        advice = "read the graph with the options that the search had"
        raise InputError(f"{origin} is the result for a graph that is {result.kind}, not {graph.kind}; {advice}")
    from gpucd.storage import older

    names = older.names_meant(graph, result.nodes)
    if set(names) != set(result.nodes) and graph.fingerprint == result.fingerprint:
        return dataclasses.replace(result, graph=graph)  # the same edges, under other names
    order = node_places(result.nodes, result.kind, names, graph.kind)
    if len(order) != graph.n_nodes or order.min() < 0:
        raise InputError(f"{origin} is the result for another graph: its nodes differ. It opens without one")
    is_moved = bool((np.diff(order) < 0).any())
    is_same = (graph.reordered(order) if is_moved else graph).fingerprint == result.fingerprint
    if not (is_same or older.was_misread(graph, result.fingerprint, origin)):
        raise InputError(f"{origin} is the result for another graph: its edges or weights differ. It opens without one")
    facts = {"graph": graph, "nodes": graph.nodes, "fingerprint": graph.fingerprint, "kind": graph.kind}
    if is_moved:
        columns, (scales, significant, confidence) = order.argsort(), result.findings
        facts["front"] = result.front.reordered(columns)
        facts["pending_drift"] = None if result.pending_drift is None else result.pending_drift[columns]
        facts["given"] = {name: values[columns] for name, values in result.given.items()}
        facts["trees"] = {key: tree._replace(front=tree.front.reordered(columns)) for key, tree in result.trees.items()}
        facts["findings"] = Findings(scales, significant, {row: one[columns] for row, one in confidence.items()})
    return dataclasses.replace(result, **facts)  # type: ignore[arg-type]


def _attached_cover(cover: Cover, graph: Graph, origin: str) -> Cover:
    graph.kind.refuse("a cover")
    order = places_among(cover.nodes, graph.nodes)
    if len(order) != graph.n_nodes or order.min() < 0:
        raise InputError(f"{origin} is the cover of another graph: its nodes differ. It opens without one")
    if graph.reordered(order).fingerprint != cover.fingerprint:
        raise InputError(f"{origin} is the cover of another graph: its edges or weights differ. It opens without one")
    moved = Cover.of(graph, cover.memberships[order.argsort()], cover.ids)
    return dataclasses.replace(moved, stored_attributes=cover.stored_attributes)
