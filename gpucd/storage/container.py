"""The container of saved results and checkpoints: an ``.npz`` of plain arrays with a JSON header.

docs/stored-formats.md describes it. Every later release must open what an earlier one wrote.
"""

import datetime
import json
import uuid
import zipfile
from collections.abc import Hashable
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.runtime import files
from gpucd.runtime.checks import is_instance

VERSIONS = {"result": 5, "checkpoint": 3, "study": 1, "front": 1, "cover": 1}


def stamp(kind: str) -> dict[str, Any]:
    """The start of every header."""
    return {"format": f"gpucd-{kind}", "version": VERSIONS[kind]}


def check_stamp(path: Any, kind: str, header: Any) -> None:
    """Refuse a header of another kind, or from a later release."""
    found = header.get("format") if isinstance(header, dict) else None
    if found != f"gpucd-{kind}" or not isinstance(header.get("version"), int):
        raise InputError(f"{path} is not a gpucd {kind}" + (f" but a {found}" if found else ""))
    if header["version"] > VERSIONS[kind]:
        raise InputError(
            f"{path} has format version {header['version']}, from a newer gpucd; this one reads up to "
            f"version {VERSIONS[kind]}. Upgrade gpucd to open it"
        )


def write(path: Any, kind: str, header: dict[str, Any], arrays: dict[str, np.ndarray], compress: bool) -> None:
    """Write atomically."""
    text = json.dumps(stamp(kind) | header).encode()
    compression = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    with files.atomic(path) as file, zipfile.ZipFile(file, "w", compression, compresslevel=1) as archive:
        for name, array in ({"header": np.frombuffer(text, np.uint8)} | arrays).items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def read(path: Any, kind: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The header and the arrays, with their checksums verified."""
    try:
        with zipfile.ZipFile(files.as_path(path)) as archive:
            header = json.loads(_member(archive, "header.npy").tobytes())
            check_stamp(path, kind, header)
            names = set(archive.namelist()) - {"header.npy"}
            return header, {name.removesuffix(".npy"): _member(archive, name) for name in names}
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except Exception as error:  # zipfile, zlib, NumPy and json each have their own for damaged bytes
        raise damaged(path, kind, error) from None


def holds(path: Any, kind: str) -> bool:
    """Whether the file says that it is of that kind. What is wrong with one that says nothing is for `read` to tell."""
    try:
        with zipfile.ZipFile(files.as_path(path)) as archive:
            return archive.open("header.npy").read(1024).find(f'{{"format": "gpucd-{kind}"'.encode()) >= 0
    except Exception:
        return False


def _member(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(name) as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        if member.read(1):  # the checksum is verified at the end
            raise ValueError(f"{name} is longer than its array")
    return array


def damaged(path: Any, kind: str, cause: Any) -> InputError:
    """The error for a file that cannot be understood."""
    return InputError(f"{path} is damaged, or is not a gpucd {kind} ({cause})")


_TICK = datetime.timedelta(microseconds=1)
_AS_TEXT: dict[str, tuple[type, Any, Any]] = {
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "datetime": (datetime.datetime, datetime.datetime.isoformat, datetime.datetime.fromisoformat),
    "date": (datetime.date, datetime.date.isoformat, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.isoformat, datetime.time.fromisoformat),
    "timedelta": (datetime.timedelta, lambda span: span // _TICK, lambda ticks: ticks * _TICK),
    "uuid": (uuid.UUID, str, uuid.UUID),
}


def encode_name(name: Any) -> Any:
    """The name of a node or a layer as JSON from which `decode_name` makes an equal one."""
    if isinstance(name, np.number | np.bool_):
        name = name.item()
    if name is None or isinstance(name, str | int | float):
        return name
    if isinstance(name, tuple):
        return [encode_name(part) for part in name]
    if isinstance(name, frozenset):
        return {"frozenset": [encode_name(part) for part in name]}
    if is_instance(name, "pandas", "Period"):
        return {"period": [name.ordinal, name.freqstr]}
    if is_instance(name, "pandas", "Interval"):
        return {"interval": [encode_name(name.left), encode_name(name.right), name.closed]}
    for tag, (kind, to_text, _) in _AS_TEXT.items():
        if isinstance(name, kind):
            return {tag: to_text(name)}
    raise InputError(
        f"the node or layer {name!r} is a {type(name).__name__}, which cannot be stored without pickle; "
        "name them with strings, numbers or tuples of them"
    )


def decode_name(value: Any) -> Hashable:
    """The inverse of `encode_name`."""
    if isinstance(value, list):
        return tuple(map(decode_name, value))
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    if tag in ("period", "interval"):
        return _of_pandas(tag, *map(decode_name, content))
    return frozenset(map(decode_name, content)) if tag == "frozenset" else _AS_TEXT[tag][2](content)


def _of_pandas(tag: str, *parts: Any) -> Hashable:
    import pandas

    if tag == "period":
        return pandas.Period(ordinal=parts[0], freq=parts[1])
    types = {datetime.datetime: pandas.Timestamp, datetime.timedelta: pandas.Timedelta}
    left, right = (types[type(end)](end) if type(end) in types else end for end in parts[:2])
    return pandas.Interval(left, right, parts[2])
