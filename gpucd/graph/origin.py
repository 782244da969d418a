"""Where data came from, and what the user said about how to read it."""

import logging
from dataclasses import dataclass
from typing import Any, NamedTuple

from gpucd.errors import InputError
from gpucd.graph.kind import KindRequest

_log = logging.getLogger("gpucd")


class Options(NamedTuple):
    """The user's overrides."""

    format: str | None = None
    weight: str | None = "weight"
    source: str | None = None
    target: str | None = None
    header: bool | None = None
    variable: str | None = None
    kind: KindRequest = KindRequest()

    @property
    def says_edges(self) -> bool:
        """Whether each row of a table is said to be an edge, in so many words or by naming a column."""
        return bool(
            self.format == "edgelist" or self.source or self.weight not in (None, "weight") or self.kind.layer_column
        )


@dataclass
class Origin:
    """Where data came from, for messages. An object in memory has no name."""

    name: str = ""

    def place(self, line: int | None) -> str:
        """'file, line 3'"""
        return self.name if line is None or not self.name else f"{self.name}, line {line}"

    def error(self, line: int | None, message: object) -> InputError:
        """An error that names the file and the line."""
        return InputError(f"{self.place(line)}: {message}" if self.name else str(message))

    def notice(self, message: str) -> None:
        """Tell the user of a guess or a change."""
        _log.warning("%s%s", f"{self.name}: " * bool(self.name), message)

    def advice(self, **options: Any) -> str:
        """How to pass some options: as flags and arguments for a file, and to `Graph` for an object."""
        arguments = ", ".join(f"{name}={value!r}" for name, value in options.items())
        if not self.name:
            return f"Graph(..., {arguments})"
        special = {("weight", None): "--unweighted", ("header", True): "--header", ("header", False): "--no-header"}
        special |= {(name, True): f"--{name}" for name in ("directed", "signed", "bipartite")}
        flags = (special.get((name, value)) or f"--{name} {_quoted(value)}" for name, value in options.items())
        return f"{' '.join(flags)} ({arguments})"


def _quoted(value: Any) -> str:
    return str(value) if str(value).replace("_", "").replace(".", "").replace("/", "").isalnum() else f'"{value}"'
