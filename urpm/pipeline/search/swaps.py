"""The risk search that suits any criterion: local search, with the ideal's score as its bound."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from urpm.model.arrays import Floats
from urpm.pipeline.problem import time_budget
from urpm.pipeline.search.scored_plans import ROUGH_GAP, ScoredPlans
from urpm.pipeline.stages.ideal_stage import Known, solve_scenarios
from urpm.solvers.solution import Plan, WarmStart

_WIDENING, _SPARE_SCENARIOS = 1.25, 16
"""The ideal's dearest scenarios are not quite the best plan's, so some more are solved."""
_BAND = 0.08  # scenarios this near to a quantile's level count toward the plans that it suggests
_SUGGESTED_PLANS = 60  # enough to show which sites good plans use
_FEW_SUGGESTED_PLANS = 10  # under capacities, where each takes far longer to find
_SITES_IN, _SITES_OUT = 40, 3
"""A round tries this many new sites, each in place of this many. Each swap must be evaluated."""


def by_swaps(scored: ScoredPlans, start: WarmStart | None) -> None:
    """Try the best plans for the scenarios that decide the score, then swap sites in the best."""
    scored.unscored_bound, before = _ideal_loss(scored, start), None
    while scored.best != before and not scored.done:
        before = scored.best
        costs = scored.weighted_costs(_emphasis(scored)).costs
        wanted = _FEW_SUGGESTED_PLANS if scored.goal.capacities else _SUGGESTED_PLANS
        scored.consider_best(costs, max(wanted, scored.goal.top), gap=ROUGH_GAP)
        scored.consider(_neighbours(scored))


def _ideal_loss(scored: ScoredPlans, start: WarmStart | None) -> float:
    """Only the dearest scenarios bear on the score, so 0 will do as a bound for the others."""
    criterion, floor, count = scored.criterion, scored.floor, scored.scenarios.count
    share = 1 - criterion.ignored_share(scored.loss(0))
    dearest = np.flatnonzero(
        scored.cost_ranks >= count - int(_WIDENING * share * count) - _SPARE_SCENARIOS
    )
    with time_budget.RISK_BOUND.of(scored.stop) as own:
        context, known = replace(scored.context, stop=own), Known(floor, scored.best_excess)
        optima, _ = solve_scenarios(scored.problem, context, start, known, dearest)
    return float(criterion.loss(floor.scores(criterion, optima.bounds).excess))


def _emphasis(scored: ScoredPlans) -> Floats:
    """How much each scenario bears on the best plan's score."""
    count = scored.scenarios.count
    beyond = (scored.cost_ranks + 0.5) / count - scored.criterion.ignored_share(scored.loss(0))
    if scored.criterion.reads_one_point:
        return np.maximum(0, 1 - abs(beyond) / max(_BAND, 2 / count))
    return (beyond > -1 / count).astype(float)


def _neighbours(scored: ScoredPlans) -> Iterator[Plan]:
    """Swaps that bring in a site which good plans use, for one that it would take clients from.

    Where p is free, such a site may simply be added too, and any site dropped.
    """
    plan, counts, costs = np.array(scored.best), scored.site_counts(), scored.sample.mean.costs
    counts[plan], serving = -1, costs.assign(plan)
    commonest = np.argsort(-counts, kind="stable")[: min(_SITES_IN, len(counts) - len(plan))]
    rivals = [j for j in scored.best if j not in scored.goal.existing]
    if scored.goal.p is None:
        yield from (tuple(sorted((*scored.best, new))) for new in commonest.tolist())
        if len(plan) > 1:
            yield from (tuple(j for j in scored.best if j != old) for old in rivals)
    for new in commonest.tolist():
        moving = costs.assign(np.append(plan, new)) == new
        taken = np.bincount(serving[moving], minlength=len(counts))
        for old in sorted(rivals, key=lambda j: -taken[j])[:_SITES_OUT]:
            yield tuple(sorted({*scored.best, new} - {old}))
