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


def with_capacities(network, p, slack, is_split=False, loads=None, level=None):
    """Return the network with uneven capacities, of which p hold about `slack` times the load."""
    loads = loads or network.weights
    sizes = 1 + 0.3 * np.sin(np.arange(len(network.sites)))
    capacity = slack * sizes * loads.mean().sum() / p
    return replace(network, capacities=SiteLimits(capacity, loads, is_split, level))


@st.composite
def cases(draw):
    """Draw a small network with capacities, and a p. Some have other rules or opening costs."""
    seed = draw(st.integers(0, 10**6))
    random = np.random.default_rng(seed)
    kinds = random.choice(["LUZC", "LZC", "UC", "C"])
    p = int(random.integers(2, 4))
    network = random_table(seed, 6, 4, kinds)
    if random.random() < 0.5:
        network = random_roads(seed, 6, sites=4, kinds=kinds, existing=int(random.random() < 0.3))
    if not len(network.demanding):
        network = replace(network, weights=Values.constant(np.ones(6)))
    loads = None
    if random.random() < 0.5:
        loads = Values.constant(random.integers(1, 6, 6).astype(float))
    level = 0.7 if random.random() < 0.2 else None
    slack = random.choice([1.1, 1.5, 2.5])
    network = with_capacities(network, p, slack, draw(st.booleans()), loads, level)
    limit = 9.1 if random.random() < 0.3 else None
    unserved_cost = 7.3 if random.random() < 0.3 else None
    network = replace(network, rules=Rules(limit, unserved_cost=unserved_cost))
    if random.random() < 0.4:
        return with_rents(network, seed, 1.0, kinds), "auto" if random.random() < 0.5 else p
    return network, p


def allocation_rows(network, answer):
    """Return the best plan's (client, site, share) rows, from a result's JSON.

    Unserved demand goes to a fallback site, whose number follows those of the real sites.
    """
    site_numbers = {name: j for j, name in enumerate(network.sites.ids)}
    fallback_site = len(network.sites)
    rows = []
    for client, name in enumerate(np.array(network.clients.ids)[network.demanding]):
        assigned_site = answer["assignment"][name]
        if network.capacities.is_split:
            shares = answer["flows"][name]
        else:
            shares = {assigned_site: 1} if assigned_site else {}
        rows += [(client, site_numbers[site], share) for site, share in shares.items()]
        unserved_share = 1 - sum(shares.values())
        if unserved_share > 1e-9:
            rows.append((client, fallback_site, unserved_share))
    return rows


@pytest.mark.slow
@settings(max_examples=settings().max_examples // 2)
@given(cases())
def test_plans_and_the_ideal_against_brute_force(case):
    """Try every plan and allocation, for the expected costs and again in each scenario."""
    network, p = case
    rules, limits = network.rules, network.capacities
    site_count = len(network.sites)
    scenarios = scenarios_of(network, SAMPLES)
    draw = scenarios.draw(np.arange(scenarios.count))

    # What each pair costs: in `tables` as [scenario, client, site], in `expected` on average.
    mean_lengths = network.distance.lengths.mean()
    allowed = distance_table(network, mean_lengths) <= (rules.max_distance or 1e9)
    distances = np.array([distance_table(network, lengths) for _, lengths in draw.one_by_one()])
    tables = np.where(allowed, draw.weights.T[..., None] * np.where(allowed, distances, 0), np.inf)
    with np.errstate(invalid="ignore"):
        expected = np.where(allowed, expected_costs(network, tables), np.inf)
    is_sampled = network.distance.lengths.varies and hasattr(network.distance, "tail")
    demand = draw.weights.mean(axis=1) if is_sampled else network.weights.mean()[network.demanding]

    # An unserved cost acts as one more site, which is always open and has no capacity.
    fallback_count = int(rules.unserved_cost is not None)
    fallback_sites = [site_count] * fallback_count
    load = limits.planned_loads[network.demanding]
    capacity = np.append(limits.capacity, [np.inf] * fallback_count)
    sizes = range(1, site_count + 1 + fallback_count) if p == "auto" else [p + fallback_count]
    existing = (*network.existing, *fallback_sites)

    def with_fallback(costs, weights):
        return np.vstack([costs.T, *[weights * (rules.unserved_cost or 0)] * fallback_count])

    def price_every_plan(costs, weights, opening_costs):
        if opening_costs is None:
            fixed_costs = np.zeros(site_count + fallback_count)
        else:
            fixed_costs = np.pad(opening_costs[:site_count], (0, fallback_count))
        table = with_fallback(costs, weights)
        return every_plan(table, fixed_costs, load, capacity, limits.is_split, sizes, existing)

    rents = network.opening_costs and network.opening_costs.mean()
    plan_means = sorted(price_every_plan(expected, demand, rents).values())
    if not plan_means:
        with pytest.raises(urpm.InfeasibleError):
            urpm.solve(network, p, samples=SAMPLES)
        return
    result = urpm.solve(network, p, samples=SAMPLES, top=3, ideal_gap=0)
    assert [plan.expected_cost for plan in result.plans] == pytest.approx(plan_means[:3])
    assert (result.status, result.bound) == ("optimal", pytest.approx(min(plan_means)))

    drawn_rents = [None] * len(tables) if rents is None else draw.opening_costs.T
    ideal_costs = [
        min(price_every_plan(*scenario).values())
        for scenario in zip(tables, draw.weights.T, drawn_rents, strict=True)
    ]
    assert result.ideal.costs == pytest.approx(ideal_costs, abs=1e-6)
    assert result.ideal.bounds == pytest.approx(ideal_costs, abs=1e-6)

    best = result.plans[0]
    open_sites = [*map(network.sites.ids.index, best.sites), *fallback_sites]
    rows = allocation_rows(network, result.to_dict())
    table = with_fallback(expected, demand)
    cost = checked_cost(table, load, capacity, limits.is_split, open_sites, rows)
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
    assert any("capacity_level" in warning for warning in result.warnings) == (chance > 0.1)


@pytest.mark.slow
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
    network = random_roads(2, 20)
    options = {"samples": 16, "criterion": criterion}
    plain = urpm.solve(network, 3, **options)
    assert urpm.solve(with_capacities(network, 1, 2), 3, **options).plans == plain.plans


def test_capacities_that_do_not_bind_need_no_search_of_their_own(monkeypatch):
    network = random_roads(2, 20)
    monkeypatch.setattr("urpm.solvers.capacitated.solver._new_search", None)
    plain = urpm.solve(network, 5, samples=16)
    capacitated = urpm.solve(with_capacities(network, 1, 0.9), 5, samples=16)
    assert [plan.sites for plan in capacitated.plans] == [plan.sites for plan in plain.plans]
    assert capacitated.plans[0].area == pytest.approx(plain.plans[0].area)


@pytest.mark.parametrize("criterion", ["tail:0.8", "quantile:0.7", "chance"])
@pytest.mark.parametrize("kinds", ["LUZC", "LZC"])
def test_a_risk_search_claims_no_more_than_every_allocation_shows(kinds, criterion):
    """Score every allocation that fits into two sites, and compare the best with the search."""
    network = with_capacities(random_roads(4, 7, sites=4, kinds=kinds), 2, 1.3)
    options = {"samples": 16, "top": 2, "ideal": False}
    cheapest = urpm.solve(network, 2, **options)
    if criterion == "chance":
        criterion += f":{cheapest.plans[0].expected_cost}"
    result = urpm.solve(network, 2, criterion=criterion, **options)

    scenarios = scenarios_of(network, 16)
    if criterion.startswith("quantile") and kinds == "LZC":
        scenarios = replace(
            scenarios, source=replace(scenarios.source, levels=np.array([0.7])), count=1
        )
    drawn = scenarios.draw(np.arange(scenarios.count)).one_by_one()
    tables = np.array(
        [weights[:, None] * distance_table(network, lengths) for weights, lengths in drawn]
    )
    clients = len(network.demanding)
    limits = network.capacities
    allocations = np.indices([4] * clients).reshape(clients, -1).T
    loads = limits.planned_loads[network.demanding]
    site_loads = np.array([(allocations == j) @ loads for j in range(4)]).T
    fits = (site_loads <= limits.capacity).all(axis=1)
    uses_two_sites_at_most = (site_loads > 0).sum(axis=1) <= 2
    allocations = allocations[fits & uses_two_sites_at_most]
    costs = tables[:, np.arange(clients), allocations].sum(axis=2).T
    loss = result.criterion.loss
    least_loss = loss(result.criterion.score(costs)).min()
    assert loss(result.bound) - 1e-6 <= least_loss <= loss(result.plans[0].objective) + 1e-6
    assert result.status != "optimal" or loss(result.plans[0].objective) == pytest.approx(
        least_loss
    )


@pytest.mark.slow
def test_stages_threads_and_a_checkpoint_give_the_same(tmp_path):
    network = replace(
        with_capacities(random_roads(5, 22, degree=2), 4, 1.1, True), current=(0, 1, 2, 3, 7)
    )
    options = {"samples": 16, "top": 2}
    solved = urpm.solve(network, 4, **options).to_dict()
    stages = urpm.rank(urpm.ideal(network, 4, **options), urpm.cdf(network, 4, **options))
    assert stages.to_dict() == solved
    for jobs in (1, 2):
        assert urpm.solve(network, 4, checkpoint=tmp_path, jobs=jobs, **options).to_dict() == solved
    urpm.save(stages, tmp_path / "r.npz")
    assert urpm.read(tmp_path / "r.npz").to_dict() == solved


@pytest.mark.parametrize("solver", ["auto", "mip"])
def test_named_and_current_plans_get_allocations_that_fit(tmp_path, solver):
    spec = write(tmp_path, SPEC + "current: [x, y, z]")
    answer = run_json("solve", spec, "--compare", "x,y,z", "--solver", solver)
    assert answer["plans"][0]["expected_cost"] == 32
    assert answer["assignment"] == {"a": "y", "b": "x", "c": "x"}
    assert answer["current"]["expected_cost"] == answer["plans"][-1]["expected_cost"] == 32
    assert answer["loads"]["x"] == {"expected": 5, "capacity": 5, "overload_chance": 0}
    overfull = run_json("solve", spec, "--compare", "x,z", "--solver", solver)["plans"][-1]
    assert (overfull["sites"], overfull["breaks"]) == (["x", "z"], ["capacity"])
    assert not overfull["placed"]
    (warning,) = run_json("solve", write(tmp_path, SPEC + "current: [x]"))["warnings"]
    assert "as if they had no capacities" in warning


@pytest.mark.slow
def test_least_heeds_the_capacities(tmp_path):
    spec = write(tmp_path, SPEC)
    assert run_json("solve", spec, "-p", "least")["p"] == 2
    assert run_json("solve", spec, "--max-distance", "least")["max_distance"] == 5
    assert [answer["p"] for answer in run_json("sweep", spec, "-p", "1..3")] == [2, 3]


def test_under_coverage_clients_go_to_the_nearer_of_equals(tmp_path):
    answer = run_json("solve", write(tmp_path, SPEC), "--objective", "coverage", "--within", 20)
    assert (answer["plans"][0]["expected_cost"], answer["assignment"]["a"]) == (0, "y")


@pytest.mark.parametrize(
    ("old", "new", "status", "message"),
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
def test_too_little_capacity_and_bad_input(tmp_path, old, new, status, message):
    refused = run("solve", write(tmp_path, SPEC.replace(old, new)))
    assert (refused.exit_code, message in " ".join(refused.stderr.split())) == (status, True), (
        refused.stderr
    )


def test_adaptive_allocation_is_refused(tmp_path):
    refused = run("solve", write(tmp_path, SPEC), "--allocation", "adaptive")
    assert (refused.exit_code, "part of the plan" in refused.stderr) == (2, True)


def test_columns_count_once_named_and_reach_the_exports(tmp_path):
    """Columns of loads and capacities get only a note, until the spec names them."""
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
    assert [(row["client"], row["site"], row["share"], row["site_use"]) for row in table[:2]] == [
        ("a", "a", "0.625", "1.0"), ("a", "b", "0.375", ""),
    ]  # fmt: skip
    features = json.loads((tmp_path / "r.geojson").read_text())["features"]
    assert [feature["properties"]["role"] for feature in features].count("client") == 3


@pytest.mark.parametrize(
    ("loads", "capacity", "p"),
    [([3] * 31, 10, 10), ([34.5] * 11 + [44.1] * 10, 100, 10), ([2] * 7 + [4] * 9 + [52], 51, 2)],
)
def test_loads_that_add_up_but_cannot_be_packed(loads, capacity, p):
    distances = np.random.default_rng(0).random((len(loads), 14))
    with pytest.raises(urpm.InfeasibleError):
        urpm.solve(urpm.from_arrays(distances=distances, weights=loads, capacity=capacity), p)


def test_a_very_tight_packing_gets_a_plan():
    random = np.random.default_rng(1)
    distances = random.random((20, 8))
    loads = random.uniform(10, 60, 20)
    network = urpm.from_arrays(
        distances=distances, weights=loads, capacity=1.0005 * loads.sum() / 4
    )
    site_loads = urpm.solve(network, 4, gap=0.9, top=1).loads.values()
    assert all(site_load["expected"] <= site_load["capacity"] for site_load in site_loads)


def test_split_loads_that_fit_exactly_do_not_pass_their_capacities():
    distances = np.random.default_rng(0).random((9, 3))
    loads = [0.7] * 9
    result = urpm.solve(
        urpm.from_arrays(distances=distances, weights=loads, capacity=2.1, split=True), 3
    )
    assert [site_load["expected"] for site_load in result.loads.values()] == [2.1] * 3


@pytest.mark.parametrize("solver", ["auto", "mip"])
@pytest.mark.parametrize("split", [False, True])
def test_a_least_load_can_draw_a_client_who_would_rather_go_unserved(solver, split):
    spec = {
        "p": 2,
        "unserved_cost": 15,
        "split": split,
        "vertices": {"a": 9, "b": 5, "c": 7},
        "sites": [
            {"id": "A", "capacity": 20, "min_load": 1},
            {"id": "B", "capacity": 10, "min_load": 2},
        ],
        "distances": [
            [client, site, distance]
            for client, row in {"a": (20, 5), "b": (20, 2), "c": (16, 2)}.items()
            for site, distance in zip("AB", row, strict=True)
        ],
    }
    result = urpm.solve(urpm.from_spec(spec), solver=solver)
    whole = 9 * 5 + 7 * 16 + 5 * 15  # a goes to B, c to A, and b nowhere
    in_parts = 10 * 2 + 1 * 16 + 10 * 15  # B is full of b and c, and A has its one unit of c
    assert result.status == "optimal"
    assert result.plans[0].expected_cost == pytest.approx(in_parts if split else whole)
