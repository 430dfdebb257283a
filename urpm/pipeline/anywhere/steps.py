"""The order of the steps in each command, where sites may stand anywhere.

The sites are placed first. The plans are then evaluated like any others, on a network that lists
just their sites. Results still describe the study itself, and claim no bound that holds only for
those few sites.
"""

from dataclasses import replace

import numpy as np

from urpm.chance.floor import Floor, FloorAndExcess
from urpm.model.arrays import Floats
from urpm.model.errors import LimitNotMetError
from urpm.pipeline.anywhere.ideal import ideal_anywhere
from urpm.pipeline.anywhere.listing import list_sites, opening_cost_of
from urpm.pipeline.anywhere.placing import Placing, place_sites
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.settings import DEFAULT_TOP
from urpm.pipeline.sampling.sample import Sample, take_sample
from urpm.pipeline.search.best_plans import ChosenPlans
from urpm.pipeline.stages.cdf_stage import plan_distributions
from urpm.pipeline.stages.pricing import PlanPricer, with_priced_plans
from urpm.results.merging import rank_plans
from urpm.results.plan_table import PlanTable
from urpm.results.records import Cdfs, Ideal, Proof
from urpm.results.result import Result
from urpm.results.sweeps import featured_position, with_left_out
from urpm.solvers.solution import Plan


def solve(problem: Problem, context: Context, with_ideal: bool, compared: list[Plan]) -> Result:
    """Place the sites, and return the best plans ranked along with the `compared` ones."""
    placing, cdfs = _place_and_evaluate(problem, context, compared, ideal_follows=with_ideal)
    return _ranked(problem, context, placing, cdfs, with_ideal)


def ideal(problem: Problem, context: Context) -> Ideal:
    """Return the least cost that a search finds in each scenario."""
    placing, cdfs = _place_and_evaluate(problem, context, [], ideal_follows=True)
    return ideal_anywhere(problem, context, placing, cdfs.costs.min(axis=0))


def cdf(problem: Problem, context: Context, named: list[Plan]) -> Cdfs:
    """Return the record of the named plans, or of the best ones too if none of those can rank."""
    if named:
        listed, _, named_plans = list_sites(problem, [], named)
        sample = take_sample(listed, context)
        if any(map(PlanPricer(listed, sample, context).may_rank, named_plans)):
            cdfs = _evaluate(listed, sample, context, [], named_plans)
            return replace(cdfs, setup=problem.setup)
    _, cdfs = _place_and_evaluate(problem, context, named, ideal_follows=False)
    return cdfs


def sweep(problem: Problem, context: Context, ps: list[int], with_ideal: bool) -> list[Result]:
    """Return a result for each p, in rising order. A name means the same point in all of them."""
    with _time_for_placing(problem, context, with_ideal) as stop:
        placings, left_out = _place_for_each(problem, replace(context, stop=stop), ps)
    best_plans = _best_plans_from_featured(problem, list(placings.values()))
    all_plans = [points for placing in placings.values() for points in placing.plans]
    # The best plans go first, so that their sites get the plainest names.
    listed, plans, _ = list_sites(problem, best_plans + all_plans, [])
    listed_plans = iter(plans[len(best_plans) :])
    sample = take_sample(listed, context)
    results = []
    for done, (p, placing) in enumerate(placings.items()):
        own_plans = [next(listed_plans) for _ in placing.plans]
        swept = problem.swept_to(p)
        with time_budget.one_of_sweep(context.stop, len(placings) - done) as stop:
            run_context = replace(context, stop=stop)
            cdfs = _evaluate(listed.with_size(p), sample, run_context, own_plans, [])
            cdfs = _as_found_anywhere(swept, placing, cdfs)
            results.append(_ranked(swept, run_context, placing, cdfs, with_ideal))
    return with_left_out(results, left_out)


def _best_plans_from_featured(problem: Problem, placings: list[Placing]) -> list[Floats]:
    """Return the best plan for each p, with the one that the sweep will feature put first."""
    network = problem.network
    territory = replace(placings[0].territory, opening_cost=opening_cost_of(network))
    plans = [placing.plans[0] for placing in placings]
    costs = [float(territory.plan_costs(points[:, None])[0]) for points in plans]
    featured = plans.pop(featured_position(costs, has_opening_costs=bool(network.opening_costs)))
    return [featured, *plans]


def _place_for_each(
    problem: Problem, context: Context, ps: list[int]
) -> tuple[dict[int, Placing], list[str]]:
    """Return the placing for each p that has one, and a sentence on each that has not."""
    placings: dict[int, Placing] = {}
    left_out = []
    for done, p in enumerate(ps):
        try:
            with time_budget.one_of_sweep(context.stop, len(ps) - done) as stop:
                run_context = replace(context, stop=stop)
                earlier = [placing.plans[0] for placing in placings.values()]
                placings[p] = place_sites(problem.swept_to(p), run_context, [], earlier)
        except LimitNotMetError as error:
            if p == ps[-1] and not placings:
                raise
            left_out.append(f"p = {p} is left out. {error}")
    return placings, left_out


def _time_for_placing(
    problem: Problem, context: Context, ideal_follows: bool
) -> time_budget.TimeSlot:
    if not problem.network.varies:
        return time_budget.PLACING.of(context.stop)
    share = time_budget.PLACING_BEFORE_IDEAL if ideal_follows else time_budget.PLACING_BEFORE_SAMPLE
    return share.of(context.stop)


def _place_and_evaluate(
    problem: Problem, context: Context, named: list[Plan], *, ideal_follows: bool
) -> tuple[Placing, Cdfs]:
    with _time_for_placing(problem, context, ideal_follows) as stop:
        placing = place_sites(problem, replace(context, stop=stop), named)
    listed, plans, named_plans = list_sites(problem, placing.plans, named)
    cdfs = _evaluate(listed, take_sample(listed, context), context, plans, named_plans)
    return placing, _as_found_anywhere(problem, placing, cdfs)


def _evaluate(
    listed: Problem, sample: Sample, context: Context, placed: list[Plan], named: list[Plan]
) -> Cdfs:
    """Return the record of the placed and the named plans, and today's, as yet with no proof."""
    pricer = PlanPricer(listed, sample, context)
    competing = [plan for plan in named if pricer.may_rank(plan)]
    unranked = [plan for plan in named if plan not in competing]
    chosen = ChosenPlans(list(dict.fromkeys(placed)))
    cdfs = plan_distributions(listed, sample, context, chosen, competing)
    cdfs = with_priced_plans(cdfs, listed, sample, context, unranked)
    return replace(cdfs, table=_without_floor(cdfs.table))


def _without_floor(table: PlanTable) -> PlanTable:
    """Return the table with whole costs. Other points may well beat all the listed sites."""
    nothing = FloorAndExcess(0.0, np.zeros(len(table)))
    no_floor = Floor(0.0, np.zeros(table.scenario_count))
    return table.rebased_on(replace(table, floor=no_floor, means=nothing, scores=nothing))


def _as_found_anywhere(problem: Problem, placing: Placing, cdfs: Cdfs) -> Cdfs:
    """Return the record as that of the study itself, with a bound of 0 unless a plan is proven."""
    settings = problem.settings
    proof = Proof(
        criterion=str(problem.criterion),
        bound=float(cdfs.table.scores.total.min()) if placing.is_proven else 0.0,
        unlisted_bound=0.0,
        top=settings.top or DEFAULT_TOP,
        gap=settings.gap,
        solver=settings.solver,
        time_limit=None if settings.time_limit == np.inf else settings.time_limit,
    )
    return replace(cdfs, setup=problem.setup, proof=proof)


def _ranked(
    problem: Problem, context: Context, placing: Placing, cdfs: Cdfs, with_ideal: bool
) -> Result:
    without_ideal = rank_plans(None, [cdfs])
    if not with_ideal:
        return without_ideal
    if problem.network.varies:
        context.executor.progress.show_first_result(without_ideal)
    return rank_plans(ideal_anywhere(problem, context, placing, cdfs.costs.min(axis=0)), [cdfs])
