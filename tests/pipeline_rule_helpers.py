"""Small studies with rules, and a brute force that the pipeline is held to on them."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
from helpers import distance_table, random_roads, random_table, scenarios_of

import urpm
from urpm.model.capacities import SiteLimits
from urpm.model.plan_rules import COUNT, MEAN, MEAN_RISE, SHARE, SiteRule, SiteSum, Standard
from urpm.model.rules import Rules

SAMPLES = 32
TOLERANCE = 1e-9


def count_rule(name, sites, at_least=None, at_most=None):
    sums = (SiteSum(None, np.array(sites), np.ones(len(sites))),)
    return SiteRule(name, COUNT, sums, at_least, at_most)


def standard(network, figure, bound, within=None, group_count=1):
    """Return a standard whose groups take the clients in turn."""
    groups = tuple(f"g{k}" for k in range(group_count)) if group_count > 1 else (None,)
    group_of_client = np.arange(len(network.clients)) % group_count
    return Standard(figure, figure, bound, within, groups, group_of_client)


def with_load_bounds(network, min_load=None, max_load=None):
    def for_each_site(bound):
        return None if bound is None else np.full(len(network.sites), float(bound))

    limits = SiteLimits(
        for_each_site(np.inf),
        network.weights,
        has_capacity=False,
        min_load=for_each_site(min_load),
        max_load=for_each_site(max_load),
    )
    return replace(network, capacities=limits)


class BruteForce:
    """Every plan of a network whose weights never vary, with distances from SciPy."""

    def __init__(self, network):
        self.network = network
        scenarios = scenarios_of(network, SAMPLES)
        draws = scenarios.draw(np.arange(scenarios.count)).one_by_one()
        self.distances = np.array([distance_table(network, lengths) for _, lengths in draws])
        self.mean_distances = self.distances.mean(axis=0)
        self.broken = cache(self.broken)
        self.journeys = cache(self.journeys)
        self.demand = network.weights.mean()[network.demanding]
        self.at_means = distance_table(network, network.distance.lengths.mean())

    def journeys(self, plan, limit):
        """Return each client's site, or -1, and its distance in each scenario."""
        mean = np.where(self.at_means <= (limit or np.inf), self.mean_distances, np.inf)
        site = np.array(plan)[mean[:, plan].round(9).argmin(axis=1)]
        clients = np.arange(len(site))
        is_unserved = mean[clients, site] > (self.network.rules.unserved_cost or 1e99)
        distance = np.where(is_unserved, np.inf, self.distances[:, clients, site])
        return np.where(is_unserved, -1, site), distance

    def cost(self, plan):
        return self.costs(plan).mean()

    def costs(self, plan):
        """Return a plan's cost in each scenario."""
        _, distance = self.journeys(plan, self.network.rules.max_distance)
        unserved_cost = self.network.rules.unserved_cost or np.inf
        return np.where(np.isinf(distance), unserved_cost, distance) @ self.demand

    def values(self, rule, plan):
        if isinstance(rule, SiteRule):
            return np.array([len(set(plan) & set(rule.sums[0].sites))])
        limit = self.network.rules.max_distance
        if np.isinf(self.cost(plan)):
            limit = None
        site, distance = self.journeys(plan, limit)
        group = rule.group_of_client[self.network.demanding]
        demand = self.demand * (group == np.arange(len(rule.groups))[:, None])
        with np.errstate(invalid="ignore"):
            if rule.figure == SHARE:
                return demand @ (distance <= rule.within).mean(axis=0) / demand.sum(axis=1)
            means = demand @ np.where(site < 0, 0, distance.mean(axis=0)) / (demand @ (site >= 0))
        if rule.figure == MEAN:
            return means
        return means - self.values(replace(rule, figure=MEAN), self.network.current)

    def loads(self, plan):
        limit = None if np.isinf(self.cost(plan)) else self.network.rules.max_distance
        site, _ = self.journeys(plan, limit)
        return np.array([self.demand[site == open_site].sum() for open_site in plan])

    def broken(self, plan):
        names = ["max_distance"] if np.isinf(self.cost(plan)) else []
        for rule in self.network.plan_rules:
            if isinstance(rule, SiteRule):
                low, high = rule.at_least, rule.at_most
            else:
                low, high = (rule.bound, None) if rule.figure == SHARE else (None, rule.bound)
            values = self.values(rule, plan)
            is_low = low is not None and (values < low - TOLERANCE).any()
            if is_low or (high is not None and (values > high + TOLERANCE).any()):
                names.append(rule.name)
        limits = self.network.capacities
        if limits and limits.min_load is not None and self.loads(plan).min() < limits.min_load[0]:
            names.append("min_load")
        if limits and limits.max_load is not None and self.loads(plan).max() > limits.max_load[0]:
            names.append("max_load")
        return tuple(names)

    def plans(self, p):
        return list(itertools.combinations(range(len(self.network.sites)), p))

    def allowed_costs(self, p, despite=()):
        """Return, cheapest first, the costs of the plans that break no more than those rules."""
        allowed = [plan for plan in self.plans(p) if set(self.broken(plan)) <= set(despite)]
        return sorted(map(self.cost, allowed))


def random_study(seed, sizes=((6, 2), (7, 3), (6, 2), (7, 3), (6, 3), (11, 4))):
    """Return a network and a p, with rules that one plan, chosen at random, just keeps."""
    random = np.random.default_rng(seed)
    site_count, p = sizes[random.integers(len(sizes))]
    if seed % 3:
        network = random_roads(seed, 14, sites=site_count, kinds="LUC" if seed % 3 == 1 else "C")
    else:
        network = random_table(seed, 12, site_count, kinds="C", missing=0)
    weights = random.integers(0, 5, len(network.clients)) + np.eye(len(network.clients))[0]
    constant = urpm.from_arrays(distances=np.ones((len(weights), 1)), weights=weights).weights
    today, plan = (tuple(sorted(random.permutation(site_count)[:p].tolist())) for _ in range(2))
    network = replace(network, weights=constant, current=today)
    farthest = BruteForce(network).at_means[:, plan].min(axis=1).max()
    if random.random() < 0.3:
        network = replace(network, rules=Rules(max_distance=farthest + 0.01))
    elif random.random() < 0.4:
        network = replace(network, rules=Rules(unserved_cost=round(0.7 * farthest) + 1.0))

    brute = BruteForce(network)
    rules = []
    among = np.sort(random.permutation(site_count)[:3])
    if random.random() < 0.5:
        rules.append(count_rule("quota", among, *[len(set(plan) & set(among))] * 2))
    for figure, within in [(SHARE, 4.0), (MEAN, None), (MEAN_RISE, None)]:
        rule = standard(network, figure, 0.0, within, group_count=int(random.integers(1, 4)))
        values = np.nan_to_num(brute.values(rule, plan), nan=figure == SHARE)
        if random.random() < 0.4:
            rules.append(replace(rule, bound=values.min() if figure == SHARE else values.max()))
    network = replace(network, plan_rules=tuple(rules))
    loads = brute.loads(plan)
    if random.random() < 0.4 or not rules:
        bounds = [(loads.min(), None), (None, loads.max()), (loads.min(), loads.max())]
        network = with_load_bounds(network, *bounds[random.integers(3)])
    return network, p


def site_numbers(network, ids):
    return tuple(network.sites.ids.index(site) for site in ids)
