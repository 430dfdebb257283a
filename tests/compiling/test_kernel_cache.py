"""Tests of the kernel cache and the second compiler, on tiny kernels, each in a new process.

The kernel in the package `near` takes values from the package `far`, by each route that an edit
there could leave stale in the cache.
"""

import contextlib
import json
import shutil
import subprocess
import sys
import time
from typing import NamedTuple

import psutil
import pytest
from helpers import ROOT, write
from processes import PIPES, environment

FILES = {
    "far/constants.py": "IMPORTED = 1\nATTRIBUTE = 10\nUNUSED = 7",
    "far/records.py": """
from typing import NamedTuple
Built = NamedTuple("Built", [("a", int), ("b", int)])
Passed = NamedTuple("Passed", [("c", int), ("d", int)])
Frozen = NamedTuple("Frozen", [("e", int)])
FROZEN = Frozen(100)
""",
    "far/callees.py": """
import numpy as np
from far.constants import IMPORTED
from urpm.compiling.jit import inner, no_alloc
TABLE = np.array([5, 6])

@no_alloc
def deepest(x):
    "A docstring."
    return x + 1000

@inner
def middle(x):
    return deepest(x)

@inner
def nesting():
    def nested():
        return IMPORTED
    return nested(), TABLE[0]
""",
    "near/kernels.py": """
import far.constants
from far import callees
from far.records import FROZEN, Built
from urpm.compiling.jit import kernel

@kernel
def values(outer):
    imported, entry = callees.nesting()
    return (
        callees.middle(0), imported, entry, far.constants.ATTRIBUTE, FROZEN.e,
        Built(2, 3).a, outer[0].c,
    )
""",
    "main.py": """
import json, logging, os
import numba
logging.basicConfig()
logging.getLogger("urpm").setLevel(logging.INFO)
exec(os.environ.get("PRELUDE", ""))
from far.records import Passed
from near.kernels import values
names = "callee", "imported", "array", "attribute", "frozen", "built", "passed"
by_name = dict(zip(names, map(int, values((Passed(8, 9),)))))
print(json.dumps([by_name, bool(values.stats.cache_hits)]))
""",
}
# What the kernel returns before any edit, by the route that each value takes.
VALUES = {
    "callee": 1000,
    "imported": 1,
    "array": 5,
    "attribute": 10,
    "frozen": 100,
    "built": 2,
    "passed": 8,
}


class KernelRun(NamedTuple):
    values: dict[str, int]
    is_cached: bool  # whether the kernel came from the cache
    notes: int  # how many times the process said that it was compiling


def write_files(folder, *edits):
    """Write `FILES` into the folder, with each edit (old text, new text) made in all of them."""
    for name, text in FILES.items():
        for old, new in edits:
            text = text.replace(old, new)
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def run_kernel(folder, **variables):
    """Run the kernel in a new process with these environment variables, and say what happened."""
    variables |= {"NUMBA_CACHE_DIR": folder / "cache", "PYTHONPATH": ROOT}
    command = [sys.executable, "-B", folder / "main.py"]
    ended = subprocess.run(command, env=environment(**variables), check=False, **PIPES)
    assert ended.returncode == 0, ended.stderr
    values, is_cached = json.loads(ended.stdout)
    return KernelRun(values, is_cached, notes=ended.stderr.count("Compiling"))


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """Compile the kernel once, and return its folder, with a copy of the cache in `first`."""
    folder = tmp_path_factory.mktemp("kernels")
    write_files(folder)
    assert run_kernel(folder, PYTHONHASHSEED=1) == KernelRun(VALUES, is_cached=False, notes=1)
    shutil.copytree(folder / "cache", folder / "first")
    return folder


@pytest.fixture
def folder(first_run):
    """Return the folder of the packages and their cache, reset to how the first run left them."""
    write_files(first_run)
    shutil.rmtree(first_run / "cache")
    shutil.copytree(first_run / "first", first_run / "cache")
    return first_run


@pytest.mark.slow
def test_another_process_hits_the_cache(folder):
    assert run_kernel(folder, PYTHONHASHSEED=2) == KernelRun(VALUES, is_cached=True, notes=0)


@pytest.mark.slow
def test_edits_that_no_kernel_uses_hit_the_cache(folder):
    edits = ("UNUSED = 7", "UNUSED = 8"), ("A docstring", "Another"), ("@", "# A comment.\n@")
    write_files(folder, *edits)
    assert run_kernel(folder) == KernelRun(VALUES, is_cached=True, notes=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "old", "new", "value"),
    [
        ("callee", "x + 1000", "x - 1000", -1000),
        ("imported", "IMPORTED = 1", "IMPORTED = 2", 2),
        ("array", "[5, 6]", "[4, 6]", 4),
        ("attribute", "ATTRIBUTE = 10", "ATTRIBUTE = 20", 20),
        ("frozen", "Frozen(100)", "Frozen(200)", 200),
        ("built", '("a", int), ("b", int)', '("b", int), ("a", int)', 3),
        ("passed", '("c", int), ("d", int)', '("d", int), ("c", int)', 9),
    ],
)
def test_an_edit_in_another_package_gives_the_new_value(folder, name, old, new, value):
    write_files(folder, (old, new))
    assert run_kernel(folder) == KernelRun(VALUES | {name: value}, is_cached=False, notes=1)


DAMAGES = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeroed within": lambda data: data[:-300] + bytes(200) + data[-100:],
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("extension", "damage"),
    [("nbi", "emptied"), ("nbc", "cut short"), ("nbc", "zeroed within"), ("seal", "emptied")],
)
def test_a_damaged_entry_is_compiled_again_and_then_kept(folder, extension, damage):
    (path,) = (folder / "cache").rglob(f"*.{extension}")
    path.write_bytes(DAMAGES[damage](path.read_bytes()))
    assert run_kernel(folder) == KernelRun(VALUES, is_cached=False, notes=1)
    assert run_kernel(folder) == KernelRun(VALUES, is_cached=True, notes=0)


@pytest.mark.slow
def test_other_options_compile_again(folder):
    write_files(folder, ("@no_alloc", "@inner"))
    assert run_kernel(folder) == KernelRun(VALUES, is_cached=False, notes=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "removal",
    [
        "del numba.core.cpu._options_mixin.no_cfunc_wrapper",
        "del numba.core.compiler_lock",
        "del numba.core.codegen.JITCodeLibrary",
        "numba.core.dispatcher.FunctionCache = lambda function: numba.core.caching.NullCache()",
    ],
)
def test_a_numba_without_a_private_part_still_compiles(folder, removal):
    shutil.rmtree(folder / "cache")
    assert run_kernel(folder, PRELUDE=removal) == KernelRun(VALUES, is_cached=False, notes=1)


# Before its usual call, the process finds the kernel missing, and reads the clock as it compiles.
COMPILE_ON_THE_CLOCK = """
from numba.core import event
from far.records import Passed
from near.kernels import values
from urpm.compiling.kernel_cache import load_if_cached
from urpm.runs.clock import RUN_CLOCK

times = set()
class Timer(event.Listener):
    on_start = on_end = lambda *_: times.add(RUN_CLOCK.now())

call = lambda: values((Passed(8, 9),))
with event.install_listener("numba:compile", Timer()):
    assert not load_if_cached(call) and not times
    call()
assert len(times) == 1 and load_if_cached(call)
"""


@pytest.mark.slow
def test_compiling_can_be_declined_and_takes_no_time_on_the_clock(folder):
    shutil.rmtree(folder / "cache")
    run = run_kernel(folder, PRELUDE=COMPILE_ON_THE_CLOCK)
    assert run == KernelRun(VALUES, is_cached=False, notes=1)


# The first process waits until the second is at work, and then finishes or dies.
FIRST_PROCESS = """
import os, sys, time
from pathlib import Path
from urpm.compiling.second_compiler import compiling_beside
import second
with compiling_beside(second.note, sys.argv[1]):
    while not Path(sys.argv[1]).exists():
        time.sleep(0.01)
    if sys.argv[2] == "die":
        os._exit(0)
"""
# The second process writes its id to a file, and then waits for ever.
SECOND_PROCESS = """
import os, threading
def note(path):
    with open(path + ".new", "w") as file:
        file.write(str(os.getpid()))
    os.rename(path + ".new", path)
    threading.Event().wait()
"""


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["finish", "die"])
def test_a_second_process_ends_with_the_first(tmp_path, ending):
    write(tmp_path, SECOND_PROCESS, "second.py")
    script = write(tmp_path, FIRST_PROCESS, "main.py")
    pid_file = tmp_path / "note"
    command = [sys.executable, script, pid_file]
    subprocess.run([*command, ending], env=environment(), check=True, timeout=120)
    with contextlib.suppress(psutil.NoSuchProcess):
        second = psutil.Process(int(pid_file.read_text()))
        deadline = time.monotonic() + 120
        while second.status() != psutil.STATUS_ZOMBIE:  # where nothing reaps an orphan
            assert time.monotonic() < deadline
            time.sleep(0.01)
