"""Keeping the members that only this package uses out of a public class's `dir`, `help` and completion.

They have no underscore, since other modules use them, and a program that has come to rely on one goes on working.
"""

import abc
from typing import Any


def _shown(names: Any, cls: type) -> list[str]:
    """What a user's subclass defines is the user's own."""
    hidden: set[str] = set()
    for base in reversed(cls.__mro__):
        hidden = hidden - vars(base).keys() | set(vars(base).get("_internals", "").split())
    return [name for name in names if name not in hidden]


class _PublicClass(abc.ABCMeta):  # so that a subclass may be abstract too
    def __dir__(cls) -> list[str]:
        return _shown(super().__dir__(), cls)


class Public(metaclass=_PublicClass):
    """A subclass names such members in its `_internals`, with spaces between them."""

    def __dir__(self) -> list[str]:
        return _shown(super().__dir__(), type(self))
