"""Say why no plan meets a limit or fits the loads, and what would mend that.

A number of sites, a limit or `split` is offered only if it gives a plan under all the other rules.
"""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from urpm.distances.choice import unweighted_costs
from urpm.model.errors import InfeasibleError, count, list_some
from urpm.model.network import Network
from urpm.model.rules import Rules, farthest_within
from urpm.pipeline.problem import least
from urpm.pipeline.problem.capacity_checks import capacities_of, packing_fault, room_fault
from urpm.pipeline.problem.least import Least
from urpm.runs.stop import Stop
from urpm.solvers.covering.limits import Cover, Radius

_EXPLAINING_SECONDS = 20  # for each figure in a message, which says so if it is unproven
CHECKING_SECONDS = 4  # `check` is to be quick, and need not settle a hard case
_SEARCHES = 3  # that one message may take, and among which a time limit is shared
_MOST_NAMES = 10


def require_in_reach(network: Network, p: int, seconds: float | None = None) -> None:
    """Refuse a limit that leaves some client with no site at all."""
    if (limit := _binding_limit(network)) is None:
        return
    if names := clients_beyond(network, limit):
        remedies = _Remedies(network, p, seconds)
        raise InfeasibleError(
            f"No site is within {limit:g} of {count(len(names), 'client')}: "
            f"{list_some(names, _MOST_NAMES)}. So no number of sites meets this limit. "
            f"{remedies.on_least_limit()}{remedies.for_limit()}"
        )


def require_enough_sites(network: Network, p: int) -> None:
    """Refuse a limit that a brief search shows p sites cannot meet."""
    if (limit := _binding_limit(network)) is None:
        return
    with Stop().after(CHECKING_SECONDS) as stop:
        cover = least.cover_within(network, limit, stop)
    if cover and cover.bound > p:
        raise too_few_sites(network, p, limit, CHECKING_SECONDS)


def require_capacity(network: Network, p: int, seconds: float | None = None) -> None:
    """Refuse capacities that are plainly too small."""
    if fault := room_fault(network, p):
        raise InfeasibleError(f"{fault} {_Remedies(network, p, seconds).for_loads()}")


def no_way_to_fit(network: Network, p: int, seconds: float | None) -> InfeasibleError:
    """Return the error for loads that a search has proven not to fit into p sites."""
    fault = room_fault(network, p) or packing_fault(network, p)
    return InfeasibleError(f"{fault} {_Remedies(network, p, seconds).for_loads()}")


def too_few_sites(network: Network, p: int, limit: float, seconds: float | None) -> InfeasibleError:
    """Return the error for a limit that p sites cannot meet, whatever they can hold."""
    remedies = _Remedies(network, p, seconds)
    example = ""
    if remedies.center and (names := clients_beyond(network, limit, remedies.center.plan)):
        example = (
            f": the one with the least worst distance leaves out {list_some(names, _MOST_NAMES)}"
        )
    return InfeasibleError(
        f"No plan of {count(p, 'site')} has every client within {limit:g}{example}. "
        f"{remedies.on_fewest_sites()}{remedies.on_least_limit()}{remedies.for_limit()}"
    )


def clients_beyond(network: Network, limit: float, plan: tuple[int, ...] = ()) -> list[str]:
    """Return the clients with no site within the limit: of the plan, or else of all."""
    sites = np.array(plan) if plan else np.arange(len(network.sites))
    is_far = unweighted_costs(network, Rules()).serve(sites) > farthest_within(limit)
    return [network.clients.ids[i] for i in network.demanding[is_far]]


def _binding_limit(network: Network) -> float | None:
    if network.rules.unserved_cost is not None or not len(network.demanding):
        return None
    return network.rules.max_distance


@dataclass
class _Remedies:
    """The changes that give a plan to a network which has none with p sites."""

    network: Network
    p: int
    seconds: float | None  # the time that there is for all the searches

    @cached_property
    def cover(self) -> Cover | None:
        with self._time_for_search() as stop:
            return least.cover_within(self.network, self.network.rules.max_distance, stop)

    @cached_property
    def center(self) -> Radius | None:
        with self._time_for_search() as stop:
            return least.p_center(self.network, self.p, stop)

    @cached_property
    def fewest_sites(self) -> Least:
        if self.p == len(self.network.sites):
            return least.IMPOSSIBLE
        cover = self.cover
        with self._time_for_search() as stop:
            return least.fewest_with_room(self.network, cover, stop)

    @cached_property
    def least_limit(self) -> Least:
        if self.network.rules.max_distance is None:
            return least.IMPOSSIBLE
        center = self.center
        with self._time_for_search() as stop:
            return least.least_limit_with_room(self.network, self.p, center, stop)

    def on_fewest_sites(self) -> str:
        if not self.fewest_sites.is_found:
            return ""
        enough = int(self.fewest_sites.enough)
        bound = max(int(self.fewest_sites.bound), self.p + 1)
        span = "" if bound >= enough else f"from {bound} to "
        return f"It takes {span}{count(enough, 'site')} to meet it{self._with_capacities}. "

    def on_least_limit(self) -> str:
        sites = count(self.p, "site")
        if self.least_limit.is_impossible and capacities_of(self.network) and self.center:
            return f"Nor do the loads fit into {sites} under any limit. "
        if not self.least_limit.is_found:
            return ""
        enough, bound = self.least_limit
        span = "" if bound >= enough else f"from {bound:.12g} to "
        return (
            f"The least limit that {sites} can meet{self._with_capacities} is {span}{enough:.13g}. "
        )

    def for_limit(self) -> str:
        """Return what to do about a limit. The sentences before it have the figures."""
        searched = {"p": self.fewest_sites, "the limit": self.least_limit}
        raised = " or ".join(name for name, figure in searched.items() if figure.is_found)
        remedies = [f"raise {raised}"] if raised else []
        if not self.fewest_sites.is_found:
            remedies.append("add sites")
        return self._sentence(remedies)

    def for_loads(self) -> str:
        return self._sentence(list(self._ways_to_fit()))

    def _ways_to_fit(self) -> Iterator[str]:
        if self.fewest_sites.is_found:
            yield f"raise p to {self.fewest_sites.enough:.0f}"
        if self.least_limit.is_found:
            yield f"raise the limit to {self.least_limit.enough:.13g}"
        if self._fits_if_split():
            yield "set `split: true` to share a client among sites"
        if self.cover and len(self.cover.plan) <= self.p:
            yield "raise the capacities"
        elif self.cover:
            yield f"raise both the capacities and p, to {len(self.cover.plan)}"
        if not self.fewest_sites.is_found:
            yield "add sites"

    def _fits_if_split(self) -> bool:
        limits = self.network.capacities
        if limits is None or limits.is_split:
            return False
        network = replace(self.network, capacities=replace(limits, is_split=True))
        if room_fault(network, self.p):
            return False
        with self._time_for_search() as stop:
            worst = least.worst_distance(network, self.p, network.rules.max_distance, stop)
        return worst is not None and worst < math.inf

    def _sentence(self, remedies: list[str]) -> str:
        rules = self.network.rules
        if not (rules.finds_p or rules.finds_limit):  # `least` cannot go with it
            remedies = [*remedies, "give an `unserved_cost`"]
        *others, last = remedies
        text = f"{', '.join(others)}, or {last}" if others else last
        return f"{text[0].upper()}{text[1:]}."

    @property
    def _with_capacities(self) -> str:
        return " with these capacities" if capacities_of(self.network) else ""

    def _time_for_search(self) -> AbstractContextManager[Stop]:
        return Stop().after(min(_EXPLAINING_SECONDS, (self.seconds or math.inf) / _SEARCHES))
