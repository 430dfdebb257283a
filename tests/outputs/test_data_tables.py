"""`export --table` writes an answer's tables, and `to_frames` gives the same ones to pandas."""

import csv
import doctest
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from helpers import PAPER, ROOT, run

import urpm

TABLE_NAMES = ("plans", "sites", "clients", "curves")  # of a study without rules
RELEASED = sorted(
    path
    for name in ("result.npz", "sweep.npz")
    for path in (ROOT / "tests" / "fixtures").glob(f"v*/{name}")
)
TEXT_COLUMNS = {"client", "site", "sites", "status", "curve", "current_site"}
TEXT_COLUMNS |= {"client_name", "site_name"}

# Three places on a line, 2 and 3 apart. On its four days, 007 costs 7, 7, 17 and 12; 2 costs 5, 5,
# 11 and 18; and =c costs 8, 8, 8 and 33.
DAYS = [[1, 1, 1, 6], [1, 1, 1, 1], [1, 1, 3, 2]]
LINE = [[0, 2, 5], [2, 0, 3], [5, 3, 0]]
IDS = ["007", "2", "=c"]


def line_network(**keys):
    history = {"weights": DAYS}
    return urpm.from_arrays(distances=LINE, clients=IDS, sites=IDS, history=history, **keys)


@pytest.fixture(scope="module")
def result():
    return urpm.solve(line_network(current=["007"]), 1)


@pytest.fixture
def pd():
    return pytest.importorskip("pandas")


def exported(answer, table, folder):
    urpm.export(answer, folder / "table.csv", table=table)
    with (folder / "table.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def points_of(rows, curve):
    return [(float(row["cost"]), float(row["chance"])) for row in rows if row["curve"] == curve]


def test_the_curves_are_the_chances_of_the_days(result, tmp_path):
    rows = exported(result, "curves", tmp_path)
    assert list(rows[0]) == ["curve", "rank", "cost", "chance"]
    assert points_of(rows, "plan 1") == [(5, 0.5), (11, 0.75), (18, 1)]
    assert points_of(rows, "plan 3") == [(8, 0.75), (33, 1)]
    assert points_of(rows, "today") == [(7, 0.5), (12, 0.75), (17, 1)]
    assert points_of(rows, "ideal") == [(5, 0.5), (8, 0.75), (12, 1)]


@pytest.mark.slow
def test_a_long_curve_is_thinned_to_points_that_lie_on_it(tmp_path):
    result = urpm.solve(PAPER, 2, top=1, samples=4096, ideal=False)
    rows = exported(result, "curves", tmp_path)
    assert {row["curve"] for row in rows} == {"plan 1"}
    costs, chances = np.array(points_of(rows, "plan 1")).T
    assert len(costs) == 1024
    assert chances.tolist() == [(result.cdfs.costs[0] <= cost).mean() for cost in costs]
    assert chances[-1] == 1


def test_a_named_plan_of_another_size_has_a_curve(tmp_path):
    result = urpm.solve(line_network(), 1, top=1, compare=[["007", "=c"]])
    assert points_of(exported(result, "curves", tmp_path), "plan 2") == [(2, 1)]


def test_the_sites_and_the_plans(result, tmp_path):
    sites = exported(result, "sites", tmp_path)
    assert [(row["site"], row["status"], float(row["demand"])) for row in sites] == [
        ("2", "open", 5),
        ("007", "closed", 0),
        ("'=c", "unused", 0),  # a spreadsheet would run it without the apostrophe
    ]
    plans = exported(result, "plans", tmp_path)
    assert [float(row["expected_cost"]) for row in plans] == [9.75, 10.75, 14.25]


def test_the_tables_are_those_of_the_other_outputs(tmp_path):
    stored = tmp_path / "result.npz"
    printed = run("solve", PAPER, "--samples", 16, "--format", "csv", "-o", stored).stdout
    assert run("export", stored, "-o", tmp_path / "plans.csv", "--table", "plans").exit_code == 0
    assert (tmp_path / "plans.csv").read_text() == printed
    run("export", stored, "-o", tmp_path / "clients.csv", "--table", "clients")
    run("export", stored, "-o", tmp_path / "plain.csv")
    assert (tmp_path / "clients.csv").read_bytes() == (tmp_path / "plain.csv").read_bytes()


def test_a_sweep_has_the_best_plan_of_each_result(tmp_path):
    sweep = urpm.sweep(line_network(), [2, 3])
    clients = exported(sweep, "clients", tmp_path)
    assert [(row["p"], float(row["expected_distance"])) for row in clients] == [
        *[("2", 2), ("2", 0), ("2", 0)],
        *[("3", 0)] * 3,
    ]
    assert [list(row.values()) for row in exported(sweep[:], "curves", tmp_path)] == [
        ["2", "plan 1", "1", "2.0", "1.0"],
        ["3", "plan 1", "1", "0.0", "1.0"],
    ]
    over_limits = urpm.sweep(line_network(), 2, max_distance=[2, 9])
    rows = exported(over_limits, "sites", tmp_path)
    assert {(row["p"], row["max_distance"]) for row in rows} == {("2", "2.0"), ("2", "9.0")}


@pytest.mark.parametrize(
    ("name", "table", "words"),
    [
        ("a.geojson", "sites", "--table writes one table as CSV. End the name in .csv"),
        ("a.xlsx", "plans", "--table writes one table as CSV"),
        ("a.csv", "curve", "'curve' is not one of"),
        ("absent/a.csv", "sites", "absent"),
    ],
)
def test_a_bad_request_writes_nothing(result, tmp_path, name, table, words):
    urpm.save(result, tmp_path / "result.npz")
    refused = run("export", tmp_path / "result.npz", "-o", tmp_path / name, "--table", table)
    assert refused.exit_code == 2
    assert words in " ".join(refused.stderr.split())
    assert [path.name for path in tmp_path.iterdir()] == ["result.npz"]


def test_python_names_the_keyword_and_the_kind(result, tmp_path):
    with pytest.raises(urpm.InputError, match=r"`table` is 'site'\. Choose one of plans, sites"):
        urpm.export(result, tmp_path / "a.csv", table="site")
    with pytest.raises(urpm.InputError, match="its kind is ideal, where result is needed"):
        urpm.export(result.ideal, tmp_path / "a.csv", table="curves")


def test_a_table_never_replaces_an_input(tmp_path):
    text = "from,to,length\na,b,1\n"
    (tmp_path / "roads.csv").write_text(text)
    network = urpm.from_spec({"edges": {"file": "roads.csv"}}, folder=tmp_path)
    for answer in (urpm.solve(network, 1), urpm.sweep(network, [1, 2])):
        with pytest.raises(urpm.InputError, match=r"roads\.csv"):
            urpm.export(answer, tmp_path / "roads.csv", table="sites")
    assert (tmp_path / "roads.csv").read_text() == text


def assert_frames_are_the_exports(pd, answer, folder):
    frames = answer.to_frames()
    assert tuple(frames) == TABLE_NAMES
    for name, frame in frames.items():
        rows = exported(answer, name, folder)
        assert list(frame) == list(rows[0])
        for header, column in frame.items():
            cells = [row[header] for row in rows]
            is_missing = column.isna().to_numpy()
            assert set(np.array(cells)[is_missing]) <= {""}
            filled = np.array(cells)[~is_missing].tolist()
            if header in TEXT_COLUMNS:
                assert not pd.api.types.is_numeric_dtype(column)
                assert column.dropna().tolist() == [cell.removeprefix("'") for cell in filled]
            elif header == "placed":
                assert column.dtype == bool
            else:
                assert column.dtype.kind in "if", header
                assert column.dropna().tolist() == list(map(float, filled))
    return frames


def test_frames_keep_ids_as_text_and_numbers_as_numbers(pd, result, tmp_path):
    frames = assert_frames_are_the_exports(pd, result, tmp_path)
    assert frames["clients"]["client"].tolist() == ["2", "007", "=c"]
    assert frames["clients"]["change"].tolist() == [-2, 2, -2]
    joined = frames["curves"].merge(frames["plans"], on="rank")
    assert joined.groupby("sites")["cost"].max().to_dict() == {"007": 17, "2": 18, "=c": 33}
    frames["plans"].iloc[0, 0] = 99
    assert result.to_frames()["plans"].iloc[0, 0] == 1


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_frames_of_released_artifacts(pd, path, tmp_path):
    frames = assert_frames_are_the_exports(pd, urpm.read(path), tmp_path)
    if path.stem == "result":
        recorded = json.loads(path.with_suffix(".json").read_text())
        costs = {",".join(plan["sites"]): plan["expected_cost"] for plan in recorded["plans"]}
        assert frames["plans"].set_index("sites")["expected_cost"].to_dict() == pytest.approx(costs)
        assert set(frames["clients"]["client"]) == set(recorded["assignment"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ({"capacity": [3, 3, 3], "split": True}, {"p": 2}),
        ({"unserved_cost": 9}, {"p": 2, "max_distance": 1}),
        ({"opening_cost": [99, 99, 99], "unserved_cost": 1}, {"p": "auto"}),  # no site opens
        ({}, {"p": 2, "within": 2, "objective": "coverage"}),
    ],
    ids=["split", "unserved", "no site", "coverage"],
)
def test_frames_and_cards_under_each_kind_of_rule(pd, keys, options, tmp_path):
    result = urpm.solve(line_network(**keys), ideal=False, **options)
    frames = assert_frames_are_the_exports(pd, result, tmp_path)
    assert frames["clients"]["demand"].sum() == pytest.approx(5)
    assert frames["plans"]["area"].isna().all()
    assert "<table" in result._repr_html_()


def test_the_example_of_to_frames_runs(pd, monkeypatch):
    monkeypatch.chdir(ROOT)
    (example,) = doctest.DocTestFinder().find(urpm.Result.to_frames, globs={"urpm": urpm})
    assert doctest.DocTestRunner(verbose=False).run(example) == (0, 3)


def test_a_sweep_is_still_a_list(pd, tmp_path):
    sweep = urpm.sweep(line_network(), [1, 2])
    assert sweep == list(sweep)
    assert repr(sweep) == repr(list(sweep))
    assert pickle.loads(pickle.dumps(sweep)).to_frames()["plans"]["p"].tolist() == [1, 2]
    assert_frames_are_the_exports(pd, sweep, tmp_path)


def test_without_pandas_the_message_says_what_to_do(result, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(urpm.UrpmError, match=r"`pip install pandas`.*table='sites'"):
        result.to_frames()


@pytest.mark.slow
def test_pandas_is_loaded_only_for_frames(tmp_path):
    script = f"""
import sys, urpm
urpm.from_spec({{"edges": [("a", "b", 1)], "existing": {{"a"}}}})
urpm.from_spec({{"edges": {{"file": "roads.csv"}}}})
result = urpm.solve(urpm.load({str(PAPER)!r}), samples=8)
for table in {TABLE_NAMES}:
    urpm.export(result, "table.csv", table=table)
result._repr_html_()
assert "matplotlib" not in sys.modules
urpm.report(result, "report.html")
urpm.plot(result)._repr_png_()
assert not {{"pandas", "geopandas", "matplotlib.pyplot"}} & sys.modules.keys()
"""
    (tmp_path / "roads.csv").write_text("from,to,length\na,b,1\n")
    subprocess.run([sys.executable, "-c", script], check=True, cwd=tmp_path)
