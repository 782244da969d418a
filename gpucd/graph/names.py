"""The names of nodes that come as Python objects."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph.cells import numbered
from gpucd.graph.edges import EdgeList, Former


def is_missing(value: Any) -> bool:
    """None, NaN, or pandas' NA or NaT."""
    if isinstance(value, float | np.floating):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def distinct(names: Sequence[Hashable], what: str) -> tuple[Hashable, ...]:
    """The names as a tuple, if no two are the same."""
    if len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise InputError(f"{what} must be distinct, but {repeated!r} is repeated")
    return tuple(names)


def from_records(ends: Any, place: Callable[[int], str]) -> EdgeList:
    """Edges from their ends' names, laid source, target, source, ..."""
    position: dict[Hashable, int] = {}
    try:
        codes = np.fromiter((position.setdefault(end, len(position)) for end in ends), np.int32, len(ends))
    except TypeError:
        row = next(i for i, end in enumerate(ends) if not isinstance(end, Hashable) or isinstance(end, tuple)) // 2
        raise InputError(
            f"{place(row)} has a list or the like for a node; give each edge a row, as explode() does"
        ) from None
    names = [name.item() if isinstance(name, np.str_) else name for name in position]
    if missing := [code for code, name in enumerate(names) if is_missing(name)]:
        raise InputError(f"{place(int((codes == missing[0]).argmax()) // 2)} has a missing node ({names[missing[0]]})")
    nodes, places = numbered(names, keep_text=True)
    former = Former(order=places) if len(nodes) == len(names) else Former()
    return EdgeList(nodes, places[codes[0::2]], places[codes[1::2]], place=place, former=former)
