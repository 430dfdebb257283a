"""Bring a record that an older format stored to the form that the present format has.

A migration works on the raw contents of the file, before any record is made of them: the
*settings*, which are plain data, and the *entries*, which are arrays. It uses their stored names.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from urpm.results.records import Ideal


class Stored(NamedTuple):
    """One `Ideal` or `Cdfs` as a file holds it, with no prefix on the names of its entries."""

    kind: type  # which of the two it is
    settings: dict[str, Any]
    entries: dict[str, Any]


def _from_format_1(stored: Stored) -> None:
    """Add floors, and blanks for what format 1 lacked: rules, capacities, histories and names."""
    _add_floors(stored)
    stored.settings["setup"].update(
        max_distance=None,
        unserved_cost=None,
        within=None,
        doubt=None,
        objective="distance",
        has_opening_costs=False,
        is_split=False,
        capacity_level=None,
        days=0,
        range_if_together=0.0,
        scales_together=False,
    )
    if stored.kind is Ideal:
        return
    stored.settings.update(aside=[], has_current=False, holdout=None)
    plan_count = len(stored.entries["costs"])
    unknown = np.full(plan_count, np.nan)
    stored.entries.update(
        share_within=unknown,
        opening_cost=unknown,
        usage=stored.entries["loads"],  # which has no rows
        parts=np.empty((plan_count, 0, 4)),
    )
    layout = stored.settings["layout"]
    layout.update(system=None, client_names=None, site_names=None, capacity=None, load=None)
    if layout["graph"]:
        layout["graph"]["shapes"] = None


def _add_floors(stored: Stored) -> None:
    """Give a record of format 1 a floor of 0, since it stored whole costs and not their excess.

    It also took every expected cost from the scenarios, so none is exact unless nothing varies.
    """
    _, settings, entries = stored
    setup = settings["setup"]
    varies = setup["random"] or setup["samples"] > 1
    if not varies:
        source = "certain"
    elif setup["grid"]:
        source = "grid"
    else:
        source = "sample" if setup["random"] else "midpoints"
    setup.update(source=source, has_tails=False, heavy_tails=None)

    costs = entries["costs"]
    scenario_count = costs.shape[-1]
    settings["floor"] = {"base": 0.0}
    entries["floor_drift"] = np.zeros(scenario_count)
    if stored.kind is Ideal:
        settings["correction"] = 0.0
        entries["excess_bounds"] = entries["bounds"]
        return
    settings.update(means={"floor": 0.0}, scores={"floor": 0.0}, is_exact=not varies)
    entries.update(
        means_excess=costs.mean(axis=1),
        scores_excess=entries["objective"],
        loads=np.empty((len(costs), 0, setup["p"])),
        found=~entries["named"],
    )
    if settings["mean_value"]:
        entries["mean_value_costs"] = entries["mean_value_costs"][:scenario_count]
        settings["mean_value"]["expected_cost"] = entries["mean_value_costs"].mean()


def _from_format_2(stored: Stored) -> None:
    """Add blanks for what only a report needs, none of which format 2 kept."""
    if stored.kind is Ideal:
        return
    entries = stored.entries
    lists_sites = not np.array_equal(entries["layout_clients"], entries["layout_sites"])
    for record in (stored.settings, *stored.settings["aside"]):
        record["layout"].update(outlines=None, premises=None, lists_sites=lists_sites)
        record["layout"]["terms"] = {"title": None, "demand": None, "distance": None}


def _from_format_3(stored: Stored) -> None:
    """Add what format 4 stores. Of the files read, format 3 names only the spec, with no size."""
    unknown_size = -1
    stored.settings.update(nearest_today=None, rule_costs=None)
    for record in (stored.settings, *stored.settings.get("aside", ())):
        setup = record["setup"]
        spec_path = setup["network"].replace("\\", "/")
        setup["inputs"] = [{spec_path: unknown_size}]
        setup["is_smooth"] = not setup["days"]
        setup["period"] = "period"
        setup["existing_opening_cost"] = None
        setup["max_distance_bound"] = None
        setup["rules"] = []
        setup["sites_anywhere"] = False
        setup["tariff"] = None
        setup["money_unit"] = None
        layout = record.get("layout", {})
        layout.update(min_load=None, max_load=None, opening_costs=None)
        layout["site_costs"] = {"handling": None, "supply": None, "closing": None}
        layout.get("terms", {})["cost"] = None
        input_summary = layout.get("premises")
        if input_summary:
            input_summary["parameters"] = []


MIGRATIONS: list[Callable[[Stored], None]] = [_from_format_1, _from_format_2, _from_format_3]
"""The first turns format 1 into format 2, and so on. Never change what a released one does."""

FORMAT_VERSION = len(MIGRATIONS) + 1


def migrate(stored: Stored, version: int) -> None:
    """Bring a record from that version of the format to the present one, in place."""
    for migration in MIGRATIONS[version - 1 :]:
        migration(stored)
