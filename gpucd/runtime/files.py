"""Writing files so that a failure or a kill leaves the previous one whole."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from gpucd.errors import InputError


def as_path(path: Any) -> Path:
    """A user's file name, with ``~`` expanded."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file name must be a string or a path, not {type(path).__name__}")
    return Path(os.path.expanduser(path))


def _is_stream(path: Path) -> bool:
    """Whether it is a pipe or a device, which must be written and not replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


def _draft(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.tmp")


def check_writable(name: Any) -> None:
    """Fail now if writing the file later would."""
    path = as_path(name)
    try:
        if path.is_dir():
            raise InputError(f"cannot write {name}: it is a folder")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"cannot write {name}: it is read-only")
        if not _is_stream(path):
            draft = _draft(path.resolve())
            draft.touch(exist_ok=False)
            draft.unlink()
    except FileNotFoundError:
        raise InputError(f"cannot write {name}: the folder {path.parent} does not exist") from None
    except OSError as error:
        raise InputError(f"cannot write {name}: {error.strerror}") from None


@contextlib.contextmanager
def atomic(name: Any) -> Iterator[IO[bytes]]:
    """A file that takes the place of `name` only once it is complete and on disk."""
    check_writable(name)
    path = as_path(name)
    if _is_stream(path):
        with open(path, "wb") as file:
            yield file
        return
    path = path.resolve()
    draft = _draft(path)
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
