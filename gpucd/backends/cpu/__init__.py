"""Numba kernels on all cores, with the individuals on the vector lanes."""
