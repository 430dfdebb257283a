"""One plan of a result in detail: who is served where, how far they go, and how full sites are."""

from dataclasses import dataclass
from functools import cached_property

from urpm.model.arrays import Floats, Ints
from urpm.results.catchments import Catchment, catchments
from urpm.results.journeys import Journeys, journeys
from urpm.results.records import Cdfs
from urpm.results.served import AllocationParts, all_parts
from urpm.results.site_use import SiteUse, site_use


@dataclass(frozen=True, eq=False)
class PlanDetails:
    """The first plan of a record. Sites and clients are given by their indices in the layout."""

    _cdfs: Cdfs

    @property
    def sites(self) -> Ints:
        return self._cdfs.sites(0)

    @property
    def assignment(self) -> Ints:
        return self._cdfs.assignment[0]

    @property
    def distance(self) -> Floats:
        return self._cdfs.distance[0]

    @cached_property
    def parts(self) -> AllocationParts:
        return all_parts(self._cdfs, 0)

    @cached_property
    def served_parts(self) -> AllocationParts:
        return self.parts.at_sites()

    @property
    def has_split_clients(self) -> bool:
        return bool(self._cdfs.parts[0].any())

    @cached_property
    def catchments(self) -> list[Catchment]:
        return catchments(self._cdfs)

    @cached_property
    def site_use(self) -> dict[int, SiteUse]:
        return site_use(self._cdfs)

    @cached_property
    def journeys(self) -> Journeys:
        return journeys(self._cdfs, 0)
