"""The one door for partitions, in whatever form a program hands them over. See docs/input-output.md."""

import os
from collections.abc import (
    Callable,
    Collection,
    Hashable,
    ItemsView,
    Iterable,
    Iterator,
    Mapping,
    Sequence,
    Set,
    ValuesView,
)
from typing import Any, NamedTuple

import numpy as np

from gpucd.errors import InputError
from gpucd.graph import Graph, label_matrix
from gpucd.graph.csr import node_attribute, node_attributes
from gpucd.graph.label_matrix import relabel
from gpucd.graph.matching import places_among
from gpucd.graph.names import is_missing, missing_labels
from gpucd.graph.origin import Origin
from gpucd.io import built_in, partitions
from gpucd.io.matching import OVERLAPPING, Nodes, in_every_layer, without_group
from gpucd.io.objects import igraph_names
from gpucd.io.partition_tables import names_groups
from gpucd.io.tables import frames, mappings
from gpucd.runtime import files
from gpucd.runtime.arrays import is_on_device, on_host
from gpucd.runtime.checks import is_instance

Names = Sequence[Hashable]

_MEMORY = Origin()


class Named(NamedTuple):
    """A partition that names its nodes."""

    names: Names
    labels: np.ndarray
    is_ordered: bool  # so that its order may stand in for names that the other side lacks


def as_partitions(given: Any, graph: Graph) -> np.ndarray:
    """One partition, or several, as a (partitions, n_nodes) int32 matrix numbered by first appearance."""
    return relabel(as_label_matrix(given, graph))


def as_label_matrix(given: Any, graph: Graph) -> np.ndarray:
    """As `as_partitions`, but whole numbers stay as they are, and a matrix of them is not copied."""
    if graph.kind.coupling and isinstance(given, np.ndarray) and given.shape[-2:] == graph.kind.by_layer(graph.n_nodes):
        given = given.reshape(-1, graph.n_nodes)

    def read(given: Any, names: Names) -> np.ndarray:
        return label_matrix.host_matrix(as_numbers(in_order(given, names, graph.former.names)), len(names))

    return for_nodes(read, given, graph)


def for_nodes(read: Callable[[Any, Names], np.ndarray], given: Any, graph: Graph) -> np.ndarray:
    """``read(given, names)``, where `given` may name an attribute, or speak of a multislice graph's originals."""
    given = _attribute_or_itself(listed(given), graph)
    if graph.kind.coupling and is_file(given) and not built_in.is_meant(given):
        opened = partitions.read_once(given)
        return in_every_layer(lambda names: read(opened(), names), graph.names, graph.kind)
    return in_every_layer(lambda names: read(given, names), graph.names, graph.kind)


def _attribute_or_itself(given: Any, graph: Graph) -> Any:
    """A name that is no file's may be that of an attribute of the nodes."""
    known = node_attributes(graph)
    if not (isinstance(given, str) and known) or given == "-" or files.as_path(given).exists():
        return given
    if given in known:
        return node_attribute(graph, given)
    if built_in.is_meant(given):
        return given
    raise InputError(f"there is no file {given!r}, and the nodes have no such attribute; they have: {', '.join(known)}")


def as_grouping(given: Any, graph: Graph) -> np.ndarray:
    """Groups of some of the nodes, as (n_nodes,) int32 from 0 with -1 for the others."""
    labels = for_nodes(lambda given, names: _groups_of(given, names, graph.former.names), given, graph)
    return relabel(np.append(-1, np.maximum(labels, -1))[None])[0, 1:] - 1


def _groups_of(given: Any, names: Names, ids: Names | None) -> np.ndarray:
    if is_file(given):
        return partitions.read_for(given, names, ids, partial=True)
    if isinstance(given, np.ndarray) and given.shape == (len(names),) and given.dtype.kind == "i":
        return given
    is_lists = isinstance(given, list | tuple) and all(isinstance(group, list | tuple | Set) for group in given)
    found = from_groups(enumerate(given)) if is_lists else named(given)
    if found is None:
        raise InputError("fixed must map some nodes to their groups, or list sets of nodes")
    values, rows = found.labels.tolist(), places_among(found.names, names)
    lists_all = int(np.count_nonzero(rows >= 0)) >= len(names)
    free = without_group(list(dict.fromkeys(filter(_is_hashable, values))), lists_all, _MEMORY)
    known = np.array([not (is_missing(label) or (_is_hashable(label) and label in free)) for label in values], bool)
    rows, labels = rows[known], np.full(len(names), -1)
    if rows.min(initial=0) < 0:
        stranger = found.names[np.flatnonzero(known)[rows.argmin()]]
        raise InputError(f"fixed has the node {stranger!r}, which the graph does not")
    labels[rows] = codes = np.unique(as_numbers(found.labels[known]), return_inverse=True)[1]
    if (labels[rows] != codes).any():
        raise InputError(f"fixed puts the node {names[int(rows[(labels[rows] != codes).argmax()])]!r} in two groups")
    return labels


def _is_hashable(value: Any) -> bool:
    return isinstance(value, Hashable)


def named(given: Any) -> Named | None:
    """The names and labels of a result, a Series, a mapping, sets of nodes, or another library's clustering."""
    if hasattr(given, "front") and hasattr(given, "nodes"):
        return Named(given.nodes, given.labels, True)
    if is_instance(given, "igraph", "VertexClustering"):
        return Named(igraph_names(given.graph), np.array(given.membership), True)
    if is_instance(given, "pandas", "Series"):
        if given.dtype == object and _are_groups(given):  # as groupby gives
            return from_groups(given.items())
        return Named(given.index.tolist(), as_array(given), True)
    given = getattr(given, "communities", given)  # cdlib's
    if isinstance(given, Mapping):
        return _from_mapping(given)
    if isinstance(given, list | tuple | Set) and given and all(isinstance(group, Set) for group in given):
        return from_groups(enumerate(given))
    return None


def _are_groups(values: Any) -> bool:
    """A tuple is a label."""
    return len(values) > 0 and all(isinstance(one, list | Set) or getattr(one, "ndim", 0) == 1 for one in values)


def _from_mapping(given: Mapping[Any, Any]) -> Named:
    """Each node's label or own community, as NetworkX's generators store it; or each community's nodes."""
    values = list(given.values())
    if _are_groups(values):
        if sum(map(len, values)) == len(values) and all(map(len, values)):
            only = [next(iter(one)) for one in values]  # as cdlib's map has them
            if all(isinstance(one, Hashable) for one in only) and len(set(only)) < len(only):
                return Named(list(given), _labels(only), False)
        if not all(isinstance(one, Set) and node in one for node, one in given.items()):
            return from_groups(given.items())
        groups = dict.fromkeys(frozenset(one) for one in {id(one): one for one in values}.values())
        return from_groups(enumerate(groups))
    return Named(list(given), _labels(values), False)


def from_groups(groups: Iterable[tuple[Hashable, Collection[Hashable]]]) -> Named:
    pairs = [(node, label) for label, group in groups for node in group]
    return Named([node for node, _ in pairs], _labels([label for _, label in pairs]), False)


def _labels(values: list[Any]) -> np.ndarray:
    """One for each node, even if they are tuples."""
    return (
        as_array(values)
        if all(isinstance(value, int | np.integer) for value in values)
        else np.fromiter(values, object, len(values))
    )


def listed(given: Any) -> Any:
    """An iterator or a view as a list, so that it can be looked at twice. What is on a GPU comes to the host."""
    given = on_host(given)
    if hasattr(given, "getVector"):  # NetworKit's
        return given.getVector()
    return list(given) if isinstance(given, Iterator | ValuesView | ItemsView | range) and not is_file(given) else given


def is_file(given: Any) -> bool:
    """Whether it is to be opened."""
    return isinstance(given, str | os.PathLike) or hasattr(given, "read")


def in_order(given: Any, names: Names, ids: Names | None = None) -> np.ndarray:
    """The labels, of any type, as a row or a matrix whose columns go with `names`."""
    if isinstance(given, np.ndarray) and not given.dtype.names:
        return given
    given = listed(given)
    if built_in.is_meant(given):
        given = dict(enumerate(built_in.karate()[1].tolist()))
    if is_file(given):
        return partitions.read_for(given, names, ids)
    if isinstance(given, dict) and _has_a_row_a_node(given, len(names)):
        given = mappings.frame(given)
    if found := named(given):
        return _matched(found, names, ids)
    if frames.is_table(given):
        return _from_table(frames.as_frame(given), names, ids)
    if isinstance(given, list | tuple) and given and not _is_label(given[0], len(given) == len(names)):
        return _from_list(given, names, ids)
    return as_array(getattr(given, "labels", given))  # a Front's


def _has_a_row_a_node(given: dict[Any, Any], n: int) -> bool:
    return 1 < len(given) < n and all(isinstance(one, list | np.ndarray) and len(one) == n for one in given.values())


def _is_label(first: Any, fits: bool) -> bool:
    if isinstance(first, str):
        return fits and not os.path.isfile(first)
    return isinstance(first, int | float | np.generic | None) or (
        fits and not isinstance(first, Collection) and named(first) is None and not is_file(first)
    )


def _from_list(given: Sequence[Any], names: Names, ids: Names | None) -> np.ndarray:
    """Several partitions, or one as lists of nodes."""
    n = len(names)
    if len(given) == n > 2 and all(isinstance(one, list | tuple) and len(one) == 2 for one in given):
        nodes, labels = zip(*given, strict=True)
        if all(isinstance(node, Hashable) for node in nodes):
            return _matched(Named(nodes, _labels(list(labels)), False), names, ids)
    if all(
        isinstance(one, list | tuple | range) or (getattr(one, "ndim", 0) == 1 and isinstance(one, np.ndarray))
        for one in given
    ):
        are_numbers = all(len(one) and isinstance(one[0], int | float | np.number) for one in given)
        are_rows = all(len(one) == n for one in given)
        if are_numbers and are_rows:
            return as_array(given)
        is_all_in_one = len(given) == 1 and are_rows and n > 1 and set(map(str, given[0])) == set(map(str, names))
        if (is_all_in_one or not are_rows) and all(isinstance(node, Hashable) for one in given for node in one):
            if are_numbers and sum(map(len, given)) != n:
                raise InputError(
                    f"labels must be rectangular, of shape (population, {n}), or lists that name each node once"
                )
            return _matched(from_groups(enumerate(given)), names, ids)
    return np.concatenate([label_matrix.host_matrix(as_numbers(in_order(one, names, ids)), n) for one in given])


def _from_table(frame: frames.Frame, names: Names, ids: Names | None) -> np.ndarray:
    """A table of nodes and groups, or a population with a column for each node."""
    titles = frame.titles or list(range(len(frame.columns)))
    has_index = len(frame.columns) == len(names) + 1 and titles[0] in ("", frame.index.name)
    columns, titles = frame.columns[has_index:], titles[has_index:]
    if (
        len(columns) == len(names)
        and all(column.dtype.kind in "biuf" for column in columns)
        and not {"node", "community"} <= set(titles)
    ):
        matrix = np.column_stack([column.to_numpy() for column in columns])
        return matrix[:, _matched(Named(titles, np.arange(len(titles)), True), names, ids)]
    if len(frame.columns) > 1 and not frame.holds_index and any(map(names_groups, frame.titles or [])):
        frame = frame.with_index()
    return partitions.from_frame(frame, Nodes(_MEMORY, names, ids))


def as_array(values: Any) -> np.ndarray:
    """Labels as an array. NumPy would turn a mix of numbers and text into text, and round large integers."""
    values = on_host(values)
    if is_on_device(values) and not hasattr(values, "__array__"):
        raise InputError(f"these labels are a {type(values).__name__} on a GPU; copy them to the host first")
    try:
        if hasattr(values, "__dlpack__") and not hasattr(values, "__array__"):
            return np.from_dlpack(values)
        array = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"labels must form a rectangular array: {error}") from None
    if isinstance(values, list | tuple) and array.dtype.kind in "fU":
        exact = np.array(values, object)
        return (
            array
            if array.dtype.kind == "f" and not all(isinstance(value, int | np.integer) for value in exact.flat)
            else exact
        )
    return array


def _matched(found: Named, names: Names, ids: Names | None) -> np.ndarray:
    """By name, or by the names' text. Only where one side has no names but positions does the order count."""
    if len(found.names) == len(names) and (found.names is names or tuple(found.names) == tuple(names)):
        return found.labels
    rows = places_among(found.names, names)
    if (rows < 0).any():
        rows = max(rows, places_among(found.names, ids or ()), key=lambda places: np.count_nonzero(places >= 0))
    if (rows < 0).any():
        positions = tuple(range(len(names)))
        is_nameless = tuple(found.names) == positions or (tuple(names) == positions and (rows < 0).all())
        if not (found.is_ordered and is_nameless and len(rows) == len(names)):
            stranger = found.names[int(rows.argmin())]
            raise InputError(
                f"the partition has the node {stranger!r}, which the graph or the other partition does not"
            )
        _MEMORY.notice("the labels and the nodes do not share their names, so they are matched by their order")
        return found.labels
    counts = np.bincount(rows, minlength=len(names))
    if counts.max() > 1:
        raise InputError(f"the node {names[int(counts.argmax())]!r} is in two groups; {OVERLAPPING}")
    if counts.min() == 0:
        raise InputError(f"the partition leaves out the node {names[int(counts.argmin())]!r}")
    return found.labels[rows.argsort()]


def as_numbers(labels: np.ndarray) -> np.ndarray:
    """Text and other objects become numbers: in their sorted order if they have one, and else as they appear."""
    if labels.dtype.kind in "biufc" or labels.ndim not in (1, 2):
        return labels
    values = labels.ravel().tolist()
    try:
        distinct = list(dict.fromkeys(values))
    except TypeError:
        raise InputError("a label must be a number, text or the like, not a list") from None
    if missing := missing_labels(distinct, "group", _MEMORY):
        place = next(place for place, value in enumerate(values) if value is missing[0]) % labels.shape[-1]
        raise InputError(f"the label of the node at position {place} is missing ({missing[0]})")
    try:
        distinct.sort()
    except TypeError:
        distinct = list(dict.fromkeys(values))
    code = {value: number for number, value in enumerate(distinct)}
    return np.fromiter(map(code.__getitem__, values), np.int64, len(values)).reshape(labels.shape)
