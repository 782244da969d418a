"""``python -m tests [--quick] [PYTEST ARGUMENTS]`` compiles the usual kernels, and runs the tests on every core."""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    for command in ["gpucd.runtime.native.ahead"], ["pytest", "-n", "auto", "--dist", "loadfile", *sys.argv[1:]]:
        if status := subprocess.call([sys.executable, "-m", *command], cwd=Path(__file__).parent.parent):
            sys.exit(status)
