"""The rules on service, as constraints of the textbook model.

They bound sums over an *allocation*, which has a variable for each *pair* of a client and a site
that can serve it. Under capacities that is the model's own x. Otherwise each client goes to the
first open site in its order of preference. With z_k for its share at the k-th of those, and a
running total s_k, that takes only a few terms for each pair:

    z_k ≤ y_k,  s_k = s_(k−1) + z_k,  y_k ≤ s_k ≤ 1.

A client whose costs rise in that same order needs no z, since its x will do.
"""

import math
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.solvers.flows import Flows
from urpm.solvers.mip.program import BlockLabel, Program
from urpm.solvers.service import NO_CAP, ServiceRules
from urpm.solvers.split_flows import cap_terms

CAPS = "caps"  # the label of the block that has a constraint for each cap, in their order


class PairVariables(NamedTuple):
    """The variables of a program that say who goes where."""

    client: Ints  # [pair]
    site: Ints  # [pair]
    column: Ints  # [pair] the number of its variable

    def label(self, kind: str) -> BlockLabel:
        """Return the label of a block that has one variable or constraint for each pair."""
        return BlockLabel(kind, self.client, self.site)


def require_rules_on_flows(program: Program, service: ServiceRules, x: PairVariables) -> None:
    """Add that the allocation `x` keeps the rules."""
    _require_rules(program, service, x, service.preferences.amounts(x.client, x.site))


def require_rules_on_preferences(program: Program, service: ServiceRules, x: PairVariables) -> None:
    """Add that the rules are kept if each client goes to the open site that it prefers.

    `x` is the allocation whose cost the program minimises.
    """
    rows = service.whole_rows()
    client_count = len(service.load)
    client = np.repeat(np.arange(client_count), np.diff(rows.start))
    site = rows.site.astype(np.int64)
    x_column = np.full((client_count, program.site_count), -1)
    x_column[x.client, x.site] = x.column
    column = x_column[client, site]

    def has_any(is_marked: Flags) -> Flags:
        """Return a flag for each client that has a marked pair."""
        return np.bincount(client[is_marked], minlength=client_count) > 0

    shared_count = np.bincount(client[column >= 0], minlength=client_count)
    has_whole_row = shared_count == np.bincount(x.client, minlength=client_count)
    is_dearer_earlier = _falls(program.cost[column], client)
    needs_z = ~has_whole_row | has_any(column < 0) | has_any(is_dearer_earlier)
    z = np.flatnonzero(needs_z[client])
    column[z] = program.add_variables(np.zeros(len(z)), BlockLabel("prefer", client[z], site[z]))
    program.require_at_most(column[z], site[z], BlockLabel("prefer_if_open", client[z], site[z]))
    is_surely_served = needs_z & has_whole_row
    once = BlockLabel("prefer_one", np.arange(client_count))
    program.require(client[z], column[z], 1.0, is_surely_served.astype(float), 1.0, once)

    # A client needs no holding to its preference if no other site could help to keep a rule.
    might_stray = has_any(_falls(rows.amount, client).sum(axis=0) > 0)
    might_stray |= service.bounds_loads & (service.load > 0)
    held = might_stray[client]
    _require_first_open_site(program, PairVariables(client[held], site[held], column[held]))
    _require_rules(program, service, PairVariables(client, site, column), rows.amount)


def exclude_breaches(
    program: Program, service: ServiceRules, x: PairVariables, plan: Ints, flows: Flows
) -> None:
    """Rule out unsplit flows that passed only within SCIP's tolerance, and any as bad as them."""
    breaches = service.breaches(plan, flows)
    is_used = flows.site[x.client] == x.site
    has_amount = service.preferences.amounts(x.client, x.site) > 0
    cap_of_pair = np.where(has_amount, service.cap_of_client[:, x.client], NO_CAP)
    is_loading = service.load[x.client] > 0
    too_much = [(cap_of_pair == cap).any(axis=0) for cap in np.flatnonzero(breaches.is_over_cap)]
    too_much += [is_loading & (x.site == j) for j in np.flatnonzero(breaches.is_overloaded)]
    for is_counted in too_much:  # one of these pairs must go
        columns = x.column[is_counted & is_used]
        program.require_sum(columns, -math.inf, len(columns) - 1)
    for j in np.flatnonzero(breaches.is_short):  # it must close, or gain a client
        columns = x.column[is_loading & (x.site == j) & ~is_used]
        program.require_sum(np.append(columns, j), 0, math.inf, [1] * len(columns) + [-1])


def _falls(values: Floats, client: Ints) -> Flags:
    """Return flags for the pairs whose value is below that of the pair before, in the same row."""
    is_lower = np.diff(values, prepend=0.0) < 0
    return is_lower & (np.diff(client, prepend=-1) == 0)


def _require_first_open_site(program: Program, z: PairVariables) -> None:
    """Add that no client passes over an open site, given its pairs in order of preference."""
    pair = np.arange(len(z.site))
    total = program.add_variables(np.zeros(len(pair)), z.label("up_to"))
    later = np.flatnonzero(np.diff(z.client, prepend=-1) == 0)  # than the first of their rows
    rows = np.concatenate([pair, pair, later])
    columns = np.concatenate([total, z.column, total[later - 1]])
    signs = np.repeat([1.0, -1.0], [len(pair), len(pair) + len(later)])
    program.require(rows, columns, signs, 0.0, 0.0, z.label("add_up"))
    program.require_at_most(z.site, total, z.label("no_passing"))


def _require_rules(
    program: Program, service: ServiceRules, allocation: PairVariables, amount: Floats
) -> None:
    """Add the caps and the bounds on loads, given the pairs' amounts as [standard, pair]."""
    program.is_strict = True
    terms = cap_terms(service, allocation.client, amount)
    no_low = np.full(len(terms.high), -math.inf)
    columns = allocation.column[terms.pair]
    program.require(terms.cap, columns, terms.factor, no_low, terms.high, BlockLabel(CAPS))
    has_least = BlockLabel("min_load", site=np.flatnonzero(service.min_load > 0))
    has_most = BlockLabel("max_load", site=np.flatnonzero(np.isfinite(service.max_load)))
    _require_loads(program, service.load, allocation, service.min_load, has_least, 0.0, math.inf)
    _require_loads(program, service.load, allocation, service.max_load, has_most, -math.inf, 0.0)


def _require_loads(
    program: Program,
    load: Floats,
    allocation: PairVariables,
    limit: Floats,
    label: BlockLabel,
    low: float,
    high: float,
) -> None:
    """Add low ≤ (a site's load) / limit − y ≤ high, for each site of the label."""
    sites = label.site
    assert sites is not None
    is_counted = np.isin(allocation.site, sites) & (load[allocation.client] > 0)
    site = allocation.site[is_counted]
    pair_load = load[allocation.client[is_counted]]
    unit = np.where(limit[site] > 0, limit[site], pair_load)  # any load is too much for 0
    rows = np.searchsorted(sites, np.append(site, sites))
    columns = np.append(allocation.column[is_counted], sites)
    factors = np.append(pair_load / unit, -np.sign(limit[sites]))
    program.require(rows, columns, factors, low, high, label)
