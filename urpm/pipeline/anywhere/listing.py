"""Make an ordinary network whose sites are the points that a search has placed, and name those.

The usual stages can then evaluate the plans. The network of a study with sites anywhere has only
the places with ids as its `sites`, which are called *known* here. A point that is at such a place
is that place. Any other is called after the nearest client, as in "3.1 km from Oakley".
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.distances.choice import is_quick_to_tabulate
from urpm.model.arrays import Floats
from urpm.model.distributions.values import Values
from urpm.model.network import Metric, Network, Places
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.goal import goal_for
from urpm.results.layout import labels_of
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.anywhere.spaces import SPACES, Globe, Space
from urpm.solvers.solution import Plan

_DISTANCE_DIGITS = 2  # in a name; a longer whole number is written in full


class ListedProblem(NamedTuple):
    """A problem that has the sites of some plans as its only candidates."""

    problem: Problem
    placed: list[Plan]  # the plans that were given as points, each with the existing sites
    known: list[Plan]  # those that were given as known sites


def space_of(network: Network) -> Space:
    assert isinstance(network.distance, Metric)
    return SPACES[network.distance.name]


def opening_cost_of(network: Network) -> float:
    """Return what each new site costs to open."""
    return float(network.opening_costs.mean().max()) if network.opening_costs else 0.0


def list_sites(problem: Problem, placed: list[Floats], known: list[Plan]) -> ListedProblem:
    """Return the problem on the sites of these plans and today's, with the plans renumbered.

    `placed` has the points of each plan's new sites, and `known` has plans of the problem's own.
    """
    network = problem.network
    known_count = len(network.sites)
    numbering = _Numbering(network)
    placed_sites = [numbering.sites_at(points) for points in placed]
    known_sites = [problem.real_sites(plan) for plan in known]
    all_plans = [*placed_sites, *known_sites, network.current or ()]
    listed = sorted({site for plan in all_plans for site in plan}) or [0]  # a network needs a site
    new_number = {site: number for number, site in enumerate(listed)}

    def renumbered(sites: Iterable[int]) -> Plan:
        return tuple(sorted(new_number[site] for site in sites))

    kept = [site for site in listed if site < known_count]
    sites = _joined(network.sites, kept, name_points(network, numbering.new_points))
    current = None if network.current is None else renumbered(network.current)
    problem = with_sites(problem, sites, renumbered(network.existing), current)
    return ListedProblem(
        problem,
        placed=[problem.with_fallback(renumbered(plan)) for plan in placed_sites],
        known=[problem.with_fallback(renumbered(plan)) for plan in known_sites],
    )


def with_sites(problem: Problem, sites: Places, existing: Plan, current: Plan | None) -> Problem:
    """Return the problem with other candidate sites, on the very same scenarios."""
    opening_costs = None
    if problem.network.opening_costs:
        is_new = ~np.isin(np.arange(len(sites)), existing)
        opening_costs = Values.constant(np.where(is_new, opening_cost_of(problem.network), 0.0))
    network = replace(
        problem.network,
        sites=sites,
        existing=existing,
        current=current,
        opening_costs=opening_costs,
    )
    is_tabulated = is_quick_to_tabulate(network, scenario_count=1)
    scenarios = Scenarios(network, problem.scenarios.source, problem.scenarios.count, is_tabulated)
    return replace(problem, network=network, scenarios=scenarios, goal=goal_for(network, problem.p))


def name_points(network: Network, points: Floats) -> Places:
    """Return new sites at these points, with ids that no other place has."""
    space = space_of(network)
    clients = network.clients
    assert clients.xy is not None
    nearest, distances = space.nearest(points, space.to_points(clients.xy))
    unit = "km" if isinstance(space, Globe) else network.title_and_units.distance
    client_labels = labels_of(clients.ids, clients.names)
    taken = {*network.sites.ids, *(network.sites.names or ())}
    ids = []
    names = []
    for client, distance in zip(nearest, distances, strict=True):
        offset = " ".join(filter(None, [_format_distance(distance), unit, "from"]))
        site_id = f"{offset} {clients.ids[client]}"
        name = f"{offset} {client_labels[client]}"
        suffix = _suffix_that_frees([site_id, name], taken)
        ids.append(site_id + suffix)
        names.append(name + suffix)
        taken.update((ids[-1], names[-1]))
    return Places(tuple(ids), space.to_xy(points), tuple(names) if clients.names else None)


class _Numbering:
    """Gives each point a number: that of a known site which is there, or else one after those."""

    def __init__(self, network: Network) -> None:
        assert network.sites.xy is not None
        self._existing = network.existing
        self._known_points = space_of(network).to_points(network.sites.xy)
        self._new_points: list[Floats] = []
        self._sites_by_point: dict[tuple[float, ...], list[int]] = {}
        today = network.current or ()
        others = sorted(set(range(len(network.sites))) - set(today))
        for site in (*today, *others):  # of known sites at one point, today's comes first
            self._sites_by_point.setdefault(tuple(self._known_points[:, site]), []).append(site)

    @property
    def new_points(self) -> Floats:
        """The points that are at no known site, in the order of their numbers."""
        return np.array(self._new_points).reshape(-1, len(self._known_points)).T

    def sites_at(self, points: Floats) -> Plan:
        """Return the existing sites, and a distinct one for each point.

        A second site on one point serves nobody, so any spare known site stands in for it.
        """
        sites = set(self._existing)
        for point in map(tuple, points.T):
            if point not in self._sites_by_point:
                self._sites_by_point[point] = [self._known_points.shape[1] + len(self._new_points)]
                self._new_points.append(np.array(point))
            free_sites = [site for site in self._sites_by_point[point] if site not in sites]
            sites.update(free_sites[:1])
        spare_sites = (site for site in range(self._known_points.shape[1]) if site not in sites)
        while len(sites) < len(self._existing) + points.shape[1]:
            sites.add(next(spare_sites))
        return tuple(sites)


def _joined(known: Places, kept: list[int], new: Places) -> Places:
    """Return some of the known sites, followed by the new ones."""
    assert known.xy is not None and new.xy is not None
    ids = (*(known.ids[site] for site in kept), *new.ids)
    names = None
    if known.names or new.names:
        names = (*((known.names or known.ids)[site] for site in kept), *(new.names or new.ids))
    return Places(ids, np.vstack([known.xy[kept], new.xy]), names)


def _format_distance(distance: float) -> str:
    """Write a distance without commas, which would split a list of sites."""
    if distance >= 10 ** (_DISTANCE_DIGITS - 1):
        return f"{distance:.0f}"
    return np.format_float_positional(distance, _DISTANCE_DIGITS, fractional=False, trim="-")


def _suffix_that_frees(texts: list[str], taken: set[str]) -> str:
    """Return nothing, or the first of " (2)", " (3)" and so on with which no text is taken."""
    suffix = ""
    number = 1
    while any(text + suffix in taken for text in texts):
        number += 1
        suffix = f" ({number})"
    return suffix
