"""Capacities in whole runs: plans, the ideal, overloads, messages and outputs."""

import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from capacity_helpers import checked_cost, every_plan
from helpers import (
    distance_table,
    expected_costs,
    random_roads,
    random_table,
    run,
    run_json,
    scenarios_of,
    with_rents,
    write,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import urpm
from urpm.model.capacities import SiteLimits
from urpm.model.distributions.values import Values
from urpm.model.rules import Rules

SAMPLES = 4
SPEC = """
p: 2
vertices: {a: 4, b: 3, c: 2}
sites: [{id: x, capacity: 5}, {id: y, capacity: 5}, {id: z, capacity: 3}]
distances: [[a,x,1], [a,y,5], [a,z,9], [b,x,2], [b,y,6], [b,z,4], [c,x,3], [c,y,8], [c,z,7]]
"""


def limited(network, p, slack, is_split=False, loads=None, level=None):
    loads = loads or network.weights
    sizes = 1 + 0.3 * np.sin(np.arange(len(network.sites)))
    capacity = slack * sizes * loads.mean().sum() / p
    return replace(network, capacities=SiteLimits(capacity, loads, is_split, level))


@st.composite
def cases(draw):
    seed = draw(st.integers(0, 10**6))
    random = np.random.default_rng(seed)
    kinds, p = random.choice(["LUZC", "LZC", "UC", "C"]), int(random.integers(2, 4))
    network = random_table(seed, 6, 4, kinds)
    if random.random() < 0.5:
        network = random_roads(seed, 6, sites=4, kinds=kinds, existing=int(random.random() < 0.3))
    if not len(network.demanding):
        network = replace(network, weights=Values.constant(np.ones(6)))
    loads = (
        Values.constant(random.integers(1, 6, 6).astype(float)) if random.random() < 0.5 else None
    )
    level = 0.7 if random.random() < 0.2 else None
    network = limited(network, p, random.choice([1.1, 1.5, 2.5]), draw(st.booleans()), loads, level)
    limit, lost = (own if random.random() < 0.3 else None for own in (9.1, 7.3))
    network = replace(network, rules=Rules(limit, unserved_cost=lost))
    if random.random() < 0.4:
        return with_rents(network, seed, 1.0, kinds), "auto" if random.random() < 0.5 else p
    return network, p


@settings(max_examples=settings().max_examples // 2)
@given(cases())
def test_plans_and_the_ideal_against_brute_force(case):
    network, p = case
    rules, limits, sites = network.rules, network.capacities, len(network.sites)
    scenarios = scenarios_of(network, SAMPLES)
    draw, means = scenarios.draw(np.arange(scenarios.count)), network.distance.lengths.mean()
    allowed = distance_table(network, means) <= (rules.max_distance or 1e9)
    far = np.array([distance_table(network, lengths) for _, lengths in draw.one_by_one()])
    tables = np.where(allowed, draw.weights.T[..., None] * np.where(allowed, far, 0), np.inf)
    with np.errstate(invalid="ignore"):
        expected = np.where(allowed, expected_costs(network, tables), np.inf)
    is_sampled = network.distance.lengths.varies and hasattr(network.distance, "tail")
    demand = draw.weights.mean(axis=1) if is_sampled else network.weights.mean()[network.demanding]
    load, extra = limits.planned_loads[network.demanding], int(rules.unserved_cost is not None)
    capacity = np.append(limits.capacity, [np.inf] * extra)
    sizes = range(1, sites + 1 + extra) if p == "auto" else [p + extra]
    existing = (*network.existing, *[sites] * extra)

    def with_fallback(costs, weights):
        return np.vstack([costs.T, *[weights * (rules.unserved_cost or 0)] * extra])

    def plans(costs, weights, fixed):
        fixed = np.zeros(sites + extra) if fixed is None else np.pad(fixed[:sites], (0, extra))
        table = with_fallback(costs, weights)
        return every_plan(table, fixed, load, capacity, limits.is_split, sizes, existing)

    rents = network.opening_costs and network.opening_costs.mean()
    if not (truth := plans(expected, demand, rents)):
        with pytest.raises(urpm.InfeasibleError):
            urpm.solve(network, p, samples=SAMPLES)
        return
    result = urpm.solve(network, p, samples=SAMPLES, top=3, ideal_gap=0)
    best, found = result.plans[0], result.to_dict()
    assert [own.expected_cost for own in result.plans] == pytest.approx(sorted(truth.values())[:3])
    assert (result.status, result.bound) == ("optimal", pytest.approx(min(truth.values())))
    opening = [None] * len(tables) if rents is None else draw.opening_costs.T
    least = [min(plans(*own).values()) for own in zip(tables, draw.weights.T, opening, strict=True)]
    assert result.ideal.costs == pytest.approx(least, abs=1e-6)
    assert result.ideal.bounds == pytest.approx(least, abs=1e-6)
    rows, index = [], {name: j for j, name in enumerate(network.sites.ids)}
    for i, name in enumerate(np.array(network.clients.ids)[network.demanding]):
        site = found["assignment"][name]
        shares = found["flows"][name] if limits.is_split else {site: 1} if site else {}
        rows += [(i, index[own], share) for own, share in shares.items()]
        rows += [(i, sites, left)] if (left := 1 - sum(shares.values())) > 1e-9 else []
    plan = [*map(index.get, best.sites), *[sites] * extra]
    cost = checked_cost(
        with_fallback(expected, demand), load, capacity, limits.is_split, plan, rows
    )
    assert cost + (best.opening_cost or 0) == pytest.approx(best.expected_cost)


@pytest.mark.parametrize(
    ("loads", "capacity", "level", "chance", "error"),
    [
        ([3, 4], 7, None, 0, 0),
        (["L(1, 3)", "L(2, 8)"], 9, None, 0.25, 1e-8),
        (["L(1, 3)", "Z(2, 3, 9)"], 10.6, 0.9, 0.1, 1e-8),
        (["L(1, 3)", 2], 5, None, 0, 0),
        (["normal(50, 3)", "normal(40, 4)"], 95, None, norm.sf(1), 2e-3),
        (["U(0, 1)", "L(0, 1)"], 1.5, None, 1 / 8, 2e-3),
        (["exponential(2)", 1], 7, None, math.exp(-3), 2e-3),
    ],
)
def test_the_chance_of_overload_has_its_closed_form(loads, capacity, level, chance, error):
    rules = {"load": loads, "capacity": capacity, "capacity_level": level}
    result = urpm.solve(urpm.from_arrays(distances=[[1], [2]], **rules), 1)
    assert result.loads["0"]["overload_chance"] == pytest.approx(chance, abs=error)
    assert any("capacity_level" in own for own in result.warnings) == (chance > 0.1)


def test_a_split_client_s_share_counts_toward_overload():
    network = urpm.from_arrays(
        distances=[[1, 2]], weights=["L(6, 14)"], capacity=[6, 5], split=True
    )
    result = urpm.solve(network, 2)
    assert result.flows == {"0": pytest.approx({"0": 0.6, "1": 0.4})}
    assert result.loads["1"] == pytest.approx(
        {"expected": 4, "capacity": 5, "overload_chance": 1.5 / 8}
    )
    assert (result.plans[0].mean_distance, result.plans[0].worst_distance) == pytest.approx(
        (1.4, 2)
    )


@pytest.mark.parametrize("criterion", ["area", "tail:0.8"])
def test_capacities_that_cannot_bind_change_nothing(criterion):
    network, options = random_roads(2, 20), {"samples": 16, "criterion": criterion}
    plain = urpm.solve(network, 3, **options)
    assert urpm.solve(limited(network, 1, 2), 3, **options).plans == plain.plans


def test_capacities_that_do_not_bind_need_no_search_of_their_own(monkeypatch):
    network = random_roads(2, 20)
    monkeypatch.setattr("urpm.solvers.capacitated.solver._new_search", None)
    plain, roomy = (urpm.solve(own, 5, samples=16) for own in (network, limited(network, 1, 0.9)))
    assert [own.sites for own in roomy.plans] == [own.sites for own in plain.plans]
    assert roomy.plans[0].area == pytest.approx(plain.plans[0].area)


@pytest.mark.parametrize("criterion", ["tail:0.8", "quantile:0.7", "chance"])
@pytest.mark.parametrize("kinds", ["LUZC", "LZC"])
def test_a_risk_search_claims_no_more_than_every_allocation_shows(kinds, criterion):
    network = limited(random_roads(4, 7, sites=4, kinds=kinds), 2, 1.3)
    options = {"samples": 16, "top": 2, "ideal": False}
    cheapest = urpm.solve(network, 2, **options)
    if criterion == "chance":
        criterion += f":{cheapest.plans[0].expected_cost}"
    found = urpm.solve(network, 2, criterion=criterion, **options)
    scenarios = scenarios_of(network, 16)
    if criterion.startswith("quantile") and kinds == "LZC":
        scenarios = replace(
            scenarios, source=replace(scenarios.source, levels=np.array([0.7])), count=1
        )
    drawn = scenarios.draw(np.arange(scenarios.count)).one_by_one()
    tables = np.array([weights[:, None] * distance_table(network, own) for weights, own in drawn])
    clients, limits = len(network.demanding), network.capacities
    ways = np.indices([4] * clients).reshape(clients, -1).T
    carried = np.array([(ways == j) @ limits.planned_loads[network.demanding] for j in range(4)]).T
    ways = ways[(carried <= limits.capacity).all(axis=1) & ((carried > 0).sum(axis=1) <= 2)]
    loss = found.criterion.loss
    least = loss(found.criterion.score(tables[:, np.arange(clients), ways].sum(axis=2).T)).min()
    assert loss(found.bound) - 1e-6 <= least <= loss(found.plans[0].objective) + 1e-6
    assert found.status != "optimal" or loss(found.plans[0].objective) == pytest.approx(least)


def test_stages_threads_and_a_checkpoint_give_the_same(tmp_path):
    network = replace(limited(random_roads(5, 22, degree=2), 4, 1.1, True), current=(0, 1, 2, 3, 7))
    options = {"samples": 16, "top": 2}
    whole = urpm.solve(network, 4, **options).to_dict()
    stages = urpm.rank(urpm.ideal(network, 4, **options), urpm.cdf(network, 4, **options))
    assert stages.to_dict() == whole
    for jobs in (1, 2):
        assert urpm.solve(network, 4, checkpoint=tmp_path, jobs=jobs, **options).to_dict() == whole
    urpm.save(stages, tmp_path / "r.npz")
    assert urpm.read(tmp_path / "r.npz").to_dict() == whole


@pytest.mark.parametrize("solver", ["auto", "mip"])
def test_named_and_current_plans_get_allocations_that_fit(tmp_path, solver):
    net = write(tmp_path, SPEC + "current: [x, y, z]")
    found = run_json("solve", net, "--compare", "x,y,z", "--solver", solver)
    assert (found["plans"][0]["expected_cost"], found["assignment"]) == (
        32,
        {"a": "y", "b": "x", "c": "x"},
    )
    assert found["current"]["expected_cost"] == found["plans"][-1]["expected_cost"] == 32
    assert found["loads"]["x"] == {"expected": 5, "capacity": 5, "overload_chance": 0}
    assert run("solve", net, "--compare", "x,z").exit_code == 2
    (warning,) = run_json("solve", write(tmp_path, SPEC + "current: [x]"))["warnings"]
    assert "as if they had no capacities" in warning


def test_least_heeds_the_capacities(tmp_path):
    net = write(tmp_path, SPEC)
    assert run_json("solve", net, "-p", "least")["p"] == 2
    assert run_json("solve", net, "--max-distance", "least")["max_distance"] == 5
    assert [own["p"] for own in run_json("sweep", net, "-p", "1..3")] == [2, 3]


def test_under_coverage_clients_go_to_the_nearer_of_equals(tmp_path):
    found = run_json("solve", write(tmp_path, SPEC), "--objective", "coverage", "--within", 20)
    assert (found["plans"][0]["expected_cost"], found["assignment"]["a"]) == (0, "y")


@pytest.mark.parametrize(
    ("old", "new", "status", "says"),
    [
        ("p: 2", "p: 1", 1, "load is 9, but the largest site can hold only 5. Raise p to 2"),
        ("a: 4, b: 3", "a: 6, b: 1", 1, "a (6): the largest holds 5. Set `split: true`"),
        ("p: 2", "p: 3\nmax_distance: 3.5", 1, "is 9, but only x may serve it, with room for 5"),
        ("{a: 4, b: 3, c: 2}", "{a: 3, b: 3, c: 3}", 1, "9 against room for 10, but each"),
        ("capacity: 3", "capacity: -3", 2, "-3"), ("capacity: 3", "capacity: lots", 2, "lots"),
        ("capacity: 3", "capacity: n/a", 2, "not a capacity"),
        ("capacity: 3", "capacity: U(1, 2)", 2, "not a capacity"),
        ("p: 2", "p: 2\ncapacity_level: 90", 2, "below 1"),
        (SPEC.splitlines()[3], "sites: [x, y, z]\nsplit: true", 2, "no site has a capacity"),
    ],
)  # fmt: skip
def test_too_little_room_and_bad_input(tmp_path, old, new, status, says):
    ran = run("solve", write(tmp_path, SPEC.replace(old, new)))
    assert (ran.exit_code, says in " ".join(ran.stderr.split())) == (status, True), ran.stderr


def test_adaptive_allocation_is_refused(tmp_path):
    ran = run("solve", write(tmp_path, SPEC), "--allocation", "adaptive")
    assert (ran.exit_code, "part of the plan" in ran.stderr) == (2, True)


def test_columns_count_once_named_and_reach_the_exports(tmp_path):
    rows = "id,lon,lat,weight,load,capacity\na,0,0,1,8,5\nb,0.1,0,1,1,\nc,0.3,0,0,2,1\n"
    write(tmp_path, rows, "v.csv")
    spec = "p: 2\nmetric: haversine\nvertices: {file: v.csv%s}\n"
    assert "add `capacity: capacity`" in urpm.load(write(tmp_path, spec % "")).notes[0]
    assert "add `load: load`" in urpm.load(write(tmp_path, spec % ", capacity: capacity")).notes[0]
    result = urpm.solve(write(tmp_path, spec % ", capacity: capacity, load: load" + "split: yes"))
    assert result.loads["b"] == {"expected": 6, "capacity": None, "overload_chance": 0}
    for name in ("r.csv", "r.geojson"):
        urpm.export(result, tmp_path / name)
    urpm.report(result, tmp_path / "r.html")
    table = list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert [(own["client"], own["site"], own["share"], own["site_use"]) for own in table[:2]] == [
        ("a", "a", "0.625", "1.0"), ("a", "b", "0.375", ""),
    ]  # fmt: skip
    features = json.loads((tmp_path / "r.geojson").read_text())["features"]
    assert [own["properties"]["role"] for own in features].count("client") == 3


@pytest.mark.parametrize(
    ("loads", "capacity", "p"),
    [([3] * 31, 10, 10), ([34.5] * 11 + [44.1] * 10, 100, 10), ([2] * 7 + [4] * 9 + [52], 51, 2)],
)
def test_loads_that_add_up_but_cannot_be_packed(loads, capacity, p):
    far = np.random.default_rng(0).random((len(loads), 14))
    with pytest.raises(urpm.InfeasibleError):
        urpm.solve(urpm.from_arrays(distances=far, weights=loads, capacity=capacity), p)


def test_a_very_tight_packing_gets_a_plan():
    random = np.random.default_rng(1)
    far, loads = random.random((20, 8)), random.uniform(10, 60, 20)
    network = urpm.from_arrays(distances=far, weights=loads, capacity=1.0005 * loads.sum() / 4)
    found = urpm.solve(network, 4, gap=0.9, top=1).loads.values()
    assert all(own["expected"] <= own["capacity"] for own in found)


def test_split_loads_that_fit_exactly_do_not_pass_their_capacities():
    far, loads = np.random.default_rng(0).random((9, 3)), [0.7] * 9
    result = urpm.solve(urpm.from_arrays(distances=far, weights=loads, capacity=2.1, split=True), 3)
    assert [own["expected"] for own in result.loads.values()] == [2.1] * 3
