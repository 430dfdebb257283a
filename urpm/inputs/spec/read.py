"""Check a spec's top level, and read its sections into a `RawNetwork`.

A section is a top-level key that holds rows, such as `vertices` or `edges`. The other top-level
keys are options. Nothing is joined by id yet.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.formulas.parameters import Parameters
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.tables.table import TEXT, Cells, Table
from urpm.inputs.join.plots import plot_ids
from urpm.inputs.join.raw_network import GivenSupply, RawNetwork
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.existing import read_existing_flags
from urpm.inputs.rows.places import PlaceList
from urpm.inputs.spec.anywhere import (
    OPENING_COST,
    asks_for_anywhere,
    may_give_coordinates,
    parse_anywhere,
)
from urpm.inputs.spec.document import Spec
from urpm.inputs.spec.doubtful_numbers import note_doubtful_bounds
from urpm.inputs.spec.items import Item
from urpm.inputs.spec.keys import DISTANCE_KEYS, HISTORIES, OPTION_KEYS, RULES_KEY, TOP_KEYS
from urpm.inputs.spec.parameters import read_parameters, with_numbers_filled_in
from urpm.inputs.spec.rule_items import parse_rules
from urpm.inputs.spec.sections.section import SpecSection
from urpm.inputs.spec.sections.unused_columns import review_unused_columns
from urpm.model.errors import InputError
from urpm.model.plan_rules import MAX_LOAD, MIN_LOAD

if TYPE_CHECKING:
    from urpm.inputs.cells.formulas.cost_formula import GivenCost

_Rows = TypeVar("_Rows")

# The advice for keys that are given at the top level, but belong further in.
_HINTS = {
    key: f"Give it under `sites`, as in `sites: {{file: sites.csv, {key}: 100}}`, or under "
    "`vertices` if those are the sites."
    for key in (MIN_LOAD, MAX_LOAD, "capacity", "opening_cost", "unit_cost", "closing_cost")
} | {
    key.name: "It is a key of a rule, so indent it within an item of `rules`."
    for key in RULES_KEY.subkeys
    if key.name != "name"  # which more likely stands for `title`
}


def read_sections(spec: Spec, log: ReadLog, *, has_metric: bool = False) -> RawNetwork:
    """Return a spec's checked options and the rows of all its sections.

    With `has_metric`, the caller will give a metric, so the spec need not say how to measure
    distance.
    """
    items = _top_level_items(spec, has_metric)
    parameters = read_parameters(items.get("parameters"), spec.overrides)
    note_doubtful_bounds(items, spec.overrides, log)
    items = with_numbers_filled_in(items, parameters)
    options = parse_options(items)
    plan_rules = parse_rules(items.get("rules"), items.get("within"))
    anywhere = None
    where = {}
    if asks_for_anywhere(items.get("sites")):
        where["sites"] = items["sites"].where
        anywhere = parse_anywhere(items.pop("sites"), items.pop(OPENING_COST, None), parameters)
    items = _move_current_column(items) | _history_sections(items.get("history"))
    sections = _Sections(items, spec.folder, log, parameters)

    vertices = sections.read("vertices", SpecSection.read_places)
    sites = sections.read("sites", SpecSection.read_places)
    existing = sections.read("existing", lambda section: section.read_existing(sites or vertices))
    existing_places = existing.places if existing else None
    current_places = sections.read_current_places() if anywhere else None
    if current_places is None:
        current = sections.read("current", SpecSection.read_marked_ids)
    else:
        current = current_places.ids
    cost, supply = sections.read_money()
    sources = supply.sources if supply else None
    edges = sections.read("edges", SpecSection.read_edges)
    from_site = options.get("travel") == "from_site"
    distances = sections.read(
        "distances",
        lambda section: section.read_distances(
            vertices, sites, from_site=from_site, existing=existing_places, sources=sources
        ),
    )
    if distances:
        sites = _knowing_left_out_existing(sites, existing_places)
    history = {}
    for name in HISTORIES:
        history_table = sections.read(name, SpecSection.read_history)
        if history_table:
            history[name] = history_table

    raw = RawNetwork(
        spec.name,
        log,
        options,
        where=where | {key: item.where for key, item in items.items()},
        vertices=_without_matrices(vertices, sections.matrices),
        sites=_without_matrices(sites, sections.matrices),
        existing=existing.ids if existing else None,
        existing_places=_without_matrices(existing_places, sections.matrices),
        current=current,
        current_places=current_places,
        sites_anywhere=anywhere is not None,
        opening_cost_anywhere=anywhere.opening_cost if anywhere else None,
        edges=edges,
        distances=distances,
        history=history,
        parameters=parameters.records(),
        plan_rules=plan_rules,
        cost=cost,
        supply=supply,
    )
    for note in parameters.notes_on_unused():
        log.note(note)
    return replace(raw, unused_columns=review_unused_columns(raw, sections.readers))


def parse_options(items: dict[str, Item]) -> dict[str, Any]:
    """Return the checked value of each option among these top-level items, by its key."""
    return {
        key.name: key.parse(items[key.name], key.name) for key in OPTION_KEYS if key.name in items
    }


def read_money(
    items: dict[str, Item], log: ReadLog
) -> tuple["GivenCost | None", GivenSupply | None]:
    """Return the `cost` and the `supply` among some items that stand outside any spec."""
    return _Sections(items, Path(), log, Parameters({})).read_money()


class _Sections:
    """The sections of one spec, with a record of the tables that have been read from them."""

    def __init__(
        self, items: dict[str, Item], folder: Path, log: ReadLog, parameters: Parameters
    ) -> None:
        self._items = items
        self._folder = folder
        self._log = log
        self._parameters = parameters
        self.readers: dict[str, ColumnReader] = {}
        """The reader of each table, by its section, or as `nodes` for the nodes of a graph."""
        self.matrices: list[Table] = []

    def read(self, name: str, read_rows: Callable[[SpecSection], _Rows]) -> _Rows | None:
        """Return what `read_rows` makes of the section `name`, or None if the spec lacks it."""
        if name not in self._items:
            return None
        return self._read_item(name, self._items[name], read_rows)

    def read_money(self) -> tuple["GivenCost | None", GivenSupply | None]:
        """Return the spec's `cost` and its `supply`, each of which is None if it is not given."""
        cost = supply = None
        if "cost" in self._items:
            from urpm.inputs.spec.money import read_cost

            cost = read_cost(self._items["cost"], self._parameters, self._log)
        if "supply" in self._items:
            from urpm.inputs.spec.money import read_supply

            read_sources = partial(self._read_item, "supply", read_rows=SpecSection.read_places)
            supply = read_supply(
                self._items["supply"], self._parameters, self._log, cost, read_sources
            )
        return cost, supply

    def _read_item(self, name: str, item: Item, read_rows: Callable[[SpecSection], _Rows]) -> _Rows:
        connections = self._items.get("edges") or self._items.get("distances")
        section = SpecSection(
            name,
            item,
            self._folder,
            self._log,
            self._parameters,
            connections,
            nodes_are_plots="distances" in self._items,
        )
        rows = read_rows(section)
        section.log_reading()
        self.readers.update(section.readers)
        if section.is_matrix:
            self.matrices.append(section.reader.table)
        return rows

    def read_current_places(self) -> PlaceList | None:
        """Return today's sites with any coordinates, or None if `current` is just a list of ids."""
        item = self._items.get("current")
        if item is None or not may_give_coordinates(item):
            return None
        section = SpecSection("sites", item, self._folder, self._log, self._parameters)
        places = section.read_places()
        if section.reader.has_key_or_column("current"):
            section.reader.ids("id").require_distinct()  # so that each row is a place
            places = places.take(np.flatnonzero(read_existing_flags(section.reader, "current")))
        section.log_reading("current")
        self.readers["current"] = section.reader
        return places


def _top_level_items(spec: Spec, has_metric: bool) -> dict[str, Item]:
    """Return the top-level items that are not null, once exactly one key gives distance."""
    root = spec.root.value
    is_anywhere = isinstance(root, dict) and asks_for_anywhere(root.get("sites"))
    allowed_keys = (*TOP_KEYS, OPENING_COST) if is_anywhere else TOP_KEYS
    items = spec.root.mapping(allowed_keys, "the spec", _HINTS)
    distance_keys = [key for key in DISTANCE_KEYS if key in items]
    remedy = f"Give exactly one of {', '.join(DISTANCE_KEYS)}."
    if len(distance_keys) > 1:
        second = items[distance_keys[1]]
        raise second.key_error(f"{' and '.join(distance_keys)} are both given. {remedy}")
    # Sites anywhere need a metric, and get their own message without one.
    if not (distance_keys or has_metric or is_anywhere):
        raise InputError(f"{spec.name}: nothing gives distance. {remedy}")
    return {key: item for key, item in items.items() if key in distance_keys or not item.is_null}


def _history_sections(history: Item | None) -> dict[str, Item]:
    """Return the sections under `history`, which are `weights`, `lengths` or both."""
    if history is None:
        return {}
    sections = history.mapping(HISTORIES, "`history`, whose other keys go inside each table")
    for name, section in sections.items():
        if not section.names_table:
            raise section.error(
                f"the history of {name} must name a table, as in {{file: days.csv, when: date}}."
            )
    return sections


def _move_current_column(items: dict[str, Item]) -> dict[str, Item]:
    """Return the items, with a `current` that names a column moved into the sites' table.

    A `current` that lists sites, or names a table of its own, stays at the top level.
    """
    current = items.get("current")
    if current is None or not isinstance(current.value, str):
        return items
    site_key = "sites" if "sites" in items else "vertices"
    sites = items.get(site_key)
    if sites is None or not isinstance(sites.value, dict) or not sites.names_table:
        raise current.error(
            "`current` names a column, but the sites are not in a file. List the sites that are "
            "open today, as in `current: [a, b]`."
        )
    moved = {key: item for key, item in items.items() if key != "current"}
    moved[site_key] = replace(sites, value=sites.value | {"current": current})
    return moved


def _knowing_left_out_existing(
    sites: PlaceList | None, existing: PlaceList | None
) -> PlaceList | None:
    """Return the sites, counting as left out of them whatever a filter on `existing` left out."""
    if sites is None or existing is None or existing.unfiltered is None:
        return sites
    all_sites = sites.unfiltered or sites
    plot_of_id = dict(zip(all_sites.ids.names, plot_ids(all_sites), strict=True))
    kept_ids = set(existing.ids.names)
    all_existing = existing.unfiltered
    for site_id, plot_id in sorted(
        zip(all_existing.ids.names, plot_ids(all_existing), strict=True)
    ):
        if site_id not in kept_ids:
            plot_of_id.setdefault(site_id, plot_id)
    unfiltered = PlaceList.from_ids(list(plot_of_id), sites.file, sites.file)
    nodes = Ids.read(Cells.from_texts(np.array([*plot_of_id.values()], TEXT)), not sites.file)
    return replace(sites, unfiltered=replace(unfiltered, columns={"node": nodes}))


def _without_matrices(places: PlaceList | None, matrices: list[Table]) -> PlaceList | None:
    """Return the places without the cells of any matrix that shares their table.

    Places keep their table for as long as the network lives, and a matrix would make it large.
    """
    if places is None:
        return None
    kept_columns = places.kept_columns
    for matrix in matrices:
        kept_columns = kept_columns.without_matrix(matrix)
    return replace(places, kept_columns=kept_columns)
