"""Compiling the signatures of `ahead.txt` for a wheel: ``python -m gpucd.runtime.native.ahead FOLDER``.

Without a folder they go where this package looks for them, which spares a checkout's tests the compiling.
"""

import json
import multiprocessing
import os
import pkgutil
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from gpucd.runtime import limits
from gpucd.runtime.native import store
from gpucd.runtime.native.signatures import Signature

LIST = Path(__file__).with_name("ahead.txt")

_MOST_PROCESSES = 8  # each takes half a gigabyte


def _compile(name: str, signature: Signature, target: str, folder: Path) -> None:
    from gpucd.runtime.native import compiler

    identity = store.identity(name, signature)
    code = store.shipped(identity, target)
    store.write(code or compiler.compiled(pkgutil.resolve_name(name).function, signature, identity), folder, target)


def build(folder: Path) -> None:
    """Numba takes its target from the environment as it starts, so each target has processes of its own."""
    listed = [json.loads(line) for line in LIST.read_text().splitlines()]
    for rank, target in enumerate(store.TARGETS):
        os.environ.update(NUMBA_CPU_NAME=target, NUMBA_CPU_FEATURES="", NUMBA_DISABLE_JIT="0", NUMBA_OPT="0")
        wanted = [(name, signature) for name, signature in listed if not rank or pkgutil.resolve_name(name).is_wide]
        with ProcessPoolExecutor(min(limits.cores(), _MOST_PROCESSES), multiprocessing.get_context("spawn")) as pool:
            for job in [pool.submit(_compile, *kernel, target, folder) for kernel in wanted]:
                job.result()


if __name__ == "__main__":
    build(Path(sys.argv[1]) if sys.argv[1:] else store.SHIPPED)
