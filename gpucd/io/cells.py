"""What a cell's text may be, and how names are typed and ordered."""

import re
from collections.abc import Callable, Hashable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph.edges import EdgeList, Former
from gpucd.graph.names import MISSING, is_missing

TRUTH = {"true": "1", "false": "0", "yes": "1", "no": "0"}

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
_FLOAT = re.compile(r"-?(0|[1-9][0-9]{0,17})(\.0+|(\.[0-9]{1,30})?[eE]\+[01][0-9])")  # as programs print whole ones
_NUMBER = re.compile(r"[-+−]?(([0-9]+([.,][0-9]*)?|[.,][0-9]+)(e[-+]?[0-9]+)?|nan|inf(inity)?)", re.IGNORECASE)
_GROUPED = re.compile(r"[-−]?[1-9][0-9]{0,2}((,[0-9]{3})+(\.[0-9]+)?|([. \xa0\u202f][0-9]{3})+,[0-9]+)")
_CLOCK = r"[0-9]{1,2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?( ?[AP]M)?"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATES = [
    r"[0-9]{4}[-/.][0-9]{2}[-/.][0-9]{2}",
    r"[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{4}|[0-9]{1,2}/[0-9]{1,2}/[0-9]{2}",
    rf"([A-Z][a-z]+,? )?([0-9]{{1,2}}\.?[- ]{_MONTH}|{_MONTH} [0-9]{{1,2}}),?[- ][0-9]{{2,4}}",
]
_TIME = re.compile(rf"({'|'.join(_DATES)})([T ,].*)?|{_CLOCK}")


def is_number(text: str) -> bool:
    """Whether the text is a number, with a decimal point or comma, or with marks between its thousands."""
    return bool(_NUMBER.fullmatch(text) or _GROUPED.fullmatch(text))


def are_numeric(cells: Sequence[str]) -> bool:
    """Whether every cell is a number or holds nothing."""
    return all(not cell or cell in MISSING or is_number(cell) for cell in cells)


def whole_value(text: str) -> int | None:
    """The integer that the text is, also if it was printed as a float such as 2.0 or 1e+05."""
    if _INTEGER.fullmatch(text):
        return int(text)
    return int(value) if _FLOAT.fullmatch(text) and (value := Decimal(text)) == int(value) else None


def are_times(cells: Sequence[str]) -> bool:
    """Dates, times of day, or Unix times from 1989 to 2039 in seconds or milliseconds."""
    cells = [cell for cell in cells if cell and cell not in MISSING]
    if all(map(_TIME.fullmatch, cells)):
        return bool(cells)
    if not all(re.fullmatch(r"[0-9]{9,13}", cell) for cell in cells) or all(c.endswith("0" * 8) for c in cells):
        return False
    return any(all(6e8 * unit <= int(cell) <= 2.2e9 * unit for cell in cells) for unit in (1, 1000))


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return bool(cells) and cells[0] in ("0", "1") and all(c == str(i) for i, c in enumerate(cells, int(cells[0])))


def is_series(cells: Sequence[str]) -> bool:
    """Whether these are the names that R, pandas, polars or MATLAB give columns that have none."""
    stem = re.match(r"(?i)(v|x|var|column[_ ]?|f|)(?=[01]$)", cells[0]) if len(cells) > 1 else None
    return bool(stem) and counts_up([cell.removeprefix(stem[0]) for cell in cells if stem])


def typed(names: Sequence[str]) -> list[Any]:
    """Integers if every name is one as Python would print it, and otherwise the text as it stands."""
    return list(map(int, names)) if all(map(_INTEGER.fullmatch, names)) else list(names)


def numbered(names: Sequence[Any], keep_text: bool = False) -> tuple[Sequence[Hashable], np.ndarray]:
    """Distinct names as nodes, and each one's position.

    If all are whole numbers, however written, they ascend, and two spellings of one are one node. They become
    integers, unless all are text and `keep_text` is set. Other names keep their order.
    """
    doubtful = (name for name in names if not (isinstance(name, str) and name.isdecimal() and name[0] != "0"))
    if None in map(_whole, doubtful) or None in (values := list(map(_whole, names))):
        return names, np.arange(len(names), dtype=np.int32)
    if keep_text and all(isinstance(name, str) for name in names):
        values = list(zip(values, names, strict=True))
    nodes: list[Any] = sorted(set(values))
    position = {node: place for place, node in enumerate(nodes)}
    places = np.array([position[value] for value in values], np.int32)
    return [node[1] for node in nodes] if nodes and isinstance(nodes[0], tuple) else nodes, places


def _whole(name: Any) -> Any:
    if isinstance(name, str):
        return whole_value(name)
    if isinstance(name, float | np.floating):
        return int(name) if name.is_integer() else None
    return int(name) if isinstance(name, int | np.integer) and not isinstance(name, bool) else None


def numbered_ids(u: np.ndarray, v: np.ndarray) -> tuple[Sequence[Hashable], np.ndarray, np.ndarray]:
    """As `numbered`, for two columns of integers: the nodes, and the positions of each column's."""
    top = int(max(u.max(), v.max())) + 1
    if top > 4 * len(u) or min(u.min(), v.min()) < 0:
        ids, ends = np.unique(np.concatenate([u, v]), return_inverse=True)
        return ids.tolist(), ends[: len(u)].astype(np.int32), ends[len(u) :].astype(np.int32)
    seen = np.zeros(top, bool)
    seen[u] = seen[v] = True
    if seen.all():
        return range(top), u.astype(np.int32), v.astype(np.int32)
    places = np.cumsum(seen, dtype=np.int32) - 1
    return np.flatnonzero(seen).tolist(), places[u], places[v]


def by_appearance(sources: np.ndarray, targets: np.ndarray, n: int) -> np.ndarray:
    """The positions 0 to n - 1 in the order in which the rows first name them."""
    first = np.full(n, 2 * len(sources))
    for side, ends in enumerate((sources, targets)):
        np.minimum.at(first, ends, np.arange(side, 2 * len(ends), 2))
    return first.argsort(kind="stable")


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


def as_text(value: Any) -> str:
    """A frame's cell as a file would have it."""
    return "" if is_missing(value) else str(int(value) if isinstance(value, float) and value.is_integer() else value)


def layer_names(texts: Sequence[str]) -> Sequence[Hashable]:
    """Numbers, if all are."""
    names = set(texts)
    if not all(is_number(name) and "," not in name and np.isfinite(float(name)) for name in names):
        return texts
    meant = {name: float(name) if (whole := whole_value(name)) is None else whole for name in names}
    return [meant[text] for text in texts]
