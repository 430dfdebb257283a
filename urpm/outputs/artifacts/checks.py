"""Check that the arrays which an artifact held fit together.

A failed check raises `ValueError`, which the reader reports as a damaged artifact.
"""

import numpy as np

from urpm.chance.criteria import parse_criterion
from urpm.results.layout import Layout
from urpm.results.plan_table import PlanTable
from urpm.results.records import Cdfs, Ideal
from urpm.results.rule_records import RULE_VALUES


def require_sound_ideal(ideal: Ideal) -> None:
    """Refuse an ideal whose arrays differ in length, or hold impossible costs."""
    shapes = {np.shape(array) for array in (ideal.excess, ideal.excess_bounds, ideal.floor.drift)}
    require(ideal.excess.ndim == 1 and len(shapes) == 1, "misshapen arrays")
    require(0 < len(ideal.costs) <= ideal.setup.samples, "a wrong number of scenarios")
    require(np.isfinite([ideal.costs, ideal.bounds]).all(), "costs that are not finite")


def require_sound_cdfs(cdfs: Cdfs) -> None:
    """Refuse a record unless all its plans' arrays agree with each other and with its layout."""
    _require_sound_table(cdfs.table, cdfs)
    require(cdfs.setup.p in (None, cdfs.table.sites.shape[1]), "misshapen plans")
    for plan in cdfs.priced_plans:
        _require_sound_table(plan.table, cdfs)
    site_count = len(cdfs.layout.sites)
    for bounds in (cdfs.layout.min_load, cdfs.layout.max_load):
        require(bounds is None or bounds.shape == (site_count,), "misshapen arrays")
    _require_sound_site_costs(cdfs.layout)
    if cdfs.rule_costs:
        require(np.isin(cdfs.rule_costs.plan, np.arange(site_count)).all(), "unknown sites")


def require(is_sound: object, fault: str) -> None:
    """Raise an error that says what the artifact holds, unless `is_sound` is true."""
    if not is_sound:
        raise ValueError(f"it holds {fault}")


def _require_sound_site_costs(layout: Layout) -> None:
    by_site = [*layout.site_costs.by_name.values(), layout.opening_costs]
    supply = layout.site_costs.supply
    if supply:
        by_site += [supply.source, supply.distance]
        source_count = len(supply.sources)
        require(supply.source.dtype.kind == "i", "unknown sources")
        require(supply.source.max(initial=0) < source_count, "unknown sources")
        require(supply.source_xy is None or len(supply.source_xy) == source_count, "lost sources")
    for array in by_site:
        require(array is None or array.shape == (len(layout.sites),), "misshapen arrays")


def _require_sound_table(table: PlanTable, cdfs: Cdfs) -> None:
    plan_count, scenario_count = table.costs.shape
    has_scenarios = 0 < scenario_count <= cdfs.setup.samples
    require(plan_count > 0 and has_scenarios, "a wrong number of scenarios")
    require(np.isfinite(table.costs).all(), "costs that are not finite")
    require(len(table.floor.drift) == scenario_count, "misshapen plans")

    by_plan = [
        table.sites,
        table.means.excess,
        table.scores.excess,
        table.fresh_costs,
        table.is_named,
        table.is_found,
        *table.figures.values(),
    ]
    require(all(len(array) == plan_count for array in by_plan), "misshapen plans")
    for name in table.figures.keys() & {"share_within", "opening_cost"}:
        require(table.figures[name].ndim == 1, "misshapen plans")
    if cdfs.setup.rules:
        by_line = (plan_count, len(cdfs.setup.rules))
        require(np.shape(table.figures.get(RULE_VALUES, ())) == by_line, "misshapen rules")
        clients = {client for line in cdfs.setup.rules for client in line.clients}
        require(clients <= set(range(len(cdfs.layout.clients))), "unknown clients")

    assignment = table.figures["assignment"]
    by_client = (plan_count, len(cdfs.layout.clients))
    require(assignment.shape == table.figures["distance"].shape == by_client, "misshapen arrays")
    for sites in (table.sites, assignment):
        are_known = sites.dtype.kind == "i" and sites.max(initial=0) < len(cdfs.layout.sites)
        require(are_known, "unknown sites")
    require(str(parse_criterion(table.criterion)) == table.criterion, "an unknown criterion")
