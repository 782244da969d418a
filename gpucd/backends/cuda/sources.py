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
_TYPES |= {"u8": "u1", "u16": "u2"}


class Parameter(NamedTuple):
    """One parameter of a kernel, or one field of a struct."""

    name: str
    type: str  # as in C++, without the star
    dtype: np.dtype | None  # None for a struct, and for a pointer to void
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


def _body(keyword: str, name: str) -> str:
    """Of a struct or an enum, without comments, and as far as its first method."""
    pattern = re.compile(rf"{keyword} {name} \{{(.*?)(?:__device__|\}};)", re.DOTALL)
    (body,) = [body for text in _texts().values() for body in pattern.findall(re.sub("//.*", "", text))]
    return body


@functools.cache
def fields(struct: str) -> tuple[Parameter, ...]:
    """Of a struct that declares one in each statement."""
    return tuple(map(_parameter, _body("struct", struct).split(";")[:-1]))


@functools.cache
def struct_dtype(struct: str) -> np.dtype:
    """Its bytes, laid out as the compiler does."""
    return np.dtype([(one.name, np.uint64 if one.is_pointer else one.dtype) for one in fields(struct)], align=True)


@functools.cache
def names(enum: str) -> list[str]:
    """An enum's members, each in the place of its number."""
    return re.findall(r"\w+", _body("enum", enum))


@functools.cache
def layout() -> Layout:
    """As ``job.cuh`` declares it."""
    job = {field.name: field for field in fields("Job")}
    codes = "".join({"i": "q", "u": "Q", "f": "d"}[struct_dtype("Job")[name].kind] for name in job)
    (words,) = re.findall(r"RECORD_WORDS = (\d+)", _texts()["job.cuh"])
    return Layout(job, f"=8x{codes}q", 1 + len(job), int(words), names("Step"))


def declared(source: str) -> dict[str, tuple[Parameter, ...]]:
    """The kernels of a source text, with their parameters."""
    return {name: tuple(map(_parameter, listed.split(","))) for name, listed in _KERNEL.findall(source)}


def _parameter(text: str) -> Parameter:
    ((kind, star, name),) = _PARAMETER.findall(" ".join(text.split()))
    return Parameter(name, kind, np.dtype(_TYPES[kind]) if kind in _TYPES else None, bool(star))


@functools.cache
def signatures() -> dict[str, Signature]:
    """Every kernel."""
    return {
        name: Signature(file, parameters)
        for file, source in files().items()
        for name, parameters in declared(source).items()
    }
