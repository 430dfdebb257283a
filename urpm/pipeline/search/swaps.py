"""The search that suits any criterion: local search, with the ideal's score as its bound.

A plan's *loss* is the criterion's value as something to minimise. The *ideal* is the least cost of
each scenario, had it been foreseen, so no plan can have less loss than it has.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from urpm.model.arrays import Floats
from urpm.pipeline.problem import time_budget
from urpm.pipeline.search.scored_plans import ROUGH_GAP, ScoredPlans
from urpm.pipeline.stages.ideal_stage import StandIn, solve_scenarios
from urpm.solvers.solution import Plan, WarmStart

# The ideal's dearest scenarios are not quite the best plan's, so some more are solved.
_WIDENING = 1.25  # times as many
_SPARE_SCENARIOS = 16  # and this many besides

_BAND = 0.08  # scenarios this near to a quantile's level count toward the plans that it suggests
_SUGGESTED_PLANS = 60  # enough to show which sites good plans use
_FEW_SUGGESTED_PLANS = 10  # under capacities, where each takes far longer to find

# Each swap must be evaluated on every scenario, so a round tries only the most promising.
_SITES_IN = 40  # new sites
_SITES_OUT = 3  # that each of them may replace


def search_by_swaps(scored: ScoredPlans, start: WarmStart | None) -> None:
    """Improve the best plan in rounds, until a round leaves it as it was or it is proven.

    A round scores the best plans for the scenarios that decide the score, and then the plans that
    are one swap away from the best.
    """
    scored.unscored_bound = _ideal_loss(scored, start)
    suggested_count = _FEW_SUGGESTED_PLANS if scored.goal.capacities else _SUGGESTED_PLANS
    previous_best = None
    while scored.best != previous_best and not scored.is_done:
        previous_best = scored.best
        costs = scored.weighted_costs(_scenario_emphasis(scored)).costs
        scored.consider_cheapest(costs, max(suggested_count, scored.goal.top), gap=ROUGH_GAP)
        scored.consider(_neighbours(scored))


def _ideal_loss(scored: ScoredPlans, start: WarmStart | None) -> float:
    """Return a lower bound on the ideal's loss, and so on any plan's.

    Only the dearest scenarios bear on the score, so only those are solved. The others get 0.
    """
    criterion = scored.criterion
    count = scored.scenarios.count
    deciding_share = 1 - criterion.ignored_share(scored.loss_at(0))
    solved_count = int(_WIDENING * deciding_share * count) + _SPARE_SCENARIOS
    dearest = np.flatnonzero(scored.cost_ranks >= count - solved_count)
    stand_in = StandIn(scored.floor, scored.best_excess)
    with time_budget.RISK_BOUND.of(scored.stop) as stop:
        context = replace(scored.context, stop=stop)
        optima, _ = solve_scenarios(scored.problem, context, start, stand_in, dearest)
    return float(criterion.loss(scored.floor.scores(criterion, optima.bounds).excess))


def _scenario_emphasis(scored: ScoredPlans) -> Floats:
    """Return how much each scenario bears on the best plan's score, from 0 to 1.

    For a quantile or a chance, it is those whose costs rank near the point that the score reads.
    For a tail, it is those in the tail.
    """
    count = scored.scenarios.count
    level = (scored.cost_ranks + 0.5) / count  # each scenario's, in the best plan's distribution
    above_ignored = level - scored.criterion.ignored_share(scored.loss_at(0))
    if scored.criterion.reads_one_point:
        return np.maximum(0, 1 - abs(above_ignored) / max(_BAND, 2 / count))
    return (above_ignored > -1 / count).astype(float)


def _neighbours(scored: ScoredPlans) -> Iterator[Plan]:
    """Yield swaps that bring in a site which good plans use, for one that it takes clients from.

    Where p is free, such a site may simply be added too, and any site dropped.
    """
    costs = scored.sample.mean.costs
    open_sites = np.array(scored.best)
    serving_site = costs.assign(open_sites)
    uses = scored.site_counts()
    uses[open_sites] = -1  # so that they sort last
    closed_count = len(uses) - len(open_sites)
    popular_sites = np.argsort(-uses, kind="stable")[: min(_SITES_IN, closed_count)].tolist()
    closable_sites = [site for site in scored.best if site not in scored.goal.existing]
    # Plans are scored while they are being yielded, so `scored.best` may improve along the way.
    if scored.goal.p is None:
        for new_site in popular_sites:
            yield tuple(sorted((*scored.best, new_site)))
        if len(open_sites) > 1:
            for old_site in closable_sites:
                yield tuple(site for site in scored.best if site != old_site)
    for new_site in popular_sites:
        would_move = costs.assign(np.append(open_sites, new_site)) == new_site
        clients_lost = np.bincount(serving_site[would_move], minlength=len(uses))
        for old_site in sorted(closable_sites, key=lambda site: -clients_lost[site])[:_SITES_OUT]:
            yield tuple(sorted({*scored.best, new_site} - {old_site}))
