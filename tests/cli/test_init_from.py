"""`urpm init --from`: its arguments, and what it never overwrites."""

from pathlib import Path

import pytest
from click.testing import CliRunner

from urpm.cli.commands import urpm

FILES = {
    "towns.csv": "town,pop\nAsh,5\nElm,7\nFir,2\n",
    "od.csv": "town,A,B\nAsh,1,4\nElm,3,2\nFir,6,5\n",
}


@pytest.fixture(autouse=True)
def _work_beside_the_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def run_init(line):
    return CliRunner().invoke(urpm, ["init", *line.split()])


def contents():
    return {path.name: path.read_text() for path in Path().iterdir()}


@pytest.mark.parametrize(
    ("line", "spec"),
    [
        ("my.yaml --from towns.csv od.csv", "my.yaml"),
        ("my.yml --from towns.csv --from od.csv", "my.yml"),
        ("--from towns.csv od.csv", "net.yaml"),
        ("--force --from=towns.csv od.csv", "net.yaml"),
        ("--from towns.csv --force od.csv", "net.yaml"),
        ("--from towns.csv od.csv --force my.yaml", "my.yaml"),
        ("--from towns.csv -- od.csv", "net.yaml"),
    ],
)
def test_every_file_after_from_is_data(line, spec):
    ended = run_init(line)
    assert ended.exit_code == 0, ended.output
    assert "'pop' is each client's demand" in ended.output
    after = contents()
    assert "file: od.csv" in after.pop(spec)
    assert after == FILES


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("towns.csv --from od.csv --force", "must be a .yaml file"),
        ("--from towns.csv od.csv my.yaml", "name it before --from"),
        ("--from towns.csv lost.csv", "no such file"),
        ("--from .", "is a folder"),
        ("--from towns.csv", "nothing here gives distance"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(line, message):
    ended = run_init(line)
    assert (ended.exit_code, ended.output.count("\n")) == (2, 1)
    assert message in ended.output
    assert contents() == FILES


def test_a_link_to_data_is_not_replaced():
    Path("net.yaml").symlink_to("towns.csv")
    assert run_init("--force --from od.csv").exit_code == 2
    assert Path("towns.csv").read_text() == FILES["towns.csv"]


def test_an_earlier_spec_needs_force():
    Path("net.yaml").write_text("mine")
    assert run_init("--from od.csv").exit_code == 2
    assert Path("net.yaml").read_text() == "mine"
    assert run_init("--from od.csv --force").exit_code == 0


def test_a_spec_that_does_not_load_is_kept_and_reported():
    Path("towns.csv").write_text(FILES["towns.csv"].replace("7", ""))
    ended = run_init("--from towns.csv od.csv")
    assert ended.exit_code == 2
    assert "does not run yet: towns.csv, row 3" in ended.output
    assert "weight: pop" in Path("net.yaml").read_text()
