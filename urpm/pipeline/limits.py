"""Settle `least`, for p or for the limit, and say why a limit cannot be met."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.distances.choice import unit_costs
from urpm.model.errors import InfeasibleError, InputError, UrpmError, count, one_of, some
from urpm.model.feasibility import require_feasible
from urpm.model.network import Network
from urpm.model.rules import AUTO, LEAST, OBJECTIVES, Rules, checked_distance, reach
from urpm.pipeline.least_with_room import fewest_with_room, least_limit_with_room
from urpm.pipeline.room import capacities_of
from urpm.runs.stop import Stop
from urpm.solvers.covering.limits import Cover, fewest_sites, least_limit

_EXPLAINING_SECONDS = 20  # for each figure in a message, which says so if it is unproven
_CHECKING_SECONDS = 4  # `check` is to be quick, and need not settle a hard case


class Settled(NamedTuple):
    network: Network
    p: int | None
    doubt: str | None = None  # where `least` could not be proven


def overridden(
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
        one_of("--objective", objective, OBJECTIVES)
        rules = replace(rules, objective=objective)
    if rules.objective == "coverage" and rules.within is None:
        raise InputError(
            f"{network.name}: coverage needs the distance that counts as covered. Add a line such "
            "as `within: 30` to the spec, or give --within."
        )
    radius, unserved = rules.covering_radius, rules.unserved_cost
    if radius is not None and unserved is not None and unserved <= reach(radius):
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
    if network.rules.finds_p:
        return _with_fewest_sites(network, stop)
    if not network.rules.finds_limit or p is None:
        return Settled(network, p)
    require_feasible(network, p)
    limit, doubt = 0.0, None
    if len(network.demanding):
        found = least_limit(unit_costs(network, Rules()), p, network.existing, stop)
        if found is None:
            raise InfeasibleError(
                f"No plan of {count(p, 'site')} can reach every client, under any limit. "
                "Raise p, or add links or distances."
            )
        if (limit := found.limit) == math.inf:
            raise UrpmError("Time ran out before any limit was found. Raise --time-limit.")
        bound = found.bound
        if capacities_of(network):
            limit, bound = least_limit_with_room(network, p, bound, stop)
        if bound < limit:
            doubt = f"The limit of {limit:g} is not proven least: it may be as low as {bound:g}."
    rules = replace(network.rules, max_distance=limit, finds_limit=False)
    return Settled(replace(network, rules=rules), p, doubt)


def require_in_reach(network: Network, p: int, seconds: float | None = None) -> None:
    """Refuse a limit that leaves some client with no site at all."""
    limit = network.rules.max_distance
    if limit is None or network.rules.unserved_cost is not None or not len(network.demanding):
        return
    nearest = unit_costs(network, Rules()).serve(np.arange(len(network.sites)))
    if (lost := nearest > reach(limit)).any():
        names = some([network.clients.ids[i] for i in network.demanding[lost]], 10)
        raise InfeasibleError(
            f"No site is within {limit:g} of {count(int(lost.sum()), 'client')}: {names}. So no "
            f"number of sites meets this limit. {_least_for(network, p, seconds)[0]}"
            "Raise the limit, add sites, or give an `unserved_cost`."
        )


def require_enough_sites(network: Network, p: int) -> None:
    """Refuse a limit that a brief search shows p sites cannot meet."""
    limit = network.rules.max_distance
    if limit is None or network.rules.unserved_cost is not None or not len(network.demanding):
        return
    cover = _fewest_for(network, limit, _CHECKING_SECONDS)
    if cover and cover.bound > p:
        raise too_few_sites(network, p, limit, _CHECKING_SECONDS)


def too_few_sites(network: Network, p: int, limit: float, seconds: float | None) -> InfeasibleError:
    """`seconds` is the time that there is to work out the figures."""
    each = seconds and seconds / 2
    cover, (least, left_out) = _fewest_for(network, limit, each), _least_for(network, p, each)
    fewest = ""
    if cover:
        least_count = max(cover.bound, p + 1)
        span = "" if least_count >= len(cover.plan) else f"from {least_count} to "
        fewest = f"It takes {span}{count(len(cover.plan), 'site')} to meet it. "
    example = (
        f": the one with the least worst distance leaves out {some(left_out, 10)}"
        if left_out
        else ""
    )
    return InfeasibleError(
        f"No plan of {count(p, 'site')} has every client within {limit:g}{example}. {fewest}"
        f"{least}Raise p or the limit, or give an `unserved_cost`."
    )


def _with_fewest_sites(network: Network, stop: Stop) -> Settled:
    network = replace(network, rules=replace(network.rules, finds_p=False))
    if not len(network.demanding):
        return Settled(network, max(1, len(network.existing)))
    require_feasible(network, len(network.sites))
    require_in_reach(network, len(network.sites))
    limit = network.rules.max_distance
    limit = math.inf if limit is None else limit
    cover = fewest_sites(unit_costs(network, Rules()), limit, network.existing, stop)
    assert cover is not None  # every client has a site in reach
    p, bound, doubt = len(cover.plan), cover.bound, None
    if capacities_of(network):
        p, bound = map(int, fewest_with_room(network, bound, stop))
    if bound < p:
        doubt = f"{count(p, 'site')} are not proven the fewest: {bound} may be enough."
    return Settled(network, p, doubt)


def _fewest_for(network: Network, limit: float, seconds: float | None) -> Cover | None:
    with Stop().after(min(_EXPLAINING_SECONDS, seconds or math.inf)) as stop:
        return fewest_sites(unit_costs(network, Rules()), limit, network.existing, stop)


def _least_for(network: Network, p: int, seconds: float | None) -> tuple[str, list[str]]:
    """A sentence on the least limit, and the clients whom its plan leaves beyond the given one."""
    distances = unit_costs(network, Rules())
    with Stop().after(min(_EXPLAINING_SECONDS, seconds or math.inf)) as stop:
        found = least_limit(distances, p, network.existing, stop)
    if found is None or found.limit == math.inf:
        return "", []
    is_far = distances.serve(np.array(found.plan)) > reach(network.rules.max_distance or 0.0)
    span = "" if found.bound >= found.limit else f"from {found.bound:.12g} to "
    sentence = f"The least limit that {count(p, 'site')} can meet is {span}{found.limit:.13g}. "
    return sentence, [network.clients.ids[i] for i in network.demanding[is_far]]
