"""A plan's allocation as one list, whether or not clients are split among sites."""

from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.results.records import Cdfs


class AllocationParts(NamedTuple):
    """A row for each client and each site that serves it, in the order of the clients."""

    client: Ints
    site: Ints
    share: Floats
    distance: Floats  # NaN for a client that needs no site

    def at_sites(self) -> "AllocationParts":
        return AllocationParts(*(column[self.site >= 0] for column in self))


def parts_of(assignment: Ints, distance: Floats, parts: Floats) -> AllocationParts:
    """What no site serves is among them, at site -1."""
    parts = parts[parts[:, 2] > 0]
    whole = np.delete(np.arange(len(assignment)), parts[:, 0].astype(int))
    rows = np.column_stack([whole, assignment[whole], np.ones(len(whole)), distance[whole]])
    rows = np.vstack([rows, parts])
    client, site, share, far = rows[np.argsort(rows[:, 0], kind="stable")].T
    return AllocationParts(client.astype(int), site.astype(int), share, far)


def all_parts(cdfs: Cdfs, plan: int) -> AllocationParts:
    return parts_of(cdfs.assignment[plan], cdfs.distance[plan], cdfs.parts[plan])


def served(cdfs: Cdfs, plan: int) -> AllocationParts:
    return all_parts(cdfs, plan).at_sites()
