"""Opening a file, and unpacking it layer by layer."""

import bz2
import gzip
import io
import lzma
import re
import sys
import tarfile
import zipfile
from collections.abc import Callable, Sequence
from pathlib import PurePath
from typing import Any

from gpucd.errors import InputError
from gpucd.io.source import Source
from gpucd.runtime import files

HDF5 = b"\x89HDF\r\n\x1a\n"

_MOST_LAYERS = 4
_PACKED = re.compile(r"(\.(gz|bz2|xz|zst|zstd|zip|tar|tgz))+$")
_NO_DATA = re.compile(
    r"(^|/)(__macosx/.*|\.[^/]*|(read_?me|licen[cs]e|copying|citation|changelog|meta\.|thumbs\.db)[^/]*)$"
    r"|\.(md|rst|pdf|html?|docx?|png|jpe?g|svg|bib|py|r|m|ipynb)$"
)


def _zstandard(packed: Any) -> Any:
    import pyarrow

    return pyarrow.CompressedInputStream(pyarrow.BufferReader(packed.getvalue()), "zstd")


_OPENERS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": _zstandard,
}


def is_hdf5(head: bytes) -> bool:
    """Plain, or behind MATLAB's header."""
    return HDF5 in (head[:8], head[512:520])


def open_source(path: Any, member: str | None = None) -> Source:
    """Read and unpack a path, an open file, or standard input for ``-``. `member` chooses in an archive."""
    source = _stream(path) if hasattr(path, "read") or (isinstance(path, str) and path == "-") else _file(path)
    source.suffix, source.size = _suffix(source.name), source.size or len(source.data)
    try:
        for _ in range(_MOST_LAYERS + 1):
            if not _unpack(source, member):
                return source
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has its own for damaged bytes
        raise source.error(None, f"the archive is truncated or damaged ({error})") from None
    raise source.error(None, f"archives nest in it past the limit of {_MOST_LAYERS} levels")


def _suffix(name: str) -> str:
    return PurePath(_PACKED.sub("", name.lower())).suffix


def _stream(path: Any) -> Source:
    stream = getattr(sys.stdin, "buffer", sys.stdin) if isinstance(path, str) else path
    name, data = "standard input" if isinstance(path, str) else str(getattr(path, "name", "input")), stream.read()
    return Source(name, data=data.encode() if isinstance(data, str) else data)


def _file(name: Any) -> Source:
    path = files.as_path(name)
    try:
        with open(path, "rb") as file:
            head = file.peek(520)[:520]
            if is_hdf5(head) and path.is_file():
                return Source(str(path), data=head, size=path.stat().st_size, path=path)
            return Source(str(path), data=path.read_bytes() if path.is_file() else file.read())
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None


def _unpack(source: Source, member: str | None) -> bool:
    """Take off one layer, if there is one."""
    packed = io.BytesIO(source.data)
    for magic, opener in _OPENERS.items():
        if re.match(magic, source.data):
            is_outermost = len(source.data) == source.size and opener is not _zstandard
            source.data = source.expand(opener(packed), packed.tell if is_outermost else None)
            return True
    if source.data[257:262] == b"ustar" and b"\0" in source.data[:257]:
        with tarfile.open(fileobj=packed, mode="r:") as tar:
            entries = {entry.name: entry for entry in tar if entry.isfile()}
            source.data = source.expand(tar.extractfile(entries[_choose(source, list(entries), member)]))
        return True
    if source.data.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(packed)
        names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
        if not ({"[Content_Types].xml", "mimetype"}.intersection(names) or all(n.endswith(".npy") for n in names)):
            source.data = source.expand(archive.open(_choose(source, names, member)))
            return True
    return False


def _choose(source: Source, names: Sequence[str], member: str | None) -> str:
    wanted = None if source.member or len(names) == 1 else member
    data = names if wanted else [name for name in names if not _NO_DATA.search(name.lower())] or names
    konect = [name for name in data if PurePath(name).name.startswith("out.")]
    name = source.one_of("file", data, wanted, konect)
    source.suffix, source.member = (
        _suffix(name),
        source.member or (member if wanted or member in (name, PurePath(name).name) else None),
    )
    return name
