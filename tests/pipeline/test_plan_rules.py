"""Rules on sites, standards of service and bounds on loads, held to brute force."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from helpers import random_roads, random_table
from pipeline_rule_helpers import (
    SAMPLES,
    TOLERANCE,
    BruteForce,
    count_rule,
    random_study,
    site_numbers,
    standard,
    with_load_bounds,
)

import urpm
from urpm.model.plan_rules import MEAN, SHARE
from urpm.model.rules import Rules
from urpm.pipeline.rules.measuring import _by_distance
from urpm.pipeline.rules.nearest_sites import NearestSites


@pytest.mark.parametrize("seed", range(18))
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
    monkeypatch.setattr("urpm.pipeline.rules.nearest_sites._PAIRS_AT_ONCE", 200)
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


@pytest.mark.parametrize("seed", range(30, 42))
def test_what_the_rules_cost_matches_brute_force(seed):
    network, p = random_study(seed)
    brute = BruteForce(network)
    costs = urpm.solve(network, p, top=1, samples=SAMPLES, ideal=False).cdfs.rule_costs
    names = [saving.name for saving in costs.savings]
    assert costs.is_proven
    assert costs.expected_cost == pytest.approx(brute.allowed_costs(p, despite=names)[0])
    assert costs.broken_rules == brute.broken(tuple(costs.plan))
    for saving in costs.savings:
        saved = brute.allowed_costs(p)[0] - brute.allowed_costs(p, despite=[saving.name])[0]
        assert saving.saving == pytest.approx(saved, abs=TOLERANCE)
        assert (saving.binds, saving.is_proven) == (saved > TOLERANCE, True)


@pytest.mark.parametrize("seed", range(42, 48))
def test_a_risk_search_scores_only_the_plans_that_keep_the_rules(seed):
    network, p = random_study(3 * seed + 1)
    brute = BruteForce(network)
    result = urpm.solve(network, p, top=1, samples=SAMPLES, criterion="tail:0.75", ideal=False)

    def tail(plan):
        return np.sort(brute.costs(plan))[-SAMPLES // 4 :].mean()

    allowed = [plan for plan in brute.plans(p) if not brute.broken(plan)]
    assert result.plans[0].objective == pytest.approx(min(map(tail, allowed)))
    in_reach = [plan for plan in brute.plans(p) if np.isfinite(brute.cost(plan))]
    free_plan = tuple(result.cdfs.rule_costs.plan)
    assert tail(free_plan) == pytest.approx(min(map(tail, in_reach)))
    assert result.cdfs.rule_costs.expected_cost == pytest.approx(brute.cost(free_plan))


@pytest.mark.parametrize("seed", range(50, 62))
def test_least_is_the_least_under_the_rules(seed):
    network, _ = random_study(seed, sizes=[(6, 2), (7, 3)])
    if network.rules.unserved_cost:
        network = replace(network, rules=Rules())
    brute = BruteForce(network)
    options = {"samples": SAMPLES, "ideal": False, "top": 1}
    sizes = range(1, len(network.sites) + 1)
    fewest = next((size for size in sizes if brute.allowed_costs(size)), None)
    if fewest is None:
        with pytest.raises(urpm.InfeasibleError, match="No plan of any size"):
            urpm.solve(network, "least", **options)
        return
    result = urpm.solve(network, "least", **options)
    assert (result.status, len(result.plans[0].sites)) == ("optimal", fewest)
    assert result.plans[0].expected_cost == pytest.approx(brute.allowed_costs(fewest)[0])

    for limit in np.unique(brute.at_means[brute.at_means >= brute.at_means.min(axis=1).max()]):
        limited = BruteForce(replace(network, rules=Rules(max_distance=limit + TOLERANCE)))
        if limited.allowed_costs(fewest):
            break
    result = urpm.solve(network, fewest, max_distance="least", **options)
    assert (result.status, result.setup.max_distance) == ("optimal", pytest.approx(limit))
    assert result.plans[0].expected_cost == pytest.approx(limited.allowed_costs(fewest)[0])


def line_of_towns(*rules, **arrays):
    """Return five towns a unit apart, with a site in each, and rules made for that network."""
    distances = abs(np.arange(5) - np.arange(5)[:, None])
    network = urpm.from_arrays(distances=distances, **arrays)
    return replace(network, plan_rules=tuple(rule(network) for rule in rules))


def not_the_middle(network):
    return count_rule("Not the middle", [2], at_most=0)


def test_a_share_that_is_met_exactly_is_kept():
    distances = np.append(np.zeros(82), np.full(18, 9.0))[:, None]
    network = urpm.from_arrays(distances=distances, weights=np.full(100, 0.1))
    kept = replace(network, plan_rules=(standard(network, SHARE, 0.82, 5),))
    assert urpm.solve(kept, 1).status == "optimal"
    with pytest.raises(urpm.InfeasibleError, match="One site reaches at most 82% within 5"):
        urpm.solve(replace(network, plan_rules=(standard(network, SHARE, 0.8200001, 5),)), 1)


def test_a_share_of_a_table_is_exact_and_is_the_one_reported():
    network = urpm.from_arrays(distances=[["U(0, 10)", "L(3, 8)"], ["U(0, 10)", "L(3, 8)"]])
    network = replace(network, plan_rules=(standard(network, SHARE, 0.78, 7),))
    result = urpm.solve(network, 1, within=7, samples=4)
    assert [plan.sites for plan in result.plans] == [("1",)]  # the cheaper site reaches only 0.7
    assert result.cdfs.table.figures["share_within"] == pytest.approx([0.8])


def test_the_chances_of_missing_the_bounds_on_loads():
    network = urpm.from_arrays(distances=[[1.0]], weights=["L(0, 10)"])
    usage = urpm.solve(with_load_bounds(network, 2, 7), 1).cdfs.table.figures["usage"]
    assert usage[0, :, 0] == pytest.approx([5, 0.3, 0.2])


def test_adaptive_allocation_is_refused_only_where_it_would_move_clients():
    options = {"allocation": "adaptive", "samples": 8}
    network = random_roads(0, 6)
    urpm.solve(replace(network, plan_rules=(count_rule("One", [0], 1),)), 2, **options)
    urpm.solve(with_load_bounds(line_of_towns(), 2), 2, **options)
    with pytest.raises(urpm.InputError, match="cannot go with 'min_load'"):
        urpm.solve(with_load_bounds(network, 1), 2, **options)


def test_a_named_plan_that_breaks_a_rule_is_priced_but_not_ranked():
    network = line_of_towns(not_the_middle)
    for cdfs in (
        urpm.solve(network, 1, compare=[["2"]]).cdfs,
        urpm.cdf(network, sites=[["2"], ["1"]]),
        urpm.rank(urpm.ideal(network, 1), urpm.cdf(network, sites=[["2"]])).cdfs,
    ):
        (priced,) = cdfs.unranked
        assert (priced.broken_rules, priced.table.means.total[0]) == (("Not the middle",), 6)
        assert cdfs.table.means.total[0] == 7


def test_named_plans_are_priced_even_if_no_plan_keeps_the_rules():
    network = line_of_towns(lambda network: standard(network, MEAN, 1))
    with pytest.raises(urpm.InfeasibleError, match='cost of 6, and breaks "mean"'):
        urpm.cdf(network, sites=[["2"]])


def test_a_sweep_leaves_out_any_p_that_the_rules_forbid(caplog):
    network = with_load_bounds(line_of_towns(), min_load=2, max_load=3)
    assert [result.setup.p for result in urpm.sweep(network, range(1, 5))] == [2]
    assert "p = 1 is left out. No plan of 1 site keeps each site's `max_load`" in caplog.text
    assert "`min_load` would have to fall to 1." in caplog.text
    with pytest.raises(urpm.InfeasibleError):
        urpm.sweep(network, [3, 4])


@pytest.mark.slow
def test_under_capacities_the_flows_keep_the_rules_if_any_can():
    network = line_of_towns(capacity=[5] * 5, current=["0", "1"])
    limits = replace(network.capacities, min_load=np.array([2, 2, 2, 2, 6.0]))
    cdfs = urpm.solve(replace(network, capacities=limits), 2, top=1, compare=[["0", "4"]]).cdfs
    assert (cdfs.current.broken_rules, cdfs.current.table.means.total[0]) == ((), 7)
    (priced,) = cdfs.unranked
    assert (priced.broken_rules, priced.table.means.total[0]) == (("min_load",), 4)


def test_the_stages_and_a_checkpoint_give_what_one_solve_does(tmp_path):
    network, p = random_study(4)
    options = {"samples": SAMPLES, "top": 2}
    solved = urpm.solve(network, p, **options)
    staged = urpm.rank(urpm.ideal(network, p, **options), urpm.cdf(network, p, **options))
    urpm.solve(network, p, checkpoint=tmp_path, **options)
    resumed = urpm.solve(network, p, checkpoint=tmp_path, **options)
    assert any("journeys" in path.name for path in tmp_path.iterdir())
    for result in (staged, resumed):
        assert result.cdfs.costs.tolist() == solved.cdfs.costs.tolist()
        assert result.ideal.costs.tolist() == solved.ideal.costs.tolist()


def test_the_ideal_of_any_size_keeps_to_the_sizes_that_the_rules_allow():
    network = line_of_towns(
        lambda _: count_rule("Few", range(5), at_most=2),
        weights=["U(1, 3)"] * 5,
        opening_cost=[0.1] * 5,
    )
    result = urpm.solve(network, "auto", samples=8)
    assert result.ideal.open_share.sum() == pytest.approx(2)
    assert result.cost_without_rules == pytest.approx(result.plans[0].expected_cost)  # same size
    (line,) = result.to_dict()["rules"]
    assert (line["binds"], line["saving"]) == (True, pytest.approx(6.2 - 0.5))


def test_rules_hold_with_capacities_and_no_demand_at_all():
    network = line_of_towns(lambda net: standard(net, MEAN, 0), weights=[0] * 5, capacity=[5] * 5)
    assert urpm.solve(network, "least").setup.p == 1
