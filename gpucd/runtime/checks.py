"""Checks on arguments, each failing with a message that says what would be right."""

import difflib
import importlib
import math
import numbers
import sys
from collections.abc import Collection
from types import ModuleType
from typing import Any

from gpucd.errors import InputError


def one_of(kind: str, value: Any, choices: Collection[str]) -> str:
    """Return `value` if it is among `choices`."""
    if isinstance(value, str) and value in choices:
        return value
    close = difflib.get_close_matches(str(value), list(choices), n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    raise InputError(f"unknown {kind} {value!r}{hint}; choose from: {', '.join(choices)}")


def integer(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """Return `value` as an int if it is a whole number in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be an integer {_span(low, high)}, not {value!r}")
    return int(value)


def real(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """Return `value` as a float if it is a finite number in [low, high]."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and math.isfinite(value) and low <= value <= high):
        raise InputError(f"{name} must be a finite number {_span(low, high)}, not {value!r}")
    return float(value)


def _span(low: float, high: float) -> str:
    return f"of at least {low}" if high == math.inf else f"from {low} to {high}"


def install_command(extra: str) -> str:
    """The command that installs an extra. It goes by path, as gpucd is on no package index."""
    return f'pip install ".[{extra}]" (in the gpucd source folder)'


class MissingExtra(ImportError):
    """An optional dependency is not installed."""


def optional(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an extra."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtra(f"this needs {package} ({error}); run: {install_command(extra)}") from error


def size_text(n_bytes: float) -> str:
    """A byte count for people."""
    for unit in ("bytes", "kB", "MB", "GB"):
        if n_bytes < 999.5:
            return f"{n_bytes:.3g} {unit}"
        n_bytes /= 1000
    return f"{n_bytes:,.1f} TB"


def is_instance(data: Any, module: str, name: str) -> bool:
    """`isinstance` that imports nothing: a library that is not loaded has no instances."""
    return module in sys.modules and isinstance(data, getattr(sys.modules[module], name, ()))
