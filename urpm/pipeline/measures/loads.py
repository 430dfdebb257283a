"""How full each plan's sites are expected to be, and their chances of overload."""

from dataclasses import replace
from typing import Any

import numpy as np

from urpm.chance.overload import count_overloads, overload_beliefs
from urpm.model.arrays import Floats, Ints
from urpm.model.capacities import SiteLimits
from urpm.model.distributions.correlation import Correlation
from urpm.model.distributions.families import RANDOM
from urpm.model.network import Metric
from urpm.model.rules import Rules
from urpm.pipeline.context import Context
from urpm.pipeline.measures.journeys import Service
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.settings import DEFAULT_SAMPLES
from urpm.results.served import parts_of
from urpm.runs.passes import Pass
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.scenarios.choice import choose_source
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.flows import LOAD_ROUNDING

_DRAWS, _MOST_SCENARIOS = 2**21, 2**14
"""Loads need no solves, so they get more scenarios than costs do: as many as make this many
draws, up to a number that puts a chance within about half a point."""
_BLOCK_NUMBERS = 2**18  # which stay in the cache


def usage_of(problem: Problem, context: Context, plans: Ints, service: Service) -> Floats:
    """`Cdfs.usage`, for plans as they are stored."""
    if (limits := problem.network.capacities) is None:
        return np.empty((len(plans), 0, plans.shape[1]))
    shares, capacity = _shares(plans, service), limits.capacity[plans].ravel()
    if (limits.loads.count(RANDOM) or limits.loads.days) and plans.size:
        chance = _sampled(problem, context, limits, shares, capacity)
    else:
        chance = overload_beliefs(limits.loads, shares, capacity)
    expected = shares @ limits.loads.mean()
    is_full = np.isclose(expected, capacity, rtol=LOAD_ROUNDING, atol=0)
    both = np.array([np.where(is_full, capacity, expected), chance])
    return both.reshape(2, *plans.shape).transpose(1, 0, 2)


def _shares(plans: Ints, service: Service) -> Any:
    """A sparse matrix with a row for each place in each plan, and a column for each client."""
    from scipy.sparse import csr_array

    entries = []
    for k, plan in enumerate(plans):
        client, site, share, _ = parts_of(
            service.assignment[k], service.distance[k], service.parts[k]
        ).at_sites()
        entries.append((share, k * len(plan) + np.searchsorted(plan[plan >= 0], site), client))
    share, row, client = map(np.concatenate, zip(*entries, strict=True))
    return csr_array((share, (row, client)), shape=(plans.size, service.assignment.shape[1]))


def _sampled(
    problem: Problem, context: Context, limits: SiteLimits, shares: Any, capacity: Floats
) -> Floats:
    bare: dict[str, Any] = {"opening_costs": None, "capacities": None, "rules": Rules()}
    bare["correlation"] = Correlation(weights=problem.network.correlation.weights)
    network = replace(problem.network, weights=limits.loads, distance=Metric(""), **bare)
    affordable = 1 << (_DRAWS // limits.loads.size).bit_length()
    count = max(min(affordable, _MOST_SCENARIOS), problem.settings.samples or DEFAULT_SAMPLES)
    source = choose_source(network, count, problem.settings.seed, None)
    loads = Scenarios(network, source, source.count)
    blocks = loads.blocks(width=max(1, _BLOCK_NUMBERS // max(shares.shape)))
    work = Pass("Measuring loads", _overload_block, (loads, shares, capacity), blocks)
    with time_budget.EXTRA.of(context.stop) as enough:
        total, count = context.executor.total(work, context.abort, enough)
    context.check_abort()
    return total / count


def _overload_block(shared: tuple[Scenarios, Any, Floats], block: Ints, stop: Stop) -> Arrays:
    return (count_overloads(*shared, block),)
