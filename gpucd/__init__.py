"""Community detection by evolving whole populations of partitions.

Names load on first use, so that importing the package, and ``gpucd --help``, cost next to nothing.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from gpucd.runtime import moved
from gpucd.runtime.version import __version__

if TYPE_CHECKING:
    from gpucd import datasets, methods, metrics, plot, selection, tl
    from gpucd import pymoo as pymoo
    from gpucd.comparison import Comparison, compare
    from gpucd.errors import BackendError, InputError, Interrupted
    from gpucd.evaluation import Evaluator, community_sums, evaluate
    from gpucd.graph import Graph
    from gpucd.integrations.graphrag import HierarchicalCluster, hierarchical_leiden
    from gpucd.io import read_graph, read_partition
    from gpucd.objectives import CommunitySums, Objective
    from gpucd.operators.toolkit import Operators
    from gpucd.results.cover import Cover, read_cover
    from gpucd.results.hierarchy import Hierarchy
    from gpucd.results.result import Front, Result, load
    from gpucd.search import detect
    from gpucd.studies import study, summarize

__all__ = [
    "BackendError",
    "CommunitySums",
    "Comparison",
    "Cover",
    "Evaluator",
    "Front",
    "Graph",
    "HierarchicalCluster",
    "Hierarchy",
    "InputError",
    "Interrupted",
    "Objective",
    "Operators",
    "Result",
    "__version__",
    "community_sums",
    "compare",
    "datasets",
    "detect",
    "evaluate",
    "hierarchical_leiden",
    "load",
    "methods",
    "metrics",
    "plot",
    "read_cover",
    "read_graph",
    "read_partition",
    "selection",
    "study",
    "summarize",
    "tl",
]

_HOMES = {
    "comparison": ("Comparison", "compare"),
    "evaluation": ("Evaluator", "community_sums", "evaluate"),
    "operators.toolkit": ("Operators",),
    "studies": ("study", "summarize"),
    "errors": ("BackendError", "InputError", "Interrupted"),
    "graph": ("Graph",),
    "integrations.graphrag": ("HierarchicalCluster", "hierarchical_leiden"),
    "results.cover": ("Cover", "read_cover"),
    "results.hierarchy": ("Hierarchy",),
    "io": ("read_graph", "read_partition"),
    "objectives": ("CommunitySums", "Objective"),
    "results.result": ("Front", "Result", "load"),
    "search": ("detect",),
}

sys.meta_path.insert(0, moved.Finder())


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"gpucd.{home}"), name)
            return globals()[name]
    if name in (*__all__, "pymoo"):  # which needs its extra, and so is not among those
        return importlib.import_module(f"gpucd.{name}")
    raise AttributeError(f"module 'gpucd' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
