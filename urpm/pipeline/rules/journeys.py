"""The expected journeys on which standards of service and bounds on loads are tested.

A *pair* is a client and a site. Each client has an order of *preference* among the sites, and each
pair has some *measures*, from which a standard's figure is added up:

- its *travel*, which is the client's mean demand × the expected distance, and
- for each radius that a standard names, the expected demand that is *beyond* that radius.

At the *fallback*, the extra site for unserved demand, there is no travel and all demand is beyond.
"""

from dataclasses import dataclass

import numpy as np

from urpm.model.arrays import Flags, Floats
from urpm.model.network import Network
from urpm.model.plan_rules import Standard
from urpm.model.rules import farthest_within
from urpm.solvers.flows import Flows
from urpm.solvers.service import Preferences

TRAVEL = 0  # the number of that measure; those of the radii follow it
_TIE_DIGITS = 12  # costs that agree in this many digits differ only by rounding, and so tie
_MOST_DECIMALS = 300  # a power of ten that a float still holds


@dataclass(frozen=True, eq=False)
class MeasuredJourneys:
    """Each client's order of preference among the sites, and the measures of every pair."""

    preferences: Preferences  # whose amounts are the measures; none if there are no standards
    radii: tuple[float, ...]

    demand: Floats
    """[measure, client] the expected demand that each measure is a part of. Where the measure is a
    mean over scenarios so is this, so that their ratio is a true share."""

    fallback: int | None  # its number among the sites
    scenario_count: int | None = None  # that the means were taken over; None if they are exact

    def measure_of(self, within: float | None) -> int:
        """Return the number of the measure for a radius, or of the travel if that is None."""
        return TRAVEL if within is None else TRAVEL + 1 + self.radii.index(within)

    def by_client(self, flows: Flows) -> Floats:
        """Return what each client's flows come to, as [measure, client]."""
        client_count = self.demand.shape[1]
        amounts = self.preferences.amounts(flows.client, flows.site) * flows.share
        return np.array([np.bincount(flows.client, row, client_count) for row in amounts], float)

    def served_demand(self, flows: Flows) -> Floats:
        """Return each client's mean demand that these flows take to a real site."""
        demand = self.demand[TRAVEL]
        served_share = flows.share * (flows.site != self.fallback)
        return demand * np.bincount(flows.client, served_share, len(demand))


def standards_of(network: Network) -> list[Standard]:
    """Return those of the network's rules that are standards of service."""
    return [rule for rule in network.plan_rules if isinstance(rule, Standard)]


def radii_of(network: Network) -> tuple[float, ...]:
    """Return the distinct distances within which the network's standards count demand."""
    radii = {standard.within for standard in standards_of(network)}
    return tuple(sorted(radius for radius in radii if radius is not None))


def measures_at(distance: Floats, demand: Floats, radii: tuple[float, ...]) -> Floats:
    """Return the measures of pairs whose distances never vary, with the measure as the first axis.

    A pair that cannot serve is never used, and gets no travel so that every measure is finite.
    """
    travel = demand * np.where(np.isfinite(distance), distance, 0.0)
    beyond = [demand * (distance > farthest_within(radius)) for radius in radii]
    return np.array([travel, *beyond])


def rounded_for_ties(costs: Floats) -> Floats:
    """Return costs cut to their leading digits, so that rounding errors break no ties."""
    has_digits: Flags = (costs > 0) & (costs < np.inf)
    magnitude = np.floor(np.log10(costs, out=np.zeros(costs.shape), where=has_digits))
    scale = 10.0 ** np.minimum(_TIE_DIGITS - 1 - magnitude, _MOST_DECIMALS)
    return np.rint(costs * scale) / scale
