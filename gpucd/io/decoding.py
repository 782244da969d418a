"""From a file's bytes to clean UTF-8."""

import codecs
import re

from gpucd.io.source import Source

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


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
