"""The rules of one run: what its options say of them, and `least` made a number."""

import logging
import math
from dataclasses import replace
from typing import NamedTuple

from urpm.model.errors import (
    InfeasibleError,
    InputError,
    UrpmError,
    count,
    list_some,
    require_one_of,
)
from urpm.model.feasibility import require_feasible
from urpm.model.network import Network
from urpm.model.rules import AUTO, LEAST, OBJECTIVES, checked_distance, farthest_within
from urpm.pipeline.problem import least
from urpm.pipeline.problem.infeasible import (
    clients_beyond,
    no_way_to_fit,
    require_capacity,
    require_in_reach,
)
from urpm.runs.stop import Stop


class Settled(NamedTuple):
    network: Network
    p: int | None
    doubt: str | None = None  # where `least` could not be proven


def with_rule_options(
    network: Network,
    p: object,
    max_distance: object = None,
    within: object = None,
    objective: str | None = None,
) -> Network:
    """The network with what a run's own options say of its rules."""
    rules = network.rules
    if p is not None:
        word = p if isinstance(p, str) else None
        rules = replace(rules, finds_p=word == LEAST, frees_p=word == AUTO)
    if isinstance(max_distance, str) and max_distance == LEAST:
        rules = replace(rules, max_distance=None, finds_limit=True)
    elif max_distance is not None:
        limit = checked_distance("--max-distance", max_distance, f", or {LEAST}")
        rules = replace(rules, max_distance=limit, finds_limit=False)
    if within is not None:
        rules = replace(rules, within=checked_distance("--within", within))
    if objective is not None:
        require_one_of("--objective", objective, OBJECTIVES)
        rules = replace(rules, objective=objective)
    if rules.objective == "coverage" and rules.within is None:
        raise InputError(
            f"{network.name}: coverage needs the distance that counts as covered. Add a line such "
            "as `within: 30` to the spec, or give --within."
        )
    radius, unserved = rules.covering_radius, rules.unserved_cost
    if radius is not None and unserved is not None and unserved <= farthest_within(radius):
        raise InputError(
            f"{network.name}: `unserved_cost` ({unserved:g}) is not beyond `within` ({radius:g}), "
            "so demand that no site serves would count as covered. Raise it, or remove it."
        )
    if rules.frees_p and network.opening_costs is None:
        raise InputError(
            f"{network.name}: p is {AUTO}, but sites cost nothing to open, so all would. Give "
            "`opening_cost` under `sites`, or a number for p; `urpm sweep` compares numbers."
        )
    if (rules.finds_p or rules.frees_p) and rules.finds_limit:
        raise InputError(
            f"{network.name}: `max_distance` is {LEAST} and p is "
            f"{LEAST if rules.finds_p else AUTO}, but each depends on the other. "
            "Give a number for one of them."
        )
    if (rules.finds_p or rules.finds_limit) and rules.unserved_cost is not None:
        raise InputError(
            f"{network.name}: with `unserved_cost` any plan meets any limit, so {LEAST} has no "
            "meaning. Give a number in its place, or remove `unserved_cost`."
        )
    return network if rules == network.rules else replace(network, rules=rules)


def settle(network: Network, p: int | None, stop: Stop) -> Settled:
    """Return the network and p, with whichever of them is `least` made a number."""
    if network.rules.finds_p:
        return _with_fewest_sites(network, stop)
    if not network.rules.finds_limit or p is None:
        return Settled(network, p)
    require_feasible(network, p)
    limit = _least_limit(network, p, stop) if len(network.demanding) else least.Least(0.0, 0.0)
    doubt = None
    if limit.bound < limit.enough:
        doubt = (
            f"The limit of {limit.enough:g} is not proven least: it may be as low as "
            f"{limit.bound:g}."
        )
    rules = replace(network.rules, max_distance=limit.enough, finds_limit=False)
    return Settled(replace(network, rules=rules), p, doubt)


def require_coverable(network: Network) -> None:
    """Refuse `p: least` for full coverage, if some client cannot be covered by any site."""
    radius = _radius_as_limit(network)
    if radius is not None and (names := clients_beyond(network, radius)):
        raise _cannot_cover(network, f"no site is within {radius:g} of {list_some(names)}")


def _radius_as_limit(network: Network) -> float | None:
    """Return the radius of coverage, if the fewest sites are sought and have no other limit."""
    rules = network.rules
    is_limit = rules.finds_p and rules.max_distance is None and len(network.demanding)
    return rules.covering_radius if is_limit else None


def _least_limit(network: Network, p: int, stop: Stop) -> least.Least:
    center = least.p_center(network, p, stop)
    if center is None:
        raise InfeasibleError(
            f"No plan of {count(p, 'site')} can reach every client, under any limit. "
            "Raise p, or add links or distances."
        )
    if center.limit == math.inf:
        raise UrpmError("Time ran out before any limit was found. Raise --time-limit.")
    require_capacity(network, p, stop.remaining)
    limit = least.least_limit_with_room(network, p, center, stop)
    if limit.is_impossible:
        raise no_way_to_fit(network, p, stop.remaining)
    if not limit.is_found:
        raise _out_of_time()
    return limit


def _with_fewest_sites(network: Network, stop: Stop) -> Settled:
    radius = _radius_as_limit(network)
    limit = network.rules.max_distance if radius is None else radius
    settled = replace(network, rules=replace(network.rules, finds_p=False, max_distance=limit))
    if not len(network.demanding):
        return Settled(settled, max(1, len(network.existing)))
    sites = len(network.sites)
    require_feasible(network, sites)
    require_in_reach(network, sites, stop.remaining)
    require_capacity(network, sites, stop.remaining)
    require_coverable(network)
    if limit is None and network.rules.within is not None:
        logging.getLogger("urpm").warning(
            f"{network.name}: p is {LEAST}, but no limit is set, since `within` only reports a "
            f"share. To have everyone within {network.rules.within:g}, give that as `max_distance`."
        )
    fewest = least.fewest_with_room(settled, least.cover_within(network, limit, stop), stop)
    if fewest.is_impossible and radius is not None:
        raise _cannot_cover(network, f"the loads do not fit into the sites within {radius:g}")
    if fewest.is_impossible:
        raise no_way_to_fit(network, sites, stop.remaining)
    if not fewest.is_found:
        raise _out_of_time()
    p = int(fewest.enough)
    doubt = None
    if fewest.bound < p:
        doubt = f"{count(p, 'site')} are not proven the fewest: {fewest.bound:.0f} may be enough."
    return Settled(settled, p, doubt)


def _cannot_cover(network: Network, reason: str) -> InputError:
    return InputError(
        f"{network.name}: p is {LEAST}, which under coverage means the fewest sites that cover "
        f"everyone, but {reason}. Give a number for p, or a `max_distance` to meet; `urpm sweep` "
        "shows what each number covers."
    )


def _out_of_time() -> UrpmError:
    return UrpmError(
        "No plan that fits the loads was found in the time, though there may be one. Raise "
        "--time-limit, or give a number in place of least."
    )
