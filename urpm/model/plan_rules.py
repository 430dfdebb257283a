"""The spec's `rules`: conditions that a plan must keep, besides its size and any distance limit.

A *rule on sites* bounds a count or a total of the open sites, or keeps them apart. A *standard of
service* bounds a figure of the clients' journeys. Either may hold separately in each of some
*groups*. Every rule is tested once, on expected figures, so all scenarios allow the same plans.

Sites and clients are given by their positions in the network.
"""

import hashlib
import json
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints

# The figures that a rule can bound
COUNT = "count"  # of some sites
TOTAL = "total"  # of a column, over some sites
APART = "apart"  # the least distance between two open sites
SHARE = "share"  # of the demand that is within some distance
MEAN = "mean"  # journey
MEAN_RISE = "mean_rise"  # of the mean journey over today's

# The names of the bounds on sites' loads, which are keys of the sites and not items of `rules`
MIN_LOAD = "min_load"
MAX_LOAD = "max_load"

NO_GROUP = -1


class SiteSum(NamedTuple):
    """The figure of a rule on sites in one group: `base`, plus the amounts of the open sites.

    Where closures count, the base is what closing all of today's sites would come to. Each of those
    sites then has a negative amount, which takes its part back if it stays open.
    """

    group: str | None  # None for a rule without `each`
    sites: Ints  # in rising order
    amounts: Floats  # one for each of those sites
    base: float = 0.0

    def value_of(self, plan: Ints) -> float:
        """Return the figure of the plan that opens these sites."""
        return self.base + float(self.amounts[np.isin(self.sites, plan)].sum())


@dataclass(frozen=True, eq=False)
class SiteRule:
    """A rule that keeps a count of sites, or a total over them, within bounds."""

    name: str
    figure: str  # COUNT or TOTAL
    sums: tuple[SiteSum, ...]  # one for each group
    at_least: float | None
    at_most: float | None


@dataclass(frozen=True, eq=False)
class Spacing:
    """The rule that no two open sites are nearer than some distance, unless both are existing."""

    name: str
    distance: float  # at mean lengths, in the shorter direction

    client_at_site: Ints | None = None
    """For a table of distances, the client that stands where each site does. That client's row then
    has the distances from the site to the others."""


@dataclass(frozen=True, eq=False)
class Standard:
    """A standard of service, which bounds a figure of the journeys in each group of clients."""

    name: str
    figure: str  # SHARE, which `bound` is the least of, or MEAN or MEAN_RISE, the most
    bound: float
    within: float | None  # the distance, for a SHARE
    groups: tuple[str | None, ...]  # just None for a standard without `each`
    group_of_client: Ints  # each client's place in `groups`, or NO_GROUP


PlanRule = SiteRule | Spacing | Standard


def digest_of_rule(rule: PlanRule, current: tuple[int, ...] | None) -> str:
    """Return a digest of which plans a rule allows, given today's sites. Names do not count."""
    content: list[object]
    match rule:
        case SiteRule():
            sums = [(part.sites.tolist(), part.amounts.tolist(), part.base) for part in rule.sums]
            content = [rule.figure, rule.at_least, rule.at_most, sums]
        case Spacing():
            clients = None if rule.client_at_site is None else rule.client_at_site.tolist()
            content = [APART, rule.distance, clients]
        case Standard():
            today = current if rule.figure == MEAN_RISE else None
            content = [rule.figure, rule.bound, rule.within, rule.group_of_client.tolist(), today]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()
