"""The docs' examples run, and print what the docs say."""

import re
import runpy
import shlex
import shutil

import pytest
from helpers import ROOT, run, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(
        r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', page.read_text("utf-8"), re.M | re.S
    )


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if {"console", "python"} & {b[0] for b in blocks(p)}],
    ids=lambda p: p.name,
)
def test_examples(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    monkeypatch.chdir(tmp_path)
    for language, title, text in blocks(page):
        if title:
            write(tmp_path, text, title)
        elif language == "python":
            runpy.run_path(write(tmp_path, text, "example.py"))
        elif language == "console":
            for command, shown in re.findall(r"^\$ urpm (.*)\n((?:[^$].*\n|\n)*)", text, re.M):
                result = run(*shlex.split(command))
                assert result.exit_code == 0
                for line in shown.splitlines():
                    assert line.strip() in result.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_command_reference_is_current():
    generated = runpy.run_path(ROOT / "docs" / "generate.py")["command_reference"]()
    assert (ROOT / "docs" / "commands.md").read_text("utf-8") == generated, "run `make docs`"


@pytest.mark.parametrize("sample", sorted((ROOT / "samples").rglob("*.yaml")), ids=lambda p: p.name)
def test_samples_solve(sample):
    assert "Proven optimal" in run("solve", sample, "--samples", 64).stdout
