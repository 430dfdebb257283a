"""Work out the rules of one run: apply its options to the spec's, and make `least` a number.

`p: least` asks for the fewest sites that meet the distance limit, and `max_distance: least` for the
least limit that p sites can meet. `p: auto` asks for whichever number of sites is cheapest.
"""

import logging
import math
from dataclasses import replace
from decimal import ROUND_FLOOR
from typing import NamedTuple

from urpm.model.errors import (
    InfeasibleError,
    InputError,
    UrpmError,
    count,
    list_some,
    option,
    require_one_of,
)
from urpm.model.feasibility import require_feasible
from urpm.model.network import Network
from urpm.model.rules import (
    AUTO,
    LEAST,
    OBJECTIVES,
    Rules,
    checked_distance,
    farthest_within,
    format_limit,
)
from urpm.pipeline.problem import least
from urpm.pipeline.problem.infeasible import (
    clients_beyond,
    loads_do_not_fit_error,
    require_capacity,
    require_in_reach,
)
from urpm.pipeline.rules.journeys import standards_of
from urpm.runs.stop import Stop
from urpm.solvers.covering.limits import Watch
from urpm.solvers.solution import Plan


class Settled(NamedTuple):
    """A network and a p, neither of which says `least` any more."""

    network: Network
    p: int | None
    warning: str | None = None  # a sentence, if the number that was found is not proven least
    plan: Plan = ()  # sites that meet the limit, unless there are capacities
    limit_bound: float | None = None  # no plan meets a lower limit, if the least one was sought
    p_bound: int = 1  # no plan has fewer sites, if the fewest were sought


def with_rule_options(
    network: Network,
    p: object,
    max_distance: object = None,
    within: object = None,
    objective: str | None = None,
) -> Network:
    """Return the network with a run's options in place of its own rules, and check the outcome.

    An option of None leaves the rule as it is. Of `p`, only the words `least` and `auto` are rules.
    """
    rules = network.rules
    if p is not None:
        word = p if isinstance(p, str) else None
        rules = replace(rules, finds_p=word == LEAST, frees_p=word == AUTO)
    if isinstance(max_distance, str) and max_distance == LEAST:
        rules = replace(rules, max_distance=None, finds_limit=True)
    elif max_distance is not None:
        limit = checked_distance(option("max_distance"), max_distance, f", or {LEAST}")
        rules = replace(rules, max_distance=limit, finds_limit=False)
    if within is not None:
        rules = replace(rules, within=checked_distance(option("within"), within))
    if objective is not None:
        require_one_of(option("objective"), objective, OBJECTIVES)
        rules = replace(rules, objective=objective)
    _require_consistent(network, rules)
    return network if rules == network.rules else replace(network, rules=rules)


def settle_least(network: Network, p: int | None, stop: Stop, watch: Watch) -> Settled:
    """Return the network and p, with whichever of p and the limit is `least` made a number."""
    if network.rules.finds_p:
        return _settle_p(network, stop, watch)
    if network.rules.finds_limit and p is not None:
        return _settle_limit(network, p, stop, watch)
    return Settled(network, p)


def require_coverable(network: Network) -> None:
    """Refuse `p: least` for full coverage, if some client cannot be covered by any site."""
    radius = _radius_as_limit(network)
    if radius is None:
        return
    too_far = clients_beyond(network, radius)
    if too_far:
        raise _cannot_cover_error(network, f"no site is within {radius:g} of {list_some(too_far)}")


def _refuse_costs_per_unit(network: Network) -> None:
    """Refuse the keys that price a unit of demand, since coverage only counts such units."""
    keys = {
        "cost": network.rules.tariff,
        "unit_cost": network.site_costs.handling,
        "supply": network.site_costs.supply,
    }
    prices = [f"`{key}`" for key, costs in keys.items() if costs is not None]
    if prices:
        raise InputError(
            f"{network.name}: coverage counts the demand beyond `within`, so "
            f"{' and '.join(prices)} would have no effect. Remove "
            f"{'it' if len(prices) == 1 else 'them'}, or drop the objective: `within` alone still "
            "reports the share that is covered."
        )


def _require_consistent(network: Network, rules: Rules) -> None:
    """Refuse rules that have no meaning together, or none on this network."""
    if rules.objective == "coverage":
        _refuse_costs_per_unit(network)
    if rules.objective == "coverage" and rules.within is None:
        raise InputError(
            f"{network.name}: coverage needs the distance that counts as covered. Add a line such "
            f"as `within: 30` to the spec, or give {option('within')}."
        )
    radius = rules.covering_radius
    unserved_cost = rules.unserved_cost
    if (
        radius is not None
        and unserved_cost is not None
        and unserved_cost <= farthest_within(radius)
    ):
        raise InputError(
            f"{network.name}: `unserved_cost` ({unserved_cost:g}) is not beyond `within` "
            f"({radius:g}), so demand that no site serves would count as covered. Raise it, or "
            "remove it."
        )
    if rules.frees_p and network.opening_costs is None:
        remedy = "`opening_cost` under `sites`"
        if network.sites_anywhere:
            remedy = "`sites: {anywhere: true, opening_cost: 500}`"
        raise InputError(
            f"{network.name}: p is {AUTO}, but sites cost nothing to open, so all would. Give "
            f"{remedy}, or a number for p; `urpm sweep` compares numbers."
        )
    if (rules.finds_p or rules.frees_p) and rules.finds_limit:
        raise InputError(
            f"{network.name}: `max_distance` is {LEAST} and p is "
            f"{LEAST if rules.finds_p else AUTO}, but each depends on the other. "
            "Give a number for one of them."
        )
    if (rules.finds_p or rules.finds_limit) and unserved_cost is not None:
        raise InputError(
            f"{network.name}: with `unserved_cost` any plan meets any limit, so {LEAST} has no "
            "meaning. Give a number in its place, or remove `unserved_cost`."
        )


def _radius_as_limit(network: Network) -> float | None:
    """Return the radius of coverage, if the fewest sites are sought and nothing else limits them.

    A standard of service counts as a limit.
    """
    rules = network.rules
    has_limit = rules.max_distance is not None or standards_of(network)
    needs_limit = rules.finds_p and not has_limit and len(network.demanding) > 0
    return rules.covering_radius if needs_limit else None


def _settle_limit(network: Network, p: int, stop: Stop, watch: Watch) -> Settled:
    require_feasible(network, p)
    limit = least.Least(0.0, 0.0)
    if len(network.demanding):
        limit = _find_least_limit(network, p, stop, watch)
    return settled_limit(network, p, limit)


def settled_limit(network: Network, p: int, limit: least.Least) -> Settled:
    """Return the network with the least limit that was found, and a warning if it is unproven."""
    warning = None
    if limit.bound < limit.enough:
        warning = (
            f"The limit of {format_limit(limit.enough)} is not proven least: it may be as low as "
            f"{format_limit(limit.bound, ROUND_FLOOR)}."
        )
    rules = replace(network.rules, max_distance=limit.enough, finds_limit=False)
    return Settled(replace(network, rules=rules), p, warning, limit.plan, limit.bound)


def _find_least_limit(network: Network, p: int, stop: Stop, watch: Watch) -> least.Least:
    """Return a limit that p sites can meet, as low as there was time for, or raise why none is."""
    center = least.p_center(network, p, stop, watch)
    if center is None:
        raise InfeasibleError(
            f"No plan of {count(p, 'site')} can reach every client, under any limit. "
            "Raise p, or add links or distances."
        )
    if center.limit == math.inf:
        raise UrpmError(f"Time ran out before any limit was found. Raise {option('time_limit')}.")
    require_capacity(network, p, stop.remaining)
    limit = least.least_limit_that_fits(network, p, center, stop)
    if limit.is_impossible:
        raise loads_do_not_fit_error(network, p, stop.remaining)
    if not limit.is_found:
        raise _out_of_time_error()
    return limit


def _settle_p(network: Network, stop: Stop, watch: Watch) -> Settled:
    """Return the fewest sites that meet the limit and hold the loads, or raise why none do."""
    radius = _radius_as_limit(network)
    limit = network.rules.max_distance if radius is None else radius
    settled = replace(network, rules=replace(network.rules, finds_p=False, max_distance=limit))
    if not len(network.demanding):
        fewest_allowed = max(1, len(network.existing))
        return settled_p(settled, least.Least(fewest_allowed, fewest_allowed))

    site_count = len(network.sites)
    require_feasible(network, site_count)
    require_in_reach(network, site_count, stop.remaining)
    require_capacity(network, site_count, stop.remaining)
    require_coverable(network)
    if limit is None and network.rules.within is not None and not standards_of(network):
        logging.getLogger("urpm").warning(
            f"{network.name}: p is {LEAST}, but no limit is set, since `within` only reports a "
            f"share. To have everyone within {network.rules.within:g}, give that as `max_distance`."
        )

    cover = least.cover_within(network, limit, stop, watch)
    fewest = least.fewest_sites_that_fit(settled, cover, stop)
    if fewest.is_impossible and radius is not None:
        raise _cannot_cover_error(network, f"the loads do not fit into the sites within {radius:g}")
    if fewest.is_impossible:
        raise loads_do_not_fit_error(network, site_count, stop.remaining)
    if not fewest.is_found:
        raise _out_of_time_error()
    return settled_p(settled, fewest)


def settled_p(network: Network, fewest: least.Least) -> Settled:
    """Return the network with the fewest sites that were found, and a warning if unproven."""
    p = int(fewest.enough)
    warning = None
    if fewest.bound < p:
        warning = f"{count(p, 'site')} are not proven the fewest: {fewest.bound:.0f} may be enough."
    return Settled(network, p, warning, fewest.plan, p_bound=max(1, int(fewest.bound)))


def _cannot_cover_error(network: Network, reason: str) -> InputError:
    return InputError(
        f"{network.name}: p is {LEAST}, which under coverage means the fewest sites that cover "
        f"everyone, but {reason}. Give a number for p, or a `max_distance` to meet; `urpm sweep` "
        "shows what each number covers."
    )


def _out_of_time_error() -> UrpmError:
    return UrpmError(
        "No plan that fits the loads was found in the time, though there may be one. Raise "
        f"{option('time_limit')}, or give a number in place of least."
    )
