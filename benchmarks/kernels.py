"""What NVRTC makes of the kernels. It needs no GPU."""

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


def compile_for(source: str, architecture: int) -> dict[str, Usage]:
    """Compile to machine code as CuPy would, and read each kernel's usage from the log."""
    from cuda.bindings import nvrtc

    options = [*sources.OPTIONS, *_CUPY_OPTIONS, f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    program = nvrtc.nvrtcCreateProgram(source.encode(), b"kernels.cu", 0, [], [])[1]
    (status,) = nvrtc.nvrtcCompileProgram(program, len(options), [option.encode() for option in options])
    buffer = bytearray(nvrtc.nvrtcGetProgramLogSize(program)[1])
    nvrtc.nvrtcGetProgramLog(program, buffer)
    nvrtc.nvrtcDestroyProgram(program)
    log = buffer.decode()
    if status != nvrtc.nvrtcResult.NVRTC_SUCCESS or "warning" in log:
        raise RuntimeError(log)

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
