"""Long runs of edges that a program wrote all alike, in GML or XML. One regular expression reads a whole run.

The run is replaced by one edge with a marker for each value. The format's own parser then shows what each marker means.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from gpucd.errors import InputError
from gpucd.io.parsed import Parsed
from gpucd.io.source import Source

LEAST_BYTES = 2**19
_MOST_EDGES_UNLIKE = 0.1


class Syntax(NamedTuple):
    """Regular expressions for a format."""

    edge: str  # a whole one, with the spaces after it
    value: str  # a value in it, as its last group that matched
    quoted: str  # any value that needs no decoding: between quotes,
    bare: str  # and elsewhere


class Run(NamedTuple):
    """The values of its edges, by their markers."""

    columns: dict[str, Sequence[str]]
    length: int

    def spread(self, values: list[Any], place: int) -> list[Any]:
        """A value for each edge, from values in which the one at `place` stands for the run."""
        values[place : place + 1] = self.columns.get(values[place]) or [values[place]] * self.length
        return values


def read(source: Source, syntax: Syntax, parse: Callable[[Source, Run | None], Parsed]) -> Parsed:
    """Anything doubtful is parsed in full, which also gives an error its right line."""
    whole = source.data
    if len(whole) >= LEAST_BYTES and (cut := _cut(whole.decode(), syntax)):
        source.data = cut[0].encode()
        try:
            parsed = parse(source, cut[1])
            weights = parsed.edges.weights
            if weights is None or ((weights >= 0) & (weights < float("inf"))).all():
                return parsed
        except InputError:
            pass
        finally:
            source.data = whole
    return parse(source, None)


def _cut(text: str, syntax: Syntax) -> tuple[str, Run] | None:
    if not (first := re.search(syntax.edge, text)):
        return None
    pattern, template, end = "", "", 0
    for number, value in enumerate(re.finditer(syntax.value, first[0])):
        start, stop = value.span(value.lastindex or 0)
        before, is_quoted = first[0][end:start], first[0][start - 1] == '"'
        pattern += f"{re.escape(before)}({syntax.quoted if is_quoted else syntax.bare})"
        template, end = f"{template}{before}@run{number}@", stop
    rest = first[0][end:]
    compiled = re.compile(pattern + re.escape(rest.rstrip()) + r"\s*+")
    parts, width = compiled.split(text), compiled.groups + 1
    unlike = list(filter(None, parts[width:-1:width]))
    if len(parts) < 2 * width or "@run" in text or len(unlike) > _MOST_EDGES_UNLIKE * len(parts) / width:
        return None
    if not _is_in_the_open(parts[0]) or not all(
        re.fullmatch(f"(?:{syntax.edge})+", gap) for gap in unlike
    ):  # such as a comment, or another graph
        return None
    columns: dict[str, Sequence[str]] = {f"@run{number}@": parts[number + 1 :: width] for number in range(width - 1)}
    return "".join([parts[0], template, rest, *unlike, parts[-1]]), Run(columns, len(parts) // width)


def _is_in_the_open(before: str) -> bool:
    """Whether what follows this text is in no comment."""
    is_closed = before.rfind("<!--") <= before.rfind("-->") and before.rfind("<![CDATA[") <= before.rfind("]]>")
    return is_closed and "#" not in before[before.rfind("\n") + 1 :]
