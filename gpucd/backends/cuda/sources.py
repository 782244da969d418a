"""The kernels' source files, and the signatures that they declare."""

import functools
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

OPTIONS = ("--std=c++17", "--fmad=false")  # a fused multiply-add would round unlike the other backends

_KERNEL = re.compile(r'extern "C" __global__ void (?:__launch_bounds__\(.*?\) )?(\w+)\(([^)]*)\)')
_INCLUDE = re.compile(r'#include "(\S+)"')
_PARAMETER = re.compile(r"(?:const )?(\w+)(\*?)(?: __restrict__)? (\w+)")
_TYPES = {"bool": "?", "int": "i4", "unsigned": "u4", "i64": "i8", "u64": "u8", "float": "f4", "double": "f8"}


class Parameter(NamedTuple):
    """One parameter of a kernel."""

    name: str
    dtype: np.dtype
    is_pointer: bool


class Signature(NamedTuple):
    """Where a kernel is, and what it takes."""

    file: str
    parameters: tuple[Parameter, ...]


class Layout(NamedTuple):
    """The kernels' `Record`, in words."""

    fields: dict[str, Parameter]  # of its `Job`
    format: str  # for `struct`: the record as far as the first step
    position: int  # where that step lies
    record_words: int
    steps: list[str]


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
        return "".join(map(whole, _INCLUDE.findall(text))) + f'#line 1 "{name}"\n{_INCLUDE.sub("", text)}'

    return {name: whole("common.cuh") + whole(name) for name in _texts() if name.endswith(".cu")}


@functools.cache
def layout() -> Layout:
    """As ``job.cuh`` declares it."""
    text = re.sub("//.*", "", _texts()["job.cuh"])
    job, steps, words = (
        re.findall(pattern, text, re.DOTALL)[0]
        for pattern in (r"struct Job \{(.*?)\};", r"enum Step \{(.*?)\};", r"RECORD_WORDS = (\d+)")
    )
    fields = {field.name: field for field in map(_parameter, job.split(";")[:-1])}
    codes = "".join(
        "Q" if is_pointer else {"i": "q", "u": "Q", "f": "d"}[kind.kind] for _, kind, is_pointer in fields.values()
    )
    return Layout(fields, f"=16x{codes}q", 2 + len(fields), int(words), re.findall(r"\w+", steps))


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
