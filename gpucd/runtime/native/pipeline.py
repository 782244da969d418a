"""Numba's compiler, cut down to what a kernel needs of it: LLVM's language, as it comes.

Left to itself, Numba optimises every helper and makes machine code for it, and does both again for each caller.
That is most of its time, and none of it would be used, since `compiler` optimises the whole kernel once.
"""

import functools
from typing import Any

from numba.core import codegen, compiler
from numba.core.untyped_passes import RewriteSemanticConstants

from gpucd.runtime.native.pruning import AbsentFieldsAsConstants


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_specific(self) -> None:
        pass


class _Codegen(codegen.JITCPUCodegen):
    """Its engine is given no module, so nothing that it has compiled can be called."""

    _library_class = _Library

    def _add_module(self, module: Any) -> None:
        pass

    def set_env(self, env_name: str, env: Any) -> None:
        pass


_codegen = functools.cache(lambda: _Codegen("gpucd"))


class Pipeline(compiler.CompilerBase):
    """Numba's usual passes and that of `pruning`, into such a library."""

    def define_pipelines(self) -> list[Any]:
        self.state.library = _codegen().create_library(self.state.func_id.func_qualname)
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(AbsentFieldsAsConstants, RewriteSemanticConstants)
        passes.finalize()
        return [passes]
