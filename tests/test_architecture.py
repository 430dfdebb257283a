import ast
import inspect

from helpers import ROOT

import urpm

LAYERS = [
    "version",
    "model",
    "inputs",
    "runs",
    "median",
    "scenarios",
    "chance",
    "outputs",
    "api",
    "cli",
    "__main__",
]


def test_imports_run_one_way():
    backwards = []
    for path in (ROOT / "urpm").rglob("*.py"):
        layer = path.relative_to(ROOT).with_suffix("").parts[1]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if layer != "__init__" and isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                for alias in node.names:
                    name = (
                        f"{node.module}.{alias.name}"
                        if isinstance(node, ast.ImportFrom)
                        else alias.name
                    )
                    top, inner, *_ = *name.split("."), "__main__"
                    if top == "urpm" and LAYERS.index(inner) > LAYERS.index(layer):
                        backwards.append(f"{path.name} imports {name}")
    assert backwards == []


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs" / "results.md").read_text("utf-8")
    for name in set(urpm.__all__) - {"__version__"}:
        assert inspect.getdoc(getattr(urpm, name))
        assert f"`{name}" in manual
