"""Opening costs, the p-center, coverage, and what rules add to a whole run."""

import re

import numpy as np

import urpm
from benchmarks.harness.peer import costs_of
from benchmarks.harness.processes import check, own, peer, table
from benchmarks.instances import published
from benchmarks.sections.p_median import NETWORKS, agrees, scenario, versus

_PEER_PATIENCE = 8  # times the cap for the three large warehouses, on which it decides the ratio


def opening(scratch, quick, cap):
    path = scratch / "problem.npz"

    def measured():
        for row in published.published("opening costs")[: 3 if quick else None]:
            problem = published.warehouses(row["path"])
            np.savez(path, costs=problem["costs"], fixed=problem["fixed"], p=0)
            ours, theirs = own("matrix", path=path), peer("textbook", path, _PEER_PATIENCE * cap)
            for figure in (ours["objective"], ours["bound"]):
                check(abs(figure / row["value"] - 1) < 1e-8, f"urpm on {row['file']}")
            check(agrees(theirs, ours["objective"]), f"HiGHS on {row['file']}")
            yield row["path"].stem, ours, theirs

    versus("Opening costs: solver time, all proven", "HiGHS", measured())


def centers(scratch, quick, cap):
    path = scratch / "problem.npz"

    def measured():
        for row in published.published("least max_distance")[: 2 if quick else None]:
            network = urpm.load(row["path"])
            distances = np.ascontiguousarray(costs_of(scenario(network, 1, 0)))
            np.savez(path, costs=distances, p=network.p)
            ours, theirs = own("center", path=path), peer("spopt-center", path, cap)
            check(ours["objective"] == ours["bound"] == row["value"], f"urpm on {row['file']}")
            check(agrees(theirs, row["value"]), f"spopt on {row['file']}")
            yield row["path"].stem, ours, theirs

    versus("The p-center: solver time, all proven", "spopt", measured())


def covering(scratch, quick, cap):
    """Gaps are shares of the covered demand, as the published values are."""

    def rows():
        for row in published.published("covered demand")[: 1 if quick else None]:
            p, metres = map(int, re.findall(r"\d+", row["setting"]))
            run = own("cover", path=row["path"], p=p, metres=metres, time_limit=60)
            covered, most = run["total"] - run["objective"], run["total"] - run["bound"]
            check(most >= row["value"], f"the bound on {row['file']}")
            check(covered <= row["value"] or row["status"] != "optimal", row["file"])
            shares = f"{1 - covered / row['value']:.3%}", f"{1 - covered / most:.3%}"
            yield [row["path"].stem, p, run["status"], *shares, f"{run['seconds']:.0f}"]

    headers = ["instance", "p", "status", "below published", "certified gap", "s"]
    table("Coverage, with `--time-limit 60 --top 1`", headers, rows())


def rules(scratch, quick, cap):
    name = "mixed-100" if quick else "mixed-300"
    found = own("ruled", cores=2, path=NETWORKS[name])
    rows = (
        [case, f"{seconds:.2f}", f"{seconds / found['plain']:.2f}"]
        for case, seconds in found.items()
        if case != "mb"
    )
    table(f"`solve` of {name}, ideal included", ["rules", "s", "÷ plain"], rows)
