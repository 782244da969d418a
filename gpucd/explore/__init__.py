"""Saying what the communities of a result are: in tables, on a map, and in the explorer."""
