"""The names of nodes that come as Python objects."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from gpucd.errors import InputError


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
