"""Opening costs and `p: auto`, alone and with each other rule, against brute force."""

import itertools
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
    with_rents,
    write,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import urpm
from urpm.model.rules import Rules
from urpm.pipeline.search import risk

SAMPLES = 16
SPEC = """
vertices: {a: 1, b: 2, c: 3}
sites: [{id: x, opening_cost: 3}, {id: y, opening_cost: L(5, 9)}, {id: z, opening_cost: 4}]
distances: [[a,x,1], [a,y,5], [a,z,9], [b,x,6], [b,y,2], [b,z,4], [c,x,9], [c,y,6], [c,z,1]]
"""


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["none", "limit", "unserved", "coverage", "all"])
@settings(max_examples=settings().max_examples // 3)
@given(networks(), st.booleans(), st.booleans(), st.sampled_from([0.2, 3, 20]))
@pytest.mark.usefixtures("either_path")
def test_plans_and_the_ideal(rule, case, is_p_auto, is_adaptive, scale):
    """Price every feasible plan here, and compare the best three and the ideal with urpm's."""
    network, p = case
    mean_distances = distance_table(network, network.distance.lengths.mean())
    if not np.isfinite(mean_distances).any() or (is_p_auto and len(network.sites) > 11):
        return
    radius, limit = np.quantile(mean_distances[np.isfinite(mean_distances)], [0.3, 0.8]) + 1e-7
    rules = Rules(
        max_distance=limit if rule in ("limit", "all") else None,
        unserved_cost=limit + 0.123 if rule in ("unserved", "all") else None,
        within=radius,
        objective="coverage" if rule in ("coverage", "all") else "distance",
    )
    network = with_rents(network, p, scale)
    scenarios = scenarios_of(network, SAMPLES)
    draw = scenarios.draw(np.arange(scenarios.count))

    # What each pair costs: in `tables` as [scenario, client, site], in `expected` on average.
    unit_costs = np.array([distance_table(network, lengths) for _, lengths in draw.one_by_one()])
    allowed = np.isfinite(mean_distances) & (mean_distances <= (rules.max_distance or np.inf))
    weights = draw.weights.T
    unserved_unit_cost = rules.unserved_cost or np.inf
    if rules.covering_radius:
        unit_costs = unit_costs > radius
        unserved_unit_cost = 1.0 if rules.unserved_cost else np.inf
    tables = np.where(allowed, weights[..., None] * np.where(allowed, unit_costs, 0), np.inf)
    lengths_vary = network.distance.lengths.varies
    is_graph = hasattr(network.distance, "tail")
    demand = network.weights.mean()[network.demanding]
    if lengths_vary and is_graph:
        expected = tables.mean(axis=0)
        demand = weights.mean(axis=0)
    elif rules.covering_radius:
        expected = (
            None if lengths_vary else np.where(allowed, demand[:, None] * unit_costs[0], np.inf)
        )
    else:
        expected = np.where(allowed, expected_costs(network, tables), np.inf)

    by_scenario = []
    plan_means = []
    sites = range(len(network.sites))
    for size in range(len(sites) + 1) if is_p_auto else [p]:
        for plan in map(list, itertools.combinations(sites, size)):
            serves = rules.unserved_cost or allowed[:, plan].any(axis=1).all()
            if not (serves and set(network.existing) <= set(plan)):
                continue
            unserved = weights * unserved_unit_cost if rules.unserved_cost else np.inf
            travel = np.minimum(tables[..., plan].min(axis=2, initial=np.inf), unserved)
            by_scenario.append(travel.sum(axis=1) + draw.opening_costs[plan].sum(axis=0))
            if is_adaptive and lengths_vary:
                plan_means.append(by_scenario[-1].mean())
            elif expected is not None:
                travel = np.minimum(
                    expected[:, plan].min(axis=1, initial=np.inf), demand * unserved_unit_cost
                )
                plan_means.append(travel.sum() + network.opening_costs.mean()[plan].sum())
    if not by_scenario:
        return

    options = {"samples": SAMPLES, "top": 3, "ideal_gap": 0}
    options["allocation"] = "adaptive" if is_adaptive else "fixed"
    result = urpm.solve(replace(network, rules=rules), "auto" if is_p_auto else p, **options)
    assert result.ideal.costs == pytest.approx(np.min(by_scenario, axis=0), abs=1e-7)
    assert (result.cdfs.costs >= result.ideal.costs - 1e-9).all()
    assert result.status == "optimal"
    if plan_means:
        ranked_costs = [ranked.expected_cost for ranked in result.plans]
        assert ranked_costs == pytest.approx(sorted(plan_means)[:3])
        assert result.bound == pytest.approx(min(plan_means))


@pytest.mark.slow
@pytest.mark.parametrize("allocation", ["fixed", "adaptive"])
@pytest.mark.parametrize("criterion", ["tail:0.8", "quantile:0.7", "chance"])
@pytest.mark.parametrize(("p", "kinds"), [("auto", "LUZC"), (4, "LUZC"), ("auto", "LZC")])
@pytest.mark.usefixtures("either_path")
def test_risk_searches_agree_with_trying_every_plan(monkeypatch, p, kinds, criterion, allocation):
    network = with_rents(random_roads(3, 18, sites=11, degree=2, kinds=kinds), 1, 6, kinds)
    options = {"samples": SAMPLES, "allocation": allocation, "top": 2, "ideal": False}
    if criterion == "chance":
        criterion += f":{urpm.solve(network, p, **options).plans[0].expected_cost}"
    enumerated = urpm.solve(network, p, criterion=criterion, **options)
    monkeypatch.setattr(risk, "ENUMERATED_TERMS", 0)
    searched = urpm.solve(network, p, criterion=criterion, **options)
    loss = searched.criterion.loss
    least_loss = loss(enumerated.plans[0].objective)
    searched_loss = loss(searched.plans[0].objective)
    assert enumerated.status == "optimal"
    assert loss(searched.bound) - 1e-6 <= least_loss <= searched_loss + 1e-6
    assert searched.status != "optimal" or searched_loss == pytest.approx(least_loss)


def test_plans_of_several_sizes_are_ranked_together(tmp_path):
    spec = write(tmp_path, f"p: auto{SPEC}current: [y]")
    answer = run_json("solve", spec, "-o", tmp_path / "r.npz", "--top", 2, "--compare", "y")
    plans = [
        (plan["sites"], plan["expected_cost"], plan["opening_cost"]) for plan in answer["plans"]
    ]
    assert plans == [(["x", "z"], 19, 7), (["x", "y", "z"], 22, 14), (["y"], 34, 7)]
    assert (answer["p"], answer["opens"], answer["closes"]) == (2, ["x", "z"], ["y"])
    assert (answer["current"]["expected_cost"], answer["current"]["area"]) == (34, 15)
    assert urpm.read(tmp_path / "r.npz").to_dict() == answer
    assert "Opening costs are 7 of that" in run("solve", spec).stdout


@pytest.mark.usefixtures("either_path")
def test_the_stages_and_a_checkpoint_give_what_solve_does(tmp_path):
    network = with_rents(random_roads(5, 18, degree=2), 2)
    options = {"samples": SAMPLES}
    solved = urpm.solve(network, "auto", compare=[["0"]], **options).to_dict()
    parts = (
        urpm.cdf(network, "auto", sites=named_plans, **options) for named_plans in ([], [["0"]])
    )
    assert urpm.rank(urpm.ideal(network, "auto", **options), *parts).to_dict() == solved
    for jobs in (1, 2):
        again = urpm.solve(
            network, "auto", compare=[["0"]], checkpoint=tmp_path, jobs=jobs, **options
        )
        assert again.to_dict() == solved
    with pytest.raises(urpm.InputError, match="p = auto"):
        urpm.rank(urpm.ideal(network, "auto", **options), urpm.cdf(network, 3, **options))


def test_opening_nothing_can_be_best(tmp_path):
    spec = write(tmp_path, f"p: auto{SPEC}unserved_cost: 0.5\nwithin: 3")
    result = urpm.solve(spec, top=1)
    assert (result.plans[0].sites, result.plans[0].expected_cost) == ((), 3)
    assert run("solve", spec).stdout.startswith("Open no site")
    urpm.save(result, tmp_path / "r.npz")
    urpm.report(tmp_path / "r.npz", tmp_path / "r.html")
    urpm.export(tmp_path / "r.npz", tmp_path / "r.csv")


@pytest.mark.parametrize(
    "sites",
    [
        "sites: {file: s.csv, opening_cost: rent}",
        'sites: {file: s.csv, opening_cost: "L(0.5*rent, 1.5*rent)"}',
        "sites: [{id: a, opening_cost: 5}, {id: b, existing: yes}, {id: c, opening_cost: 2}]",
        "sites: [a, b, c]",
        "",
    ],
)
@pytest.mark.parametrize("way", ["metric: manhattan", "edges: [[a, b, 4], [b, c, 4]]"])
def test_ways_to_give_opening_costs(tmp_path, sites, way):
    write(tmp_path, "id,x,y,rent,existing\nc,8,0,2,no\nb,4,0,,yes\na,0,0,5,no", "s.csv")
    rent_key = "" if "opening_cost" in sites else ", opening_cost: rent"
    network = urpm.load(write(tmp_path, f"vertices: {{file: s.csv{rent_key}}}\n{sites}\n{way}"))
    best = urpm.solve(network, "auto").plans[0]
    assert (best.sites, best.expected_cost, best.opening_cost) == (("b", "c"), 6, 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cost: 3", "cost: -3", "-3"), ("cost: 3", "cost: .inf", "inf"),
        ("cost: 3", "cost: much", "much"), (", opening_cost: 3", "", "'x' has no `opening_cost`"),
        (SPEC.splitlines()[2], "sites: [x, y, z]", "Give `opening_cost`"),
        ("p: auto", "p: auto\nmax_distance: least", "depends on the other"),
        ("{a: 1, b: 2, c: 3}", "{a: 0, b: 0, c: 0}", "any demand"),
    ],
)  # fmt: skip
def test_bad_input(tmp_path, old, new, message):
    refused = run("solve", write(tmp_path, f"p: auto{SPEC}".replace(old, new)))
    assert (refused.exit_code, message in " ".join(refused.stderr.split())) == (2, True), (
        refused.stderr
    )


def test_an_unused_column_of_rents_gets_a_note_and_does_not_count(tmp_path):
    write(tmp_path, "id,x,y,weight,opening_cost\na,0,0,1,5\nb,4,0,1,3", "s.csv")
    plain, paying = (
        urpm.load(write(tmp_path, f"vertices: {{file: s.csv{rent_key}}}\nmetric: manhattan"))
        for rent_key in ("", ", opening_cost: opening_cost")
    )
    assert "add `opening_cost: opening_cost`" in plain.notes[0]
    assert (plain.opening_costs, paying.notes) == (None, ())
    assert plain.fingerprint != paying.fingerprint


def test_arrays_take_opening_costs_by_label():
    pandas = pytest.importorskip("pandas")
    distances = pandas.DataFrame([[1, 2]], ["a"], ["x", "y"])
    network = urpm.from_arrays(distances=distances, opening_cost=pandas.Series({"y": 1, "x": 9}))
    assert urpm.solve(network, "auto").plans[0].sites == ("y",)
    network = urpm.from_arrays(points=[[0, 0], [9, 0]], opening_cost="L(1, 3)", p="auto")
    assert urpm.solve(network).plans[0].expected_cost == 4


@pytest.mark.parametrize(("rent", "left_out"), [("opening_cost: 'U(400, 600)', ", 500), ("", None)])
def test_a_result_says_what_its_total_leaves_out_for_an_existing_site(tmp_path, rent, left_out):
    spec = write(
        tmp_path,
        f"p: 2\nvertices: {{a: 1}}\nsites: [{{{rent}id: Mill}}, {{opening_cost: 30, id: Quay}}]\n"
        "existing: [Mill]\ndistances: [[a, Mill, 9], [a, Quay, 2]]",
    )
    result = run_json("solve", spec)
    assert (result["plans"][0]["expected_cost"], result["existing_opening_cost"]) == (32, left_out)
    sentence = "Every total leaves out 500 in opening costs for the existing site Mill."
    for command in (["solve"], ["sweep", "-p", "1,2"]):
        printed = " ".join(run(*command, spec).stdout.split())
        assert (sentence in printed, "leaves out" in printed) == (bool(left_out), bool(left_out))
