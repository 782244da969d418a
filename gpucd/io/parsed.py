"""What every reader takes and returns, and the reading of names and numbers that they share."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpucd.graph.edges import EdgeList, Former
from gpucd.graph.origin import Options
from gpucd.io.cells import is_number, numbered, typed, whole_value
from gpucd.io.source import Source

_SPACED = re.compile(r"-?[1-9][0-9]{0,2}([ \xa0\u202f][0-9]{3})+(,[0-9]+)?")
_DOTTED = re.compile(r"-?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]+)?")
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?")
_HEXADECIMAL = re.compile(
    r"[-+]?0x[0-9a-f]{1,16}(\.[0-9a-f]*)?p[-+]?(0?[0-9]{1,2}|[1-8][0-9]{2})", re.IGNORECASE
)  # as graph-tool writes


@dataclass
class Parsed:
    """A file's edges, and what else was understood."""

    format: str
    edges: EdgeList
    details: dict[str, Any] = field(default_factory=dict)  # for `gpucd info`


def whole(source: Source, line: int, text: str, what: str) -> int:
    """A count or an id."""
    if not (text.isascii() and text.isdecimal() and len(text) < 100):
        raise source.error(line, f"{what} must be a whole number, not {text[:40]!r}")
    return int(text)


def position(source: Source, line: int, text: str, n: int) -> int:
    """The position of a node that is numbered from 1."""
    number = whole(source, line, text, "a node")
    if not 1 <= number <= n:
        raise source.error(line, f"node {number} is outside the declared range, 1 to {n}")
    return number - 1


def numbers(
    source: Source, texts: Sequence[str], lines: Sequence[int | None], *, semicolons: bool = False, what: str = "weight"
) -> np.ndarray:
    """Weights or sizes. They may have decimal commas, where those cannot be thousands separators."""
    joined = "".join(texts)
    if joined.isascii() and "_" not in joined:
        try:
            return np.array(texts, dtype=np.float64)
        except ValueError:
            pass
    texts = [repr(float.fromhex(text)) if _HEXADECIMAL.fullmatch(text) else text for text in texts]
    has_dots = any("," in text and _DOTTED.fullmatch(text) for text in texts)  # then 1.250 is over a thousand too
    texts = [
        re.sub(r"[.\s]", "", text) if _SPACED.fullmatch(text) or (has_dots and _DOTTED.fullmatch(text)) else text
        for text in (text.replace("−", "-") for text in texts)
    ]
    joined, semicolons = "".join(texts), semicolons or has_dots
    ignoring = f", or pass {source.advice(weight=None)}" if what == "weight" else ""
    for text, line in zip(texts, lines, strict=True):
        if not is_number(text):
            problem = f"the {what} {text[:40]!r} is not a number" if text else f"the {what} is missing"
            raise source.error(line, f"{problem}; choose another with --weight{ignoring}" if ignoring else problem)
    commas = [i for i, text in enumerate(texts) if "," in text]
    may_group = all(_THOUSANDS.fullmatch(texts[i]) for i in commas)
    must_group = any(texts[i].count(",") > 1 or "." in texts[i] for i in commas)
    if may_group and (must_group or not commas):
        return np.array([text.replace(",", "") for text in texts], dtype=np.float64)
    if must_group or "." in joined or (may_group and not semicolons):
        message = f"the comma in {texts[commas[0]]!r} may mark decimals or thousands; write plain numbers"
        raise source.error(lines[commas[0]], f"{message} with a decimal point{ignoring}")
    return np.array([text.replace(",", ".") for text in texts], dtype=np.float64)


def named_edges(source: Source, names: list[str], sources: Any, targets: Any, weights: Any = None) -> EdgeList:
    """Edges between positions in `names`, which are distinct and in the order of the file."""
    nodes, places = numbered(names, keep_text=all(name.endswith(".0") for name in names))
    edges = EdgeList(nodes, places[sources], places[targets], weights)
    if len(nodes) < len(names):
        odd = next(name for name in names if name != str(whole_value(name)))
        source.notice(f"names such as {odd} and {whole_value(odd)} are taken for one node")
    elif nodes is not names and typed(names) == names:  # all are written as floats
        edges.former = Former(places, [names[place] for place in places.argsort()])
    return edges


class Records:
    """Edges collected one by one, as node positions with the text of their weights."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._ends: list[int] = []
        self._weights: list[str | None] = []
        self._lines: list[int | None] = []
        self._blocks: list[tuple[int, np.ndarray]] = []

    def __len__(self) -> int:
        return len(self._lines) + sum(len(block) for _, block in self._blocks)

    def add_block(self, block: np.ndarray) -> None:
        """Note many edges, as rows of two positions and perhaps a weight. None may be one that an error could name."""
        self._blocks.append((len(self._lines), block))

    def add(self, line: int | None, u: int, v: int, weight: str | None = None) -> None:
        """Note an edge. Where others have a weight, a missing one is 1."""
        self._ends += u, v
        self._weights.append(weight)
        self._lines.append(line)

    def edge_list(self, nodes: Sequence[Hashable], options: Options, **kind: Any) -> EdgeList:
        """The edges so far."""
        source, lines, weights = self._source, self._lines, None
        if options.weight is not None and any(weight is not None for weight in self._weights):
            weights = numbers(source, ["1" if weight is None else weight for weight in self._weights], lines)
        ends, rows = np.array(self._ends, np.int32).reshape(-1, 2), np.arange(len(lines))
        for start, block in reversed(self._blocks):
            if block.shape[1] > 2 and weights is None and options.weight is not None:
                weights = np.ones(len(ends))
            if weights is not None:
                added = block[:, 2] if block.shape[1] > 2 else np.ones(len(block))
                weights = np.concatenate([weights[:start], added, weights[start:]])
            ends = np.concatenate([ends[:start], block[:, :2].astype(np.int32), ends[start:]])
            rows = np.concatenate([rows[:start], np.full(len(block), -1), rows[start:]])

        def place(record: int) -> str:
            return source.place(lines[rows[record]] if rows[record] >= 0 else None)

        return EdgeList(nodes, ends[:, 0], ends[:, 1], weights, place=place, **kind)
