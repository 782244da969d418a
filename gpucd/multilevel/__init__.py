"""Leiden's scheme, for every backend and size. docs/local-search.md follows one run through it."""
