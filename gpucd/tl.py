"""Tools for scanpy's AnnData. See docs/scanpy.md."""

from gpucd.integrations.scanpy import communities, leiden

__all__ = ["communities", "leiden"]
