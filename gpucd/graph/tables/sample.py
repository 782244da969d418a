"""The first rows of a table as text, from which it is judged, and the user's overrides."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from gpucd.errors import InputError

ROWS, CELLS = 1000, 10**6  # a sample's limits

_log = logging.getLogger("gpucd")


class Options(NamedTuple):
    """The user's overrides."""

    format: str | None = None
    weight: str | None = "weight"
    source: str | None = None
    target: str | None = None
    header: bool | None = None
    variable: str | None = None


class Row(NamedTuple):
    """The cells of one line."""

    line: int
    cells: list[str]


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
        flags = (special.get((name, value)) or f"--{name} {_quoted(value)}" for name, value in options.items())
        return f"{' '.join(flags)} ({arguments})"


def _quoted(value: Any) -> str:
    return str(value) if str(value).replace("_", "").replace(".", "").replace("/", "").isalnum() else f'"{value}"'


@dataclass
class Sample:
    """A frame's rows start with its header, if it has one, and its index is a first column."""

    origin: Origin
    rows: list[Row]
    height: int | None  # of the whole table, header included, if that is known
    has_header: bool | None = None  # None for text, where it must be judged
    comments: Sequence[list[str]] = ()  # leading ones as cells, which may be a header; the nearest first


def filled(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def usual_width(rows: list[Row]) -> int:
    """The commonest number of cells; of two as common, the greater."""
    counts = Counter(len(filled(row.cells)) for row in rows)
    return max(counts, key=lambda width: (counts[width], width))


def column(rows: list[Row], number: int) -> list[str]:
    """One column's cells."""
    return [row.cells[number] for row in rows if len(row.cells) > number]
