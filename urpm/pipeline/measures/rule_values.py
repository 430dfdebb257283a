"""The measure of how each plan stands under each of the spec's `rules`."""

import numpy as np

from urpm.model.arrays import Floats
from urpm.pipeline.measures.measure import EvaluatedPlans
from urpm.results.rule_records import RULE_VALUES


class RuleValues:
    """Each plan's figure under each rule and in each of its groups, as [plan, line]."""

    name = RULE_VALUES

    def compute(self, plans: EvaluatedPlans) -> Floats | None:
        rulebook = plans.problem.rulebook
        rules = plans.problem.network.plan_rules
        if not rules:
            return None
        values = []
        for row, plan in enumerate(plans.solver_plans):
            flows = plans.flows[row] if plans.flows else None
            values.append(np.concatenate([rulebook.values(rule, plan, flows) for rule in rules]))
        return np.array(values)
