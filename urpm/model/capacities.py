"""Capacities: how much each site can hold, and how much of that each client takes.

What a client takes is its *load*. A load may be uncertain or random, but a plan is made for one
number for each client, the *planned load*. The chance that the true loads overfill a site is
measured afterwards.

A site may also have a `min_load` or a `max_load`. Those bound its expected load, and unlike a
capacity they steer nobody.
"""

from dataclasses import dataclass
from functools import cached_property

from urpm.model.arrays import Floats
from urpm.model.distributions.values import Values
from urpm.model.plan_rules import MAX_LOAD, MIN_LOAD


@dataclass(frozen=True, eq=False)
class SiteLimits:
    """The capacities of a network's sites, and the loads of its clients, in one unit."""

    capacity: Floats  # of each site; infinite for no limit
    loads: Values  # of each client
    is_split: bool = False  # whether a client's demand may be shared among sites
    level: float | None = None  # the quantile at which loads are planned; None for their means
    has_capacity: bool = True  # False if only the next two were given, and all `capacity` is ∞
    min_load: Floats | None = None  # of each site; 0 for none
    max_load: Floats | None = None  # of each site; infinite for none

    @cached_property
    def planned_loads(self) -> Floats:
        """Return the load of each client that a plan must find capacity for.

        These are plain numbers, so every scenario allows the same plans.
        """
        if self.level is None:
            return self.loads.mean()
        return self.loads.quantiles(self.level)

    @property
    def load_bounds(self) -> dict[str, Floats]:
        """Return whichever of `min_load` and `max_load` were given, by those names."""
        bounds = {MIN_LOAD: self.min_load, MAX_LOAD: self.max_load}
        return {key: bound for key, bound in bounds.items() if bound is not None}

    @property
    def can_bind(self) -> bool:
        """Return whether some site is too small to hold all the planned loads at once."""
        return bool(self.capacity.min() < self.planned_loads.sum())
