"""What every reader takes and returns, and the reading of names and numbers that they share."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gpucd.graph.edges import EdgeList
from gpucd.io.source import Source

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
_NUMBER = re.compile(r"[-+]?(([0-9]+([.,][0-9]*)?|[.,][0-9]+)(e[-+]?[0-9]+)?|nan|inf(inity)?)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")


class Options(NamedTuple):
    """The user's overrides."""

    format: str | None = None
    weight: str | None = "weight"
    source: str | None = None
    target: str | None = None
    header: bool | None = None
    variable: str | None = None


@dataclass
class Parsed:
    """A file's edges, and what else was understood."""

    format: str
    edges: EdgeList
    details: dict[str, Any] = field(default_factory=dict)  # for `gpucd info`
    attributes: dict[str, list[str | None]] = field(default_factory=dict)  # one value for each node


def is_number(text: str) -> bool:
    """Whether the text is a number, with a decimal point or comma."""
    return _NUMBER.fullmatch(text) is not None


def as_seen(name: str) -> str:
    """A name without what the eye cannot tell apart: kinds and runs of spaces, and how accents are encoded."""
    return " ".join(unicodedata.normalize("NFKC", name).split())


def typed(names: Sequence[str]) -> list[Any]:
    """Integers if every name is one as Python would print it, and otherwise the text as it stands."""
    return list(map(int, names)) if all(map(_INTEGER.fullmatch, names)) else list(names)


def numbered(names: Sequence[str]) -> tuple[Sequence[Hashable], np.ndarray]:
    """Distinct names as nodes, and each one's position. Integers are sorted; text keeps its order."""
    nodes = typed(names)
    if not nodes or isinstance(nodes[0], str):
        return nodes, np.arange(len(nodes), dtype=np.int32)
    order = sorted(range(len(nodes)), key=nodes.__getitem__)
    return [nodes[i] for i in order], np.argsort(order).astype(np.int32)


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


def numbers(source: Source, texts: Sequence[str], lines: Sequence[int], *, semicolons: bool = False) -> np.ndarray:
    """Weights. They may have decimal commas, where those cannot be thousands separators."""
    joined = "".join(texts)
    if joined.isascii() and "_" not in joined:
        try:
            return np.array(texts, dtype=np.float64)
        except ValueError:
            pass
    for text, line in zip(texts, lines, strict=True):
        if not is_number(text):
            problem = f"the weight {text[:40]!r} is not a number" if text else "the weight is missing"
            raise source.error(line, f"{problem}; choose another with --weight, or pass --unweighted")
    commas = [i for i, text in enumerate(texts) if "," in text]
    if "." in joined or (not semicolons and all(_THOUSANDS.fullmatch(texts[i]) for i in commas)):
        message = f"the comma in {texts[commas[0]]!r} may mark decimals or thousands; write plain numbers"
        raise source.error(lines[commas[0]], f"{message} with a decimal point, or pass --unweighted")
    return np.array([text.replace(",", ".") for text in texts], dtype=np.float64)


class Records:
    """Edges collected one by one, as node positions with the text of their weights."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._ends: list[int] = []
        self._weights: list[str | None] = []
        self._lines: list[int] = []

    def __len__(self) -> int:
        return len(self._lines)

    def add(self, line: int, u: int, v: int, weight: str | None = None) -> None:
        """Note an edge. Where others have a weight, a missing one is 1."""
        self._ends += u, v
        self._weights.append(weight)
        self._lines.append(line)

    def edge_list(self, nodes: Sequence[Hashable], options: Options, **kind: Any) -> EdgeList:
        """The edges so far."""
        source, lines, weights = self._source, self._lines, None
        if options.weight is not None and any(weight is not None for weight in self._weights):
            weights = numbers(source, ["1" if weight is None else weight for weight in self._weights], lines)
        ends = np.array(self._ends, np.int32)
        return EdgeList(nodes, ends[0::2], ends[1::2], weights, place=lambda i: source.place(lines[i]), **kind)
