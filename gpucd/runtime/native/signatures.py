"""The types of a kernel's arguments, as plain data.

A type is ``"None"``, a dtype's name, an array such as ``"int32[:,:]"`` (with ``::`` if it has gaps), or a list. A
list starts with the class of a named tuple as ``module:name``, or with "" for a plain one, and goes on with its items.
"""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

Signature = list[Any]

_SCALARS: dict[str, Any] = {"bool": bool | np.bool_, "uint64": np.uint64, "int64": int | np.integer}
_SCALARS |= {"float32": np.float32, "float64": float, "None": type(None)}


def describe(arguments: tuple[Any, ...]) -> tuple[Signature, tuple[type, ...]]:
    """The signature, and the class of every tuple and item in the order in which it names them."""
    classes: list[type] = []

    def kind(value: Any) -> Any:
        classes.append(home := type(value))
        if isinstance(value, tuple):
            return ["" if home is tuple else f"{home.__module__}:{home.__qualname__}", *map(kind, value)]
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.dtype.isnative and value.ndim:
            return f"{value.dtype.name}[{','.join([':' if value.flags.c_contiguous else '::'] * value.ndim)}]"
        for name, matching in _SCALARS.items():
            if isinstance(value, matching):
                return name
        raise TypeError(f"a kernel cannot take {value!r}")

    return kind(arguments), tuple(classes)


def modules(signature: Signature) -> Iterator[str]:
    """Those that define its named tuples."""
    if signature[0]:
        yield signature[0].partition(":")[0]
    for item in signature[1:]:
        yield from modules(item) if isinstance(item, list) else ()


def as_line(name: str, signature: Signature) -> str:
    """A kernel with one of its signatures."""
    return json.dumps([name, signature], separators=(",", ":"))
