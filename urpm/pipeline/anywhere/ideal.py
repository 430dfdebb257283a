"""Estimate the ideal for sites anywhere: search each scenario for its own best points.

Nothing bounds those searches from below, so the true ideal may cost less than this one. A plan's
area is therefore the least that foresight would save.
"""

from typing import NamedTuple

import numpy as np

from urpm.chance.floor import Floor
from urpm.model.arrays import Floats, Ints
from urpm.model.rules import AUTO
from urpm.model.tariffs import Tariff
from urpm.pipeline.anywhere.listing import opening_cost_of
from urpm.pipeline.anywhere.placing import Placing
from urpm.pipeline.context import Context
from urpm.pipeline.problem.definition import Problem
from urpm.results.records import Ideal
from urpm.runs.passes import Pass
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.anywhere.foresight import KnownPlans, group_by_size, in_scenarios, least_costs
from urpm.solvers.anywhere.search import BATCH_NUMBERS, work_of_plan
from urpm.solvers.anywhere.territory import Territory
from urpm.solvers.solution import proves

_TITLE = "Solving each scenario"
_MOST_SHAKES = 6  # of one scenario's plan; further ones seldom find anything
_SHAKING_WORK = 2e7  # for all the scenarios together, as counted by `work_of_plan`
_WIDEST_BLOCK = 256  # scenarios


class _Shared(NamedTuple):
    """What every block of scenarios is given."""

    scenarios: Scenarios
    territory: Territory
    plans: list[KnownPlans]  # to start from
    shakes: int
    seed: int


def ideal_anywhere(
    problem: Problem, context: Context, placing: Placing, plan_costs: Floats
) -> Ideal:
    """Return the least cost that is found in each scenario.

    `plan_costs` has the least that any listed plan costs in each. That stands in for a scenario
    which there is no time to search.
    """
    costs = plan_costs.copy()
    cut_short = 0
    if problem.network.varies and placing.known_plans:
        work = _searching_pass(problem, placing, len(costs))
        answers = context.executor.collect(work, context.stop)
        context.check_abort()
        # A search leaves the opening costs out if the number of sites is given.
        common_cost = 0.0 if problem.p is None else opening_cost_of(problem.network)
        common_cost *= placing.plans[0].shape[1]
        cut_short = len(costs)
        for block, (least, is_finished) in zip(work.blocks, answers, strict=False):
            costs[block] = _lower_if_really(costs[block], least + common_cost)
            cut_short -= int(is_finished.sum())
    return Ideal(
        setup=problem.setup,
        floor=Floor(0.0, np.zeros(len(costs))),
        excess=costs,
        excess_bounds=np.zeros(len(costs)),
        open_share=np.zeros(0),  # each scenario has points of its own, so no site has a share
        gap=problem.settings.ideal_gap,
        cut_short=cut_short,
    )


def _lower_if_really(known: Floats, searched: Floats) -> Floats:
    """Return the lower costs, but the known ones where the two differ only by rounding."""
    return np.where(proves(searched, known), known, searched)


def _searching_pass(problem: Problem, placing: Placing, scenario_count: int) -> Pass:
    territory = placing.territory
    sizes = {plan.shape[1] for plan in placing.known_plans}
    work_of_all = problem.scenarios.count * sum(work_of_plan(territory, size) for size in sizes)
    shakes = 0 if placing.is_proven else min(_MOST_SHAKES, int(_SHAKING_WORK / work_of_all))
    known_plans = group_by_size(territory, placing.known_plans)
    shared = _Shared(problem.scenarios, territory, known_plans, shakes, problem.settings.seed)
    width = min(max(1, BATCH_NUMBERS // territory.client_count), _WIDEST_BLOCK)
    return Pass(
        _TITLE,
        _search_block,
        shared,
        problem.scenarios.blocks(np.arange(scenario_count), width),
        key=f"anywhere-p{problem.p or AUTO}",
        is_final=lambda answer: answer[1].all(),
    )


def _search_block(shared: _Shared, block: Ints, stop: Stop) -> Arrays:
    """Return the least cost found in each scenario, and flags that say if there was enough time."""
    draw = shared.scenarios.draw(block)
    function = shared.scenarios.network.rules.cost_function
    if isinstance(function, Tariff) and draw.cost_beliefs is not None:
        function = function.given(draw.cost_beliefs[..., None])
    territory = in_scenarios(shared.territory, draw.weights.T, function)
    random = np.random.default_rng([shared.seed, block[0]])
    costs = least_costs(territory, shared.plans, shared.shakes, random, stop)
    return costs, np.full(len(block), not stop)
