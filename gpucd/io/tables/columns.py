"""A table as the rules for edges see it: columns under a header, and what they have in common."""

import functools
import re
from collections import Counter

from gpucd.graph.origin import Options
from gpucd.io.cells import TRUTH, are_numeric, are_times, counts_up, is_number, is_series, whole_value
from gpucd.io.tables import titles
from gpucd.io.tables.header import find_header
from gpucd.io.tables.readings import Ends
from gpucd.io.tables.sample import Row, Sample, column, filled, usual_width

ENOUGH_ROWS = 5  # to tell what is usual among them

_SURE_ENDS = ("source", "src")
_MOST_COLUMNS = 12  # that are searched for the ends, or that two or three edges are believed to have

Pair = tuple[int, int]


class Columns:
    """`free` has the places of the columns that may be the ends or the weight: neither layers nor the rows' ids."""

    def __init__(self, sample: Sample, options: Options) -> None:
        self.sample, self.options, self.origin = sample, options, sample.origin
        self.has_sides = options.kind.bipartite is not None
        self.header, self.rows = _header_and_body(sample, options)
        self.line, self.width = self.rows[0].line, len(self.header) if self.header else usual_width(self.rows)
        if self.width < 2:
            raise self.origin.error(self.line, "a table of edges needs two columns, for the source and the target")
        self.cells = [column(self.rows, place) for place in range(self.width)]
        self.layers = self._layers()
        self.free = [place for place in range(self.width) if place not in self.layers]
        if self._starts_with_ids():
            del self.free[0]
        self.has_titles = self.header is not None and not is_series([self.title(place) for place in self.free])

    def _layers(self) -> tuple[int, ...]:
        """The column that the user names. Or two, where each end has a layer."""
        options = self.options
        named = {self.find(name) for name in (options.source, options.target) if name}
        named |= {self.find(options.weight)} if options.weight and options.weight != "weight" else set()
        pairs = [pair for pair in self._layer_pairs() if named.isdisjoint(pair)]
        if options.kind.layer_column is None:
            return pairs[0] if pairs else ()
        layer = self.find(options.kind.layer_column)
        if self.width < 3:
            raise self.origin.error(self.line, "a table of layers needs three columns: source, target and layer")
        pairs += titles.twin_pairs(self.header) if self.header and self.width > 3 else []
        return next((pair for pair in pairs if layer in pair and self.shared(pair)), (layer,))

    def _layer_pairs(self) -> list[Pair]:
        if self.header and not is_series(self.header[not self.header[0] :]):
            places = [place for place, title in enumerate(self.header) if re.search("layer|slice", title.lower())]
            places = [place for place in places if "player" not in self.header[place].lower()]
            return [(places[0], places[1])] if len(places) == 2 and self.width > 3 else []
        first = 1 if self.header and not self.header[0] else 0
        if self.width - first not in (4, 5) or len(self.rows) < ENOUGH_ROWS:
            return []
        ends, layers = (first, first + 2), (first + 1, first + 3)
        rows = list(zip(*self.cells[first : first + 4], strict=False))
        are_usual = sum(u == v or here == there for u, here, v, there in rows) >= 0.8 * len(rows)
        are_few = self.overlap(layers) == 1 and 2 * self.distinct(layers[0]) <= self.distinct(ends[0])
        fits = (are_usual and self.ties(layers)) or (are_few and self.overlap(ends) >= 0.5)
        return [layers] if fits and self.may_be_names(ends[1]) and self.distinct(ends[1]) > 1 else []

    def _starts_with_ids(self) -> bool:
        first, second = (self.title(place) for place in self.free[:2])
        if self.header is None or len(self.free) < 3 or titles.plain(first) not in titles.ROW_IDS:
            return False
        if not first:
            return bool(second)  # or else they are the two levels of an index
        return self.distinct(self.free[0]) == len(self.rows)  # ids that repeat are nodes'

    def title(self, place: int) -> str:
        return self.header[place] if self.header else ""

    def name(self, place: int) -> str | int:
        """What a user would call a column."""
        return self.title(place) or place + 1

    def naming(self, pair: Pair) -> str:
        return f"{self.name(pair[0])!r} and {self.name(pair[1])!r}"

    def choosing(self, pair: Pair) -> str:
        return self.origin.advice(source=self.name(pair[0]), target=self.name(pair[1]))

    def find(self, wanted: str) -> int:
        """The place of a column that the user names by its title or its number."""
        place = titles.find(self.header, wanted) if self.header else None
        if place is not None:
            return place
        if re.fullmatch(r"[0-9]{1,9}", wanted) and 1 <= int(wanted) <= self.width:
            return int(wanted) - 1
        known = ", ".join(self.header) if self.header else f"numbered 1 to {self.width}, with no header"
        raise self.origin.error(self.line, f"there is no column {wanted!r}; the columns are {known}")

    def distinct(self, *places: int) -> int:
        """The number of different cells in a column, or of different rows in several."""
        return len(set(zip(*(self.cells[place] for place in places), strict=False)))

    def shared(self, pair: Pair) -> int:
        """The number of names that are in both."""
        return len(set(self.cells[pair[0]]).intersection(self.cells[pair[1]]) - {""})

    def overlap(self, pair: Pair) -> float:
        """The same, as a share of the names in either."""
        return self.shared(pair) / max(1, len({*self.cells[pair[0]], *self.cells[pair[1]]} - {""}))

    def ties(self, pair: Pair) -> int:
        """The rows with the same cell in both. Between two ends, those are self-loops, and so are rare."""
        return sum(a == b for a, b in zip(self.cells[pair[0]], self.cells[pair[1]], strict=False))

    def ties_by_chance(self, pair: Pair) -> float:
        counts, cells = Counter(self.cells[pair[1]]), self.cells[pair[0]]
        return sum(counts[cell] for cell in cells) / max(1, len(cells))

    def holds_numbers(self, place: int) -> bool:
        """A stray word among them is then an error with its line, and does not hide the column."""
        return sum(map(is_number, self.cells[place])) >= 0.8 * len(self.cells[place]) > 0

    def holds_measures(self, place: int) -> bool:
        """Fractions, or true and false."""
        cells = self.cells[place]
        has_fractions = any("." in cell and whole_value(cell) is None for cell in cells) and are_numeric(cells)
        return has_fractions or {cell.lower() for cell in cells} <= {*TRUTH, ""}

    def may_be_names(self, place: int) -> bool:
        are_dates = are_times(self.cells[place]) and not are_numeric(self.cells[place])
        return not (are_dates or self.holds_measures(place))

    @functools.cached_property
    def _names(self) -> list[int]:
        weight = titles.find(self.header or [], "weight")
        return [place for place in self.free[:_MOST_COLUMNS] if place != weight and self.may_be_names(place)]

    @functools.cached_property
    def _titled(self) -> tuple[list[Ends], list[int]]:
        pairs, places = list[Ends](), self._names
        for pair in titles.named_pairs(self.header or []) if self.has_titles else []:
            others = [place for place in places if place not in pair]
            if not pairs and len(others) > 1 and self._are_moments(pair):
                places = others
            elif set(pair).isdisjoint(self.layers):
                pairs.append(Ends(*pair))
        return pairs, places

    @property
    def titled_pairs(self) -> list[Ends]:
        """Those with titles such as source and target, the surest first, unless they are a span of time."""
        return self._titled[0]

    @property
    def with_names(self) -> list[int]:
        """The columns that can hold names."""
        return self._titled[1]

    @functools.cached_property
    def candidates(self) -> list[int]:
        """Those, without any that say when or what, so long as two are left."""
        places = self.with_names
        likely = [place for place in places if not self._says_when_or_what(place)] if len(places) > 2 else places
        return likely if len(likely) > 1 else places

    def _are_moments(self, pair: Pair) -> bool:
        """Whether two columns, such as start and end, hold times and not nodes that look like times."""
        if not all(are_times(self.cells[place]) for place in pair):
            return False
        may_be_ids = all(are_numeric(self.cells[place]) for place in pair)
        is_sure = titles.plain(self.title(pair[0])).startswith(_SURE_ENDS)
        return not (may_be_ids and (is_sure or self.overlap(pair) >= 0.5))

    def _says_when_or_what(self, place: int) -> bool:
        others = [other for other in self.with_names if other != place]
        if self.has_titles and titles.is_no_end(self.title(place)):
            may_be_edge = self.distinct(place) == len(self.rows) or titles.is_weight_like(self.title(others[1]))
            return place < others[-1] and not (may_be_edge and self.overlap((place, others[0])) >= 0.5)
        comes_first = place < others[0] and self.shared((others[0], others[1])) > 0
        return comes_first and are_times(self.cells[place]) and not are_times(self.cells[others[0]])

    def objection(self) -> str | None:
        """What speaks against reading the first columns as edges."""
        sample, (first, second) = self.sample, self.free[:2]
        is_flat = sample.height is not None and (
            sample.height == 1 or 2 <= sample.height - bool(sample.has_header) <= 3
        )
        if self.options.says_edges:
            return None
        if is_flat and self.width > _MOST_COLUMNS:
            return "it has few rows and many columns, so if each column is an edge, transpose it"
        is_keyed = self.distinct(first) == len(self.rows) >= ENOUGH_ROWS and not self.shared((first, second))
        if is_keyed and len(self.with_names) < 2 and self.holds_measures(second):
            return f"the column {self.name(second)!r} seems to hold a measurement for each row, and no nodes"
        return None


def _header_and_body(sample: Sample, options: Options) -> tuple[list[str] | None, list[Row]]:
    header, body = find_header(sample, options)
    if not body:
        raise sample.origin.error(sample.rows[-1].line, "there is a header, but no edges")
    if skipped := [row.line for row in sample.rows if row.line < body[0].line and row.cells != header]:
        lines = f"line {skipped[0]} is" if len(skipped) == 1 else f"lines {skipped[0]} to {skipped[-1]} are"
        sample.origin.notice(f"{lines} taken for a title and skipped")
    if header is None or sample.has_header:
        return header, body
    header = filled(header)
    if len(header) == usual_width(body) - 1 and _are_row_names(body):  # as R's write.table saves them
        header = ["", *header]
    return header, body


def _are_row_names(rows: list[Row]) -> bool:
    names = column(rows, 0)
    are_apart = not set(names).intersection(column(rows, 1))
    return len(set(names)) == len(names) and (counts_up(names) or are_apart or all(map(str.isdecimal, names)))
