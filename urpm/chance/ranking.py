"""Algorithm 3: rank plans by the area between their Ψ and the ideal Φ.

1. Find Φ by Algorithm 1, and each plan's Ψ by Algorithm 2, on the same scenarios.
2. The area ∫(Φ − Ψ)dz is the plan's mean cost less the ideal's.
3. The plan of least area is the p-median. Other criteria score Ψ alone.

The paper lists every plan. `expected_costs` shows why that is not needed.
"""

from collections.abc import Sequence

import numpy as np

from urpm.model.arrays import Floats, Ints, row_ranks

_ROUNDING = 1e-12  # two sums of the same costs, added in another order, agree to about this share
SAFE_DIGITS, ALL_DIGITS = 12, 15  # those that rounding errors leave alone; all that a float has


def regrets(costs: Floats, ideal: Floats) -> Floats:
    """What a plan costs over the ideal in each scenario. Their mean is its area."""
    return costs - ideal


def lower_ideal_to_plans(ideal: Floats, costs: Floats) -> Floats:
    """The ideal's costs, lowered where a plan does as well, so that Ψ ≤ Φ (Theorem 4.1) holds."""
    least = costs.min(axis=0)
    return np.where(ideal >= least * (1 - _ROUNDING), least, ideal)


def best_first(plans: Ints, figures: Sequence[Floats], digits: int) -> Ints:
    """Order the plans by the first of the figures. Ties go by the next, and last by the sites."""
    return np.lexsort((row_ranks(plans), *(rounded(figure, digits) for figure in figures[::-1])))


def rounded(values: Floats, digits: int = SAFE_DIGITS) -> Floats:
    """So that rounding errors do not decide between equal plans."""
    return np.array([float(f"{value:.{digits - 1}e}") for value in values])
