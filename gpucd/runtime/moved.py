"""Modules that earlier releases had elsewhere. Imports, pickles and installed entry points may still name those."""

import importlib
import importlib.machinery
import sys
from types import ModuleType
from typing import Any

HOMES = {f"gpucd.{name}": f"gpucd.results.{name}" for name in ("result", "front", "hierarchy", "lineage")}
HOMES["gpucd.graphrag"] = "gpucd.integrations.graphrag"
HOMES["gpucd.nx_backend"] = "gpucd.integrations.networkx"
HOMES["gpucd.nx_backend.interface"] = "gpucd.integrations.networkx.interface"


class Finder:
    """For `sys.meta_path`. It gives the very module that is at the new place."""

    def find_spec(self, name: str, *_: Any) -> importlib.machinery.ModuleSpec | None:
        return importlib.machinery.ModuleSpec(name, self) if name in HOMES else None  # type: ignore[arg-type]

    def create_module(self, _: Any) -> None:
        """An empty one will do, as it is replaced."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(HOMES[module.__name__])
