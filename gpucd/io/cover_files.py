"""Reading groups that may overlap from files. docs/overlap.md lists the layouts."""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse

from gpucd.errors import InputError
from gpucd.graph.origin import Origin
from gpucd.io import graphs, partitions
from gpucd.io.archives import open_source
from gpucd.io.cells import is_number, typed, whole_value
from gpucd.io.decoding import decode
from gpucd.io.matching import Nodes, listing
from gpucd.io.partition_tables import lists_numbers, names_groups, names_nodes
from gpucd.io.source import Source
from gpucd.io.tables import titles
from gpucd.io.tables.sample import Row, filled
from gpucd.io.tables.text import Table
from gpucd.runtime import checks

Entry = tuple[int | None, str, Any, Any]  # a line, a node's name, its group or "" for none, and its strength there

_STRENGTHS = "strength", "weight"


def read(
    path: Any, names: Sequence[Hashable], ids: Sequence[Hashable] | None = None, format: str | None = None,
    encoding: str | None = None,
) -> scipy.sparse.csr_array:  # fmt: skip
    """(nodes, groups) strengths, as `tidy` leaves them. Whatever is read as a partition is a cover too."""
    format = None if format is None else checks.one_of("partition format", format, partitions.FORMATS)
    opened = partitions.read_once(path)
    try:
        labels = partitions.read_for(opened(), names, ids, None, format, encoding)
        return tidy(
            matrix_of([(node, label, 1.0) for node, label in enumerate(labels.tolist())], names, Origin()), Origin()
        )
    except InputError:
        source = open_source(opened())
        nodes = Nodes(source, names, ids)
        entries = None if format == "labels" else _entries(source, nodes, format, encoding)
        if entries is None:
            raise
    places = [nodes.find(name, escaped=True) for _, name, *_ in entries]
    if unknown := [entry for entry, place in zip(entries, places, strict=True) if place is None]:
        raise source.error(unknown[0][0], listing("not in the graph", list(dict.fromkeys(one[1] for one in unknown))))
    kept = [(place, *entry[2:]) for entry, place in zip(entries, places, strict=True) if entry[2] not in ("", None)]
    if not kept:
        raise source.error(None, "the file holds no groups")
    texts = list(dict.fromkeys(str(group) for _, group, _ in kept))
    groups = dict(zip(texts, typed(texts), strict=True))
    return tidy(matrix_of([(place, groups[str(group)], value) for place, group, value in kept], names, source), source)


def matrix_of(
    triples: Sequence[tuple[Any, Hashable, Any]], names: Sequence[Hashable], origin: Origin
) -> scipy.sparse.csr_array:
    """From a node's place, its group and its strength. Groups are numbered in their order, and repeats count once."""
    strengths: dict[tuple[Any, Hashable], float] = {}
    for place, group, given in triples:
        try:
            strength = float(given)
        except (TypeError, ValueError) as error:
            raise InputError(f"a node's strength in a community must be a number ({error})") from None
        if (earlier := strengths.setdefault((place, group), strength)) is not strength and earlier != strength:
            problem = f"the node {names[place]!r} is listed twice in the community {group!r}"
            raise origin.error(None, f"{problem}, with the strengths {earlier:g} and {strength:g}")
    groups: list[Any] = list(dict.fromkeys(group for _, group in strengths))
    if len(set(map(type, groups))) == 1 and isinstance(groups[0], int | float | str | np.generic):
        groups.sort()
    numbers = {group: number for number, group in enumerate(groups)}
    rows, columns = np.array([(place, numbers[group]) for place, group in strengths], np.int64).reshape(-1, 2).T
    return scipy.sparse.csr_array((list(strengths.values()), (rows, columns)), (len(names), len(groups)), float)


def tidy(matrix: Any, origin: Origin) -> scipy.sparse.csr_array:
    """Without zeros and empty groups, and with each node's strengths scaled to add up to 1."""
    found = scipy.sparse.csr_array(matrix, dtype=float, copy=True)
    if len(wrong := found.data[~np.isfinite(found.data) | (found.data < 0)]):
        raise origin.error(None, f"a node's strength in a community must be finite and not negative, not {wrong[0]}")
    found.eliminate_zeros()
    found = found[:, np.unique(found.indices)]
    found.sum_duplicates()
    found.data /= found.sum(axis=1).repeat(np.diff(found.indptr))
    return found


def columns_of(header: list[str]) -> list[int] | None:
    """Those of the nodes, the groups and any strengths, if the titles tell them."""
    tests = names_nodes, names_groups, lambda title: titles.plain(title) in _STRENGTHS
    node, group, strength = (next((i for i, title in enumerate(header) if test(title)), None) for test in tests)
    return None if node is None or group is None else [node, group, *([] if strength is None else [strength])]


def is_group(value: Any) -> bool:
    """Whether it has members."""
    return isinstance(value, Collection) and not isinstance(value, str | bytes)


def mapped(
    items: list[tuple[Any, Any]], places: Callable[[list[Any]], np.ndarray], n_nodes: int
) -> Iterator[tuple[Any, Any, Any]]:
    """A node, a group and a strength for each membership of a mapping, which has each group's nodes, or the reverse.

    `places` gives -1 for what is no node. The keys are nodes if they have labels or strengths, if they are all the
    nodes, or if they are some of the nodes and the values are not.
    """
    keys, values = [key for key, _ in items], [value for _, value in items]
    are_nodes = not all(map(is_group, values)) or any(isinstance(value, Mapping) for value in values)
    if not are_nodes and n_nodes and (places(keys) >= 0).all():
        are_nodes = len(keys) == n_nodes or bool((places([one for value in values for one in value]) < 0).any())
    elif not are_nodes and not n_nodes and len(keys) > len({one for value in values for one in value}):
        are_nodes = True  # there are more nodes than groups
    for key, value in items:
        inner = value if isinstance(value, Mapping) else dict.fromkeys(value if is_group(value) else [value], 1.0)
        yield from ((key, one, strength) if are_nodes else (one, key, strength) for one, strength in inner.items())
        if are_nodes and not inner:
            yield key, None, 0.0


def _entries(source: Source, nodes: Nodes, format: str | None, encoding: str | None) -> list[Entry] | None:
    """None for a format that cannot hold a cover."""
    from gpucd.io.formats import columnar, excel, json_graphs

    kind = graphs.binary_format(source)
    if kind in ("parquet", "feather"):
        return list(_from_rows(columnar.as_frame(source).text(), nodes, format))
    if kind == "xlsx":
        excel.to_text(source, None)
    elif kind is not None:
        return None
    else:
        decode(source, encoding)
        if format is None and (source.suffix == ".json" or source.data.lstrip()[:1] in (b"{", b"[")):
            data = json_graphs.load(source)
            return None if json_graphs.holds_graph(data) and "communities" not in data else _from_json(data, nodes)
        if format is None and graphs.marked_format(source):
            return None
    rows = [Row(line, _spread(cells, nodes)) for line, cells in Table(source).rows(strip=False) if filled(cells)]
    if format is None and all(len(cells) == 1 for _, cells in rows):  # labels, of which there are too few or too many
        return None
    return list(_from_rows(rows, nodes, format))


def _spread(cells: list[str], nodes: Nodes) -> list[str]:
    """LFR's generator puts a tab after the node, and spaces between its groups."""
    *first, last = filled(cells)
    return [*first, *(last.split() if len(first) == 1 and lists_numbers(last) and nodes.find(last) is None else [last])]


def _from_json(data: Any, nodes: Nodes) -> list[Entry] | None:
    if isinstance(data, dict) and isinstance(data.get("communities"), list) and nodes.find("communities") is None:
        data = data["communities"]
    if isinstance(data, list) and all(isinstance(group, list) for group in data):
        return [(None, str(node), number, 1.0) for number, group in enumerate(data) for node in group]
    if not isinstance(data, dict):
        return None

    def places(some: list[Any]) -> np.ndarray:
        return np.array([-(nodes.find(str(name)) is None) for name in some], int)

    return [(None, str(node), *rest) for node, *rest in mapped(list(data.items()), places, len(nodes.names))]  # type: ignore[misc]


def _from_rows(rows: list[Row], nodes: Nodes, format: str | None) -> Iterator[Entry]:
    places = columns_of(rows[0].cells) if rows and format != "communities" else None
    if places is None and len(rows) > 1 and _has_header(rows, nodes):
        rows = rows[1:]
    if places is not None:
        yield from _from_columns(rows[1:], places, nodes.origin)
    elif rows and all(len(cells) == 3 for _, cells in rows) and any(_is_fraction(cells[2]) for _, cells in rows):
        yield from _from_columns(rows, [0, 1, 2], nodes.origin)
    elif format is None and rows and all(len(cells) > 1 and nodes.find(cells[0]) is None for _, cells in rows):
        yield from ((line, name, title, 1.0) for line, (title, *members) in rows for name in members)
    elif (format or _layout(rows, nodes)) == "pairs":
        yield from ((line, name, group.strip(), 1.0) for line, (name, *groups) in rows for group in groups or [""])
    else:
        yield from ((line, name, line, 1.0) for line, cells in rows for name in cells if name)


def _has_header(rows: list[Row], nodes: Nodes) -> bool:
    """Of two columns whose titles say nothing."""
    is_text = all(nodes.find(cell) is None and not is_number(cell.strip()) for cell in rows[0].cells)
    return is_text and all(len(cells) == 2 for _, cells in rows) and nodes.find(rows[1].cells[0]) is not None


def _is_fraction(text: str) -> bool:
    return is_number(text.strip()) and whole_value(text.strip()) is None


def _from_columns(rows: list[Row], places: list[int], origin: Origin) -> Iterator[Entry]:
    for line, cells in rows:
        name, group, strength, *_ = *(cells[place] if place < len(cells) else "" for place in places), "1"
        if group.strip() and not is_number(strength.strip()):
            raise origin.error(line, f"the strength of the node {name!r} must be a number, not {strength!r}")
        yield line, name, group.strip(), strength.replace(",", ".")


def _layout(rows: list[Row], nodes: Nodes) -> str:
    """Whether a line has a node and then its groups, or a group's nodes."""
    firsts, short = [nodes.find(cells[0]) for _, cells in rows], sum(len(cells) == 2 for _, cells in rows)
    others = [cell for _, cells in rows for cell in cells[1:]]
    lists_each_once = len(firsts) == len(nodes.names) and set(firsts) == set(range(len(nodes.names)))
    if others and (lists_each_once or all(nodes.find(cell) is None for cell in others)):
        return "pairs"
    if not all(is_number(cell.strip()) for cell in others):  # the names of nodes, which no groups would have
        return "communities"
    if short == len(rows):
        return "pairs"
    if 2 * short > len(rows):
        raise nodes.origin.error(
            next(line for line, cells in rows if len(cells) != 2),
            "a line may be a community, or a node and its groups; pass --partition-format (format=)",
        )
    return "communities"
