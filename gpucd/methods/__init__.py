"""The methods, and the parts from which to write another. See docs/extending.md."""

import dataclasses
import importlib
from typing import Any

from gpucd.errors import InputError
from gpucd.methods.base import Method, Outcome, front_of, parameter
from gpucd.methods.run import Run
from gpucd.runtime import checks

__all__ = ["NAMES", "Method", "Outcome", "Run", "front_of", "parameter"]

_HOMES = {
    "memetic": ("memetic", "Memetic"),
    "leiden": ("leiden", "Leiden"),
    "moga-net": ("moga_net", "MogaNet"),
    "apmoea": ("apmoea", "Apmoea"),
    "apea": ("apmoea", "Apea"),
    "mopio": ("mopio", "Mopio"),
    "moead": ("moead", "Moead"),
    "ne-net": ("ne_net", "NeNet"),
    "e-net": ("ne_net", "ENet"),
}

NAMES = tuple(_HOMES)
"""The names of the built-in methods."""


def create(method: Any, parameters: dict[str, Any]) -> Method:
    """A method from its name, class or instance, with checked parameters."""
    if isinstance(method, Method):
        given = {field.name: getattr(method, field.name) for field in dataclasses.fields(method)}
        method, parameters = type(method), given | parameters
    if not (isinstance(method, type) and issubclass(method, Method)):
        module, name = _HOMES[checks.one_of("method", method, NAMES)]
        method = getattr(importlib.import_module(f"gpucd.methods.{module}"), name)
    known = sorted(field.name for field in dataclasses.fields(method))
    listing = f"the parameters of {method.name} are: {', '.join(known)}"
    for name in parameters:
        if name not in known:
            raise InputError(f"unknown parameter {name!r}; {listing}")
    try:
        return method(**parameters)
    except InputError as error:
        raise InputError(f"{error} ({listing})") from None
