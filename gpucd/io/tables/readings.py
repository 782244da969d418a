"""The three things that a table can mean: edges, a matrix, or lists of neighbours. Places count from 0."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

JOINED = re.compile(r"(.+?) \([^()]*\) (.+)")  # Cytoscape's name of an edge


class Ends(NamedTuple):
    """The columns of an edge's two nodes. Where they are the same, that column matches `JOINED`."""

    source: int
    target: int


class Matrix(NamedTuple):
    """How to read a matrix."""

    first_line: int  # of the numbers
    titles: list[str] | None  # of the columns of numbers
    margin: int  # the columns before those
    size: int
    names: int = 0  # the column of the margin that names the rows as the titles do
    labels: int | None = None  # another, which has the names to show


class Lists(NamedTuple):
    """Each row is a node and its neighbours: in further cells, or `joined` in one."""

    first_line: int
    joined: bool

    def names(self, row: list[str]) -> list[str]:
        """The node and then its neighbours."""
        if not self.joined:
            near = list(filter(None, row[1:]))
        else:
            near = pieces(",".join([*row[1:], ""]) if len(row) > 2 else "".join(row[1:]))
        return [row[0].removesuffix(":"), *near]


class Guess(NamedTuple):
    """What a rule takes a table for, and what the user is told if that stands."""

    meaning: Ends | Matrix | Lists
    notice: str = ""


class Edges(NamedTuple):
    """How to read a table of edges, once every column has its role."""

    first_line: int  # of the data
    header: list[str] | None
    width: int
    ends: Ends
    weight: int | None
    layers: tuple[int, ...] = ()  # none, the edge's, or one for each end
    weight_is_inferred: bool = False  # from a title that is not among `titles.WEIGHT_NAMES`
    spare: int | None = None  # with no weights, a column of numbers that is often 0
    first_row: Sequence[str] = ()  # where nothing has told whether it is a header
    has_commas: bool = False

    @property
    def used(self) -> list[int]:
        """The ends, any weight, and any layers."""
        return [place for place in (*self.ends, self.weight, *self.layers) if place is not None]

    def details(self) -> dict[str, Any]:
        """For ``gpucd info``."""
        roles = self.ends._asdict() | {"weight": self.weight, "layer": None}
        roles |= dict(zip(("layer", "target_layer"), self.layers, strict=False))
        named = {role: None if place is None else self.column_name(place) for role, place in roles.items()}
        unused = [self.column_name(place) for place in range(self.width) if place not in self.used]
        return {"header": self.header, "lines_skipped": self.first_line - 1, **named, "unused_columns": unused}

    def column_name(self, place: int) -> str | int:
        """What a user would call a column."""
        return self.header[place] if self.header and self.header[place] else place + 1


def pieces(cell: str) -> list[str]:
    """The names in a cell that lists several."""
    cell = cell.strip("[](){} ")
    parts = re.split(r"[,;|]", cell) if re.search(r"[,;|]", cell) else cell.split()
    return list(filter(None, (part.strip(" '\"") for part in parts)))
