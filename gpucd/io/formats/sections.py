"""Text in sections that start with a star, as Pajek and Infomap have it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gpucd.io.source import Source
from gpucd.io.tables.sample import Row

_WORD = re.compile(r'"((?:[^"\\]|\\.)*?|[^"]*)"(?!\S)|(\S+)')


class Section(NamedTuple):
    """`name` is in lower case, and `head` has the rest of its line."""

    name: str
    head: Row
    body: bytes

    @property
    def rows(self) -> list[Row]:
        """Without comments and empty lines."""
        lines = enumerate(self.body.decode().split("\n"), self.head.line + 1)
        return [
            Row(line, _cells(text)) for line, text in lines if text.strip() and not text.lstrip().startswith(("%", "#"))
        ]


def _cells(text: str) -> list[str]:
    if '"' not in text:
        return text.split()
    return [plain or quoted.replace('\\"', '"') for quoted, plain in _WORD.findall(text)]


def sections_of(source: Source) -> Iterator[Section]:
    """In the order of the file."""
    before, *parts = re.split(rb"\n[ \t]*(\*[^\n]*)", b"\n" + source.data)
    if prose := Section("", Row(-1, []), before).rows:
        if not parts:
            raise source.error(prose[0].line, "a Pajek file must have *Vertices or *Network")
        source.notice("what comes before the first section is taken for a title and skipped")
    line = before.count(b"\n") + 1
    for head, body in zip(parts[0::2], parts[1::2], strict=True):
        name, *cells = _cells(head.decode())
        yield Section(name.lower(), Row(line, cells), body[1:])
        line += body.count(b"\n") + 1
