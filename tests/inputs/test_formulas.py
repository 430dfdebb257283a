"""Formulas of columns and parameters: what they come to, and how faulty ones are refused."""

import json
import math
import pickle

import numpy as np
import pytest
from helpers import run, run_json, write
from hypothesis import assume, given
from hypothesis import strategies as st

import urpm

TOWNS = (
    "id,x,y,people,car share,from,kind,2030,guess,Time (min)\n"
    'a,0,0,100,0.25,2,Town,7,"L(1, 3)",30\n'
    "b,3,4,40,0.5,0,village,9,5,90\n"
)
PARAMETERS = "parameters: {growth: 'L(1, 2)', rate: 3, twice: 2 * rate}\n"


def spec_for(formula, parameters=PARAMETERS):
    weight = json.dumps(formula)
    return f"{parameters}metric: euclidean\nvertices: {{file: towns.csv, weight: {weight}}}"


@pytest.mark.parametrize(
    ("formula", "first", "second"),
    [
        ("people * (1 - `car share`)", "75", "20"),
        ("PEOPLE / 8 + `Time (min)` / 60", "13", "6.5"),
        ("from + 1", "3", "1"),
        ("2^from * 3 + -2^2 + 1", "9", "0"),
        ("(2^from)^2", "16", "1"),
        ("max(people, 50, 60) + min(x, 1) + sqrt(y) + LOG(exp(0))", "100", "63"),
        ("people × 2 ÷ 4 − 1", "49", "19"),
        ("(people > 50) + 2 * (people <= 40) + 4 * (from = 2) + 8 * (x <> 3)", "13", "2"),
        ("10 < people < 50", "0", "1"),
        ("1 + (kind == 'town') + 2 * (\"Town\" != kind)", "2", "3"),
        ("1 + (kind == kind) + (kind == id) + (guess == 5)", "2", "3"),
        ("people * (1 - 0.9 - 0.1)", "0", "0"),
        ("`2030` * rate + twice", "27", "33"),
        ("twice", "6", "6"),
        ("L(1,2) * max(1, 2) + max(0,1)", "L(3, 5)", "L(3, 5)"),
        ("growth", "L(1, 2)", "L(1, 2)"),
        ("people * growth", "L(100, 200)", "L(40, 80)"),
        ("from * growth + 1", "L(3, 5)", "1"),
        ("2 - (1 - growth)", "L(2, 3)", "L(2, 3)"),
        ("growth + Z(0, 1, 4)", "Z(1, 2.5, 6)", "Z(1, 2.5, 6)"),
        ("guess * 2 + growth", "L(3, 8)", "L(11, 12)"),
        ("U(1, 1.5) * people / 2 + 1", "U(51, 76)", "U(21, 31)"),
        ("U(people / 2, people + from)", "U(50, 102)", "U(20, 40)"),
        ("(x == 0) * U(1, 2) + (x > 0) * growth", "U(1, 2)", "L(1, 2)"),
        (
            "1 + 2 * discrete(people=0.5, 2 * people=0.5)",
            "discrete(201=.5, 401=.5)",
            "discrete(81=.5, 161=.5)",
        ),
        ("2 * normal(people, 1)", "normal(200, 2)", "normal(80, 2)"),
        ("percentiles(17, 24, 35)", "Z(15.25, 24, 37.75)", "Z(15.25, 24, 37.75)"),
        # The short forms need no backticks.
        ("car share", "0.25", "0.5"),
        ("Time (min)", "30", "90"),
        ("4*car share", "1", "2"),
        ("2 * 2030", "14", "18"),
        ("U(car share; 1,5*Time (min))", "U(0.25, 45)", "U(0.5, 135)"),
    ],
)
def test_a_formula_gives_the_values_that_could_have_been_typed(load, formula, first, second):
    typed = f"[{{id: a, x: 0, y: 0, weight: {first}}}, {{id: b, x: 3, y: 4, weight: {second}}}]"
    expected = load(f"metric: euclidean\nvertices: {typed}")
    assert load(spec_for(formula), towns_csv=TOWNS).fingerprint == expected.fingerprint


@pytest.mark.parametrize(
    ("text", "fingerprint"),
    [
        ("a-b", "068950bcab25"),
        ("2*a", "474ce78ba370"),
        ("2 * b", "96ac98c41804"),
        ("a*0.1", "734bf129a7b5"),
        ("max", "fe6d73643b57"),
        ("007", "4e70ef3f397a"),
        ("1e-3*Time (min)", "e30459c62020"),
        ("Z(0.1*b, a, 1.7*Time (min))", "fb2795876e9e"),
        ("normal(a; 0,3*b)", "b5fe61fb7fba"),
        ("lognormal(-1*b, 0.3)", "33d537f0b7a3"),
        ("poisson(3*a)", "3c2bc2d41f76"),
        ("discrete(a=0.25, 2*Time (min)=0.75)", "fe0690449345"),
        ("observed(max,a,1)", "f9604bfb0fd5"),
    ],
)
def test_short_forms_keep_the_fingerprints_that_the_release_gave(load, text, fingerprint):
    towns = (
        "id,x,y,a-b,a,b,2*a,max,Time (min)\np,0,0,7.1,3.3,0.7,11,5,30\nq,3,4,0.3,1.9,0.1,13,6,90\n"
    )
    assert load(spec_for(text, ""), towns_csv=towns).fingerprint.startswith(fingerprint)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("peeple * 2 + 1", ["line 3", "'peeple * 2 + 1'", "Did you mean 'people'?"]),
        ("people * grwth", ["Did you mean 'growth'?"]),
        ("grwth", ["there is no column 'grwth'", "Did you mean 'growth'?"]),
        ("people * car share", ["`car share`"]),
        ("Time (min) / 60", ["`Time (min)`"]),
        ("Time (mins)", ["Did you mean 'Time (min)'?"]),
        ("people * 'car share'", ["backticks"]),
        ("2030 / 10", ["both a number and a column", "02030"]),
        ("people / from", ["row 3", "'people / from' divides by zero", "from is 0", "max(from"]),
        ("people / (rate - 3)", ["divides by zero"]),
        ("people - 50", ["row 3", "'people - 50' is negative", "-10", "people is 40"]),
        ("people * growth - 50", ["row 3", "can be negative"]),
        ("log(from)", ["row 3", "no finite number for 'log(from)'"]),
        ("sqrt(x - 1)", ["row 2", "no finite number"]),
        ("people^999", ["no finite number"]),
        ("people * 1e99 + 1", ["too large"]),
        ("1e999 + 1", ["too large"]),
        ("kind * 2 + 1", ["row 2, column 'kind'", "== 'Town'"]),
        ("U(people, 50) + 1", ["row 2", "uniform(100, 50)", "out of order"]),
        ("people / growth", ["row 2", "would fall as 'growth' rises", "pace"]),
        ("people * (3 - growth)", ["row 2", "would fall"]),
        ("9 + (x - 1) * growth", ["row 2", "would fall"]),
        ("5 - U(1, 2)", ["would fall"]),
        ("9 + (growth - 2) * growth", ["could fall"]),
        ("U(1, 2) * U(1, 2)", ["multiplies two random values"]),
        ("U(1, 2) + U(1, 2)", ["adds two random values"]),
        ("U(1, 2) + growth", ["adds a belief to a random value"]),
        ("(1 + gamma(1, 2)) * growth", ["would add a belief to a random value"]),
        ("max(growth, 1.5)", ["'growth', which varies"]),
        ("growth > 1.5", ["'growth', which varies"]),
        ("U(1, growth)", ["'growth', which varies"]),
        ("2^growth", ["'growth', which varies"]),
        ("growth^0.5", ["not one whole number"]),
        ("(growth + uncertain_normal(9, 1))^9", ["more than 32 beliefs"]),
        ("uncertain_lognormal(0, 1)^2", ["1.8138"]),
        ("9^9^9^9", ["tower of powers"]),
        ("2**(1 + 3**people)", ["tower of powers"]),
        ("1+" * 1001 + "1", ["the limit is 2,000"]),
        ("1+" * 400 + "1", ["more than 150 operations"]),
        ("-" * 1900 + "1", ["more than 150 operations"]),
        ("(" * 40 + "1" + ")" * 40, ["more than 32 deep"]),
        ("(people + 1", ["closing bracket"]),
        ("people + 1)", ["not open"]),
        ("people +", ["not a whole formula"]),
        ("2 people + 1", ["no sign between '2' and 'people'"]),
        ("2(people)", ["no sign between"]),
        ("(1 + 2)(people)", ["no sign before a bracket"]),
        ("1,5 * people + 1", ["comma", "1234.5"]),
        ("min(people, 1,500)", ["two uses of the comma"]),
        ("min(people,2,500)", ["two uses of the comma"]),
        ("ln(people)", ["logarithm is log"]),
        ("1 + L(-0.1, 0.1)", ["L(0.9, 1.1)"]),
        ("people * 10%", ["0.25"]),
        ("people * (x > 1 and y > 1)", ["multiply by it"]),
        ("IF(x > 1, 1, 2)", ["multiply by it"]),
        ("abs(x)", ["unknown distribution or function 'abs'"]),
        ("sqrt(x, y)", ["sqrt(a)"]),
        ("max(x)", ["max(a, b, ...)"]),
        ("N(1, 2) * 2", ["ambiguous"]),
        ("belief(1, 2) * 2", ["needs pairs"]),
        ("max(*x, 1)", ["not allowed"]),
        ("max(**x)", ["not allowed"]),
        ("() + 1", ["not allowed"]),
        ("__import__('os')", ["unknown distribution or function"]),
        ("people.real + 1", ["'people.real'"]),
        ("[people][0] + 1", ["holds the sign '['"]),
        ("0x10 + 1_0", ["no sign between"]),
    ],
)
def test_a_faulty_formula_gets_one_message(refusal, formula, words):
    message = refusal(spec_for(formula), towns_csv=TOWNS)
    assert [word for word in words if word not in message] == [], message
    assert len(message) < 700


@given(st.text("ax0.9e +-*/^(),<=>!`'Ux", max_size=14))
def test_no_text_gives_a_traceback(tmp_path_factory, text):
    folder = tmp_path_factory.mktemp("texts")
    write(folder, "id,x,y,a\np,0,0,2\nq,1,1,0\n", "towns.csv")
    try:
        means = urpm.load(write(folder, spec_for(text, ""))).weights.mean()
    except urpm.InputError as error:
        assert str(folder) in str(error)
    else:
        assert (means >= 0).all()


# A formula's text, and the same arithmetic on one row in plain Python.
LEAVES = st.one_of(
    st.sampled_from([0.5, 2, 3, 10]).map(lambda number: (str(number), lambda row: number)),
    st.sampled_from(["a", "b c", "rate"]).map(
        lambda name: (f"`{name}`" if " " in name else name, lambda row: row[name])
    ),
)
OPERATIONS = {
    "({} + {})": lambda a, b: a + b,
    "({} - {})": lambda a, b: a - b,
    "({} * {})": lambda a, b: a * b,
    "({} / {})": lambda a, b: a / b,
    "({} + {} * 3 - 1 / 4)": lambda a, b: a + b * 3 - 1 / 4,
    "(-{}^2 + {})": lambda a, b: -(a**2) + b,
    "min({}, {})": min,
    "max({}, {})": max,
    "({} < {})": lambda a, b: float(a < b),
    "({} >= {})": lambda a, b: float(a >= b),
    "({} == {})": lambda a, b: float(a == b),
    "(sqrt({}) + {})": lambda a, b: math.sqrt(a) + b,
    "(log({}) * {})": lambda a, b: math.log(a) * b,
    "(exp(min({}, 5)) + {})": lambda a, b: math.exp(min(a, 5)) + b,
}


def combined(pattern, left, right):
    return pattern.format(left[0], right[0]), lambda row: OPERATIONS[pattern](
        left[1](row), right[1](row)
    )


ARITHMETIC = st.recursive(
    LEAVES,
    lambda parts: st.builds(combined, st.sampled_from(list(OPERATIONS)), parts, parts),
    max_leaves=6,
)
CELLS = st.integers(-4, 40).map(lambda number: number / 4)


@given(ARITHMETIC, st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=4))
def test_formulas_are_plain_arithmetic(tmp_path_factory, arithmetic, cells):
    text, work_out = arithmetic
    folder = tmp_path_factory.mktemp("arithmetic")
    rows = "".join(f"t{k},0,0,{a},{b}\n" for k, (a, b) in enumerate(cells))
    write(folder, "id,x,y,a,b c\n" + rows, "towns.csv")
    path = write(folder, spec_for(text, "parameters: {rate: 1.5}\n"))
    try:
        expected = [work_out({"a": a, "b c": b, "rate": 1.5}) for a, b in cells]
    except (ZeroDivisionError, ValueError):
        expected = [-1]
    assume(not -1e-9 < min(expected) < 0)
    if min(expected) < 0:
        with pytest.raises(urpm.InputError):
            urpm.load(path)
    else:
        assert urpm.load(path).weights.mean() == pytest.approx(expected, rel=1e-12, abs=1e-12)


ROADS = "from,to,km,kph,name\na,b,30,60,High Street\nb,c,10,20,Lane\n"


def lengths_of(network):
    return [network.distance.lengths.notation(k) for k in range(network.distance.lengths.size)]


@pytest.mark.parametrize("shares", ["id,share\na,12.5%\nb,0.5\n", "id;share\na;12,5 %\nb;50%\n"])
def test_a_share_may_be_saved_as_a_percentage(load, shares):
    spec = spec_for("people * share", "").replace("weight:", "join: {file: shares.csv}, weight:")
    assert load(spec, towns_csv=TOWNS, shares_csv=shares).weights.mean().tolist() == [12.5, 20]


def test_lengths_take_formulas_and_unquoted_commas(load):
    length = "max(min(km, 20), 1) * U(1, 1.5) * 60 / kph * (1 + (name == 'High Street')) + turnout"
    spec = f"parameters: {{turnout: 2}}\nedges: {{file: roads.csv, length: {length}}}"
    assert lengths_of(load(spec, roads_csv=ROADS)) == ["uniform(42, 62)", "uniform(32, 47)"]


def test_a_matrix_takes_a_formula_with_blanks_codes_and_durations(load):
    spec = "distances: {file: m.csv, layout: matrix, length: value/60 + 1, unreachable: -1}"
    assert lengths_of(load(spec, m_csv='id,P,Q\na,120,\nb,-1,"U(60, 120)"\n')) == [
        "3",
        "uniform(2, 3)",
    ]
    assert lengths_of(load(spec, m_csv="id,P\na,2:00:00\n")) == ["3"]


@pytest.mark.parametrize(
    ("length", "words"),
    [("value/60 + 5", "`unreachable: -1`"), ("km / 60", "means nothing in a matrix")],
)
def test_a_formula_does_not_hide_a_code(refusal, length, words):
    spec = f"distances: {{file: m.csv, layout: matrix, length: {length}}}"
    assert words in refusal(spec, m_csv="id,P\na,120\nb,-1\n")


def test_a_code_that_a_formula_could_hide_gets_a_note(load):
    spec = "distances: {file: m.csv, layout: matrix, length: 'max(value, 1)'}"
    assert "`unreachable: -1`" in load(spec, m_csv="id,P\na,120\nb,-1\n").notes[0]


def test_a_column_that_is_added_to_another_may_be_negative(load):
    roads = "from,to,km,climb\na,b,5,-20\nb,c,5,10\n"
    network = load("edges: {file: roads.csv, length: km + climb / 10}", roads_csv=roads)
    assert (lengths_of(network), network.notes) == (["3", "6"], ())


def test_a_column_that_adjusts_another_may_be_negative_and_closes_nothing(load):
    lengths = "length: km * (1 + climb / 100), reverse_length: back * (1 - climb / 100)"
    roads = "from,to,km,back,climb\na,b,1,2,-3\nb,c,4,-1,50\n"
    network = load(f"edges: {{file: roads.csv, {lengths}}}", roads_csv=roads)
    assert sorted(lengths_of(network)) == ["0.97", "2.06", "6"]


@pytest.mark.parametrize(("length", "cost"), [("value", 7), ("value + 5", 103 * 5 + 7)])
def test_a_formula_does_not_stop_a_triangle_from_being_mirrored(load, costs, length, cost):
    network = load(
        f"vertices: {{file: v.csv}}\ndistances: {{file: m.csv, layout: matrix, length: {length}}}",
        v_csv="id,weight\na,100\nb,1\nc,1\nd,1\n",
        m_csv="id,a,b,c,d\na,0,1,2,4\nb,,0,3,5\nc,,,0,6\nd,,,,0\n",
    )
    assert costs(network)["a"] == cost


@pytest.mark.parametrize("answers", [("yes", "No"), ("True", "False"), ("Y", "0")])
@pytest.mark.parametrize("formula", ["2 + open", "2 + (open == 1)"])
def test_yes_and_no_are_one_and_zero(load, formula, answers):
    towns = "id,x,y,open\na,0,0,{}\nb,1,1,{}\n".format(*answers)
    assert load(spec_for(formula, ""), towns_csv=towns).weights.mean().tolist() == [3, 2]


def test_a_number_that_no_text_equals_gets_a_note(load):
    assert "no row" in load(spec_for("1 + (kind == 1)", ""), towns_csv=TOWNS).notes[0]


def test_a_negative_cell_still_closes_a_direction(load):
    spec = "edges: {file: roads.csv, length: km / kph, reverse_length: back / kph}"
    network = load(spec, roads_csv="from,to,km,back,kph\na,b,6,-1,2\n")
    assert (lengths_of(network), network.distance.directed) == (["3"], True)


def test_a_text_that_no_row_has_gets_a_note(load):
    spec = "edges: {file: roads.csv, length: km * (1 + (name == 'High Stret'))}"
    assert "Did you mean 'High Street'?" in load(spec, roads_csv=ROADS).notes[0]


def test_every_key_of_values_takes_a_formula(load):
    network = load(
        "parameters: {days: 10}\nmetric: euclidean\n"
        "vertices: {file: t.csv, load: weight / 2, capacity: beds * days, opening_cost: 1 + x}\n"
        "history: {weights: {file: h.csv, weight: (adults + children) / days}}",
        t_csv="id,x,y,weight,beds\na,0,0,4,3\nb,3,4,6,\n",
        h_csv="id,when,adults,children\na,Mon,10,10\na,Tue,30,10\n",
    )
    assert network.weights.mean().tolist() == [3, 6]
    assert network.capacities.loads.mean().tolist() == [2, 3]
    assert network.capacities.capacity.tolist() == [30, np.inf]
    assert network.opening_costs.mean().tolist() == [1, 4]


def test_typed_values_may_be_formulas_of_parameters(load):
    network = load(
        PARAMETERS + "vertices: {a: 10 * growth, b: rate, c: 7, d: 'U(1, rate)'}\n"
        "sites: [{id: a, capacity: 20 * rate}]\n"
        "edges: [[a, b, twice / 4], [b, c, 2], [c, d, growth]]"
    )
    expected = load(
        "vertices: {a: 'L(10, 20)', b: 3, c: 7, d: 'U(1, 3)'}\nsites: [{id: a, capacity: 60}]\n"
        "edges: [[a, b, 1.5], [b, c, 2], [c, d, 'L(1, 2)']]"
    )
    assert network.fingerprint == expected.fingerprint


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("2 * grwth", "Did you mean 'growth'?"),
        ("grwth", "Did you mean 'growth'?"),
        ("1 / growth", "pace"),
        ("2026-12-25", "is not a value"),
        ("1/2/2026", "is not a value"),
        ("lots", "is not a value"),
    ],
)
def test_a_faulty_typed_formula_names_its_line(refusal, value, words):
    message = refusal(f"{PARAMETERS}edges: [[a, b, {value}]]")
    assert "line 2" in message
    assert words in message


def test_a_cell_of_a_file_is_never_a_formula(refusal):
    assert "is not a value" in refusal("edges: {file: r.csv}", r_csv="from,to,length\na,b,3/4\n")


@pytest.mark.parametrize(
    ("weight", "first", "second"),
    [
        ("price * t", "23", "4"),
        ("t * growth + 1", "linear(7, 12)", "linear(3, 5)"),
        ("guess", "zigzag(2, 4, 8)", "3"),
        ("poisson(t)", "poisson(5)", "poisson(2)"),
        ("t * poisson(3)", "5 * poisson(3)", "2 * poisson(3)"),
        ("poisson(t) * growth", "poisson(5) * linear(1, 2)", "poisson(2) * linear(1, 2)"),
        ("t * gamma(2, 1)", "gamma(2, 5)", "gamma(2, 2)"),
        ("t * U(1, 2) * growth", *(f"{t} * uniform(1, 2) * linear(1, 2)" for t in (5, 2))),
    ],
)
def test_parts_add_up_after_the_formula(load, weight, first, second):
    orders = 'id,x,y,t,price,guess\na,0,0,1,3,"L(1, 3)"\nb,1,1,2,2,3\na,0,0,4,5,"Z(1, 2, 5)"\n'
    spec = spec_for(weight).replace("weight:", "repeats: sum, weight:")
    weights = load(spec, towns_csv=orders).weights
    assert [weights.notation(0), weights.notation(1)] == [first, second]


def test_unlike_random_parts_are_refused(refusal):
    spec = spec_for("normal(t, 1)").replace("weight:", "repeats: sum, weight:")
    message = refusal(spec, towns_csv="id,x,y,t\nb,0,0,5\na,0,0,1\na,0,0,4\n")
    assert "row 3" in message
    assert "multiples of one distribution" in message


STUDY = """\
parameters: {growth: 1, sites: 1, reach: 4}
p: sites
within: reach + 1
metric: euclidean
vertices: {file: towns.csv, weight: people * growth}
"""


@pytest.fixture
def study(tmp_path):
    write(tmp_path, TOWNS, "towns.csv")
    return write(tmp_path, STUDY)


def test_rounding_does_not_spoil_a_whole_number_of_sites(load):
    assert load("parameters: {a: 0.1}\np: 10 * (a + 0.2)\nedges: [[a, b, 1]]").p == 3


def test_numeric_keys_may_name_parameters(study):
    network = urpm.load(study, parameters={"sites": 2})
    assert (network.p, network.rules.within, network.notes) == (2, 5, ())


@pytest.mark.parametrize("command", ["solve", "sweep"])
def test_set_overrides_a_parameter(study, command):
    answer = run_json(command, study, "-p", "1", "--set", "growth=9", "--set", "growth = L(1, 3)")
    assert '"expected_cost": 400.0' in json.dumps(answer)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("grwth=2", "--set grwth: there is no parameter 'grwth'. Did you mean 'growth'?"),
        ("growth", "is not NAME=VALUE"),
        ("growth=", "is empty"),
        ("growth=1,5", "--set growth: '1,5' has a comma"),
        ("growth=U(1, 2)", "which is random"),
        ("growth=2 * growth", "names itself"),
        ("sites=1.5", "p is 'sites', which is 1.5"),
        ("reach=L(1, 2)", "`within` is 'reach + 1', which varies"),
    ],
)
def test_a_faulty_set_is_refused(study, setting, words):
    result = run("check", study, "--set", setting)
    assert result.exit_code == 2
    assert words in " ".join(result.stderr.split())


def test_a_benchmark_file_has_no_parameters(tmp_path):
    path = write(tmp_path, "2 1 1\n1 2 5\n", "pmed.txt")
    with pytest.raises(urpm.InputError, match=r"parameters\['a'\]: there is no parameter 'a'"):
        urpm.load(path, parameters={"a": 1})


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ("{a: b + 1, b: 2 * c, c: a}", "a needs b, which needs c, which needs a"),
        ("{a: b}", "'b', which is no parameter"),
        ("{a: 1.1-1.3}", "looks like a range"),
        ("{value: 1}", "a meaning of its own"),
        ("{my rate: 1}", "cannot be a parameter's name"),
        ("{a: [1, 2]}", "is a list"),
        ("[a]", "must map names to values"),
        ("{a: 'L(2, 1)'}", "out of order"),
        ("{people: 2}", "both a parameter and a column"),
    ],
)
def test_faulty_parameters_are_refused(refusal, parameters, words):
    spec = spec_for("2 * people", f"parameters: {parameters}\n")
    assert words in refusal(spec, towns_csv=TOWNS)


def test_a_parameter_that_does_nothing_gets_a_note(load):
    notes = load(spec_for("people", "parameters: {people: 2}\n"), towns_csv=TOWNS).notes
    assert "reads the column 'people', and not the parameter" in notes[0]
    assert "nothing uses the parameter 'people'" in notes[1]


def test_check_shows_what_a_formula_came_to(study):
    words = ["check", study, "--set", "growth=L(1, 3)"]
    text = " ".join(run(*words).stdout.split())
    assert "growth = L(1, 3), a belief with a mean of 2 (set for this run)." in text
    assert "In row 2 it is linear(100, 300). Its mean is from 80 to 200 over 2 values." in text
    (formula,) = run_json(*words)["formulas"]
    assert (formula["formula"], formula["greatest_mean"]) == ("people * growth", 200)
    assert "parameters,reach = 4" in run(*words, "--format", "csv").stdout


@pytest.mark.slow
def test_a_stored_results_report_lists_the_parameters_and_repeats_them(study, tmp_path):
    network = pickle.loads(pickle.dumps(urpm.load(study, parameters={"growth": 1.5})))
    urpm.save(urpm.solve(network), tmp_path / "result.npz")
    urpm.report(tmp_path / "result.npz", tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert "growth = 1.5 (set for this run)." in page
    assert "reach = 4." in page
    assert "--set growth=1.5 -p 1" in page
