"""Trace who is served where in each plan, and how far they travel.

A solver sees only the clients with demand, and may send them to a *fallback* site that stands for
going unserved. Here that is turned into arrays over all of the network's clients and real sites. An
*idle* client has no demand. Under capacities a plan has *flows*, which give the share of each
client that goes to each site, and a client with several is *split*.
"""

from typing import NamedTuple

import numpy as np

from urpm.chance.allocation import Allocation
from urpm.distances.choice import geometry_of
from urpm.model.arrays import Floats, Ints
from urpm.model.network import Network
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.adaptive_service import AdaptiveService
from urpm.pipeline.sampling.evaluation import expected_distances, served_distances
from urpm.pipeline.sampling.sample import Sample
from urpm.results.plan_details import PART_COLUMNS
from urpm.results.plan_table import NO_SITE
from urpm.solvers.flows import Flows


class Service(NamedTuple):
    """How each of some plans serves each client."""

    assignment: Ints
    """[plan, client] its site of least expected cost, or that of its largest part if it is split.
    It is `NO_SITE` for a client that is unserved, or idle with no route."""

    distance: Floats  # [plan, client] expected; NaN for a client that is idle or unserved

    split_parts: Floats
    """[plan, part, 4] the client, site, share and distance of each part of a split client. A part
    that is unserved has `NO_SITE`, and a plan with fewer parts ends in rows of zeros."""


def trace_service(
    problem: Problem,
    sample: Sample,
    context: Context,
    plans: Ints,
    flows: list[Flows] | None,
    allocation: Allocation,
    adaptive: AdaptiveService | None,
) -> Service:
    """Return each client's site and distance in each plan.

    `sample` must be in true distances, and `allocation` must be that of the `plans` on it.
    Clients who switch sites for money have their distances from `adaptive` instead.
    """
    network = problem.network
    assignment = _assign_clients(sample, plans, flows)
    if adaptive:
        with np.errstate(invalid="ignore"):  # NaN for a client that is never served
            measured = adaptive.distance / adaptive.served_chance
    else:
        measured = _measure_distances(problem, sample, context, allocation)
    is_unserved = assignment == len(network.sites)  # which is the fallback's number
    distance = np.full(assignment.shape, np.nan)
    if flows is None:
        split_parts = np.empty((len(plans), 0, PART_COLUMNS))
        distance[:, network.demanding] = measured
        if not problem.is_adaptive:  # or such a client would still be served in some scenarios
            distance[is_unserved] = np.nan
        is_unserved[:, network.demanding] |= np.isnan(measured)
    else:
        split_parts = _list_split_parts(network, flows, measured)
        distance[:, network.demanding] = [
            _average_by_client(network, plan_flows, flow_distance)
            for plan_flows, flow_distance in zip(flows, measured, strict=True)
        ]
    assignment[is_unserved] = NO_SITE
    return Service(assignment, distance, split_parts)


def _assign_clients(sample: Sample, plans: Ints, flows: list[Flows] | None) -> Ints:
    """Return each client's site, which may be the fallback, as [plan, client].

    Idle clients cost nothing anywhere, so they go to the nearest site at mean lengths.
    """
    network = sample.scenarios.network
    assignment = np.empty((len(plans), len(network.clients)), np.int32)
    if flows:
        assignment[:, network.demanding] = [plan_flows.main_sites for plan_flows in flows]
    elif len(network.demanding):
        assignment[:, network.demanding] = [sample.assigner.assign(plan) for plan in plans]
    idle = np.delete(np.arange(len(network.clients)), network.demanding)
    if len(idle):
        unit_weights = np.ones(len(idle))
        geometry = geometry_of(network, idle, tabulated=sample.scenarios.is_tabulated)
        distances = geometry.costs(unit_weights, sample.scenarios.mean_lengths)
        for row, plan in enumerate(plans):
            has_no_route = np.isinf(distances.serve(plan))
            assignment[row, idle] = np.where(has_no_route, NO_SITE, distances.assign(plan))
    return assignment


def _measure_distances(
    problem: Problem, sample: Sample, context: Context, allocation: Allocation
) -> Floats:
    """Return expected distances as [plan, client with demand], or as [plan, flow] with flows."""
    scenarios = sample.scenarios
    is_exact = sample.is_exact or not problem.network.distance.lengths.varies
    if is_exact and not problem.is_adaptive:
        return allocation.distances(scenarios.geometry, scenarios.lengths_at_means, 1)
    is_served_at_times = problem.is_adaptive and problem.network.rules.unserved_cost is not None
    average = served_distances if is_served_at_times else expected_distances
    with time_budget.EXTRA.of(context.stop) as enough:
        return average(context, scenarios, allocation, enough)


def _average_by_client(network: Network, flows: Flows, flow_distance: Floats) -> Floats:
    """Return each client's mean distance over its served flows, which is NaN if it has none."""
    served_share = flows.share * (flows.site < len(network.sites))
    distance = flow_distance[: len(flows.site)]  # the rest is padding
    with np.errstate(invalid="ignore"):
        travel = np.bincount(flows.client, served_share * distance)
        return travel / np.bincount(flows.client, served_share)


def _list_split_parts(network: Network, flows: list[Flows], flow_distances: Floats) -> Floats:
    """Return `Service.split_parts`, given each plan's flows and their distances."""
    parts_by_plan = []
    for (client, site, share), distance in zip(flows, flow_distances, strict=True):
        is_served = site < len(network.sites)
        columns = (
            network.demanding[client],
            np.where(is_served, site, NO_SITE),
            share,
            np.where(is_served, distance[: len(site)], np.nan),
        )
        parts_by_plan.append(np.column_stack(columns)[share < 1])
    padded = np.zeros((len(flows), max(map(len, parts_by_plan)), PART_COLUMNS))
    for row, parts in enumerate(parts_by_plan):
        padded[row, : len(parts)] = parts
    return padded
