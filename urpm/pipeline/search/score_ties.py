"""Among plans of equal score, find those of least expected cost.

A chance or a quantile reads one point of a distribution, so many plans can share the best score,
and a search may stop at any of them. Ties are settled once every plan that is cheaper on average
has been scored, or every plan that scores as well. Both lists are lengthened in turn.

A *loss* is a score as something to minimise. `proves(a, b)` tells whether `b` is no more than `a`,
but for rounding.
"""

import math

from urpm.pipeline.search.bounding import (
    count_levels_met,
    is_list_proven,
    list_sizes,
    problem_at_level,
)
from urpm.pipeline.search.scored_plans import ScoredPlans
from urpm.solvers.solution import proves

_FIRST_LIST = 4  # times the number of plans that the run is to list
_UNPROVEN_LIST = 100  # where the score itself is not proven, a longer search for ties is not repaid


def break_score_ties(scored: ScoredPlans) -> None:
    """Score further plans, until no unscored one could tie with a listed plan and cost less."""
    last_rank = scored.goal.top - 1
    for size in list_sizes(scored, _FIRST_LIST * scored.goal.top):
        bound = scored.unscored_bound
        if bound == math.inf or not proves(scored.loss_at(last_rank), bound):
            return  # every plan that has not been scored does worse
        if not scored.is_done and (scored.criterion.is_cost or size > _UNPROVEN_LIST):
            return
        if _score_equally_good_plans(scored, size) or _score_cheaper_plans(scored, size):
            return


def _score_equally_good_plans(scored: ScoredPlans, size: int) -> bool:
    """Score up to `size` plans that may match the last listed score. Return whether that was all.

    Only with no random values does one scenario tell which plans can score as well.
    """
    last_rank = scored.goal.top - 1
    deciding_scenario = scored.problem.deciding_scenario
    if deciding_scenario is not None:
        bound = scored.consider_cheapest(deciding_scenario.costs_in(0), size).unlisted_bound
        return not proves(scored.loss_at(last_rank), bound) or bound == math.inf
    if scored.criterion.budget is None or not scored.problem.is_ordered:
        return False
    levels_met = count_levels_met(scored, last_rank)
    if not levels_met:
        return False
    costs, budget = problem_at_level(scored, levels_met - 1)
    return scored.consider_cheapest(costs, size).unlisted_bound > budget


def _score_cheaper_plans(scored: ScoredPlans, size: int) -> bool:
    """Score the `size` plans of least expected cost. Return whether a longer list would be in vain.

    Under adaptive allocation this list is only a guide, as it has the costs of fixed allocation.
    """
    listed = scored.consider_cheapest(scored.sample.mean.costs, size)
    if not is_list_proven(scored, listed):
        return True
    if scored.problem.is_adaptive:
        return False
    dearest_mean = max(scored.mean_at(rank) for rank in range(scored.goal.top))
    return bool(proves(listed.unlisted_bound, dearest_mean))
