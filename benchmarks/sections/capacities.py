"""The sections on sites with capacities: published instances, and the time that capacities add.

A *run* is the dict of figures that one measured process returned.
"""

import re

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.harness.processes import run_job, run_peer
from benchmarks.harness.reporting import check, peer_agrees, print_comparison, print_table
from benchmarks.instances.networks import NETWORKS
from benchmarks.instances.published import list_instances, read_pmedcap

_PUBLISHED_ROUNDING = 2e-7  # the relative error that rounding may have put in a published value
_TIME_LIMIT_SECONDS = 120
_PMEDCAP_COUNT = 20  # these come first among the capacitated instances, and Lorena's follow
_HEADERS = ["instance", "status", "above published", "certified gap", "s", "MB"]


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
    """Time a whole `solve` of mixed-100 with no capacities, and with ever tighter ones."""
    figures = run_job(
        "solve_with_and_without_capacities",
        cores=2,
        path=NETWORKS["mixed-100"],
        samples=64 if options.quick else None,
    )
    check(figures["is_repeatable"], "results that depend on --jobs")
    rows = (
        [
            name,
            f"{case['seconds']:.2f}",
            case["status"],
            f"{case['expected_cost']:,.0f}",
            f"{case['area_doubt']:.3%}",
        ]
        for name, case in figures["cases"].items()
    )
    headers = ["capacities", "s", "status", "expected cost", "`area_max` − `area`, of the cost"]
    print_table("`solve` of mixed-100 at the defaults, on two cores", headers, rows)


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
