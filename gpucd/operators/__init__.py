"""Crossover, mutation, repair and local search. Written once, for every backend."""

__all__: list[str] = []
