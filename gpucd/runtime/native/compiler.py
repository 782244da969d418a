"""From a kernel and a signature to an object file that needs nothing of Numba."""

import contextlib
import functools
import gc
import math
import pkgutil
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from numba import types
from numba.core.compiler_lock import global_compiler_lock

from gpucd.runtime.native import entry, loader, pipeline, replace_deferred, store, switches
from gpucd.runtime.native.signatures import Signature

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "_nrt": False,
    "boundscheck": switches.CHECKING_BOUNDS,
    "pipeline_class": pipeline.Pipeline,
}
_ALWAYS_THERE = "llvm.", "Py", "mem", "printf", "puts", loader.YIELD  # how names start; so is all of `math`


def jitted(function: Callable[..., Any], options: dict[str, bool]) -> Any:
    """Numba's version of a function."""
    return numba.njit(function, **_OPTIONS, **options)


@functools.cache
def _dispatcher(function: Callable[..., Any]) -> Any:
    replace_deferred(function.__module__)
    return jitted(function, {})


def _typed(kind: Any) -> Any:
    if isinstance(kind, list):
        return types.BaseTuple.from_types(
            list(map(_typed, kind[1:])), pkgutil.resolve_name(kind[0] or "builtins:tuple")
        )
    if kind == "None":
        return types.none
    name, _, axes = kind.partition("[")
    scalar = numba.from_dtype(np.dtype(name))
    return types.Array(scalar, axes.count(",") + 1, "A" if "::" in axes else "C") if axes else scalar


def _machine() -> Any:
    """As Numba sets up its own for code that is linked at run time."""
    (name, features), target = store.processor(), binding.Target.from_triple(binding.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "pic" if target.name.startswith("ppc") else "default"
    return target.create_target_machine(name, features, 3, relocation, "jitdefault", jit=True)


@contextlib.contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Numba makes millions of objects, and looking for garbage among them as often as usual slows it."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and 100_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def compiled(function: Callable[..., Any], signature: Signature, identity: str) -> store.Code:
    """For the processor that `store.processor` names."""
    loader.engine()  # which defines the symbols
    with global_compiler_lock, _seldom_collecting():
        dispatcher, kinds = _dispatcher(function), tuple(map(_typed, signature[1:]))
        dispatcher.compile(kinds)
        module = binding.parse_assembly(dispatcher.inspect_llvm(kinds))
        module.link_in(binding.parse_assembly(str(entry.module_of(dispatcher.overloads[kinds], identity))))
        for symbol in *module.functions, *module.global_variables:
            if not symbol.is_declaration and symbol.name != identity:
                symbol.linkage = "internal"
        machine, tuning = _machine(), binding.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        passes = binding.create_pass_builder(machine, tuning)
        passes.getModulePassManager().run(module, passes)
        needed = [one.name for one in (*module.functions, *module.global_variables) if one.is_declaration]
        if foreign := [name for name in needed if not (name.startswith(_ALWAYS_THERE) or hasattr(math, name))]:
            raise TypeError(f"the kernel {function.__name__} calls {', '.join(foreign)}, which only Numba has")
        return store.Code(identity, machine.emit_object(module))
