"""Every plan of a goal, as one array that NumPy can work through."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Ints
from urpm.solvers.goal import Goal
from urpm.solvers.solution import Plan

_LISTS_REMEMBERED = 2  # a run asks for the same list again and again, and one may take megabytes


class Half(NamedTuple):
    """What some of the slots of every plan hold. Far fewer halves are distinct than plans are."""

    sites: Ints  # [slot, distinct half]
    of_plan: Ints  # [plan] which of those it has


@dataclass(frozen=True, eq=False)
class PlanList:
    """Some plans, each given by the sites that it adds to the existing ones.

    Plans are numbered by size, and then in the dictionary order of their sites.
    """

    existing: Plan
    new_sites: Ints  # [slot, plan] in rising order; a short plan ends in `no_site`
    no_site: int  # the number after that of the last site

    @property
    def plan_count(self) -> int:
        return self.new_sites.shape[1]

    def plan(self, number: int) -> Plan:
        """Return all the sites of one plan."""
        new_sites = [site for site in self.new_sites[:, number].tolist() if site != self.no_site]
        return tuple(sorted([*self.existing, *new_sites]))

    def number_of(self, plan: Ints) -> int:
        """Return the number of a plan that is in the list, given all its sites."""
        new_sites = np.setdiff1d(plan, self.existing)
        slots = np.append(new_sites, np.full(len(self.new_sites) - len(new_sites), self.no_site))
        return int((self.new_sites == slots[:, None]).all(axis=0).argmax())

    @cached_property
    def halves(self) -> tuple[Half, Half]:
        """The earlier slots and the later ones. A sum over a plan's sites is then two look-ups."""
        middle = len(self.new_sites) // 2
        return self._half(self.new_sites[:middle]), self._half(self.new_sites[middle:])

    def _half(self, slots: Ints) -> Half:
        """Return the distinct columns of `slots`, which are numbered one slot after another."""
        sites = np.empty((0, 1), int)
        of_plan = np.zeros(self.plan_count, int)
        for slot in slots:
            keys = of_plan * (self.no_site + 1) + slot
            occurs = np.bincount(keys) > 0
            earlier_sites, site = np.divmod(np.flatnonzero(occurs), self.no_site + 1)
            sites = np.vstack([sites[:, earlier_sites], site])
            of_plan = (np.cumsum(occurs) - 1)[keys]
        return Half(sites, of_plan)


@lru_cache(_LISTS_REMEMBERED)
def list_plans(site_count: int, p: int | None, existing: Plan) -> PlanList:
    """Return every plan that has the `existing` sites and `p` in all, or any number for None."""
    goal = Goal(p, existing)
    free_sites = goal.free_sites(site_count).astype(np.min_scalar_type(site_count))
    new_counts = [size - len(existing) for size in goal.sizes(site_count)]
    shape = max(new_counts), goal.plan_count(site_count)
    new_sites = np.full(shape, site_count, free_sites.dtype)
    first = 0
    for new_count in new_counts:
        choices = _combinations(free_sites, new_count)
        new_sites[:new_count, first : first + choices.shape[1]] = choices
        first += choices.shape[1]
    return PlanList(existing, new_sites, site_count)


def _combinations(sites: Ints, size: int) -> Ints:
    """Return every choice of `size` of the sites as [slot, choice], in dictionary order.

    The choices are built from their last slot to their first. The *tails* that can follow a site
    are those that start with a later one, so they are always the last so many.
    """
    tails = np.empty((0, 1), sites.dtype)
    tail_counts = np.ones(len(sites) - size + 1, int)  # for each site that the slot can hold
    for slot in reversed(range(size)):
        heads = np.repeat(sites[slot : slot + len(tail_counts)], tail_counts)
        tails = np.vstack([heads, np.hstack([tails[:, -count:] for count in tail_counts])])
        tail_counts = np.cumsum(tail_counts[::-1])[::-1]
    return tails
