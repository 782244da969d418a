"""Runs the unchanged kernels and the real CUDA host code on a CPU. See docs/cuda.md."""

import contextlib
import os
import sys
from unittest import mock

from gpucd.backends.cuda import driver, probe
from tests.emulator import build, stand_in


@contextlib.contextmanager
def emulated(**options):
    """Puts the stand-in in CuPy's place, and yields its machine."""
    machine = stand_in.Machine(**options)
    real = sys.modules.get("cupy")
    sys.modules["cupy"] = stand_in.as_module(machine)
    probe.forget()
    try:
        with (
            mock.patch.object(stand_in, "machine", machine),
            mock.patch.object(driver, "is_in_use", machine.touched.__contains__),
            mock.patch.dict(os.environ, CUPY_CACHE_DIR=str(build.HERE / ".cache")),
        ):
            yield machine
    finally:
        del sys.modules["cupy"]
        if real is not None:
            sys.modules["cupy"] = real
        probe.forget()
