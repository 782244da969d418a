"""Compiling, threads, the clock, random numbers, progress, signals and files: nothing about graphs."""
