"""The ``cuda`` backend: CuPy, and the kernels in ``kernels/*.cu``."""
