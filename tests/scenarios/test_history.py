"""Tests of a history, whose scenarios are recorded days, against brute force over those days."""

import itertools
import json
from fractions import Fraction

import numpy as np
import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

import urpm


def random_history(seed, is_graph, kinds=("weights", "lengths"), **keywords):
    """Return a network with five sites and a history, and its costs as [day, client, site].

    `kinds` says which values change from day to day, and `keywords` go to `from_arrays`.
    """
    random = np.random.default_rng(seed)
    days = int(random.integers(2, 12))
    size = int(random.choice([6, 20]))
    ends = [(k, (k + step) % size) for step in (1, 2) for k in range(size)]
    day_factor = 1 + 2 * random.random(days)

    def daily_values(kind, shape):
        values = day_factor * random.random((*shape, days)) ** 2
        return values if kind in kinds else values[..., [0] * days]

    weights = daily_values("weights", (size,))
    lengths = daily_values("lengths", (len(ends),) if is_graph else (size, 5))
    daily = {"weights": weights, "lengths": lengths}
    keywords = {
        "weights": weights[:, 0],
        "history": {kind: daily[kind] for kind in kinds},
        **keywords,
    }
    if is_graph:
        distances = np.array([shortest_paths(size, ends, day)[:, :5] for day in lengths.T])
        edges = [(a, b, length) for (a, b), length in zip(ends, lengths[:, 0], strict=True)]
        network = urpm.from_arrays(edges=edges, clients=range(size), sites=range(5), **keywords)
    else:
        distances = lengths.transpose(2, 0, 1)
        network = urpm.from_arrays(distances=distances[0], **keywords)
    return network, weights.T[..., None] * distances


def shortest_paths(size, ends, lengths):
    """Return the distances as [node, node], along two-way links with these ends and lengths."""
    direct = np.full((size, size), np.inf)
    direct[tuple(np.transpose(ends))] = lengths
    return shortest_path(csgraph_from_dense(direct, np.inf), directed=False)


def daily_costs(tables, allocation, chosen_on=slice(None)):
    """Return the cost on each day of every plan of two sites, by the ids of its sites.

    Fixed allocation gives each client the site that is cheapest over the days `chosen_on`.
    """
    costs_of = {}
    for plan in itertools.combinations(range(5), 2):
        open_costs = tables[..., plan]
        if allocation == "fixed":
            assigned_site = open_costs[chosen_on].mean(axis=0).argmin(axis=1)
            client_costs = open_costs[:, np.arange(len(assigned_site)), assigned_site]
        else:
            client_costs = open_costs.min(axis=2)
        costs_of[tuple(map(str, plan))] = client_costs.sum(axis=1)
    return costs_of


def loss(criterion, costs):
    """Return a criterion's score by counting days, as the manual defines it. Less is better."""
    kind, _, parameter = criterion.partition(":")
    days = len(costs)
    if kind == "chance":
        return -sum(costs <= float(parameter)) / days
    if kind == "quantile":
        return min(cost for cost in costs if sum(costs <= cost) >= Fraction(parameter) * days)
    if kind == "tail":  # Rockafellar and Uryasev's formula, whose minimum is at one of the costs
        tail_days = (1 - float(parameter)) * days
        return min(cost + np.maximum(costs - cost, 0).sum() / tail_days for cost in costs)
    return sum(costs) / days


@pytest.mark.slow
@given(
    st.integers(0, 10**6),
    st.booleans(),
    st.sampled_from([("weights",), ("lengths",), ("weights", "lengths")]),
    st.sampled_from(["quantile", "tail", "chance", "area"]),
    st.sampled_from([0.1, 0.25, 0.5, 0.6, 0.7, 0.75, 0.9, 0.99]),
    st.sampled_from(["fixed", "adaptive"]),
)
@pytest.mark.usefixtures("either_path")
def test_against_every_plan_on_every_day(seed, is_graph, kinds, kind, level, allocation):
    """The ranking, the ideal, the best plan's figures and the holdout all match brute force."""
    network, tables = random_history(seed, is_graph, kinds)
    days = len(tables)
    costs_of = daily_costs(tables, allocation)
    budget = np.median(list(costs_of.values())) * (1 + 1e-6)
    criterion = {"area": "area", "chance": f"chance:{budget}"}.get(kind, f"{kind}:{level}")
    result = urpm.solve(network, 2, criterion=criterion, allocation=allocation, ideal_gap=0)
    summary = result.to_dict()
    losses = sorted(loss(criterion, costs) for costs in costs_of.values())
    assert [plan.objective for plan in result.plans] == pytest.approx(np.abs(losses))
    assert (result.status, summary["expected_costs"], summary["days"]) == ("optimal", "exact", days)

    best = result.plans[0]
    best_costs = costs_of[best.sites]
    ideal_costs = np.min(list(daily_costs(tables, "adaptive").values()), axis=0)
    assert np.sort(result.ideal.costs) == pytest.approx(np.sort(ideal_costs))
    for reported, costs in ((best, best_costs), (result.ideal, ideal_costs)):
        quantiles = {name: loss(f"quantile:{name}", costs) for name in ("0.05", "0.5", "0.95")}
        assert reported.quantiles == pytest.approx(quantiles)
    area = (best_costs - ideal_costs).mean()
    assert (best.expected_cost, best.area) == pytest.approx((best_costs.mean(), area), abs=1e-9)
    assert best.expected_cost_se >= np.std(best_costs, ddof=1) / days**0.5

    check_holdout(summary["holdout"], tables, criterion, allocation)


def check_holdout(holdout, tables, criterion, allocation):
    """Assert that the holdout's plan is the best on the earlier days, and is costed on the rest."""
    earlier_days = slice(-holdout["days"])
    later_days = slice(-holdout["days"], None)
    sites = tuple(holdout["sites"])
    costs_of = daily_costs(tables, allocation, chosen_on=earlier_days)
    losses = {plan: loss(criterion, costs[earlier_days]) for plan, costs in costs_of.items()}
    assert losses[sites] == pytest.approx(min(losses.values()))
    assert holdout["expected_cost"] == pytest.approx(costs_of[sites][later_days].mean())


@pytest.mark.parametrize(("days", "good_days"), [(10, 9), (100, 7), (100, 57), (25, 7), (4, 2)])
@pytest.mark.parametrize("rent", [0, "L(0, 0.001)"])
def test_a_quantile_agrees_with_the_chance_of_meeting_it(days, good_days, rent):
    """A ford costs 10 on the good days and 1,000 on the others. A hill always costs 100."""
    ford = [10] * good_days + [1000] * (days - good_days)
    network = urpm.from_arrays(
        distances=[[1, 1]],
        history={"lengths": [[ford, [100] * days]]},
        opening_cost=rent,
    )
    level = good_days / days
    by_quantile = urpm.solve(network, 1, criterion=f"quantile:{level}", samples=days).plans[0]
    by_chance = urpm.solve(network, 1, criterion="chance:10.001", samples=days).plans[0]
    assert (by_quantile.sites, by_quantile.objective) == (("0",), pytest.approx(10, abs=1e-3))
    assert (by_chance.sites, by_chance.objective) == (("0",), pytest.approx(level))


@pytest.mark.parametrize(
    ("ford", "options", "cost"),
    [
        ("discrete(10=0.75, 1000=0.25)", {}, 10),
        ("discrete(10=0.75, 1000=0.25)", {"grid": 0.25}, 10),
        ("U(0, 20)", {"objective": "coverage", "within": 15}, 0),
    ],
)
def test_no_quantile_lies_between_the_steps_of_a_distribution(ford, options, cost):
    network = urpm.from_arrays(distances=[[ford, 100]])
    best = urpm.solve(network, 1, criterion="quantile:0.75", **options).plans[0]
    assert (best.sites, best.objective) == (("0",), cost)


def test_a_stored_quantile_that_was_interpolated_is_scored_anew():
    folder = ROOT / "tests" / "fixtures" / "v3-history"
    stored = json.loads((folder / "result.json").read_text())
    assert (stored["plans"][0]["sites"], stored["status"]) == (["Hill"], "optimal")
    result = urpm.read(folder / "result.npz")
    scores = [(plan.sites, plan.objective) for plan in result.plans]
    assert scores == [(("Ford",), 10), (("Hill",), 100)]
    assert (result.status, result.current.objective) == ("feasible", 10)


@pytest.mark.parametrize(("length", "mean"), [("L(1, 3)", 2), ("U(2, 8)", 5)])
def test_days_mix_with_other_values(length, mean):
    network = urpm.from_arrays(distances=[[length]], history={"weights": [[1, 2, 9]]})
    result = urpm.solve(network, 1, samples=3000)
    assert result.plans[0].expected_cost == pytest.approx(4 * mean)
    assert result.cdfs.is_exact
    low, high = map(float, length[2:-1].split(","))
    costs = np.outer([1, 2, 9], np.linspace(low, high, 1001))
    assert result.plans[0].quantiles["0.95"] == pytest.approx(np.quantile(costs, 0.95), rel=0.02)


def test_coverage_and_overloads_count_whole_days():
    history = {"weights": [[1, 5, 2, 8], [4, 1, 2, 3]], "lengths": [[[9, 1, 1, 9]], [[1, 1, 1, 1]]]}
    network = urpm.from_arrays(distances=[[1], [1]], history=history, capacity=7)
    result = urpm.solve(network, 1, objective="coverage", within=5)
    assert (result.plans[0].expected_cost, result.loads["0"]["overload_chance"]) == (9 / 4, 1 / 4)


def test_stages_threads_a_resumed_run_and_an_artifact_give_the_same(tmp_path):
    network, _ = random_history(3, is_graph=True, opening_cost="U(0, 1)")
    one_thread = urpm.solve(network, 2, samples=64, jobs=1).to_dict()
    two_threads = urpm.solve(network, 2, samples=64, jobs=2, checkpoint=tmp_path).to_dict()
    resumed = urpm.solve(network, 2, samples=64, checkpoint=tmp_path).to_dict()
    by_stages = urpm.rank(urpm.ideal(network, 2, samples=64), urpm.cdf(network, 2, samples=64))
    urpm.save(by_stages, tmp_path / "r.npz")
    assert two_threads == one_thread
    assert resumed == one_thread
    assert urpm.read(tmp_path / "r.npz").to_dict() == one_thread


def test_the_sample_s_dates_change_its_safest_plan():
    folder = ROOT / "samples" / "seaside"
    dated = urpm.solve(folder / "seaside.yaml", criterion="tail:0.9").plans[0]
    undated = urpm.solve(folder / "undated.yaml", criterion="tail:0.9").plans[0]
    assert dated.sites != undated.sites


def test_data_frames_go_by_their_labels():
    pandas = pytest.importorskip("pandas")
    days = pandas.date_range("2026-03-01", periods=3)
    weights = pandas.DataFrame([[5, 1, 2], [1, 2, 9]], ["b", "a"], days)
    lengths = pandas.DataFrame({"when": ["3 March 2026", "2026-03-01", "2026-03-02"]})
    lengths = lengths.assign(**{"from": "b", "to": "a", "length": [1, 3, 2]})
    long_form = weights.stack().rename_axis(["id", "when"]).reset_index(name="weight")
    for frame in (weights, weights.T, long_form):
        network = urpm.from_arrays(
            edges=[("a", "b", 0)], history={"weights": frame, "lengths": lengths}
        )
        costs = {plan.sites: plan.expected_cost for plan in urpm.solve(network, 1).plans}
        assert costs == pytest.approx({("a",): 19 / 3, ("b",): 16 / 3})
