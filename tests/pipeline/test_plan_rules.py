"""Rules on sites, standards of service and bounds on loads, held to brute force."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from helpers import distance_table, random_roads, random_table, scenarios_of

import urpm
from urpm.model.capacities import SiteLimits
from urpm.model.plan_rules import COUNT, MEAN, MEAN_RISE, SHARE, SiteRule, SiteSum, Standard
from urpm.model.rules import Rules
from urpm.pipeline.rules.measuring import _by_distance
from urpm.pipeline.rules.nearest_sites import NearestSites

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
        self.demand = network.weights.mean()[network.demanding]
        self.at_means = distance_table(network, network.distance.lengths.mean())

    def journeys(self, plan, limit):
        """Return each client's site, or -1, and its distance in each scenario."""
        mean = np.where(self.at_means <= (limit or np.inf), self.distances.mean(axis=0), np.inf)
        site = np.array(plan)[mean[:, plan].round(9).argmin(axis=1)]
        clients = np.arange(len(site))
        is_unserved = mean[clients, site] > (self.network.rules.unserved_cost or 1e99)
        distance = np.where(is_unserved, np.inf, self.distances[:, clients, site])
        return np.where(is_unserved, -1, site), distance

    def cost(self, plan):
        _, distance = self.journeys(plan, self.network.rules.max_distance)
        unserved_cost = self.network.rules.unserved_cost or np.inf
        return np.where(np.isinf(distance), unserved_cost, distance).mean(axis=0) @ self.demand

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


def random_study(seed):
    """Return a network and a p, with rules that one plan, chosen at random, just keeps."""
    random = np.random.default_rng(seed)
    site_count, p = [(6, 2), (7, 3), (11, 4)][random.choice(3, p=[0.45, 0.45, 0.1])]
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


@pytest.mark.parametrize("seed", range(30))
def test_plans_figures_and_broken_rules_match_brute_force(seed):
    network, p = random_study(seed)
    brute = BruteForce(network)
    result = urpm.solve(network, p, top=3, samples=SAMPLES)
    assert result.status == "optimal"
    assert [plan.expected_cost for plan in result.plans] == pytest.approx(
        brute.allowed_costs(p)[:3]
    )
    best = site_numbers(network, result.plans[0].sites)
    assert brute.broken(best) == ()
    assert result.cdfs.current.broken_rules == brute.broken(network.current)
    figures = result.cdfs.table.figures
    site, _ = brute.journeys(best, network.rules.max_distance)
    assert figures["assignment"][0, network.demanding].tolist() == site.tolist()
    if network.plan_rules:
        values = np.concatenate([brute.values(rule, best) for rule in network.plan_rules])
        assert figures["rule_values"][0] == pytest.approx(values, nan_ok=True)
        assert len(result.setup.rules) == len(values)
    if network.capacities:
        assert figures["usage"][0] == pytest.approx(np.outer([1, 0, 0], brute.loads(best)))
    assert (result.ideal.costs <= result.cdfs.costs[0] + TOLERANCE).all()


@pytest.mark.slow
@pytest.mark.usefixtures("compiled")
@pytest.mark.parametrize("seed", range(12))
def test_preferences_on_demand_match_those_that_are_tabulated(seed, monkeypatch):
    random = np.random.default_rng(seed)
    if seed % 3 == 0:
        network = urpm.from_arrays(points=random.integers(0, 9, (60, 2)) / 10, metric="manhattan")
    elif seed % 3 == 1:
        network = random_roads(seed, 70, sites=50, kinds="C")
    else:
        network = random_table(seed, 30, 50, kinds="C")
    unit = 0.1 if seed % 3 == 0 else 1.0
    rules = [Rules(), Rules(max_distance=4 * unit), Rules(unserved_cost=3 * unit)]
    rules.append(Rules(max_distance=2 * unit, unserved_cost=3 * unit))
    share = standard(network, SHARE, 0.5, 2 * unit)
    network = replace(network, rules=rules[seed % 4], plan_rules=(share,))
    monkeypatch.setattr("urpm.pipeline.rules.measuring.is_quick_to_tabulate", lambda *_, **__: True)
    tabulated = _by_distance(network, 40)
    on_demand = pickle.loads(pickle.dumps(NearestSites(network, 40)))
    fallback = [len(network.sites)] if network.rules.unserved_cost else []

    whole = tabulated.rows(0)
    for breadth in range(4):
        rows = on_demand.rows(breadth)
        for client, is_cut in enumerate(rows.is_cut):
            listed = slice(*rows.start[client : client + 2])
            sites = whole.site[slice(*whole.start[client : client + 2])].tolist()
            sites = sites[: sites.index(fallback[0]) + 1] if fallback else sites
            count = listed.stop - listed.start
            assert rows.site[listed].tolist() == (sites[:count] if is_cut else sites)
            amounts = tabulated.amounts(np.full(len(sites), client), np.array(sites, int))
            assert rows.amount[:, listed] == pytest.approx(amounts[:, :count])
            beyond = amounts[:, count : len(sites) - len(fallback)]
            assert (beyond >= rows.least_beyond[:, [client]] - TOLERANCE).all()
    assert not rows.is_cut.any()

    plan = np.array(sorted(random.permutation(len(network.sites))[:9].tolist()) + fallback)
    clients = np.flatnonzero(np.isfinite(tabulated.rank[plan].min(axis=0)))
    sites = tabulated.assign(plan)[clients]
    assert on_demand.assign(plan)[clients].tolist() == sites.tolist()
    assert on_demand.amounts(clients, sites) == pytest.approx(tabulated.amounts(clients, sites))
