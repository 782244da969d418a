"""The rules that take a table for a matrix."""

import re
from collections.abc import Iterator

from gpucd.io.cells import are_numeric, are_times, counts_up, is_series, whole_value
from gpucd.io.tables import titles
from gpucd.io.tables.block import SPARSE, WIDEST_EDGES, Block
from gpucd.io.tables.readings import Guess

_TITLE_ROWS = 12
_FEW_VALUES = 5  # such as yes, no and maybe


def as_it_lies(block: Block) -> Guess:
    """With a word on any margin that could pass for numbers of the block, and on one that is not used."""
    layout, remarks = block.layout, []
    is_marked = block.is_named or block.sample.has_index or not block.top[:1] or not block.top[0]
    if not is_marked and block.names and are_numeric(block.names) and len(block.top) > layout.size:
        remarks.append("the first column is taken for the rows' names")
    if not is_marked and layout.titles and are_numeric(layout.titles) and block.sample.has_header is None:
        remarks.append(f"line {block.rows[0].line} is taken for the columns' names")
    if layout.margin > 1 and layout.labels is None:
        remarks.append(f"column {2 - layout.names} is not used")
    return Guess(layout, "; ".join(remarks))


def _titles_ends(block: Block) -> bool:
    """Whether a header has source and target or the like. In a block of zeros and ones, i and j are two of many."""
    rows = block.sample.rows[: 1 if block.sample.has_header else _TITLE_ROWS]
    pairs = [
        pair for _, cells in rows if len(cells) < 50 and not _only_count(cells) for pair in titles.named_pairs(cells)
    ]
    return any(min(pair) < 3 or not (block.is_numeric and block.is_sparse) for pair in pairs)


def _titles_weights(block: Block) -> bool:
    return titles.find(block.layout.titles or [], "weight") is not None


def _only_count(header: list[str]) -> bool:
    """Whether nearly all the titles are such as V1 and V2, in any order."""
    counted = sum(bool(re.fullmatch(r"(?i)[vx][0-9]+", title)) for title in header)
    return counted >= max(2, len(header) - (2 if len(header) > WIDEST_EDGES + 1 else 1))


def _describes_edges(block: Block) -> bool:
    """Whether a few columns without many zeros are such as an item, a rating and a time, after a row's id or a user."""
    if block.layout.size > WIDEST_EDGES or block.is_sparse:
        return False
    has_times = any(are_times(cells) for cells in block.columns)
    numbers_rows = bool(block.layout.titles) and block.top[0] != "" and titles.plain(block.top[0]) in titles.ROW_IDS
    is_edge_id = numbers_rows and are_numeric(block.names)
    return has_times or is_edge_id or any(map(titles.describes_edges, block.layout.titles or ()))


def two_modes(block: Block) -> Iterator[Guess]:
    layout = block.layout
    if not block.has_sides or not block.is_mostly_numeric or _titles_ends(block) or _describes_edges(block):
        return
    if not layout.margin:
        is_binary = all({*cells} <= {"0", "1", ""} for cells in block.columns[:2])
        is_sure = block.zeros >= SPARSE and (is_binary or (layout.size > 3 and block.is_sparse))
    elif block.is_sparse:
        is_sure = bool(block.names) and (layout.margin == 1 or layout.labels is not None)
    else:
        may_number_edges = are_numeric(block.names) and layout.size <= WIDEST_EDGES and not _has_own_ids(block)
        is_marked = not are_numeric(block.names) or bool(layout.titles)
        is_sure = bool(block.names) and layout.margin == 1 and layout.size > 2 and is_marked and not may_number_edges
        is_sure = is_sure and block.is_numeric and not _starts_with_nodes(block)
    if is_sure:
        yield as_it_lies(block)


def _has_own_ids(block: Block) -> bool:
    """Whether the rows' numbers are an index, as of a crosstab, and not just the count that libraries write."""
    is_index = block.sample.has_index or not block.top[0] or len(block.top) == block.layout.size
    return (
        is_index
        and bool(block.layout.titles)
        and (bool(block.sample.has_index and block.top[0]) or not counts_up(block.names))
    )


def _starts_with_nodes(block: Block) -> bool:
    """Whether numbered rows are followed by whole numbers far above those of most other columns."""
    if not are_numeric(block.names) or None in map(whole_value, block.columns[0]):
        return False
    highest = sorted(max(whole_value(cell) or 0 for cell in cells) for cells in block.columns)
    return max(whole_value(cell) or 0 for cell in block.columns[0]) > 10 * max(1, highest[(len(highest) - 1) // 2])


def named(block: Block) -> Iterator[Guess]:
    if block.is_named and (all(map(are_numeric, block.values)) or not _titles_ends(block)):
        yield as_it_lies(block)


def square(block: Block) -> Iterator[Guess]:
    if not block.is_square or block.layout.margin > 1:
        return
    layout, n = block.layout, block.layout.size
    is_plain = not _titles_ends(block) and not _titles_weights(block)
    if n > WIDEST_EDGES:
        is_sure = block.looks_symmetric or is_plain or is_series(layout.titles or [""])
    else:
        has_named_rows = n > 2 and layout.margin and is_plain and (block.looks_symmetric or layout.titles is None)
        is_sure = bool(has_named_rows) or (n == WIDEST_EDGES and block.looks_symmetric)
    if is_sure:
        yield as_it_lies(block)


def wide(block: Block) -> Iterator[Guess]:
    """If it is not square either, reading it says so."""
    layout, n = block.layout, block.layout.size
    if n <= WIDEST_EDGES or _titles_ends(block):
        return
    if block.zeros >= SPARSE and _only_count(block.rows[0].cells):
        yield as_it_lies(block)
    elif not layout.margin and (layout.titles is None or is_series(layout.titles)):
        are_ids = all(whole_value(cell) is not None for cells in block.columns[:2] for cell in cells)
        may_be_edges = are_ids and not block.is_sparse and (block.height is None or block.height > n)
        if not may_be_edges and (block.is_numeric or (block.is_mostly_numeric and block.is_sparse)):
            yield as_it_lies(block)


def small_square(block: Block) -> Iterator[Guess]:
    is_bare = not block.layout.margin and not _titles_weights(block)
    if block.is_square and is_bare and (block.looks_symmetric or block.layout.titles is None):
        yield as_it_lies(block)


def block_of_cells(block: Block) -> Iterator[Guess]:
    layout, height = block.layout, len(block.values)
    if layout.size < 2 or height < 3 or _describes_edges(block) or (layout.margin and not block.names):
        return
    is_tall = height > WIDEST_EDGES
    if not block.is_mostly_numeric:
        values = {cell for cells in block.columns for cell in cells}
        fits = is_tall and layout.margin == 1 and layout.size > 2 and len(values) <= _FEW_VALUES
    elif not layout.margin:
        all_have_zeros = all(cells.count("0") + cells.count("") >= SPARSE / 2 * height for cells in block.columns)
        fits = is_tall and layout.size > 2 and block.zeros >= SPARSE and all_have_zeros
        fits = fits or (is_tall and layout.size > WIDEST_EDGES and _draws_on_few_values(block))
    elif block.is_sparse:
        fits = (is_tall or bool(layout.titles)) and layout.size >= 2 * layout.margin - 1
    elif are_numeric(block.names):
        fits = block.has_sides and bool(layout.titles) and layout.margin == 1 and not _starts_with_nodes(block)
        fits = fits and (layout.size > 2 or _has_own_ids(block))
        fits = fits or (is_tall and layout.size > WIDEST_EDGES and _draws_on_few_values(block))
    else:
        fits = is_tall and layout.margin == 1 and (layout.size > 2 or (block.has_sides and bool(layout.titles)))
    if fits:
        yield as_it_lies(block)


def _draws_on_few_values(block: Block) -> bool:
    """As ratings do. Nodes would be more."""
    return len({cell for cells in block.columns for cell in cells}) <= 2 * _FEW_VALUES
