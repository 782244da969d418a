"""conda-forge's Python for Windows and for ARM64 Linux, run on x86-64 Debian by Wine and by qemu."""

import importlib.metadata
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
VERSION = "{}.{}".format(*sys.version_info)


class Platform:
    """Its Python lives in `home`, with the packages in the host's versions, so that only the platform differs."""

    name: str
    conda_name: str
    wheel_name: str
    site: str  # where its packages go
    programs: tuple[str, ...]  # that it needs on the host
    debian: str  # the packages that bring those, and its libraries

    def __init__(self, folder):
        if not all(map(shutil.which, [*self.programs, "micromamba", "uv"])):
            raise SystemExit(f"{self.name} needs micromamba, uv, and Debian's {self.debian}")
        self.home = folder.resolve() / self.conda_name
        if not (self.home / "ready").exists():
            shutil.rmtree(self.home, ignore_errors=True)
            create = ["micromamba", "create", "-qy", "-p", self.home, "--override-channels", "-c", "conda-forge"]
            subprocess.run([*create, "--platform", self.conda_name, f"python={VERSION}"], check=True)
            self.adapt()
            (self.home / "ready").touch()

    def install(self, *requirements):
        """Requirements as uv takes them, in the checkout."""
        pins = self.home / "pins.txt"
        pins.write_text("".join(f"{one.name}=={one.version}\n" for one in importlib.metadata.distributions()))
        command = ["uv", "pip", "install", "-q", "--python", sys.executable, "--python-platform", self.wheel_name]
        command += ["--only-binary", ":all:", "--compile-bytecode", "--target", self.home / self.site, "-c", pins]
        subprocess.run([*command, *requirements], cwd=ROOT, check=True)

    def python(self, *arguments, cwd=ROOT, echo=False):
        """What it prints. All goes through pipes, since Wine cannot hand Python a file of the host's."""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        printed = []
        with subprocess.Popen([*self.command(), *arguments], cwd=cwd, env=self.environment(), **pipes) as process:
            process.stdin.close()
            for line in process.stdout:
                printed.append(line.decode(errors="replace").rstrip())
                if echo:
                    print(printed[-1], flush=True)
        if process.returncode:
            raise SystemExit("\n".join([*printed * (not echo), f"{self.name}: python {shlex.join(arguments)} failed"]))
        return printed

    def environment(self):
        return {key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "NUMBA", "OPENBLAS"))}


class Windows(Platform):
    name, conda_name, wheel_name, site = "Windows", "win-64", "x86_64-pc-windows-msvc", "Lib/site-packages"
    programs, debian = ("wine", "x86_64-w64-mingw32-ld"), "wine wine64 binutils-mingw-w64-x86-64"

    def adapt(self):
        shutil.rmtree(self.home / "lib", ignore_errors=True)  # Wine ignores case, and would take it for Lib
        (self.home / self.site).mkdir(exist_ok=True)
        shutil.copy(Path(__file__).with_name("under_wine.py"), self.home / self.site / "sitecustomize.py")
        # Packages in Rust get random bytes from a library that Wine 8 lacks. An older one has the same function.
        (exports := self.home / "exports.def").write_text("EXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
        link = ["x86_64-w64-mingw32-ld", "--shared", "--entry=0", exports, "-o", self.home / "bcryptprimitives.dll"]
        subprocess.run(link, check=True)

    def command(self):
        """Wine's services are started apart, or they would keep the pipes of the first program open."""
        quiet = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
        subprocess.run(["wine", "hostname"], env=self.environment(), check=True, **quiet)
        return ["wine", self.home / "python.exe"]

    def environment(self):
        return super().environment() | {
            "WINEPREFIX": str(self.home.with_name("wine")),
            "WINEPATH": ";".join(f"Z:{self.home / folder}" for folder in (".", "Library/bin")),
            "WINEDEBUG": "-all",
            # NumPy needs Microsoft's C library, which conda-forge brings. Wine is to fetch and to show nothing.
            "WINEDLLOVERRIDES": "ucrtbase=native,builtin;mscoree=;mshtml=;winedbg.exe=",
            "DISPLAY": "",
            "LC_ALL": "C.UTF-8",
        }


class Arm(Platform):
    name, conda_name, wheel_name = "ARM64", "linux-aarch64", "aarch64-manylinux_2_28"
    site = f"lib/python{VERSION}/site-packages"
    programs, debian = ("qemu-aarch64-static",), "qemu-user-static libc6-arm64-cross libstdc++6-arm64-cross"

    def adapt(self):
        subprocess.run([sys.executable, "-m", "compileall", "-qq", (self.home / self.site).parent])

    def command(self):
        return [*self.programs, "-cpu", "neoverse-n1", "-L", "/usr/aarch64-linux-gnu", self.home / "bin" / "python"]
