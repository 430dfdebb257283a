"""What a plan changes from today, for each site and for each client.

*Today's plan* opens the spec's `current` sites. Clients and sites are given by their indices.
"""

from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.results.plan_details import PlanDetails
from urpm.results.records import NearestToday
from urpm.solvers.flows import LOAD_ROUNDING

# What becomes of a candidate site. Exports show these words.
OPENS = "open"  # in the plan, and not open today
STAYS = "kept"  # in the plan, and open today
EXISTING = "existing"  # bound to be in every plan
CLOSES = "closed"  # open today, but not in the plan
UNUSED = "unused"

_DISTANCE_ROUNDING = 1e-9  # two sums of the same links can differ by this share
_SHARE_DECIMALS = 9  # shares of a client that agree this far differ only by rounding


class JourneyChanges(NamedTuple):
    """Each client's expected distance today and under a plan, and whose journeys change."""

    before: Floats  # [client] infinite where no site serves it
    after: Floats  # [client] likewise
    losers: Ints  # the clients who travel farther, with the greatest change first
    gainers: Ints  # the clients who travel less far, with the greatest change first

    @property
    def change(self) -> Floats:
        """How much farther each client travels. It is 0 for all but the losers and gainers."""
        moved = np.concatenate([self.losers, self.gainers])
        change = np.zeros(len(self.before))
        change[moved] = self.after[moved] - self.before[moved]
        return change


def site_statuses(plan: PlanDetails, today: PlanDetails | None) -> list[str]:
    """Return what the plan does with each candidate. Without `today`, none stays or closes."""
    status = np.full(len(plan.layout.sites), UNUSED, object)
    status[plan.sites] = OPENS
    if today:
        status[today.sites] = np.where(status[today.sites] == OPENS, STAYS, CLOSES)
    status[plan.layout.existing] = EXISTING
    return list(status)


def reallocated_clients(first: PlanDetails, second: PlanDetails) -> list[int]:
    """List the clients whose sites, or shares of them, differ between two plans."""
    differing_parts = _comparable_parts(first) ^ _comparable_parts(second)
    return sorted({client for client, _, _ in differing_parts})


def _comparable_parts(plan: PlanDetails) -> set[tuple[int, int, float]]:
    client, site, share, _ = plan.parts
    rounded_share = np.round(share, _SHARE_DECIMALS)
    return set(zip(client.tolist(), site.tolist(), rounded_share.tolist(), strict=True))


def journey_changes(plan: PlanDetails, today: PlanDetails) -> JourneyChanges:
    """Return who travels farther under the plan than today, and who less far.

    Clients with no demand neither gain nor lose. Of equal changes, the larger client's is first.
    """
    demand = plan.layout.demand
    before = np.nan_to_num(today.distance, nan=np.inf)
    after = np.nan_to_num(plan.distance, nan=np.inf)
    is_unchanged = np.isclose(before, after, rtol=_DISTANCE_ROUNDING, atol=0)
    if not (plan.clients_switch_sites or plan.setup.is_split):
        # The same site is the same distance, even if the two plans were sampled differently.
        is_unchanged |= today.assignment == plan.assignment
    moved = np.flatnonzero((demand > 0) & ~is_unchanged)
    change = after[moved] - before[moved]
    order = np.lexsort((-demand[moved], -abs(change)))
    moved = moved[order]
    change = change[order]
    return JourneyChanges(before, after, losers=moved[change > 0], gainers=moved[change < 0])


def compare_with_nearest(allocated: PlanDetails, at_nearest: PlanDetails) -> NearestToday:
    """Sum up how today's sites would do if everyone went to the nearest of them.

    `allocated` is today's plan with the cheapest allocation that fits the capacities, and
    `at_nearest` is the same sites without capacities. Under a tariff or unit costs, the nearest
    site is the cheapest.
    """
    reallocated = reallocated_clients(allocated, at_nearest)
    is_as_near = np.isclose(
        _costs_or_distances(allocated)[reallocated],
        _costs_or_distances(at_nearest)[reallocated],
        rtol=LOAD_ROUNDING,
        atol=0,
    )
    # A split client's distance leaves out any part that goes unserved, so it proves nothing.
    is_as_near &= ~np.isin(reallocated, allocated.split_clients)
    journeys = at_nearest.journeys
    return NearestToday(
        moved_clients=int((~is_as_near).sum()),
        expected_cost=float(at_nearest.table.means.total[at_nearest.row]),
        mean_distance=journeys.mean_distance,
        worst_distance=journeys.worst_distance,
        share_within=journeys.share_within,
        usage=at_nearest.table.figures["usage"][at_nearest.row],
    )


def _costs_or_distances(plan: PlanDetails) -> Floats:
    """Return, for each client, the figure by which it prefers one site to another."""
    return plan.distance if plan.client_costs is None else plan.client_costs


def nearest_today_as_json(nearest: NearestToday, today: PlanDetails) -> dict[str, Any]:
    """Return the JSON of today's figures at the nearest sites, with the loads keyed by site id."""
    return {
        "moved_clients": nearest.moved_clients,
        "expected_cost": nearest.expected_cost,
        "mean_distance": nearest.mean_distance,
        "worst_distance": nearest.worst_distance,
        "share_within": nearest.share_within,
        "loads": today.loads_as_json(today.site_use_from(nearest.usage)),
    }
