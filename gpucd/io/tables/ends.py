"""Which columns of a table of edges hold the two ends and the weight, by their titles and their content."""

import itertools
import operator
import re
from collections import Counter
from typing import NamedTuple

from gpucd.graph.origin import Options, Origin
from gpucd.io.cells import TRUTH, are_numeric, are_times, counts_up, is_number, is_series, whole_value
from gpucd.io.tables import titles
from gpucd.io.tables.sample import Row, column

JOINED = re.compile(r"(.+?) \([^()]*\) (.+)")  # Cytoscape's name of an edge

_INTERACTIONS = frozenset(["pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp", "interacts", "interacts with"])  # of SIF
_ARROWS = frozenset(["->", "-->", "--", "-", "<->"])
_SURE_ENDS = ("source", "src")
_EXPECTED_TIES = 3  # where chance would give so many rows with the same number twice, none is evidence of two ends
_MOST_COLUMNS = 12  # that are searched for the ends
_MANY = 4  # names that two columns of numbers share, before that is more than chance


class Columns(NamedTuple):
    """Positions in a row. Where source and target are the same, that column matches `JOINED`."""

    source: int
    target: int
    weight: int | None
    weight_is_inferred: bool = False  # from a title that is not among `titles.WEIGHT_NAMES`
    layer: int | None = None
    spare: int | None = None  # with no weights, a column of numbers that is often 0


class _Judge:
    def __init__(self, header: list[str] | None, rows: list[Row], width: int, origin: Origin, has_sides: bool) -> None:
        self.has_sides = has_sides
        self.header, self.width, self.origin, self.line = header, width, origin, rows[0].line
        self.cells = [column(rows, i) for i in range(width)]
        self.first = int(header is not None and width > 2 and titles.plain(header[0]) in titles.ROW_IDS)
        if self.first and header and header[0] and len(set(self.cells[0])) < len(rows):
            self.first = 0  # ids that repeat are nodes'
        if header is not None and header[:2] == ["", ""]:
            self.first = 0  # the two levels of an index
        self.has_titles = header is not None and not is_series(header[self.first :])
        self.places = list(range(width))  # of its columns in the table

    def without(self, layer: int, rows: list[Row]) -> "_Judge":
        """For the table less one column."""
        rows = [Row(line, cells[:layer] + cells[layer + 1 :]) for line, cells in rows]
        header = self.header and self.header[:layer] + self.header[layer + 1 :]
        judge = _Judge(header, rows, self.width - 1, self.origin, self.has_sides)
        judge.places = self.places[:layer] + self.places[layer + 1 :]
        return judge

    def name(self, place: int) -> str | int:
        return self.header[place] if self.header and self.header[place] else self.places[place] + 1

    def find(self, wanted: str) -> int:
        place = titles.find(self.header, wanted) if self.header else None
        if place is not None:
            return place
        if re.fullmatch(r"[0-9]{1,9}", wanted) and int(wanted) - 1 in self.places:
            return self.places.index(int(wanted) - 1)
        known = ", ".join(self.header) if self.header else f"numbered 1 to {self.width}, with no header"
        raise self.origin.error(self.line, f"there is no column {wanted!r}; the columns are {known}")

    def shared(self, pair: tuple[int, int]) -> int:
        return len(set(self.cells[pair[0]]).intersection(self.cells[pair[1]]) - {""})

    def overlap(self, pair: tuple[int, int]) -> float:
        return self.shared(pair) / max(1, len({*self.cells[pair[0]], *self.cells[pair[1]]} - {""}))

    def holds_numbers(self, place: int) -> bool:
        """A stray word among them is then an error with its line, and does not hide the column."""
        return sum(map(is_number, self.cells[place])) >= 0.8 * len(self.cells[place]) > 0

    def may_be_names(self, place: int) -> bool:
        cells = self.cells[place]
        are_measures = are_numeric(cells) and any("." in cell and whole_value(cell) is None for cell in cells)
        are_dates = are_times(cells) and not are_numeric(cells)
        return not (are_measures or are_dates or {cell.lower() for cell in cells} <= {*TRUTH, ""})

    def choosing(self, pair: tuple[int, int]) -> str:
        return self.origin.advice(source=self.name(pair[0]), target=self.name(pair[1]))

    def ambiguous(self, *pairs: tuple[int, int]) -> Exception:
        either = " or ".join(f"{self.name(a)!r} and {self.name(b)!r}" for a, b in pairs)
        return self.origin.error(
            self.line, f"the ends may be the columns {either}; pass {' or '.join(map(self.choosing, pairs))}"
        )

    def taking(self, pair: tuple[int, int], instead: tuple[int, int]) -> tuple[int, int]:
        names = f"{self.name(pair[0])!r} and {self.name(pair[1])!r}"
        self.origin.notice(
            f"the columns {names} are taken for the ends; for others pass, say, {self.choosing(instead)}"
        )
        return pair

    def are_moments(self, pair: tuple[int, int]) -> bool:
        """Whether two columns, such as start and end, hold times and not nodes that look like times."""
        is_sure = titles.plain(str(self.name(pair[0]))).startswith(_SURE_ENDS)
        are_plain = all(are_numeric(self.cells[place]) for place in pair)  # Unix times, or large ids
        return all(are_times(self.cells[place]) for place in pair) and not (
            are_plain and (is_sure or self.overlap(pair) >= 0.5)
        )

    def ends(self) -> tuple[int, int]:
        header, usual = self.header or [], (self.first, self.first + 1)
        weight = titles.find(header, "weight")
        usable = [i for i in range(self.first, min(self.width, _MOST_COLUMNS)) if i != weight and self.may_be_names(i)]
        named = titles.named_pairs(header) if self.has_titles else []
        for pair in named:
            others = [place for place in usable if place not in pair]
            if len(others) > 1 and self.are_moments(pair):
                usable = others
                continue
            may_be_span = titles.plain(header[pair[0]]) in ("start", "from") and are_numeric(self.cells[pair[0]])
            is_start = titles.plain(header[pair[0]]) == "start"
            if may_be_span and is_start and pair != named[-1]:
                return self.taking(named[named.index(pair) + 1], pair)
            texts = [
                place for place in others if (is_start or place < min(pair)) and not are_numeric(self.cells[place])
            ]
            if may_be_span and len(texts) > 1 and self.overlap((texts[0], texts[1])):
                raise self.ambiguous((texts[0], texts[1]), pair)
            return pair
        for place, title in enumerate(header):
            if titles.plain(title) in ("name", "sharedname") and all(map(JOINED.fullmatch, self.cells[place])):
                return place, place
        if self.width == 2 or len(usable) < 2:
            return usual
        likely = [place for place in usable if not self.is_no_end(place, usable)]
        usable = likely if len(likely) > 1 else usable
        for pair in titles.twin_pairs(header) if self.has_titles else []:
            first = usable[0], usable[1]
            is_apart = pair != first and not (self.shared(first) or are_numeric(self.cells[pair[1]]))
            if pair[0] in usable[:2] and pair[1] in usable and (self.shared(pair) > self.shared(first) or is_apart):
                return self.taking(pair, first)
        return self.by_content(usable, usual)

    def is_no_end(self, place: int, usable: list[int]) -> bool:
        """Whether a column says when or what, and shares few of its cells with the next."""
        others = [other for other in usable if other != place]
        if self.has_titles and titles.is_no_end(str(self.name(place))):
            return place < others[-1] and self.overlap((place, others[0])) < 0.5
        is_first_of_three = place == usable[0] and len(others) > 1 and self.shared((others[0], others[1]))
        return bool(is_first_of_three) and are_times(self.cells[place]) and not are_times(self.cells[others[0]])

    def by_content(self, usable: list[int], usual: tuple[int, int]) -> tuple[int, int]:
        """The first two columns that can hold names, unless they share none and two others do."""
        a, b = pair = usable[0], usable[1]
        best = max(itertools.combinations(usable, 2), key=lambda two: self.overlap(two) * self.shared(two))
        if len(usable) > 2 and set(self.cells[b]) <= _ARROWS and self.shared((a, usable[2])):
            return a, usable[2]
        if not self.overlap(pair) and self.overlap(best) >= 0.2:
            are_numbers = are_numeric(self.cells[best[1]])
            kinds = set(self.cells[b])
            if best[0] == a and len(kinds) < len(set(self.cells[best[1]])) and not are_numeric(self.cells[b]):
                if kinds <= _INTERACTIONS or not are_numbers:  # a kind of link, between its ends
                    return self.taking(best, pair)
                if (
                    not (self.has_titles and titles.is_weight_like(str(self.name(best[1]))))
                    and self.overlap(best) >= 0.5
                ):
                    raise self.ambiguous(pair, best)
            elif not are_numbers:
                if best[0] == b and len(set(self.cells[a])) in (1, len(self.cells[a])):  # ids, or one value
                    return self.taking(best, pair)
                raise self.ambiguous(pair, best)
        if (
            len(usable) > 2
            and len(self.cells[a]) > 9
            and counts_up(self.cells[a])
            and self.overlap((b, usable[2])) >= 0.2
        ):
            advice = f"if it numbers the rows, pass {self.choosing((b, usable[2]))}"
            self.origin.notice(f"column {self.name(a)!r} is taken for nodes; {advice}")
        elif self.is_rival(best, pair) and (settled := self.against_rival(best, pair)):
            return settled
        are_decimals = all(are_numeric(self.cells[place]) for place in usual) and not are_times(self.cells[usual[0]])
        if pair != usual and not self.has_titles and are_decimals:
            return usual  # names such as 1.2
        return pair if pair == usual else self.taking(pair, usual)

    def is_rival(self, other: tuple[int, int], pair: tuple[int, int]) -> bool:
        """Whether two other columns have far more in common. Whole weights and ids may too, so it is no proof."""
        are_weights = self.has_titles and any(titles.is_weight_like(str(self.name(place))) for place in other)
        is_close = self.shared(other) >= _MANY and self.overlap(other) > max(0.4, 2 * self.overlap(pair))
        return is_close and not (are_weights or self.has_sides)

    def against_rival(self, rival: tuple[int, int], pair: tuple[int, int]) -> tuple[int, int] | None:
        """Between ``t i j`` and ``u v weight``. None keeps the first two columns.

        An edge's ends are seldom equal, but an id and a weight are as often as chance has it. Ids are dense and
        their pairs do not repeat, while a clock runs forwards with gaps, or stands for many rows.
        """
        first, second = (self.cells[place] for place in rival)
        counts, ties = Counter(second), sum(map(operator.eq, first, second))
        expected = sum(counts[cell] for cell in first) / len(first)
        values = [value for cell in self.cells[pair[0]] if (value := whole_value(cell)) is not None]
        is_whole, rows = len(values) == len(first), list(zip(*(self.cells[place] for place in pair), strict=False))
        are_dense = not is_whole or max(values) - min(values) < 2 * len(set(values))
        if ties > expected / 3 or (are_dense and len(set(rows)) == len(rows)):
            return None
        if is_whole and rival[0] != pair[0] and values == sorted(values) and not ties and expected >= _EXPECTED_TIES:
            return self.taking(rival, pair)
        raise self.ambiguous(rival, pair)

    def spare(self, ends: tuple[int, int]) -> int | None:
        others = (place for place in range(self.first, self.width) if place not in ends)
        for place in others:
            cells = [TRUTH.get(cell.lower(), cell) for cell in self.cells[place]]
            if are_numeric(cells) and 0.1 < sum(whole_value(cell) == 0 for cell in cells) / max(1, len(cells)) < 1:
                return self.places[place]
        return None

    def notice_oddities(self, ends: tuple[int, int], options: Options) -> None:
        """Of two columns that may be no ends of one sort of edge."""
        (sources, targets), header = (self.cells[end] for end in ends), self.header or []
        if options.source or ends[0] == ends[1] or titles.named_pairs(header):
            return
        names = [header[end] for end in ends] if self.has_titles else []
        if not options.header and {*sources, *targets}.intersection(
            names
        ):  # a library took the first edge for a header
            self.origin.notice(
                f"the titles {names[0]!r} and {names[1]!r} are not read as an edge, though nodes are so named; if they "
                "are one, read the table again with no header"
            )
        elif options.format or self.has_sides:
            return
        elif len(set(sources)) == len(sources) >= 10 and targets and not self.shared(ends):  # a partition, say
            is_titled = any(titles.plain(title) in ("id", "name", "label", "node") for title in header[:2])
            if is_titled or (are_numeric(targets) and not any(map(is_number, sources))):
                self.origin.notice(
                    f"each row is read as an edge, such as from {sources[0]!r} to {targets[0]!r}, though it looks like "
                    "a name and its value; a table of edges has a column for each end"
                )
        elif (
            names
            and not titles.twin_pairs(names)
            and all(titles.plain(name).endswith("id") for name in names)
            and self.shared(ends)
        ):
            self.origin.notice(
                f"{names[0]!r} and {names[1]!r} are taken for one sort of node; if each sort has its own numbers, "
                f"{self.origin.advice(bipartite=True)} keeps them apart"
            )

    def weight(self, ends: tuple[int, int], signed: bool) -> tuple[int | None, bool]:
        others = [place for place in range(self.first, self.width) if place not in ends]
        if self.header and self.has_titles:
            names = [self.header[place] for place in others]
            if names == ["0"] and are_numeric(self.cells[others[0]]):  # as pandas titles counts that have no name
                self.origin.notice(f"'0' is taken for the weight; {self.origin.advice(weight=None)} ignores it")
                return others[0], True
            found = titles.default_weight(names, lambda i: self.cells[others[i]], self.origin, signed)
            if found is None:
                return titles.find(self.header, "weight"), False
            return others[found], titles.find(names, "weight") is None
        place = max(ends) + 1
        if place >= self.width or (ends != (self.first, self.first + 1) and not self.holds_numbers(place)):
            return None, False
        taking = self.origin.advice(weight=self.name(place))
        if are_times(self.cells[place]):
            self.origin.notice(
                f"column {self.places[place] + 1} looks like a time and is not used; {taking} takes it for the weight"
            )
            return None, False
        if self.header and not self.holds_numbers(place):
            return None, False
        if self.width > place + 1:
            columns, number = max(self.width, self.places[-1] + 1), self.places[place] + 1
            self.origin.notice(f"of {columns} columns, number {number} is taken for the weight, as by {taking}")
        return place, self.header is not None


def choose(header: list[str] | None, rows: list[Row], width: int, options: Options, origin: Origin) -> Columns:
    """The user may ask for each column by its title or its number."""
    if width < 2:
        raise origin.error(rows[0].line, "a table of edges needs two columns, for the source and the target")
    if (options.source is None) != (options.target is None):
        raise origin.error(None, "give both the source and the target, or neither")
    judge, layer = _Judge(header, rows, width, origin, options.kind.bipartite is not None), None
    if options.kind.layer_column is not None:
        layer = judge.find(options.kind.layer_column)
        if width < 3:
            raise origin.error(rows[0].line, "a table of layers needs three columns: source, target and layer")
        header = (judge := judge.without(layer, rows)).header
    ends = (
        (judge.find(options.source), judge.find(options.target)) if options.source and options.target else judge.ends()
    )
    if options.weight == "weight":
        weight, is_inferred = judge.weight(ends, options.kind.signed)
    else:
        weight, is_inferred = None if options.weight is None else judge.find(options.weight), False
    if weight in ends or (ends[0] == ends[1] and options.source):
        listed = f" (there are: {', '.join(header)})" if header else ""
        message = (
            f"source, target and weight must be different columns{listed}; name them, as with {judge.choosing((0, 1))}"
        )
        raise origin.error(rows[0].line, message)
    judge.notice_oddities(ends, options)
    titles.hint_at_kinds([title for place, title in enumerate(header or ()) if place not in ends], options.kind, origin)
    places, spare = judge.places, judge.spare(ends) if weight is None and options.weight else None
    return Columns(
        places[ends[0]], places[ends[1]], None if weight is None else places[weight], is_inferred, layer, spare
    )
