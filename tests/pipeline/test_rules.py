"""Limits, unserved demand and today's plan, against brute force."""

import csv
import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import (
    distance_table,
    expected_costs,
    networks,
    random_roads,
    run,
    run_json,
    scenarios_of,
    write,
)
from hypothesis import given
from hypothesis import strategies as st

import urpm
from urpm.model.rules import Rules
from urpm.pipeline.search import risk

SAMPLES = 16
SPEC = """
vertices: {a: 1, b: 2, c: 3}
sites: [x, y, z]
distances: [[a,x,1], [a,y,5], [a,z,9], [b,x,6], [b,y,2], [b,z,4], [c,x,9], [c,y,6], [c,z,1]]
"""


def draw_scenarios(network):
    """Return the weights as [scenario, client], and the distances as [scenario, client, site]."""
    scenarios = scenarios_of(network, SAMPLES)
    draws = scenarios.draw(np.arange(scenarios.count)).one_by_one()
    weights = np.array([drawn_weights for drawn_weights, _ in draws])
    distances = np.array([distance_table(network, lengths) for _, lengths in draws])
    return weights, distances


def every_plan(network, p):
    """Return every list of p sites that includes the existing ones."""
    plans = itertools.combinations(range(len(network.sites)), p)
    return [list(plan) for plan in plans if set(network.existing) <= set(plan)]


def distances_at_means(network):
    return distance_table(network, network.distance.lengths.mean())


@pytest.mark.slow
@given(networks(), st.floats(0.2, 1), st.sampled_from([None, 0.3, 0.9]), st.booleans())
@pytest.mark.usefixtures("either_path")
def test_plans_and_the_ideal_obey_the_rules(case, tightness, unserved_share, is_adaptive):
    """Price every plan under a distance limit and an unserved cost, and compare with urpm."""
    network, p = case
    mean_distances = distances_at_means(network)
    if not np.isfinite(mean_distances).any():
        return
    limit = float(np.quantile(mean_distances[np.isfinite(mean_distances)], tightness)) + 1e-7
    unserved_cost = np.inf if unserved_share is None else unserved_share * limit + 0.123
    with_rules = replace(
        network, rules=Rules(limit, unserved_cost=unserved_share and unserved_cost)
    )

    weights, distances = draw_scenarios(network)
    with np.errstate(invalid="ignore"):
        tables = np.where(np.isinf(distances), np.inf, weights[..., None] * distances)
    expected = np.where(mean_distances <= limit, expected_costs(network, tables), np.inf)
    tables = np.where(mean_distances <= limit, tables, np.inf)
    is_exact = not (network.distance.lengths.varies and hasattr(network.distance, "tail"))
    demand = network.weights.mean()[network.demanding] if is_exact else weights.mean(axis=0)

    by_scenario = []
    plan_means = {}
    for plan in every_plan(network, p):
        mean = np.minimum(expected[:, plan].min(axis=1), demand * unserved_cost).sum()
        if mean < np.inf:
            unserved = weights * unserved_cost if unserved_share else np.inf
            by_scenario.append(np.minimum(tables[..., plan].min(axis=2), unserved).sum(axis=1))
            clients_move = is_adaptive and network.distance.lengths.varies
            names = tuple(network.sites.ids[j] for j in plan)
            plan_means[names] = by_scenario[-1].mean() if clients_move else mean

    options = {"samples": SAMPLES, "top": 3, "ideal_gap": 0}
    options["allocation"] = "adaptive" if is_adaptive else "fixed"
    if not plan_means:
        with pytest.raises(urpm.InfeasibleError):
            urpm.solve(with_rules, p, **options)
        return
    result = urpm.solve(with_rules, p, **options)
    ranked_costs = [ranked.expected_cost for ranked in result.plans]
    assert ranked_costs == pytest.approx(sorted(plan_means.values())[:3])
    assert result.plans[0].expected_cost == pytest.approx(plan_means[result.plans[0].sites])
    assert (result.status, result.bound) == ("optimal", pytest.approx(min(plan_means.values())))
    assert result.ideal.costs == pytest.approx(np.min(by_scenario, axis=0), abs=1e-7)
    assert (result.cdfs.costs >= result.ideal.costs - 1e-9).all()


@pytest.mark.slow
@given(networks(kinds=("LUZC", "C")))
@pytest.mark.usefixtures("either_path")
def test_the_least_limit_and_the_least_p_match_brute_force(case):
    """`max_distance="least"` minimises the longest journey, and `p="least"` the sites."""
    network, p = case
    mean_distances = distances_at_means(network)

    def least_limit(size):
        return min(mean_distances[:, plan].min(axis=1).max() for plan in every_plan(network, size))

    if not len(mean_distances) or least_limit(p) == np.inf:
        return
    options = {"samples": 2, "ideal": False, "top": 1}
    answer = urpm.solve(network, p, max_distance="least", **options).to_dict()
    assert (answer["max_distance"], answer["status"]) == (pytest.approx(least_limit(p)), "optimal")
    sizes = range(max(1, len(network.existing)), p + 1)
    fewest = next(size for size in sizes if least_limit(size) <= least_limit(p) * (1 + 1e-12))
    assert (
        urpm.solve(network, "least", max_distance=least_limit(p), **options).to_dict()["p"]
        == fewest
    )


def test_an_impossible_limit_says_what_is_possible(tmp_path):
    spec_path = write(tmp_path, SPEC)
    tight = run("solve", spec_path, "-p", 1, "--max-distance", 4)
    assert tight.exit_code == 1
    for part in ("leaves out a, c", "takes 2 sites", "1 site can meet is 6"):
        assert part in " ".join(tight.stderr.split())
    hopeless = run("solve", spec_path, "-p", 2, "--max-distance", 1.5)
    assert (hopeless.exit_code, "1 client: b" in hopeless.stderr) == (1, True)


@pytest.mark.parametrize(
    ("rule", "flags"),
    [
        ("max_distance: -1", ()), ("within: .inf", ()), ("unserved_cost: nan", ()),
        ("", ("--max-distance", "inf")), ("", ("--within", "-2")), ("", ("--max-distance", "far")),
        ("max_distance: least", ("-p", "least")), ("unserved_cost: 3", ("-p", "least")),
        ("current: [w]", ()), ("current: today", ()), ("current: []", ()),
        ("objective: coverage", ()), ("objective: cost", ()),
    ],
)  # fmt: skip
def test_bad_rules_are_refused(tmp_path, rule, flags):
    assert run("solve", write(tmp_path, f"p: 1{SPEC}{rule}"), *flags).exit_code == 2


def test_journeys_and_unserved_demand(tmp_path):
    spec_path = write(tmp_path, SPEC + "p: 1\nmax_distance: 5\nunserved_cost: 7\nwithin: 2")
    answer = run_json("solve", spec_path, "-o", tmp_path / "r.npz")
    keys = ("sites", "expected_cost", "mean_distance", "worst_distance", "unserved_demand")
    assert [answer["plans"][0][key] for key in keys] == [["z"], 18, 2.2, 4, 1]
    assert (answer["plans"][0]["share_within"], answer["assignment"]["a"]) == (0.5, None)
    assert json.loads(json.dumps(urpm.read(tmp_path / "r.npz").to_dict())) == answer
    assert "leaves 17% of demand unserved, at a." in run("solve", spec_path).stdout
    urpm.report(tmp_path / "r.npz", tmp_path / "r.html")


@pytest.mark.parametrize(("allocation", "share"), [("fixed", 0.25), ("adaptive", 1 - 0.75 * 0.8)])
def test_the_share_within_is_a_chance_where_lengths_vary(allocation, share):
    network = urpm.from_arrays(distances=[["U(0, 8)", "U(0, 10)"]], weights=["L(1, 3)"])
    best = urpm.solve(network, 2, within=2, allocation=allocation, ideal=False).plans[0]
    assert best.share_within == pytest.approx(share, abs=0.01)


@pytest.mark.parametrize(("limit", "best"), [(None, "z"), (6, "y")])
def test_today_is_priced_whatever_its_size_and_the_limit(tmp_path, limit, best):
    write(tmp_path, "id,open\nx,yes\ny,no\nz,no", "s.csv")
    text = SPEC.replace("[x, y, z]", "{file: s.csv}").replace("c: 3", 'c: "U(2, 4)"')
    spec_path = write(tmp_path, text + "current: open")
    options = {"max_distance": limit, "samples": 16}
    stages = urpm.rank(
        urpm.ideal(spec_path, 1, **options), urpm.cdf(spec_path, 1, **options)
    ).to_dict()
    answer = urpm.solve(spec_path, 1, compare=[["y", "z"]], **options).to_dict()
    assert answer["current"]["expected_cost"] == 40
    assert (answer["opens"], answer["closes"]) == ([best], ["x"])
    assert (stages["current"], answer["status"]) == (answer["current"], "optimal")
    larger = answer["plans"][-1]
    assert (larger["sites"], larger["expected_cost"], larger["placed"]) == (["y", "z"], 12, False)


def test_a_sweep_over_the_limit(tmp_path):
    spec_path = write(tmp_path, SPEC)
    saved = tmp_path / "s.npz"
    flags = ("--max-distance", "9,3,6", "-o", saved, "--plot", tmp_path / "s.svg")
    answers = run_json("sweep", spec_path, "-p", 1, *flags, "--checkpoint", tmp_path / "saved")
    curve = [(answer["max_distance"], answer["plans"][0]["objective"]) for answer in answers]
    assert curve == [(6, 27), (9, 20)]
    assert len(urpm.read(saved)) == 2
    fewest_sites = urpm.sweep(spec_path, "least", max_distance=[2, 4, 6])
    assert [result.to_dict()["p"] for result in fewest_sites] == [3, 2, 1]
    least_limits = urpm.sweep(spec_path, [1, 2, 3], max_distance="least")
    assert [result.to_dict()["max_distance"] for result in least_limits] == [6, 4, 2]


def test_only_rules_on_costs_change_the_fingerprint(tmp_path):
    rules = ("", "within: 3\ncurrent: [x]", "max_distance: 6", "unserved_cost: 6")
    networks_by_rule = [urpm.load(write(tmp_path, SPEC + rule)) for rule in rules]
    plain, only_reported, *cost_changing = (network.fingerprint for network in networks_by_rule)
    assert plain == only_reported
    assert len({plain, *cost_changing}) == 3


@pytest.mark.parametrize(
    ("rules", "cost"),
    [
        ("p: 5", 13424), ("p: 5\nmax_distance: 60", 13903), ("p: 5\nmax_distance: least", 13903),
        ("p: 5\nmax_distance: 45\nunserved_cost: 90", 13915), ("p: least\nmax_distance: 60", 16662),
        ("p: 13", 10467), ("p: 5\nobjective: coverage\nwithin: 30", 76),
    ],
)  # fmt: skip
@pytest.mark.usefixtures("either_path")
def test_devon(data, tmp_path, rules, cost):
    table = data / "data/devon/minutes.csv"
    sites = table.read_text("utf-8").splitlines()[0].split(",")[1:]
    spec = f"distances: {{file: {json.dumps(str(table))}, layout: matrix, unreachable: 9999}}\n"
    result = urpm.solve(write(tmp_path, f"{spec}current: {json.dumps(sites)}\n{rules}"))
    assert (result.status, result.plans[0].expected_cost) == ("optimal", cost)
    assert rules != "p: 13" or result.current.expected_cost == 10084


@pytest.mark.slow
@given(networks(), st.floats(0.05, 0.7), st.booleans(), st.booleans())
@pytest.mark.usefixtures("either_path")
def test_coverage_is_the_demand_beyond_the_radius(case, share, is_limited, is_adaptive):
    """Price every plan by the demand that it leaves uncovered, and compare with urpm."""
    network, p = case
    mean_distances = distances_at_means(network)
    if not np.isfinite(mean_distances).any():
        return
    radius, limit = np.quantile(mean_distances[np.isfinite(mean_distances)], [share, 0.9]) + 1e-7
    rules = Rules(limit if is_limited else None, within=radius, objective="coverage")
    weights, distances = draw_scenarios(network)
    allowed = mean_distances <= limit if is_limited else np.isfinite(mean_distances)
    tables = np.where(allowed, weights[..., None] * (distances > radius), np.inf)
    plans = [plan for plan in every_plan(network, p) if allowed[:, plan].any(axis=1).all()]
    if not plans:
        return
    allocation = "adaptive" if is_adaptive else "fixed"
    result = urpm.solve(
        replace(network, rules=rules), p, samples=SAMPLES, top=3, ideal_gap=0, allocation=allocation
    )
    by_scenario = np.array([tables[..., plan].min(axis=2).sum(axis=1) for plan in plans])
    assert result.ideal.costs == pytest.approx(by_scenario.min(axis=0), abs=1e-7)
    if network.distance.lengths.varies and is_adaptive:
        plan_means = by_scenario.mean(axis=1)
    elif not network.distance.lengths.varies:
        demand = network.weights.mean()[network.demanding]
        plan_means = [demand @ (mean_distances[:, plan].min(axis=1) > radius) for plan in plans]
    elif hasattr(network.distance, "tail"):
        plan_means = [tables.mean(axis=0)[:, plan].min(axis=1).sum() for plan in plans]
    else:
        return  # exact on a table, which the closed forms below check
    ranked_costs = [ranked.expected_cost for ranked in result.plans]
    assert ranked_costs == pytest.approx(sorted(plan_means)[:3], abs=1e-7)
    assert result.status == "optimal"


@pytest.mark.parametrize(
    ("weight", "length", "uncovered"),
    [
        ("L(0, 2)", "L(0, 8)", 1 - 0.25**2), ("L(0, 2)", "U(0, 8)", 0.75), (3, "L(3, 8)", 3),
        ("U(0, 2)", "exponential(1)", np.exp(-2)), (3, "discrete(2=0.9, 5=0.1)", 0.3),
        (3, "L(0, 2)", 0),
    ],
)  # fmt: skip
def test_coverage_on_a_table_is_exact(weight, length, uncovered):
    network = urpm.from_arrays(distances=[[length]], weights=[weight])
    answer = urpm.solve(network, 1, within=2, objective="coverage", samples=8).to_dict()
    assert answer["plans"][0]["expected_cost"] == pytest.approx(uncovered, abs=1e-9)
    assert answer["expected_costs"] == "exact"


def test_clients_go_to_the_nearer_of_sites_that_cover_them_equally():
    rows = [["U(2, 3)", "U(0, 1)"], ["U(20, 30)", "U(8, 9)"], [4.9, "U(0, 6)"]]
    result = urpm.solve(urpm.from_arrays(distances=rows), 2, within=5, objective="coverage")
    assert list(result.assignment.values()) == ["1", "1", "0"]
    best = result.plans[0]
    assert (best.share_within, best.worst_distance) == (pytest.approx(2 / 3), 8.5)


@pytest.mark.parametrize("number", [1, 4, 9])
def test_published_radii(data, number):
    rows = csv.DictReader((data / "data/values.csv").read_text("utf-8").splitlines())
    name = f"orlib/pmed{number}.txt"
    (radius,) = (row["value"] for row in rows if row["file"] == name and "least" in row["model"])
    answer = urpm.solve(data / "data" / name, max_distance="least", top=1).to_dict()
    assert answer["max_distance"] == answer["plans"][0]["worst_distance"] == float(radius)
    assert answer["status"] == "optimal"


@pytest.mark.slow
@pytest.mark.parametrize("allocation", ["fixed", "adaptive"])
@pytest.mark.parametrize("criterion", ["tail:0.8", "quantile:0.7"])
@pytest.mark.parametrize(
    "rules", [Rules(14), Rules(9, unserved_cost=12), Rules(within=8, objective="coverage")]
)
@pytest.mark.usefixtures("either_path")
def test_risk_searches_agree_with_trying_every_plan(monkeypatch, rules, criterion, allocation):
    network = replace(random_roads(3, 18, degree=2), rules=rules)
    options = {"samples": SAMPLES, "criterion": criterion, "allocation": allocation, "top": 1}
    best_score = urpm.solve(network, 3, ideal=False, **options).plans[0].objective
    monkeypatch.setattr(risk, "ENUMERATED_TERMS", 0)
    searched = urpm.solve(network, 3, ideal=False, **options)
    assert searched.bound - 1e-6 <= best_score <= searched.plans[0].objective + 1e-6
    assert searched.status != "optimal" or searched.plans[0].objective == pytest.approx(best_score)
    default, textbook = (
        urpm.solve(network, 3, samples=SAMPLES, ideal=False, top=1, solver=solver).plans[0]
        for solver in ("auto", "mip")
    )
    assert default.objective == pytest.approx(textbook.objective)


def test_unranked_plans_are_stored_and_shown(tmp_path):
    spec_path = write(tmp_path, SPEC.replace("c: 3", 'c: "U(2, 4)"') + "current: [x, y]")
    result = urpm.solve(spec_path, 1, compare=[["y", "z"]], samples=16)
    urpm.save(result, tmp_path / "r.npz")
    assert urpm.read(tmp_path / "r.npz").to_dict() == result.to_dict()
    urpm.report(tmp_path / "r.npz", tmp_path / "r.html")
    assert "close x and y" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.usefixtures("either_path")
def test_a_checkpoint_keeps_limited_costs_from_today_s_plan(tmp_path):
    network = replace(random_roads(3, 18, degree=2), current=(0,))
    options = {"samples": SAMPLES, "max_distance": 14}
    plain = urpm.solve(network, 3, **options).to_dict()
    for _ in range(2):
        assert urpm.solve(network, 3, checkpoint=tmp_path, **options).to_dict() == plain
    free = urpm.cdf(network, 1, sites=[plain["current"]["sites"]], samples=SAMPLES)
    assert plain["current"]["expected_cost"] == pytest.approx(free.costs.mean())


def test_arrays_take_the_rules_too():
    network = urpm.from_arrays(distances=[[1, 5], [9, 2]], unserved_cost=4, current=[0])
    result = urpm.solve(network, 1)
    assert (result.plans[0].expected_cost, result.current.expected_cost) == (5, 5)
    with pytest.raises(urpm.InputError, match="unserved_cost is -1"):
        urpm.from_arrays(distances=[[1]], unserved_cost=-1)


def test_under_coverage_unserved_demand_is_uncovered():
    rows = [["U(0, 2)", np.nan], [np.nan, 50]]
    rules = {"within": 5, "objective": "coverage"}
    for allocation in ("fixed", "adaptive"):
        network = urpm.from_arrays(distances=rows, unserved_cost=12)
        result = urpm.solve(network, 1, allocation=allocation, samples=64, **rules)
        assert (result.plans[0].expected_cost, result.assignment) == (1, {"0": "0", "1": None})
        assert result.plans[0].worst_distance == pytest.approx(1, abs=0.02)
    with pytest.raises(urpm.InputError, match="would count as covered"):
        urpm.solve(urpm.from_arrays(distances=rows, unserved_cost=5), 1, **rules)


@pytest.mark.parametrize("penalty", [8, 12])
def test_a_client_that_is_served_at_times_counts_for_those_times(penalty):
    network = urpm.from_arrays(distances=[["U(0, 20)"], [1]], unserved_cost=penalty)
    best = urpm.solve(network, 1, allocation="adaptive", ideal=False).plans[0]
    assert best.worst_distance == pytest.approx(penalty / 2, abs=0.02)


def test_today_s_sites_from_a_file_or_a_dict(tmp_path):
    write(tmp_path, "id,current\nx,Y\ny,N", "today.csv")
    assert urpm.load(write(tmp_path, SPEC + "current: {file: today.csv}")).current == (0,)
    assert urpm.from_arrays(distances=[[1, 2]], current={0: False, 1: True}).current == (1,)


def test_the_least_limit_as_printed_can_be_met(tmp_path):
    spec_path = write(tmp_path, "p: 1\ndistances: [[a, x, 24.84153]]")
    assert "The limit is 24.8416." in run("solve", spec_path, "--max-distance", "least").stdout


def test_check_finds_that_p_sites_cannot_meet_the_limit(tmp_path):
    spec_path = write(tmp_path, SPEC + "max_distance: 4")
    assert [run("check", spec_path, "-p", p).exit_code for p in (1, 2)] == [1, 0]


class TestTheFewestSitesUnderCoverage:
    """Two villages of three houses each, at 0, 4, 8 and at 30, 34, 38."""

    HOUSES = np.array([0, 4, 8, 30, 34, 38])
    DISTANCES = abs(HOUSES[:, None] - HOUSES)

    def solve(self, within, max_distance=None, objective="coverage", sites=slice(None), **arrays):
        network = urpm.from_arrays(distances=self.DISTANCES[:, sites], **arrays)
        rules = {"within": within, "max_distance": max_distance, "objective": objective}
        return urpm.solve(network, "least", **rules).plans[0]

    @pytest.mark.parametrize(
        ("within", "max_distance", "capacity", "size"),
        [(5, None, None, 2), (3, None, None, 6), (30, None, None, 1), (30, 5, None, 2),
         (5, None, 2, 4)],
    )  # fmt: skip
    def test_they_cover_everyone(self, within, max_distance, capacity, size):
        best = self.solve(within, max_distance, capacity=capacity)
        assert (len(best.sites), best.share_within) == (size, 1)

    def test_max_distance_comes_before_the_covering_radius(self):
        best = self.solve(5, max_distance=30)
        assert (len(best.sites), best.share_within) == (1, pytest.approx(1 / 3))

    def test_no_saving_in_rent_leaves_anyone_uncovered(self):
        assert self.solve(5, opening_cost=[0, 99, 0, 0, 99, 0]).sites == ("1", "4")

    def test_it_is_refused_where_no_sites_would(self):
        with pytest.raises(urpm.InputError, match=r"within 5 of 3, 4, 5\. Give a number for p"):
            self.solve(5, sites=[1, 2])
        with pytest.raises(urpm.InputError, match="do not fit into the sites within 5"):
            self.solve(5, capacity=[9, 0, 0, 9, 9, 9])

    def test_a_mere_within_is_no_limit_and_a_note_says_so(self, tmp_path):
        spec = write(tmp_path, "within: 5\nedges: [[a, b, 9]]")
        ended = run("solve", spec, "-p", "least")
        assert (ended.exit_code, "give that as `max_distance`" in ended.stderr) == (0, True)
