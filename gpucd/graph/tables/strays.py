"""Rows and columns that were read as edges but look like something else. Each gets a notice."""

import itertools
from collections.abc import Callable

import numpy as np

from gpucd.graph.cells import are_numeric, is_number
from gpucd.graph.edges import EdgeList
from gpucd.graph.origin import Origin
from gpucd.graph.tables import titles

_ENOUGH = 10  # rows or nodes, to tell what is usual among them


def check_rows(edges: EdgeList, place: Callable[[int], str]) -> None:
    """A header, a line of units or a total would be an edge at either end, between names that no other has."""
    if len(edges.sources) < _ENOUGH:
        return
    for row in 0, len(edges.sources) - 1:
        ends = [edges.sources[row], edges.targets[row]]
        u, v = names = [edges.nodes[end] for end in ends]
        if not all(isinstance(name, str) and not is_number(name) for name in names):
            continue
        worded = (name for name in edges.nodes if isinstance(name, str) and not is_number(name))
        are_only_words = len(list(itertools.islice(worded, 3))) <= len(set(names))
        is_odd = are_only_words or titles.is_total(str(u)) or (row == 0 and titles.named_pairs([str(u), str(v)]))
        if is_odd and np.count_nonzero(np.isin(edges.sources, ends) | np.isin(edges.targets, ends)) == 1:
            Origin(place(row)).notice(
                f"{u!r} and {v!r} are read as an edge, though they are unlike the other names; remove them if they "
                "are titles or a total"
            )


def check_columns(sources: list[str], targets: list[str], header: list[str], origin: Origin) -> None:
    """A list of nodes with a value for each, such as a partition, would be a set of stars."""
    if not (len(set(sources)) == len(sources) >= _ENOUGH and targets and set(sources).isdisjoint(targets)):
        return
    is_titled = any(titles.plain(title) in ("id", "name", "label", "node") for title in header)
    if is_titled or (are_numeric(targets) and not any(map(is_number, sources))):
        origin.notice(
            f"each row is read as an edge, such as from {sources[0]!r} to {targets[0]!r}, though it looks like a name "
            "and its value; a table of edges has a column for each end"
        )


def check_titles(header: list[str], names: set[str], origin: Origin) -> None:
    """A library that expects a header takes the first edge for one."""
    if any(title in names for title in header) and not titles.named_pairs(header):
        origin.notice(
            f"the titles {header[0]!r} and {header[1]!r} are not read as an edge, though nodes are so named; if they "
            "are one, read the table again with no header"
        )
