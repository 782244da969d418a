"""The readable reference, in vectorised NumPy and SciPy."""
