"""Take the sample: the scenarios that a run goes on with, and each pair's expected cost.

A *pair* is a client and a site, and its cost is the client's weight × their distance. The plans of
least expected cost are those of one p-median on the pairs' expected costs. Those are exact wherever
possible, and are otherwise averaged over the scenarios, a block at a time.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from urpm.chance.allocation import Assigner, allocate
from urpm.chance.expected_costs import (
    MeanCosts,
    believed_costs,
    draw_for_means,
    exact_costs,
    independent_weights,
    mean_costs,
    one_scenario_costs,
    summed_costs,
)
from urpm.distances.choice import needs_kernels
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.families import MIXED
from urpm.model.distributions.tails import flag_heavy_tails
from urpm.model.errors import option
from urpm.model.memory import require_memory
from urpm.model.network import Links
from urpm.model.rules import Rules
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.rules.journeys import radii_of, standards_of
from urpm.pipeline.sampling.evaluation import evaluate
from urpm.pipeline.sampling.journey_sums import JourneyMeans, JourneySums
from urpm.pipeline.sampling.ties import nearest_of_cheapest
from urpm.runs.clock import RUN_CLOCK
from urpm.runs.passes import Pass
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.choice import needs_only_numpy
from urpm.solvers.costs import with_fixed_costs
from urpm.solvers.solution import WarmStart

MOST_WHOLE_PAIRS = 10**7  # up to here, averaging every pair takes little memory, and one pass
_FEWEST_NEAR = 8  # the least p for averaging only nearby pairs; with fewer, most sites are near
_TITLE = "Averaging costs"
_FLOAT_BYTES = 8

_SPARE_MATRICES = 4
"""Held beside each thread's own: a waiting block, the sum, the mean and its copy by site."""


@dataclass(frozen=True)
class Sample:
    """The scenarios on which plans are chosen and evaluated, with the pairs' expected costs."""

    scenarios: Scenarios  # fewer than were asked for if time ran out
    mean: MeanCosts  # each pair's expected cost
    is_exact: bool  # whether those expected costs owe nothing to the scenarios
    pass_seconds: float = 0.0  # how long one pass over the scenarios took
    journey_means: JourneyMeans | None = None  # where standards of service need them sampled
    preferences: Assigner | None = None  # who goes where, if rules on service were tested on that
    at_mean: Flags | None = None  # [client] whether its mean weight stood in for its draws

    @cached_property
    def paying_demand(self) -> Floats:
        """Each client's mean weight as the expected costs have it, which may be the sample's."""
        scenarios = self.scenarios
        if self.is_exact or not scenarios.client_weights.varies:
            return scenarios.client_weights.mean()
        at_mean = np.zeros(scenarios.shape[0], bool) if self.at_mean is None else self.at_mean
        draws = (draw_for_means(scenarios, block, at_mean) for block in scenarios.blocks())
        return np.sum([draw.weights.sum(axis=1) for draw in draws], axis=0) / scenarios.count

    @cached_property
    def assigner(self) -> Assigner:
        """What gives each client its site of least expected cost."""
        if self.preferences:
            return self.preferences
        network = self.scenarios.network
        if network.is_in_money and not network.nearest_is_cheapest:
            return nearest_of_cheapest(self.scenarios, self.mean.costs)
        return self.mean.costs


def take_sample(
    problem: Problem, context: Context, start: WarmStart | None = None, least_p: int | None = None
) -> Sample:
    """Return the expected costs, with as many of the problem's scenarios as there is time for.

    `start` comes from a solve at mean values, and shows which pairs are near. `least_p` is the
    smallest p that the sample will be used for, if that is not the problem's.
    """
    scenarios = problem.scenarios
    exact = _exact_costs_in_time(scenarios, context)
    may_run_out_of_time = problem.settings.time_limit and problem.network.varies
    journey_sums = _journey_sums_needed(problem, context, is_exact=exact is not None)
    if exact and not may_run_out_of_time and not journey_sums:
        return Sample(scenarios, exact, is_exact=True)
    began = RUN_CLOCK.now()
    if exact and journey_sums:
        sample = _average_journeys_alone(problem, context, exact, journey_sums)
    elif exact:
        count = _count_affordable_scenarios(scenarios, exact, context)
        sample = Sample(scenarios.first(count), exact, is_exact=True)
    elif not problem.network.distance.lengths.varies:  # and so it is the tariff that does
        sample = _average_tariff(scenarios)
    else:
        sample = _average_costs(problem, context, start, least_p or problem.p, journey_sums)
    context.check_abort()
    return replace(sample, pass_seconds=RUN_CLOCK.now() - began)


def _exact_costs_in_time(scenarios: Scenarios, context: Context) -> MeanCosts | None:
    """Return the exact costs, or None if there are none or their integrals outlast their time."""
    with time_budget.AVERAGING.of(context.stop) as stop:
        return exact_costs(scenarios, stop.flag)


def exact_demand_beyond(scenarios: Scenarios, radius: float) -> MeanCosts | None:
    """Return each real pair's exact expected demand beyond a radius, or None if it has none."""
    network = scenarios.network.in_distance(Rules(within=radius, objective="coverage"))
    return exact_costs(replace(scenarios, network=network))


def weighted_costs(context: Context, scenarios: Scenarios, emphasis: Floats) -> MeanCosts:
    """Return each pair's mean cost, with a weight in `emphasis` for each scenario.

    If time runs out, the mean is over only the first of the scenarios.
    """
    mean = _weighted_journey_costs(context, scenarios, emphasis)
    if scenarios.network.opening_costs is None:
        return mean.with_fixed_costs(scenarios)
    opening_sums = [
        cast(Floats, scenarios.opening_costs(block)) @ emphasis[block]
        for block in scenarios.blocks(np.flatnonzero(emphasis))
    ]
    opening_costs = sum(opening_sums) / emphasis.sum()
    return mean._replace(costs=with_fixed_costs(mean.costs, opening_costs, scenarios.closing_costs))


def _weighted_journey_costs(context: Context, scenarios: Scenarios, emphasis: Floats) -> MeanCosts:
    network = scenarios.network
    none_at_mean = np.zeros(scenarios.shape[0], bool)
    if network.cost_beliefs.varies and not network.distance.lengths.varies:
        return believed_costs(scenarios, emphasis, none_at_mean)
    work = _averaging_pass(context, scenarios, emphasis, none_at_mean)
    total, count = context.executor.total(work, context.stop, None)
    emphasised = np.flatnonzero(emphasis)
    if count:
        return mean_costs(scenarios, total / emphasis[emphasised[:count]].sum())
    first_draw = draw_for_means(scenarios, emphasised[:1], none_at_mean)  # no block was finished
    return one_scenario_costs(scenarios, first_draw)


def averages_before_search(problem: Problem, least_p: int | None) -> bool:
    """Return whether the sample takes shortest paths in every scenario, but no search for plans."""
    distance = problem.network.distance
    has_varying_paths = isinstance(distance, Links) and distance.lengths.varies
    return has_varying_paths and not suits_near_pairs(problem, least_p)


def suits_near_pairs(problem: Problem, least_p: int | None) -> bool:
    """Return whether to average only the pairs that are near, for plans of `least_p` sites or more.

    That pays on a large graph, and only under the plain Lagrangian search. Other searches ask for
    the costs of many poor plans, each of which would take a pass over the scenarios.
    """
    network = problem.network
    clients, sites = problem.scenarios.shape
    if least_p is None or problem.p is None:
        return False
    return (
        isinstance(network.distance, Links)
        and needs_kernels(network.distance)
        and clients * sites > MOST_WHOLE_PAIRS
        and clients <= len(network.sites)
        and _FEWEST_NEAR <= least_p <= problem.p < len(network.sites) - 1
        and least_p > len(network.existing) + 1
        and network.rules.max_distance is None
        and network.costs_are_distances
        and problem.goes_by_expected_costs
        and problem.settings.solver == "auto"
        and not problem.goal.capacities
        and not problem.goal.has_rules
        and not needs_only_numpy("auto", problem.scenarios.shape, problem.goal)
    )


def _count_affordable_scenarios(scenarios: Scenarios, exact: MeanCosts, context: Context) -> int:
    """Return on how many scenarios there is time to evaluate plans, by trying with one site."""
    trial_plans = np.zeros((1, 1), int)
    allocation = allocate("adaptive", scenarios, trial_plans, exact.costs)
    with time_budget.TRIAL.of(context.stop) as enough:
        return evaluate(context, scenarios, allocation, enough).excess.shape[1]


def _journey_sums_needed(problem: Problem, context: Context, is_exact: bool) -> JourneySums | None:
    """Return what the standards of service need averaged over the scenarios, if anything."""
    network = problem.network
    has_varying_journeys = network.distance.lengths.varies and len(network.demanding)
    if not (has_varying_journeys and standards_of(network) and problem.rulebook.needs_journeys):
        return None
    radii = radii_of(network)
    if is_exact and not (radii and network.distance.lengths.count(MIXED)):
        return None  # of all lengths, only mixed ones have no exact chance of being beyond a radius
    sums = JourneySums.of(problem.scenarios, radii)
    table_count, sites, clients = sums.table_shape
    matrices = (1 + table_count) * (2 * context.executor.runner.jobs + _SPARE_MATRICES)
    require_memory(
        _FLOAT_BYTES * clients * sites * matrices,
        f"The expected journeys of {clients:,} clients × {sites:,} sites",
        f"List fewer candidates under `sites`, or lower {option('jobs')}.",
    )
    return sums


def _average_journeys_alone(
    problem: Problem, context: Context, exact: MeanCosts, sums: JourneySums
) -> Sample:
    """Return the sample of exact costs, with the journeys averaged for as long as there is time."""
    total, count = _sum_in_time(context, sums.as_pass(_TITLE), time_budget.AVERAGING)
    means = sums.split(total, count)[1] if count else sums.in_first_scenario()
    scenarios = problem.scenarios.first(means.scenario_count)
    return Sample(scenarios, exact, is_exact=True, journey_means=means)


def _sum_in_time(context: Context, work: Pass, share: time_budget.Share) -> tuple[Floats, int]:
    """Return a pass's sum over the scenarios that this share of the time allows, and how many."""
    with share.of(context.stop) as enough, time_budget.AVERAGING_AT_MOST.of(context.stop) as stop:
        return context.executor.total(work, stop, enough)


def _average_tariff(scenarios: Scenarios) -> Sample:
    """Return the costs of constant lengths, averaged over the beliefs in the tariff."""
    at_mean = independent_weights(scenarios)
    mean = believed_costs(scenarios, np.ones(scenarios.count), at_mean)
    return Sample(scenarios, mean.with_fixed_costs(scenarios), is_exact=False, at_mean=at_mean)


def _average_costs(
    problem: Problem,
    context: Context,
    start: WarmStart | None,
    least_p: int | None,
    journey_sums: JourneySums | None,
) -> Sample:
    """Return the costs and any journeys, averaged over as many scenarios as there is time for."""
    scenarios = problem.scenarios
    # A sample would miss the mean of a weight with a heavy tail, so that mean stands in for the
    # weight wherever it can.
    is_heavy = flag_heavy_tails(scenarios.client_weights, problem.draws_per_value)
    at_mean = is_heavy & independent_weights(scenarios)
    key = "average-at-means" if at_mean.any() else "average"
    checkpoint = context.executor.checkpoint
    only_near = suits_near_pairs(problem, least_p) and not (checkpoint and checkpoint.holds(key))
    if only_near:
        from urpm.pipeline.sampling import near_sample  # which loads numba

        work = near_sample.near_pass(problem, context, start, at_mean, _TITLE)
        share = time_budget.AVERAGING_NEAR
    else:
        even_emphasis = np.ones(scenarios.count)
        work = _averaging_pass(context, scenarios, even_emphasis, at_mean)._replace(key=key)
        share = time_budget.AVERAGING

    total, count = _sum_in_time(
        context, journey_sums.added_to(work) if journey_sums else work, share
    )
    journey_means = None
    if journey_sums and count:
        total, journey_means = journey_sums.split(total, count)
        if isinstance(scenarios.network.distance, Links):  # only a table's sums are a flat list
            total = total.reshape(-1, scenarios.shape[0])
    elif journey_sums:
        journey_means = journey_sums.in_first_scenario()

    if not count:  # stopped within the first block
        mean = one_scenario_costs(scenarios, draw_for_means(scenarios, np.arange(1), at_mean))
    elif only_near:
        mean = near_sample.near_costs(context, work, total / count, count)
    else:
        mean = mean_costs(scenarios, total / count)
    mean = mean.with_fixed_costs(scenarios)
    scenarios = scenarios.first(max(1, count))
    return Sample(scenarios, mean, is_exact=False, journey_means=journey_means, at_mean=at_mean)


def _averaging_pass(
    context: Context, scenarios: Scenarios, emphasis: Floats, at_mean: Flags
) -> Pass:
    """Return the pass that sums every pair's cost, times each scenario's `emphasis`.

    The clients that are flagged in `at_mean` have their mean weight in every scenario.
    """
    distance = scenarios.network.distance
    clients, sites = scenarios.shape
    if distance.lengths.varies and isinstance(distance, Links):
        matrices = context.executor.runner.jobs + _SPARE_MATRICES
        require_memory(
            _FLOAT_BYTES * clients * sites * matrices,
            f"The expected costs of {clients:,} clients × {sites:,} sites",
            f"List fewer candidates under `sites`, or lower {option('jobs')}.",
        )
    blocks = scenarios.blocks(np.flatnonzero(emphasis))
    return Pass(_TITLE, _sum_block, (scenarios, emphasis, at_mean), blocks)


def _sum_block(shared: tuple[Scenarios, Floats, Flags], block: Ints, stop: Stop) -> Arrays:
    scenarios, emphasis, at_mean = shared
    draw = draw_for_means(scenarios, block, at_mean)
    return (summed_costs(scenarios, draw, emphasis[block], stop.flag),)
