"""Say why no plan meets a distance limit or fits the loads, and what would mend that.

A number of sites, a limit or `split` is offered only if it gives a plan under all the other rules.
Finding those takes searches of its own. `seconds` is the time that they have together, where a run
has a time limit.

Those searches know nothing of the spec's `rules`. So where there are some, a remedy is offered only
once a `Vetting` has found a plan that keeps them too.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from urpm.distances.choice import unweighted_costs
from urpm.model.arrays import Floats
from urpm.model.errors import InfeasibleError, count, list_some
from urpm.model.network import Network
from urpm.model.rules import Rules, farthest_within
from urpm.pipeline.problem import least
from urpm.pipeline.problem.capacity_checks import describe_failed_packing, describe_shortage
from urpm.pipeline.problem.goal import capacities_of
from urpm.pipeline.problem.least import Least
from urpm.pipeline.rules.rulebook import has_rules
from urpm.runs.stop import Stop
from urpm.solvers.covering.limits import Cover, Radius

_EXPLAINING_SECONDS = 20  # for each figure in a message, which says so if it is unproven
CHECKING_SECONDS = 4  # `check` is to be quick, and need not settle a hard case
_SEARCHES = 3  # that one message may take, and among which a time limit is shared
_DEAR_FALLBACK = 1e9  # an `unserved_cost` to vet, at which only those out of reach go unserved
_MOST_NAMES = 10  # in one message

Vetting = Callable[[Network, int], bool]
"""A function that returns whether a network is known to have a plan of p sites, rules and all."""


class UnvettedRemediesError(InfeasibleError):
    """The error of a network with rules, which offers no remedy that those might forbid."""

    def __init__(self, remedies: "_Remedies", describe: Callable[[], str]) -> None:
        remedies.vetting = lambda network, p: False
        super().__init__(describe())
        self._remedies = remedies
        self._describe = describe

    def vetted(self, vetting: Vetting) -> InfeasibleError:
        """Return the error with each remedy that passes the vetting."""
        self._remedies.vetting = cache(vetting)
        return InfeasibleError(self._describe())


def require_in_reach(network: Network, p: int, seconds: float | None = None) -> None:
    """Refuse a limit that leaves some client with no site at all."""
    limit = binding_limit(network)
    if limit is None:
        return
    too_far = clients_beyond(network, limit)
    if too_far:
        fault = (
            f"No site is within {limit:g} of {count(len(too_far), 'client')}: "
            f"{list_some(too_far, _MOST_NAMES)}. So no number of sites meets this limit. "
        )
        remedies = _Remedies(network, p, seconds)
        raise remedies.error(
            lambda: fault + remedies.describe_least_limit() + remedies.advise_on_limit()
        )


def require_enough_sites(network: Network, p: int) -> None:
    """Refuse a limit that a brief search shows p sites cannot meet."""
    limit = binding_limit(network)
    if limit is None:
        return
    with Stop().after(CHECKING_SECONDS) as stop:
        meeting = least.plan_within(network, p, limit, stop)
    if meeting.is_impossible:
        raise too_few_sites_error(network, p, limit, CHECKING_SECONDS)


def require_capacity(network: Network, p: int, seconds: float | None = None) -> None:
    """Refuse capacities that are plainly too small for p sites to hold the loads."""
    shortage = describe_shortage(network, p)
    if shortage:
        remedies = _Remedies(network, p, seconds)
        raise remedies.error(lambda: f"{shortage} {remedies.advise_on_loads()}")


def loads_do_not_fit_error(network: Network, p: int, seconds: float | None) -> InfeasibleError:
    """Return the error for loads that a search has proven not to fit into p sites."""
    fault = describe_shortage(network, p) or describe_failed_packing(network, p)
    remedies = _Remedies(network, p, seconds)
    return remedies.error(lambda: f"{fault} {remedies.advise_on_loads()}")


def too_few_sites_error(
    network: Network, p: int, limit: float, seconds: float | None
) -> InfeasibleError:
    """Return the error for a limit that p sites cannot meet, whatever they can hold."""
    remedies = _Remedies(network, p, seconds)
    too_far = clients_beyond(network, limit, remedies.center.plan) if remedies.center else []
    example = ""
    if too_far:
        listed = list_some(too_far, _MOST_NAMES)
        example = f": the one with the least worst distance leaves out {listed}"
    return remedies.error(
        lambda: (
            f"No plan of {count(p, 'site')} has every client within {limit:g}{example}. "
            f"{remedies.describe_fewest_sites()}{remedies.describe_least_limit()}"
            f"{remedies.advise_on_limit()}"
        )
    )


def clients_beyond(network: Network, limit: float, plan: tuple[int, ...] = ()) -> list[str]:
    """Return the ids of the clients that are farther than the limit from every site of the plan.

    Without a plan, every candidate counts.
    """
    sites = np.array(plan) if plan else np.arange(len(network.sites))
    is_far = unweighted_costs(network, Rules()).serve(sites) > farthest_within(limit)
    return [network.clients.ids[client] for client in network.demanding[is_far]]


def binding_limit(network: Network) -> float | None:
    """Return the distance limit, or None if there is none or no plan can fail to meet it."""
    if network.rules.unserved_cost is not None or not len(network.demanding):
        return None
    return network.rules.max_distance


@dataclass
class _Remedies:
    """The changes that would give a plan to a network which has none with p sites.

    Each search is made only if a message needs its figure, and then only once.
    """

    network: Network
    p: int
    seconds: float | None  # the time that there is for all the searches
    vetting: Vetting | None = None  # None for a network without rules

    def error(self, describe: Callable[[], str]) -> InfeasibleError:
        """Return the error whose message `describe` makes of these remedies."""
        if has_rules(self.network):
            return UnvettedRemediesError(self, describe)
        return InfeasibleError(describe())

    @cached_property
    def cover(self) -> Cover | None:
        """The fewest sites that meet the limit, ignoring capacities."""
        with self._time_for_search() as stop:
            return least.cover_within(self.network, self.network.rules.max_distance, stop)

    @cached_property
    def center(self) -> Radius | None:
        """The p sites with the least worst distance, ignoring capacities."""
        with self._time_for_search() as stop:
            return least.p_center(self.network, self.p, stop)

    @cached_property
    def _fewest_without_rules(self) -> Least:
        if self.p == len(self.network.sites):
            return least.IMPOSSIBLE
        cover = self.cover  # before the clock starts, as it has a slot of its own
        with self._time_for_search() as stop:
            return least.fewest_sites_that_fit(self.network, cover, stop)

    @cached_property
    def _least_limit_without_rules(self) -> Least:
        if self.network.rules.max_distance is None:
            return least.IMPOSSIBLE
        center = self.center  # before the clock starts, as it has a slot of its own
        with self._time_for_search() as stop:
            return least.least_limit_that_fits(self.network, self.p, center, stop)

    @property
    def fewest_sites(self) -> Least:
        """The p that would give a plan under the present limit, capacities and rules."""
        fewest = self._fewest_without_rules
        if fewest.is_found and not self._is_allowed(self.network, int(fewest.enough)):
            return Least(math.inf, fewest.bound)
        return fewest

    @property
    def least_limit(self) -> Least:
        """The limit that would give a plan under the present p, capacities and rules."""
        limit = self._least_limit_without_rules
        if limit.is_found and not self._is_allowed(self._network_at_least_limit, self.p):
            return Least(math.inf, limit.bound)
        return limit

    @cached_property
    def _network_at_least_limit(self) -> Network:
        rules = replace(self.network.rules, max_distance=self._least_limit_without_rules.enough)
        return replace(self.network, rules=rules)

    def _is_allowed(self, network: Network, p: int) -> bool:
        """Return whether a remedy that works without any rules is known to work with them."""
        return self.vetting is None or self.vetting(network, p)

    def describe_fewest_sites(self) -> str:
        """Return a sentence and a space on how many sites would do, or nothing if unknown."""
        if not self.fewest_sites.is_found:
            return ""
        enough = int(self.fewest_sites.enough)
        bound = max(int(self.fewest_sites.bound), self.p + 1)
        span = "" if bound >= enough else f"from {bound} to "
        return f"It takes {span}{count(enough, 'site')} to meet it{self._with_capacities}. "

    def describe_least_limit(self) -> str:
        """Return a sentence on which limit would do, or that none would. A space follows it.

        The text is empty if the searches settled neither.
        """
        sites = count(self.p, "site")
        # If p sites can reach every client and still no limit will do, the loads are the cause.
        if self.least_limit.is_impossible and capacities_of(self.network) and self.center:
            return f"Nor do the loads fit into {sites} under any limit. "
        if not self.least_limit.is_found:
            return ""
        enough, bound, _ = self.least_limit
        span = "" if bound >= enough else f"from {bound:.12g} to "
        return (
            f"The least limit that {sites} can meet{self._with_capacities} is {span}{enough:.13g}. "
        )

    def advise_on_limit(self) -> str:
        """Return a sentence on what to do about a limit. Those before it give the figures."""
        worth_raising = []
        if self.fewest_sites.is_found:
            worth_raising.append("p")
        if self.least_limit.is_found:
            worth_raising.append("the limit")
        remedies = [f"raise {' or '.join(worth_raising)}"] if worth_raising else []
        if not self.fewest_sites.is_found:
            remedies.append("add sites")
        return self._as_sentence(remedies)

    def advise_on_loads(self) -> str:
        """Return a sentence that lists the ways to make the loads fit."""
        return self._as_sentence(list(self._ways_to_fit()))

    def _ways_to_fit(self) -> Iterator[str]:
        if self.fewest_sites.is_found:
            yield f"raise p to {self.fewest_sites.enough:.0f}"
        if self.least_limit.is_found:
            yield f"raise the limit to {self.least_limit.enough:.13g}"
        if self._fits_if_split and self._is_allowed(self._with_limits(is_split=True), self.p):
            yield "set `split: true` to share a client among sites"
        p = max(self.p, len(self.cover.plan)) if self.cover else None
        if p and self._is_allowed(self._with_limits(capacity=self._ample_capacity), p):
            yield (
                "raise the capacities"
                if p == self.p
                else f"raise both the capacities and p, to {p}"
            )
        if not self.fewest_sites.is_found:
            yield "add sites"

    @property
    def _ample_capacity(self) -> Floats:
        return np.full(len(self.network.sites), np.inf)

    def _with_limits(self, **changes: Any) -> Network:
        """Return the network with these changes to its capacities."""
        assert self.network.capacities is not None
        return replace(self.network, capacities=replace(self.network.capacities, **changes))

    @cached_property
    def _fits_if_split(self) -> bool:
        capacities = self.network.capacities
        if capacities is None or capacities.is_split:
            return False
        network = self._with_limits(is_split=True)
        if describe_shortage(network, self.p):
            return False
        with self._time_for_search() as stop:
            fit = least.try_to_fit(network, self.p, network.rules.max_distance, stop)
        return fit.worst_distance is not None

    def _as_sentence(self, remedies: list[str]) -> str:
        """Join the remedies with 'or', after adding `unserved_cost` as the last resort."""
        rules = self.network.rules
        has_least = rules.finds_p or rules.finds_limit  # which cannot go with an `unserved_cost`
        last_resort = replace(self.network, rules=replace(rules, unserved_cost=_DEAR_FALLBACK))
        if not has_least and self._is_allowed(last_resort, self.p):
            remedies = [*remedies, "give an `unserved_cost`"]
        *leading, last = remedies
        text = f"{', '.join(leading)}, or {last}" if leading else last
        return f"{text[0].upper()}{text[1:]}."

    @property
    def _with_capacities(self) -> str:
        return " with these capacities" if capacities_of(self.network) else ""

    def _time_for_search(self) -> AbstractContextManager[Stop]:
        return Stop().after(min(_EXPLAINING_SECONDS, (self.seconds or math.inf) / _SEARCHES))
