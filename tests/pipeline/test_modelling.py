"""Models that `urpm model` writes, as another solver reads them."""

import json
import re
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pytest
from black_box.seeds import with_random
from black_box.studies import CAPACITY_FEATURES, FEATURES, KINDS, random_study
from black_box.tables import SAMPLES
from helpers import PAPER, ROOT, run, run_json, write

import urpm
from urpm.pipeline.modelling import checks
from urpm.solvers.mip import availability, model_text

EXTENSIONS = (".mps", ".lp")
SAMPLE_SPECS = sorted((ROOT / "samples").rglob("*.yaml"))
MONEY = """
vertices: {a: "L(1, 4)", b: 2, c: "U(2, 5)", d: 1}
edges: [[a, b, "L(2, 5)"], [b, c, 3], [c, d, "U(1, 7)"], [a, d, 9]]
sites:
  - {id: a, opening_cost: 4, closing_cost: 30, unit_cost: 1}
  - {id: b, opening_cost: "L(3, 9)", closing_cost: 2, unit_cost: 0.25}
  - {id: c, opening_cost: 11, unit_cost: 0}
current: [a, b]
cost: "1 + 0.3 * distance^2"
supply: {from: [d], cost: "0.1 * distance"}
"""
ODD_IDS = [
    "a b", "a_b", "a_b#1", "Saint-Étienne", "Saint Etienne", "東京", "大阪", "1e+25", "x" * 600,
    "x" * 601, "End", "a,b)", '\\ "*" <= :', "$1", "🙂" * 50, "A_B",
]  # fmt: skip


@pytest.fixture(scope="module")
def highs():
    """Return a function that has HiGHS solve a file."""
    command = [sys.executable, "-P", ROOT / "tests" / "highs_process.py"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:

        def solve(path):
            print(json.dumps(str(path)), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield solve


@pytest.fixture
def solved_models(highs, tmp_path):
    """Return a function that yields a network's model in each format, with HiGHS's answer."""

    def write_and_solve(network, p=None, **options):
        for extension in EXTENSIONS:
            model = urpm.write_model(network, tmp_path / f"model{extension}", p, **options)
            answer = highs(model.path)
            assert len(answer["costs"]) == model.variables
            assert len(set(answer["rows"])) == model.constraints
            yield model, answer

    return write_and_solve


def open_sites(model, answer):
    return {site for tag, site in model.site_ids.items() if answer["values"][f"open({tag})"] > 0.5}


def check_against_solve(solved_models, network, p=None, **options):
    best = urpm.solve(network, p, ideal=False, top=1, **options).plans[0]
    for _, answer in solved_models(network, p, **options):
        assert answer["status"] == "Optimal"
        assert answer["optimum"] == pytest.approx(best.expected_cost, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("spec", SAMPLE_SPECS, ids=lambda spec: spec.stem)
def test_another_solver_finds_each_samples_optimum(solved_models, spec):
    network = urpm.load(spec)
    if not network.sites_anywhere:  # which has no model
        check_against_solve(solved_models, network, samples=64)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@with_random(examples=1)
def test_another_solver_agrees_with_brute_force(solved_models, kind, random):
    features = [random.choice(FEATURES)]
    if kind != "max_load" and random.random() < 0.4:
        features.append(random.choice(CAPACITY_FEATURES))
    judge = random_study(random, [kind], features)
    print(json.dumps(judge.spec))
    is_auto = "opening_cost" in judge.spec["sites"][0] and random.random() < 0.5
    sizes = range(len(judge.spec["sites"]) + 1) if is_auto else [judge.spec["p"]]
    allowed = {frozenset(sites): cost for sites, cost in judge.allowed(sizes).items()}
    network = urpm.from_spec(judge.spec)
    try:
        models = list(solved_models(network, "auto" if is_auto else None, samples=SAMPLES))
    except urpm.InfeasibleError:
        assert not allowed
        return
    for model, answer in models:
        assert answer["status"] == ("Optimal" if allowed else "Infeasible")
        if allowed:
            least = pytest.approx(min(allowed.values()), rel=1e-7, abs=1e-7)
            assert answer["optimum"] == least
            assert allowed[frozenset(open_sites(model, answer))] == least


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lines", "p", "options"),
    [
        ("", 1, {}),
        ("", "auto", {}),
        ("unserved_cost: 3", "auto", {}),
        ("unserved_cost: 5\nexisting: [c]", 2, {"max_distance": 3}),
        ("", "least", {"max_distance": 4}),
        ("", 2, {"max_distance": "least", "seed": 3}),
        ("rules: [{mean: 2.4}, {among: changed, at_least: 1, at_most: 2}]", 2, {}),
    ],
)
def test_money_and_every_way_to_give_p(solved_models, tmp_path, lines, p, options):
    network = urpm.load(write(tmp_path, MONEY + lines))
    check_against_solve(solved_models, network, p, samples=32, **options)


def test_numbers_keep_all_their_digits(solved_models):
    distances = np.random.default_rng(0).random((3, 2)) * [[1e-7], [1], [1e11]]
    distances[:, 0] = 0  # so that no floor is taken off and put back
    network = urpm.from_arrays(distances=distances, clients=["a", "b", "c"], sites=["x", "y"])
    for _, answer in solved_models(network, 1):
        assert [answer["costs"][f"serve({client},y)"] for client in "abc"] == list(distances[:, 1])


def test_stand_ins_tell_millions_of_numbers_apart():
    positions = np.array([0, 1, 899_999, 900_000, 900_001, 2_700_010, 31_234_567])
    numbers = defaultdict(str, {position: f"n{position}" for position in positions.tolist()})
    text = "".join(f" {stand_in:g} " for stand_in in model_text._stand_ins(positions))
    restored, count = model_text._with_true_numbers(text, numbers)
    assert (restored.split(), count) == (list(numbers.values()), len(positions))


def test_names_lead_back_to_any_id(solved_models):
    count = len(ODD_IDS)
    spec = {
        "vertices": [
            {"id": place, "x": k * k, "y": 0, "zone": ODD_IDS[k % 4]}
            for k, place in enumerate(ODD_IDS)
        ],
        "metric": "euclidean",
        "rules": [
            {"name": "Zone ≤ 1", "each": "zone", "at_most": 1},
            {"mean": 900, "each": "zone"},
        ],
    }
    network = urpm.from_spec(spec)
    best = urpm.solve(network, 3, top=1).plans[0]
    for model, answer in solved_models(network, 3):
        assert answer["optimum"] == pytest.approx(best.expected_cost)
        assert sorted(model.site_ids.values()) == sorted(ODD_IDS)
        assert model.site_ids["a_b"] == "a_b"
        assert len(answer["costs"]) == count + count * count
        assert max(map(len, [*answer["costs"], *answer["rows"]])) <= 100

        text = model.path.read_text("ascii")
        assert max(map(len, text.splitlines())) <= 510
        key = defaultdict(str)
        for alias, piece in re.findall(r'^[*\\] site (\S+) (".*")$', text, re.MULTILINE):
            key[alias] += json.loads(piece)
        assert key == {tag: site for tag, site in model.site_ids.items() if tag != site}
        assert re.search(r'rule Zone_1#1 "Zone \\u2264 1"', text)


def test_a_network_without_demand_has_a_model(solved_models):
    network = urpm.from_arrays(distances=np.ones((2, 3)), weights=[0, 0])
    for model, answer in solved_models(network, 2):
        assert (answer["optimum"], len(open_sites(model, answer))) == (0, 2)


def test_the_command_describes_what_it_wrote(tmp_path):
    path = tmp_path / "paper.LP"
    printed = run("model", PAPER, "-p", 3, "--samples", 16, "-o", path).stdout
    assert "It has 42 variables, 6 of them binary, and 43 constraints." in printed
    assert "best plan with 3 sites." in printed
    assert "means over 16 scenarios" in printed
    assert "\nSubject to\n" in path.read_text()
    answer = run_json("model", PAPER, "-p", "least", "--max-distance", 5, "-o", path)
    assert answer["p"] == len(urpm.solve(PAPER, "least", max_distance=5, samples=16).plans[0].sites)
    assert (answer["max_distance"], answer["site_ids"]["v1"]) == (5, "v1")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--criterion", "tail:0.9"], "--criterion tail:0.9 is not a sum of expected costs"),
        (["--allocation", "adaptive"], "--allocation adaptive lets each client change site"),
        (["-o", "model.txt"], "End the name in .mps or .lp."),
        (["-o", "missing/model.lp"], "cannot be written"),
    ],
)
def test_what_has_no_model_is_refused(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    outcome = run("model", PAPER, "-o", "model.mps", *arguments)
    assert outcome.exit_code == 2
    assert message in outcome.stderr
    assert not list(tmp_path.iterdir())


def test_sites_anywhere_are_refused(tmp_path):
    points = [{"id": f"v{k}", "x": k, "y": k * k} for k in range(4)]
    network = urpm.from_spec({"vertices": points, "sites": "anywhere", "metric": "euclidean"})
    with pytest.raises(urpm.InputError, match="no list of candidates"):
        urpm.write_model(network, tmp_path / "model.lp", 2)


def test_an_input_is_never_replaced(tmp_path):
    table = write(tmp_path, "from,to,length\na,b,1\n", "roads.csv")
    spec = write(tmp_path, "edges: {file: roads.csv}\np: 1", "net.yaml")
    (tmp_path / "model.lp").hardlink_to(table)
    outcome = run("model", spec, "-o", tmp_path / "model.lp")
    assert outcome.exit_code == 2
    assert (tmp_path / "model.lp").read_text() == "from,to,length\na,b,1\n"


@pytest.mark.slow
def test_a_model_that_is_too_large_is_refused_with_its_size(tmp_path, monkeypatch):
    path = tmp_path / "model.mps"
    grid = np.indices((150, 150)).reshape(2, -1).T
    with pytest.raises(
        urpm.InputError, match="22,500 sites would have about 506,272,500 variables"
    ):
        urpm.write_model(urpm.from_arrays(points=grid), path, 10)
    assert not path.exists()

    monkeypatch.setattr(checks, "MOST_VARIABLES", 500)
    line = urpm.from_arrays(points=[(x, 0) for x in range(100)])
    assert urpm.write_model(line, path, 50, max_distance=1).variables == 100 + 298


def test_the_lack_of_or_tools_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(availability, "_fault", lambda: availability._NOT_INSTALLED)
    with pytest.raises(urpm.UrpmError, match=r"Writing a model needs OR-Tools.*\. Install ortools"):
        urpm.write_model(PAPER, tmp_path / "model.lp")
