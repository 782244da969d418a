"""``gpucd doctor --report``: all that the developers need to hear from a machine, and nothing about its owner."""

import contextlib
import getpass
import json
import platform
import re
from pathlib import Path
from typing import Any

from gpucd.cli import speed
from gpucd.runtime import files

_FORMAT = {"format": "gpucd-doctor", "version": 1}
_NODES, _ROUNDS = 100_000, 3
_PATH = re.compile(r"""(?<![\w/:])(?:[A-Za-z]:|~|<home>)?[\\/][^\s'"]+""")


def write(path: str, findings: dict[str, Any], device: int | None) -> None:
    """The doctor's findings, and timings on a generated graph."""
    graph = speed.planted(_NODES)
    system = {"system": platform.system(), "processor": platform.machine()}
    timings = {
        "nodes": graph.n_nodes,
        "edges": graph.n_edges,
        "contenders": speed.compare(graph, device, None, _ROUNDS),
    }
    if findings["backends"]["cuda"]["available"]:
        timings["kernels"] = speed.by_kernel(graph, device)
    report = _anonymous(_FORMAT | system | findings | {"timings": timings})
    with files.atomic(path) as file:
        file.write(json.dumps(report, indent=2).encode() + b"\n")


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
