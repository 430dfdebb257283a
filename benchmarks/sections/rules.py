"""The sections on opening costs, the p-center and coverage, and the time that such rules add.

A *peer* is another open solver, whose runs are stopped at a cap on time. A *run* is the dict of
figures that one measured process returned.
"""

import re

import numpy as np

import urpm
from benchmarks.harness.processes import run_job, run_peer
from benchmarks.harness.reporting import check, peer_agrees, print_comparison, print_table
from benchmarks.instances.networks import NETWORKS, constant_costs
from benchmarks.instances.published import list_instances, read_warehouses

_WAREHOUSE_CAP_FACTOR = 8  # on the three large instances, the usual cap would decide the ratio
_PUBLISHED_ROUNDING = 1e-8  # the relative error that rounding may have put in a published value
_RADIUS_ROUNDING = 0.005  # the best known radii are published to two decimals
_ANY_NUMBER_OF_SITES = 0  # as the `p` of a stored problem


def compare_with_opening_costs(options):
    """Time urpm and a textbook model on HiGHS on OR-Library's warehouses, without capacities.

    Each site has an opening cost, and any number may open. Both solvers get the ready matrix of
    costs, and urpm must prove the published optimum.
    """
    problem_path = options.scratch_folder / "problem.npz"
    cap_seconds = _WAREHOUSE_CAP_FACTOR * options.peer_cap_seconds

    def comparisons():
        for instance in options.shorten_if_quick(list_instances("opening costs"), 3):
            warehouses = read_warehouses(instance.path)
            np.savez(
                problem_path,
                costs=warehouses.costs,
                opening_costs=warehouses.opening_costs,
                p=_ANY_NUMBER_OF_SITES,
            )
            urpm_run = run_job("solve_cost_matrix", path=problem_path)
            peer_run = run_peer("textbook", problem_path, cap_seconds)
            for cost in (urpm_run["objective"], urpm_run["bound"]):
                is_optimum = abs(cost / instance.objective - 1) < _PUBLISHED_ROUNDING
                check(is_optimum, f"urpm on {instance.file}")
            check(peer_agrees(peer_run, urpm_run["objective"]), f"HiGHS on {instance.file}")
            yield instance.path.stem, urpm_run, peer_run

    print_comparison("Opening costs: solver time, all proven", "HiGHS", comparisons())


def compare_on_p_center(options):
    """Time urpm and spopt on the p-center of OR-Library's graphs, from the ready distances.

    The p-center makes the longest journey as short as it can be. urpm must prove the published
    optimum.
    """
    problem_path = options.scratch_folder / "problem.npz"

    def comparisons():
        for instance in options.shorten_if_quick(list_instances("least max_distance"), 2):
            network = urpm.load(instance.path)
            distances = constant_costs(network)  # every weight is 1
            np.savez(problem_path, costs=distances, p=network.p)
            urpm_run = run_job("solve_p_center", path=problem_path)
            peer_run = run_peer("spopt-center", problem_path, options.peer_cap_seconds)
            is_proven = urpm_run["objective"] == urpm_run["bound"] == instance.objective
            check(is_proven, f"urpm on {instance.file}")
            check(peer_agrees(peer_run, instance.objective), f"spopt on {instance.file}")
            yield instance.path.stem, urpm_run, peer_run

    print_comparison("The p-center: solver time, all proven", "spopt", comparisons())


def approach_best_known_centers(options):
    """Show how near urpm gets, in a minute, to the best known p-centers of large point sets."""

    def rows():
        instances = list_instances("least max_distance among points")
        for instance in options.shorten_if_quick(instances, 1):
            p = int(re.search(r"\d+", instance.setting).group())
            run = run_job("solve_point_center", cores=2, path=instance.path, p=p, time_limit=60)
            limit = run["max_distance"]
            bound = run["max_distance_bound"]
            check(bound <= instance.objective + _RADIUS_ROUNDING, f"the bound on {instance.file}")
            yield [
                instance.path.stem,
                p,
                f"{limit:.2f}",
                f"{round(limit, 2) / instance.objective - 1:.2%}",
                "proven" if bound == limit else f"{bound / limit:.3%}",
                f"{run['seconds']:.0f}",
                f"{run['peak_mb']:.0f}",
            ]

    headers = ["instance", "p", "limit", "above best known", "bound ÷ limit", "s", "MB"]
    print_table("The p-center among points, with `--time-limit 60`", headers, rows())


def solve_covering_instances(options):
    """Show how near urpm gets, in a minute, to the published values of maximal covering.

    urpm minimises the demand that is left uncovered. The published values are of covered demand,
    so the table's percentages are shares of that.
    """

    def rows():
        for instance in options.shorten_if_quick(list_instances("covered demand"), 1):
            p, metres = map(int, re.findall(r"\d+", instance.setting))
            run = run_job("solve_covering", path=instance.path, p=p, metres=metres, time_limit=60)
            covered = run["total_demand"] - run["objective"]
            most_coverable = run["total_demand"] - run["bound"]
            check(most_coverable >= instance.objective, f"the bound on {instance.file}")
            check(covered <= instance.objective or not instance.is_proven, instance.file)
            yield [
                instance.path.stem,
                p,
                run["status"],
                f"{1 - covered / instance.objective:.3%}",
                f"{1 - covered / most_coverable:.3%}",
                f"{run['seconds']:.0f}",
            ]

    headers = ["instance", "p", "status", "below published", "certified gap", "s"]
    print_table("Coverage, with `--time-limit 60 --top 1`", headers, rows())


def time_added_rules(options):
    """Time a whole `solve` with a distance limit, opening costs and both, against one with none."""
    name = "mixed-100" if options.quick else "mixed-300"
    run = run_job("solve_with_and_without_rules", cores=2, path=NETWORKS[name])
    seconds_by_case = run["seconds_by_case"]
    rows = (
        [case, f"{seconds:.2f}", f"{seconds / seconds_by_case['plain']:.2f}"]
        for case, seconds in seconds_by_case.items()
    )
    print_table(f"`solve` of {name}, ideal included", ["rules", "s", "÷ plain"], rows)
