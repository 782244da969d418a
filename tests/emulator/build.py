"""Compiling kernel source with g++ into libraries, which are kept by their digest."""

import ctypes
import functools
import hashlib
import os
import re
import subprocess
from pathlib import Path

HERE = Path(__file__).parent
SANITIZERS = {"address": ("asan", "address,undefined"), "thread": ("tsan", "thread")}


def runtime(sanitizer):
    """The library that a process must preload to load a sanitized build."""
    command = ["g++", f"-print-file-name=lib{SANITIZERS[sanitizer][0]}.so"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def build(source, sanitizer=None):
    """The path of the library."""
    exports = "".join(f"EXPORT({name})\n" for name in re.findall(r"__global__ void (\w+)", source))
    text = f"{(HERE / 'cuda.hpp').read_text()}\n{source}\n{exports}"
    flags = ["-std=c++17", "-O1", "-g", "-shared", "-fPIC", "-pthread", "-ffp-contract=off", "-fno-gnu-unique"]
    cooperative = "__shared__" in source or "__shfl" in source
    flags += ["-U_FORTIFY_SOURCE", "-fcf-protection=none"]  # which would forbid jumps between the fibers' stacks
    flags += [f"-DCOOPERATIVE={int(cooperative)}", f"-DREAL_THREADS={int(bool(sanitizer))}"]
    if sanitizer:
        flags += [f"-fsanitize={SANITIZERS[sanitizer][1]}", "-fno-sanitize-recover=all"]
    path = HERE / ".cache" / f"{hashlib.sha256(repr((text, flags)).encode()).hexdigest()[:20]}.so"
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
        subprocess.run(["g++", *flags, "-xc++", "-", "-o", draft], input=text.encode(), env=environment, check=True)
        draft.replace(path)
    return path


@functools.cache
def load(source, sanitizer=None):
    """The library. Its calls keep the GIL, since the emulator runs one launch at a time."""
    return ctypes.PyDLL(str(build(source, sanitizer)))
