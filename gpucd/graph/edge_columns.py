"""Which columns of a table of edges hold the two ends and the weight."""

import logging
import re
from collections.abc import Sequence

from gpucd.errors import InputError

WEIGHT_NAMES = ("weight", "weights", "edgeweight", "value", "combinedscore")
_END_NAMES = [
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("source", "destination"),
    ("origin", "destination"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("start", "end"),
    ("head", "tail"),
    ("u", "v"),
    ("i", "j"),
    ("row", "col"),
]
_SUFFIXES = ("", "id", "node", "nodeid", "name")
_NUMBERED = [
    "node",
    "nodeid",
    "vertex",
    "id",
    "name",
    "protein",
    "gene",
    "character",
    "author",
    "user",
    "actor",
    "person",
    "item",
    "v",
]
_PAIRS = [(a + suffix, b + suffix) for suffix in _SUFFIXES for a, b in _END_NAMES] + [
    (stem + a, stem + b) for stem in _NUMBERED for a, b in ("12", "ab") if stem + a != "va"
]
_ROW_IDS = ("", "id", "edgeid", "edge", "index", "unnamed0")

_log = logging.getLogger("gpucd")


def plain(name: str) -> str:
    """A column name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def named_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """The positions of a known pair of names, such as Source and Target."""
    names = [plain(name) for name in header]
    return next(((names.index(a), names.index(b)) for a, b in _PAIRS if a in names and b in names), None)


def weight_column(header: Sequence[str], weight: str) -> int | None:
    """The position of the column called `weight`. The default also finds its usual synonyms."""
    if weight in header:
        return header.index(weight)
    names = [plain(name) for name in header]
    wanted = WEIGHT_NAMES if weight == "weight" else (plain(weight),)
    return next((names.index(name) for name in wanted if name in names), None)


def choose(
    header: Sequence[str] | None, width: int, source: str | None, target: str | None, weight: str | None
) -> tuple[int, int, int | None]:
    """The positions of the source, target and weight columns. Each may be asked for by name or number."""
    if width < 2:
        raise InputError("a table of edges needs two columns, for the source and the target")
    if (source is None) != (target is None):
        raise InputError("give both --source and --target, or neither")
    if source is not None and target is not None:
        ends = _find(source, header, width), _find(target, header, width)
    elif header is None:
        ends = 0, 1
    else:
        numbered_rows = width > 2 and plain(header[0]) in _ROW_IDS
        ends = named_ends(header) or ((1, 2) if numbered_rows else (0, 1))

    if weight is None:
        column = None
    elif weight != "weight":
        column = _find(weight, header, width)
    elif header is None:
        column = 2 if width > 2 and 2 not in ends else None
    else:
        column = weight_column(header, weight)
        if column is None and width == 3:
            spare = header[next(i for i in range(3) if i not in ends)]
            _log.warning("column %r is not used; if it holds weights, name it with --weight", spare)
    if ends[0] == ends[1] or column in ends:
        listed = f" (there are: {', '.join(header)})" if header else ""
        raise InputError(f"source, target and weight must be different columns{listed}; set --source and --target")
    return *ends, column


def _find(wanted: str, header: Sequence[str] | None, width: int) -> int:
    column = weight_column(header, wanted) if header else None
    if column is not None:
        return column
    if re.fullmatch(r"[0-9]{1,9}", wanted) and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    known = ", ".join(header) if header else f"numbered 1 to {width}, with no header"
    raise InputError(f"there is no column {wanted!r}; the columns are {known}")
