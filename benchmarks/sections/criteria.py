"""The section that solves the stored networks under each criterion and allocation.

A *criterion* turns the distribution of a plan's cost into one score. Under a `fixed` *allocation*
each client keeps one site in all scenarios, and under an `adaptive` one it takes the nearest in
each. The *default plan* is the set of sites that `urpm.solve` chooses when given neither.
"""

import itertools

import urpm
from benchmarks.harness.processes import run_job
from benchmarks.harness.reporting import check, print_table
from benchmarks.instances.networks import NETWORKS

_SCORE_ROUNDING = 1e-6
_HEADERS = ["network", "allocation", "criterion", "default plan", "best plan", "status", "gap", "s"]


def solve_under_each_criterion(options):
    """Show each criterion's time, its gap, and how much its best plan gains on the default plan.

    `chance` scores the chance of keeping within a budget. The budget here is the 90% quantile of
    the default plan's cost, rounded to hundreds.
    """

    def rows():
        for name in options.shorten_if_quick(["mixed-100", "mixed-300"], 1):
            spec = NETWORKS[name]
            default_sites = urpm.solve(spec, ideal=False).plans[0].sites
            budget = round(_score_plan(spec, default_sites, criterion="quantile:0.9"), -2)
            criteria = ("area", "tail:0.9", "quantile:0.9", f"chance:{budget:.0f}")
            for allocation, criterion in itertools.product(("fixed", "adaptive"), criteria):
                yield _measure_criterion(name, default_sites, criterion, allocation)

    print_table("Criteria, with `--time-limit 60 --no-ideal`", _HEADERS, rows())


def _score_plan(spec, sites, **scoring):
    return urpm.cdf(spec, sites=[sites], **scoring).table.scores.total[0]


def _measure_criterion(name, default_sites, criterion, allocation):
    """Solve the named network under one criterion and allocation, and return the table's row.

    The best plan must score no better than the bound, and no worse than the default plan.
    """
    spec = NETWORKS[name]
    scoring = {"criterion": criterion, "allocation": allocation}
    run = run_job("solve_spec", cores=2, path=spec, time_limit=60, ideal=False, **scoring)
    default_score = _score_plan(spec, default_sites, **scoring)
    sign = -1 if criterion.startswith("chance") else 1  # only a chance is better when higher
    is_in_order = (
        sign * run["bound"] <= sign * run["objective"] <= sign * default_score + _SCORE_ROUNDING
    )
    check(is_in_order, f"{criterion} on {name}")
    return [
        name,
        allocation,
        criterion,
        f"{default_score:.6g}",
        f"{run['objective']:.6g}",
        run["status"],
        f"{run['gap']:.2%}",
        f"{run['seconds']:.1f}",
    ]
