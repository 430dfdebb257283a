"""What the best plan changes from today: for each site, and for each client."""

from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.results.records import Cdfs
from urpm.results.served import all_parts

OPENS, STAYS, EXISTING, CLOSES, UNUSED = "open", "kept", "existing", "closed", "unused"
_ROUNDING = 1e-9  # of a sum of links
_SHARE_DECIMALS = 9  # shares of a client that agree this far differ only by rounding


def site_statuses(cdfs: Cdfs) -> list[str]:
    """Of each candidate. Without a plan of today, none is kept or closed."""
    status = np.full(len(cdfs.layout.sites), UNUSED, object)
    status[cdfs.sites(0)] = OPENS
    if cdfs.has_current:
        today = cdfs.aside[0].sites(0)
        status[today] = np.where(status[today] == OPENS, STAYS, CLOSES)
    status[cdfs.layout.existing] = EXISTING
    return list(status)


def reallocated_clients(first: Cdfs, second: Cdfs) -> list[int]:
    """List the clients whose sites, or shares of them, differ between two records' first plans."""
    parts = []
    for cdfs in (first, second):
        client, site, share, _ = all_parts(cdfs, 0)
        rounded = np.round(share, _SHARE_DECIMALS)
        parts.append(set(zip(client.tolist(), site.tolist(), rounded.tolist(), strict=True)))
    return sorted({client for client, _, _ in parts[0] ^ parts[1]})


class JourneyChanges(NamedTuple):
    """Each client's expected distance, which is infinite where no site serves it."""

    before: Floats
    after: Floats
    losers: Ints
    gainers: Ints  # both with the greatest change first

    @property
    def change(self) -> Floats:
        moved = np.concatenate([self.losers, self.gainers])
        change = np.zeros(len(self.before))
        change[moved] = self.after[moved] - self.before[moved]
        return change


def shifts(cdfs: Cdfs) -> JourneyChanges | None:
    """None without a plan of today. Clients with no demand neither gain nor lose."""
    if not cdfs.has_current:
        return None
    today, demand = cdfs.aside[0], cdfs.layout.demand
    before, after = (np.nan_to_num(own.distance[0], nan=np.inf) for own in (today, cdfs))
    stays = np.isclose(before, after, rtol=_ROUNDING, atol=0)
    if not (cdfs.loads.size or cdfs.setup.is_split):  # one site is one distance, however sampled
        stays |= today.assignment[0] == cdfs.assignment[0]
    moved = np.flatnonzero((demand > 0) & ~stays)
    change = after[moved] - before[moved]
    order = np.lexsort((-demand[moved], -abs(change)))
    return JourneyChanges(
        before, after, moved[order][change[order] > 0], moved[order][change[order] < 0]
    )
