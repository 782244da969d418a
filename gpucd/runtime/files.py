"""Writing files so that a failure or a kill leaves the previous one whole."""

import contextlib
import io
import itertools
import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from gpucd.errors import InputError

_DESCRIPTORS = re.compile(r"(?:/dev|/proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d+)")
STANDARD_OUTPUT = "-"
_MOST_LINKS = 40
_HELD_BYTES = 2**26


class KeptBeside(OSError):
    """A finished file could not take its place, and lies at `kept`."""

    kept: Path


def as_path(path: Any) -> Path:
    """A user's file name, with ``~`` expanded."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file name must be a string or a path, not {type(path).__name__}")
    return Path(os.path.expanduser(path))


def _descriptor(path: Path) -> re.Match[str] | None:
    """The open file that a name such as /dev/stdout stands for, through any links."""
    for _ in range(_MOST_LINKS):
        path = Path(os.path.realpath(path.parent), path.name)
        if (found := _DESCRIPTORS.fullmatch(str(path))) or not path.is_symlink():
            return found
        path = path.parent / path.readlink()
    return None


def _own_descriptor(path: Path) -> int | None:
    found = _descriptor(path)
    return int(found["number"]) if found and found["process"] in (None, str(os.getpid())) else None


def is_stream(path: Path) -> bool:
    """Whether it is a pipe, a device or a file that is open already, which must be written and not replaced."""
    return path.exists() and not path.is_dir() and (not path.is_file() or _descriptor(path) is not None)


def _open_stream(path: Path) -> IO[bytes]:
    """Opening a descriptor of ours anew would lose its position, and what else is written there would overwrite us."""
    if (number := _own_descriptor(path)) is None:
        return open(path, "ab")
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    return open(number, "wb", closefd=False)


@contextlib.contextmanager
def _standard_output() -> Iterator[IO[bytes]]:
    """In a notebook it takes only text."""
    held = io.BytesIO()
    sys.stdout.flush()
    yield getattr(sys.stdout, "buffer", held)
    sys.stdout.write(held.getvalue().decode())
    sys.stdout.flush()


def _keep_beside(draft: Path, path: Path, error: OSError) -> KeptBeside:
    names = (f"{path.stem}.new{number if number > 1 else ''}{path.suffix}" for number in itertools.count(1))
    kept = next(itertools.filterfalse(os.path.lexists, map(path.with_name, names)))
    try:
        draft.rename(kept)
    except OSError:
        kept = draft
    problem = KeptBeside(
        f"cannot replace {path} ({error.strerror or error}); is it open in another program? The new file is {kept}"
    )
    problem.kept = kept
    return problem


def _draft(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.tmp")


def check_writable(name: Any) -> None:
    """Fail now if writing the file later would."""
    if name == STANDARD_OUTPUT:
        return
    path = as_path(name)
    try:
        if path.is_dir():
            raise InputError(f"cannot write {name}: it is a folder")
        if (number := _own_descriptor(path)) is not None:
            os.write(number, b"")
        elif path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"cannot write {name}: it is read-only")
        if not is_stream(path):
            draft = _draft(path.resolve())
            draft.touch(exist_ok=False)
            draft.unlink()
    except FileNotFoundError:
        raise InputError(f"cannot write {name}: the folder {path.parent} does not exist") from None
    except OSError as error:
        raise InputError(f"cannot write {name}: {error.strerror}") from None


@contextlib.contextmanager
def atomic(name: Any) -> Iterator[IO[bytes]]:
    """A file that takes the place of `name` only once it is complete and on disk, or else raises `KeptBeside`."""
    check_writable(name)
    try:
        with _atomic(name) as file:
            yield file
    except OSError as error:
        if error.errno is None or isinstance(error, BrokenPipeError):
            raise
        raise type(error)(error.errno, error.strerror, str(name)) from None  # which names the file, and not its draft


@contextlib.contextmanager
def _atomic(name: Any) -> Iterator[IO[bytes]]:
    path = as_path(name)
    if name == STANDARD_OUTPUT or is_stream(path):
        with tempfile.SpooledTemporaryFile(_HELD_BYTES) as held:  # a writer may seek, which a log does not allow
            yield held
            held.seek(0)
            with _standard_output() if name == STANDARD_OUTPUT else _open_stream(path) as stream:
                shutil.copyfileobj(held, stream)
        return
    path = path.resolve()
    draft = _draft(path)
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
    with contextlib.suppress(OSError):  # a new file, or a file system without modes
        shutil.copymode(path, draft)
    try:
        os.replace(draft, path)
    except OSError as error:
        raise _keep_beside(draft, path, error) from None
