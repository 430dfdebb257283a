"""`urpm compile` must reach every kernel, so that no later run has to compile one."""

import json
import subprocess
import sys

import pytest
from helpers import ROOT
from processes import PIPES, busy_spec

# It runs in a process of its own, since other tests' kernels would stay loaded in this one.
COMPILE_THEN_SOLVE = """
import importlib, json, pkgutil, sys
from numba.core.dispatcher import Dispatcher
import urpm
from urpm.cli.commands import urpm as command_line

def count_signatures():
    counts = {}
    for module in pkgutil.walk_packages(urpm.__path__, "urpm."):
        if module.name.endswith("__main__"):
            continue
        for value in vars(importlib.import_module(module.name)).values():
            if isinstance(value, Dispatcher) and not value.targetoptions.get("no_cpython_wrapper"):
                counts[f"{value.__module__}.{value.__name__}"] = len(value.signatures)
    return counts

command_line(["compile", "--quiet"], standalone_mode=False)
after_compiling = count_signatures()
for spec in sys.argv[1:]:
    urpm.solve(spec, samples=16)
print(json.dumps([after_compiling, count_signatures()]))
"""


@pytest.mark.slow
def test_compile_reaches_every_kernel_that_python_calls(tmp_path):
    specs = [busy_spec(tmp_path), *(ROOT / "samples").glob("*/*.yaml")]
    command = [sys.executable, "-c", COMPILE_THEN_SOLVE, *specs]
    ended = subprocess.run(command, check=False, **PIPES)
    assert ended.returncode == 0, ended.stderr
    message, counts = ended.stdout.splitlines()
    after_compiling, after_solving = json.loads(counts)

    assert message.startswith("The solver is compiled")
    assert len(after_compiling) > 20
    missing = [kernel for kernel, signatures in after_compiling.items() if not signatures]
    assert not missing, "these kernels need a miniature in urpm/pipeline/warmup.py"
    assert after_solving == after_compiling, "a run called a kernel with types of its own"
