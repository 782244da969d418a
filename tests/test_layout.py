"""The rules of the layout that import-linter does not cover."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SOURCES = sorted([*(ROOT / "gpucd").rglob("*.py"), *(ROOT / "benchmarks").glob("*.py")])
PUBLIC_ELSEWHERE = {"_replace", "_asdict", "_fields", "_make", "_exit"}  # of named tuples, and os
REACHING_IN = {f"gpucd/runtime/native/{name}.py" for name in ("entry", "pipeline", "pruning")}  # into Numba
REACHING_IN |= {"gpucd/backends/cpu/lowering/scalars.py"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in PUBLIC_ELSEWHERE


def foreign_names(source):
    """The names with an underscore that a module imports, or uses as an attribute without defining them."""
    imported, used, defined = set(), set(), set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            paths = [getattr(node, "module", None) or "", *(alias.name for alias in node.names)]
            imported.update(part for path in paths for part in path.split("."))
        elif isinstance(node, ast.Attribute):
            own = isinstance(node.value, ast.Name) and node.value.id in ("self", "cls")
            (defined if own else used).add(node.attr)  # a subclass may use what it inherits
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
    return sorted(filter(is_private, imported | (used - defined)))


@pytest.mark.parametrize(
    ("source", "names"),
    [("from a import _b", ["_b"]), ("import a._b", ["_b"]), ("g._b", ["_b"]), ("self._b = 1; other._b", [])],
)
def test_the_check_sees_each_way_of_reaching_in(source, names):
    assert foreign_names(source) == names


@pytest.mark.slow
def test_a_name_with_an_underscore_stays_in_its_module():
    found = {path.relative_to(ROOT).as_posix(): foreign_names(path.read_text("utf-8")) for path in SOURCES}
    assert {path: names for path, names in found.items() if names and path not in REACHING_IN} == {}


def test_no_module_hides_behind_an_underscore():
    assert [path for path in SOURCES if is_private(path.stem) or is_private(path.parent.name)] == []
