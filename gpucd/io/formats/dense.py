"""Adjacency matrices in text, with or without names."""

import itertools

import numpy as np

from gpucd.graph import matrices
from gpucd.graph.cells import MISSING, typed
from gpucd.graph.edges import EdgeList
from gpucd.graph.origin import Options
from gpucd.io.parsed import Parsed, numbers
from gpucd.io.tables import matrix, titles
from gpucd.io.tables.sample import filled
from gpucd.io.tables.text import Table


def read(table: Table, layout: matrix.Matrix, options: Options) -> Parsed:
    """Read a matrix row by row, keeping only what is not zero."""
    source, n, two_sided = table.source, layout.size, options.kind.bipartite is True
    advice = f"if these are edges or lists of neighbours, pass {source.advice(format='edgelist')} or --format adjlist"
    advice += f"; for two sorts of nodes, {source.advice(bipartite=True)}" * (not two_sided)
    names, lines, targets, weights = [], list[int](), [], []
    with_commas: dict[int, list[str]] = {}  # what a comma means is judged over the whole matrix
    for line, cells in itertools.dropwhile(lambda row: row.line < layout.first_line, table.rows()):
        values = cells[layout.named_rows :]
        if len(values) < n or any(values[n:]):
            raise source.error(line, f"a row of the matrix has {len(filled(values))} values, not {n}; {advice}")
        if len(lines) == n and not two_sided:
            raise source.error(line, f"the matrix has more rows than its {n} columns; {advice}")
        used = np.array([i for i in range(n) if values[i] not in ("0", "")], np.int32)
        texts = [_spelt(values[i], i == len(lines) and not two_sided) for i in used.tolist()]
        if "," in "".join(texts):
            with_commas[len(lines)], row = texts, np.ones(len(texts))
        else:
            row = numbers(source, texts, [line] * len(texts))
        names.append(cells[0])
        lines.append(line)
        targets.append(used[row != 0])
        weights.append(row[row != 0])
    if not (n and (lines if two_sided else len(lines) == n)):
        raise source.error(source.last_line, f"the matrix has {n} columns but ends after {len(lines)} rows; {advice}")
    starts, entries = np.repeat(np.arange(len(lines), dtype=np.int32), list(map(len, targets))), np.concatenate(weights)
    if with_commas:
        places = np.flatnonzero(np.isin(starts, list(with_commas)))
        texts, at = list(itertools.chain(*with_commas.values())), [lines[row] for row in starts[places].tolist()]
        entries[places] = numbers(source, texts, at, semicolons=table.delimiter == ";")
    edges = EdgeList(range(n), starts, np.concatenate(targets), entries, is_matrix=True)
    if two_sided:
        edges.nodes, edges.targets = range(len(lines) + n), edges.targets + len(lines)
        edges.sides = np.arange(len(lines) + n) >= len(lines)
        if layout.named_rows or layout.columns:
            rows = typed(names) if layout.named_rows else range(len(lines))
            columns = typed(layout.columns) if layout.columns else range(n)
            matrix.refuse_margins(rows[-1], columns[-1], edges, len(lines), source)
            matrices.name_sides(edges, rows, columns, source)
    elif margin := names if layout.named_rows else layout.columns:
        edges.nodes, edges.targets = (
            typed(margin),
            matrix.column_order(margin, layout.columns or margin, lines, source)[edges.targets],
        )
        if titles.is_total(margin[-1]):
            sums = (np.bincount(edges.targets, np.nan_to_num(entries) * rows, n) for rows in (starts == n - 1, 1))
            matrix.refuse_sums(margin[-1], next(sums), next(sums), source)
    edges = matrices.without_gaps(edges, source)
    if options.weight is None:
        edges.sources, edges.targets, edges.weights = (
            edges.sources[edges.weights != 0],
            edges.targets[edges.weights != 0],
            None,
        )
    edges.place = lambda i: source.place(lines[edges.sources[i]])
    return Parsed("matrix", edges)


def _spelt(cell: str, is_diagonal: bool) -> str:
    is_missing = cell in MISSING or (is_diagonal and cell in ("-", "–", "x", "X", "."))
    return "nan" if is_missing else matrix.TRUTH.get(cell.lower(), cell)
