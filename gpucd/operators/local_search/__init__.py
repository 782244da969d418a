"""Local search: a backend's sub-rounds on large levels, and a sequential search on the host for small ones."""
