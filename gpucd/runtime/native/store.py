"""Machine code on disk, in folders that machines may share and a kill or a full disk may damage.

A file is named after all that its code depends on, and begins with a checksum of that and of its content.
"""

import contextlib
import functools
import hashlib
import os
import platform
import re
import sys
import sysconfig
import time
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from gpucd.runtime.native import signatures
from gpucd.runtime.version import IMPORTED_AT

SHIPPED = Path(__file__).with_name("shipped")

# What a wheel is built for, and the features that each adds to the one before it. The first serves every kernel.
_X86 = {
    "x86-64-v3": "avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sse4.2 xsave",
    "x86-64-v4": "avx512f avx512bw avx512cd avx512dq avx512vl",
}
# Windows names the processor only in the environment, and not as this Python sees it if that is emulated.
_MACHINE = sysconfig.get_platform().partition("-")[2] if sys.platform == "win32" else platform.machine()
TARGETS = _X86 if _MACHINE in ("x86_64", "amd64") else {"generic": ""}

_PACKAGE = Path(__file__).parents[2]
_IMPORT = re.compile(r"^(?:from (gpucd[\w.]*) import (\([^)]*\)|.*)|import (gpucd[\w.]*))", re.MULTILINE)
_GENERATORS = "gpucd.runtime.native.compiler", "gpucd.backends.cpu.lowering"  # which are imported only to compile
_CHECKSUM_BYTES = 32


class Code(NamedTuple):
    """An object file, whose one entry has the identity for its name."""

    identity: str
    content: bytes


@functools.cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """A module's checksum, and the names that its imports may load from this package."""
    stem = _PACKAGE.parent.joinpath(*module.split("."))
    own = [getattr(sys.modules.get(module), "__file__", None)]
    for path in filter(None, [*own, f"{stem}.py", stem / "__init__.py"]):
        if os.path.isfile(path):
            content, imported = Path(path).read_bytes(), []
            if IMPORTED_AT < os.path.getmtime(path) <= time.time():  # the process may hold what it said before
                content += os.urandom(8)
            for home, names, plain in _IMPORT.findall(content.decode(errors="replace")):
                inner = re.findall(r"\w+", names) if os.path.isdir(_PACKAGE.parent.joinpath(*home.split("."))) else []
                imported += [home or plain, *(f"{home}.{name}" for name in inner)]
            return hashlib.sha256(content).digest(), imported
    return os.urandom(8) if module in sys.modules else b"", []  # with no source, nothing stored can be trusted


def _stamp(modules: Iterable[str]) -> bytes:
    """Of some modules' source, and that of all from which they may take a function or a constant."""
    seen, waiting = set[str](), list(modules)
    while waiting:
        if (module := waiting.pop()) not in seen:
            seen.add(module)
            waiting += _source(module)[1]
    return b"".join(_source(module)[0] for module in sorted(seen))


def identity(name: str, signature: signatures.Signature) -> str:
    """Of all that a kernel's code depends on, but for the processor's features."""
    stamp = _stamp([name.partition(":")[0], *signatures.modules(signature), *_GENERATORS])
    machine = sys.platform, _MACHINE, sys.implementation.name, object.__basicsize__
    digest = hashlib.sha256(repr((signatures.as_line(name, signature), machine, stamp)).encode())
    return f"{re.sub(r'[^0-9A-Za-z]+', '_', name)}_{digest.hexdigest()[:24]}"


@functools.cache
def processor() -> tuple[str, str]:
    """The name and the features that Numba compiles for."""
    from llvmlite import binding

    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    name = os.environ.get("NUMBA_CPU_NAME")
    return name or binding.get_host_cpu_name(), os.environ.get("NUMBA_CPU_FEATURES", "" if name else features)


def targets() -> list[str]:
    """Those that this processor can run."""
    present, fitting = set(processor()[1].split(",")), []
    for target, features in TARGETS.items():
        if not all(f"+{feature}" in present for feature in features.split()):
            break
        fitting.append(target)
    return fitting


def _caches() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "gpucd")]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [_PACKAGE / "__pycache__" / "kernels", *[Path(home, "gpucd")] * os.path.isabs(home)]


def _own_target() -> str:
    return hashlib.sha256(repr(processor()).encode()).hexdigest()[:12]


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _read(identity: str, paths: Iterable[Path]) -> Code | None:
    for path in paths:
        with contextlib.suppress(OSError):
            whole = path.read_bytes()
            if _checksum(path.name, content := whole[_CHECKSUM_BYTES:]) == whole[:_CHECKSUM_BYTES]:
                return Code(identity, content)
    return None


def shipped(identity: str, *wanted: str) -> Code | None:
    """For the first of those targets that has it."""
    return _read(identity, (SHIPPED / f"{identity}.{target}.bin" for target in wanted))


def find(identity: str, is_wide: bool) -> Code | None:
    """What was shipped for this kind of processor, or else what was compiled on this very one."""
    own = (folder / f"{identity}.{_own_target()}.bin" for folder in _caches())
    return shipped(identity, *reversed(targets()[: None if is_wide else 1])) or _read(identity, own)


def write(code: Code, folder: Path, target: str) -> None:
    """No reader sees half a file."""
    path = folder / f"{code.identity}.{target}.bin"
    draft = path.with_suffix(f".{os.urandom(4).hex()}.tmp")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        draft.write_bytes(_checksum(path.name, code.content) + code.content)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def keep(code: Code) -> None:
    """In the first cache that takes it. With none, each process compiles afresh."""
    for folder in _caches():
        with contextlib.suppress(OSError):
            return write(code, folder, _own_target())
