"""The sections on how urpm's time grows with cores, samples, plans and size.

A *scenario* is one draw of all the weights and lengths, and `urpm.ideal` finds the least cost of
each. A *run* is the dict of figures that one measured process returned. Settings that are compared
take turns, so that the drifting speed of a shared machine affects them alike.
"""

import sys
from operator import itemgetter

import numpy as np

from benchmarks.harness.processes import VERSION_FOLDERS, run_job, run_measured
from benchmarks.harness.reporting import against, check, print_table
from benchmarks.instances.networks import NETWORKS
from benchmarks.instances.road_network import write_roads

# This script uses only the public API, so that it runs on any version. It takes the path of a spec,
# and imports the urpm of its working folder.
_ONE_SCENARIO_SCRIPT = """
import json, sys, time, urpm
network = urpm.load(sys.argv[1])
urpm.ideal(network, samples=8)
began = time.perf_counter()
urpm.ideal(network, samples=256, ideal_gap=0)
print(json.dumps({"seconds": (time.perf_counter() - began) / 256}))
"""
_COMMAND_ROUNDS = 7  # the command is short, so its time is noisy


def time_ideal_on_two_cores(options):
    """Time `urpm.ideal` on one thread and on two, from Python and then as a command.

    The calls from Python must all give the same costs, to the bit.
    """
    samples_by_network = {"mixed-100": 4096, "mixed-300": 512, "mixed-900": 256}

    def time_command(threads):
        output = options.scratch_folder / "ideal.npz"
        run = run_job(
            "run_ideal_command", cores=2, threads=threads, path=NETWORKS["mixed-100"], output=output
        )
        return run["seconds"]

    def rows():
        for name, samples in options.shorten_if_quick(samples_by_network.items(), 1):
            run = run_job(
                "find_ideal_on_one_and_two_threads", cores=2, path=NETWORKS[name], samples=samples
            )
            check(run["is_identical"], f"{name} differs between one core and two")
            cells = _speed_up_cells(run["one_thread_seconds"], run["two_threads_seconds"])
            yield [name, samples, *cells]
        rounds = [[time_command(threads) for threads in (1, 2)] for _ in range(_COMMAND_ROUNDS)]
        yield ["mixed-100, as a command", "default", *_speed_up_cells(*np.median(rounds, axis=0))]

    headers = ["network", "samples", "one s", "two s", "speed-up"]
    print_table("`ideal` on two cores, with identical numbers", headers, rows())


def _speed_up_cells(one_thread_seconds, two_threads_seconds):
    speed_up = one_thread_seconds / two_threads_seconds
    return [f"{one_thread_seconds:.2f}", f"{two_threads_seconds:.2f}", f"{speed_up:.2f}"]


def time_more_samples_and_plans(options):
    """Show how a `solve`'s time and memory grow with ten times the samples, or with five plans."""

    def rows():
        cells = _growth_cells("mixed-100", before={}, after={"samples": 10240}, rounds=2)
        yield ["`solve` of mixed-100: 1,024 samples → 10,240", *cells]
        if options.quick:
            return
        for name in ("mixed-300", "mixed-900"):
            cells = _growth_cells(name, before={"top": 1}, after={}, rounds=3)
            yield [f"`solve` of {name}: top 1 → 5", *cells]

    print_table("Growth", ["change", "s", "ratio", "MB", "ratio"], rows())


def _growth_cells(name, before, after, rounds):
    """Solve the named network with two sets of options, and return cells that compare them.

    `before` and `after` hold the options of `urpm.solve` that differ from its defaults. The cells
    give the time and the memory of the quickest run of each, and their ratios.
    """
    runs_before = []
    runs_after = []
    for _ in range(rounds):
        runs_before.append(run_job("solve_spec", cores=2, path=NETWORKS[name], **before))
        runs_after.append(run_job("solve_spec", cores=2, path=NETWORKS[name], **after))
    best_before = min(runs_before, key=itemgetter("seconds"))
    best_after = min(runs_after, key=itemgetter("seconds"))
    return [
        f"{best_before['seconds']:.2f} → {best_after['seconds']:.2f}",
        f"{best_after['seconds'] / best_before['seconds']:.2f}",
        f"{best_before['peak_mb']:.0f} → {best_after['peak_mb']:.0f}",
        f"{best_after['peak_mb'] / best_before['peak_mb']:.2f}",
    ]


def time_road_networks(options):
    """Time urpm on generated road networks with a random time on every link, in two tables.

    The first has the time of one scenario on one core, for each version of urpm, and that of a
    whole `solve` on two cores. The second has the time of a `solve` with every node as a candidate.
    """
    specs = {"region": NETWORKS["region"], "roads": write_roads(options.scratch_folder / "roads")}

    def rows_with_listed_sites():
        for name, spec in specs.items():
            scenario_seconds = _time_one_scenario(spec, rounds=1 if options.quick else 3)
            run = run_job("solve_spec", cores=2, path=spec, samples=64 if options.quick else None)
            scenario_ms = against(1000 * scenario_seconds, ".1f")
            yield [name, scenario_ms, f"{run['seconds']:.1f}", f"{run['peak_mb']:.0f}"]

    def rows_with_every_node_a_site():
        spec = write_roads(options.scratch_folder / "everywhere", sites=None)
        for p in options.shorten_if_quick([20, 100], 1):
            run = run_job("solve_spec", cores=2, path=spec, p=p, ideal=False, samples=256)
            yield [p, run["status"], f"{run['seconds']:.1f}", f"{run['peak_mb']:.0f}"]

    headers = ["network", "a scenario, ms", "`solve` s", "MB"]
    print_table("Road networks", headers, rows_with_listed_sites())
    headers = ["p", "status", "s", "MB"]
    print_table("Every node a candidate, 256 scenarios", headers, rows_with_every_node_a_site())


def _time_one_scenario(spec, rounds):
    """Return the median seconds that each version of urpm takes for a scenario, on one core."""
    command = [sys.executable, "-c", _ONE_SCENARIO_SCRIPT, spec]
    seconds = [
        [run_measured(command, cores=1, cwd=folder)["seconds"] for folder in VERSION_FOLDERS]
        for _ in range(rounds)
    ]
    return np.median(seconds, axis=0)
