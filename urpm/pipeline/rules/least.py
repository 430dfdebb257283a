"""Make a p or a limit of `least` a number, where plans must keep rules too.

The answer without the rules comes first, since the rules can only raise it. Distances are taken
with every length at its mean.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from urpm.chance.expected_costs import MeanCosts
from urpm.distances.choice import is_quick_to_tabulate, unweighted_costs
from urpm.model.arrays import Floats
from urpm.model.errors import UrpmError, option
from urpm.model.network import Network
from urpm.model.rules import FARTHEST, Rules, farthest_within
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.least import Least, distances_between
from urpm.pipeline.problem.rule_options import Settled, settle_least, settled_limit, settled_p
from urpm.pipeline.problem.settings import Settings
from urpm.pipeline.rules.attempts import Attempt, attempt_plan, fewest_sites_under_rules
from urpm.pipeline.rules.measuring import expected_cost_table, mean_distance_table
from urpm.pipeline.rules.preparing import prepare_rules
from urpm.pipeline.rules.rulebook import Rulebook
from urpm.pipeline.sampling.sample import Sample
from urpm.pipeline.search.first_plan import RulesConflictError
from urpm.solvers.costs import MatrixCosts
from urpm.solvers.covering.limits import Watch
from urpm.solvers.flows import pair_costs
from urpm.solvers.service import TabulatedPreferences

_MOST_LIMITS_TRIED_IN_TURN = 64  # where a shorter limit might do although a longer one does not


def settle_under_rules(
    network: Network, p: int | None, settings: Settings, context: Context, watch: Watch
) -> tuple[Settled, Rulebook]:
    """Return the network and p with no `least` left, and the rules as they were tested for that."""
    with time_budget.LEAST_WITHOUT_RULES.of(context.stop) as stop:
        free = settle_least(network, p, stop, watch)
    if network.rules.finds_p:
        return _settle_p(free, settings, context)
    return _settle_limit(free, settings, context)


def _settle_p(free: Settled, settings: Settings, context: Context) -> tuple[Settled, Rulebook]:
    problem, _ = prepare_rules(Problem.from_network(free.network, free.p, settings), context)
    fewest = fewest_sites_under_rules(problem, free.p_bound, context.stop)
    context.check_abort()
    if fewest.is_impossible:
        raise RulesConflictError(problem.with_size(None))
    if not fewest.is_found:
        raise _out_of_time_error()
    return settled_p(free.network, fewest), problem.rulebook


def _settle_limit(free: Settled, settings: Settings, context: Context) -> tuple[Settled, Rulebook]:
    network = replace(free.network, rules=replace(free.network.rules, max_distance=None))
    unlimited, sample = prepare_rules(Problem.from_network(network, free.p, settings), context)
    loosest = attempt_plan(unlimited, context.stop)
    context.check_abort()
    assert free.p is not None and free.limit_bound is not None

    def limited_to(limit: float) -> Problem:
        return _with_limit(unlimited, sample, context, limit)

    if loosest.is_impossible:
        least = _least_limit_that_steers(unlimited, limited_to, free.limit_bound, context)
        return settled_limit(network, free.p, least), limited_to(least.enough).rulebook
    if not loosest.plan:
        raise _out_of_time_error()
    if not len(network.demanding):
        return settled_limit(network, free.p, Least(0.0, 0.0, loosest.plan)), unlimited.rulebook

    longest = _longest_journey(unlimited, loosest)
    is_monotone = _is_monotone(unlimited)
    today = unlimited.rulebook.on_service.today
    if today and not is_monotone:  # so that the last limit leaves today's journeys as they are too
        longest = max(longest, _longest_journey(unlimited, Attempt(flows=today.flows)))
    limits = distances_between(network, free.limit_bound, longest)
    least = _search_limits(limited_to, limits, loosest, is_monotone, context)
    return settled_limit(network, free.p, least), limited_to(least.enough).rulebook


def _least_limit_that_steers(
    unlimited: Problem, limited_to: Callable[[float], Problem], shortest: float, context: Context
) -> Least:
    """Return the least limit that allows a plan, where no plan keeps the rules without a limit.

    A limit can keep clients from cheap sites that are far away, and so help to meet a standard. The
    shortest few are tried, or on a large network only the `shortest`.
    """
    network = unlimited.network
    if not len(network.demanding) or _is_monotone(unlimited):
        raise RulesConflictError(unlimited)
    longest = FARTHEST if is_quick_to_tabulate(network, scenario_count=1) else shortest
    limits = distances_between(network, shortest, longest)[:_MOST_LIMITS_TRIED_IN_TURN]
    least = _search_limits(limited_to, np.append(limits, np.inf), Attempt(), False, context)
    if least.is_impossible:
        raise RulesConflictError(unlimited)
    if not least.is_found:
        raise _out_of_time_error()
    return least


def _search_limits(
    limited_to: Callable[[float], Problem],
    limits: Floats,
    loosest: Attempt,
    is_monotone: bool,
    context: Context,
) -> Least:
    """Return the least of these rising limits that allows a plan, as the last does `loosest`."""
    best = loosest
    high = len(limits) - 1  # this limit allows the plan `best`
    low = 0  # bisection has passed over the limits before this one
    is_impossible = np.zeros(len(limits), bool)

    def try_limit(number: int) -> bool:
        """Search under one limit, record what that shows, and return whether it found a plan."""
        nonlocal best, high
        problem = limited_to(float(limits[number]))
        with time_budget.FURTHER_ATTEMPT.of(context.stop) as stop:
            attempt = attempt_plan(problem, stop)
        if attempt.is_impossible:
            is_impossible[0 if is_monotone else number : number + 1] = True
        if attempt.plan:
            best = attempt
            high = number
        if attempt.plan and is_monotone:
            high = min(high, int(np.searchsorted(limits, _longest_journey(problem, attempt))))
        return bool(attempt.plan)

    middle = 0  # the rules often allow the least limit of all
    while low < high and not context.stop:
        if not try_limit(middle):
            low = middle + 1
        middle = (low + high) // 2
    untried = np.flatnonzero(~is_impossible[:high])
    if not is_monotone and len(untried) <= _MOST_LIMITS_TRIED_IN_TURN:
        for number in untried.tolist():
            if context.stop or try_limit(number):
                break
    context.check_abort()
    proven = min(int(is_impossible.argmin()), high)
    return Least(float(limits[high]), float(limits[proven]), best.plan)


def _with_limit(
    unlimited: Problem, sample: Sample | None, context: Context, limit: float
) -> Problem:
    """Return the problem under a limit, with its rules made ready from the unlimited sample."""
    problem = unlimited.with_distance_limit(limit, unlimited.scenarios.count)
    if sample is None:
        return problem
    scenarios = problem.scenarios.first(sample.scenarios.count)
    if problem.network.unit_costs_vary:
        is_near = mean_distance_table(problem.network) <= farthest_within(limit)
        table = np.where(is_near, expected_cost_table(sample.mean), np.inf)
        mean = MeanCosts(MatrixCosts(table), np.zeros(scenarios.shape[0]))
    else:
        mean = MeanCosts(scenarios.costs_at_means, scenarios.least_costs)
    has_rise = problem.rulebook.on_service.today is not None
    if has_rise and not problem.unreachable_clients(problem.todays_plan):  # or the limit is lifted
        problem = replace(problem, rulebook=problem.rulebook.with_journeys(None, None))
    limited_sample = replace(sample, scenarios=scenarios, mean=mean, preferences=None)
    return prepare_rules(problem, context, limited_sample)[0]


def _longest_journey(problem: Problem, attempt: Attempt) -> float:
    """Return the longest journey of a plan that was found, as the rules take clients to go."""
    distances = unweighted_costs(problem.network, Rules())
    service = problem.goal.service
    flows = attempt.flows or (service and service.preferred_flows(attempt.plan))
    if not flows:
        return float(distances.serve(np.array(attempt.plan)).max())
    return float(pair_costs(distances, flows.client, flows.site).max())


def _is_monotone(unlimited: Problem) -> bool:
    """Return whether a plan that keeps the rules under one limit keeps them under any longer one.

    That fails where a limit can change who goes where, in the plan or in today's.
    """
    on_service = unlimited.rulebook.on_service
    if on_service.journeys is None:
        return True
    if unlimited.goal.capacities:
        return on_service.today is None
    preferences = on_service.journeys.preferences
    if unlimited.network.nearest_is_cheapest:
        return True
    if not isinstance(preferences, TabulatedPreferences):
        return False
    in_order = np.argsort(preferences.rank, axis=0, kind="stable")
    distance = np.take_along_axis(mean_distance_table(unlimited.network), in_order, axis=0)
    return bool((distance[:-1] <= farthest_within(1.0) * distance[1:]).all())


def _out_of_time_error() -> UrpmError:
    return UrpmError(
        "No plan that keeps the rules was found in the time, though there may be one. Raise "
        f"{option('time_limit')}, or give a number in place of least."
    )
