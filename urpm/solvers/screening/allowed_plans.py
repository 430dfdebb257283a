"""The list of those plans that keep a goal's rules, which are tested on many plans at once."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.solvers.constraints import SUM_ROUNDING, ByIdentity
from urpm.solvers.goal import Goal
from urpm.solvers.screening.plan_list import PlanList, list_plans
from urpm.solvers.screening.tables import NUMBERS_AT_ONCE
from urpm.solvers.service import NO_CAP, ServiceRules

_LISTS_REMEMBERED = 4  # a run asks for the same few lists again and again


def allowed_plans(site_count: int, goal: Goal) -> PlanList:
    """Return every plan that has the goal's size and existing sites, and keeps its rules."""
    plans = list_plans(site_count, goal.p, goal.existing)
    if goal.has_constraints:
        plans = _keeping_constraints(plans, ByIdentity(goal.constraints))
    if goal.service is not None:
        plans = _keeping_service(plans, goal.service)
    return plans


def work_of_testing(shape: tuple[int, int], goal: Goal) -> int:
    """Return how many numbers the test of the rules reads for each site of each plan."""
    client_count, _ = shape
    return len(goal.constraints.low) + (client_count if goal.service is not None else 0)


@lru_cache(_LISTS_REMEMBERED)
def _keeping_constraints(plans: PlanList, key: ByIdentity) -> PlanList:
    constraints = key.constraints
    coefficients = np.zeros((plans.no_site + 1, len(constraints.low)))
    coefficients[constraints.site, constraints.constraint_of_term] = constraints.coefficient
    raised = coefficients + SUM_ROUNDING * np.abs(coefficients)
    lowered = coefficients - SUM_ROUNDING * np.abs(coefficients)
    is_kept = np.empty(plans.plan_count, bool)
    for chunk, sites in _in_chunks(plans, len(constraints.low)):
        highest = raised[sites].sum(axis=0)
        lowest = lowered[sites].sum(axis=0)
        is_kept[chunk] = ((highest >= constraints.low) & (lowest <= constraints.high)).all(axis=1)
    return replace(plans, new_sites=plans.new_sites[:, is_kept])


@lru_cache(_LISTS_REMEMBERED)
def _keeping_service(plans: PlanList, service: ServiceRules) -> PlanList:
    rows = service.whole_rows()
    client_count = len(service.load)
    pair_count = len(rows.site)
    # A client's pairs are numbered in its order of preference, so it uses the least that is open.
    pair_of = np.full((plans.no_site + 1, client_count), pair_count, np.uint32)
    client_of_pair = np.repeat(np.arange(client_count), np.diff(rows.start))
    pair_of[rows.site, client_of_pair] = np.arange(pair_count)
    # One more pair, the last, is that of a client whom no open site can serve.
    site_of_pair = np.append(rows.site, plans.no_site)
    amount_of_pair = np.pad(rows.amount, [(0, 0), (0, 1)])
    is_kept = np.empty(plans.plan_count, bool)
    for chunk, sites in _in_chunks(plans, max(client_count, plans.no_site)):
        used_pair = pair_of[sites[0]]  # [plan, client]
        for slot in sites[1:]:
            np.minimum(used_pair, pair_of[slot], out=used_pair)
        is_kept[chunk] = (used_pair < pair_count).all(axis=1)
        is_kept[chunk] &= _keep_caps(service, amount_of_pair[:, used_pair])
        if service.bounds_loads:
            is_kept[chunk] &= _keep_loads(service, sites, site_of_pair[used_pair])
    return replace(plans, new_sites=plans.new_sites[:, is_kept])


def _in_chunks(plans: PlanList, numbers_per_plan: int) -> list[tuple[slice, Ints]]:
    """Return runs of the plans, each with all their sites as [slot, plan], existing ones too."""
    existing = np.array(plans.existing, plans.new_sites.dtype)[:, None]
    all_sites = np.vstack([np.repeat(existing, plans.plan_count, axis=1), plans.new_sites])
    size = max(1, NUMBERS_AT_ONCE // max(1, numbers_per_plan))
    chunks = (slice(first, first + size) for first in range(0, plans.plan_count, size))
    return [(chunk, all_sites[:, chunk]) for chunk in chunks]


def _keep_caps(service: ServiceRules, amounts: Floats) -> Flags:
    """Flag the plans that keep every cap, given their amounts as [standard, plan, client]."""
    plan_count = amounts.shape[1]
    sums = np.zeros((plan_count, len(service.cap)))
    for cap, standard_amounts in zip(service.cap_of_client, amounts, strict=True):
        is_counted = cap != NO_CAP
        sums += _sum_by_label(standard_amounts[:, is_counted], cap[is_counted], len(service.cap))
    return np.asarray((sums <= service.allowed_sum).all(axis=1))


def _keep_loads(service: ServiceRules, sites: Ints, assignment: Ints) -> Flags:
    """Flag the plans whose `sites`, as [slot, plan], all keep the bounds on their loads.

    `assignment` is [plan, client]. Both may hold the number after that of the last site, for none.
    """
    least_load, most_load = service.allowed_loads
    least_load = np.append(least_load, 0.0)
    most_load = np.append(most_load, np.inf)
    client_loads = np.broadcast_to(service.load, assignment.shape)
    site_loads = _sum_by_label(client_loads, assignment, len(least_load))
    open_loads = site_loads[np.arange(len(assignment)), sites]
    is_within = (open_loads >= least_load[sites]) & (open_loads <= most_load[sites])
    return np.asarray(is_within.all(axis=0))


def _sum_by_label(terms: Floats, label: Ints, label_count: int) -> Floats:
    """Return, as [plan, label], the sums of the terms [plan, client] that have each label."""
    cell = np.arange(len(terms))[:, None] * label_count + label
    sums = np.bincount(cell.ravel(), terms.ravel(), len(terms) * label_count)
    return sums.reshape(len(terms), label_count).astype(float)
