"""The first rows of a table as text, from which it is judged."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gpucd.graph.origin import Origin

ROWS, CELLS = 1000, 10**6  # a sample's limits


class Row(NamedTuple):
    """The cells of one line."""

    line: int
    cells: list[str]


@dataclass
class Sample:
    """A frame's rows start with its header, if it has one, and its index is a first column."""

    origin: Origin
    rows: list[Row]
    height: int | None  # of the whole table, header included, if that is known
    spread: Callable[[], list[Row]]  # about as many rows, from all over the table
    has_header: bool | None = None  # None for text, where it must be judged
    comments: Sequence[list[str]] = ()  # leading ones as cells, which may be a header; the nearest first
    has_commas: bool = False
    holds_edges: bool = False  # as the file's name or its comments say
    has_index: bool = False  # a frame's, in the first column

    @property
    def is_whole(self) -> bool:
        """Whether these rows are all."""
        return self.height == len(self.rows)


def filled(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def usual_width(rows: list[Row]) -> int:
    """The commonest number of cells; of two as common, the greater."""
    counts = Counter([len(cells if cells and cells[-1] else filled(cells)) for _, cells in rows])
    return max(counts, key=lambda width: (counts[width], width))


def column(rows: list[Row], number: int) -> list[str]:
    """One column's cells."""
    return [row.cells[number] for row in rows if len(row.cells) > number]
