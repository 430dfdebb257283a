"""How full the best plan's sites are, and the warning that one may overflow."""

import math
from typing import NamedTuple

from urpm.model.arrays import Floats
from urpm.model.errors import list_some
from urpm.results.records import Cdfs

_HIGH_CHANCE = 0.1  # of an overload: as much as `capacity_level: 0.9` allows, which is the advice
_SLACK = 1e-6  # so that a site which that level just fills draws no warning


class SiteUse(NamedTuple):
    expected: float
    capacity: float | None
    overload_chance: float

    @property
    def share(self) -> float | None:
        """Of its capacity."""
        return self.expected / self.capacity if self.capacity else None


def site_use(cdfs: Cdfs, usage: Floats | None = None) -> dict[int, SiteUse]:
    """Return the use of each site of the first plan, or none if there are no capacities.

    `usage` stands in for the plan's own.
    """
    if (capacity := cdfs.layout.capacity) is None:
        return {}
    loads, chances = (cdfs.usage[0] if usage is None else usage).tolist()
    rows = zip(cdfs.sites(0).tolist(), loads, chances, strict=False)
    return {
        j: SiteUse(load, None if math.isinf(capacity[j]) else float(capacity[j]), chance)
        for j, load, chance in rows
    }


def overload_warning(cdfs: Cdfs) -> list[str]:
    chances = sorted((-own.overload_chance, j) for j, own in site_use(cdfs).items())
    labels, level = cdfs.layout.site_labels, cdfs.setup.capacity_level
    risky = [
        f"{labels[j]} ({-chance:.0%})" for chance, j in chances if -chance > _HIGH_CHANCE + _SLACK
    ]
    if not risky:
        return []
    advice = "at their means; a `capacity_level` such as 0.9"
    if level is not None:
        advice = f"at level {level:g}; a higher `capacity_level`"
    return [
        f"There is a high chance of overload at {list_some(risky)}. Loads were planned {advice} "
        "leaves "
        "more room."
    ]
