"""Local search on one partition at a time, a node after another. It runs on the host, in Numba."""
