"""What NVRTC makes of the kernels. It needs no GPU."""

import functools
import re
from typing import NamedTuple

from benchmarks.harness import Bench, table
from gpucd.backends.cuda import sources

ARCHITECTURES = (75, 80, 89, 90, 120)

_CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")


class Usage(NamedTuple):
    """Of one kernel on one architecture."""

    registers: int
    shared_bytes: int
    spilled_bytes: int


@functools.cache
def _compiled(source: str, architecture: int) -> tuple[str, str]:
    """The log and the PTX of compiling to machine code, as CuPy would."""
    from cuda.bindings import nvrtc

    options = [*sources.OPTIONS, *_CUPY_OPTIONS, f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    program = nvrtc.nvrtcCreateProgram(source.encode(), b"kernels.cu", 0, [], [])[1]
    (status,) = nvrtc.nvrtcCompileProgram(program, len(options), [option.encode() for option in options])
    nvrtc.nvrtcGetProgramLog(program, log := bytearray(nvrtc.nvrtcGetProgramLogSize(program)[1]))
    if status != nvrtc.nvrtcResult.NVRTC_SUCCESS or b"warning" in log:
        raise RuntimeError(log.decode())
    nvrtc.nvrtcGetPTX(program, code := bytearray(nvrtc.nvrtcGetPTXSize(program)[1]))
    nvrtc.nvrtcDestroyProgram(program)
    return log.decode(), code.decode()


def ptx(source: str) -> str:
    """For the first of the architectures."""
    return _compiled(source, ARCHITECTURES[0])[1]


def compile_for(source: str, architecture: int) -> dict[str, Usage]:
    """Each kernel's usage."""
    log = _compiled(source, architecture)[0]

    def usage(text: str) -> Usage:
        patterns = r"Used (\d+) registers", r"(\d+) bytes smem", r"(\d+) bytes spill"
        return Usage(*(sum(map(int, re.findall(pattern, text))) for pattern in patterns))

    return {part.partition("'")[0]: usage(part) for part in log.split("Compiling entry function '")[1:]}


def resources(_: Bench) -> str:
    """Registers, shared memory and spills, over all the architectures."""
    rows = []
    for file, source in sources.files().items():
        builds = [compile_for(source, architecture) for architecture in ARCHITECTURES]
        for name in sources.declared(source):
            registers, shared, spilled = zip(*(build[name] for build in builds), strict=True)
            rows.append([file, f"`{name}`", f"{min(registers)} to {max(registers)}", max(shared), max(spilled)])
    return table(["file", "kernel", "registers", "shared bytes", "spilled bytes"], rows)
