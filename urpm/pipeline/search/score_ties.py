"""Among plans of equal score, find those of least expected cost.

A chance or a quantile reads one point of a distribution, so many plans can share the best score,
and a search may stop at any of them. Ties are settled once every plan that is cheaper on average
has been scored, or every plan that scores as well. Both lists are lengthened in turn.
"""

import math

from urpm.pipeline.search.bounding import at_level, is_proven, levels_met, list_sizes
from urpm.pipeline.search.scored_plans import ScoredPlans
from urpm.solvers.solution import proves

_FIRST_LIST = 4  # times --top
_UNPROVEN_LIST = 100  # where the score itself is not proven, a long search for ties is not repaid


def break_ties(scored: ScoredPlans) -> None:
    last = scored.goal.top - 1
    for size in list_sizes(scored, _FIRST_LIST * scored.goal.top):
        unscored = scored.unscored_bound
        if unscored == math.inf or not proves(scored.loss(last), unscored):
            return  # every plan that has not been scored does worse
        if not scored.done and (scored.criterion.is_cost or size > _UNPROVEN_LIST):
            return
        if _has_scored_all_equals(scored, size) or _has_scored_all_cheaper(scored, size):
            return


def _has_scored_all_equals(scored: ScoredPlans, size: int) -> bool:
    """Only with no random values does one scenario tell which plans can score as well."""
    last = scored.goal.top - 1
    if (deciding := scored.problem.deciding_scenario) is not None:
        rest = scored.consider_best(deciding.costs_in(0), size).unlisted_bound
        return not proves(scored.loss(last), rest) or rest == math.inf
    if scored.criterion.budget is None or not scored.problem.is_ordered:
        return False
    if not (met := levels_met(scored, last)):
        return False
    costs, budget = at_level(scored, met - 1)
    return scored.consider_best(costs, size).unlisted_bound > budget


def _has_scored_all_cheaper(scored: ScoredPlans, size: int) -> bool:
    """Under adaptive allocation this list is a guide only, as it has the fixed one's costs."""
    found = scored.consider_best(scored.sample.mean.costs, size)
    if not is_proven(scored, found):
        return True
    dearest = max(map(scored.mean, range(scored.goal.top)))
    return not scored.problem.is_adaptive and bool(proves(found.unlisted_bound, dearest))
