"""The rules that say which two columns of a table are the ends of its edges."""

import itertools
from collections.abc import Iterator, Sequence

from gpucd.io.cells import are_numeric, are_times, counts_up, whole_value
from gpucd.io.tables import titles
from gpucd.io.tables.columns import ENOUGH_ROWS, Columns, Pair
from gpucd.io.tables.readings import JOINED, Ends, Guess
from gpucd.io.tables.sample import column

_INTERACTIONS = frozenset(["pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp", "interacts", "interacts with"])  # of SIF
_ARROWS = frozenset(["->", "-->", "--", "-", "<->"])
_EXPECTED_TIES = 3  # where chance would give so many rows with the same number twice, none is evidence of two ends
_MANY = 4  # names that two columns of numbers share, before that is more than chance
_USUAL_LAYERS = 10  # more could as well be the smaller side of two
_SOME_OVERLAP, _MUCH_OVERLAP = 0.2, 0.4


def _taking(table: Columns, pair: Pair, instead: Pair, remark: str = "") -> Guess:
    others = f"for others pass, say, {table.choosing(instead)}"
    return Guess(Ends(*pair), f"the columns {table.naming(pair)} are taken for the ends; {others}{remark}")


def titled(table: Columns) -> Iterator[Guess]:
    """Numbers under start and end, or from and to, may be a span of years."""
    if not table.titled_pairs:
        return
    pair, *later = table.titled_pairs
    title = titles.plain(table.title(pair.source))
    may_be_span = title in ("start", "from") and are_numeric(table.cells[pair.source])
    if may_be_span and title == "start" and later:
        yield _taking(table, later[0], pair)
        return
    others = [place for place in table.with_names if place not in pair and (title == "start" or place < min(pair))]
    texts = [place for place in others if not are_numeric(table.cells[place])] if may_be_span else []
    if len(texts) > 1 and table.shared((texts[0], texts[1])):
        yield Guess(Ends(texts[0], texts[1]))
    yield Guess(pair)


def joined(table: Columns) -> Iterator[Guess]:
    named = [place for place in table.free if titles.plain(table.title(place)) in ("name", "sharedname")]
    fitting = [place for place in named if all(map(JOINED.fullmatch, table.cells[place]))]
    if fitting:
        yield Guess(Ends(fitting[0], fitting[0]))


def twins(table: Columns) -> Iterator[Guess]:
    places = table.candidates
    if not table.has_titles or len(places) < 3:
        return
    first = places[0], places[1]
    for pair in titles.twin_pairs(table.header or []):
        goes_on = table.title(pair[0])[:-1] + "3" in (table.header or [])  # as a matrix's titles do
        if pair != first and pair[0] in first and pair[1] in places and not goes_on:
            are_both_text = not table.shared(first) and not table.holds_numbers(pair[1])
            if are_both_text or table.shared(pair) > table.shared(first):
                yield _taking(table, pair, first)
                return


def layer_at_each_end(table: Columns) -> Iterator[Guess]:
    """`Columns` finds the layers, since they count whatever the ends are."""
    if len(table.layers) == 2 and (table.layers[0] - 1, table.layers[1] - 1) == tuple(table.free[:2]):
        yield Guess(Ends(*table.free[:2]))


def _closest(table: Columns) -> Pair:
    return max(itertools.combinations(table.candidates, 2), key=lambda pair: table.overlap(pair) * table.shared(pair))


def _stranger(table: Columns) -> Pair | None:
    """Two columns that share names, where the first two share none."""
    first, best = (table.candidates[0], table.candidates[1]), _closest(table)
    return best if not table.shared(first) and table.overlap(best) >= _SOME_OVERLAP else None


def _may_be_link(table: Columns, pair: Pair) -> bool:
    """Whether the second column has a few words, and the pair is around it."""
    first, middle = table.candidates[:2]
    return (
        pair[0] == first and table.distinct(middle) < table.distinct(pair[1]) and not are_numeric(table.cells[middle])
    )


def link_between(table: Columns) -> Iterator[Guess]:
    if len(table.candidates) < 3:
        return
    first, middle, third = table.candidates[:3]
    links, pair = set(table.cells[middle]), _stranger(table)
    if links <= _ARROWS and table.shared((first, third)):
        yield Guess(Ends(first, third))
    elif pair and _may_be_link(table, pair) and (links <= _INTERACTIONS or not table.holds_numbers(pair[1])):
        yield _taking(table, pair, (first, middle))


def leading_column(table: Columns) -> Iterator[Guess]:
    if len(table.candidates) < 3:
        return
    lead, second, third = table.candidates[:3]
    first, pair = (lead, second), _closest(table)
    as_layers = (
        f"; if column {table.name(lead)!r} holds layers, {table.origin.advice(layer=table.name(lead))} keeps them apart"
    )
    remark = as_layers if not table.layers and 1 < table.distinct(lead) < len(table.rows) else ""
    if pair[0] == second and not table.holds_numbers(pair[1]):
        is_id_or_constant = table.distinct(lead) in (1, len(table.rows))
        is_label = is_id_or_constant or (_rises(table.cells[lead]) and not table.has_sides)
        values = {*table.cells[pair[0]][1:], *table.cells[pair[1]][1:]}
        are_marks = len(values) < 3 < table.width and table.distinct(lead) > 1  # such as Y and N
        if _stranger(table) and is_label and not are_marks:
            yield _taking(table, pair, first, remark)
    elif _leads_with_layers(table) and _are_of_one_sort(table, (second, third)):
        yield _taking(table, (second, third), first, "" if table.layers else as_layers)
    elif pair[0] != lead and _is_rival(table, pair) and _rises(table.cells[lead]) and _are_never_equal(table, pair):
        yield _taking(table, pair, first, remark)


def first_two(table: Columns) -> Iterator[Guess]:
    if table.objection():
        return
    usual = Ends(*table.free[:2])
    pair = Ends(*table.candidates[:2]) if len(table.candidates) > 1 else usual
    are_decimals = all(are_numeric(table.cells[place]) for place in usual) and not are_times(table.cells[usual[0]])
    if pair != usual and (table.has_titles or not are_decimals):  # names may be such as 1.2
        yield _taking(table, pair, usual)
    elif _numbers_rows(table):
        advice = f"if it numbers the rows, pass {table.choosing((pair[1], table.candidates[2]))}"
        yield Guess(usual, f"column {table.name(pair[0])!r} is taken for nodes; {advice}")
    else:
        yield Guess(usual)


def other_two(table: Columns) -> Iterator[Guess]:
    if len(table.candidates) < 3:
        return
    stranger, following = _stranger(table), Ends(*table.candidates[1:3])
    if stranger and not table.holds_numbers(stranger[1]):
        yield Guess(Ends(*stranger))
    elif stranger and _may_be_link(table, stranger) and table.overlap(stranger) >= 0.5:
        if not _are_weights(table, stranger[1:]):
            yield Guess(Ends(*stranger))
    elif _leads_with_layers(table) or _avoid_each_other(table, following):
        yield Guess(following)
    elif _is_rival(table, _closest(table)):
        yield Guess(Ends(*_closest(table)))


def _are_weights(table: Columns, places: Sequence[int]) -> bool:
    return table.has_titles and any(titles.is_weight_like(table.title(place)) for place in places)


def _whole_values(cells: Sequence[str]) -> list[int]:
    """None, unless all are."""
    values = [value for value in map(whole_value, cells) if value is not None]
    return values if len(values) == len(cells) else []


def _rises(cells: Sequence[str]) -> bool:
    values = _whole_values(cells)
    return bool(values) and values == sorted(values)


def _are_never_equal(table: Columns, pair: Pair) -> bool:
    return not table.ties(pair) and table.ties_by_chance(pair) >= _EXPECTED_TIES


def _numbers_rows(table: Columns) -> bool:
    places = table.candidates
    if len(places) < 3 or len(table.rows) < 2 * ENOUGH_ROWS or not counts_up(table.cells[places[0]]):
        return False
    return table.overlap((places[1], places[2])) >= _SOME_OVERLAP


def _pairs_repeat(table: Columns) -> bool:
    """Whether the first two columns often come again, which with the third they hardly do."""
    places, height = table.candidates, len(table.rows)
    return table.distinct(*places[:2]) <= 0.8 * height and table.distinct(*places[:3]) >= 0.9 * height


def _is_rival(table: Columns, pair: Pair) -> bool:
    """Whether two columns have far more in common than the first two. Whole weights and ids may, by chance."""
    first = table.candidates[0], table.candidates[1]
    is_close = table.shared(pair) >= _MANY and table.overlap(pair) > max(_MUCH_OVERLAP, 2 * table.overlap(first))
    if not is_close or table.has_sides or _are_weights(table, pair) or _numbers_rows(table):
        return False
    ids = _whole_values(table.cells[first[0]])
    are_dense = not ids or max(ids) - min(ids) < 2 * len(set(ids))
    first_two_will_do = are_dense and table.distinct(*first) == len(table.rows)
    return table.ties(pair) <= table.ties_by_chance(pair) / 3 and not first_two_will_do


def _avoid_each_other(table: Columns, pair: Pair) -> bool:
    """Whether the two after the first share names and are seldom equal, while the first two are no better as ends."""
    first = table.candidates[0], table.candidates[1]
    if table.has_sides or _are_weights(table, pair) or table.shared(pair) < _MANY:
        return False
    if table.overlap(pair) <= _MUCH_OVERLAP or table.ties(pair) > table.ties_by_chance(pair) / 3:
        return False
    if _numbers_rows(table):
        return table.overlap(pair) > table.overlap(first)
    return _pairs_repeat(table) and (table.ties(first) > table.ties(pair) or table.overlap(pair) > table.overlap(first))


def _leads_with_layers(table: Columns) -> bool:
    """Whether the first column has a few whole numbers in the whole table, and the next two have ids."""
    lead, second, third = table.candidates[:3]
    if table.layers or _are_weights(table, (second, third)) or are_times(table.cells[third]):
        return False
    cannot_weigh = table.header is None and table.options.weight is not None and not table.holds_numbers(third)
    if len(table.rows) < 2 * ENOUGH_ROWS or not (cannot_weigh or _whole_values(table.cells[third])):
        return False
    layers = set(_whole_values(table.cells[lead]))
    if not layers or len(layers) > max(_MANY, table.distinct(second) / 2):
        return False
    if table.sample.is_whole:
        are_few = len(layers) <= max(_MANY, table.distinct(third) / 2)
        return (
            are_few
            and _pairs_repeat(table)
            and (len(layers) <= _USUAL_LAYERS or _are_of_one_sort(table, (second, third)))
        )
    spread = table.sample.spread()
    counts = [len(set(column(spread, place))) for place in (lead, second, third)]
    are_few = 2 * counts[0] <= min(counts[1:])
    return are_few and (
        (counts[0] <= _USUAL_LAYERS and _pairs_repeat(table)) or _are_of_one_sort(table, (second, third))
    )


def _are_of_one_sort(table: Columns, pair: Pair) -> bool:
    """Whether two columns of ids have the same range, and are seldom equal."""
    if table.has_sides or table.ties(pair) > max(1, table.ties_by_chance(pair) / 3):
        return False
    if table.sample.is_whole:
        return table.shared(pair) >= _MANY and table.overlap(pair) > _MUCH_OVERLAP
    spread = table.sample.spread()
    low, high = sorted(max(whole_value(cell) or 0 for cell in column(spread, place)) for place in pair)
    return low >= 0.8 * high
