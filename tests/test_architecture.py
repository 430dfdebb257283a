"""The packages import one way, and docs/architecture.md names only files that exist."""

import ast
import graphlib
import re
from collections import Counter

import pytest
from helpers import ROOT

LAYERS = {
    "urpm": [
        "version", "model", "inputs", "drafting", "runs", "compiling", "solvers", "distances",
        "scenarios", "chance", "results", "pipeline", "outputs", "api", "cli", "__main__",
    ],
    "urpm.inputs": [
        "limits", "log", "text", "extras", "cells", "rows", "join", "formats", "spec", "load",
        "arrays",
    ],
}  # fmt: skip
"""Each part of a package imports only from those before it."""


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


MANUAL = (ROOT / "docs" / "architecture.md").read_text("utf-8")
TREES = {
    module_of(path): ast.parse(path.read_text("utf-8")) for path in (ROOT / "urpm").rglob("*.py")
}


def imported(tree):
    """The modules of urpm that a file imports, at its top or within a function."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in TREES else node.module


IMPORTS = {name: set(imported(tree)) & TREES.keys() for name, tree in TREES.items()}


@pytest.mark.parametrize("package", LAYERS)
def test_imports_run_one_way(package):
    def layer(module):
        return LAYERS[package].index(module.removeprefix(f"{package}.").split(".")[0])

    inside = {name for name in TREES if name.startswith(f"{package}.")}
    pairs = [(name, used) for name in inside for used in IMPORTS[name] & inside]
    assert len(pairs) > 10
    assert [(name, used) for name, used in pairs if layer(used) > layer(name)] == []


def test_no_files_import_each_other():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == TREES.keys()


def test_one_file_of_the_results_reaches_the_outputs_by_name():
    reaching = {
        name
        for name, tree in TREES.items()
        if name.startswith("urpm.results.") and "importlib" in imported(tree)
    }
    assert reaching == {"urpm.results.presentable"}


def test_the_papers_algorithms_know_no_clock():
    for name in (name for name in TREES if name.startswith("urpm.chance.")):
        modules = set(imported(TREES[name]))
        assert not {module for module in modules if module.startswith(("time", "urpm.runs"))}, name


@pytest.mark.slow
def test_one_file_divides_the_time_limit():
    dividing = {
        name
        for name, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.BinOp)
        and isinstance(node.op, ast.Mult | ast.Div)
        and ".remaining" in ast.unparse(node)
    }
    converts_to_milliseconds = "urpm.solvers.mip.program"
    assert dividing - {converts_to_milliseconds} == {"urpm.pipeline.problem.time_budget"}


def test_no_two_classes_share_a_name():
    nodes = (node for tree in TREES.values() for node in tree.body)
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, uses in names.items() if uses > 1 and name[0] != "_"] == []


def test_the_files_that_the_manual_names_exist():
    named = set(re.findall(r"`([\w/]+(?:\.py|\.html|\.txt|/))`", MANUAL))
    assert len(named) > 30
    assert [n for n in named if not ((ROOT / "urpm" / n).exists() or (ROOT / n).exists())] == []
