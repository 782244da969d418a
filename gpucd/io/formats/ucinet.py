"""UCINET's DL: full and half matrices, lists of edges, and lists of nodes."""

import itertools
import re
from collections.abc import Iterator

from gpucd.graph.origin import Options
from gpucd.io.cells import typed
from gpucd.io.parsed import Parsed, Records, numbers, position, whole
from gpucd.io.source import Source
from gpucd.io.tables.sample import Row

_WORD = re.compile(r'"([^"]*)"|([^\s,]+)')
_FORMATS = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf", "el1": "edgelist1", "nl1": "nodelist1"}
_FORMATS |= {"full": "fullmatrix", "edgelist": "edgelist1", "nodelist": "nodelist1"}
_LABELS = re.compile(r"(?:\b(row|col(?:umn)?|matrix|level)\s+)?\blabels\s*:", re.IGNORECASE)


def _words(text: str) -> list[str]:
    return [plain or quoted for quoted, plain in _WORD.findall(text)]


def read(source: Source, options: Options) -> Parsed:
    """Read a file with one matrix of one mode."""
    text = source.data.decode()
    start = re.search(r"\bdata\s*:", text, re.IGNORECASE)
    if not start:
        raise source.error(source.last_line, "there is no DATA: line; the UCINET DL file is truncated")
    head, first = text[: start.start()], text.count("\n", 0, start.end()) + 1
    is_embedded = bool(re.search(r"labels\s*:?\s*embedded", head, re.IGNORECASE))
    head = re.sub(r"((row|col(umn)?)\s+)?labels\s*:?\s*embedded\s*:?", " ", head, flags=re.IGNORECASE)
    settings, *parts = _LABELS.split(head)
    lists = [_words(names) for kind, names in zip(parts[::2], parts[1::2], strict=True) if (kind or "r")[0] in "rRcC"]
    values = dict(re.findall(r"\b(n[mrc]?|format|diagonal)\b\s*=?\s*(\w+)", settings.lower()))
    n = source.claimed_nodes(1, whole(source, 1, values.get("n", values.get("nr", "")), "N"))
    kind = _FORMATS.get(values.get("format", "fm"), values.get("format", ""))
    if values.get("nm", "1") != "1":
        raise source.error(1, "the UCINET DL file holds several matrices; export the one that you want")
    if kind not in _FORMATS.values() or values.get("nc", str(n)) != str(n) or any(names != lists[0] for names in lists):
        raise source.error(
            1, f"this UCINET DL file has two modes, or the format {kind!r}; export one mode as a full matrix"
        )
    if lists and (len(lists[0]) != n or len(set(lists[0])) != n):
        raise source.error(1, f"there must be {n:,} distinct labels, not {len(set(lists[0])):,}")

    rows = [
        Row(line, cells) for line, part in enumerate(text[start.end() :].split("\n"), first) if (cells := _words(part))
    ]
    reader = _Reader(source, n, lists[0] if lists else [], is_embedded)
    if kind.endswith("1"):
        reader.lists(rows, kind == "edgelist1")
    else:
        reader.matrix(rows, kind, values.get("diagonal") != "absent")
    edges = reader.records.edge_list(
        reader.nodes(), options, is_matrix=not kind.endswith("1"), one_triangle="half" in kind
    )
    return Parsed("dl", edges)


class _Reader:
    def __init__(self, source: Source, n: int, labels: list[str], is_embedded: bool) -> None:
        self._source, self._n, self._is_embedded, self.records = source, n, is_embedded, Records(source)
        self._position = {label: place for place, label in enumerate(labels)}

    def nodes(self) -> list[object] | range:
        """Those that no line names are called by their numbers."""
        if not self._position:
            return range(1, self._n + 1)
        spare = (
            str(number) for number in itertools.count(len(self._position) + 1) if str(number) not in self._position
        )
        return typed([*self._position, *itertools.islice(spare, self._n - len(self._position))])

    def _node(self, line: int, cell: str) -> int:
        if not self._is_embedded:
            return position(self._source, line, cell, self._n)
        if (place := self._position.setdefault(cell, len(self._position))) >= self._n:
            raise self._source.error(line, f"{cell!r} is one node more than the {self._n:,} declared")
        return place

    def lists(self, rows: list[Row], are_edges: bool) -> None:
        for line, cells in rows:
            if are_edges and len(cells) > 3:
                raise self._source.error(line, f"an edge has two nodes and perhaps a weight, not {len(cells)} fields")
            node = self._node(line, cells[0])
            for cell in cells[1:2] if are_edges else cells[1:]:
                self.records.add(line, node, self._node(line, cell), cells[2] if are_edges and len(cells) > 2 else None)

    def matrix(self, rows: list[Row], kind: str, has_diagonal: bool) -> None:
        n, cells = self._n, [(line, cell) for line, cells in rows for cell in cells]
        count = (n * (n - 1) // (1 if kind == "fullmatrix" else 2)) + n * has_diagonal + 2 * n * self._is_embedded
        if len(cells) != count:
            message = f"the matrix has {len(cells):,} entries, not {count:,}; it is truncated, or its header is wrong"
            raise self._source.error(self._source.last_line, message)
        supply: Iterator[tuple[int, str]] = iter(cells)
        columns = [self._node(*next(supply)) if self._is_embedded else place for place in range(n)]
        for row in range(n):
            node = self._node(*next(supply)) if self._is_embedded else row
            span = {"fullmatrix": range(n), "upperhalf": range(row, n), "lowerhalf": range(row + 1)}[kind]
            places = [place for place in span if has_diagonal or place != row]
            entries = list(itertools.islice(supply, len(places)))
            weights = numbers(self._source, [cell for _, cell in entries], [line for line, _ in entries])
            for place, (line, cell) in itertools.compress(zip(places, entries, strict=True), weights != 0):
                self.records.add(line, node, columns[place], cell)
