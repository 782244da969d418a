"""Numba drops a branch on ``argument is None`` before it checks the types. With this, ``argument.field is None`` too.

So a kernel can take a record with optional fields, and each case is still compiled by itself.
"""

from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass


@register_pass(mutates_CFG=False, analysis_only=False)
class AbsentFieldsAsConstants(FunctionPass):
    """It must come before Numba's own pruning."""

    _name = "gpucd_absent_fields_as_constants"

    def __init__(self) -> None:  # which Numba leaves abstract
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        records = {
            name: dict(zip(kind.fields, kind, strict=True))
            for name, kind in zip(state.func_ir.arg_names, state.args, strict=True)
            if isinstance(kind, types.BaseNamedTuple) and len(state.func_ir._definitions[name]) == 1
        }
        for block in state.func_ir.blocks.values():
            for statement in block.find_insts(ir.Assign):
                read = statement.value
                is_field = isinstance(read, ir.Expr) and read.op == "getattr" and read.value.name in records
                if is_field and records[read.value.name].get(read.attr) == types.none:
                    statement.value = ir.Const(None, read.loc)
                    definitions = state.func_ir._definitions[statement.target.name]
                    definitions[definitions.index(read)] = statement.value
        return True
