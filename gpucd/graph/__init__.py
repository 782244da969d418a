"""The CSR graph, the objects that become one, and the objects that become labels."""

from gpucd.graph.csr import Graph

__all__ = ["Graph"]
