"""The kernels' source files, and the signatures that they declare."""

import functools
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

OPTIONS = ("--std=c++17", "--fmad=false")  # a fused multiply-add would round unlike the other backends

_KERNEL = re.compile(r'extern "C" __global__ void (\w+)\(([^)]*)\)')
_INCLUDE = re.compile(r'#include "(\S+)"')
_RECORD = re.compile(r"struct Job \{(.*?)\};", re.DOTALL)
_PARAMETER = re.compile(r"(?:const )?(\w+)(\*?)(?: __restrict__)? (\w+)")
_TYPES = {"bool": "?", "int": "i4", "unsigned": "u4", "i64": "i8", "u64": "u8", "float": "f4", "double": "f8"}
_TYPES["Job"] = "u8"  # an array of jobs comes as their words


class Parameter(NamedTuple):
    """One parameter of a kernel."""

    name: str
    dtype: np.dtype
    is_pointer: bool


class Signature(NamedTuple):
    """Where a kernel is, and what it takes."""

    file: str
    parameters: tuple[Parameter, ...]


@functools.cache
def _texts() -> dict[str, str]:
    here = Path(__file__).parent
    folder = here / "kernels" if (here / "kernels").is_dir() else here.parents[2] / "kernels"  # or a checkout's
    return {path.name: path.read_text("utf-8") for path in sorted(folder.glob("*.cu*"))}


@functools.cache
def files() -> dict[str, str]:
    """Each file's whole source, with the headers pasted in."""

    def whole(name: str) -> str:
        text = _texts()[name]
        parts = ["common.cuh", *_INCLUDE.findall(text), name]
        return "".join(f'#line 1 "{part}"\n{_INCLUDE.sub("", _texts()[part])}' for part in parts)

    return {name: whole(name) for name in _texts() if name.endswith(".cu")}


@functools.cache
def job_fields() -> tuple[Parameter, ...]:
    """The fields of the kernels' `Job`, each a word long."""
    (body,) = _RECORD.findall(_texts()["job.cuh"])
    return tuple(map(_parameter, re.sub("//.*", "", body).split(";")[:-1]))


def declared(source: str) -> dict[str, tuple[Parameter, ...]]:
    """The kernels of a source text, with their parameters."""
    return {name: tuple(map(_parameter, listed.split(","))) for name, listed in _KERNEL.findall(source)}


def _parameter(text: str) -> Parameter:
    ((kind, star, name),) = _PARAMETER.findall(" ".join(text.split()))
    return Parameter(name, np.dtype(_TYPES[kind]), bool(star))


@functools.cache
def signatures() -> dict[str, Signature]:
    """Every kernel."""
    return {
        name: Signature(file, parameters)
        for file, source in files().items()
        for name, parameters in declared(source).items()
    }
