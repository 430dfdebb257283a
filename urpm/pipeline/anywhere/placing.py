"""Find the points of the best plans, by putting a problem to the search for sites anywhere.

A plan here is the points of its new sites, as [axis, site].
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from urpm.chance.expected_costs import exact_costs
from urpm.model.arrays import Floats
from urpm.model.errors import LimitNotMetError, count, list_some
from urpm.model.network import Places
from urpm.model.tariffs import Tariff
from urpm.pipeline.anywhere.expected_costs import territory_of
from urpm.pipeline.anywhere.listing import list_sites, space_of, with_sites
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.settings import DEFAULT_TOP
from urpm.runs.stop import Stop
from urpm.solvers.anywhere.pool import LocalOptima, PointPlan, mean_journey
from urpm.solvers.anywhere.proof import is_proven_best
from urpm.solvers.anywhere.search import Chooser, PointSearch
from urpm.solvers.anywhere.swaps import choose_by_swaps
from urpm.solvers.anywhere.territory import Territory
from urpm.solvers.costs import Costs
from urpm.solvers.solution import Plan, proves

_TITLE = "Placing the sites"
_MOST_CLIENTS_FOR_SWAPS = 500  # with more, the compiled solver repays the time to load it
_STARTS_FOR_IDEAL = 32  # distinct plans, of which each scenario starts from its cheapest
_SAME_SITE = 0.05  # of the mean journey: a runner-up's site this near a better plan's is that site
_COST_OF_SHARING = 1e-4  # unless that would raise the runner-up's cost by more than this share
_SHARE_DROPPED = 8  # one in so many of such moves is given up at a time, which bounds the tries
_ROUNDING = 1e-10  # of its cost, which is all that a best plan may lose by sharing sites


class Placing(NamedTuple):
    """What a search for sites anywhere ended with."""

    territory: Territory
    plans: list[Floats]  # those to list, the best first
    known_plans: list[Floats]  # more good ones, for other searches to start from
    is_proven: bool  # whether no plan is better than the first


def place_sites(
    problem: Problem, context: Context, named: list[Plan], earlier: Sequence[Floats] = ()
) -> Placing:
    """Return the best plans that are found by `context.stop`, which are no worse than any given.

    Those are the `named` plans and today's, if they have the right size. A sweep passes its best
    plans so far as `earlier`, and the search also builds on the last of those.
    """
    territory = territory_of(problem.network)
    sizes = _sizes_of(problem)
    given_plans = [_points_of(problem, plan) for plan in (problem.todays_plan, *named)]
    starts = [points for points in given_plans if points.shape[1] in sizes]
    if not territory.client_count:  # any plan will do, so its sites are left to spare known ones
        any_plan = starts[0] if starts else _points_of(problem, range(len(problem.network.sites)))
        return Placing(territory, [any_plan[:, : sizes[0]]], [], is_proven=True)

    search = PointSearch(
        territory, sizes, _chooser_for(problem, context, territory), problem.settings.seed
    )
    with context.executor.progress.step(_TITLE):
        search.run([*starts, *earlier[-1:]], context.stop)
        best_plans = search.best_plans(problem.settings.top or DEFAULT_TOP, context.stop)
    if problem.network.current:
        best_plans = _with_today_if_as_good(territory, best_plans, today=given_plans[0])
    listing = list_sites(problem, [best_plans[0].points], [])
    context.incumbent.placed_sites = listing.problem.site_ids(listing.placed[0])
    context.check_abort()
    _require_within_limit(problem, territory, best_plans[0].points)
    plans = _sharing_sites(territory, _within_limit(territory, best_plans), earlier)
    if problem.p is None:
        plans = _without_doubled_sites(problem, territory, plans)
    return Placing(
        territory,
        plans=plans,
        known_plans=_within_limit(territory, search.pool.distinct(_STARTS_FOR_IDEAL)),
        is_proven=is_proven_best(territory, sizes, best_plans[0]),
    )


def _sizes_of(problem: Problem) -> range:
    """Return the numbers of new sites that a plan may have."""
    network = problem.network
    if problem.p is not None:
        size = problem.p - len(network.existing)
        return range(size, size + 1)
    may_open_none = bool(problem.goal.existing)  # which includes the fallback for unserved demand
    most = min(max(1, len(network.demanding)), len(network.sites) - len(network.existing))
    return range(0 if may_open_none else 1, most + 1)


def _points_of(problem: Problem, plan: Plan | range) -> Floats:
    """Return the points of a plan's sites, other than the existing ones."""
    network = problem.network
    assert network.sites.xy is not None
    new_sites = [site for site in problem.real_sites(plan) if site not in network.existing]
    return space_of(network).to_points(network.sites.xy[new_sites])


def _without_doubled_sites(
    problem: Problem, territory: Territory, plans: list[Floats]
) -> list[Floats]:
    """Return the plans with one site to a point, less any that is then like a better plan."""
    network = problem.network
    assert network.sites.xy is not None
    existing = territory.space.to_points(network.sites.xy[list(network.existing)])
    pool = LocalOptima(territory)
    has_doubles = False
    for points in plans:
        _, firsts = np.unique(np.hstack([existing, points]), axis=1, return_index=True)
        kept = np.sort(firsts) - existing.shape[1]
        batch = points[:, None, kept[kept >= 0]]
        has_doubles |= batch.size < points.size
        pool.add(batch, territory.plan_costs(batch))
    return [plan.points for plan in pool.distinct(len(plans))] if has_doubles else plans


def _chooser_for(problem: Problem, context: Context, territory: Territory) -> Chooser:
    if territory.client_count > _MOST_CLIENTS_FOR_SWAPS:
        return partial(_choose_by_solver, problem, context, territory)
    return partial(choose_by_swaps, territory, _sizes_of(problem))


def _choose_by_solver(
    problem: Problem,
    context: Context,
    territory: Territory,
    candidates: Floats,
    starts: list[Floats],
    stop: Stop,
) -> list[Floats]:
    """Return the plan that the ordinary solver finds among the candidates, if there is time."""
    network = problem.network
    assert network.sites.xy is not None
    points = np.hstack([starts[0], candidates])
    xy = np.vstack([territory.space.to_xy(points), network.sites.xy[list(network.existing)]])
    if network.rules.max_distance is not None and network.rules.unserved_cost is None:
        # There may be no plan within the limit yet, and one that comes near is then of use.
        rules = replace(network.rules, unserved_cost=territory.distance_cost.penalty)
        p = problem.p
        problem = replace(problem, network=replace(network, rules=rules)).with_size(p)
    sites = Places(("",) * len(xy), xy)
    problem = with_sites(problem, sites, tuple(range(points.shape[1], len(xy))), current=None)
    context.search_loader.load(problem)
    with time_budget.AMONG_CANDIDATES.of(stop) as time_is_up:
        solver = problem.solver(problem.goal)
        solution, _ = solver.first_plan(_costs_for_solver(problem), problem.goal, time_is_up)
    return [points[:, [site for site in plan if site < points.shape[1]]] for plan in solution.plans]


def _costs_for_solver(problem: Problem) -> Costs:
    """Return the expected costs, or those at mean values if each pair would take an integral."""
    tariff = problem.network.rules.cost_function
    takes_integrals = isinstance(tariff, Tariff) and tariff.terms is None
    exact = None if takes_integrals else exact_costs(problem.scenarios)
    return exact.costs if exact else problem.scenarios.costs_at_means


def _with_today_if_as_good(
    territory: Territory, best_plans: list[PointPlan], today: Floats
) -> list[PointPlan]:
    """Put today's sites in place of a best plan that gains nothing, so that none moves in vain."""
    if today.shape[1] != best_plans[0].size:
        return best_plans
    both = np.stack([best_plans[0].points, today], axis=1)
    best_cost, cost = territory.without_tie_break().plan_costs(both)
    return [PointPlan(cost, today), *best_plans[1:]] if proves(best_cost, cost) else best_plans


def _beyond_limit(territory: Territory, points: Floats) -> Floats:
    """Return how far each client is beyond a limit that it must be served within, or else 0."""
    (distance,) = territory.allocate(points[:, None]).distance
    cost = territory.distance_cost
    if cost.unserved_cost < np.inf:
        return np.zeros(len(distance))
    return np.maximum(np.minimum(distance, territory.fixed_distance) - cost.limit, 0.0)


def _within_limit(territory: Territory, plans: list[PointPlan]) -> list[Floats]:
    return [plan.points for plan in plans if not _beyond_limit(territory, plan.points).any()]


def _require_within_limit(problem: Problem, territory: Territory, points: Floats) -> None:
    network = problem.network
    left_out = network.demanding[_beyond_limit(territory, points) > 0]
    if not len(left_out):
        return
    sites = count(points.shape[1] + len(network.existing), "site")
    more_time = ", or more time" if problem.settings.time_limit else ""
    raise LimitNotMetError(
        f"No plan of {sites} was found that has every client within "
        f"{network.rules.max_distance:g}. The nearest to it leaves out "
        f"{list_some([network.clients.ids[client] for client in left_out])}. Raise p or "
        f"`max_distance`, or give an `unserved_cost`{more_time}."
    )


def _sharing_sites(
    territory: Territory, plans: list[Floats], earlier: Sequence[Floats]
) -> list[Floats]:
    """Return the plans, where a site that is all but one of a plan before has become that site.

    A reader then sees at once which sites a runner-up, or the next plan of a sweep, really changes.
    """
    reach = _SAME_SITE * mean_journey(territory, plans[0])
    shared: list[Floats] = []
    for points in plans:
        known = np.hstack([points[:, :0], *shared, *earlier])
        allowance = _COST_OF_SHARING if shared else _ROUNDING
        shared.append(_snapped(territory, points, known, reach, allowance))
    return shared


def _snapped(
    territory: Territory, points: Floats, known: Floats, reach: float, allowance: float
) -> Floats:
    """Move a plan's sites onto known points within reach, as far as its cost hardly rises.

    The shortest moves are tried first, and the longest are dropped while they cost too much.
    """
    if not (points.size and known.size):
        return points
    nearest, distance = territory.space.nearest(points, known)
    moving = np.argsort(distance, kind="stable")[: np.count_nonzero(distance <= reach)]
    while len(moving):
        moved = points.copy()
        moved[:, moving] = known[:, nearest[moving]]
        cost, moved_cost = territory.plan_costs(np.stack([points, moved], axis=1))
        if moved_cost <= cost * (1 + allowance):
            return moved
        moving = moving[: len(moving) - max(1, len(moving) // _SHARE_DROPPED)]
    return points
