"""Sites with capacities: published instances, and what capacities add to a whole run."""

import re

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.harness.processes import check, own, peer, table
from benchmarks.instances import published as instances
from benchmarks.sections.p_median import NETWORKS, agrees, versus

_ROUNDING = 2e-7  # of the published values
_HEADERS = ["instance", "status", "above published", "certified gap", "s", "MB"]


def _checked(run, row):
    check(run["bound"] <= row["value"] * (1 + _ROUNDING), f"the bound on {row['file']}")
    is_beaten = run["objective"] < row["value"] * (1 - _ROUNDING)
    check(not is_beaten or row["status"] != "optimal", f"the cost on {row['file']}")
    return run


def _cells(run, row):
    above = round(run["objective"] / row["value"] - 1, 6) + 0.0
    figures = f"{above:.3%}", f"{run['gap']:.3%}", f"{run['seconds']:.1f}", f"{run['mb']:.0f}"
    return [run["status"], *figures]


def pmedcap(scratch, quick, cap):
    path, published = scratch / "problem.npz", instances.published("capacitated p-median")

    def measured():
        for number, row in enumerate(published[: 2 if quick else 20], 1):
            problem = instances.capacitated(row["path"], number)
            costs = np.floor(cdist(problem["points"], problem["points"]))
            np.savez(path, costs=costs, **{key: problem[key] for key in ("p", "load", "capacity")})
            ours = _checked(
                own("capacitated", path=row["path"], number=number, time_limit=120), row
            )
            theirs = peer("spopt", path, cap)
            check(agrees(theirs, row["value"]), f"spopt on pmedcap {number}")
            check(ours["objective"] == row["value"], f"the cost on pmedcap {number}")
            yield f"{number}, {ours['status']}", ours, theirs

    versus("pmedcap1: `solve --top 1 --time-limit 120`, all at the optimum", "spopt", measured())


def lorena(scratch, quick, cap):
    def rows():
        for row in instances.published("capacitated p-median")[20 : 21 if quick else None]:
            run = _checked(own("capacitated", path=row["path"], time_limit=120), row)
            yield [row["path"].stem, *_cells(run, row)]

    table("SJC and p3038: `solve --top 1 --time-limit 120`", _HEADERS, rows())


def split(scratch, quick, cap):
    """The small instances share a row."""
    published = instances.published("opening costs and capacities")[: 3 if quick else None]
    small = [row for row in published if "capacity" not in row["setting"]]

    def rows():
        runs = own("warehouses", cases=[[row["path"]] for row in small])
        for run, row in zip(runs["each"], small, strict=True):
            is_right = abs(run["objective"] / row["value"] - 1) < _ROUNDING
            check(is_right and _checked(run, row)["status"] == "optimal", row["file"])
        seconds = sum(run["seconds"] for run in runs["each"])
        yield [
            f"all {len(small)} small ones",
            *_cells(run | {"seconds": seconds, "mb": runs["mb"]}, row),
        ]
        for row in published[len(small) :]:
            (capacity,) = re.findall(r"\d+", row["setting"])
            runs = own("warehouses", cases=[[row["path"], capacity]])
            yield [
                f"{row['path'].stem}, {capacity}",
                *_cells(_checked(runs["each"][0] | runs, row), row),
            ]

    table("Split demand, with opening costs and `p: auto`: `solve --top 1`", _HEADERS, rows())


def overflow(scratch, quick, cap):
    found = own("limited", cores=2, path=NETWORKS["mixed-100"], samples=64 if quick else None)
    check(found["is_repeatable"], "results that depend on --jobs")
    rows = (
        [case, f"{run['seconds']:.2f}", run["status"], f"{run['cost']:,.0f}", f"{run['doubt']:.3%}"]
        for case, run in found["cases"].items()
    )
    headers = ["capacities", "s", "status", "expected cost", "`area_max` − `area`, of the cost"]
    table("`solve` of mixed-100 at the defaults, on two cores", headers, rows)
