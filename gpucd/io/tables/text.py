"""Splitting delimited text into rows of cells."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from gpucd.graph.names import SPREADSHEET_ERRORS
from gpucd.graph.origin import Options
from gpucd.io.cells import is_number
from gpucd.io.source import Source
from gpucd.io.tables import titles
from gpucd.io.tables.sample import CELLS, ROWS, Row, Sample, filled

_WORD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')
_DECIMAL_COMMA = re.compile(r"[^\s,]+ +[^\s,]+( +-?[0-9]+(,[0-9]+)?)+")
_RULE = re.compile(r"[-=+|:,; \t]+")  # under a header, as databases and Markdown print one
_END = "\x03"  # follows the last line, to show up a quote that is never closed


def words(text: str) -> list[str]:
    """Split at spaces and tabs, except inside double quotes."""
    if '"' not in text and text.isascii():
        return text.split()
    return [plain or quoted.replace('""', '"') for quoted, plain in _WORD.findall(text)]


def split(text: str, delimiter: str | None) -> list[str]:
    """One line's cells. A delimiter of None is any run of spaces and tabs."""
    if delimiter is None:
        return words(text)
    try:
        return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [text]


def is_marked(text: str) -> bool:
    """Whether a line starts as a comment does."""
    text = text.lstrip()
    return text.startswith(("#", "%")) and not text.startswith(SPREADSHEET_ERRORS)


def _is_rule(text: str) -> bool:
    return ("---" in text or "===" in text) and bool(_RULE.fullmatch(text))


class Table:
    """A text file's delimiter, its leading comments, and its rows."""

    def __init__(self, source: Source) -> None:
        self.source = source
        used = ((number, text) for number, text in source.lines() if text.strip(" \t,;") and not _is_rule(text))
        self._hint = re.match(rb'"?sep=([\t -!#-~])"?\n', source.data)  # Excel's
        head = list(itertools.islice(used, bool(self._hint), None if len(source.data) < 2**16 else ROWS))
        self.comments = list(itertools.takewhile(lambda item: is_marked(item[1]), head))
        plain = [text for _, text in head if not is_marked(text)] or [text for _, text in head]
        tail = plain[min(len(plain) // 2, 10) :]  # clear of any title
        known = source.delimiter or (self._hint[1].decode() if self._hint else None)
        self.delimiter = (
            known or _header_delimiter([text for _, text in head[len(self.comments) :]]) or _delimiter(tail)
        )
        cells = [split(text, self.delimiter) for text in tail] or [[""]]
        self._width = Counter(map(len, reversed(cells))).most_common(1)[0][0]
        self._numeric = all(is_number(cell) for row in cells for cell in row[:2])
        self._started = self.comments[-1][0] if self.comments else 0
        self._top = split(plain[0], self.delimiter) if plain else []  # a matrix's names, perhaps
        self._noticed = False

    def _is_comment(self, number: int, text: str) -> bool:
        """A hashtag is a name: a marked line is data if it has the shape of the data, and names are text."""
        if not is_marked(text):
            return _is_rule(text)
        spaced = not text.lstrip(" \t").lstrip("#%")[:1].strip()
        if spaced and (self.delimiter is None or number <= self._started):
            return True
        cells = split(text, self.delimiter)
        if len(cells) != self._width:
            return True
        if not self._numeric or not cells[0].strip("#%") or cells[0] in self._top[1:]:
            return False
        if number > self._started and not self._noticed:
            self._noticed = True
            self.source.notice(f"line {number} is taken for a comment; if it is data, put its first name in quotes")
        return True

    def sample(self, options: Options) -> Sample:
        """The first rows, to judge it by."""
        rows, cells, height = list[Row](), 0, None
        for row in self.rows():
            if len(rows) == ROWS or cells > CELLS:
                break
            rows.append(self._resplit(row, options) if not rows and len(row.cells) == 1 < self._width else row)
            cells += len(row.cells)
        else:
            height = len(rows)
        texts = [text.strip().lstrip("#% \t") for _, text in reversed(self.comments)]
        comments = [filled(split(text, delimiter)) for text in texts for delimiter in (self.delimiter, None)]
        return Sample(self.source, rows, height, self._spread, None, comments, self.delimiter == ",")

    def _spread(self) -> list[Row]:
        data = self.source.data
        starts = dict.fromkeys(data.find(b"\n", len(data) * step // ROWS) + 1 for step in range(1, ROWS))
        lines = (data[start : data.find(b"\n", start)].decode() for start in starts if start)
        return [Row(0, split(text, self.delimiter)) for text in lines if text.strip() and not is_marked(text)]

    def _resplit(self, row: Row, options: Options) -> Row:
        """A header that was typed by hand may have another delimiter than the rows."""
        asked = [name for name in (options.source, options.weight, options.kind.layer_column) if name]
        for cells in (split(row.cells[0], delimiter) for delimiter in (None, *"\t;,")):
            is_known = titles.named_pairs(cells) or any(map(titles.is_weight_like, cells[2:]))
            is_asked = options.header or any(
                titles.find(cells, name) is not None for name in asked if not name.isdecimal()
            )
            if len(cells) == self._width and (is_known or is_asked):
                return Row(row.line, cells)
        return row

    def has_comments_from(self, start: int) -> bool:
        """Whether a line from that byte on may hold a comment, leaving aside those of another width."""
        data = self.source.data
        for mark in (b"#", b"%") if self._numeric or self.delimiter is None else ():
            # Starting a pattern with the mark makes the search many times as fast.
            pattern = mark + rb"(?<![^\n \t]" + mark + rb")" + (b"" if self._numeric else rb"[#%]*(?:[ \t\n]|$)")
            for found in re.compile(pattern).finditer(data, start) if data.find(mark, start) >= 0 else ():
                is_first = not data[data.rfind(b"\n", 0, found.start()) + 1 : found.start()].strip(b" \t")
                if is_first or (self.delimiter is None and data.startswith(b" # ", found.start() - 1)):
                    return True
        return False

    def rows(self, *, strip: bool = True) -> Iterator[Row]:
        """Every row that is neither empty nor a comment."""
        lines = itertools.islice(self.source.lines(), bool(self._hint), None)
        lines_kept = (item for item in lines if not self._is_comment(*item))
        if self.delimiter is None:
            rows = (
                Row(number, words(text.partition(" # ")[0] if '"' not in text else text)) for number, text in lines_kept
            )
            return (row for row in rows if any(row.cells))
        return self._delimited(lines_kept, self.delimiter, strip)

    def _delimited(self, lines: Iterable[tuple[int, str]], delimiter: str, strip: bool) -> Iterator[Row]:
        numbers: list[int] = []

        def feed() -> Iterator[str]:
            for number, text in lines:
                numbers.append(number)
                yield text + "\n"
            yield _END

        try:
            for cells in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
                if not numbers:
                    return
                if cells and cells[-1].endswith(_END):
                    raise csv.Error("a quotation mark is never closed")
                stripped = [cell.strip() for cell in cells]
                if any(stripped):
                    yield Row(numbers[0], stripped if strip else cells)
                numbers.clear()
        except csv.Error as error:
            raise self.source.error(numbers[0], error) from None


def _header_delimiter(lines: list[str]) -> str | None:
    """A header such as source,target, or a matrix's empty corner, settles it, whatever the names below hold."""
    for delimiter in "\t;,|":
        rows = [split(text, delimiter) for text in lines[:2]]
        if len(rows) == 2 and len(rows[0]) == len(rows[1]):
            has_corner = delimiter != "\t" and not rows[0][0] and rows[1][0] in rows[0][1:]
            if has_corner or titles.named_pairs(rows[0]):
                return delimiter
    return None


def _delimiter(lines: list[str]) -> str | None:
    def most(test: Iterable[object]) -> bool:
        return sum(map(bool, test)) >= max(1, len(lines) / 2)

    for delimiter in "\t;,|":
        rows = [split(text.strip(" "), delimiter) for text in lines]
        if not most(len(row) > 1 for row in rows):
            continue
        if delimiter == "\t" and most(row[0].endswith((",", ";")) for row in rows):
            continue
        loosely_spaced = any(" " in cell or not cell for row in rows for cell in row[:-1])
        if delimiter == "\t" and loosely_spaced and all(map(is_number, " ".join(lines).split())):
            return None
        if delimiter == "," and all(_DECIMAL_COMMA.fullmatch(text.strip()) for text in lines):
            return None
        if delimiter != "\t" and most('"' in text and delimiter not in re.sub(r'"[^"]*"', "", text) for text in lines):
            continue
        return delimiter
    return None
