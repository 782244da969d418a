"""Runs seeded calls as Windows and as ARM64 Linux would, and compares their bits with this machine's.

Under Windows it also builds a wheel, runs the main job from that, and runs the quick tests.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from gpucd.runtime import limits
from tests.platforms.emulators import ROOT, Arm, Windows

DEPENDENCIES = "-r", "pyproject.toml"


def compare(platform, seeded, expected):
    found = json.loads(platform.python(*seeded)[-1])["digests"]
    if different := [name for name in expected if found[name] != expected[name]]:
        raise SystemExit(f"{platform.name} gives other bits for: {'; '.join(different)}")
    print(f"{platform.name} gives this machine's bits in all {len(expected)} calls", flush=True)


def compile_for_arm(kernels):
    command, cores = [sys.executable, "-m", "tests.platforms.for_arm"], min(limits.cores(), 8)
    compilers = [subprocess.Popen([*command, *kernels[rank::cores]], cwd=ROOT) for rank in range(cores)]
    if sum(compiler.wait() != 0 for compiler in compilers):
        raise SystemExit("the kernels did not compile for ARM64")


def run_from_a_wheel(windows):
    """It is built there, and needs no compiling once installed."""
    windows.install("hatchling")
    windows.python("-m", "gpucd.runtime.native.ahead")  # the wheel, the calls and the tests then share the kernels
    with tempfile.TemporaryDirectory() as folder:
        windows.python("-m", "hatchling", "build", "-t", "wheel", "-d", f"Z:{folder}")
        (wheel,) = Path(folder).glob("*-win_amd64.whl")
        windows.install("--reinstall-package", "gpucd", wheel)
        printed = windows.python("-m", "gpucd", "detect", "karate", "--seed", "0", cwd=folder, echo=True)
    if any("compil" in line.lower() for line in printed):
        raise SystemExit("the wheel lacks the kernels of the main job")


def main():
    parser = argparse.ArgumentParser("python -m tests.platforms", description=__doc__)
    parser.add_argument("--only", choices=["windows", "arm"])
    parser.add_argument("--brief", action="store_true", help="only a few of the calls, and no wheel or tests")
    parser.add_argument("--folder", type=Path, default=ROOT / "build" / "platforms", help="for the other Pythons")
    options = parser.parse_args()
    seeded = ["-m", "tests.platforms.seeded", *["--brief"] * options.brief]
    host = json.loads(subprocess.check_output([sys.executable, *seeded], cwd=ROOT, text=True).splitlines()[-1])

    if options.only != "windows":
        arm = Arm(options.folder)
        arm.install(*DEPENDENCIES)
        compile_for_arm(host["kernels"])
        compare(arm, seeded, host["digests"])
    if options.only != "arm":
        windows = Windows(options.folder)
        windows.install(*DEPENDENCIES)
        if not options.brief:
            run_from_a_wheel(windows)
        compare(windows, seeded, host["digests"])
        if not options.brief:
            windows.install(*DEPENDENCIES, "--extra", "dev")
            windows.python("-m", "tests", "--quick", echo=True)


if __name__ == "__main__":
    main()
