"""The section on money: what a tariff and the sites' unit costs add to the time of a `solve`.

The *tariff* has a fixed charge and a minimum distance, and tapers on long journeys. It is scaled to
each instance's *typical journey*, which is about the mean one in the best plan without money. A
*run* is the dict of figures that one measured process returned.
"""

import json
import math
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

import urpm
from benchmarks.harness.processes import run_job
from benchmarks.harness.reporting import check, print_table
from benchmarks.instances.networks import NETWORKS
from benchmarks.instances.published import PUBLISHED_FOLDER
from benchmarks.sections.point_sets import TENTH_PERCENT_GAP

_TARIFF = "10 + 30 * max(distance / {typical_journey}, 0.4)^0.8"
_TYPICAL_JOURNEYS = {"mixed-100": 45, "mixed-300": 25, "rl1304": 380, "sw24978": 270}
_POINT_SET_P = 100
_LEAST_UNIT_COST = 4
_UNIT_COST_RANGE = 8  # a fifth of what a typical journey costs, which is enough to move sites
_REGIONAL_SHARE = 0.75  # of that range, among points; the rest differs from site to site
_TIME_LIMIT = 600


class Instance(NamedTuple):
    """One problem as two specs, and the options of `urpm.solve` for both."""

    plain_spec: Path
    money_spec: Path
    options: dict


def time_added_money(options):
    """Time a whole `solve` of a graph and of a point set, each without money and with it.

    The graph's values vary, and its time includes the ideal. The point set is solved to a gap of
    0.1%. Each time is the mean of two runs on two cores.
    """
    graph_name, points_name = ("mixed-100", "rl1304") if options.quick else ("mixed-300", "sw24978")

    def rows():
        graph = _write_graph(graph_name, options.scratch_folder)
        yield from _table_rows(graph_name, *_measure(graph))

        points = urpm.load(PUBLISHED_FOLDER / "tsplib" / f"{points_name}.tsp").sites.xy
        unit_costs = _regional_unit_costs(points)
        point_set = _write_point_set(points_name, points, unit_costs, options.scratch_folder)
        plain_run, money_run = _measure(point_set)
        _check_cost(points_name, points, unit_costs, money_run)
        yield from _table_rows(f"{points_name}, p = {_POINT_SET_P}", plain_run, money_run)

    headers = ["instance", "costs", "sites moved", "certified gap", "s", "÷ plain", "MB"]
    print_table("`solve` with a curved tariff and unit costs", headers, rows())


def _write_graph(name, folder):
    """Write a stored network with money, in which each vertex has a unit cost of its own."""
    site_ids = urpm.load(NETWORKS[name]).sites.ids
    unit_costs = _as_unit_costs(np.random.default_rng(0).random(len(site_ids)))
    sites = [
        {"id": site, "unit_cost": unit_cost}
        for site, unit_cost in zip(site_ids, unit_costs.tolist(), strict=True)
    ]
    money_spec = folder / f"{name}.yaml"
    lines = [NETWORKS[name].read_text(), f"cost: {_tariff_of(name)}", f"sites: {json.dumps(sites)}"]
    money_spec.write_text("\n".join(lines))
    return Instance(NETWORKS[name], money_spec, {})


def _write_point_set(name, points, unit_costs, folder):
    """Write a point set without money and with it. Each point's id is its position."""
    table = folder / f"{name}.csv"
    columns = np.column_stack([np.arange(len(points)), points, unit_costs])
    np.savetxt(table, columns, "%.12g", ",", header="id,x,y,handling", comments="")
    vertices = {"file": table.name}
    plain = {"p": _POINT_SET_P, "metric": "floor", "vertices": vertices}
    money = plain | {"cost": _tariff_of(name), "vertices": vertices | {"unit_cost": "handling"}}
    plain_spec = folder / f"{name}-plain.yaml"
    money_spec = folder / f"{name}-money.yaml"
    plain_spec.write_text(json.dumps(plain))
    money_spec.write_text(json.dumps(money))
    options = {"gap": TENTH_PERCENT_GAP, "time_limit": _TIME_LIMIT}
    return Instance(plain_spec, money_spec, options)


def _tariff_of(name):
    return _TARIFF.format(typical_journey=_TYPICAL_JOURNEYS[name])


def _regional_unit_costs(points):
    """Return unit costs that rise and fall across the map, as wages do, with some noise.

    With noise alone, every place would have one of the cheapest sites next door.
    """
    x, y = ((points - points.min(axis=0)) / np.ptp(points, axis=0)).T
    regional_levels = (1 + np.sin(4 * np.pi * x) * np.sin(4 * np.pi * y)) / 2
    own_levels = np.random.default_rng(0).random(len(points))
    return _as_unit_costs(_REGIONAL_SHARE * regional_levels + (1 - _REGIONAL_SHARE) * own_levels)


def _as_unit_costs(levels):
    """Return the unit costs, in whole pence, for levels between 0 and 1."""
    return np.round(_LEAST_UNIT_COST + _UNIT_COST_RANGE * levels, 2)


def _measure(instance):
    """Return a run without money and one with it, each with the mean seconds of two."""
    plain, money = instance.plain_spec, instance.money_spec
    runs = {plain: [], money: []}
    for spec in (plain, money, money, plain):  # so a drift in the machine's speed cancels out
        runs[spec].append(run_job("solve_spec", cores=2, path=spec, **instance.options))
    return [
        repeats[0] | {"seconds": fmean(run["seconds"] for run in repeats)}
        for repeats in runs.values()
    ]


def _check_cost(name, points, unit_costs, run):
    """Check the cost of a point set's plan in money, with each client at its cheapest site."""
    plan = list(map(int, run["sites"]))
    journeys = np.floor(cdist(points, points[plan])) / _TYPICAL_JOURNEYS[name]
    costs = 10 + 30 * np.maximum(journeys, 0.4) ** 0.8 + unit_costs[plan]
    check(math.isclose(costs.min(axis=1).sum(), run["objective"]), f"the cost on {name}")
    check(run["bound"] <= run["objective"], f"the bound on {name}")


def _table_rows(name, plain_run, money_run):
    check(plain_run["sites"] != money_run["sites"], f"money leaves the plan of {name} as it is")
    for case, run in {"plain": plain_run, "money": money_run}.items():
        yield [
            name,
            case,
            len(set(run["sites"]) - set(plain_run["sites"])),
            f"{run['gap']:.3%}",
            f"{run['seconds']:.2f}",
            f"{run['seconds'] / plain_run['seconds']:.2f}",
            f"{run['peak_mb']:.0f}",
        ]
