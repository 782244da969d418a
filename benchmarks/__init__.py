"""Comparisons with peers and papers. ``python -m benchmarks --help`` lists them."""
