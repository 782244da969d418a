"""Partitions in tables: pairs of nodes and groups, a label for each node, or a community on each line."""

import re

from gpucd.io.cells import counts_up, is_number
from gpucd.io.matching import OVERLAPPING, Nodes
from gpucd.io.source import Source
from gpucd.io.tables import titles
from gpucd.io.tables.sample import Row, column, filled
from gpucd.io.tables.text import Table, is_marked, split, words
from gpucd.io.writers import copy_name, disarmed

_NODE_COLUMNS = ("node", "id", "nodeid", "vertex", "name", "nodename")
_GROUP_COLUMNS = "community cluster group modularityclass membership partition class module leiden louvain truth label"
_INFOMAP = re.compile(r"#\s*(node(_id)? module flow|path flow name( node(_id)?)?)\s*")


def from_text(source: Source, nodes: Nodes, attribute: str | None, kind: str | None) -> list[str]:
    """The label of each node. `kind` settles the layout."""
    table = Table(source)
    if kind is None and (
        source.suffix in (".tree", ".ftree") or any(_INFOMAP.fullmatch(text) for _, text in table.comments)
    ):
        return _from_infomap(source, nodes)
    lines = [(line, text) for line, text in source.lines() if text.strip(" \t,;") and not is_marked(text)]
    rows = [Row(line, filled(cells)) for line, cells in table.rows(strip=False)]
    if not rows:
        raise source.error(source.last_line, "the file holds no groups")
    if kind in (None, "communities") and len(lines) != len(nodes.names):
        for delimiter in ",;\t":  # which most lines lack, where most communities have one node
            others = [Row(line, filled(split(text, delimiter))) for line, text in lines]
            rows = others if _lists_each_once(nodes, others) else rows
    if kind not in ("labels", "communities") and (labels := from_columns(nodes, rows, attribute)):
        return labels
    kind = kind or _kind(nodes, rows)
    if kind == "communities":
        return nodes.by_name((line, name, str(line)) for line, cells in rows for name in cells)
    if kind == "pairs":
        return _from_pairs(nodes, rows)
    labels = [cell.strip() for cell in rows[0].cells] if len(rows) == 1 else [text.strip() for _, text in lines]
    has_header = len(labels) == len(nodes.names) + 1 and (
        labels[0] == "0" or not (is_number(labels[0]) or labels[0] in labels[1:])
    )
    if has_header and labels[0] == "0":
        source.notice(
            f"line {rows[0].line} is taken for the header 0 that pandas writes, as there is one label too many"
        )
    if isinstance(nodes.names[0], str):
        source.notice("the labels have no node names, so they are taken in the order of the graph's nodes")
    return nodes.in_order(labels[has_header:])


def _from_pairs(nodes: Nodes, rows: list[Row]) -> list[str]:
    is_header = nodes.find(rows[0].cells[0]) is None and (
        rows[0].cells[-1] == "0" or not is_number(rows[0].cells[-1].strip())
    )
    if len(rows) > len(nodes.names) and (is_header or rows[0].cells == ["0", "1"]):
        rows = rows[1:]
    for line, cells in rows:
        if len(cells) != 2:
            raise nodes.origin.error(line, f"expected a node and its group, not {len(cells)} field(s)")
    several = [row for row in rows if lists_numbers(row.cells[1])]
    if several and all(lists_numbers(label) or label.strip().isdecimal() for _, (_, label) in rows):
        line, (name, label) = several[0]
        raise nodes.origin.error(line, f"the node {name!r} is in the groups {label.strip()}; {OVERLAPPING}")
    return nodes.by_name((line, name, label.strip()) for line, (name, label) in rows)


def lists_numbers(cell: str) -> bool:
    """Whether it holds several whole numbers, with spaces between them."""
    return " " in cell.strip() and all(map(str.isdecimal, cell.split()))


def _from_infomap(source: Source, nodes: Nodes) -> list[str]:
    """The top modules of a .clu or a .tree. A tree's nodes go by their names if the graph has those, or else by ids."""
    rows = []
    for line, text in source.lines():
        if text.startswith("*"):  # the links of an .ftree
            break
        rows += [Row(line, words(text))] * bool(text.strip() and not is_marked(text))
    if short := [line for line, cells in rows if len(cells) < 2 + (":" in cells[0])]:
        raise source.error(short[0], "a line of Infomap's output is cut short")
    if not rows or ":" not in rows[0].cells[0]:
        return nodes.by_name((line, cells[0], cells[1]) for line, cells in rows)
    are_named = all(len(cells) > 2 and nodes.find(cells[2]) is not None for _, cells in rows)
    return nodes.by_name((line, cells[2 if are_named else -1], cells[0].partition(":")[0]) for line, cells in rows)


def names_nodes(title: object) -> bool:
    """Whether a column so titled holds the nodes."""
    return titles.plain(str(title)) in _NODE_COLUMNS


def names_groups(title: object) -> bool:
    """Whether a column so titled holds the groups."""
    return titles.plain(str(title)) in _GROUP_COLUMNS.split()


def from_columns(nodes: Nodes, rows: list[Row], attribute: str | None) -> list[str] | None:
    """The labels, if a header tells the column of groups. The nodes' is the one whose cells the graph knows best."""
    for start, (_, cells) in enumerate(rows[:10]):
        header, body = [titles.plain(cell) for cell in cells], rows[start + 1 :]
        wanted = _GROUP_COLUMNS.split() if attribute is None else [titles.plain(attribute)]
        group = next((header.index(name) for name in wanted if name in header), None)
        if group is None and attribute is None and len(cells) in (2, 3) and not cells[0]:  # below pandas' or R's corner
            group = len(cells) - 1
        has_row_names = body and len(body[0].cells) == len(cells) + 1 and len(set(column(body, 0))) == len(body)
        if group is not None and has_row_names:  # R's write.table has no corner
            header, group = ["", *header], group + 1
        if group is not None and nodes.are_pairs and {"node", "layer"} <= set(header):
            places = header.index("node"), header.index("layer")
            if short := [line for line, cells in body if len(cells) <= max(group, *places)]:
                raise nodes.origin.error(short[0], "a row lacks its node, layer or group; the file may be truncated")
            named_copies = map(copy_name, *(map(disarmed, column(body, place)) for place in places))
            return nodes.by_name(zip((line for line, _ in body), named_copies, column(body, group), strict=True))
        others = [i for i in range(len(header)) if i != group]
        named = [
            header.index(name) for name in (*_NODE_COLUMNS, "label") if name in header and header.index(name) != group
        ]
        if group is None or not others or not (named or not header[0] or nodes.find(cells[others[0]]) is None):
            continue

        def fit(place: int) -> tuple[int, bool, bool, bool]:
            texts = column(body, place)  # noqa: B023
            are_row_numbers = header[place] in titles.ROW_IDS and place not in named  # noqa: B023
            known = len({nodes.find(text, True) for text in texts} - {None})
            return known, not are_row_numbers, place in named, not counts_up(texts)  # noqa: B023

        fits = (
            {place: fit(place) for place in dict.fromkeys(named + others[:10])}
            if len(others) > 1
            else {others[0]: (0,)}
        )
        name = max(fits, key=fits.__getitem__)
        if len(others) > 1 and fits[name][1:] == (False, False, False):
            # Row numbers fit every graph on 0 to n - 1, and must not hide the faults of a column of nodes.
            rivals = (place for place in fits if place != name and (place in named or fits[place][0] > 0.9 * len(body)))
            name = max(rivals, key=fits.__getitem__, default=name)
        padded = [(line, cells + [""] * len(header)) for line, cells in body]
        if len(others) == 1 and not header[0] and counts_up(column(body, 0)) and nodes.find(body[-1].cells[0]) is None:
            nodes.origin.notice("the rows have only numbers, so they are taken in the order of the graph's nodes")
            return nodes.in_order([cells[group].strip() for _, cells in padded])
        return nodes.by_name(((line, cells[name], cells[group].strip()) for line, cells in padded), escaped=True)
    if attribute is not None:
        raise nodes.origin.error(rows[0].line, f"there is no column {attribute!r} beside a column of nodes")
    return None


def _lists_each_once(nodes: Nodes, rows: list[Row]) -> bool:
    cells, n = [cell for row in rows for cell in row.cells], len(nodes.names)
    return len(cells) == n and {nodes.find(cell) for cell in cells} == set(range(n))


def _kind(nodes: Nodes, rows: list[Row]) -> str:
    n, widths = len(nodes.names), {len(row.cells) for row in rows}
    cells, each_once = [cell for row in rows for cell in row.cells], _lists_each_once(nodes, rows)
    if len(rows) == 1 and each_once and n > 1:
        raise nodes.origin.error(
            rows[0].line,
            "this may be one community, or a label for each node; pass --partition-format (format=)",
        )
    if each_once:
        return "communities"
    if widths == {1} or (len(rows) == 1 and len(cells) != 2) or (len(rows) == 1 and n == 2):
        return "labels"
    if len({tuple(row.cells) for row in rows}) < len(rows) and all(nodes.find(row.cells[0]) is None for row in rows):
        return "labels"  # of several words
    return "pairs" if sum(len(row.cells) == 2 for row in rows) > 0.9 * len(rows) or len(rows) >= n else "communities"
