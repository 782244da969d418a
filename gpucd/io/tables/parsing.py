"""The edges or the matrix in delimited text, row by row where Arrow does not serve."""

import itertools
import sys

import numpy as np

from gpucd.graph import layers
from gpucd.graph.edges import EdgeList
from gpucd.graph.origin import Options
from gpucd.io.cells import MISSING, TRUTH, layer_names, typed
from gpucd.io.parsed import named_edges, numbers
from gpucd.io.source import Source
from gpucd.io.tables import bulk, ends, matrix, strays
from gpucd.io.tables.layout import Edges
from gpucd.io.tables.sample import filled
from gpucd.io.tables.text import Table


class TextTable(Table):
    """A text file as `reading` takes it."""

    @property
    def origin(self) -> Source:
        return self.source

    def edges(self, found: Edges, options: Options) -> EdgeList:
        """One for each row."""
        return bulk.read(self, found, options.kind.signed) or _read_rows(self, found, options)

    def entries(self, found: matrix.Matrix, options: Options) -> matrix.Entries:
        """A row at a time, since most cells are zero."""
        source, n, two_sided = self.source, found.size, options.kind.bipartite is True
        names, lines, targets, weights = [], list[int](), [np.zeros(0, np.int32)], [np.zeros(0)]
        with_commas: dict[int, list[str]] = {}  # what a comma means is judged over the whole matrix
        for line, cells in itertools.dropwhile(lambda row: row.line < found.first_line, self.rows()):
            values = cells[found.named_rows :]
            if len(values) < n or any(values[n:]):
                problem = f"a row of the matrix has {len(filled(values))} values, not {n}"
                raise source.error(line, f"{problem}; {matrix.alternatives(source)}")
            targets.append(used := np.array([i for i in range(n) if values[i] not in ("0", "", "0.0")], np.int32))
            texts = [_spelt(values[i], i == len(lines) and not two_sided) for i in used.tolist()]
            if "," in "".join(texts):
                with_commas[len(lines)], texts = texts, ["1"] * len(texts)
            weights.append(numbers(source, texts, [line] * len(texts)))
            names.append(cells[0])
            lines.append(line)
        sources, entries = np.repeat(np.arange(-1, len(lines)), list(map(len, targets))), np.concatenate(weights)
        places = np.flatnonzero(np.isin(sources, list(with_commas)))
        texts, at = list(itertools.chain(*with_commas.values())), [lines[row] for row in sources[places].tolist()]
        entries[places] = numbers(source, texts, at, semicolons=self.delimiter == ";")
        u, v, entries = (part[entries != 0] for part in (sources, np.concatenate(targets), entries))
        rows, columns = typed(names) if found.named_rows else None, found.columns and typed(found.columns)
        return matrix.Entries(u, v, entries, lines, rows, columns)


def _spelt(cell: str, is_diagonal: bool) -> str:
    is_missing = cell in MISSING or (is_diagonal and cell in ("-", "–", "x", "X", "."))
    return "nan" if is_missing else TRUTH.get(cell.lower(), cell)


def _read_rows(table: Table, layout: Edges, options: Options) -> EdgeList:
    source, position, (u, v, weight, _, layer, _) = table.source, dict[str, int](), layout.columns
    codes, lines, weights, in_layers = [], [], [], []
    header_cells, repeats = layout.header or [], []
    last_title = header_cells[-1] if header_cells else None
    needed = max(u, v, weight or 0, layer or 0) + 1
    # Without a header, rows of many lengths would be an adjacency list, which must not pass for edges.
    shortest = needed if layout.header or (layout.width <= 3 and weight is None) else layout.width
    longest = layout.width if layout.header or weight is not None or options.weight else max(layout.width, 3)
    if options.source and not layout.header:  # the user has said which fields count
        shortest, longest = needed, sys.maxsize
    for line, cells in table.rows():
        if line < layout.first_line:
            continue
        if cells[-1] == last_title and filled(cells) == header_cells:
            repeats.append(line)
            continue
        if len(cells) != layout.width:
            _check_width(source, line, cells, layout.width, shortest, longest)
        joined = ends.JOINED.fullmatch(cells[u]) if u == v else None
        for name in (cells[u], cells[v]) if u != v else joined.groups() if joined else ("",):
            if not name or "\n" in name:
                raise source.error(line, "a node name is missing" if not name else "a node name runs over lines")
            codes.append(position.setdefault(name, len(position)))
        lines.append(line)
        if weight is not None:
            weights.append(cells[weight])
        if layer is not None:
            in_layers.append(cells[layer])
    if repeats:
        strays.notice_repeats(source, len(repeats), f"on line {repeats[0]}")
    values = None if weight is None else numbers(source, weights, lines, semicolons=table.delimiter == ";")
    edges = named_edges(source, list(position), codes[0::2], codes[1::2], values)
    edges.place = lambda i: source.place(lines[i])
    edges.layers = None if layer is None else layers.from_values(layer_names(in_layers), edges)
    return edges


def _check_width(source: Source, line: int, cells: list[str], width: int, shortest: int, longest: int) -> None:
    count = len(filled(cells))
    cut_off = (
        len(cells) < width <= longest < sys.maxsize and line == source.last_line and not source.data.endswith(b"\n")
    )
    if len(cells) < shortest or count > longest or cut_off:
        hints = [f"if each row lists a node's neighbours, pass {source.advice(format='adjlist')}"]
        hints += [f"if only some edges have weights, {source.advice(weight=None)}"] * ({count, width} == {2, 3})
        hints += [f"if only the first two fields count, {source.advice(source=1, target=2, weight=None)}"] * (
            min(count, width) > 2
        )
        message = f"there are {count} field(s), not {width}: the file is truncated, or not a table of edges"
        raise source.error(line, "; ".join([message, *hints]))
