"""What a plan's cost is spent on: by kind, at each site and for each client.

A study is *itemised* if it has a tariff, costs of handling, supply or closing, or a unit of cost.
Its outputs then show the parts of the cost. In any other study the cost is only demand × distance,
with perhaps opening costs and unserved demand.
"""

from dataclasses import replace

import numpy as np

from urpm.results.layout import Layout
from urpm.results.plan_table import PlanTable
from urpm.results.setup import Setup

COST_PARTS = ("travel", "handling", "supply", "opening", "closing", "unserved")
"""The keys of a plan's `cost_parts`, in the order in which they are shown."""

_PARTS_PAID_BY_CLIENTS = ("travel", "handling", "supply", "unserved")


def is_itemised(setup: Setup, layout: Layout) -> bool:
    """Return whether a study's outputs are to itemise its cost."""
    return bool(setup.tariff or layout.site_costs.by_name or setup.money_unit)


def usual_site(setup: Setup, layout: Layout) -> str:
    """Return the word for the site that a client prefers: 'nearest', or else 'cheapest'."""
    has_prices = setup.tariff is not None or layout.site_costs.per_unit is not None
    return "cheapest" if has_prices else "nearest"


def parts_that_apply(setup: Setup, layout: Layout) -> list[str]:
    """Return the names of the parts of the cost that the spec gives rise to."""
    names = {"travel", *layout.site_costs.by_name}
    if setup.has_opening_costs:
        names.add("opening")
    if setup.unserved_cost is not None:
        names.add("unserved")
    return [name for name in COST_PARTS if name in names]


def with_parts_matching_means(table: PlanTable) -> PlanTable:
    """Return a table whose expected costs were taken anew, with parts that add up to them again.

    The parts were averaged over all the scenarios of a run, and cannot be split by scenario. So
    where fewer scenarios are kept, all that the clients pay is scaled by the change in its total.
    """
    if "cost_parts" not in table.figures:
        return table
    figures = dict(table.figures)
    parts = figures["cost_parts"] = figures["cost_parts"].copy()
    paid_by_clients = np.sum([parts[name] for name in _PARTS_PAID_BY_CLIENTS], axis=0)
    left_for_clients = np.maximum(table.means.total - parts["opening"] - parts["closing"], 0)
    has_any = paid_by_clients > 0
    factor = np.divide(left_for_clients, paid_by_clients, out=np.ones(len(table)), where=has_any)
    for name in _PARTS_PAID_BY_CLIENTS:
        parts[name] *= factor
    for name in figures.keys() & {"client_cost", "site_cost"}:
        figures[name] = figures[name] * factor[:, None]
    return replace(table, figures=figures)
