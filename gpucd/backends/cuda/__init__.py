"""The GPU backend: CuPy arrays, and the kernels in ``kernels/``. See docs/cuda.md."""
