"""The file of ``gpucd doctor --report``: all that developers need to hear of a machine, and nothing of its owner."""

import contextlib
import getpass
import json
import platform
import re
from pathlib import Path
from typing import Any

from gpucd.runtime import files

_FORMAT = {"format": "gpucd-doctor", "version": 1}
_PATH = re.compile(r"""(?<![\w/:])(?:[A-Za-z]:|~|<home>)?[\\/][^\s'"]+""")


def text_of(findings: dict[str, Any], unfinished: list[str]) -> bytes:
    """With the steps that have not ended."""
    system = {"system": platform.system(), "processor": platform.machine()}
    return json.dumps(_anonymous(_FORMAT | system | {"unfinished": unfinished} | findings), indent=2).encode() + b"\n"


def write(path: str, text: bytes) -> None:
    """The file is never half written."""
    with files.atomic(path) as file:
        file.write(text)


def _anonymous(value: Any, is_message: bool = False) -> Any:
    """Only error messages can name a folder, a user or a machine."""
    if isinstance(value, dict):
        return {key: _anonymous(part, key in ("problem", "error")) for key, part in value.items()}
    if not is_message:
        return value
    names = [platform.node()]
    with contextlib.suppress(OSError, KeyError, RuntimeError):
        value = value.replace(str(Path.home()), "<home>") if Path.home().name else value
        names.append(getpass.getuser())
    value = _PATH.sub("<path>", value)
    for name in filter(None, names):
        value = re.sub(rf"\b{re.escape(name)}\b", "<name>", value)
    return value
