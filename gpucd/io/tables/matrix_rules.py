"""The rules that take a table for a matrix."""

import re
from collections.abc import Iterator

from gpucd.io.cells import are_numeric, are_times, counts_up, is_series, whole_value
from gpucd.io.tables import titles
from gpucd.io.tables.block import SPARSE, WIDEST_EDGES, Block, zeros
from gpucd.io.tables.readings import Guess

_TITLE_ROWS = 12
_FEW_WORDS, _FEW_NUMBERS = 5, 11


def as_it_lies(block: Block) -> Guess:
    """With a word on any margin that could pass for numbers of the block, and on one that is not used."""
    layout, remarks = block.layout, []
    if block.has_sides and block.stray_ids and not block.is_named and not block.is_asked_for:
        advice = f"make it the first, or if it holds weights pass {block.origin.advice(format='matrix')}"
        raise block.origin.error(block.rows[0].line, f"the column {block.stray_ids!r} seems to name the rows; {advice}")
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


def _may_have_two_modes(block: Block) -> bool:
    return block.has_sides and block.is_mostly_numeric and not _titles_ends(block) and not _describes_edges(block)


def sparse_two_modes(block: Block) -> Iterator[Guess]:
    layout = block.layout
    if not _may_have_two_modes(block) or block.zeros < SPARSE:
        return
    if layout.margin:
        fits = block.is_sparse and bool(block.names) and (layout.margin == 1 or layout.labels is not None)
    else:
        is_binary = all({*cells} <= {"0", "1", ""} for cells in block.columns[:2])
        fits = is_binary or (block.is_sparse and layout.size > 3)
    if fits:
        yield as_it_lies(block)


def full_two_modes(block: Block) -> Iterator[Guess]:
    """Rows that have only numbers for names may be those of a few columns of edges."""
    layout = block.layout
    if not (_may_have_two_modes(block) and block.is_numeric and block.names and layout.margin == 1 and layout.size > 2):
        return
    are_ids = bool(layout.titles) and (layout.size > WIDEST_EDGES or _has_own_index(block))
    if not are_numeric(block.names) or (are_ids and not _starts_with_nodes(block)):
        yield as_it_lies(block)


def _has_own_index(block: Block) -> bool:
    """Whether the rows' numbers are an index, as of a crosstab, and not just the count that libraries write."""
    if block.sample.has_index and block.top[0]:
        return True
    lacks_title = not block.top[0] or len(block.top) == block.layout.size
    return lacks_title and not counts_up(block.names)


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


def _may_be_block(block: Block) -> bool:
    layout = block.layout
    return (
        layout.size > 1
        and len(block.values) > 2
        and bool(block.names or not layout.margin)
        and not _describes_edges(block)
    )


def many_zeros(block: Block) -> Iterator[Guess]:
    """Node 0 has many edges too, but is not in every column."""
    layout, is_tall = block.layout, len(block.values) > WIDEST_EDGES
    if not (_may_be_block(block) and block.is_mostly_numeric and block.is_sparse):
        return
    if layout.margin:
        is_plainly_named = layout.margin == 1 and (block.has_sides or not are_numeric(block.names))
        fits = (is_tall or bool(layout.titles)) and (layout.size > 2 or is_plainly_named)
    else:
        fits = is_tall and layout.size > 2 and all(zeros(cells) >= SPARSE / 2 for cells in block.columns[:3])
    if fits:
        yield as_it_lies(block)


def few_values(block: Block) -> Iterator[Guess]:
    """Such as ratings, or yes, no and maybe. Nodes would be more."""
    layout, values = block.layout, {cell for cells in block.columns for cell in cells}
    if not _may_be_block(block) or len(block.values) <= WIDEST_EDGES:
        return
    if block.is_mostly_numeric:
        fits = layout.size > WIDEST_EDGES and len(values) <= _FEW_NUMBERS
    else:
        fits = layout.size > 2 and layout.margin == 1 and len(values) <= _FEW_WORDS
    if fits:
        yield as_it_lies(block)


def named_rows(block: Block) -> Iterator[Guess]:
    layout = block.layout
    if not (_may_be_block(block) and block.is_mostly_numeric and layout.margin == 1):
        return
    has_two_modes = block.has_sides and bool(layout.titles)
    if are_numeric(block.names):
        has_title = bool(block.top[0]) and len(block.top) > layout.size
        is_whole = block.is_numeric and (layout.size > 2 or has_title)
        fits = has_two_modes and (is_whole or _has_own_index(block)) and not _starts_with_nodes(block)
    else:
        fits = len(block.values) > WIDEST_EDGES and (layout.size > 2 or has_two_modes)
    if fits:
        yield as_it_lies(block)
