"""A goal's rules in one form, for the capacitated search.

With y_j = 1 where site j is open, and x_ij the share of client i that it serves, each *rule* is

    Σ a_j · y_j + Σ b_ij · x_ij ≤ high.

The *site rules* come first, and have no x. A constraint with two bounds makes two of them. Then
come the caps of the standards, whose b are amounts, and last a rule for each site that has a least
load: min_load · y_j − Σ load_i · x_ij ≤ 0.

Each rule is scaled so that a typical term is about 1. Its bound has a little more margin than the
goal allows for rounding, so that no rounding here can rule out a plan that keeps the goal's rules.
"""

from typing import Any, NamedTuple

import numpy as np

from urpm.compiling.jit import inlined, kernel
from urpm.model.arrays import Floats, Ints
from urpm.model.memory import require_memory
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.subproblem import Subproblem
from urpm.solvers.constraints import SUM_ROUNDING
from urpm.solvers.costs import Costs
from urpm.solvers.goal import Goal
from urpm.solvers.rows import require_memory_for_pairs
from urpm.solvers.service import NO_CAP, ServiceRules

NO_RULE = -1
_SPARE_MARGIN = 1e-12  # of a rule's size, beyond the goal's own margin
TOTAL_MARGIN = 1e-9  # of the total load, in the rules that others imply


class Inequalities(NamedTuple):
    """All the rules, in the full problem's numbering of clients and sites."""

    start: Ints  # [site + 1] site j has the terms from start[j] up to start[j + 1]
    rule: Ints  # [term]
    coefficient: Floats  # [term] its a_j
    high: Floats  # [rule]
    step: Floats  # [rule] the scale of its price's moves
    site_rule_count: int
    cap_rule: Ints  # [standard, client] the rule that counts its amounts, or NO_RULE
    amount: Floats  # [standard, client, site] above the client's least
    load_rule: Ints  # [site] the rule on its least load, or NO_RULE
    load: Floats  # [client] as those rules count it

    @classmethod
    def of_goal(cls, costs: Costs, goal: Goal) -> "Inequalities":
        """Return the rules of a goal that has capacities."""
        from scipy import sparse

        client_count, site_count = costs.shape
        site_matrix, site_high = _site_rules(goal, site_count)
        service = goal.service
        if service is None:
            cap_of_client = np.zeros((0, client_count), np.int64)
            amount = np.zeros((0, client_count, site_count))
            cap = np.zeros(0)
            load = np.zeros(client_count)
            least_load = np.zeros(site_count)
        else:
            cap_of_client = service.cap_of_client.astype(np.int64)
            amount, cap = _scaled_caps(service, costs)
            load, least_load = _scaled_loads(service)
        first_cap = len(site_high)
        has_least = least_load > 0
        load_rule = first_cap + len(cap) + np.cumsum(has_least) - 1
        load_matrix = sparse.diags_array(least_load, format="csr")[np.flatnonzero(has_least)]
        blocks = [site_matrix, sparse.csr_array((len(cap), site_count)), load_matrix]
        matrix = sparse.vstack(blocks, format="csc")
        step = np.full(matrix.shape[0], params.SERVICE_STEP)
        width = np.diff(site_matrix.indptr) / site_count  # the share of the sites in a rule
        step[:first_cap] = params.SITE_RULE_STEP * (1 + params.WIDE_RULE_STEP * width)
        return cls(
            start=matrix.indptr.astype(np.int64),
            rule=matrix.indices.astype(np.int64),
            coefficient=matrix.data,
            high=np.concatenate([site_high, cap, np.zeros(has_least.sum())]),
            step=step,
            site_rule_count=first_cap,
            cap_rule=np.ascontiguousarray(
                np.where(cap_of_client == NO_CAP, NO_RULE, first_cap + cap_of_client)
            ),
            amount=amount,
            load_rule=np.where(has_least, load_rule, NO_RULE),
            load=load,
        )

    def as_matrix(self, node: Subproblem, client_of_pair: Ints) -> tuple[Ints, Ints, Floats]:
        """Return the rules, columns and factors of the terms that a node has not decided.

        The columns are the node's sites, and then its pairs.
        """
        site_of_term = np.repeat(np.arange(len(self.load_rule)), np.diff(self.start))
        is_free = np.isin(site_of_term, node.sites[node.is_open == 0])
        site_column = np.searchsorted(node.sites, site_of_term[is_free])
        client = node.clients[client_of_pair]
        site = node.sites[node.site]
        rule = np.vstack([self.cap_rule[:, client], self.load_rule[site]])  # [kind, pair]
        factor = np.vstack([self.amount[:, client, site], -self.load[client]])
        kind, pair = np.nonzero(rule != NO_RULE)
        return (
            np.append(self.rule[is_free], rule[kind, pair]),
            np.append(site_column, len(node.sites) + pair),
            np.append(self.coefficient[is_free], factor[kind, pair]),
        )


@kernel
def allowances(node: Subproblem, rules: Inequalities) -> Floats:
    """Return each rule's *allowance*: what the node's undecided terms may add up to."""
    allowance = rules.high.copy()
    for site in range(len(node.full_is_open)):
        if node.full_is_open[site]:
            add_site_terms(rules, site, -1.0, allowance)
    for client in range(len(node.full_assignment)):
        if node.full_assignment[client] >= 0:
            add_pair_terms(rules, client, node.full_assignment[client], -1.0, allowance)
    return allowance


@inlined
def add_site_terms(rules: Inequalities, site: int, opening: float, totals: Floats) -> None:
    """Add to each rule's total what a site adds if it is this far open."""
    for term in range(rules.start[site], rules.start[site + 1]):
        totals[rules.rule[term]] += opening * rules.coefficient[term]


@inlined
def add_pair_terms(
    rules: Inequalities, client: int, site: int, share: float, totals: Floats
) -> None:
    """Add to each rule's total what this share of a client adds at a site."""
    for standard in range(len(rules.cap_rule)):
        rule = rules.cap_rule[standard, client]
        if rule != NO_RULE:
            totals[rule] += share * rules.amount[standard, client, site]
    if rules.load_rule[site] != NO_RULE:
        totals[rules.load_rule[site]] -= share * rules.load[client]


def _site_rules(goal: Goal, site_count: int) -> tuple[Any, Floats]:
    """Return the site rules' sparse matrix and bounds.

    Besides the goal's constraints, the open sites must hold the total load, and their least loads
    must not exceed it. Other rules imply both, but these guide the choice of sites.
    """
    from scipy import sparse

    assert goal.capacities is not None
    start, site, coefficient, low, high = goal.constraints
    stated = sparse.csr_array((coefficient, site, start), shape=(len(low), site_count))
    total_load = goal.capacities.load.sum()
    implied = [-np.minimum(goal.capacities.usable_capacity, total_load)]
    implied_high = [-total_load * (1 - TOTAL_MARGIN)]
    if goal.service is not None and goal.service.min_load.any():
        implied.append(goal.service.min_load)
        implied_high.append(goal.service.load.sum() * (1 + TOTAL_MARGIN))
    matrix = sparse.vstack([stated, -stated, sparse.csr_array(np.array(implied))], format="csr")
    high = np.concatenate([high, -low, implied_high])
    bounded = np.flatnonzero(high < np.inf)
    matrix = matrix[bounded]
    sizes = abs(matrix)
    high = high[bounded] + (SUM_ROUNDING + _SPARE_MARGIN) * sizes.sum(axis=1)
    unit = sizes.max(axis=1).toarray().ravel()
    unit[unit == 0.0] = 1.0
    return sparse.diags_array(1 / unit, format="csr") @ matrix, high / unit


def _scaled_caps(service: ServiceRules, costs: Costs) -> tuple[Floats, Floats]:
    """Return the amounts as [standard, client, site], and the caps.

    Each client's least amount is taken off both, since every allocation has it.
    """
    client_count, site_count = costs.shape
    shape = len(service.cap_of_client), client_count, site_count
    if not len(service.cap_of_client):
        return np.zeros(shape), np.zeros(0)
    require_memory_for_pairs(client_count * site_count, costs.shape)
    require_memory(
        np.dtype(float).itemsize * int(np.prod(shape)),
        f"The standards of {client_count:,} clients × {site_count:,} sites with capacities",
        "List fewer candidates under `sites`.",
    )
    rows = costs.rows(np.full(client_count, np.inf))
    client = np.repeat(np.arange(client_count), np.diff(rows.start))
    amount = np.full(shape, np.inf)
    amount[:, client, rows.site] = service.preferences.amounts(client, rows.site.astype(np.int64))
    least = np.nan_to_num(amount.min(axis=2), posinf=0.0)
    amount -= least[:, :, None]
    amount[np.isinf(amount)] = 0.0

    is_counted = service.cap_of_client != NO_CAP
    cap = service.cap_of_client[is_counted]

    def sum_by_cap(values: Floats) -> Floats:
        return np.bincount(cap, values[is_counted], len(service.cap)).astype(float)

    allowed = service.allowed_sum + _SPARE_MARGIN * np.abs(service.cap) - sum_by_cap(least)
    # A typical term is a client's first step up from its least amount, or its part of the cap.
    first_step = np.nan_to_num(amount.min(axis=2, where=amount > 0, initial=np.inf), posinf=0.0)
    unit = np.maximum(sum_by_cap(first_step), allowed) / np.maximum(sum_by_cap(first_step > 0), 1)
    unit[unit <= 0.0] = 1.0
    amount[is_counted] /= unit[cap, None]
    return amount, allowed / unit


def _scaled_loads(service: ServiceRules) -> tuple[Floats, Floats]:
    """Return the clients' loads and the sites' least loads, in units of the mean load."""
    least_load, most_load = service.allowed_loads
    if np.isfinite(most_load).any():
        raise NotImplementedError("The capacitated search cannot keep `max_load`.")
    unit = service.load.mean() or 1.0
    return service.load / unit, least_load * (1 - _SPARE_MARGIN) / unit
