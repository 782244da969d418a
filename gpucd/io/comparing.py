"""Bringing two partitions into one order of the nodes, with no graph to give that order."""

from collections.abc import Set
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph.kind import Kind
from gpucd.graph.origin import Origin
from gpucd.io import given
from gpucd.io.given import Named, Names
from gpucd.io.matching import in_every_layer
from gpucd.io.tables import frames


def side_by_side(labels: Any, truth: Any) -> tuple[np.ndarray, np.ndarray]:
    """Numbers for `labels`, which may be several partitions, and for `truth`."""
    _, first, second = aligned(labels, truth)
    return given.as_numbers(first), given.as_numbers(second)


def aligned(labels: Any, truth: Any) -> tuple[Names, np.ndarray, np.ndarray]:
    """The nodes, and each side's own labels for them."""
    sides = [_as_sets(given.listed(labels), truth), _as_sets(given.listed(truth), None)]
    found = [_names_in(side) for side in sides]
    bare = [
        one is None and not given.is_file(side) and not frames.is_table(side)
        for side, one in zip(sides, found, strict=True)
    ]
    arrays = [
        given.as_array(getattr(side, "labels", side)) if is_bare else None
        for side, is_bare in zip(sides, bare, strict=True)
    ]
    names = _order(sides, list(filter(None, found)), [array for array in arrays if array is not None])
    first, second = (
        _in_order(side, names, sides) if array is None else array for side, array in zip(sides, arrays, strict=True)
    )
    return names, first, second


def _in_order(side: Any, names: Names, sides: list[Any]) -> np.ndarray:
    """Beside a multislice graph's result, a node's group holds in every layer."""
    for other in sides:
        if hasattr(other, "front") and getattr(other, "kind", Kind()).coupling:
            return in_every_layer(lambda names: given.in_order(side, names), other.nodes, other.kind)
    return given.in_order(side, names)


def _as_sets(side: Any, truth: Any) -> Any:
    """Lists of nodes, which a population is not: its rows are as long as the truth, and the truth has only one."""
    if not (isinstance(side, list | tuple) and side and all(isinstance(one, list | tuple) for one in side)):
        return side
    nodes = [node for one in side for node in one]
    if not all(isinstance(node, int | str | np.generic) for node in nodes) or len(set(nodes)) < len(nodes):
        return side
    is_row = (
        isinstance(truth, list | tuple | np.ndarray)
        and len(truth)
        and np.ndim(truth[0]) == 0
        and not isinstance(truth[0], Set)
    )
    return side if is_row and all(len(one) == len(truth) for one in side) else [set(one) for one in side]


def _names_in(side: Any) -> Named | None:
    if frames.is_table(side):
        frame = frames.as_frame(side)
        if "node" in (frame.titles or ()):
            nodes = frame.columns[(frame.titles or []).index("node")].tolist()
            return Named(nodes, np.zeros(len(nodes)), True)
        return None
    is_several = isinstance(side, list | tuple) and side and not isinstance(side[0], Set)
    return given.named(side[0] if is_several else side)


def _order(sides: list[Any], found: list[Named], arrays: list[np.ndarray]) -> Names:
    if not found:
        if not arrays:
            raise InputError(
                "neither partition says which nodes there are; read a file with read_partition(path, graph)"
            )
        return range(arrays[0].shape[-1] if arrays[0].ndim else 0)
    names, _, is_ordered = max(found, key=lambda one: one.is_ordered)
    names = list(dict.fromkeys(names))
    if not arrays or any(hasattr(side, "front") or hasattr(side, "membership") for side in sides):
        return names
    # One side has only positions.
    are_integers = all(isinstance(name, int | np.integer) for name in names)
    ascending = sorted(names) if are_integers else None  # type: ignore[type-var]
    if ascending == list(range(len(names))) and not is_ordered:
        return ascending
    if is_ordered and (ascending is None or ascending == list(names)):
        if ascending is None:
            Origin().notice("one partition has names and the other has none, so they are compared in the order given")
        return names
    raise InputError(
        "one partition names its nodes and the other has only positions, so they may be in different orders; give both "
        "with names, such as a result and not its labels, or both as arrays"
    )
