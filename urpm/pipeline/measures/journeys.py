"""Who is served where in each plan, and how far they travel."""

from typing import NamedTuple

import numpy as np

from urpm.chance.allocation import Allocation, allocate
from urpm.distances.choice import geometry_of
from urpm.model.arrays import Floats, Ints
from urpm.model.rules import farthest_within
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.evaluation import (
    adaptive_loads,
    expected_distances,
    served_distances,
    share_beyond,
)
from urpm.pipeline.sampling.sample import Sample
from urpm.results.records import PART_COLUMNS
from urpm.solvers.flows import Flows


class Service(NamedTuple):
    """The fields of `Cdfs` that have these names."""

    assignment: Ints
    distance: Floats
    parts: Floats
    share_within: Floats
    loads: Floats


def service_of(
    problem: Problem,
    travel: Sample,
    context: Context,
    plans: Ints,
    flows: list[Flows] | None,
    share_within: Floats | None,
) -> Service:
    """`travel` is in true distances. `share_within` is measured unless it is given."""
    network = problem.network
    allocation = allocate(
        problem.settings.allocation, travel.scenarios, plans, travel.mean.costs, flows
    )
    assignment, measured = (
        _assignment(travel, plans, flows),
        _distances(problem, travel, context, allocation),
    )
    is_unserved = assignment == len(network.sites)
    distance, parts = np.full(assignment.shape, np.nan), np.empty((len(plans), 0, PART_COLUMNS))
    if flows is None:
        distance[:, network.demanding] = measured
        # Under adaptive allocation such a client is still served in some scenarios.
        distance[is_unserved & (not problem.is_adaptive)] = np.nan
        is_unserved[:, network.demanding] |= np.isnan(measured)
    else:
        distance[:, network.demanding], parts = _by_client(problem, flows, measured)
    assignment[is_unserved] = -1
    if share_within is None:
        share_within = _share_within(problem, travel, context, allocation, distance, parts)
    return Service(
        assignment, distance, parts, share_within, _loads(problem, travel, context, plans)
    )


def _distances(
    problem: Problem, sample: Sample, context: Context, allocation: Allocation
) -> Floats:
    scenarios = sample.scenarios
    if sample.is_exact and not problem.is_adaptive:
        return allocation.distances(scenarios.geometry, scenarios.lengths_at_means, 1)
    may_lapse = problem.is_adaptive and problem.network.rules.unserved_cost is not None
    measure = served_distances if may_lapse else expected_distances
    with time_budget.EXTRA.of(context.stop) as enough:
        return measure(context, scenarios, allocation, enough)


def _by_client(problem: Problem, flows: list[Flows], measured: Floats) -> tuple[Floats, Floats]:
    """From each flow's distance: each client's, and the parts of those that are split."""
    network, distance, listed = problem.network, [], []
    for (client, site, share), far in zip(flows, measured, strict=True):
        is_served, far = site < len(network.sites), far[: len(site)]
        with np.errstate(invalid="ignore"):  # a client that is wholly unserved has no distance
            served = share * is_served
            distance.append(np.bincount(client, served * far) / np.bincount(client, served))
        rows = (
            network.demanding[client],
            np.where(is_served, site, -1),
            share,
            np.where(is_served, far, np.nan),
        )
        listed.append(np.column_stack(rows)[share < 1])
    parts = np.zeros((len(flows), max(map(len, listed)), PART_COLUMNS))
    for k, own in enumerate(listed):
        parts[k, : len(own)] = own
    return np.array(distance), parts


def _share_within(
    problem: Problem,
    sample: Sample,
    context: Context,
    allocation: Allocation,
    distance: Floats,
    parts: Floats,
) -> Floats:
    network, within = problem.network, problem.network.rules.within
    demand = network.weights.mean()
    if within is None or not demand.any():
        return np.full(len(distance), np.nan)
    if not network.distance.lengths.varies and not parts.size:
        return np.minimum((distance <= farthest_within(within)) @ demand / demand.sum(), 1.0)
    if problem.is_adaptive and network.rules.unserved_cost is not None:
        within = min(within, network.rules.unserved_cost)  # farther than that, nobody is served
    with time_budget.EXTRA.of(context.stop) as enough:
        return 1 - share_beyond(
            context, sample.scenarios, allocation, farthest_within(within), enough
        )


def _loads(problem: Problem, sample: Sample, context: Context, plans: Ints) -> Floats:
    if not problem.is_adaptive or not sample.scenarios.shape[0]:
        return np.empty((len(plans), 0, plans.shape[1]))
    with time_budget.EXTRA.of(context.stop) as enough:
        return adaptive_loads(context, sample.scenarios, plans, enough)


def _assignment(sample: Sample, plans: Ints, flows: list[Flows] | None) -> Ints:
    """Clients with no demand cost nothing anywhere; they go to the nearest site on mean lengths."""
    network, lengths = sample.scenarios.network, sample.scenarios.mean_lengths
    sites = np.empty((len(plans), len(network.clients)), np.int32)
    if flows:
        sites[:, network.demanding] = [own.main_sites for own in flows]
    elif len(network.demanding):
        sites[:, network.demanding] = [sample.mean.costs.assign(plan) for plan in plans]
    idle = np.delete(np.arange(len(network.clients)), network.demanding)
    if len(idle):
        near = geometry_of(network, idle).costs(np.ones(len(idle)), lengths)
        sites[:, idle] = [np.where(np.isinf(near.serve(p)), -1, near.assign(p)) for p in plans]
    return sites
