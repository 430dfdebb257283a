"""The scenarios that a run goes on with, and their expected costs."""

import time
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np

from urpm.chance.allocation import allocate
from urpm.chance.expected_costs import (
    MeanCosts,
    draw_for_means,
    exact_costs,
    independent_weights,
    mean_costs,
    one_scenario_costs,
    summed_costs,
)
from urpm.distances.choice import needs_kernels
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.tails import flag_heavy_tails
from urpm.model.memory import require_memory
from urpm.model.network import Links
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.evaluation import evaluate
from urpm.runs.passes import Pass
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.choice import is_enumerated
from urpm.solvers.solution import WarmStart

MOST_WHOLE_PAIRS = 10**7  # up to here, averaging every pair takes little memory, and one pass
_FEWEST_NEAR = 8  # with a smaller p, most sites are near
_TITLE = "Averaging costs"
_SPARE_MATRICES = 4
"""Held beside each thread's own: a waiting block, the sum, the mean and its copy by site."""


@dataclass(frozen=True)
class Sample:
    scenarios: Scenarios  # fewer than were asked for if time ran out
    mean: MeanCosts  # each pair's expected cost
    is_exact: bool  # whether that owes nothing to the scenarios
    pass_seconds: float = 0.0  # how long one pass over them took


def take_sample(
    problem: Problem, context: Context, start: WarmStart | None = None, fewest: int | None = None
) -> Sample:
    """`fewest` is the least p that will be asked of it, if that is not the problem's."""
    scenarios, exact, began = problem.scenarios, exact_costs(problem.scenarios), time.monotonic()
    if exact and not (problem.settings.time_limit and problem.network.varies):
        return Sample(scenarios, exact, True)
    if exact:
        mean, count = exact, _affordable(scenarios, exact, context)
    else:
        mean, count = _sampled(problem, context, start, fewest or problem.p)
    context.check_abort()
    return Sample(scenarios.first(count), mean, exact is not None, time.monotonic() - began)


def weighted_costs(context: Context, scenarios: Scenarios, emphasis: Floats) -> MeanCosts:
    """The mean of each cost, weighted by `emphasis`. It is incomplete if time runs out."""
    work = _averaging(context, scenarios, emphasis, np.zeros(scenarios.shape[0], bool))
    total, count = context.executor.total(work, context.stop, None)
    chosen = np.flatnonzero(emphasis)
    if count:
        mean = mean_costs(scenarios, total / emphasis[chosen[:count]].sum())
    else:  # stopped within the first block
        mean = one_scenario_costs(scenarios, draw_for_means(scenarios, chosen[:1], work.shared[2]))
    if scenarios.network.opening_costs is None:
        return mean
    sums = [cast(Floats, scenarios.opening_costs(own)) @ emphasis[own] for own in work.blocks]
    return mean.with_opening_costs(sum(sums) / emphasis.sum())


def _affordable(scenarios: Scenarios, exact: MeanCosts, context: Context) -> int:
    """How many scenarios there is time to evaluate plans on, by trying it with one site."""
    allocation = allocate("adaptive", scenarios, np.zeros((1, 1), int), exact.costs)
    with time_budget.TRIAL.of(context.stop) as enough:
        return evaluate(context, scenarios, allocation, enough).excess.shape[1]


def _sampled(
    problem: Problem, context: Context, start: WarmStart | None, fewest: int | None
) -> tuple[MeanCosts, int]:
    """A sample would miss a heavy weight's mean, so that mean stands in wherever it can."""
    scenarios, stop = problem.scenarios, context.stop
    at_mean = flag_heavy_tails(scenarios.client_weights, problem.draws) & independent_weights(
        scenarios
    )
    key, store = "average-at-means" if at_mean.any() else "average", context.executor.checkpoint
    if suits_near_pairs(problem, fewest) and not (store and store.holds(key)):
        from urpm.pipeline.sampling.near_sample import near_costs, near_pass

        work = near_pass(problem, context, start, at_mean, _TITLE)
        costs_of, share = partial(near_costs, context, work), time_budget.AVERAGING_NEAR
    else:
        work = _averaging(context, scenarios, np.ones(scenarios.count), at_mean)._replace(key=key)
        costs_of, share = None, time_budget.AVERAGING
    with share.of(stop) as enough, time_budget.AVERAGING_AT_MOST.of(stop) as late:
        total, count = context.executor.total(work, late, enough)
    if not count:  # stopped within the first block
        mean = one_scenario_costs(scenarios, draw_for_means(scenarios, np.arange(1), at_mean))
    else:
        mean = costs_of(total / count, count) if costs_of else mean_costs(scenarios, total / count)
    return mean.with_opening_costs(scenarios.mean_opening_costs), max(1, count)


def suits_near_pairs(problem: Problem, fewest: int | None) -> bool:
    """Other searches ask the costs of many poor plans, each of which would take a pass."""
    network, (clients, sites) = problem.network, problem.scenarios.shape
    is_plain = network.rules.max_distance is None and network.rules.covering_radius is None
    return (
        isinstance(network.distance, Links)
        and needs_kernels(network.distance)
        and clients * sites > MOST_WHOLE_PAIRS
        and clients <= len(network.sites)
        and _FEWEST_NEAR <= (fewest or 0) <= (problem.p or 0) < len(network.sites) - 1
        and is_plain
        and problem.goes_by_expected_costs
        and problem.settings.solver == "auto"
        and not problem.goal.capacities
        and (fewest or 0) > len(network.existing) + 1
        and not is_enumerated("auto", sites, problem.goal)
    )


def _averaging(context: Context, scenarios: Scenarios, emphasis: Floats, at_mean: Flags) -> Pass:
    way, (clients, sites) = scenarios.network.distance, scenarios.shape
    if way.lengths.varies and isinstance(way, Links):
        require_memory(
            8 * clients * sites * (context.executor.runner.jobs + _SPARE_MATRICES),
            f"The expected costs of {clients:,} clients × {sites:,} sites",
            "List fewer candidates under `sites`, or lower --jobs.",
        )
    blocks = scenarios.blocks(np.flatnonzero(emphasis))
    return Pass(_TITLE, _sum_block, (scenarios, emphasis, at_mean), blocks)


def _sum_block(shared: tuple[Scenarios, Floats, Flags], block: Ints, stop: Stop) -> Arrays:
    scenarios, emphasis, at_mean = shared
    draw = draw_for_means(scenarios, block, at_mean)
    return (summed_costs(scenarios, draw, emphasis[block], stop.flag),)
