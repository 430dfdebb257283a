"""The HTML report: what it states and shows, and the command that reproduces its answer."""

import html
import re
import shlex

import numpy as np
import pytest
from helpers import PAPER, ROOT, run, write
from study_helpers import valley

import urpm
from urpm.outputs.report.commands import command_for, command_for_sweep


def page_of(answer, folder):
    """Write the report of an answer or an artifact, and return its HTML with entities decoded."""
    urpm.report(answer, folder / "report.html")
    return html.unescape((folder / "report.html").read_text("utf-8"))


def test_the_settings_reproduce_the_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = {"samples": 48, "seed": 5}
    solved = urpm.solve(
        PAPER, 3, criterion="tail:0.7", top=2, compare=[["v1", "v2", "v3"]], **options
    )
    parts = urpm.cdf(PAPER, top=2, **options), urpm.cdf(PAPER, sites=[["v1", "v6"]], **options)
    for result in (
        solved,
        urpm.rank(urpm.ideal(PAPER, **options), *parts, criterion="quantile:0.9"),
    ):
        *first, last = (shlex.split(line)[1:] for line in command_for(result).splitlines())
        for command in (*first, [*last, "-o", "again.npz"]):
            assert run(*command).exit_code == 0
        assert urpm.read("again.npz").to_dict() == result.to_dict()


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"p": [1, 3], "ideal": True},
        {"p": 2, "max_distance": [6, 9]},
        {"p": "least", "max_distance": [3, 9]},
        {"p": [2, 3], "max_distance": "least"},
    ],
)
def test_the_settings_reproduce_a_sweep(tmp_path, options):
    results = urpm.sweep(PAPER, samples=16, **options)
    arguments = shlex.split(command_for_sweep(results))[1:]
    assert run(*arguments, "-o", tmp_path / "a.npz").exit_code == 0
    again = urpm.read(tmp_path / "a.npz")
    assert [result.to_dict() for result in again] == [result.to_dict() for result in results]


@pytest.mark.slow
@pytest.mark.parametrize("command", [["solve"], ["sweep", "-p", "1..3"]])
def test_one_command_gives_the_page_of_two(tmp_path, command):
    stored, first, second = (tmp_path / name for name in ("a.npz", "a.html", "b.html"))
    assert run(*command, valley(tmp_path), "-o", stored, "--report", first).exit_code == 0
    assert run("report", stored, "-o", second).exit_code == 0
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize("name", ["a.pdf", "no/a.html", "same.html"])
def test_a_bad_report_is_refused_before_solving(tmp_path, name):
    ended = run("solve", PAPER, "-o", tmp_path / "same.html", "--report", tmp_path / name)
    assert (ended.exit_code, ended.stdout, list(tmp_path.iterdir())) == (2, "", [])


def test_the_assumptions_are_stated(tmp_path):
    """The report lists each file, kind of value and rule, and shows no folder's path."""
    write(tmp_path, "id,low,orders\na,1,4\nb,2,5\nc,1,9\n", "towns.csv")
    spec = """
p: 1
travel: from_site
max_distance: 40
correlation: {lengths: 0.7}
capacity_level: 0.9
vertices: {file: towns.csv, weight: "L(low, orders)"}
sites: [{id: a, capacity: 30}, {id: b, capacity: 45}]
edges: [[a, b, "U(1, 3)"], [b, c, "normal(1, 1)"], [a, c, 7]]
"""
    page = page_of(urpm.solve(write(tmp_path, spec), samples=32), tmp_path)
    stated = page[page.index("What this assumes") : page.index("Settings that")]
    for words in (
        "towns.csv: 3 rows",
        "weight = L(low, orders)",
        "Demands: all 3 are experts' beliefs.",
        "Lengths: 1 is taken as known; 2 are random",
        "Random lengths have a correlation of 0.7.",
        "from its site to each place",
        "No journey may exceed a distance of 40",
        "A capacity of 30 to 45 applies at 2 sites. Loads must fit at the 90% level.",
        "will be clipped at 0",
    ):
        assert words in stated
    assert str(tmp_path) not in stated


@pytest.mark.slow
def test_pictures_fit_the_question(tmp_path):
    certain = page_of(urpm.solve(valley(tmp_path)), tmp_path)
    leases = urpm.solve(ROOT / "samples/warehouses/leases.yaml", samples=16, ideal=False)
    titles = "How long journeys are", ">Today<", "Load against capacity", "Chance of staying"
    assert [title in certain for title in titles] == [True, True, False, False]
    assert [title in page_of(leases, tmp_path) for title in titles] == [True, False, True, True]


@pytest.mark.slow
def test_every_site_of_a_large_plan_is_named_and_the_page_stays_small(tmp_path):
    points = np.random.default_rng(0).random((12_000, 2))
    names = [f"Village number {k}" for k in range(len(points))]
    network = urpm.from_arrays(points=points, clients=names, sites=names[:70])
    result = urpm.solve(network, 69, top=1)
    page = page_of(result, tmp_path)
    listed = re.search(r"<strong>Open:</strong> (.*)</p>", page)[1].split(", ")
    assert listed == list(result.plans[0].sites)
    assert len(page) < 2_500_000


def test_format_1_gets_a_report_that_says_what_it_lacks(tmp_path):
    for name in ("result", "sweep"):
        page = page_of(ROOT / "tests" / "fixtures" / "v1" / f"{name}.npz", tmp_path)
        assert "The mean journey" in page or "the mean journey" in page
        assert "An earlier urpm stored this result" in page
