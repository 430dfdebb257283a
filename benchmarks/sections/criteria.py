"""Each criterion and allocation, under a time limit."""

import itertools

import urpm
from benchmarks.harness.processes import check, own, table
from benchmarks.sections.p_median import NETWORKS


def criteria(scratch, quick, cap):
    """The budget is the 90% point of the default plan, rounded."""

    def rows():
        for name in ("mixed-100", "mixed-300")[: 1 if quick else 2]:
            path = NETWORKS[name]
            default = urpm.solve(path, ideal=False).plans[0].sites
            point = urpm.cdf(path, sites=[default], criterion="quantile:0.9").objective[0]
            kinds = ("area", "tail:0.9", "quantile:0.9", f"chance:{round(point, -2):.0f}")
            for allocation, criterion in itertools.product(("fixed", "adaptive"), kinds):
                options = {"criterion": criterion, "allocation": allocation}
                run = own("solve", cores=2, path=path, time_limit=60, ideal=False, **options)
                before = urpm.cdf(path, sites=[default], **options).objective[0]
                sign = -1 if "chance" in criterion else 1
                ordered = sign * run["bound"] <= sign * run["objective"] <= sign * before + 1e-6
                check(ordered, f"{criterion} on {name}")
                figures = (f"{value:.6g}" for value in (before, run["objective"]))
                yield [
                    name,
                    allocation,
                    criterion,
                    *figures,
                    run["status"],
                    f"{run['gap']:.2%}",
                    f"{run['seconds']:.1f}",
                ]

    headers = [
        "network",
        "allocation",
        "criterion",
        "default plan",
        "best plan",
        "status",
        "gap",
        "s",
    ]
    table("Criteria, with `--time-limit 60 --no-ideal`", headers, rows())
