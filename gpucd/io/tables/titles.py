"""What the title of a column or the name of an attribute says."""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from gpucd.graph.kind import KindRequest
from gpucd.graph.names import MISSING
from gpucd.graph.origin import Options, Origin
from gpucd.io.cells import are_times, is_number
from gpucd.io.tables.sample import ROWS

WEIGHT_NAMES = ("weight", "weights", "edgeweight", "value", "combinedscore")
ROW_IDS = ("", "id", "edgeid", "edge", "index", "unnamed0", "suid", "rowid", "row", "key", "indexlevel0")
_END_NAMES = [
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("source", "destination"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("ego", "alter"),
    ("von", "nach"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("start", "end"),
    ("head", "tail"),
    ("u", "v"),
    ("i", "j"),
    ("row", "col"),
]
_SUFFIXES = ("", "id", "node", "nodeid", "name")
_NUMBERED = [
    "node",
    "nodeid",
    "vertex",
    "id",
    "name",
    "protein",
    "gene",
    "character",
    "author",
    "user",
    "actor",
    "person",
    "item",
    "v",
]
_PAIRS = [(a + suffix, b + suffix) for suffix in _SUFFIXES for a, b in _END_NAMES] + [
    (stem + a, stem + b) for stem in _NUMBERED for a, b in ("12", "ab") if stem + a != "va"
]
_LIKELY_WEIGHT = re.compile(
    r".*(weight|score|counts?|strength|similarity)(?<!account)(?<!discount)|freq(uency)?|n|w|wt|sim|affinity|intensity"
    r"|gewicht|poids|peso|amount|volume|flow|size|(co)?occurrences?|interactions|connectivit(y|ies)|cor(r|relation)?"
)
_NO_MEASURE = re.compile(r"|.*id|key|index|unnamed0|year|date|time(stamp)?|start|end|source|target|label|name")
_NO_END = re.compile(r"year|month|day|hour|week|season|date|t|time(stamp|step)?|layer|wave|type|kind|no|nr")
_TWIN = re.compile(r"(.*[^\W\d_])[ _.]?(1)|(.+)[ _.]([xa])|(.*[a-z])(A)")
_ID = re.compile(r"(?i:.*[\W_]id)|.*[a-z]I[dD]|(?i:(user|item|movie|customer|product)id)")
_LAYERS, _SIGNS = ("layer", "layerid", "slice", "snapshot"), ("sign", "signs")
_TOTALS = ("total", "totals", "grandtotal", "sum", "all")


def plain(name: str) -> str:
    """A column name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def named_pairs(header: Sequence[str]) -> list[tuple[int, int]]:
    """The positions of each known pair of names, such as Source and Target, with the surest first."""
    names = {plain(name): place for place, name in reversed(list(enumerate(header)))}
    return [(names[a], names[b]) for a, b in _PAIRS if a in names and b in names]


def twin_pairs(header: Sequence[str]) -> list[tuple[int, int]]:
    """The positions of titles such as team1 and team2, or id_x and id_y."""
    twins = [name[:-1] + chr(ord(name[-1]) + 1) if _TWIN.fullmatch(name) else None for name in header]
    return [(place, header.index(twin)) for place, twin in enumerate(twins) if twin in header]


def is_no_end(title: str) -> bool:
    """Whether it says when, of what kind or how strong an edge is, or numbers the rows."""
    return bool(_NO_END.fullmatch(plain(title))) or plain(title) in ("count", "freq", "frequency", "score")


def names_rows(title: str) -> bool:
    """Whether a first column so titled holds the names of a matrix's rows, even if those are numbers."""
    return plain(title) in (*ROW_IDS, *_NUMBERED, "no", "nr", "code", "number") or bool(_ID.fullmatch(title))


def describes_edges(title: str) -> bool:
    """Whether it is what a table of edges would call an end, a weight or a time, and no name of a node."""
    is_usual = plain(title) in (*_NUMBERED, "rating") or is_weight_like(title) or is_no_end(title)
    return bool(_ID.fullmatch(title)) or (is_usual and len(plain(title)) > 2)


def is_total(name: str) -> bool:
    """Whether a row so named may hold the sums of the others."""
    return plain(name) in _TOTALS


def find(header: Sequence[str], wanted: str) -> int | None:
    """The position of a title, in any case. ``weight`` also finds its usual synonyms."""
    if wanted in header:
        return header.index(wanted)
    names = [plain(name) for name in header]
    spellings = WEIGHT_NAMES if wanted == "weight" else (plain(wanted),)
    return next((names.index(name) for name in spellings if name in names), None)


def is_weight_like(title: str) -> bool:
    """Whether a column so titled is taken for the weight, if it holds numbers."""
    return plain(title) in WEIGHT_NAMES or bool(_LIKELY_WEIGHT.fullmatch(plain(title)))


def hint_at_kinds(titles: Sequence[str], asked: KindRequest, origin: Origin) -> None:
    """Name the option, where a column or attribute says that the edges have layers or signs."""
    for title in titles:
        if plain(title) in _LAYERS and asked.layer is None:
            origin.notice(f"the layers in {title!r} are merged; {origin.advice(layer=title)} keeps them apart")
        elif plain(title) in _SIGNS and not asked.signed:
            _notice_signs(title, origin)


def _notice_signs(title: str, origin: Origin) -> None:
    advice = origin.advice(weight=title, signed=True)
    origin.notice(f"{title!r} is not used; a weight cannot be negative, unless you pass {advice}")


def layer_attribute(titles: Sequence[str], asked: KindRequest, origin: Origin) -> str | None:
    """Which of the edges' attributes holds the layers that the user asks for."""
    hint_at_kinds(titles, asked, origin)
    return None if asked.layer_column is None else _attribute(titles, asked.layer_column, origin)


def weight_attribute(
    keys: Sequence[str], values: Callable[[str], Iterable[Any]], options: Options, origin: Origin
) -> str | None:
    """Which of the edges' attributes holds the weights."""

    def first(place: int) -> list[str]:
        return list(itertools.islice((str(value) for value in values(keys[place]) if value is not None), ROWS))

    if options.weight == "weight":
        place = default_weight(keys, first, origin, options.kind.signed)
        return None if place is None else keys[place]
    return options.weight and _attribute(keys, options.weight, origin)


def _attribute(keys: Sequence[str], wanted: str, origin: Origin) -> str:
    if (place := find(keys, wanted)) is None:
        raise origin.error(None, f"no edge has the attribute {wanted!r}; they have: {', '.join(keys) or 'none'}")
    return keys[place]


def default_weight(
    titles: Sequence[str], values: Callable[[int], Sequence[str]], origin: Origin, signed: bool = False
) -> int | None:
    """Which of some columns or attributes is the weight, if the user named none. `values` gives one's first cells."""
    if (sure := find(titles, "weight")) is not None:
        return sure
    cells = {place: [cell for cell in values(place) if cell and cell not in MISSING] for place in range(len(titles))}
    numeric = {place: sum(map(is_number, cells[place])) / max(1, len(cells[place])) for place in cells}
    measures = [
        place
        for place, title in enumerate(titles)
        if cells[place] and not are_times(cells[place])
        if is_weight_like(title) or (numeric[place] >= 0.8 and not _NO_MEASURE.fullmatch(plain(title)))
    ]
    likely = [place for place in measures if is_weight_like(titles[place]) and numeric[place] >= 0.5]
    negative = [place for place in measures if any(cell[0] == "-" for cell in cells[place])]
    likely = negative if signed and negative else [place for place in likely if place not in negative]
    neither = origin.advice(weight=None)
    if len(likely) > 1:
        listed = " and ".join(repr(titles[place]) for place in likely)
        advice = f"choose one, as with {origin.advice(weight=titles[likely[0]])}, or none with {neither}"
        raise origin.error(None, f"{listed} could each be the weight; {advice}")
    if likely:
        origin.notice(f"{titles[likely[0]]!r} is taken for the weight; {neither} ignores it")
        return likely[0]
    if measures:
        listed = ", ".join(repr(titles[place]) for place in measures[:5])
        unused = f"{listed} {'is' if len(measures) == 1 else 'are'} not used"
        usable = [place for place in measures if place not in negative]
        if usable:
            origin.notice(f"{unused}; for weights pass, say, {origin.advice(weight=titles[usable[0]])}")
        elif plain(titles[negative[0]]) not in _SIGNS:
            _notice_signs(titles[negative[0]], origin)
    return None
