"""The section on sites that may stand anywhere in the plane, with distances that are not rounded.

A *run* is the dict of figures that one measured process returned.
"""

import json
import math
import re

from scipy.spatial.distance import cdist

import urpm
from benchmarks.harness.processes import run_job
from benchmarks.harness.reporting import check, print_table
from benchmarks.instances.published import PUBLISHED_FOLDER, list_instances

_COUNTRY = "usa13509"
_COUNTRY_P = 25
_QUICK_INSTANCES = 2


def place_sites_anywhere(options):
    """Set sites anywhere against the best known values, and against the best plan on the points.

    Each time is that of one `solve` on two cores, with the default options.
    """
    instances = list_instances("sites anywhere")

    def rows():
        for instance in instances[:_QUICK_INSTANCES] if options.quick else instances:
            p = int(re.match(r"p = (\d+)", instance.setting)[1])
            run = _place(instance.path, p, options.scratch_folder)
            yield _table_row(instance.path.stem, p, "best known", instance.objective, run)
        if not options.quick:
            path = PUBLISHED_FOLDER / "tsplib" / f"{_COUNTRY}.tsp"
            on_points = _best_on_points(path, _COUNTRY_P, options.scratch_folder)
            run = _place(path, _COUNTRY_P, options.scratch_folder)
            yield _table_row(_COUNTRY, _COUNTRY_P, "optimum on the points", on_points, run)

    headers = ["instance", "p", "compared with", "its cost", "urpm's", "difference", "s", "MB"]
    print_table("Sites anywhere", headers, rows())


def _write_spec(path, p, folder, **keys):
    spec_path = folder / f"{path.stem}.yaml"
    spec = {"p": p, "metric": "euclidean", "vertices": {"file": str(path.resolve())}}
    spec_path.write_text(json.dumps(spec | keys))
    return spec_path


def _place(path, p, folder):
    """Return the run with sites anywhere, after working its cost out anew from its points."""
    spec_path = _write_spec(path, p, folder, sites="anywhere")
    run = run_job("solve_spec", cores=2, path=spec_path)
    cost = cdist(urpm.load(path).clients.xy, run["points"]).min(axis=1).sum()
    check(len(run["points"]) == p, f"the number of sites on {path.stem}")
    check(math.isclose(cost, run["objective"]), f"the cost on {path.stem}")
    return run


def _best_on_points(path, p, folder):
    run = run_job("solve_spec", cores=2, path=_write_spec(path, p, folder), top=1)
    check(run["status"] == "optimal", f"the proof on the points of {path.stem}")
    return run["objective"]


def _table_row(name, p, kind, reference, run):
    difference = round(run["objective"] / reference - 1, 6) + 0.0  # which is never a negative 0
    return [
        name,
        p,
        kind,
        f"{reference:,.2f}",
        f"{run['objective']:,.2f}",
        f"{difference:+.4%}",
        f"{run['seconds']:.1f}",
        f"{run['peak_mb']:.0f}",
    ]
