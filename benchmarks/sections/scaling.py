"""How urpm alone grows with cores, samples, plans and size."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np

from benchmarks.harness.processes import ROOT, check, own, run, table
from benchmarks.instances.road_network import write_roads
from benchmarks.sections.p_median import NETWORKS

# URPM_BENCH_EARLIER may name a folder that holds another version's package, to time it in turns.
_VERSIONS = [ROOT, *filter(None, [os.environ.get("URPM_BENCH_EARLIER")])]
_FIRST_RUN = """
import json, sys, time, urpm
began = time.perf_counter()
urpm.solve(sys.argv[1], samples=2)
print(json.dumps({"seconds": time.perf_counter() - began}))
"""
_ONE_SCENARIO = """
import json, sys, time, urpm
network = urpm.load(sys.argv[1])
urpm.ideal(network, samples=8)
began = time.perf_counter()
urpm.ideal(network, samples=256, ideal_gap=0)
print(json.dumps({"seconds": (time.perf_counter() - began) / 256}))
"""


def compilation(scratch, quick, cap):
    def seconds(cache, folder=ROOT):
        command = [sys.executable, "-c", _FIRST_RUN, NETWORKS["mixed-100"]]
        return run(command, 2, cwd=folder, NUMBA_CACHE_DIR=cache)["seconds"]

    def rows():
        turns = []
        for _ in range(1 if quick else 3):
            caches = [tempfile.mkdtemp(dir=scratch) for _ in _VERSIONS]
            turns.append([seconds(*own) for own in zip(caches, _VERSIONS, strict=True)])
        each = (f"{median:.1f}" for median in np.median(turns, axis=0))
        yield ["two scenarios of mixed-100", "empty", " against ".join(each)]
        yield ["the same", "filled", f"{seconds(caches[0]):.1f}"]
        yield ["`urpm compile`", "empty", f"{_compile_seconds(tempfile.mkdtemp(dir=scratch)):.1f}"]

    table("Start-up", ["run", "kernel cache", "s"], rows())


def _pair(first, second, repeats):
    """The quickest run of each setting; they take turns, since a shared machine's speed drifts."""
    runs = [(own("solve", **first), own("solve", **second)) for _ in range(repeats)]
    return [min(side, key=lambda one: one["seconds"]) for side in zip(*runs, strict=True)]


def _compile_seconds(cache):
    command = [sys.executable, "-m", "urpm", "compile"]
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=environment)
    return time.perf_counter() - began


def cores(scratch, quick, cap):
    def rows():
        sizes = {"mixed-100": 4096, "mixed-300": 512, "mixed-900": 256}
        for name, samples in list(sizes.items())[: 1 if quick else None]:
            found = own("threads", cores=2, path=NETWORKS[name], samples=samples)
            check(found["identical"], f"{name} differs between one core and two")
            yield row(name, samples, found["one"], found["two"])
        turns = [[as_command(jobs) for jobs in (1, 2)] for _ in range(7)]
        yield row("mixed-100, as a command", "default", *np.median(turns, axis=0))

    def as_command(jobs):
        files = {"path": NETWORKS["mixed-100"], "output": scratch / "ideal.npz"}
        return own("ideal_command", cores=2, jobs=jobs, **files)["seconds"]

    def row(name, samples, one, two):
        return [name, samples, *(f"{figure:.2f}" for figure in (one, two, one / two))]

    table(
        "`ideal` on two cores, with identical numbers",
        ["network", "samples", "one s", "two s", "speed-up"],
        rows(),
    )


def growth(scratch, quick, cap):
    def row(what, a, b):
        seconds = f"{a['seconds']:.2f} → {b['seconds']:.2f}"
        memory = f"{a['mb']:.0f} → {b['mb']:.0f}"
        return [
            what,
            seconds,
            f"{b['seconds'] / a['seconds']:.2f}",
            memory,
            f"{b['mb'] / a['mb']:.2f}",
        ]

    def rows():
        given = {"path": NETWORKS["mixed-100"], "cores": 2}
        yield row(
            "`solve` of mixed-100: 1,024 samples → 10,240",
            *_pair(given, given | {"samples": 10240}, 2),
        )
        for name in () if quick else ("mixed-300", "mixed-900"):
            given = {"path": NETWORKS[name], "cores": 2}
            yield row(f"`solve` of {name}: top 1 → 5", *_pair(given | {"top": 1}, given, 3))

    table("Growth", ["change", "s", "ratio", "MB", "ratio"], rows())


def roads(scratch, quick, cap):
    specs = {"region": NETWORKS["region"], "roads": write_roads(scratch / "roads")}

    def rows():
        for name, spec in specs.items():
            command = [sys.executable, "-c", _ONE_SCENARIO, spec]
            turns = [
                [run(command, 1, cwd=folder)["seconds"] for folder in _VERSIONS]
                for _ in range(1 if quick else 3)
            ]
            whole = own("solve", cores=2, path=spec, samples=64 if quick else None)
            each = (f"{1000 * seconds:.1f}" for seconds in np.median(turns, axis=0))
            yield [name, " against ".join(each), f"{whole['seconds']:.1f}", f"{whole['mb']:.0f}"]

    table("Road networks", ["network", "a scenario, ms", "`solve` s", "MB"], rows())

    def everywhere():
        spec = write_roads(scratch / "everywhere", sites=None)
        for p in (20, 100)[: 1 if quick else 2]:
            found = own("solve", cores=2, path=spec, p=p, ideal=False, samples=256)
            yield [p, found["status"], f"{found['seconds']:.1f}", f"{found['mb']:.0f}"]

    table("Every node a candidate, 256 scenarios", ["p", "status", "s", "MB"], everywhere())


def tables(scratch, quick, cap):
    def rows():
        for clients, sites in [(1000, 100), (5000, 200)][: 1 if quick else 2]:
            random = np.random.default_rng(0)
            minutes = 100 * np.hypot(
                *(random.random((2, clients, 1)) - random.random((2, 1, sites)))
            )
            lines = (
                f"client{i},site{j},{value:.3f}\n" for (i, j), value in np.ndenumerate(minutes)
            )
            (scratch / "od.csv").write_text("from,to,minutes\n" + "".join(lines))
            spec = scratch / "od.yaml"
            spec.write_text(
                'p: 10\ndistances: {file: od.csv, length: "U(0.9*minutes, 1.4*minutes)"}'
            )
            loaded, solved = own("load", path=spec), own("solve", cores=2, path=spec, ideal=False)
            check(solved["status"] == "optimal", "a long table")
            yield [
                f"{clients * sites:,}",
                f"{loaded['seconds']:.2f}",
                f"{solved['seconds']:.1f}",
                f"{solved['mb']:.0f}",
            ]

    table(
        "Long tables with random lengths", ["pairs", "load s", "`solve --no-ideal` s", "MB"], rows()
    )
