"""From a file name to clean UTF-8: opening, unpacking and decoding, within stated limits."""

import bz2
import codecs
import gzip
import io
import logging
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from gpucd.errors import InputError
from gpucd.runtime import files

FREE_EXPANSION = 2**26  # an archive may always grow to this many bytes,
MAX_RATIO = 200  # and beyond that to this many times its size
FREE_NODES = 10**7  # a header may always claim this many nodes, and beyond that one for each byte
MAX_DEPTH = 100

UNPACKING_ERRORS = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

_OPENERS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]

_log = logging.getLogger("gpucd")


@dataclass
class Source:
    """A file's name and bytes. After `decode`, they are UTF-8 with LF line ends."""

    name: str
    suffix: str  # in lower case, and without that of the compression
    data: bytes

    def place(self, line: int | None) -> str:
        """'file, line 3'"""
        return self.name if line is None else f"{self.name}, line {line}"

    def error(self, line: int | None, message: object) -> InputError:
        """An error that names the file and the line."""
        return InputError(f"{self.place(line)}: {message}")

    def notice(self, message: str) -> None:
        """Tell the user of a guess or a change."""
        _log.warning("%s: %s", self.name, message)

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
        limit = max(FREE_NODES, len(self.data))
        if not 0 <= count <= limit:
            raise self.error(line, f"it claims {count:,} nodes, and the limit for a file of its size is {limit:,}")
        return count

    def expand(self, stream: Any, consumed: Callable[[], int]) -> bytes:
        """Read a decompressing stream to its end, unless it outgrows the limit."""
        out = io.BytesIO()
        while chunk := stream.read(2**20):
            out.write(chunk)
            self.check_expansion(out.tell(), consumed())
        return out.getvalue()

    def check_expansion(self, size: int, packed: int) -> None:
        """Refuse an archive that grows past the limit."""
        if size > max(FREE_EXPANSION, MAX_RATIO * packed):
            raise self.error(None, f"it expands past the limit of {MAX_RATIO} times its size; unpack it first")


def open_source(path: Any) -> Source:
    """Read and unpack a path, an open file, or standard input for ``-``."""
    if hasattr(path, "read") or (isinstance(path, str) and path == "-"):
        stream = getattr(sys.stdin, "buffer", sys.stdin) if isinstance(path, str) else path
        name, data = ("standard input" if isinstance(path, str) else str(getattr(path, "name", "input")), stream.read())
        data = data.encode() if isinstance(data, str) else data
    else:
        file = files.as_path(path)
        try:
            name, data = str(file), file.read_bytes()
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {file}: {getattr(error, 'strerror', error)}") from None
    source = Source(name, PurePath(re.sub(r"\.(gz|bz2|xz|zip)$", "", name.lower())).suffix, data)
    try:
        _unpack(source)
    except InputError:
        raise
    except UNPACKING_ERRORS as error:
        raise source.error(None, f"the archive is truncated or damaged ({error})") from None
    return source


def _unpack(source: Source) -> None:
    packed = io.BytesIO(source.data)
    for magic, opener in _OPENERS.items():
        if re.match(magic, source.data):
            source.data = source.expand(opener(packed), packed.tell)
            return
    if source.data.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(packed)
        members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
        source.check_expansion(sum(member.file_size for member in members), len(source.data))
        if len(members) == 1 and not members[0].filename.endswith(".npy"):
            source.suffix = PurePath(members[0].filename.lower()).suffix
            source.data = source.expand(archive.open(members[0]), packed.tell)


def decode(source: Source, encoding: str | None) -> None:
    """Make the bytes UTF-8 with LF line ends, or refuse them as binary."""
    data = source.data
    encoding = encoding or _marked_encoding(data)
    if encoding is None and (control := re.search(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]", data[:65536])):
        raise source.error(source.line_at(control.start()), "this is binary data, not a format that gpucd reads")
    if encoding or not data.isascii():
        data = _to_utf8(source, encoding).removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    source.data = data.removesuffix(b"\x1a")
    if b"\0" in data:
        raise source.error(source.line_at(data.index(b"\0")), "there is binary data in the text")
    if not re.search(rb"\S", source.data):
        raise source.error(1, "the file is empty")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    for zeros, others, encoding in (head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be"):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) <= len(others) / 50:
            return encoding
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf))([\w.-]+)""", head)
    return declared[1].decode() if declared else None


def _to_utf8(source: Source, encoding: str | None) -> bytes:
    try:
        return source.data.decode(encoding or "utf-8").encode()
    except UnicodeDecodeError as error:
        if encoding is None and source.data[: error.start].isascii():
            text = _to_utf8(source, "windows-1252")
            source.notice(f"line {source.line_at(error.start)} is not UTF-8, so read as Windows-1252 (see --encoding)")
            return text
        message = f"this is not valid {encoding or 'UTF-8'}; the file is damaged, or needs --encoding"
        raise source.error(source.line_at(error.start), message) from None
    except (LookupError, ValueError) as error:
        raise source.error(1, f"cannot decode it as {encoding!r} ({error})") from None
