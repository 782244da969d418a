"""Compiling kernel source with g++ into libraries, which are kept by their digest."""

import ctypes
import functools
import hashlib
import os
import re
import subprocess
from pathlib import Path

from gpucd.backends.cuda import sources

HERE = Path(__file__).parent
SANITIZERS = {"address": ("asan", "address,undefined"), "thread": ("tsan", "thread")}

_SHARED = re.compile(r"__shared__ (\w+) (\w+)([^;]*);")


def runtime(sanitizer):
    """The library that a process must preload to load a sanitized build."""
    command = ["g++", f"-print-file-name=lib{SANITIZERS[sanitizer][0]}.so"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def can_fuse():
    """Whether this processor has a fused multiply-add."""
    macros = subprocess.run(["g++", "-march=native", "-dM", "-E", "-xc++", os.devnull], capture_output=True).stdout
    return b"__FP_FAST_FMA" in macros


def build(source, sanitizer=None, fused=False):
    """The path of the library. `fused` is NVRTC's default, which --fmad=false turns off."""
    headers = "grid.hpp", "threads.hpp" if sanitizer else "fibers.hpp", "cuda.hpp"
    seated = _SHARED.sub(r"auto& \2 = emulator::shared<\1\3, __COUNTER__>();", source)
    exports = "".join(f"EXPORT({name})\n" for name in sources.declared(source))
    text = "\n".join([*((HERE / name).read_text() for name in headers), seated, exports])
    flags = ["-std=c++17", "-shared", "-fPIC", "-pthread", "-fno-gnu-unique", "-fno-strict-aliasing"]
    flags += ["-O2", "-march=native", "-ffp-contract=fast"] if fused else ["-O1", "-ffp-contract=off"]
    flags += ["-U_FORTIFY_SOURCE", "-fcf-protection=none"]  # which would forbid jumps between the fibers' stacks
    flags += [f"-DCOOPERATIVE={int(seated != source or '__shfl' in source)}", f"-DFLUSHES={int('float ' in source)}"]
    if sanitizer:
        flags += ["-g", f"-fsanitize={SANITIZERS[sanitizer][1]}", "-fno-sanitize-recover=all"]
    path = HERE / ".cache" / f"{hashlib.sha256(repr((text, flags)).encode()).hexdigest()[:20]}.so"
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
        subprocess.run(["g++", *flags, "-xc++", "-", "-o", draft], input=text.encode(), env=environment, check=True)
        draft.replace(path)
    return path


@functools.cache
def load(source, sanitizer=None, fused=False):
    """The library. Its calls keep the GIL, since the emulator runs one launch at a time."""
    return ctypes.PyDLL(str(build(source, sanitizer, fused)))
