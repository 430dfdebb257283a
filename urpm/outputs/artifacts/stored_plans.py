"""Translate between plans as urpm holds them and plans as an artifact stores them.

A table of plans is stored in the same section as its `Cdfs`, with an entry for each of its figures.
Any figure is stored, whatever its name, and an artifact that lacks one simply reads without it.

A priced plan, such as today's, is stored in the list `aside` as if it were a `Cdfs` of one plan,
with a setup that shows which rules were lifted for it. If `has_current` is set, the first is
today's.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from urpm.model.arrays import Ints
from urpm.outputs.artifacts.checks import require
from urpm.outputs.artifacts.fields import Section
from urpm.outputs.artifacts.schema import CDFS, PLAN_TABLE
from urpm.results.plan_table import (
    CAPACITIES,
    DISTANCE_LIMIT,
    TODAY,
    Figures,
    PlanTable,
    PricedPlan,
    name_after_sites,
)
from urpm.results.records import Cdfs

_STANDARD_FIGURES = (
    "assignment", "distance", "parts", "share_within", "opening_cost", "loads", "usage",
)  # fmt: skip
"""The figures that every artifact has an entry for, under the bare name."""

_FIGURE_PREFIX = "figure_"  # for the entry of any other figure, so that no names can clash
_OVERFULL = "overfull"  # is stored as the fingerprint of a plan that breaks the capacities


def write_cdfs(cdfs: Cdfs, section: Section) -> None:
    """Store the record, with all its plans, in the section."""
    CDFS.write_fields(cdfs, section)
    _write_table(cdfs.table, section)
    section.settings["has_current"] = cdfs.current is not None
    section.settings["aside"] = []
    for number, plan in enumerate(cdfs.priced_plans):
        plan_section = section.inner({}, f"aside{number}")
        _write_priced_plan(plan, cdfs, plan_section)
        section.settings["aside"].append(plan_section.settings)


def read_cdfs(section: Section) -> Cdfs:
    """Return the record that `write_cdfs` stored in the section."""
    cdfs: Cdfs = CDFS.read_fields(section, table=_read_table(section))
    plan_sections = [
        section.inner(settings, f"aside{number}")
        for number, settings in enumerate(section.settings["aside"])
    ]
    current = None
    if section.settings["has_current"]:
        require(plan_sections, "lost plans")
        current = _read_priced_plan(plan_sections.pop(0), cdfs, is_current=True)
    unranked = [_read_priced_plan(stored, cdfs, is_current=False) for stored in plan_sections]
    return replace(cdfs, current=current, unranked=tuple(unranked))


def _write_table(table: PlanTable, section: Section) -> None:
    PLAN_TABLE.write_fields(table, section)
    for name, figure in (_placeholders(table) | table.figures).items():
        key = name if name in _STANDARD_FIGURES else _FIGURE_PREFIX + name
        section.entries[section.prefix + key] = figure


def _read_table(section: Section) -> PlanTable:
    table: PlanTable = PLAN_TABLE.read_fields(section, figures={})
    may_be_absent = _placeholders(table)
    figures = {}
    for name in _STANDARD_FIGURES:
        figure = section.entries[section.prefix + name]
        if not (name in may_be_absent and _is_placeholder(figure)):
            figures[name] = figure
    figure_prefix = section.prefix + _FIGURE_PREFIX
    for key, figure in section.entries.items():
        if key.startswith(figure_prefix):
            figures[key.removeprefix(figure_prefix)] = figure
    return replace(table, figures=figures)


def _placeholders(table: PlanTable) -> Figures:
    """Return what is stored for each standard figure that does not apply to every network."""
    plan_count, width = table.sites.shape
    unknown = np.full(plan_count, np.nan)
    no_rows = np.empty((plan_count, 0, width))
    return {"share_within": unknown, "opening_cost": unknown, "loads": no_rows, "usage": no_rows}


def _is_placeholder(figure: NDArray[Any]) -> bool:
    return bool(np.isnan(figure).all()) if figure.ndim == 1 else figure.shape[1] == 0


def _write_priced_plan(plan: PricedPlan, cdfs: Cdfs, section: Section) -> None:
    setup = replace(cdfs.setup, p=len(plan.sites), fingerprint=plan.fingerprint, rules=())
    if DISTANCE_LIMIT in plan.broken_rules:
        setup = replace(setup, max_distance=None)
    if CAPACITIES in plan.broken_rules:
        setup = replace(setup, fingerprint=_OVERFULL)
    # The map and the places' coordinates, like the rules, are stored once, with the ranked plans.
    layout = replace(cdfs.layout, graph=None, client_xy=None, site_xy=None)
    alone = Cdfs(setup, layout, cdfs.allocation, plan.table, proof=None, mean_value=None)
    CDFS.write_fields(alone, section)
    for key in ("holdout", "nearest_today", "rule_costs"):
        del section.settings[key]
    _write_table(plan.table, section)
    if plan.name != _implied_name(plan.sites, cdfs, is_current=plan is cdfs.current):
        section.settings["name"] = plan.name
    if plan.broken_rules != _implied_broken_rules(section, cdfs):
        section.settings["broken_rules"] = plan.broken_rules


def _read_priced_plan(section: Section, cdfs: Cdfs, *, is_current: bool) -> PricedPlan:
    table = _read_table(section)
    settings = section.settings
    require(table.sites.shape == (1, settings["setup"]["p"]), "misshapen plans")
    name = settings.get("name", _implied_name(table.sites_of(0), cdfs, is_current=is_current))
    broken_rules = settings.get("broken_rules", _implied_broken_rules(section, cdfs))
    fingerprint = settings["setup"]["fingerprint"]
    if fingerprint == _OVERFULL:
        fingerprint = cdfs.setup.fingerprint
    return PricedPlan(str(name), table, tuple(broken_rules), str(fingerprint))


def _implied_name(sites: Ints, cdfs: Cdfs, *, is_current: bool) -> str:
    """Return the name that a priced plan has if none is stored."""
    return TODAY if is_current else name_after_sites([cdfs.layout.sites[site] for site in sites])


def _implied_broken_rules(section: Section, cdfs: Cdfs) -> tuple[str, ...]:
    """Return the rules that a priced plan's stored setup shows to have been lifted."""
    stored_setup = section.settings["setup"]
    broken_rules = []
    if stored_setup["max_distance"] != cdfs.setup.max_distance:
        broken_rules.append(DISTANCE_LIMIT)
    if stored_setup["fingerprint"] == _OVERFULL:
        broken_rules.append(CAPACITIES)
    return tuple(broken_rules)
