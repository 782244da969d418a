"""Each rule of the pick decides a small front of its own, and the pick is another without it."""

import numpy as np
import pytest

from benchmarks.special_cases import PICK_RULES
from gpucd.judging import scales
from gpucd.multilevel import tuning

# The front, as the share of the weight that so many equal communities cut.
# Then the best supported member; the excess of triangles, there and elsewhere; and the pick.
CASES = {
    "FITTING_EXCESS": ({2: 0.04, 4: 0.09, 8: 0.16, 16: 0.26, 32: 0.40, 64: 0.58}, 64, (0.9, 0.9), 64),
    "GEOMETRIC_EXCESS": ({2: 0.04, 4: 0.09, 8: 0.16, 16: 0.24, 32: 0.8}, 32, (1.2, 2), 8),
    "MOST_EXCESS": ({2: 0.0, 4: 0.0, 8: 0.02, 16: 0.14, 32: 0.34, 64: 0.59}, 64, (50, 1), 8),
    "MISFIT_WEIGHT": ({2: 0.01, 4: 0.03, 8: 0.06, 16: 0.11, 32: 0.19, 64: 0.28}, 64, (2.5, 1), 8),
    "SHARPNESS_WEIGHT": ({2: 0.02, 4: 0.05, 8: 0.1, 16: 0.13, 32: 0.5, 64: 0.75}, 64, (2.5, 1), 16),
    "APARTNESS_WEIGHT": ({2: 0.02, 4: 0.06, 8: 0.1, 16: 0.17, 32: 0.23, 64: 0.33}, 64, (2.5, 1), 2),
    "LEAST_MODULARITY": ({1.1: 0.0, 2: 0.24, 4: 0.37, 8: 0.51, 16: 0.7}, 16, (2.5, 1), 4),
    "LEAST_STEP": ({2: 0.04, 4: 0.09, 8: 0.16, 8.5: 0.3, 16: 0.7}, 8.5, (1.1, 1), 8.5),
}


def picked(front, finest, excesses):
    counts = list(front)
    costs = np.column_stack([list(front.values()), 1 / np.array(counts)])
    return counts[scales.pick(costs, counts.index(finest), lambda row: excesses[counts[row] != finest]).row]


@pytest.mark.parametrize("rule", PICK_RULES)
def test_a_rule_decides(monkeypatch, rule):
    *given, expected = CASES[rule]
    assert picked(*given) == expected
    monkeypatch.setattr(tuning, rule, PICK_RULES[rule])
    assert picked(*given) != expected
