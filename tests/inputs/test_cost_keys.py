"""`cost`, `unit_cost` and `closing_cost` are read rightly, and an unsound cost is refused."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import distance_table, random_roads, random_table, run, run_json, write

import urpm
from urpm.inputs.join.money import distance_range
from urpm.inputs.join.money.faults import find_fault
from urpm.inputs.join.money.intervals import Bounds, bound
from urpm.model.distributions.families import EXTREME_LEVEL
from urpm.model.metrics import LINE_METRICS
from urpm.model.tariffs import DISTANCE, OPERATIONS, Step, Tariff, evaluate

TOWNS = "metric: euclidean\nvertices: [{id: a, x: 0, y: 0}, {id: b, x: 60, y: 80}]\n"
PARAMETERS = 'parameters: {rate: 0.5, fuel: "L(1, 2)", wage: "Z(1, 2, 5)"}\n'


def spec_with(cost):
    return f'{TOWNS}{PARAMETERS}cost: "{cost}"'


@pytest.mark.parametrize(
    ("cost", "at_40"),
    [
        ("12 + 0.9 * max(distance, 25)", 48),
        ("Distance^2", 1600),
        ("2 × rate * distance", 40),
        ("1 - exp(-0.1 * distance)", 1 - np.exp(-4)),
        ("distance / (1 + distance)", 40 / 41),
        ("1 / (1 + exp(-20 * (distance - 40)))", 0.5),
        ("max(log(distance), 0)", np.log(40)),
        ("sqrt(distance) + 3 * (distance >= 40)", 3 + np.sqrt(40)),
        ("(distance <= 3) * 0.1 * distance + (distance > 3) * 0.3", 0.3),
        ("(distance < 10) * 5 + (10 <= distance < 50) * 8 + (distance >= 50) * 9", 8),
        ("7 + 0.1 * distance * 3 - 0.3 * distance", 7),
        ("distance - 0.005 * distance^2", 32),
        ("fuel * distance + wage", 62.5),
        ("max(distance, 1)^fuel", 40**1.5),
        ("(2 * fuel - fuel) * distance", 60),
        ("distance * uncertain_normal(1, 0.01)", 40),
    ],
)
def test_a_sound_cost_is_read(load, cost, at_40):
    tariff = load(spec_with(cost)).rules.tariff
    assert tariff.unit_cost(np.array([40.0])) == pytest.approx([at_40])
    assert tariff.text == cost


@pytest.mark.parametrize(
    ("cost", "words"),
    [
        ("distance - 5 * (distance == 10)", "drops from 10 to 5 at a distance of 10."),
        ("(distance < 10) * 5 + (distance > 10) * 8", "drops from 5 to 0 at a distance of 10."),
        ("distance * (1 - 0.001 * (distance > 77.7))", "at a distance of 77.7."),
        ("distance / (1 + distance) - 1e-6 * (distance == 3.3)", "at a distance of 3.3."),
        ("distance + (distance <= distance) - 0.001 * (distance == 90)", "at a distance of 90."),
        ("distance + 1 / (distance^2 - 2)^2", "at a distance of 1.41421."),
        ("5 + distance - exp(-1e6 * (distance - 10.12) * (distance - 10.12))", "of 10.12."),
        ("distance - 0.01 * distance^2", "slopes down from a distance of 50. Clients and sites"),
        ("100 - distance", "slopes down from a distance of 0."),
        ("-distance", "slopes down from a distance of 0."),
        ("distance - 5", "is negative at a distance of 0: it comes to -5."),
        ("1 / (33.3 - distance)", "is not a finite number at a distance of 33.3."),
        ("(distance > 50) * (1 - 1 / (2 * distance - 7))", "number at a distance of 3.5."),
        ("log(distance)", "is not a finite number at a distance of 0."),
        ("distance + 0 * sqrt((distance - 10.1)^2 - 1e-12)", "number at a distance of 10.1."),
        ("exp(3 * distance)", "grows too large at a distance of 76.7528."),
        ("distance / fuel", "falls as fuel rises"),
        ("distance * (3 + 9 * fuel - wage / 2)", "falls as wage rises"),
        ("distance^fuel", "raise max(distance, 1) instead"),
        ("distance + fuel - (fuel == 1.37)", "where fuel is 1.37 (belief level 0.37)"),
        ("distance + fuel - 1.1", "where fuel is 1.01 (belief level 0.01)"),
        ("distance * uncertain_lognormal(0, 1)^3", "has no finite mean"),
        ("distance * U(1, 2)", "holds the random value U(1, 2)"),
        ("L(distance, 2 * distance)", "Multiply by it instead"),
        ("L(1, fuel) * distance", "where only a number can stand"),
        ("2 * km", "names 'km', which is neither `distance` nor a parameter"),
        ("Fuel * distance", "Did you mean 'fuel'?"),
        ("distance == 'far'", "holds the text 'far'"),
        ("distance * (1 / 0)", "divides by zero"),
        ("2-3", "looks like a range"),
        ("", "is empty"),
    ],
)
def test_an_unsound_cost_is_refused(refusal, cost, words):
    message = refusal(spec_with(cost))
    assert "net.yaml, line 4: " in message
    assert words in message


def test_numbers_are_worked_out_and_a_parameter_is_one_belief(load):
    network = load(spec_with("(2 * rate + 1) * distance * fuel + fuel + L(0, 1)"))
    assert network.rules.tariff.formula.operands[0].operands[0].operands[0] == Step(
        "*", (2.0, DISTANCE)
    )
    assert network.cost_beliefs.mean().tolist() == [1.5, 0.5]
    assert ["nothing uses the parameter 'wage'" in note for note in network.notes] == [True]


def test_the_distance_itself_is_no_tariff(load):
    assert load(TOWNS + "cost: distance").fingerprint == load(TOWNS).fingerprint


def test_a_constant_cost_gets_a_note(load):
    network = load(TOWNS + "cost: 5")
    assert network.rules.tariff.unit_cost(np.array([0.0, 9.0])).tolist() == [5, 5]
    assert "If that is a rate" in network.notes[0]
    assert not load(TOWNS + "cost: 5 + 0 * distance").notes


def test_rounding_never_makes_a_cost_negative(load):
    network = load("distances: [[a, s, 3], [a, t, 9]]\ncost: 0.3 * distance - 0.1 * 9")
    assert network.rules.tariff.unit_cost(np.array([3.0])).tolist() == [0]


def test_a_fingerprint_follows_what_the_cost_comes_to(load, tmp_path):
    written_out = load(f"{TOWNS}cost: 0.5*distance * L(1,2)").fingerprint
    assert load(spec_with("rate * distance * fuel")).fingerprint == written_out
    for changed in ({"rate": 0.6}, {"fuel": "L(1, 3)"}):
        assert urpm.load(tmp_path / "net.yaml", parameters=changed).fingerprint != written_out
    assert "falls as the distance" in run("check", tmp_path / "net.yaml", "--set", "rate=-1").stderr


def test_a_cost_need_be_sound_only_within_the_network_s_range(load, refusal):
    table = "distances: [[a, s, 1], [a, t, 'U(2, 30)']]\ncost: "
    assert load(table + "log(distance)").rules.tariff.longest == pytest.approx(30)
    assert "can be from 1 to 30 apart" in refusal(table + "40 * distance - distance^2")
    star = {"edges": [["hub", leaf, 10] for leaf in range(400)], "cost": "exp(0.1 * distance)"}
    assert urpm.from_spec(star).rules.tariff.longest == 20


def test_a_limit_on_distance_does_not_narrow_the_range(refusal):
    message = refusal(spec_with("distance - 0.01 * distance^2") + "\nmax_distance: 20")
    assert "journeys beyond `max_distance` are priced too" in message


@pytest.mark.parametrize("key", ["cost: 2 * distance", "supply: {from: a}", "unit_cost"])
def test_coverage_is_refused_with_costs_per_unit(tmp_path, key):
    lines = "sites: [{id: a, unit_cost: 1}]" if key == "unit_cost" else key
    spec = f"{TOWNS}p: 1\nwithin: 5\n{lines}\n"
    for arguments in (
        ["solve", write(tmp_path, spec), "--objective", "coverage"],
        ["check", write(tmp_path, spec + "objective: coverage", "coverage.yaml")],
    ):
        outcome = run(*arguments)
        assert outcome.exit_code == 2
        assert f"`{key.partition(':')[0]}` would have no effect" in outcome.stderr


def test_options_of_a_run_keep_the_cost(load):
    result = urpm.solve(load(TOWNS + "cost: 1 + 2 * distance"), 1, max_distance=150, within=5)
    assert result.plans[0].expected_cost == pytest.approx(202)


def test_an_unserved_cost_below_all_others_gets_a_note(load):
    assert "serve nobody" in load(TOWNS + "cost: 50 + distance\nunserved_cost: 40").notes[0]
    assert not load(TOWNS + "cost: 50 + distance\nunserved_cost: 60").notes


def random_formula(random, depth):
    if not depth or random.random() < 0.15:
        return DISTANCE if random.random() < 0.6 else float(random.integers(-4, 13) / 2)
    operator = str(random.choice([*OPERATIONS, "+", "+", "*"]))
    arity = 1 if operator in ("negation", "exp", "log", "sqrt") else 2
    operands = tuple(random_formula(random, depth - 1) for _ in range(arity))
    if arity == 2 and operands[0] == operands[1]:  # no bounds can settle `distance < distance`
        return operands[0]
    return Step(operator, operands)


def costs_of(formula, distances):
    with np.errstate(all="ignore"):
        return np.broadcast_to(evaluate(formula, distances, np.empty(0)), distances.shape)


def test_bounds_hold_every_value_and_every_slope():
    random = np.random.default_rng(0)
    for _ in range(300):
        formula = random_formula(random, 3)
        starts = random.integers(0, 12, 8) / 2
        ends = starts + random.choice([0.01, 0.5, 3], 8)
        with np.errstate(all="ignore"):
            value, slope = bound(formula, {DISTANCE: Bounds.of_variable(starts, ends)})
            distances = np.linspace(starts, ends, 7)
            costs = costs_of(formula, distances)
            slopes = np.diff(costs, axis=0) / np.diff(distances, axis=0)
            is_checked = np.isfinite(value.low + value.high) & np.isfinite(costs).all(axis=0)
            for numbers, (low, high) in ((costs, value), (slopes, slope)):
                slack = 1e-6 * (1 + abs(costs).max(axis=0))
                is_outside = (numbers < low - slack) | (numbers > high + slack)
                assert not (is_outside & is_checked).any(), formula


@pytest.mark.slow
def test_the_search_finds_every_fault_that_a_fine_grid_does():
    random = np.random.default_rng(1)
    grid = np.arange(300, 7301) / 1000
    sound_count = 0
    for _ in range(200):
        formula = Step("+", (random_formula(random, 3), Step("+", (9.0, DISTANCE))))
        costs = costs_of(formula, grid)
        is_sound = ((costs >= 0) & (costs < 1e100)).all() and np.diff(costs).min() > -1e-9
        fault = find_fault(Tariff(formula, shortest=0.3, longest=7.3))
        assert fault or is_sound, formula
        if fault and fault.cost_before is None:
            assert not 0 <= costs_of(formula, fault.point)[0] <= 1e100
        sound_count += not fault
    assert 50 < sound_count < 170


def true_range(network):
    extremes = network.distance.lengths.at(np.array([EXTREME_LEVEL, 1 - EXTREME_LEVEL]))
    least, most = (distance_table(network, lengths) for lengths in extremes.T)
    return least.min(), most[np.isfinite(most)].max()


@pytest.mark.parametrize("seed", range(12))
def test_the_range_of_a_graph_or_a_table_is_true(seed, monkeypatch):
    network = random_roads(seed, 25, sites=3 + 2 * seed if seed < 11 else None, directed=seed % 2)
    if seed % 4 == 3:
        network = random_table(seed, 6, 5)
    shortest, longest = true_range(network)
    assert distance_range.tight_range(network) == pytest.approx((shortest, longest))
    monkeypatch.setattr(distance_range, "_MOST_SCANNED_ARCS", 0)
    for find in (distance_range.loose_range, distance_range.tight_range):
        assert find(network).shortest <= shortest + 1e-12
        assert find(network).longest >= longest - 1e-12


def test_the_range_of_a_graph_in_parts_and_with_dead_ends():
    edges = [("a", "b", 1), ("b", "a", 50), ("b", "a", 2), ("b", "c", 4), ("x", "y", 7)]
    network = urpm.from_arrays(edges=edges, directed=True)
    assert distance_range.tight_range(network) == (0, 7)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "haversine", "floor"])
@pytest.mark.parametrize("spread", [3, 90])
def test_the_range_of_points_is_true(metric, spread, monkeypatch):
    random = np.random.default_rng(spread)
    client_xy, site_xy = random.uniform(-spread, spread, (2, 60, 2)) * [2, 1]
    clients, sites = (pd.DataFrame(xy, columns=["x", "y"]) for xy in (client_xy, site_xy))
    spec = {"vertices": {"data": clients, "id": "row"}, "sites": {"data": sites, "id": "row"}}
    network = urpm.from_spec(spec | {"metric": metric})
    table = LINE_METRICS[metric].table(client_xy, site_xy)
    assert distance_range.tight_range(network) == (table.min(), table.max())
    monkeypatch.setattr(distance_range, "_MOST_PAIRS", 0)
    assert distance_range.tight_range(network).longest >= table.max()
    assert distance_range.loose_range(network).longest >= table.max()


def test_the_range_of_sites_anywhere_holds_the_points_between():
    arguments = {"sites": "anywhere", "cost": "distance^2"}
    cross = urpm.from_arrays(points=[(0, 0), (4, 1), (1, 4)], metric="manhattan", **arguments)
    assert cross.rules.tariff.longest >= 8
    ring = urpm.from_arrays(points=[(0, 0), (120, 0), (-120, 0)], metric="haversine", **arguments)
    assert ring.rules.tariff.longest == pytest.approx(20015, abs=1)


PLOTS = "id,x,y,handling,severance,today\nA,0,0,2,100,yes\nB,1,0,3,,no\nC,2,0,4,70,yes\n"
SITES = TOWNS + "parameters: {wage: 2}\nsites: {file: plots.csv, %s}\n"


@pytest.mark.parametrize(
    ("keys", "lines", "handling", "closing"),
    [
        ("unit_cost: handling", "", [2, 3, 4], None),
        ("unit_cost: wage * handling + 1", "", [5, 7, 9], None),
        ("unit_cost: 1.5, closing_cost: 9", "current: [B]", [1.5] * 3, [0, 9, 0]),
        ("closing_cost: severance, current: today", "", None, [100, 0, 70]),
        ("closing_cost: severance", "current: today\nexisting: [A, B]", None, [0, 0, 70]),
        ("unit_cost: 1", "existing: [{id: D, x: 5, y: 5, unit_cost: 8}]", [1, 1, 1, 8], None),
    ],
)
def test_the_costs_of_sites_are_read(load, keys, lines, handling, closing):
    costs = load(SITES % keys + lines, plots_csv=PLOTS).site_costs
    read = [None if cost is None else cost.tolist() for cost in (costs.handling, costs.closing)]
    assert read == [handling, closing]


@pytest.mark.parametrize(
    ("keys", "lines", "words"),
    [
        ("unit_cost: severance", "", "the site 'B' has no `unit_cost`"),
        ("unit_cost: 1", "existing: [{id: D, x: 5, y: 5}]", "may stand under `existing`"),
        ("unit_cost: 1", "existing: [{id: A, unit_cost: 2}]", "has another `unit_cost` here"),
        ("unit_cost: 1", "existing: [{id: A, unit_cost: dear}]", "'dear'"),
        ("unit_cost: 'L(1, 2)'", "", "is a distribution. Give one number"),
        ("unit_cost: handling - 3", "", "is negative"),
        ("closing_cost: severance", "", "there is no `current`"),
        ("closing_cost: severance", "current: [B]", "the site 'B' has no `closing_cost`"),
        ("id: id", "closing_cost: 5", "Give it under `sites`"),
        ("id: id", "current: {file: plots.csv, closing_cost: 5}", "Give it under `sites`"),
        ("cost: handling", "", "A site's own costs are `opening_cost` and `unit_cost`"),
    ],
)
def test_faulty_costs_of_sites_are_refused(refusal, keys, lines, words):
    assert words in refusal(SITES % keys + lines, plots_csv=PLOTS)


def test_a_column_of_costs_counts_only_once_the_spec_names_it(load):
    plots = "id,x,y,unit_cost,Closing cost\nA,0,0,2,100\n"
    network = load(TOWNS + "sites: {file: plots.csv}", plots_csv=plots)
    assert not network.site_costs.by_name
    advised = [re.search("add `(.*?)`", note)[1] for note in network.notes]
    assert advised == ["unit_cost: unit_cost", "closing_cost: Closing cost"]


def test_arrays_and_typed_places_give_the_same_network(load):
    typed = """
    metric: euclidean
    vertices:
      - {id: a, x: 0, y: 0, unit_cost: 1, closing_cost: 30}
      - {id: b, x: 3, y: 4, unit_cost: 2}
    current: [a]
    cost: 1 + distance * L(1, 2)
    """
    network = urpm.from_arrays(
        points=[(3, 4), (0, 0)],
        clients=["b", "a"],
        current=["a"],
        cost="1 + distance * L(1, 2)",
        unit_cost=pd.Series({"a": 1, "b": 2}),
        closing_cost=[None, 30],
    )
    assert network.site_costs.closing.tolist() == [30, 0]
    assert network.fingerprint == load(typed).fingerprint


def test_check_shows_the_costs(tmp_path):
    write(tmp_path, PLOTS, "plots.csv")
    keys = "unit_cost: handling, closing_cost: severance, current: today"
    spec = write(tmp_path, SITES % keys + "cost: 5 + wage * distance")
    assert run_json("check", spec)["costs"] == {
        "cost": {
            "formula": "5 + wage * distance",
            "beliefs": 0,
            "distance": {"least": 0, "greatest": pytest.approx(100)},
            "cost": {"least": 5, "greatest": pytest.approx(205)},
        },
        "unit_cost": {"least": 2, "greatest": 4},
        "supply": None,
        "closing_cost": {"sites": 2, "total": 170},
    }
    for output in ([], ["--format", "csv"]):
        assert "170 in all, at the 2 sites that may close" in run("check", spec, *output).stdout


@pytest.mark.parametrize(
    ("metric", "keys", "label", "true_unit"),
    [
        ("haversine", {}, "miles", "kilometres"),
        ("haversine", {}, "Km", None),
        ("euclidean", {"crs": "EPSG:27700"}, "km", "metres"),
        ("euclidean", {"crs": "EPSG:27700"}, "m", None),
        ("euclidean", {}, "miles", None),
    ],
)
def test_a_unit_of_distance_that_the_metric_does_not_give_gets_a_note(
    metric, keys, label, true_unit
):
    towns = pd.DataFrame({"id": ["a", "b"], "x": [1, 2], "y": [50, 51]})
    spec = {"metric": metric, "units": {"distance": label}, "vertices": {"data": towns, **keys}}
    notes = [note for note in urpm.from_spec(spec).notes if "units.distance" in note]
    assert [f"gives {true_unit} here" in note for note in notes] == [True] * bool(true_unit)


def test_a_series_of_closing_costs_needs_only_todays_sites():
    network = urpm.from_arrays(
        points=[[0, 0], [1, 0], [2, 0]],
        clients=["a", "b", "c"],
        current=["b"],
        closing_cost=pd.Series({"b": 7}),
    )
    assert network.site_costs.closing.tolist() == [0, 7, 0]


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("cost: {fixed: 12, per_km: 0.9}", "Give a formula such as"),
        ("supply: {from: [[3, 4]]}", "{id: Harbour, x: 3, y: 4}"),
    ],
)
def test_money_in_another_form_is_shown_the_right_one(tmp_path, line, advice):
    spec = tmp_path / "net.yaml"
    spec.write_text(TOWNS + line)
    with pytest.raises(urpm.InputError, match=re.escape(advice)):
        urpm.load(spec)
