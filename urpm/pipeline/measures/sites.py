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
        with time_budget.EXTRA.of(plans.context.stop) as enough:
            loads = adaptive_loads(plans.context, scenarios, plans.solver_plans, enough)
        is_real_site = plans.sites != NO_SITE  # and not padding, or the fallback for the unserved
        return loads[..., : plans.sites.shape[1]] * is_real_site[:, None]


class CapacityUse:
    """The expected load of each open site and its chance of overload, as [plan, 2, place].

    It is measured only where sites have capacities.
    """

    name = "usage"

    def compute(self, plans: EvaluatedPlans) -> Floats | None:
        """Return the loads and chances. The chances are exact unless loads must be sampled."""
        capacities = plans.problem.network.capacities
        if capacities is None:
            return None
        loads = capacities.loads
        shares = _shares_by_place(plans)
        capacity = capacities.capacity[plans.sites].ravel()
        if (loads.count(RANDOM) or loads.days) and plans.sites.size:
            chance = _sample_overload_chances(plans, loads, shares, capacity)
        else:
            chance = overload_beliefs(loads, shares, capacity)
        expected = shares @ loads.mean()
        is_full = np.isclose(expected, capacity, rtol=LOAD_ROUNDING, atol=0)
        expected = np.where(is_full, capacity, expected)  # so that rounding never shows as over
        shape = plans.sites.shape
        return np.stack([expected.reshape(shape), chance.reshape(shape)], axis=1)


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
        problem.network,
        weights=loads,
        distance=NO_DISTANCE,
        opening_costs=None,
        capacities=None,
        rules=Rules(),
        correlation=Correlation(weights=problem.network.correlation.weights),
    )
    affordable = 1 << (_LOAD_DRAWS // loads.size).bit_length()  # the next power of two
    count = max(min(affordable, _MOST_LOAD_SCENARIOS), problem.settings.samples or DEFAULT_SAMPLES)
    source = choose_source(network, count, problem.settings.seed, None)
    return Scenarios(network, source, source.count)


def _overload_block(shared: tuple[Scenarios, Any, Floats], block: Ints, stop: Stop) -> Arrays:
    scenarios, shares, capacity = shared
    return (count_overloads(scenarios, shares, capacity, block),)
