"""What sites cost besides their opening costs: handling, the supply of goods, and closing.

All of them are constants. Handling and supply are paid for each unit of demand that a site serves,
so they steer clients: each goes to the open site where the tariff plus these is least.
"""

from dataclasses import dataclass
from functools import cached_property

from urpm.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Supply:
    """The leg by which goods reach each site from its cheapest source, at mean lengths."""

    sources: tuple[str, ...]  # what people are shown for each: its name, or else its id
    source_xy: Floats | None  # [source, 2]
    source: Ints  # [site] its cheapest source
    distance: Floats  # [site] the length of the leg
    cost: Floats  # [site] what the leg costs for one unit of demand
    formula: str  # of that cost, as the user wrote it


@dataclass(frozen=True, eq=False)
class SiteCosts:
    """The constant costs of a network's sites. Each is None if the spec does not give it."""

    handling: Floats | None = None  # [site] its `unit_cost`
    supply: Supply | None = None
    closing: Floats | None = None
    """[site] what a plan pays if it lacks the site. It is 0 unless the site is a `current` one that
    may close."""

    @cached_property
    def per_unit(self) -> Floats | None:
        """What a unit of demand costs at each site on top of its journey, or None for nothing."""
        if self.supply is None:
            return self.handling
        return self.supply.cost if self.handling is None else self.handling + self.supply.cost

    @property
    def by_name(self) -> dict[str, Floats]:
        """Whichever costs were given, by their names in `cost_parts`."""
        costs = {
            "handling": self.handling,
            "supply": self.supply.cost if self.supply else None,
            "closing": self.closing,
        }
        return {name: cost for name, cost in costs.items() if cost is not None}
