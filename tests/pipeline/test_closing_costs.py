"""Closing costs in whole runs, with and without opening costs, against brute force."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import expected_costs, networks, random_roads, scenario_costs, scenarios_of, with_rents
from hypothesis import given, settings
from hypothesis import strategies as st

import urpm
from urpm.model.rules import Rules
from urpm.model.site_costs import SiteCosts

SAMPLES = 16
fewer_examples = settings(max_examples=settings().max_examples // 8)


def with_severance(network, seed, scale):
    """Return the network with about half of its sites open today, each with a closing cost."""
    random = np.random.default_rng(seed)
    sites = np.arange(len(network.sites))
    is_existing = np.isin(sites, network.existing)
    is_current = (random.random(len(sites)) < 0.5) | is_existing | (sites == 0)
    closing = scale * random.random(len(sites)) * (is_current & ~is_existing)
    current = tuple(sites[is_current].tolist())
    return replace(network, current=current, site_costs=SiteCosts(closing=closing))


class BruteForce:
    """The costs of every plan of a network, in each of a run's scenarios and on average."""

    def __init__(self, network, is_adaptive=False):
        self.network = network
        self.is_adaptive = is_adaptive and network.distance.lengths.varies
        self.tables = scenario_costs(network, SAMPLES)
        self.expected = expected_costs(network, self.tables)
        self.rents = np.zeros((len(network.sites), len(self.tables)))
        self.mean_rents = np.zeros(len(network.sites))
        if network.opening_costs:
            self.rents = scenarios_of(network, SAMPLES).opening_costs(np.arange(len(self.tables)))
            self.mean_rents = network.opening_costs.mean()

    def plans(self, p):
        """Return the plans of p sites, or of any number, that serve every client."""
        sites = range(len(self.network.sites))
        sizes = range(1, len(sites) + 1) if p == "auto" else [p]
        plans = (list(plan) for size in sizes for plan in itertools.combinations(sites, size))
        return [
            plan for plan in plans if set(self.network.existing) <= set(plan) and self.serves(plan)
        ]

    def serves(self, plan):
        return np.isfinite(self.expected[:, plan].min(axis=1)).all()

    def severance(self, plan):
        return np.delete(self.network.site_costs.closing, plan).sum()

    def foreseen(self, plan):
        """Return a plan's cost in each scenario, with each client at its cheapest site there."""
        travel = self.tables[..., plan].min(axis=2).sum(axis=1)
        return travel + self.rents[plan].sum(axis=0) + self.severance(plan)

    def costs(self, plan):
        if self.is_adaptive:
            return self.foreseen(plan)
        site = np.array(plan)[self.expected[:, plan].argmin(axis=1)]
        travel = self.tables[:, np.arange(len(site)), site].sum(axis=1)
        return travel + self.rents[plan].sum(axis=0) + self.severance(plan)

    def mean(self, plan):
        if self.is_adaptive:
            return self.foreseen(plan).mean()
        travel = self.expected[:, plan].min(axis=1).sum()
        return travel + self.mean_rents[plan].sum() + self.severance(plan)


@pytest.mark.slow
@fewer_examples
@given(networks(), st.sampled_from(["free", "rents", "auto"]), st.booleans(), st.integers(0, 2))
@pytest.mark.usefixtures("either_path")
def test_plans_the_ideal_and_today(case, sites, is_adaptive, size):
    network, p = case
    network = with_severance(network, p, [2, 40, 1e6][size])
    if sites != "free":
        network = with_rents(network, p)
    if sites == "auto" and len(network.sites) < 12:
        p = "auto"
    brute = BruteForce(network, is_adaptive)
    plans = brute.plans(p)
    today = list(network.current)
    if not (plans and len(network.demanding) and brute.serves(today)):
        return
    allocation = "adaptive" if is_adaptive else "fixed"
    result = urpm.solve(network, p, samples=SAMPLES, top=3, ideal_gap=0, allocation=allocation)
    means = sorted(map(brute.mean, plans))
    assert [plan.expected_cost for plan in result.plans] == pytest.approx(means[:3])
    assert result.status == "optimal"
    assert result.bound == pytest.approx(means[0])
    assert result.ideal.costs == pytest.approx(np.min(list(map(brute.foreseen, plans)), axis=0))
    assert result.current.expected_cost == pytest.approx(brute.mean(today))
    best = [network.sites.ids.index(site) for site in result.plans[0].sites]
    assert result.cdfs.costs[0] == pytest.approx(brute.costs(best))
    assert result.plans[0].opening_cost == (
        pytest.approx(brute.mean_rents[best].sum()) if network.opening_costs else None
    )


@pytest.mark.slow
@pytest.mark.parametrize("allocation", ["fixed", "adaptive"])
@pytest.mark.parametrize("kinds", ["LUC", "LC"])
def test_the_mean_of_the_worst_quarter(allocation, kinds):
    network = with_severance(random_roads(3, 20, sites=14, kinds=kinds), 1, 30)
    brute = BruteForce(network, allocation == "adaptive")
    tails = [np.sort(brute.costs(plan))[-SAMPLES // 4 :].mean() for plan in brute.plans(5)]
    result = urpm.solve(network, 5, samples=SAMPLES, criterion="tail:0.75", allocation=allocation)
    assert result.plans[0].objective == pytest.approx(min(tails))
    assert result.bound <= min(tails) * (1 + 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("kinds", ["LUC", "LC"])
def test_the_chance_of_meeting_a_budget(kinds):
    network = with_severance(random_roads(3, 20, sites=12, kinds=kinds), 1, 30)
    brute = BruteForce(network)
    costs = np.array([brute.costs(plan) for plan in brute.plans(4)])
    budget = np.median(costs, axis=1).min() + 1e-3
    result = urpm.solve(network, 4, samples=SAMPLES, criterion=f"chance:{budget}")
    best = [network.sites.ids.index(site) for site in result.plans[0].sites]
    assert (brute.costs(best) <= budget).sum() == (costs <= budget).sum(axis=1).max()


@pytest.mark.slow
def test_a_sweep_and_a_named_plan():
    network = with_severance(random_roads(5, 18, sites=9), 2, 30)
    brute = BruteForce(network)
    results = urpm.sweep(network, range(1, 6), samples=SAMPLES)
    least = [min(map(brute.mean, brute.plans(p))) for p in range(1, 6)]
    assert [result.plans[0].expected_cost for result in results] == pytest.approx(least)
    named = urpm.cdf(network, sites=[network.sites.ids[3:6]], p=3, samples=SAMPLES)
    assert named.costs[0] == pytest.approx(brute.costs([3, 4, 5]))


@pytest.mark.parametrize("length", [5, "U(4, 6)"])
@pytest.mark.parametrize("objective", ["distance", "coverage"])
def test_the_share_within_leaves_closing_costs_out(objective, length):
    network = urpm.from_arrays(
        edges=[("a", "b", length), ("b", "c", 9)], clients=list("abc"), weights=[6, 2, 2]
    )
    closing = SiteCosts(closing=np.array([0, 0, 1.5]))
    rules = Rules(within=3, objective=objective)
    result = urpm.solve(replace(network, current=(2,), site_costs=closing, rules=rules), 1)
    assert result.plans[0].sites == ("a",)
    assert result.plans[0].share_within == pytest.approx(0.6)
    if objective == "coverage":
        assert result.plans[0].expected_cost == pytest.approx(5.5)


def test_closing_costs_alone_do_not_make_p_free():
    network = with_severance(random_roads(0, 6), 0, 10)
    with pytest.raises(urpm.InputError, match="sites cost nothing to open, so all would"):
        urpm.solve(network, "auto")
