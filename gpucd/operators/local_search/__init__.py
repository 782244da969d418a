"""Local search on one partition at a time. It runs on the host, in Numba, on every backend."""
