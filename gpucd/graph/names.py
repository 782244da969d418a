"""The names of nodes, layers and groups: which are missing, repeated or nearly the same."""

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph.origin import Origin

_SPELLINGS = "NA N/A #N/A #NA N.A. <NA> NaN -nan NaT NULL None . ? - – —"
MISSING = frozenset(form for word in _SPELLINGS.split() for form in (word, word.lower(), word.upper(), word.title()))

SPREADSHEET_ERRORS = "#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"

NO_VALUE = MISSING.union(SPREADSHEET_ERRORS)
_FIGURES = re.compile(r"[-+]?[0-9][-+0-9.,/: TZe]*|")  # a number or a date
_MOST_COMPARED = 10**5  # names


def is_missing(value: Any) -> bool:
    """None, NaN, or pandas' NA or NaT. In text, `MISSING` has the ways to spell those."""
    if isinstance(value, float | np.floating):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def missing_labels(labels: Sequence[Any], what: str, origin: Origin) -> list[Any]:
    """Which of the distinct labels of some layers or groups are none. If all are sound, any doubts get a notice.

    Among numbers and dates, NA is missing however it is spelt. Among words it may be a name, as for North America.
    """
    spelt = [label for label in labels if isinstance(label, str) and label.strip() in NO_VALUE]
    lacking = [label for label in labels if is_missing(label) or (isinstance(label, str) and not label)]
    if spelt and len(spelt) + len(lacking) < len(labels):
        others = (label for label in labels if not is_missing(label) and str(label).strip() not in NO_VALUE)
        if all(_FIGURES.fullmatch(str(label)) for label in others):
            return lacking + spelt
    if not lacking:
        notice_doubts(labels, what, origin)
    return lacking


def distinct(names: Sequence[Hashable], what: str) -> tuple[Hashable, ...]:
    """The names as a tuple, if no two are the same."""
    if len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise InputError(f"{what} must be distinct, but {repeated!r} is repeated")
    return tuple(names)


def as_seen(name: str) -> str:
    """A name without what the eye cannot tell apart: kinds and runs of spaces, and how accents are encoded."""
    return " ".join(unicodedata.normalize("NFKC", name).split())


def notice_doubts(names: Sequence[Any], what: str, origin: Origin) -> None:
    """Of distinct names that stay as they are, though one may stand for a missing value, or two for the same."""
    if not len(names) or not isinstance(names[0], str):
        return
    if not NO_VALUE.isdisjoint(names):
        origin.notice(f"{min(NO_VALUE.intersection(names))} is taken for the name of a {what}")
    _notice_lookalikes(names, what, origin)


def _notice_lookalikes(names: Sequence[Any], what: str, origin: Origin) -> None:
    """Of names that differ by case, a full stop, or what the eye cannot see. Among many only the last counts."""
    are_few = len(names) <= _MOST_COMPARED
    texts = names if set(map(type, names)) == {str} else [name for name in names if isinstance(name, str)]
    if not are_few:
        foreign = list(itertools.filterfalse(str.isascii, texts))
        texts = [*sorted(set(map(as_seen, foreign)).intersection(texts)), *foreign] if foreign else []
    elif _are_plainly_distinct(texts):
        return
    first: dict[str, str] = {}
    for name in texts:
        seen = as_seen(name)
        if are_few:
            stem = seen.removesuffix(".")
            seen = stem.casefold() if len(stem) > 2 else stem  # a and A are often meant to differ
        if first.setdefault(seen, name) != name:
            origin.notice(f"the names {name!a} and {first[seen]!a} look alike, but are different {what}s")
            return


def _are_plainly_distinct(names: Sequence[str]) -> bool:
    """A quick test, which most pass."""
    text = "\0".join(names)
    return text.isascii() and len(set(text.lower().replace(".", "").replace(" ", "").split("\0"))) == len(names)
