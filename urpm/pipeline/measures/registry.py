"""The list of the figures that are measured of every plan."""

from urpm.pipeline.measures.journeys import ClientDistance, MainSite, ShareWithin, SplitParts
from urpm.pipeline.measures.measure import EvaluatedPlans, Measure
from urpm.pipeline.measures.money import ClientCost, CostParts, SiteCost
from urpm.pipeline.measures.rule_values import RuleValues
from urpm.pipeline.measures.sites import AdaptiveLoads, CapacityUse, OpeningCost
from urpm.results.plan_table import Figures

MEASURES: list[Measure] = [
    OpeningCost(),
    MainSite(),
    ClientDistance(),
    SplitParts(),
    ShareWithin(),
    AdaptiveLoads(),
    CapacityUse(),
    RuleValues(),
    CostParts(),
    ClientCost(),
    SiteCost(),
]
"""They are computed in this order, so each may read the figures of those before it."""


def measure_plans(plans: EvaluatedPlans) -> Figures:
    """Return, by name, every figure that applies to these plans."""
    for measure in MEASURES:
        figure = measure.compute(plans)
        if figure is not None:
            plans.figures[measure.name] = figure
    return plans.figures
