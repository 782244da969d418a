"""Whether a method's runs differ from a baseline's by more than chance."""

import math
from collections.abc import Mapping

import numpy as np

from gpucd.errors import InputError

LEVEL = 0.05

Key = tuple[str, str, str]  # graph, method and parameters


def against_baseline(samples: Mapping[Key, np.ndarray], baseline: str, maximize: bool) -> dict[Key, tuple[float, str]]:
    """Each sample's corrected p-value and verdict. The baseline's own, and those with nothing to compare, have none."""
    from scipy.stats import mannwhitneyu

    method, parameters = _variant(samples, baseline)
    tests = {}
    for key, sample in samples.items():
        base = samples.get((key[0], method, parameters), np.zeros(0))
        if key[1:] != (method, parameters) and len(sample) and len(base):
            statistic, p = mannwhitneyu(sample, base)
            tests[key] = 1.0 if math.isnan(p) else float(p), (statistic > len(sample) * len(base) / 2) == maximize
    found, corrected = dict.fromkeys(samples, (math.nan, "")), 0.0
    for rank, (key, (p, is_better)) in enumerate(sorted(tests.items(), key=lambda item: item[1][0])):
        corrected = min(1.0, max(corrected, p * (len(tests) - rank)))  # Holm (1979)
        found[key] = corrected, "≈" if corrected >= LEVEL else "+" if is_better else "-"
    return found


def _variant(samples: Mapping[Key, np.ndarray], baseline: str) -> tuple[str, str]:
    variants = {
        f"{method}: {parameters}" if parameters else method: (method, parameters) for _, method, parameters in samples
    }
    meant = [variants[baseline]] if baseline in variants else [one for one in variants.values() if one[0] == baseline]
    if len(meant) != 1:
        problem = "was run with several sets of parameters" if meant else "is not among the runs"
        raise InputError(f"the baseline {baseline!r} {problem}; choose from: {', '.join(map(repr, variants))}")
    return meant[0]
