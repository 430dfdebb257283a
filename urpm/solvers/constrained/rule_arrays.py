"""Put a goal's rules into the arrays that the compiled search takes.

Plans are tested against the `FullRules`. Bounds come from the `Conditions`, which are the goal's
constraints, then its standards' caps, and then a few constraints that follow from the rest. A
standard's condition is a sum over *shadows*, one for each client that it counts. `tree/node.py`
explains those.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints, offsets
from urpm.solvers.constrained import parameters as params
from urpm.solvers.constrained.tree.admission import FullRules, ServiceArrays
from urpm.solvers.constrained.tree.node import Conditions, Shadows
from urpm.solvers.constraints import SUM_ROUNDING, ByIdentity, SiteConstraints
from urpm.solvers.flows import EXACT_INTEGERS
from urpm.solvers.goal import Goal
from urpm.solvers.service import NO_CAP, ServiceRules, TabulatedPreferences

_ARRAYS_REMEMBERED = 2  # every scenario of a run asks for the same


class Breadth(NamedTuple):
    """How long two kinds of lists are. Each is several times longer for each step up from 0."""

    preferences: int = 0  # the clients' orders of preference
    shadows: int = 0  # the shadows' rows


class RuleArrays(NamedTuple):
    """A goal's rules, for the search of any costs."""

    rules: FullRules
    conditions: Conditions
    shadows: Shadows
    is_shadow_cut: Ints  # [shadow] whether a greater breadth would raise its limit


def rule_arrays(goal: Goal, site_count: int, plan_size: int, breadth: Breadth) -> RuleArrays:
    """Return the goal's rules as arrays, which must not be changed.

    `plan_size` is about how many sites a plan has.
    """
    row_length = params.SHADOW_SHARES * site_count // plan_size + params.SHADOW_SPARE_PAIRS
    row_length = min(site_count, row_length * params.SHADOW_GROWTH**breadth.shadows)
    may_be_empty = goal.p is None and not goal.existing
    constraints = ByIdentity(goal.constraints)
    return _rule_arrays(
        constraints, goal.service, site_count, may_be_empty, breadth.preferences, row_length
    )


@lru_cache(_ARRAYS_REMEMBERED)
def _rule_arrays(
    key: ByIdentity,
    service_rules: ServiceRules | None,
    site_count: int,
    may_be_empty: bool,
    preference_breadth: int,
    row_length: int,
) -> RuleArrays:
    constraints = key.constraints
    service = _service_arrays(service_rules or _no_service(site_count), preference_breadth)
    by_site = np.argsort(constraints.site, kind="stable")
    rules = FullRules(
        constraints,
        first_term=offsets(constraints.site[by_site], site_count).astype(np.int64),
        term_constraint=constraints.constraint_of_term[by_site].astype(np.int64),
        term_coefficient=constraints.coefficient[by_site],
        service=service,
    )
    shadows, cap_of_shadow, is_cut = _shadows(service, row_length)
    implied = _implied_constraints(service, may_be_empty)
    conditions = _conditions(constraints, implied, _tight_caps(service), cap_of_shadow)
    return RuleArrays(rules, conditions, shadows, is_cut)


def _no_service(site_count: int) -> ServiceRules:
    """Return rules on service that have no clients and no bounds."""
    return ServiceRules(
        TabulatedPreferences(np.zeros((site_count, 0)), np.zeros((0, site_count, 0))),
        cap_of_client=np.zeros((0, 0), int),
        cap=np.zeros(0),
        load=np.zeros(0),
        min_load=np.zeros(site_count),
        max_load=np.full(site_count, np.inf),
    )


def _service_arrays(rules: ServiceRules, breadth: int) -> ServiceArrays:
    """Return the rules in arrays of fixed types, so that the kernel is compiled only once."""
    rows = rules.preferences.rows(breadth)
    min_load, max_load = rules.allowed_loads
    falls = np.diff(rows.amount, axis=1) < 0  # [standard, pair] from that pair to the next
    starts_a_row = np.isin(np.arange(1, len(rows.site)), rows.start)
    return ServiceArrays(
        start=np.require(rows.start, np.uint32, ["C", "W"]),
        site=np.require(rows.site, np.uint32, ["C", "W"]),
        amount=np.require(rows.amount, float, ["C", "W"]),
        is_cut=rows.is_cut.astype(np.uint8),
        least_beyond=np.array(rows.least_beyond, float, order="C"),
        cap_of_client=np.array(rules.cap_of_client, np.int64, order="C"),
        cap=np.array(rules.allowed_sum, float),
        load=np.array(rules.load, float),
        min_load=np.array(min_load, float),
        max_load=np.array(max_load, float),
        bounds_loads=rules.bounds_loads,
        has_max_loads=bool(np.isfinite(max_load).any()),
        is_ordered=not (falls & ~starts_a_row).any(),
    )


def _shadows(service: ServiceArrays, row_length: int) -> tuple[Shadows, Ints, Ints]:
    """Return the shadows in the order of their caps, each one's cap, and whether its row was cut.

    No row has more than `row_length` pairs.
    """
    standard, client = np.nonzero(service.cap_of_client != NO_CAP)
    by_cap = np.argsort(service.cap_of_client[standard, client], kind="stable")
    standard = standard[by_cap]
    client = client[by_cap]

    # List each shadow's pairs in order of their amounts.
    first_pair = service.start[client].astype(np.int64)
    lengths = service.start[client + 1] - first_pair
    start = np.append(0, np.cumsum(lengths))
    shadow = np.repeat(np.arange(len(client)), lengths)
    pair = np.arange(start[-1]) + (first_pair - start[:-1])[shadow]
    if not service.is_ordered:
        pair = pair[np.lexsort((service.amount[standard[shadow], pair], shadow))]
    amount = np.append(service.amount[standard[shadow], pair], 0.0)  # the last is for empty rows

    # A client has to use some site, so a shadow with a whole row takes at most its last amount.
    last_amount = np.where(lengths > 0, amount[start[1:] - 1], 0.0)
    uncut_limit = np.where(
        service.is_cut[client], service.least_beyond[standard, client], last_amount
    )
    first_dropped = np.minimum(start[:-1] + row_length, start[-1])
    limit = np.where(
        lengths > row_length, np.minimum(amount[first_dropped], uncut_limit), uncut_limit
    )

    stays = amount[:-1] < limit[shadow]
    shadows = Shadows(
        start=np.append(0, np.cumsum(stays))[start].astype(np.uint32),
        site=service.site[pair[stays]],
        amount=amount[:-1][stays],
        limit=limit,
        multiplier=np.zeros(len(client)),
        number=np.arange(len(client), dtype=np.uint32),
    )
    return shadows, service.cap_of_client[standard, client], limit < uncut_limit


def _tight_caps(service: ServiceArrays) -> Floats:
    """Return the caps, each rounded down to a whole number if all its amounts are whole."""
    caps = service.cap + 2 * SUM_ROUNDING * np.abs(service.cap)
    for cap_of_client, amount in zip(service.cap_of_client, service.amount, strict=True):
        if _are_whole(amount).all() and not service.is_cut.any():
            own_caps = cap_of_client[cap_of_client != NO_CAP]
            caps[own_caps] = np.floor(caps[own_caps])
    return caps


def _implied_constraints(service: ServiceArrays, may_be_empty: bool) -> SiteConstraints:
    """Return constraints that every allowed plan keeps, and that the relaxation would not know.

    A plan has at least one site. Its sites' least loads add up to no more than all the clients'
    loads, and their most loads to no less.
    """
    total_load = service.load.sum()
    rows = []
    if may_be_empty:
        rows.append((np.ones(len(service.min_load)), 1.0, np.inf))
    if service.min_load.any():
        rows.append((service.min_load, -np.inf, total_load))
    if np.isfinite(service.max_load).any():
        rows.append((np.minimum(service.max_load, total_load), total_load, np.inf))
    matrix = np.array([row for row, _, _ in rows]).reshape(len(rows), len(service.min_load))
    low = [low for _, low, _ in rows]
    high = [high for _, _, high in rows]
    return SiteConstraints.from_matrix(matrix, low, high)


def _conditions(
    constraints: SiteConstraints, implied: SiteConstraints, caps: Floats, cap_of_shadow: Ints
) -> Conditions:
    """Return the conditions of the constraints, then of the caps, and then of the implied ones."""
    term_counts = [np.diff(constraints.start), np.zeros(len(caps), int), np.diff(implied.start)]
    shadow_counts = [
        np.zeros(len(constraints.low), int),
        np.bincount(cap_of_shadow, minlength=len(caps)),
        np.zeros(len(implied.low), int),
    ]
    low, high = _safe_bounds(constraints)
    implied_low, implied_high = _safe_bounds(implied)
    count = len(low) + len(caps) + len(implied_low)
    return Conditions(
        start=np.cumsum(np.concatenate([[0], *term_counts])).astype(np.uint32),
        site=np.append(constraints.site, implied.site).astype(np.uint32),
        coefficient=np.append(constraints.coefficient, implied.coefficient),
        first_shadow=np.cumsum(np.concatenate([[0], *shadow_counts])).astype(np.uint32),
        low=np.concatenate([low, np.full(len(caps), -np.inf), implied_low]),
        high=np.concatenate([high, caps, implied_high]),
        price=np.zeros(count),
        number=np.arange(count, dtype=np.uint32),
    )


def _safe_bounds(constraints: SiteConstraints) -> tuple[Floats, Floats]:
    """Return bounds that no allowed plan breaks, however its sums are rounded.

    Where all the coefficients are whole, the bounds are moved in to multiples of their greatest
    common divisor, since no other sum can occur.
    """
    constraint = constraints.constraint_of_term
    count = len(constraints.low)
    size = np.bincount(constraint, np.abs(constraints.coefficient), count)
    low = constraints.low - 2 * SUM_ROUNDING * size
    high = constraints.high + 2 * SUM_ROUNDING * size
    is_whole = (size > 0) & (size < EXACT_INTEGERS)
    is_whole[constraint[~_are_whole(constraints.coefficient)]] = False
    whole_terms = is_whole[constraint]
    divisor = np.zeros(count, np.int64)
    np.gcd.at(
        divisor, constraint[whole_terms], constraints.coefficient[whole_terms].astype(np.int64)
    )
    divisor = divisor[is_whole]
    low[is_whole] = np.ceil(low[is_whole] / divisor) * divisor
    high[is_whole] = np.floor(high[is_whole] / divisor) * divisor
    return low, high


def _are_whole(numbers: Floats) -> Flags:
    is_whole: Flags = numbers == np.floor(numbers)
    return is_whole
