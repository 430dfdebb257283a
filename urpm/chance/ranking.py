"""The paper's Algorithm 3, which ranks plans by how far they fall short of the ideal.

1. Find Φ, the distribution of cost under perfect foresight, by Algorithm 1. Find Ψ, that of each
   plan, by Algorithm 2, on the same scenarios.
2. The *area* ∫(Φ − Ψ)dz is the plan's mean cost less the ideal's.
3. The plan of least area is the p-median. Other criteria score Ψ alone.

The paper lists every plan. `expected_costs.py` shows why that is not needed.
"""

from collections.abc import Sequence

import numpy as np

from urpm.model.arrays import Floats, Ints, row_ranks

SAFE_DIGITS = 12  # the significant digits that rounding errors leave alone
ALL_DIGITS = 15  # all that a float has
_ROUNDING = 1e-12  # two sums of the same costs, added in another order, agree to about this share


def regrets(costs: Floats, ideal: Floats) -> Floats:
    """Return what a plan costs over the ideal in each scenario. Their mean is its area."""
    return costs - ideal


def lower_ideal_to_plans(ideal: Floats, costs: Floats) -> Floats:
    """Return the ideal's cost in each scenario, lowered wherever a plan does as well.

    `costs` are the plans', as [plan, scenario]. A scenario may have been solved only to within a
    gap, and this makes Ψ ≤ Φ (the paper's Theorem 4.1) hold even so.
    """
    best_plan_cost = costs.min(axis=0)
    return np.where(ideal >= best_plan_cost * (1 - _ROUNDING), best_plan_cost, ideal)


def best_first(plans: Ints, figures: Sequence[Floats], digits: int) -> Ints:
    """Return the indices that sort the plans by the first of the figures, the least first.

    Figures are compared to `digits` significant digits. Ties go by the next figure, and in the end
    by the plans' sites.
    """
    keys = [rounded(figure, digits) for figure in figures]
    keys.append(row_ranks(plans))
    return np.lexsort(keys[::-1])  # it sorts by the last key first


def rounded(figures: Floats, digits: int = SAFE_DIGITS) -> Floats:
    """Return figures cut to some significant digits, so that rounding errors break no ties."""
    return np.array([float(f"{figure:.{digits - 1}e}") for figure in figures])
