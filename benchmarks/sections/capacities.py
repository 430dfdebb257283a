"""The sections on sites with capacities: published instances, and the time that capacities add.

A *run* is the dict of figures that one measured process returned.
"""

import json
import re
import sys

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.harness.processes import ROOT, VERSION_FOLDERS, run_job, run_measured, run_peer
from benchmarks.harness.reporting import against, check, peer_agrees, print_comparison, print_table
from benchmarks.instances.networks import NETWORKS, write_with_capacities
from benchmarks.instances.published import list_instances, read_pmedcap

_PUBLISHED_ROUNDING = 2e-7  # the relative error that rounding may have put in a published value
_TIME_LIMIT_SECONDS = 120
_PMEDCAP_COUNT = 20  # these come first among the capacitated instances, and Lorena's follow
_HEADERS = ["instance", "status", "above published", "certified gap", "s", "MB"]
_ROUNDS = 3

# This script uses only the public API, so that it runs on any version. It takes the path of a spec
# and the options as JSON, and imports the urpm of its working folder.
_SOLVE_SCRIPT = """
import json, logging, sys, time, urpm
logging.disable()
network = urpm.load(sys.argv[1])
urpm.solve(network, samples=8)
began = time.perf_counter()
result = urpm.solve(network, **json.loads(sys.argv[2]))
print(json.dumps({"seconds": time.perf_counter() - began, "answer": result.to_dict()}))
"""


def compare_on_pmedcap(options):
    """Time urpm and spopt on Osman and Christofides' capacitated p-median instances.

    urpm must reach each published optimum, and its row says whether it also proved it.
    """
    problem_path = options.scratch_folder / "problem.npz"
    instances = list_instances("capacitated p-median")[:_PMEDCAP_COUNT]

    def comparisons():
        """Yield each instance's label, urpm's run and spopt's run, once both are checked."""
        for number, instance in enumerate(options.shorten_if_quick(instances, 2), start=1):
            problem = read_pmedcap(instance.path, number)
            np.savez(
                problem_path,
                costs=np.floor(cdist(problem["points"], problem["points"])),
                p=problem["p"],
                load=problem["load"],
                capacity=problem["capacity"],
            )
            urpm_run = run_job(
                "solve_pmedcap", path=instance.path, number=number, time_limit=_TIME_LIMIT_SECONDS
            )
            _check_against_published(urpm_run, instance)
            peer_run = run_peer("spopt", problem_path, options.peer_cap_seconds)
            check(peer_agrees(peer_run, instance.objective), f"spopt on pmedcap {number}")
            check(urpm_run["objective"] == instance.objective, f"the cost on pmedcap {number}")
            yield f"{number}, {urpm_run['status']}", urpm_run, peer_run

    title = "pmedcap1: `solve --top 1 --time-limit 120`, all at the optimum"
    print_comparison(title, "spopt", comparisons())


def solve_lorena_instances(options):
    """Show how near urpm gets, within a time limit, on Lorena and Senne's capacitated instances."""
    instances = list_instances("capacitated p-median")[_PMEDCAP_COUNT:]

    def rows():
        for instance in options.shorten_if_quick(instances, 1):
            run = run_job("solve_lorena", path=instance.path, time_limit=_TIME_LIMIT_SECONDS)
            _check_against_published(run, instance)
            yield [instance.path.stem, *_run_cells(run, instance)]

    print_table("SJC and p3038: `solve --top 1 --time-limit 120`", _HEADERS, rows())


def solve_split_warehouses(options):
    """Time urpm on OR-Library's warehouses, with capacities, opening costs and split demand.

    The small instances share one process and one row. Each large one is published with several
    capacities, and has a row for each.
    """
    instances = options.shorten_if_quick(list_instances("opening costs and capacities"), 3)
    small_instances = [instance for instance in instances if "capacity" not in instance.setting]
    large_instances = [instance for instance in instances if "capacity" in instance.setting]

    def rows():
        yield _solve_small_warehouses(small_instances)
        for instance in large_instances:
            (capacity,) = re.findall(r"\d+", instance.setting)
            batch = run_job("solve_warehouses", paths=[instance.path], capacity=capacity)
            run = batch["runs"][0] | {"peak_mb": batch["peak_mb"]}
            _check_against_published(run, instance)
            yield [f"{instance.path.stem}, {capacity}", *_run_cells(run, instance)]

    title = "Split demand, with opening costs and `p: auto`: `solve --top 1`"
    print_table(title, _HEADERS, rows())


def _solve_small_warehouses(instances):
    """Require a proof of each published optimum, and return one row with the total time."""
    batch = run_job("solve_warehouses", paths=[instance.path for instance in instances])
    runs = batch["runs"]
    for run, instance in zip(runs, instances, strict=True):
        is_at_optimum = abs(run["objective"] / instance.objective - 1) < _PUBLISHED_ROUNDING
        check(is_at_optimum and run["status"] == "optimal", instance.file)
        _check_against_published(run, instance)
    # All are proven optima, so the last run's status and gap stand for every run's.
    totals = {"seconds": sum(run["seconds"] for run in runs), "peak_mb": batch["peak_mb"]}
    return [f"all {len(instances)} small ones", *_run_cells(runs[-1] | totals, instances[-1])]


def time_added_capacities(options):
    """Time a whole `solve` of mixed-100 with no capacities, and with ever tighter ones.

    The versions of urpm take turns. The *doubt* is how much larger the best plan's area could be,
    as a share of its cost, because some scenarios of the ideal were not proven.
    """

    def solve(spec, version_folder=ROOT, **solve_options):
        command = [sys.executable, "-c", _SOLVE_SCRIPT, spec, json.dumps(solve_options)]
        return run_measured(command, cores=2, cwd=version_folder)

    def write_spec(even_shares):
        return write_with_capacities(NETWORKS["mixed-100"], even_shares, options.scratch_folder)

    answers = [solve(write_spec(1.1), samples=32, jobs=jobs)["answer"] for jobs in (1, 2)]
    check(answers[0] == answers[1], "results that depend on --jobs")
    specs = {
        "none": NETWORKS["mixed-100"],
        "5 times an even share, which does not bind": write_spec(5),
        "1.2 times": write_spec(1.2),
        "1.1 times": write_spec(1.1),
    }

    def rows():
        """Yield a row for each spec, with the median time of each version."""
        samples = 64 if options.quick else None
        for name, spec in specs.items():
            rounds = [
                [solve(spec, folder, samples=samples) for folder in VERSION_FOLDERS]
                for _ in range(1 if options.quick else _ROUNDS)
            ]
            seconds = np.median([[run["seconds"] for run in runs] for runs in rounds], axis=0)
            best_plans = [run["answer"]["plans"][0] for run in rounds[0]]
            doubts = [(p["area_max"] - p["area"]) / p["expected_cost"] for p in best_plans]
            yield [
                name,
                against(seconds, ".2f"),
                rounds[0][0]["answer"]["status"],
                f"{best_plans[0]['expected_cost']:,.0f}",
                against(doubts, ".3%"),
            ]

    headers = ["capacities", "s", "status", "expected cost", "`area_max` − `area`, of the cost"]
    print_table("`solve` of mixed-100 at the defaults, on two cores", headers, rows())


def _check_against_published(run, instance):
    """Stop if the run's bound is above a published cost, or its cost is below a proven optimum."""
    is_bound_valid = run["bound"] <= instance.objective * (1 + _PUBLISHED_ROUNDING)
    check(is_bound_valid, f"the bound on {instance.file}")
    beats_published = run["objective"] < instance.objective * (1 - _PUBLISHED_ROUNDING)
    check(not (beats_published and instance.is_proven), f"the cost on {instance.file}")


def _run_cells(run, instance):
    """Return the cells that follow the instance's name under `_HEADERS`."""
    # Adding 0.0 turns -0.0 into 0.0, which is printed without a sign.
    above_published = round(run["objective"] / instance.objective - 1, 6) + 0.0
    return [
        run["status"],
        f"{above_published:.3%}",
        f"{run['gap']:.3%}",
        f"{run['seconds']:.1f}",
        f"{run['peak_mb']:.0f}",
    ]
