"""The edges or the matrix in delimited text, row by row where Arrow does not serve."""

import itertools
import sys

import numpy as np

from gpucd.errors import InputError
from gpucd.graph.edges import EdgeList
from gpucd.graph.names import MISSING
from gpucd.graph.origin import Options
from gpucd.io import layered
from gpucd.io.cells import TRUTH, is_number, layer_names, typed
from gpucd.io.parsed import named_edges, numbers
from gpucd.io.source import Source
from gpucd.io.tables import bulk, matrix, strays
from gpucd.io.tables.readings import JOINED, Edges, Matrix
from gpucd.io.tables.sample import filled
from gpucd.io.tables.text import Table

_NO_EDGE = "NA", "NaN", "nan", "<NA>"  # as R, NumPy and pandas write a matrix's gaps


class TextTable(Table):
    """A text file as `reading` takes it."""

    @property
    def origin(self) -> Source:
        return self.source

    def edges(self, found: Edges, options: Options) -> EdgeList:
        """One for each row."""
        edges, in_layers = bulk.read(self, found, options.kind.signed) or _read_rows(self, found, options)
        if not in_layers:
            return edges
        option = found.column_name(found.layers[0])
        return layered.in_layers(edges, list(map(layer_names, in_layers)), option, options.kind, self.source)

    def entries(self, found: Matrix, options: Options) -> matrix.Entries:
        """A row at a time, since most cells are zero."""
        source, n, two_sided = self.source, found.size, options.kind.bipartite is True
        margins, lines, targets, weights = [], list[int](), [np.zeros(0, np.int32)], [np.zeros(0)]
        with_commas: dict[int, list[str]] = {}  # what a comma means is judged over the whole matrix
        has_zeros, doubt, first_blank = False, None, None
        for line, cells in itertools.dropwhile(lambda row: row.line < found.first_line, self.rows()):
            values, diagonal = cells[found.margin :], None if two_sided else len(lines)
            if len(values) < n or any(values[n:]):
                problem = f"a row of the matrix has {len(filled(values))} values, not {n}"
                raise source.error(line, f"{problem}; {matrix.alternatives(source)}")
            used = [i for i in range(n) if values[i] not in ("0", "", "0.0")]
            texts = [_spelt(values[i], i == diagonal) for i in used]
            has_zeros = has_zeros or any(values[i] in ("0", "0.0") for i in range(n) if i != diagonal)
            if first_blank is None and "" in values[:n] and any(not values[i] for i in range(n) if i != diagonal):
                first_blank = line
            if doubt is None and "nan" in texts:
                gaps = (i for i in used if i != diagonal and values[i] in MISSING and values[i] not in _NO_EDGE)
                doubt = next((_no_number(source, found, line, i, values[i]) for i in gaps), None)
            if "," in "".join(texts):
                with_commas[len(lines)] = texts
                texts = ["1" if "," in text else text for text in texts]
            try:
                weights.append(numbers(source, texts, [line] * len(texts)))
            except InputError:
                place = next(i for i, text in zip(used, texts, strict=True) if not is_number(text))
                raise _no_number(source, found, line, place, values[place]) from None
            targets.append(np.array(used, np.int32))
            margins.append(cells[: found.margin])
            lines.append(line)
        if doubt and has_zeros:  # then a gap is not the matrix's way to write no edge
            raise doubt
        if first_blank and has_zeros:
            source.notice(f"the matrix has empty cells beside its zeros, first on line {first_blank}; they are no edge")
        sources, entries = np.repeat(np.arange(-1, len(lines)), list(map(len, targets))), np.concatenate(weights)
        places = np.flatnonzero(np.isin(sources, list(with_commas)))
        texts, at = list(itertools.chain(*with_commas.values())), [lines[row] for row in sources[places].tolist()]
        entries[places] = numbers(source, texts, at, semicolons=self.delimiter == ";")
        u, v, entries = (part[entries != 0] for part in (sources, np.concatenate(targets), entries))
        rows = typed([margin[found.names] for margin in margins]) if found.margin else None
        labels = None if found.labels is None else [margin[found.labels] for margin in margins]
        return matrix.Entries(u, v, entries, lines, rows, found.titles and typed(found.titles), labels)


def _spelt(cell: str, is_diagonal: bool) -> str:
    is_missing = cell in MISSING or (is_diagonal and cell in ("x", "X"))
    return "nan" if is_missing else TRUTH.get(cell.lower(), cell)


def _no_number(source: Source, found: Matrix, line: int, place: int, cell: str) -> InputError:
    column = repr(found.titles[place]) if found.titles else found.margin + place + 1
    problem = f"the matrix has {cell[:40]!r} in column {column}, which is not a number"
    advice = f"mend the cell or remove the column, or if the rows are edges pass {source.advice(format='edgelist')}"
    return source.error(line, f"{problem}; {advice}")


def _read_rows(table: Table, layout: Edges, options: Options) -> bulk.Found:
    source, position, (u, v), weight = table.source, dict[str, int](), layout.ends, layout.weight
    codes, lines, weights, in_layers = [], [], [], {place: list[str]() for place in layout.layers}
    header_cells, repeats = layout.header or [], []
    last_title = header_cells[-1] if header_cells else None
    needed = max(layout.used) + 1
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
        joined = JOINED.fullmatch(cells[u]) if u == v else None
        for name in (cells[u], cells[v]) if u != v else joined.groups() if joined else ("",):
            if not name or "\n" in name:
                raise source.error(line, "a node name is missing" if not name else "a node name runs over lines")
            codes.append(position.setdefault(name, len(position)))
        lines.append(line)
        if weight is not None:
            weights.append(cells[weight])
        for place, names in in_layers.items():
            names.append(cells[place])
    if repeats:
        strays.notice_repeats(source, len(repeats), f"on line {repeats[0]}")
    values = None if weight is None else numbers(source, weights, lines, semicolons=table.delimiter == ";")
    edges = named_edges(source, list(position), codes[0::2], codes[1::2], values)
    edges.place = lambda i: source.place(lines[i])
    return edges, list(in_layers.values())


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
