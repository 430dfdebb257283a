"""The sections on start-up: what compiling adds to a first run, and which studies need none.

A *kernel* is a function that numba compiles, and keeps in a *cache*. Every time is that of a whole
command in a new process, on two cores. Cases that are compared take turns, so that the drifting
speed of a shared machine affects them alike.
"""

import sys
import tempfile
import time

import numpy as np

from benchmarks.harness.processes import ROOT, VERSION_FOLDERS, run_process
from benchmarks.harness.reporting import against, check, print_table
from benchmarks.instances.networks import NETWORKS
from benchmarks.instances.studies import STUDIES, write_study

_ROUNDS = 3


def time_compilation(options):
    """Time a first `solve` that must compile, a second from its cache, and `urpm compile`."""
    solve = ["solve", NETWORKS["mixed-100"], "--samples", 2]

    def time_version(folder):
        cache = _empty_cache(options)
        return [
            _time_command(solve, folder, cache),
            _time_command(solve, folder, cache),
            _time_command(["compile"], folder, _empty_cache(options)),
        ]

    round_count = 1 if options.quick else _ROUNDS
    rounds = [list(map(time_version, VERSION_FOLDERS)) for _ in range(round_count)]
    first, second, everything = np.median(rounds, axis=0).T
    rows = [
        ["two scenarios of mixed-100", "empty", against(first, ".1f")],
        ["the same", "filled", against(second, ".1f")],
        ["`urpm compile`", "empty", against(everything, ".1f")],
    ]
    print_table("Start-up", ["run", "kernel cache", "s"], rows)


def time_ordinary_studies(options):
    """Time `solve` on the samples and on three real studies, with an empty cache and a full one."""
    full_caches = {folder: _empty_cache(options) for folder in VERSION_FOLDERS}
    for folder, cache in full_caches.items():
        _time_command(["compile"], folder, cache)

    def time_in_turns(solve):
        """Return the seconds with an empty cache, and then with each version's full one."""
        with_empty = _time_command(solve, ROOT, _empty_cache(options))
        return [with_empty, *(_time_command(solve, *version) for version in full_caches.items())]

    def rows():
        for name, arguments in options.shorten_if_quick(_ordinary_studies(options), 2):
            rounds = [time_in_turns(["solve", *arguments]) for _ in range(_ROUNDS)]
            empty, *full = np.median(rounds, axis=0)
            yield [name, f"{empty:.2f}", against(full, ".2f"), f"{empty / full[0]:.2f}"]

    headers = ["study", "empty cache, s", "full cache, s", "empty ÷ full"]
    print_table("A first `solve` of an ordinary study", headers, rows())


def _ordinary_studies(options):
    """Yield the name of each study without capacities, and its arguments for `solve`."""
    samples = ROOT / "samples"
    for spec in sorted(samples.glob("**/*.yaml")):
        if "capacity" not in spec.read_text():
            yield spec.relative_to(samples), [spec]
    for study in STUDIES:
        for demand in ("constant", "uncertain"):
            folder = options.scratch_folder / f"{study.name}, {demand}"
            spec = write_study(study, folder, is_uncertain=demand == "uncertain")
            for p in study.ps:
                yield f"{study.name}, {demand} demand, p = {p}", [spec, "-p", p]


def _empty_cache(options):
    return tempfile.mkdtemp(dir=options.scratch_folder)


def _time_command(arguments, version_folder, cache_folder):
    """Return the seconds of a command of the urpm in this folder, with this cache of kernels."""
    command = [sys.executable, "-m", "urpm", *arguments, "--quiet"]
    began = time.perf_counter()
    ended = run_process(command, cores=2, cwd=version_folder, NUMBA_CACHE_DIR=cache_folder)
    check(ended.status == 0, command)
    return time.perf_counter() - began
