"""A table as the rules for matrices see it: margins of names around a block of cells."""

import functools
import itertools
import re
from collections.abc import Iterable, Sequence

from gpucd.graph.names import MISSING, as_seen
from gpucd.graph.origin import Options
from gpucd.io.cells import TRUTH, are_numeric, counts_up, is_number, is_series, whole_value
from gpucd.io.tables import titles
from gpucd.io.tables.header import without_title
from gpucd.io.tables.readings import Matrix
from gpucd.io.tables.sample import Row, Sample, column, filled, usual_width

WIDEST_EDGES = 4  # columns of a usual table of edges
SPARSE = 0.25  # the share of zeros that a table of edges hardly has

_ROWS_SEEN, _COLUMNS_SEEN = 40, 40  # enough to judge by
_FIGURE = re.compile(r"[\W_]*[0-9][0-9\W]*")  # a number, however it is spelt


class Block:
    """`layout` says where the margins would be, if the table were a matrix."""

    def __init__(self, sample: Sample, options: Options) -> None:
        self.sample, self.origin, self.has_sides = sample, sample.origin, options.kind.bipartite is True
        self.is_asked_for = options.format == "matrix"
        rows = _with_numbers_for_truths(sample.rows)
        self.rows = without_title(rows) if sample.has_header is None else rows
        self.top, self._below = filled(self.rows[0].cells), self.rows[1:]
        self._has_header = options.header if sample.has_header is None else sample.has_header
        self.is_named = False  # whether the titles come again down a column
        self.layout = self._margins() if self.top and self._below else Matrix(self.rows[0].line, None, 0, len(self.top))
        self.body = [row for row in self.rows if row.line >= self.layout.first_line]
        self.height = self._height(self.body)
        self.values = _inside(self.body, self.layout.margin, self.layout.size)
        self.columns = list(zip(*self.values, strict=True))

    def _height(self, rows: list[Row]) -> int | None:
        """Of the whole table from the first of these rows on."""
        return None if self.sample.height is None else self.sample.height - (len(self.sample.rows) - len(rows))

    def _margins(self) -> Matrix:
        top, below = self.top, self._below
        width = max(len(filled(row.cells)) for row in below[:_ROWS_SEEN])
        margin = self._margin(width)
        for least in sorted({max(margin, 1), 2}) if self.sample.has_header is not False else ():
            for place in range(least):
                if self._names_the_columns(place, least, width):
                    self.is_named = True
                    return self._with_titles(least, place, width)
        if self._has_titles(margin, width):
            return self._with_titles(margin, 0, width)
        return Matrix(self.rows[0].line, None, margin, max(usual_width(self.rows), len(top)) - margin)

    def _with_titles(self, margin: int, place: int, width: int) -> Matrix:
        """The header may lack the cells above the margin."""
        names = column(self._below, place)
        lacks_corner = len(self.top) == width - margin or (self.top[0] in names and len(self.top) < width)
        found = self.top if lacks_corner and self.top[0] else self.top[margin:]
        others = column(self._below, 1 - place) if margin == 2 else []
        are_labels = are_numeric(names) and not are_numeric(others) and len(set(others)) == len(names)
        return Matrix(self._below[0].line, found, margin, len(found), place, 1 - place if are_labels else None)

    def _margin(self, width: int) -> int:
        """The number of columns before the block."""
        top, below = self.top, self._below
        firsts, seconds = (column(below[:_ROWS_SEEN], place) for place in (0, 1))
        if width > WIDEST_EDGES and _are_words(seconds) and not _are_words(column(below[:_ROWS_SEEN], 2)):
            return 2
        if self.sample.has_index or _are_words(firsts) or (not top[0] and self.sample.has_header is not False):
            return 1
        names, is_titled = column(below, 0), self._has_header or _are_words(top) or titles.names_rows(top[0])
        ids = [cell for cell in firsts if whole_value(cell) is not None]  # a total or a fault may be among them
        if len(set(names)) < len(names) or len(ids) < len(firsts) - (1 if len(firsts) > WIDEST_EDGES else 0):
            return 0
        lacks_corner = len(top) == width - 1 and (is_titled or _stands_out(top, _inside(below, 1, width - 1)))
        if lacks_corner or (is_titled and titles.names_rows(top[0])):
            return 1
        height = self._height(below if is_titled else self.rows)
        if (len(top) == width and is_titled and is_series(top)) or (height == width and not self.has_sides):
            return 0
        fills_a_square = counts_up(names) and width - 1 == (height or width - 1) and is_titled
        return int(fills_a_square or _stands_out(ids, _inside(below, 1, width - 1)))

    def _has_titles(self, margin: int, width: int) -> bool:
        found = self.top if len(self.top) == width - margin else self.top[margin:]
        if margin and not self.top[0] and self.sample.has_header is not False:
            return True
        if self._has_header is not None:
            return self._has_header
        if _are_words(found) or (margin and titles.names_rows(self.top[0]) and are_numeric(column(self._below, 0))):
            return True
        if counts_up(self.top) and self._height(self._below) in (len(self.top), None):
            return True
        is_square = self._height(self.rows) == width - margin and not self.has_sides
        return not is_square and _stands_out(found, _inside(self._below, margin, width - margin))

    def _names_the_columns(self, place: int, margin: int, width: int) -> bool:
        """Whether the first row's names come again down a column, or most of them in a matrix with a fault."""
        top, names = self.top, column(self._below, place)
        if not names or (is_number(top[0]) and len(top) >= usual_width(self._below)):
            return False
        values = _inside(self._below, margin, width - margin)
        if margin > 1 and (width <= WIDEST_EDGES or self._height(self._below) not in (width - margin, None)):
            return False
        if not top[0] and counts_up(names) and len(top) <= WIDEST_EDGES and len(names) != len(top) - 1:
            return False  # pandas' numbers for the rows and the columns of a few edges
        if len(set(names)) == len(names) and set(names) <= set(top) and all(map(are_numeric, values)):
            return len(names) >= len(top) - 1 or len(top) > WIDEST_EDGES or not top[0]
        seen = {as_seen(name).casefold() for name in names[:_ROWS_SEEN]}
        again = seen.intersection(as_seen(title).casefold() for title in top)
        are_enough = len(again) == len(names) if are_numeric(names) else len(again) >= max(2, len(seen) / 2)
        return len(top) > 3 and are_enough and _share(map(_is_figure, itertools.chain(*values))) > 0.6

    @functools.cached_property
    def names(self) -> list[str]:
        """Of the rows, if they have distinct ones."""
        names = column(self.body, self.layout.names) if self.layout.margin else []
        return names if len(set(names)) == len(names) else []

    @functools.cached_property
    def _numeric_columns(self) -> list[bool]:
        """A stray cell does not hide what a column is. It is reported when the matrix is read."""
        allowed = max(1, len(self.values) // 5) if len(self.values) > 3 else 0
        return [sum(not _is_figure(cell) for cell in cells) <= allowed for cells in self.columns]

    @property
    def is_numeric(self) -> bool:
        """Whether every column holds numbers."""
        return bool(self.columns) and all(self._numeric_columns)

    @property
    def is_mostly_numeric(self) -> bool:
        """Whether the first column does, and all but a few, which may hold notes."""
        numeric = self._numeric_columns
        return sum(numeric) > 1 and numeric[0] and numeric.count(False) <= max(1, len(numeric) // 4)

    @property
    def is_square(self) -> bool:
        """Whether it is a square of numbers, as far as can be seen."""
        n = self.layout.size
        return n > 1 and self.is_numeric and (self.height == n if self.height is not None else n >= len(self.body))

    @functools.cached_property
    def zeros(self) -> float:
        """Their share among the cells."""
        return zeros(itertools.chain(*self.values))

    @property
    def is_sparse(self) -> bool:
        """Whether it has many zeros, and its first column is like the others, as a column of nodes would not be."""
        if self.zeros < SPARSE or len(self.columns) < 2:
            return False
        first, *others = self.columns
        return zeros(first) >= SPARSE / 2 or len(set(first)) <= max(len(set(cells)) for cells in others)

    @property
    def stray_ids(self) -> str | None:
        """The title of a column inside the block that holds the rows' ids."""
        for place, (title, cells) in enumerate(zip(self.layout.titles or (), self.columns, strict=False)):
            others = [row[:place] + row[place + 1 :] for row in self.values]
            if title and titles.names_rows(title) and _stands_out(cells, others):
                return title
        return None

    @property
    def looks_symmetric(self) -> bool:
        """Whether the top left corner is symmetric, or has an empty diagonal. Of two rows, both are asked."""
        corner = range(min(len(self.values), len(self.columns)))
        is_symmetric = all(self.values[i][j] == self.values[j][i] for i in corner for j in corner)
        has_no_loops = all(_is_zero(self.values[i][i]) for i in corner)
        return (is_symmetric and has_no_loops) if len(corner) == 2 else (is_symmetric or has_no_loops)


def _inside(rows: list[Row], margin: int, size: int) -> list[list[str]]:
    """The block's top left corner, with rows of one length."""
    size = max(0, min(size, _COLUMNS_SEEN))
    return [(row.cells[margin : margin + size] + [""] * size)[:size] for row in rows[:_ROWS_SEEN]]


def _share(truths: Iterable[bool]) -> float:
    found = list(truths)
    return sum(found) / max(1, len(found))


def _is_figure(cell: str) -> bool:
    return cell in ("0", "") or cell in MISSING or is_number(cell) or bool(_FIGURE.fullmatch(cell))


def _are_words(cells: Sequence[str]) -> bool:
    """One among many numbers is a fault of that cell."""
    words = sum(not _is_figure(cell) for cell in cells[:_COLUMNS_SEEN])
    return words > (1 if len(cells) > 3 else 0)


def _is_zero(cell: str) -> bool:
    if cell in ("0", "") or cell in MISSING:
        return True
    return is_number(cell) and not cell.strip("0.,-").partition("e")[0].strip("0.")


def zeros(cells: Iterable[str]) -> float:
    """Their share, with the empty cells."""
    return _share(map(_is_zero, cells))


def _stands_out(line: Sequence[str], block: list[list[str]]) -> bool:
    """Whether a row or a column of numbers is too unlike the block to be part of it, and so holds ids or years."""
    ids = [value for value in map(whole_value, line) if value is not None]
    if len(set(ids)) < len(line) or len(ids) < 3:
        return False
    cells = list(itertools.chain(*block))
    highest = max((float(cell) for cell in set(cells) if re.fullmatch(r"[0-9]+(\.[0-9]*)?", cell)), default=0)
    if min(ids) > 2 * highest:
        return True
    is_run = len(ids) >= WIDEST_EDGES and ids == list(range(ids[0], ids[0] + len(ids))) and ids[-1] > highest
    return is_run or (len(ids) > WIDEST_EDGES and zeros(cells) >= SPARSE and sorted(ids)[len(ids) // 2] > highest)


def _with_numbers_for_truths(rows: list[Row]) -> list[Row]:
    """With 1 and 0 for true and false, if those are most of the cells inside the margins."""

    def are_truths(cells: Iterable[str]) -> bool:
        return _share(cell.lower() in TRUTH for cell in cells if cell and cell not in MISSING) > 0.6

    if not are_truths(cell for row in rows[1:][-_ROWS_SEEN:] for cell in row.cells[1:_COLUMNS_SEEN]):
        return rows
    first = 0 if are_truths(column(rows[1:], 0)) and not _is_first_row_titles(rows) else 1
    found = [
        Row(line, cells[:first] + [TRUTH.get(cell.lower(), cell) for cell in cells[first:]]) for line, cells in rows
    ]
    return [rows[0], *found[1:]] if _is_first_row_titles(rows) or not are_truths(rows[0].cells[1:]) else found


def _is_first_row_titles(rows: list[Row]) -> bool:
    """Nodes may be called yes and no."""
    return rows[0].cells[1:] == column(rows[1:], 0)
