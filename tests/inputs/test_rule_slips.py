"""The slips that people make in writing rules: none is misread, and each gets advice that fits."""

import pytest
from helpers import run, write

import urpm

WARDS = """id,x,y,weight,district,cost,price
Ash,0,0,120,North,1000,£5
Elm,9,2,80,North,#N/A,£6
Oak,4,20,60,,3000,£7
Yew,18,25,0,,4000,£8
"""
HEAD = "metric: euclidean\nvertices: {file: wards.csv}\nexisting: [Ash]\n"
PAIRS = "distances: [[a, Mill, 4], [a, Quay, 9], [a, Old, 5]]\n"
TYPED_PLOTS = "sites: [{id: Mill}, {id: Mill large, node: Mill}, {id: Old}, {id: Quay}]\n"
PLOTS = "id,plot\nMill,\nMill large,Mill\nOld,\nQuay,\nSpare,\n"


def members_by_group(network):
    (rule,) = network.plan_rules
    return {part.group: [network.sites.ids[site] for site in part.sites] for part in rule.sums}


@pytest.mark.parametrize(
    ("sites", "column"),
    [
        (TYPED_PLOTS, "node"),
        ("sites: {file: plots.csv, node: plot, without: [Spare]}\n", "Plot"),
        ("sites: {file: ids.csv, join: {file: plots.csv}, node: plot}\n", "plot"),
        (TYPED_PLOTS.replace("{id: Old}, ", "") + "existing: [{id: Old, x: 1, y: 2}]\n", "node"),
    ],
)
def test_a_blank_node_is_the_sites_own_id(load, sites, column):
    spec = f"{PAIRS}{sites}rules: {{each: {column}, at_most: 1}}"
    network = load(spec, plots_csv=PLOTS, ids_csv="id\nMill\nMill large\nOld\nQuay\n")
    expected = {"Mill": ["Mill", "Mill large"], "Old": ["Old"], "Quay": ["Quay"]}
    assert members_by_group(network) == expected


@pytest.mark.parametrize(
    "line",
    ["current: [Mill]", "rules: {among: [Mill], at_most: 1}", "rules: {among: Mill, at_most: 1}"],
)
def test_a_plot_in_place_of_a_site_is_told_its_sites(refusal, line):
    sites = TYPED_PLOTS.replace("{id: Mill}", "{id: Mill small, node: Mill}")
    assert "the `node` of 'Mill large', 'Mill small'" in refusal(PAIRS + sites + line)


def typed_wards(last_fields, others="district: N"):
    entries = f"[{{id: a, {others}}}, {{id: b, {last_fields}}}]"
    return f"edges: [[a, b, 1]]\nvertices: {entries}\nrules: {{each: district, at_least: 1}}\n"


@pytest.mark.parametrize("spelling", ["District", "DISTRICT", "dis trict"])
def test_typed_fields_match_in_any_case_and_spacing(load, refusal, spelling):
    network = load(typed_wards(f"{spelling}: S"))
    assert members_by_group(network) == {"N": ["a"], "S": ["b"]}
    assert not network.notes
    assert "twice" in refusal(typed_wards(f"district: N, {spelling}: S"))


@pytest.mark.parametrize("slip", ["distrct", "dis_trict", "Districts"])
def test_a_typed_field_that_is_nearly_a_rules_column_is_refused(load, refusal, slip):
    assert "Did you mean 'district'?" in refusal(typed_wards(f"{slip}: S"))
    in_existing = typed_wards("district: S") + f"existing: [{{id: b, {slip}: S}}]"
    assert "Did you mean 'district'?" in refusal(in_existing)
    (note,) = load(typed_wards(f"district: S, {slip}: 2")).notes
    assert "has no effect" in note


def test_a_slip_in_the_rule_is_not_blamed_on_the_entries(refusal):
    spec = typed_wards("district: S").replace("each: district", "each: distrct")
    assert "Did you mean 'district'?" in refusal(spec)


def test_clients_with_demand_in_no_group_get_one_note(load):
    rules = "rules: [{mean: 9, each: district}, {within: 5, share: 0.5, each: district}]"
    (note,) = load(HEAD + rules, wards_csv=WARDS).notes
    assert "row 4, column 'district': 'Oak' has demand but no 'district' (1 client like" in note


@pytest.mark.parametrize(
    ("lines", "advice"),
    [
        ("rules: {within: 5, share: 0.9%}", "For 90%, drop the sign"),
        ("rules: {total: weight, at_most: 1.500}", "write 1500; if not, 1.5 "),
        ("rules: {apart: 2.125}", "write 2125; if not, 2.1250 "),
        ("rules: {mean: most}\nparameters: {most: 1.500}", "line 5: `mean` is '1.500'"),
        ("sites: [{id: Ash, min_load: 1.000}]", "write 1000; if not, 1 "),
        ("rules: [{within: 2.1250, share: 0.009}, {mean: 0.125}, {within: 1.5, share: 9%}]", ""),
    ],
)
def test_a_bound_that_may_mean_another_number_gets_a_note(load, lines, advice):
    notes = load(HEAD + lines, wards_csv=WARDS).notes
    assert [advice in note for note in notes] == ([True] if advice else [])


def test_only_text_is_doubted_in_python():
    rules = [{"mean": 1.125}, {"within": 1, "share": "0.9%"}]
    (note,) = urpm.from_arrays(points=[(0, 0), (3, 0)], rules=rules).notes
    assert "For 90%" in note


@pytest.mark.parametrize(
    ("lines", "advice"),
    [
        ("rules: {among: new, max: 2}", "Did you mean 'at_most'?"),
        ("rules: {among: new, Min: 2}", "Did you mean 'at_least'?"),
        ("rules: {total: cost, at_most: 5,000,000}", "never 1,500"),
        ("rules: {total: cost, at_most: 5,000.50}", "never 1,500"),
        ("sites: {file: wards.csv, min_load: 1,000}", "never 1,500"),
        ("sites: [{id: Ash, cost: 5,000}]", "never 1,500"),
        ('sites: {file: wards.csv, min_load: "1,000"}', "line 4: `min_load` is '1,000'. Give a"),
        ("sites: {file: wards.csv, max_load: 10%}", "plain number such as 1000"),
        ("sites: {file: wards.csv, capacity: 10 beds}", "plain number such as 1000"),
        ("sites: {file: wards.csv, min_load: }", "`min_load` is empty"),
        ("rules: {total: price, at_most: 9}", "with no currency or unit. The column"),
        ("rules: {total: cost, at_most: 9}", "row 3, column 'cost': 'Elm' has no"),
        ("rules: {among: Elm, Yew, at_most: 1}", "`among: [Elm, Yew]`"),
        ("rules:\n  - among: Elm, Yew\n    at_most: 1", "`among: [Elm, Yew]`"),
        ("rules: {among: new, at_most 1}", "Did you mean 'at_most'?"),
        ("rules: {among: new, at_most:1}", "as in `at_most: 1`"),
        ("rules:\n  - at_most:1", "as in `at_most: 1`"),
        ("rules:\n  - among: new\n    at_most:1\n  - apart: 2", "as in `at_most: 1`"),
        ("sites: [{id: Ash, district:N}]", "as in `district: N`"),
        ("min_load: 100", "Give it under `sites`"),
        ("rules:\n  - within: 15\nshare: 0.9", "indent it"),
        ("rules:\n  - share: 0.9\nwithin: 15", "line 6 is outside `rules`"),
        ("rules: {at_least: 50%}", "whole number of sites"),
        ("rules: {among: North, at_least: 1}", "`each: district`"),
        ("rules: {among: [North], at_least: 1}", "`each: district`"),
        ("rules: {among: {district: North}, at_least: 1}", "`each: district`"),
        ("rules: {among: existing, at_least: 1}", "open in every plan"),
    ],
)
def test_a_slip_gets_advice_that_fits(refusal, lines, advice):
    assert advice in refusal(HEAD + lines, wards_csv=WARDS)


def test_check_tells_of_coordinates_that_only_the_sites_have(tmp_path):
    spec = "distances: [[a, Mill, 4]]\nsites: [{id: Mill, lon: -3.5, lat: 50.7}]"
    assert "longitude and latitude, of the sites only" in run("check", write(tmp_path, spec)).stdout
