"""Dask: the way to a cluster, and one search on its workers. Nothing here is imported without a client."""
