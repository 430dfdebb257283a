"""What an artifact of the present format stores of each record.

Arrays become entries of the .npz, and other fields go into its JSON entry `settings`. Changing
this file changes the format: add a migration, and a folder under tests/fixtures.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from urpm.chance.floor import Floor, FloorAndExcess
from urpm.model.distributions.correlation import Correlation
from urpm.model.network import Outlines
from urpm.model.units import TitleAndUnits
from urpm.outputs.artifacts.stored_files import read_inputs, write_inputs
from urpm.results.layout import GraphLayout, InputSummary, Layout
from urpm.results.records import Cdfs, Holdout, Ideal, MeanValue, NearestToday, Proof
from urpm.results.setup import Setup


@dataclass(frozen=True)
class Field:
    """A plain value in `settings`."""

    read: Callable[[Any], Any]
    optional: bool = False
    stored_as: str | None = None  # its name in the file, if that is not its name in the record
    write: Callable[[Any], Any] | None = None  # turns it into plain data, if it is not that


class Entry(Field):
    """An array, stored as an entry of its own. If it is absent, `settings` has a null for it."""


@dataclass(frozen=True)
class Record:
    kind: type
    fields: "dict[str, Field | Record]"
    optional: bool = False
    stored_as: str | None = None
    repeats: bool = False  # whether the field holds a tuple of such records

    def write(self, record: Any, prefix: str, entries: dict[str, Any]) -> dict[str, Any]:
        """Add the record's arrays to `entries`, and return the rest."""
        plain: dict[str, Any] = {}
        for attribute, field in self.fields.items():
            value, key = getattr(record, attribute), field.stored_as or attribute
            if value is not None and isinstance(field, Entry):
                entries[prefix + key] = np.asarray(value)
            elif isinstance(field, Record) and field.repeats:
                each = enumerate(value or ())
                plain[key] = [field.write(own, f"{prefix}{key}{k}_", entries) for k, own in each]
            elif value is not None and isinstance(field, Record):
                plain[key] = field.write(value, f"{prefix}{key}_", entries)
            elif isinstance(field, Field) and field.write:
                plain[key] = field.write(value)
            else:
                plain[key] = value
        return plain

    def read(self, plain: dict[str, Any], prefix: str, entries: Mapping[str, Any]) -> Any:
        values: dict[str, Any] = {}
        for attribute, field in self.fields.items():
            key = field.stored_as or attribute
            if field.optional and key in plain and plain[key] is None:
                values[attribute] = None
            elif isinstance(field, Record) and field.repeats:
                values[attribute] = tuple(
                    field.read(own, f"{prefix}{key}{k}_", entries)
                    for k, own in enumerate(plain[key])
                )
            elif isinstance(field, Record):
                values[attribute] = field.read(plain[key], f"{prefix}{key}_", entries)
            elif isinstance(field, Entry):
                values[attribute] = field.read(entries[prefix + key])
            else:
                values[attribute] = field.read(plain[key])
        return self.kind(**values)


_TEXT, _WHOLE, _NUMBER, _FLAG = Field(str), Field(int), Field(float), Field(bool)
_ARRAY, _IDS = Entry(np.asarray), Entry(lambda ids: tuple(ids.tolist()))
_NUMBER_OR_NONE, _ARRAY_OR_NONE = Field(float, optional=True), Entry(np.asarray, optional=True)
_TEXT_OR_NONE, _NAMES = Field(str, optional=True), Entry(_IDS.read, optional=True)

_FLOOR = Record(Floor, {"base": _NUMBER, "drift": _ARRAY})
_SPLIT = Record(FloorAndExcess, {"floor": _NUMBER, "excess": _ARRAY})
_SETUP = Record(Setup, {
    "network": _TEXT, "fingerprint": _TEXT, "p": Field(int, optional=True), "samples": _WHOLE,
    "seed": _WHOLE, "grid": _NUMBER_OR_NONE, "source": _TEXT, "metric": _TEXT_OR_NONE,
    "has_tails": _FLAG, "heavy_tails": _TEXT_OR_NONE, "max_distance": _NUMBER_OR_NONE,
    "unserved_cost": _NUMBER_OR_NONE, "within": _NUMBER_OR_NONE, "objective": _TEXT,
    "has_opening_costs": _FLAG, "is_split": _FLAG, "capacity_level": _NUMBER_OR_NONE,
    "days": _WHOLE, "range_if_together": _NUMBER, "scales_together": _FLAG,
    "unproven_least": Field(str, optional=True, stored_as="doubt"),
    "inputs": Field(read_inputs, write=write_inputs), "is_smooth": _FLAG, "period": _TEXT,
    "existing_opening_cost": _NUMBER_OR_NONE,
})  # fmt: skip
IDEAL = Record(Ideal, {
    "setup": _SETUP, "floor": _FLOOR, "excess": _ARRAY, "excess_bounds": _ARRAY,
    "open_share": _ARRAY, "gap": _NUMBER, "cut_short": _WHOLE, "correction": _NUMBER,
})  # fmt: skip
_GRAPH = Record(GraphLayout, {
    "size": _WHOLE, "xy": _ARRAY_OR_NONE, "ends": _ARRAY, "lengths": _ARRAY,
    "client_node": _ARRAY, "site_node": _ARRAY, "shapes": _ARRAY_OR_NONE,
}, optional=True)  # fmt: skip
_OUTLINES = Record(Outlines, {"xy": _ARRAY, "client": _ARRAY}, optional=True)
_TERMS = Record(TitleAndUnits, dict.fromkeys(TitleAndUnits._fields, _TEXT_OR_NONE))
_CORRELATION = Record(Correlation, dict.fromkeys(("weights", "lengths", "between"), _NUMBER))
_PREMISES = Record(InputSummary, {
    "distance": _TEXT, "from_site": _FLAG, "kinds": Field(dict), "correlation": _CORRELATION,
    "facts": Field(tuple), "notes": Field(tuple), "left_out": Field(tuple),
}, optional=True, stored_as="premises")  # fmt: skip
_LAYOUT = Record(Layout, {
    "clients": _IDS, "sites": _IDS, "demand": _ARRAY, "existing": _ARRAY,
    "client_xy": _ARRAY_OR_NONE, "site_xy": _ARRAY_OR_NONE, "geographic": _FLAG, "graph": _GRAPH,
    "system": _TEXT_OR_NONE, "client_names": _NAMES, "site_names": _NAMES,
    "capacity": _ARRAY_OR_NONE, "load": _ARRAY_OR_NONE, "outlines": _OUTLINES,
    "lists_sites": _FLAG, "terms": _TERMS, "input_summary": _PREMISES,
})  # fmt: skip
_PROOF = Record(Proof, {
    "criterion": _TEXT, "bound": _NUMBER, "rest": _NUMBER_OR_NONE, "top": _WHOLE, "gap": _NUMBER,
    "solver": _TEXT, "time_limit": _NUMBER_OR_NONE,
}, optional=True)  # fmt: skip
_MEAN_VALUE = Record(MeanValue, {
    "plan": _ARRAY, "cost_at_means": Field(float, stored_as="promise"), "costs": _ARRAY,
    "expected_cost": _NUMBER,
}, optional=True)  # fmt: skip
_PLANS: dict[str, Field | Record] = {
    "setup": _SETUP, "layout": _LAYOUT, "allocation": _TEXT, "criterion": _TEXT, "plans": _ARRAY,
    "floor": _FLOOR, "excess": _ARRAY, "means": _SPLIT, "is_exact": _FLAG, "scores": _SPLIT,
    "fresh": _ARRAY, "assignment": _ARRAY, "distance": _ARRAY, "parts": _ARRAY,
    "share_within": _ARRAY, "opening_cost": _ARRAY, "loads": _ARRAY, "usage": _ARRAY,
    "named": _ARRAY, "found": _ARRAY, "proof": _PROOF, "mean_value": _MEAN_VALUE,
}  # fmt: skip
_HOLDOUT = Record(Holdout, {
    "plan": _ARRAY, "days": _WHOLE, "scenarios": _ARRAY, "costs": _ARRAY,
}, optional=True)  # fmt: skip
_NEAREST_TODAY = Record(NearestToday, {
    "moved_clients": _WHOLE, "expected_cost": _NUMBER, "mean_distance": _NUMBER_OR_NONE,
    "worst_distance": _NUMBER_OR_NONE, "share_within": _NUMBER_OR_NONE, "usage": _ARRAY,
}, optional=True)  # fmt: skip
CDFS = Record(Cdfs, _PLANS | {
    "aside": Record(Cdfs, _PLANS, repeats=True), "has_current": _FLAG, "holdout": _HOLDOUT,
    "nearest_today": _NEAREST_TODAY,
})  # fmt: skip
