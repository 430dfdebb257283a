"""A test of the figures that docs/criteria.md gives for the relief sample, against closed forms."""

import pytest
from helpers import ROOT

import urpm


def test_the_cheapest_the_safest_and_the_mean_value_plan_differ():
    result = urpm.solve(ROOT / "samples" / "relief.yaml", criterion="tail:0.9")
    assert [plan.sites[0] for plan in result.plans] == ["Ridge", "Bridge", "Quay"]
    mean_square = (1 - 0.9**3) / 3 / 0.1  # the mean of α² over the worst tenth
    tails = [520 + 4640 * 0.95 + 3840 * mean_square, 100 + 2000 * 0.95 + 9600 * mean_square]
    assert [plan.objective for plan in result.plans[1:]] == pytest.approx(tails, rel=1e-3)
    assert [plan.expected_cost for plan in result.plans] == pytest.approx([4300, 4120, 4300], abs=1)
    mean_value_plan = result.to_dict()["mean_value_plan"]
    assert (mean_value_plan["sites"], mean_value_plan["cost_at_means"]) == (["Quay"], 3500)
