"""The measures of a plan's sites: what they cost to open, what they serve and how full they are.

Each class fits the protocol `Measure`. A *place* is a site's position within its plan, and a
client's *load* is what it takes of a site's capacity.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from urpm.chance.overload import count_overloads, overload_beliefs
from urpm.model.arrays import Floats, Ints
from urpm.model.distributions.correlation import Correlation
from urpm.model.distributions.families import RANDOM
from urpm.model.distributions.values import Values
from urpm.model.network import NO_DISTANCE
from urpm.model.rules import Rules
from urpm.pipeline.measures.measure import EvaluatedPlans
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.settings import DEFAULT_SAMPLES
from urpm.pipeline.sampling.evaluation import adaptive_loads, average_over_scenarios
from urpm.results.plan_details import list_parts
from urpm.results.plan_table import NO_SITE
from urpm.runs.passes import Pass
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.scenarios.choice import choose_source
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.flows import LOAD_ROUNDING

# Loads need no solves, so they get more scenarios than costs do.
_LOAD_DRAWS = 2**21  # as many as make this many draws of a client's load
_MOST_LOAD_SCENARIOS = 2**14  # but no more than this, which puts a chance within about half a point
_BLOCK_NUMBERS = 2**18  # a block of this many numbers stays in the cache

_JUST_SHORT = 1 - 2e-9
"""A load must pass a bound by 1e-9 of it to count as above. So it passes this share of a `min_load`
unless it falls short by more than rounding."""


class OpeningCost:
    """The expected cost of opening each plan's sites, which is part of the plan's cost."""

    name = "opening_cost"

    def compute(self, plans: EvaluatedPlans) -> Floats | None:
        cost_by_site = plans.sample.scenarios.mean_opening_costs
        if cost_by_site is None:
            return None
        return np.where(plans.sites != NO_SITE, cost_by_site[plans.sites], 0.0).sum(axis=1)


class AdaptiveLoads:
    """The expected demand at each open site and its demand × distance, as [plan, 2, place].

    It is measured only where clients change site between scenarios. Otherwise it follows from
    their assignment.
    """

    name = "loads"

    def compute(self, plans: EvaluatedPlans) -> Floats | None:
        scenarios = plans.journey_sample.scenarios
        client_count = scenarios.shape[0]
        if not plans.problem.is_adaptive or not client_count:
            return None
        service = plans.adaptive_service
        if service:
            return plans.at_real_sites(np.stack([service.demand, service.travel], axis=1))
        with time_budget.EXTRA.of(plans.context.stop) as enough:
            loads = adaptive_loads(plans.context, scenarios, plans.solver_plans, enough)
        return plans.at_real_sites(loads)


class CapacityUse:
    """The expected load of each open site and its chance of overload, as [plan, 2, place].

    It is measured only where sites have capacities or bounds on their loads. With such bounds it is
    [plan, 3, place], and the last row has the chance of a load below the site's `min_load`.
    """

    name = "usage"

    def compute(self, plans: EvaluatedPlans) -> Floats | None:
        """Return the loads and chances. The chances are exact unless loads must be sampled."""
        limits = plans.problem.network.capacities
        if limits is None:
            return None
        shares = _shares_by_place(plans)
        sites = plans.sites.ravel()
        most_load = (limits.capacity if limits.max_load is None else limits.max_load)[sites]
        expected = _snapped_to(most_load, shares @ limits.loads.mean())
        rows = [expected, _chances_above(most_load, plans, limits.loads, shares)]
        if limits.min_load is not None:
            least_load = np.where(sites == NO_SITE, 0.0, limits.min_load[sites])
            enough = _chances_above(least_load * _JUST_SHORT, plans, limits.loads, shares)
            rows[0] = _snapped_to(least_load, expected)
            rows.append(np.where(least_load > 0, 1 - enough, 0.0))
        elif limits.max_load is not None:
            rows.append(np.zeros(len(sites)))
        return np.stack([row.reshape(plans.sites.shape) for row in rows], axis=1)


def _snapped_to(bound: Floats, load: Floats) -> Floats:
    """Return the loads, with the bound for any that rounding alone could show as beyond it."""
    return np.where(np.isclose(load, bound, rtol=LOAD_ROUNDING, atol=0), bound, load)


def _chances_above(bound: Floats, plans: EvaluatedPlans, loads: Values, shares: Any) -> Floats:
    """Return, for each row of `shares`, the chance that its load is above its bound."""
    if (loads.count(RANDOM) or loads.days) and plans.sites.size:
        return _sample_overload_chances(plans, loads, shares, bound)
    return overload_beliefs(loads, shares, bound)


def _shares_by_place(plans: EvaluatedPlans) -> Any:
    """Return the share of each client that each open site serves, as a sparse matrix.

    It has a row for each place in each plan, and a column for each client.
    """
    from scipy.sparse import csr_array

    service = plans.service
    rows = []
    clients = []
    shares = []
    for number, sites in enumerate(plans.sites):
        parts = list_parts(
            service.assignment[number], service.distance[number], service.split_parts[number]
        ).at_sites()
        place = np.searchsorted(sites[sites != NO_SITE], parts.site)
        rows.append(number * len(sites) + place)
        clients.append(parts.client)
        shares.append(parts.share)
    positions = (np.concatenate(rows), np.concatenate(clients))
    shape = (plans.sites.size, service.assignment.shape[1])
    return csr_array((np.concatenate(shares), positions), shape=shape)


def _sample_overload_chances(
    plans: EvaluatedPlans, loads: Values, shares: Any, capacity: Floats
) -> Floats:
    """Return, for each row of `shares`, the share of scenarios whose load exceeds its capacity."""
    scenarios = _load_scenarios(plans.problem, loads)
    blocks = scenarios.blocks(width=max(1, _BLOCK_NUMBERS // max(shares.shape)))
    work = Pass("Measuring loads", _overload_block, (scenarios, shares, capacity), blocks)
    with time_budget.EXTRA.of(plans.context.stop) as enough:
        return average_over_scenarios(plans.context, work, enough)


def _load_scenarios(problem: Problem, loads: Values) -> Scenarios:
    """Return scenarios of the loads alone, as those of a network that has them for its weights."""
    network = replace(
        problem.network.in_distance(Rules()),
        weights=loads,
        distance=NO_DISTANCE,
        capacities=None,
        correlation=Correlation(weights=problem.network.correlation.weights),
    )
    affordable = 1 << (_LOAD_DRAWS // loads.size).bit_length()  # the next power of two
    count = max(min(affordable, _MOST_LOAD_SCENARIOS), problem.settings.samples or DEFAULT_SAMPLES)
    source = choose_source(network, count, problem.settings.seed, None)
    return Scenarios(network, source, source.count)


def _overload_block(shared: tuple[Scenarios, Any, Floats], block: Ints, stop: Stop) -> Arrays:
    scenarios, shares, capacity = shared
    return (count_overloads(scenarios, shares, capacity, block),)
