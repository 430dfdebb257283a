"""Turn the rule `apart` into linear constraints, and measure how far apart a plan's sites are.

Two sites *conflict* if they are nearer than the rule's distance, unless both are existing. With
y_j = 1 where site j is open, each conflict says y_j + y_k ≤ 1. Those rows would be many and weak,
since every y_j = ½ keeps them all. So sites that all conflict with each other, a *clique*, share
the one row Σ y_j ≤ 1.
"""

from typing import Any

import numpy as np

from urpm.distances.near_sites import NearPairs, SiteDistances
from urpm.model.arrays import Floats, Ints
from urpm.model.network import Network
from urpm.model.plan_rules import Spacing
from urpm.model.rules import farthest_within

_RADIUS_GROWTH = 4  # in the search for the nearest pair: less takes more searches, more wider ones
_MOST_RADIUS_STEPS = 12  # the last search has no radius, so that it ends even if no pair is joined


def spacing_constraints(network: Network, spacing: Spacing) -> tuple[Any, Floats]:
    """Return a sparse matrix a of shape [constraint, site], and each constraint's upper bound.

    A plan y keeps a·y ≤ high if and only if no two of its sites conflict. There are at most two
    constraints for each site: one for a clique around it, and one for its other conflicts.
    """
    from scipy.sparse import csr_array, diags_array, triu, vstack

    site_count = len(network.sites)
    distances = SiteDistances(network, np.arange(site_count), spacing.client_at_site)
    pairs = _without_existing(distances.within(spacing.distance), network.existing)
    conflicts = pairs.take(pairs.distance * farthest_within(1.0) < spacing.distance)
    start, neighbour = _neighbours_by_distance(conflicts, site_count)
    cliques = _clique_matrix(start, neighbour)

    # If j is open, none of its m remaining neighbours k may be: m·y_j + Σ y_k ≤ m.
    shape = site_count, site_count
    in_conflict = csr_array((np.ones(len(neighbour), bool), neighbour, start), shape)
    share_clique = (cliques.T @ cliques).astype(bool)
    remaining = csr_array(triu(in_conflict > share_clique), dtype=float)
    remaining_count = np.diff(remaining.indptr).astype(float)
    has_remaining = np.flatnonzero(remaining_count)
    stars = csr_array(remaining + diags_array(remaining_count))[has_remaining]
    high = np.append(np.ones(cliques.shape[0]), remaining_count[has_remaining])
    return csr_array(vstack([cliques, stars])), high


def least_spacing(network: Network, spacing: Spacing, sites: Ints) -> float:
    """Return the least distance between two of these sites, other than two existing ones.

    It is NaN if there is no such pair, or if no route joins any.
    """
    sites = np.unique(sites)
    existing = np.flatnonzero(np.isin(sites, network.existing))
    if len(sites) < 2 or len(existing) == len(sites):
        return np.nan
    distances = SiteDistances(network, sites, spacing.client_at_site)
    radii = spacing.distance * float(_RADIUS_GROWTH) ** np.arange(1, _MOST_RADIUS_STEPS)
    for radius in np.unique(np.append(radii, np.inf)):
        pairs = _without_existing(distances.within(radius), existing)
        if len(pairs.distance):
            return float(pairs.distance.min())
    return np.nan


def _without_existing(pairs: NearPairs, existing: tuple[int, ...] | Ints) -> NearPairs:
    """Return the pairs of which at most one site is existing."""
    return pairs.take(~(np.isin(pairs.first, existing) & np.isin(pairs.second, existing)))


def _neighbours_by_distance(conflicts: NearPairs, site_count: int) -> tuple[Ints, Ints]:
    """Return where each site's neighbours start in one list, and that list, nearest first."""
    site = np.append(conflicts.first, conflicts.second)
    neighbour = np.append(conflicts.second, conflicts.first)
    order = np.lexsort((neighbour, np.tile(conflicts.distance, 2), site))
    start = np.append(0, np.cumsum(np.bincount(site, minlength=site_count)))
    return start, neighbour[order]


def _clique_matrix(start: Ints, neighbour: Ints) -> Any:
    """Return a sparse [clique, site] matrix of ones, with a maximal clique around each site.

    A clique grows from its site by the nearest neighbour that conflicts with all its members. It
    thus fills a disc around the site. Sites that come to the same clique share its row.
    """
    from scipy.sparse import csr_array

    site_count = len(start) - 1
    last_marked_by = np.full(
        site_count, -1
    )  # a site is marked only by those that it conflicts with
    cliques: dict[bytes, Ints] = {}
    for site in np.flatnonzero(np.diff(start)).tolist():
        members = [site]
        candidates = neighbour[start[site] : start[site + 1]]
        while len(candidates):
            member = candidates[0]
            members.append(member)
            last_marked_by[neighbour[start[member] : start[member + 1]]] = member
            candidates = candidates[last_marked_by[candidates] == member]
        clique = np.sort(members)
        cliques[clique.tobytes()] = clique
    row_start = np.cumsum([0, *map(len, cliques.values())])
    sites = np.concatenate([np.zeros(0, np.int64), *cliques.values()])
    return csr_array((np.ones(len(sites)), sites, row_start), (len(cliques), site_count))
