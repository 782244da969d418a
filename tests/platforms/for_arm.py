"""Compiles the kernels that its arguments name for ARM64 Linux. It runs on the host, as qemu is far too slow.

They go where a wheel would have them. Their names hold the platform, so they do not disturb the host's.
"""

import json
import os
import platform
import sys

from llvmlite import binding

if __name__ == "__main__":
    os.environ.update(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="", NUMBA_OPT="0")
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    binding.get_process_triple = lambda: "aarch64-unknown-linux-gnu"
    platform.machine = lambda: "aarch64"

    from gpucd.runtime.native import ahead, store

    for line in sys.argv[1:]:
        ahead._compile(*json.loads(line), "generic", store.SHIPPED)
