"""What the commands print and write, and how they refuse bad options."""

import csv
import io
import math
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import PAPER, run, run_json, write

import urpm
from urpm.cli import progress_display
from urpm.model.errors import option
from urpm.outputs.text.numbers import NumberFormat, format_percent


def test_json_has_the_promised_keys():
    answer = run_json("solve", PAPER, "-p", 2)
    head = {"status": "optimal", "gap": 0, "p": 2, "criterion": "area", "allocation": "fixed"}
    assert answer.items() >= (head | {"samples": 4096, "seed": 0}).items()
    assert answer["bound"] == answer["plans"][0]["objective"] == answer["plans"][0]["expected_cost"]
    quantiles = {"0.05": 21.5, "0.5": 26.73, "0.95": 32.12}
    assert answer["ideal"]["quantiles"] == pytest.approx(quantiles, abs=0.06)
    assert answer["plans"][0].items() >= {"rank": 1, "sites": ["v2", "v4"], "area": 0}.items()
    assert list(answer["assignment"].values()) == ["v2", "v2", "v4", "v4", "v2", "v4"]


def test_without_the_ideal_areas_are_null():
    answer = run_json("solve", PAPER, "--no-ideal")
    assert (answer["ideal"], answer["plans"][1]["area"], answer["status"]) == (
        None,
        None,
        "optimal",
    )


@pytest.mark.parametrize("patience", [-1, math.inf])
def test_a_slow_run_names_its_best_plan_before_the_ideal(monkeypatch, patience):
    monkeypatch.setattr(progress_display, "_SECONDS_BEFORE_BEST_PLAN", patience)
    assert ("The best plan for p = 2 is v2 and v4" in run("solve", PAPER).stderr) == (patience < 0)


def test_csv_lists_the_ranking():
    rows = list(csv.DictReader(io.StringIO(run("solve", PAPER, "--format", "csv").stdout)))
    assert (len(rows), rows[1]["sites"]) == (15, "v4,v5")
    assert float(rows[1]["area"]) == pytest.approx(5, abs=0.01)


def test_the_three_commands_print_what_solve_prints(tmp_path):
    ideal = tmp_path / "ideal.npz"
    cdfs = tmp_path / "cdfs.npz"
    assert "26.75" in run("ideal", PAPER, "-o", ideal).stdout
    assert "Open v2, v4" in run("cdf", PAPER, "-o", cdfs).stdout
    assert run("rank", ideal, cdfs).stdout == run("solve", PAPER).stdout


@pytest.mark.slow
def test_the_example_never_loads_the_compiler():
    code = f"import sys, urpm; urpm.solve({str(PAPER)!r}); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numba", "ortools", "matplotlib", "dask"} & set(loaded.stdout.split())


@pytest.mark.parametrize("scale", [1e-7, 1, 1e9, 1e20])
def test_tables_fit_stay_short_and_print_names_literally(tmp_path, scale):
    names = [f"[red]{'long' * 9} name {k}" for k in range(60)]
    edges = [f"  - ['{names[k]}', '{names[k + 1]}', 'U({scale}, {2 * scale})']" for k in range(59)]
    ended = run("solve", write(tmp_path, "\n".join(["edges:", *edges])), "-p", 30, "--samples", 16)
    lines = ended.stdout.splitlines()
    assert "[red]long" in ended.stdout
    assert "…" not in ended.stdout
    assert max(map(len, lines)) <= 80
    assert len(lines) < 150


def test_small_numbers_never_mislead():
    assert NumberFormat(3)(-1e-9) == "0.000"
    percentages = [format_percent(share) for share in (0, 1e-6, 0.0234, 0.999)]
    assert percentages == ["0%", "0.00010%", "2.3%", "99%+"]


def test_init_writes_a_spec_and_does_not_overwrite(tmp_path):
    path = tmp_path / "new.yaml"
    assert run("init", path).exit_code == 0
    description = run_json("check", path)
    assert (
        description["weights"]
        == description["lengths"]
        == {"constant": 2, "uncertain": 3, "random": 1}
    )
    path.write_text("mine")
    assert (run("init", path).exit_code, path.read_text()) == (2, "mine")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "-p", "7"], "Choose p from 1 to 6"),
        (["solve", "-p", "0"], "Choose p from 1 to 6"),
        (["solve", "--samples", "0"], "--samples is 0"),
        (["solve", "--gap", "nan"], "--gap is nan"),
        (["solve", "--time-limit", "-1"], "--time-limit"),
        (["solve", "--grid", "0.1", "--samples", "9"], "Drop one"),
        (["cdf", "--sites", "v1,v22"], "Did you mean 'v2'"),
        (["cdf", "--sites", "v1"], "1 site, but p = 2"),
        (["cdf", "--sites", "v1,v1"], "repeated"),
    ],
)
def test_bad_options_exit_2_and_write_nothing(tmp_path, arguments, words):
    ended = run(*arguments, PAPER, "-o", tmp_path / "out.npz")
    assert (ended.exit_code, ended.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert words in ended.stderr


def test_p_below_the_existing_sites_names_its_line(tmp_path):
    ended = run("solve", write(tmp_path, "edges: [[a, b, 1]]\nexisting: [a, b]\np: 1"))
    assert ended.exit_code == 2
    assert "net.yaml, line 3: p = 1 is out of range" in ended.stderr


def test_no_feasible_plan_exits_1(tmp_path):
    path = write(tmp_path, "vertices: [a, b, far]\nedges: [[a, b, 1]]\nsites: [a]\np: 1")
    for command in ("solve", "check"):
        ended = run(command, path)
        assert (ended.exit_code, "1 client: far" in ended.stderr) == (1, True)


def test_an_output_cannot_replace_the_input_or_go_nowhere(tmp_path):
    path = write(tmp_path, PAPER.read_text())
    for target in (path, tmp_path, tmp_path / "absent" / "out.npz"):
        assert run("solve", path, "-o", target).exit_code == 2
    assert path.read_text() == PAPER.read_text()


@pytest.mark.parametrize("command", ["solve", "sweep", "ideal", "cdf"])
@pytest.mark.parametrize("name", ["towns.csv", "towns.dat"])
def test_an_artifact_never_replaces_a_table(tmp_path, command, name):
    text = "id,weight,x,y\na,1,0,0\nb,2,3,4\n"
    table = write(tmp_path, text, name)
    spec = write(tmp_path, f"vertices: {{file: {name}}}\nmetric: euclidean")
    ended = run(command, spec, "-p", 1, "-o", table)
    assert (ended.exit_code, table.read_text()) == (2, text)
    assert "not a urpm artifact" in ended.stderr


def test_an_artifact_named_like_an_export_gets_a_note_and_can_be_replaced(tmp_path):
    for _ in range(2):
        ended = run("solve", PAPER, "-o", tmp_path / "plan.xlsx")
        assert ended.exit_code == 0
        assert "`urpm export` makes a .xlsx file from it" in ended.stderr


def test_rank_does_not_replace_an_export_with_an_artifact(tmp_path):
    stored = tmp_path / "result.npz"
    workbook = tmp_path / "plan.xlsx"
    run("solve", PAPER, "-o", stored)
    run("export", stored, "-o", workbook)
    before = workbook.read_bytes()
    assert run("rank", stored, stored, "-o", workbook).exit_code == 2
    assert workbook.read_bytes() == before


def test_a_plan_scored_anew_that_meets_the_bound_shows_no_gap(tmp_path):
    stored = tmp_path / "result.npz"
    run("solve", PAPER, "-o", stored)
    printed = " ".join(run("rank", stored, stored, "--criterion", "tail:0.9").stdout.split())
    assert "No plan does better on the 4,096 sampled scenarios. It is not called optimal" in printed


def test_a_large_number_drops_the_decimals_of_a_small_one_beside_it():
    number_format = NumberFormat(3)
    cells = [
        number_format.limited_to_digits(area, 4).with_error(area, 0.032)
        for area in (0.512, 12.3456, 4085.584)
    ]
    assert cells == ["0.512 ± 0.032", "12.35 ± 0.03", "4,086"]


def test_an_error_names_the_keyword_in_python_and_the_flag_in_the_shell(monkeypatch):
    message = f"Raise {option('time_limit')}, or try {option('solver', 'mip')} {option('p', 3)}."

    def refuse(*arguments, **keywords):
        raise urpm.InputError(message)

    monkeypatch.setattr(Path, "exists", refuse)
    refused = run("init", "never-written.yaml")
    monkeypatch.undo()
    assert refused.stderr == "Error: Raise --time-limit, or try --solver mip -p 3.\n"
    with pytest.raises(urpm.InputError, match=r"^`metric` is 'taxi'"):
        urpm.load(PAPER, metric="taxi")
