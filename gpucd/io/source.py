"""A file's name and bytes, and the limits on what they may grow to."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpucd.graph.origin import Origin
from gpucd.runtime.limits import available_memory

FREE_EXPANSION = 2**26  # an archive may always grow to this many bytes,
MAX_RATIO = 200  # and beyond that to this many times its size,
MAX_ARRAY_RATIO = 1100  # or for an array of numbers as far as deflate can pack zeros, if memory allows
FREE_NODES = 10**7  # a header may always claim this many nodes, and beyond that one for each byte
MAX_DEPTH = 100


@dataclass
class Source(Origin):
    """After `decode`, the bytes are UTF-8 with LF line ends."""

    suffix: str = ""  # in lower case, and without that of the compression
    data: bytes = b""
    size: int = 0  # as it was stored
    path: Path | None = None  # of an HDF5 file, which may be far larger than its graph; `data` is then its start
    delimiter: str | None = None  # where it is known
    member: str | None = None  # of the archive that the user's `variable` chose it from

    def line_at(self, offset: int) -> int:
        """The number of the line that holds a byte."""
        return self.data.count(b"\n", 0, offset) + 1

    @property
    def last_line(self) -> int:
        """The number of the last line."""
        return self.line_at(len(self.data) - 1)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Numbered lines, without their ends."""
        return enumerate((line.rstrip(b"\n").decode() for line in io.BytesIO(self.data)), 1)

    def claimed_nodes(self, line: int | None, count: int) -> int:
        """A header's count of nodes, if it is believable."""
        limit = max(FREE_NODES, len(self.data), self.size)
        if not 0 <= count <= limit:
            raise self.error(line, f"it claims {count:,} nodes, and the limit for a file of its size is {limit:,}")
        return count

    def expand(self, stream: Any, consumed: Callable[[], int] | None = None) -> bytes:
        """Read a decompressing stream to its end, unless it outgrows the limit."""
        out = io.BytesIO()
        chunk = stream.read(2**20)
        is_array = _starts_array(chunk)
        while chunk:
            out.write(chunk)
            self.check_expansion(out.tell(), is_array, min(self.size, consumed()) if consumed else self.size)
            chunk = stream.read(2**20)
        return out.getvalue()

    def array_limit(self) -> int:
        """The bytes that its arrays may have."""
        return max(FREE_EXPANSION, MAX_RATIO * self.size, min(MAX_ARRAY_RATIO * self.size, available_memory() // 4))

    def check_expansion(self, size: int, is_array: bool = False, packed: int | None = None) -> None:
        """Refuse what grows past the limit."""
        if size <= max(FREE_EXPANSION, MAX_RATIO * (self.size if packed is None else packed)):
            return
        if not is_array:
            raise self.error(None, f"it expands past the limit of {MAX_RATIO} times its size; unpack it first")
        if size > self.array_limit():
            limits = f"{MAX_ARRAY_RATIO:,} times its size, or a quarter of the free memory"
            raise self.error(
                None, f"it expands past the limit of {limits}; save it as a sparse matrix, or uncompressed"
            )

    def one_of(self, kind: str, names: Sequence[str], wanted: str | None, likely: Sequence[str] = ()) -> str:
        """The member, sheet or matrix to read: the one that the user named, or the only likely one."""
        chosen = [name for name in names if wanted in (name, name.rpartition("/")[2])] if wanted else likely or names
        if not names:
            raise self.error(None, f"it holds no {kind}")
        listed = ", ".join(names[:20]) + ", ..." * (len(names) > 20)
        if len(chosen) != 1:
            problem = f"it has no {kind} {wanted!r}" if wanted and not chosen else f"it holds more than one {kind}"
            raise self.error(None, f"{problem} ({listed}); choose one, as with {self.advice(variable=names[0])}")
        if len(names) > 1 and not wanted:
            self.notice(f"of {listed}, {chosen[0]} is read; --variable (variable=) chooses another")
        return chosen[0]


def _starts_array(head: bytes) -> bool:
    """A NumPy, MATLAB or HDF5 file, or text whose first rows are as wide as only a matrix's are."""
    if head.startswith((b"\x93NUMPY", b"MATLAB", b"\x89HDF")):
        return True
    rows = head.split(b"\n", 3)[1:3]
    return len(rows) == 2 and all(len(re.findall(rb"[0-9][,;\t ]", row)) > 1000 for row in rows)
