"""The spec's `rules`: what each form comes to, and how each fault is told."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from helpers import run, run_json, write

import urpm
from urpm.model.plan_rules import NO_GROUP

SITES = """id,x,y,district,xray,cost
d,9,0,Ward 10,no,8
a,0,0,Ward 2,Y,1
b,3,0,Ward 2,,-2
c,5,0,Ward 10,TRUE,4
e,7,0,,0,16
"""
TOWNS = "id,x,y,weight,area\nt1,0,1,5,North\nt2,4,1,7,\nt3,8,1,2,East\n"
HEAD = "vertices: {file: towns.csv}\nsites: {file: sites.csv}\nmetric: euclidean\n"
TODAY = "current: [a]\nexisting: [c]\n"


@pytest.fixture
def study(load):
    """Loads the towns and the sites above, under some rules."""

    def loaded(*rules, extra=TODAY, sites=SITES):
        listed = "".join(f"  - {rule}\n" for rule in rules)
        return load(f"{HEAD}rules:\n{listed}{extra}", sites_csv=sites, towns_csv=TOWNS)

    return loaded


def refusal_of(study, *rules, **options):
    with pytest.raises(urpm.InputError) as error:
        study(*rules, **options)
    return str(error.value)


COUNTED = {
    "null": lambda plan: plan,
    "current": lambda plan: plan & {"a", "c"},
    "closed": lambda plan: {"a", "c"} - plan,
    "New": lambda plan: plan - {"a", "c"},
    "changed": lambda plan: plan ^ {"a", "c"},
    "xray": lambda plan: plan & {"a", "c"},
    "[e, b, e]": lambda plan: plan & {"b", "e"},
    "d": lambda plan: plan & {"d"},
}


@pytest.mark.parametrize("among", COUNTED)
def test_counts_and_totals_are_those_of_the_sets_that_among_names(study, among):
    forms = ["", ", total: cost", ", each: district", ", total: COST, each: District"]
    network = study(*(f"{{among: {among}, at_most: 3{form}}}" for form in forms))
    cost = {"a": 1, "b": -2, "c": 4, "d": 8, "e": 16}
    members = {None: set("abcde"), "Ward 2": set("ab"), "Ward 10": set("cd")}
    for rule, form in zip(network.plan_rules, forms, strict=True):
        groups = ["Ward 2", "Ward 10"] if "each" in form else [None]
        assert [part.group for part in rule.sums] == groups
        for plan in (sites for size in range(4) for sites in combinations(range(5), size)):
            counted = COUNTED[among]({"abcde"[site] for site in plan})
            for part in rule.sums:
                amounts = [cost[s] if "total" in form else 1 for s in counted & members[part.group]]
                assert part.value_of(np.array(plan, int)) == sum(amounts)


NAMES = {
    "{among: changed, at_most: 2}": "At most 2 changes",
    "{among: closed, exactly: 1}": "Exactly 1 closure",
    "{among: current, at_least: 1}": "At least 1 of today's sites kept",
    "{among: [a, b], at_most: 1}": "At most 1 of a and b",
    "{among: [a, b, c, d, e], at_most: 1}": "At most 1 of a, b, c, d and 1 more",
    "{among: xray, at_least: 1, at_most: 2}": "From 1 to 2 sites with xray",
    "{each: district, at_least: 1}": "At least 1 site in each district",
    "{total: cost, among: new, at_most: 5e6}": "Total cost of new sites at most 5,000,000",
    "{total: cost, at_least: -1.5, name: ' Net  gain '}": "Net gain",
    "{apart: 1.5}": "Sites at least 1.5 apart",
    "{within: 30, share: 0.57, each: area}": "57% of demand within 30 in each area",
    "{mean: 20}": "Mean journey at most 20",
    "{mean_rise: 2.5}": "Mean journey at most 2.5 above today's",
    "{mean_rise: -1}": "Mean journey at least 1 below today's",
}


def test_rules_are_named_in_plain_words(study):
    assert [rule.name for rule in study(*NAMES).plan_rules] == list(NAMES.values())


def test_names_are_distinct(study):
    network = study("{mean: 2}", "{mean: 2}", "{mean: 3, name: Mean journey at most 2}")
    suffixes = [rule.name.removeprefix("Mean journey at most 2") for rule in network.plan_rules]
    assert suffixes == [" (2)", " (3)", ""]
    message = refusal_of(study, "{mean: 2, name: Fair}", "{mean: 3, name: fair}")
    assert "line 6: the name 'fair' is repeated from" in message


def test_a_standard_groups_the_clients(study):
    (standard,) = study("{within: 4, share: 99.9 %, each: area}").plan_rules
    assert (standard.bound, standard.within) == (0.999, 4)
    assert standard.groups == ("East", "North")
    assert standard.group_of_client.tolist() == [1, NO_GROUP, 0]


@pytest.mark.parametrize(
    ("rule", "advice"),
    [
        ("{at_mots: 2}", "Did you mean 'at_most'?"),
        ("at most 2", "each rule is a mapping"),
        ("{}", "bounds nothing"),
        ("{each: district}", "bounds nothing"),
        ("{among: new}", "no bound"),
        ("{at_least: 3, at_most: 2}", "Exchange them"),
        ("{exactly: 2, at_most: 3}", "Keep one"),
        ("{at_most: 1.5}", "whole number of sites"),
        ("{at_most: -1}", "whole number of sites"),
        ("{at_most: .inf}", "plain number"),
        ("{at_most: 1e999, total: cost}", "plain number"),
        ("{at_most: £5m, total: cost}", "plain number"),
        ("{at_most: 5,500, total: cost}", "never 1,500"),
        ("{at_most: [1]}", "single value"),
        ("{at_most: 1, among: }", "`among` is empty"),
        ("{at_most: 1, among: []}", "`among` is empty"),
        ("{at_most: 1, among: {a: b}}", "list of ids, a yes/no column"),
        ("{at_most: 1, among: [a, bb]}", "'bb' is not a candidate site"),
        ("{at_most: 1, among: [changed]}", "without [ ]"),
        ("{at_most: 1, among: chnaged}", "Did you mean 'changed'?"),
        ("{at_most: 1, among: xrya}", "Did you mean 'xray'?"),
        ("{at_most: 1, among: district}", "row 3, column 'district': 'Ward 2' says neither"),
        ("{at_most: 1, each: distrct}", "Did you mean 'district'?"),
        ("{at_most: 1, each: area}", "The clients have such a column"),
        ("{at_most: 1, each: [district, xray]}", "one column"),
        ("{at_most: 1, total: district}", "'Ward 2' is not a number"),
        ("{mean: 1, each: district}", "The sites have such a column"),
        ("{within: 30, share: 90}", "for 90% write 0.9"),
        ("{within: 30, share: 120%}", "from 0 to 1"),
        ("{within: 30, share: -0.1}", "from 0 to 1"),
        ("{within: -1, share: 1}", "distance of 0 or more"),
        ("{within: 30}", "no `share`"),
        ("{share: 0.9}", "no `within`"),
        ("{within: 30, at_least: 0.9}", "`at_least` does not go with `within`"),
        ("{mean: 3, mean_rise: 1}", "`mean_rise` does not go with `mean`"),
        ("{mean: 3, among: xray}", "`among` does not go with `mean`"),
        ("{apart: 3, each: district}", "`each` does not go with `apart`"),
        ("{min_load: 3}", "under `sites`"),
        ("{mean: 3, name: Capacity}", "Give the rule another"),
    ],
)
def test_a_faulty_rule_is_refused_at_its_line(study, rule, advice):
    message = refusal_of(study, "{mean: 9}", rule)
    assert "net.yaml, line 6" in message
    assert advice in message


@pytest.mark.parametrize("word", ["changed", "new", "closed", "current"])
def test_comparing_with_today_needs_todays_sites(study, word):
    rule = f"{{among: {word}, at_most: 1}}"
    assert "as in `current: [a, b]`" in refusal_of(study, rule, extra="")
    only_existing = study(rule, extra="existing: [c]")
    assert bool(only_existing.notes) == (word in ("closed", "current"))


@pytest.mark.parametrize("extra", ["", "existing: [c]"])
def test_a_rise_needs_current(study, extra):
    assert "there is no `current`" in refusal_of(study, "{mean_rise: 1}", extra=extra)


def test_a_word_comes_before_a_column_or_an_id_of_its_name(study):
    sites = "id,x,y,new,b\na,0,0,yes,no\nb,1,0,no,no\nc,2,0,no,yes\nnew,3,0,no,no\n"
    forms = ["new", '"`new`"', "[new]", '"`b`"', "[b]"]
    network = study(*(f"{{among: {form}, at_most: 1}}" for form in forms), sites=sites)
    counted = [rule.sums[0].sites.tolist() for rule in network.plan_rules]
    assert counted == [[1, 3], [0], [3], [2], [1]]
    assert 'write "`new`"' in network.notes[0]
    assert "both a column and a site" in refusal_of(study, "{among: b, at_most: 1}", sites=sites)


def test_only_the_counted_sites_need_an_amount(study):
    sites = "id,x,y,cost\na,0,0,built\nb,1,0,5\nc,2,0,\nd,3,0,n/a\n"
    message = refusal_of(study, "{total: cost, among: new, at_most: 9}", sites=sites)
    assert "row 5, column 'cost': 'd' has no 'cost'" in message
    network = study("{total: cost, among: [b, c], at_most: 9}", sites=sites)
    assert network.plan_rules[0].sums[0].amounts.tolist() == [5, 0]
    assert "'c' has no 'cost'" in network.notes[0]  # which is existing


def test_groups_that_differ_only_in_case_or_spacing_are_one(study):
    cells = ["Mid\tDevon", "mid  devon", "Mid\tDevon", "7", "7.0", "1.1", "1.10", "NA"]
    sites = "id,x,y,district\n" + "".join(f"s{k},{k},0,{cell}\n" for k, cell in enumerate(cells))
    network = study("{each: district, at_most: 1}", sites=sites, extra="")
    groups = {part.group: len(part.sites) for part in network.plan_rules[0].sums}
    assert groups == {"1.1": 1, "1.10": 1, "7": 2, "Mid Devon": 3, "NA": 1}
    assert "'mid  devon' was taken for the group 'Mid Devon'" in network.notes[0]
    assert "'NA' was taken for a group" in network.notes[1]


def test_a_column_of_blanks_makes_no_groups(study):
    sites = "id,x,y,district\na,0,0,\nc,1,0,\n"
    assert "blank for every site" in refusal_of(study, "{each: district, at_most: 1}", sites=sites)


def test_bounds_may_name_parameters(tmp_path, study):
    extra = "parameters: {budget: 5e6, target: 0.9, growth: 'L(1, 2)'}"
    study("{total: cost, at_most: budget / 2}", "{within: 3, share: target}", extra=extra)
    network = urpm.load(tmp_path / "net.yaml", parameters={"budget": 10})
    assert (network.plan_rules[0].at_most, network.plan_rules[1].bound) == (5, 0.9)
    assert ["growth" in note for note in network.notes] == [True]
    assert "which varies" in refusal_of(study, "{mean: growth}", extra=extra)
    assert "Did you mean 'budget'?" in refusal_of(study, "{mean: budgte}", extra=extra)


def test_rules_may_be_one_mapping_or_none(load):
    plain = load("edges: [[a, b, 1]]")
    assert load("edges: [[a, b, 1]]\nrules: []").fingerprint == plain.fingerprint
    assert load("edges: [[a, b, 1]]\nrules:").fingerprint == plain.fingerprint
    assert len(load("edges: [[a, b, 1]]\nrules: {apart: 1}").plan_rules) == 1


def test_columns_that_rules_read_count_as_used(study):
    sites = "id,x,y,rent,area\na,0,0,4,N\nc,1,0,5,S\n"
    network = study("{total: rent, at_most: 5}", "{mean: 3, each: area}", sites=sites)
    assert [columns for _, columns in network.unused_columns] == [("area",)]  # the sites' own
    assert ["has demand but no 'area'" in note for note in network.notes] == [True]


def test_columns_come_through_joins_filters_and_parquet(load, tmp_path):
    pytest.importorskip("pyarrow")
    facts = {"id": list("cbax"), "ward": [2, 1, 2, 3], "xray": [True, False, True, True]}
    pd.DataFrame(facts | {"cost": [0.5, 2, 4, None]}).to_parquet(tmp_path / "facts.parquet")
    network = load(
        "vertices: {file: a.csv, join: {file: facts.parquet}, without: [x]}\nmetric: floor\n"
        "rules: [{total: cost, among: xray, each: ward, at_most: 4}]",
        a_csv="id,x,y,weight\na,0,0,1\nb,1,0,1\nc,2,0,1\nx,3,0,1\n",
    )
    copy = pickle.loads(pickle.dumps(network))
    sums = [(part.group, part.amounts.tolist()) for part in copy.plan_rules[0].sums]
    assert sums == [("1", []), ("2", [4, 0.5])]
    assert not network.unused_columns


@pytest.mark.parametrize(
    "table", ["file: parts.csv, repeats: sum", "file: a.csv, join: {file: parts.csv, repeats: sum}"]
)
def test_the_parts_of_a_place_must_agree_on_its_group(load, refusal, table):
    spec = (
        f"vertices: {{{table}, weight: people}}\nedges: [[a, b, 1]]\nrules: {{mean: 1, each: ward}}"
    )
    parts = "id,people,ward\na,1,N\nb,2,S\na,3,"
    assert load(spec, a_csv="id\na\nb\n", parts_csv=parts + "N").plan_rules[0].groups == ("N", "S")
    assert "differs" in refusal(spec, parts_csv=parts + "S")


def test_existing_sites_bring_their_own_columns(load):
    network = load(
        "vertices: [{id: t, x: 0, y: 0}]\nmetric: floor\nrules: {each: ward, at_most: 1}\n"
        "sites: [{id: a, x: 1, y: 0, ward: N}]\nexisting: [{id: b, x: 2, y: 0, ward: S}]"
    )
    assert [part.sites.tolist() for part in network.plan_rules[0].sums] == [[0], [1]]
    network = load(
        "edges: [[a, b, 1]]\nexisting: [{id: b, xray: yes}]\nrules: {among: xray, exactly: 1}"
    )
    assert network.plan_rules[0].sums[0].sites.tolist() == [1]


def test_the_fingerprint_covers_what_rules_mean(study):
    distinct = [study(rule).fingerprint for rule in NAMES]
    distinct.append(study("{mean_rise: 2.5}", extra="current: [b]\nexisting: [c]").fingerprint)
    distinct.append(study("{mean: 20, each: area}").fingerprint)
    distinct.append(study().fingerprint)
    assert len(set(distinct)) == len(distinct)
    one_way = study("{mean: 2, name: A}", "{among: xray, exactly: 1}")
    other_way = study("{among: [c, a], at_least: 1, at_most: 1}", "{mean: 2.0}")
    assert one_way.fingerprint == other_way.fingerprint


def test_arrays_take_the_rules_that_need_no_columns():
    arrays = {"points": [(0, 0), (3, 0)], "current": [0]}
    rules = [{"among": "new", "at_most": 1}, {"among": [1], "exactly": 1, "name": None}]
    vertices = [{"id": 0, "x": 0, "y": 0}, {"id": 1, "x": 3, "y": 0}]
    spec = {"vertices": vertices, "metric": "euclidean", "current": [0], "rules": rules}
    assert urpm.from_arrays(**arrays, rules=rules).fingerprint == urpm.from_spec(spec).fingerprint
    with pytest.raises(urpm.InputError, match=r"rules\[0\]\['each'\].*from_spec"):
        urpm.from_arrays(**arrays, rules=[{"each": "ward", "at_most": 1}])


def test_check_says_how_it_understood_the_rules(tmp_path, study):
    study("{total: cost, among: new, each: district, at_most: 9, name: Budget}", "{apart: 2}")
    text = " ".join(run("check", tmp_path / "net.yaml").stdout.split())
    assert "Budget: Total cost of new sites at most 9 in each district. 2 sites can count" in text
    assert "It holds in 2 groups: Ward 2, Ward 10." in text
    budget, apart = run_json("check", tmp_path / "net.yaml")["plan_rules"]
    assert (budget["figure"], budget["at_most"], budget["sites"]) == ("total", 9, ["b", "d"])
    assert (apart["figure"], apart["at_least"], apart["groups"]) == ("apart", 2, None)
    assert run("check", write(tmp_path, "edges: [[a, b, 1]]\nrules: [{mean: x}]")).exit_code == 2


@pytest.mark.parametrize(
    ("matrix", "outcome"),
    [
        ("id,1,2\n1,0,4\n2,4,0\n3,2,2\n", ""),
        ("id,1,2\n1,3,4\n2,4,1\n3,2,2\n", "seem to be different places"),
        ("id,1,2\n1,1,4\n2,4,1\n3,2,2\n", "seem to be different places"),
        ("id,1,2\n1,,4\n2,4,\n3,2,2\n", "seem to be different places"),
        ("id,a,b\na,1,4\nb,4,1\nc,2,2\n", "does not put 'a' at 0 from itself"),
        ("id,a,b\na,3,4\nb,4,1\nc,2,2\n", "seem to be different places"),
        ("id,a,z\na,0,4\nb,4,1\nc,2,2\n", "No client has the id 'z'"),
    ],
)
def test_a_table_keeps_sites_apart_only_if_they_are_clients(load, matrix, outcome):
    spec = "distances: {file: od.csv, layout: matrix}\nsites: {file: sites.csv}\nrules: {apart: 3}"
    sites = matrix.splitlines()[0].replace(",", "\n")
    try:
        network = load(spec, od_csv=matrix, sites_csv=sites)
    except urpm.InputError as error:
        assert outcome and outcome in str(error) and "itself" not in outcome
    else:
        assert network.plan_rules[0].client_at_site.tolist() == [0, 1]
        assert outcome in "".join(network.notes) and bool(outcome) == bool(network.notes)


def test_plans_that_were_priced_under_reordered_rules_are_not_ranked_together(study):
    rules = ["{among: xray, at_most: 2}", "{total: cost, at_most: 30}"]
    first = urpm.cdf(study(*rules), sites=[["a", "c"]])
    second = urpm.cdf(study(*reversed(rules)), sites=[["b", "c"]])
    with pytest.raises(urpm.InputError, match="the order of their `rules`"):
        urpm.rank(urpm.ideal(study(*rules), 2), first, second)
