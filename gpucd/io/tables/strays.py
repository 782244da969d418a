"""What shows only once a whole table is read. Files, frames and lists of edges all pass through here."""

import dataclasses
import re
from collections.abc import Callable, Sequence

import numpy as np

from gpucd.graph.edges import EdgeList, Former
from gpucd.graph.origin import Options, Origin
from gpucd.io.cells import is_number, is_series, numbered
from gpucd.io.tables import titles
from gpucd.io.tables.readings import Edges

_ENOUGH = 5  # rows, to tell what is usual among them
_GLANCE = 1000  # names
_TYPES = re.compile(
    r"(?i)<?(str(ing)?|text|chr|char(acter)?|varchar|object|categor(y|ical)|u?int(eger)?|long)[0-9()]*>?"
)


def checked(edges: EdgeList, layout: Edges, options: Options, origin: Origin, is_text: bool) -> EdgeList:
    """The table's edges without what is plainly none. A reading that the whole table speaks against is an error."""
    edges = edges if is_text else _unpadded(edges, origin)
    edges.former = edges.former._replace(unweighted=layout.weight_is_inferred)
    if is_text and not (layout.header or options.format) and options.header is None and layout.first_row:
        _check_first_row(edges, layout, origin)
    for row in (0, -1) if options.format != "edgelist" and not (options.header is False and is_text) else ():
        edges = _without_stray(edges, row, origin, is_text)
    if layout.spare is not None and _lists_all_pairs(edges):
        name = layout.column_name(layout.spare)
        advice = f"pass {origin.advice(weight=name)}, or else {origin.advice(weight=None)}"
        raise origin.error(None, f"nearly every pair is listed, and {name!r} seems to be 0 for no edge; {advice}")
    return edges


def _lists_all_pairs(edges: EdgeList) -> bool:
    """Nearly all, and each about once in each direction."""
    n, (low, high) = len(edges.nodes), np.sort([edges.sources, edges.targets], axis=0).astype(np.int64)
    if n < _ENOUGH or not 0.45 * n * (n - 1) <= len(low) <= n * n:
        return False
    return len(np.unique((low * n + high)[low < high])) >= 0.45 * n * (n - 1)


def _lone_pairs(edges: EdgeList) -> np.ndarray:
    """For each row, whether no other row has either of its names."""
    degree = np.add(*(np.bincount(ends, minlength=len(edges.nodes)) for ends in (edges.sources, edges.targets)))
    alone = np.where(edges.sources == edges.targets, 2, 1)
    return (degree[edges.sources] == alone) & (degree[edges.targets] == alone)


def _words(edges: EdgeList, row: int) -> list[str] | None:
    names = [edges.nodes[ends[row]] for ends in (edges.sources, edges.targets)]
    return names if all(isinstance(name, str) and not is_number(name) for name in names) else None


def oddity(edges: EdgeList, row: int) -> tuple[str, bool] | None:
    """What the first or the last row may be, if no other has its names, and whether that is sure."""
    if len(edges.sources) < 2 * _ENOUGH or not (names := _words(edges, row)) or not (lone := _lone_pairs(edges))[row]:
        return None
    others = [name for name in map(str, edges.nodes[:_GLANCE]) if name not in names]
    if row == 0 and all(map(_TYPES.fullmatch, names)):
        return "the types of the columns", True
    is_prose = max(name.count(" ") for name in names) > 1 + max(name.count(" ") for name in others)
    if row and is_prose and lone.sum() == 1:
        return "a footer", True
    if all(map(is_number, others)) or titles.is_total(names[0]) or (row == 0 and titles.named_pairs(names)):
        return "titles, units or a total", False
    return ("a footer", False) if row and lone.sum() == 1 else None


def notice_odd_rows(edges: EdgeList, place: Callable[[int], str]) -> None:
    """For edges that were given one by one, and so all stay."""
    for row in 0, -1:
        if (found := oddity(edges, row)) and found != ("a footer", False):
            _notice_kept(edges, row, found[0], place)


def _notice_kept(edges: EdgeList, row: int, what: str, place: Callable[[int], str]) -> None:
    u, v = _words(edges, row) or ("", "")
    Origin(place(row % len(edges.sources))).notice(
        f"{u!r} and {v!r} are read as an edge, though no other row has them; remove them if they are {what}"
    )


def _without_stray(edges: EdgeList, row: int, origin: Origin, is_text: bool) -> EdgeList:
    if (found := oddity(edges, row)) is None or (place := edges.place) is None:
        return edges
    if not found[1] or edges.layers:
        _notice_kept(edges, row, found[0], place)
        return edges
    advice = f"{origin.advice(format='edgelist')} reads it as an edge"
    Origin(place(row % len(edges.sources))).notice(f"this row is taken for {found[0]} and skipped; {advice}")
    edges = edges.only(np.delete(np.arange(len(edges.sources)), row))
    return _renamed(edges, edges.nodes, not is_text)


def _unpadded(edges: EdgeList, origin: Origin) -> EdgeList:
    """A text file's cells lose the spaces around them. So do a frame's, if they would make two nodes of one."""
    if not isinstance(edges.nodes[0], str):
        return edges
    names = [name.strip() if isinstance(name, str) else name for name in edges.nodes]
    if len(set(names)) == len(names):
        return edges
    origin.notice("some names differ only by spaces around them, and are taken for one node")
    return _renamed(edges, names, True)


def _renamed(edges: EdgeList, names: Sequence[object], keep_text: bool) -> EdgeList:
    """With a new name for each node. Equal names are one node, and nodes without an edge go."""
    used, position = np.union1d(edges.sources, edges.targets), dict[object, int]()
    codes = np.zeros(len(names), np.int32)
    codes[used] = [position.setdefault(names[node], len(position)) for node in used.tolist()]
    nodes, places = numbered(list(position), keep_text)
    ends = {"sources": places[codes[edges.sources]], "targets": places[codes[edges.targets]]}
    return dataclasses.replace(edges, nodes=nodes, former=Former(unweighted=edges.former.unweighted), **ends)


def _check_first_row(edges: EdgeList, layout: Edges, origin: Origin) -> None:
    """Of a table with no known header: could it have been one after all?"""
    cells, line = layout.first_row, layout.first_line
    advice = (
        f"pass {origin.advice(header=True)} if it names the columns, or {origin.advice(header=False)} if it does not"
    )
    if len(edges.sources) < 3:
        return
    if (
        not any(re.search("[0-9]", cell) or is_number(cell) for cell in cells)
        and cells[0] != cells[1]
        and (lone := _lone_pairs(edges))[0]
    ):
        if lone.sum() == 1 and len(lone) > _ENOUGH:
            raise origin.error(
                line, f"no other line has {cells[0]!r} or {cells[1]!r}, so this may be a header; {advice}"
            )
        origin.notice(f"line {line} is read as an edge; {advice}")
    elif layout.has_commas and cells[0] == "0" and is_series(cells):  # as pandas writes columns with no names
        keys = edges.sources[:_GLANCE].astype(np.int64) << 32 | edges.targets[:_GLANCE]
        if edges.sources[1] != edges.sources[0] or (np.diff(keys) <= 0).any():
            origin.notice(f"line {line} is read as an edge; {advice}")


def notice_repeats(origin: Origin, count: int, first: str) -> None:
    """Of a header, as comes of joining files."""
    origin.notice(f"the header comes again {count:,} time(s), first {first}, and is skipped")
