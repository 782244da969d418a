"""A problem and its operators for pymoo. See docs/toolkit.md."""

from gpucd.integrations.pymoo import Crossover, Mutation, Problem, Sampling

__all__ = ["Crossover", "Mutation", "Problem", "Sampling"]
