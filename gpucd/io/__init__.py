"""Reading graphs and partitions from files. docs/input-output.md states every rule."""

from gpucd.io.graphs import read_graph
from gpucd.io.partitions import read_partition

__all__ = ["read_graph", "read_partition"]
