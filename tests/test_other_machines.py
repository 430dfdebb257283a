"""What differs on Windows and on a Mac, as far as mocks can show it."""

import sys
import tomllib
from types import SimpleNamespace

import pytest
from helpers import PAPER, ROOT, run, write
from packaging.requirements import Requirement

import urpm
from urpm.inputs import extras
from urpm.outputs.report import commands
from urpm.solvers.mip import availability


def requirements_on(platform, machine, python):
    """Return the dependencies that pip would install on such a machine, with the `gis` extra."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    listed = map(Requirement, project["dependencies"] + project["optional-dependencies"]["gis"])
    environment = {"sys_platform": platform, "platform_machine": machine, "python_version": python}
    return [
        requirement
        for requirement in listed
        if not requirement.marker or requirement.marker.evaluate(environment)
    ]


@pytest.mark.parametrize(
    ("machine", "left_out", "takes_new_numba"),
    [
        (("linux", "x86_64", "3.11"), set(), True),
        (("linux", "x86_64", "3.15"), {"ortools"}, True),
        (("win32", "AMD64", "3.14"), set(), True),
        (("win32", "ARM64", "3.13"), {"ortools", "pyarrow", "pyogrio"}, True),
        (("darwin", "arm64", "3.13"), set(), True),
        (("darwin", "x86_64", "3.13"), set(), False),
    ],
)
def test_only_libraries_with_a_wheel_are_required(machine, left_out, takes_new_numba):
    requirements = requirements_on(*machine)
    assert {"ortools", "pyarrow", "pyogrio"} - {
        requirement.name for requirement in requirements
    } == left_out
    numba = [requirement.specifier for requirement in requirements if requirement.name == "numba"]
    assert all("0.62.1" in versions for versions in numba)
    assert all("0.63.0" in versions for versions in numba) == takes_new_numba


def test_the_mip_solver_says_when_or_tools_is_not_installed(monkeypatch):
    def refuse(name, *arguments):
        if name == "ortools":
            raise ModuleNotFoundError(name=name)

    for name in [name for name in sys.modules if name.partition(".")[0] == "ortools"]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setattr(sys, "meta_path", [SimpleNamespace(find_spec=refuse), *sys.meta_path])
    monkeypatch.setattr(availability, "_fault", availability._fault.__wrapped__)
    refused = run("solve", PAPER, "--solver", "mip")
    assert (refused.exit_code, "not installed. Use --solver auto" in refused.stderr) == (1, True)


def test_windows_on_arm_is_told_where_the_missing_library_installs(monkeypatch):
    monkeypatch.setattr(extras, "sysconfig", SimpleNamespace(get_platform=lambda: "win-arm64"))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(urpm.InputError, match="use an x64 Python"):
        extras.import_gis_library("pyarrow", "homes.parquet")


def test_the_command_of_a_report_has_the_quotes_of_windows(tmp_path, monkeypatch):
    monkeypatch.setattr(commands, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.chdir(tmp_path)
    write(tmp_path, PAPER.read_text(), "Bob's plan.yaml")
    result = urpm.solve("Bob's plan.yaml", samples=8, compare=[["v1", "v6"]])
    line = commands.command_for(result)
    assert line.startswith('urpm solve "Bob\'s plan.yaml" -p 2 ')
    assert line.endswith(' --compare "v1,v6"')
    words = [r"C:\Zürich\net.yaml", "R&D", "my folder\\", 'the "Hub"']
    assert commands._command_line(words) == r'C:\Zürich\net.yaml "R&D" "my folder\\" "the ""Hub"""'
