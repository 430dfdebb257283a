"""What an artifact of the present format stores of each record.

Each `Record` lists the attributes of one class, and says how each is stored. Changing this file
changes the format: add a migration, and a folder under tests/fixtures. A new figure of a plan needs
no change here, since `stored_plans` stores every figure under its name.
"""

from dataclasses import asdict
from typing import Any

from urpm.chance.floor import Floor, FloorAndExcess
from urpm.model.distributions.correlation import Correlation
from urpm.model.formula_records import ParameterRecord
from urpm.model.network import Outlines
from urpm.model.site_costs import SiteCosts, Supply
from urpm.model.units import TitleAndUnits
from urpm.outputs.artifacts.fields import Entry, Record, StoredSetting
from urpm.outputs.artifacts.stored_files import read_inputs, write_inputs
from urpm.results.layout import GraphLayout, InputSummary, Layout
from urpm.results.plan_table import PlanTable
from urpm.results.records import Cdfs, Holdout, Ideal, MeanValue, NearestToday, Proof
from urpm.results.rule_records import RuleCosts, RuleLine, RuleSaving
from urpm.results.setup import Setup

_TEXT = StoredSetting(str)
_TEXT_OR_NONE = StoredSetting(str, optional=True)
_INTEGER = StoredSetting(int)
_NUMBER = StoredSetting(float)
_NUMBER_OR_NONE = StoredSetting(float, optional=True)
_FLAG = StoredSetting(bool)
_SENTENCES = StoredSetting(tuple)
_ARRAY = Entry()
_ARRAY_OR_NONE = Entry(optional=True)
_IDS = Entry(lambda ids: tuple(ids.tolist()))
_NAMES_OR_NONE = Entry(_IDS.from_stored, optional=True)


def _list_of(kind: Any) -> StoredSetting:
    """Return how to store a tuple of some dataclass whose fields are all plain data."""
    return StoredSetting(
        lambda stored: tuple(kind(**_with_tuples(fields)) for fields in stored),
        lambda records: [asdict(record) for record in records],
    )


def _with_tuples(fields: dict[str, Any]) -> dict[str, Any]:
    """Return stored fields with a tuple for each list, since JSON does not tell the two apart."""
    return {key: tuple(kept) if isinstance(kept, list) else kept for key, kept in fields.items()}


_FLOOR = Record(Floor, {"base": _NUMBER, "drift": _ARRAY})
_FLOOR_AND_EXCESS = Record(FloorAndExcess, {"floor": _NUMBER, "excess": _ARRAY})

_SETUP = Record(
    Setup,
    {
        "network": _TEXT,
        "fingerprint": _TEXT,
        "p": StoredSetting(int, optional=True),
        "samples": _INTEGER,
        "seed": _INTEGER,
        "grid": _NUMBER_OR_NONE,
        "source": _TEXT,
        "metric": _TEXT_OR_NONE,
        "has_tails": _FLAG,
        "heavy_tails": _TEXT_OR_NONE,
        "max_distance": _NUMBER_OR_NONE,
        "unserved_cost": _NUMBER_OR_NONE,
        "within": _NUMBER_OR_NONE,
        "objective": _TEXT,
        "has_opening_costs": _FLAG,
        "is_split": _FLAG,
        "capacity_level": _NUMBER_OR_NONE,
        "days": _INTEGER,
        "range_if_together": _NUMBER,
        "scales_together": _FLAG,
        "unproven_least": StoredSetting(str, optional=True, stored_as="doubt"),
        "inputs": StoredSetting(read_inputs, write_inputs),
        "is_smooth": _FLAG,
        "period": _TEXT,
        "existing_opening_cost": _NUMBER_OR_NONE,
        "max_distance_bound": _NUMBER_OR_NONE,
        "rules": _list_of(RuleLine),
        "sites_anywhere": _FLAG,
        "tariff": _TEXT_OR_NONE,
        "money_unit": _TEXT_OR_NONE,
    },
)

IDEAL = Record(
    Ideal,
    {
        "setup": _SETUP,
        "floor": _FLOOR,
        "excess": _ARRAY,
        "excess_bounds": _ARRAY,
        "open_share": _ARRAY,
        "gap": _NUMBER,
        "cut_short": _INTEGER,
        "correction": _NUMBER,
    },
)

_GRAPH = Record(
    GraphLayout,
    {
        "size": _INTEGER,
        "xy": _ARRAY_OR_NONE,
        "ends": _ARRAY,
        "lengths": _ARRAY,
        "client_node": _ARRAY,
        "site_node": _ARRAY,
        "shapes": _ARRAY_OR_NONE,
    },
    optional=True,
)

_CORRELATION = Record(Correlation, {"weights": _NUMBER, "lengths": _NUMBER, "between": _NUMBER})

_INPUT_SUMMARY = Record(
    InputSummary,
    {
        "distance": _TEXT,
        "from_site": _FLAG,
        "kinds": StoredSetting(dict),
        "correlation": _CORRELATION,
        "facts": _SENTENCES,
        "notes": _SENTENCES,
        "left_out": _SENTENCES,
        "parameters": StoredSetting(
            lambda stored: tuple(ParameterRecord(**fields) for fields in stored),
            lambda parameters: [parameter._asdict() for parameter in parameters],
        ),
    },
    optional=True,
    stored_as="premises",
)

_SUPPLY = Record(
    Supply,
    {
        "sources": _IDS,
        "source_xy": _ARRAY_OR_NONE,
        "source": _ARRAY,
        "distance": _ARRAY,
        "cost": _ARRAY,
        "formula": _TEXT,
    },
    optional=True,
)

_SITE_COSTS = Record(
    SiteCosts, {"handling": _ARRAY_OR_NONE, "supply": _SUPPLY, "closing": _ARRAY_OR_NONE}
)

_LAYOUT = Record(
    Layout,
    {
        "clients": _IDS,
        "sites": _IDS,
        "demand": _ARRAY,
        "existing": _ARRAY,
        "client_xy": _ARRAY_OR_NONE,
        "site_xy": _ARRAY_OR_NONE,
        "geographic": _FLAG,
        "graph": _GRAPH,
        "system": _TEXT_OR_NONE,
        "client_names": _NAMES_OR_NONE,
        "site_names": _NAMES_OR_NONE,
        "capacity": _ARRAY_OR_NONE,
        "min_load": _ARRAY_OR_NONE,
        "max_load": _ARRAY_OR_NONE,
        "load": _ARRAY_OR_NONE,
        "outlines": Record(Outlines, {"xy": _ARRAY, "client": _ARRAY}, optional=True),
        "lists_sites": _FLAG,
        "title_and_units": Record(
            TitleAndUnits, dict.fromkeys(TitleAndUnits._fields, _TEXT_OR_NONE), stored_as="terms"
        ),
        "input_summary": _INPUT_SUMMARY,
        "site_costs": _SITE_COSTS,
        "opening_costs": _ARRAY_OR_NONE,
    },
)

_PROOF = Record(
    Proof,
    {
        # A proof that holds for no criterion is stored with empty text for one.
        "criterion": StoredSetting(
            lambda stored: str(stored) or None, lambda criterion: criterion or ""
        ),
        "bound": _NUMBER,
        "unlisted_bound": StoredSetting(float, optional=True, stored_as="rest"),
        "top": _INTEGER,
        "gap": _NUMBER,
        "solver": _TEXT,
        "time_limit": _NUMBER_OR_NONE,
    },
    optional=True,
)

_MEAN_VALUE = Record(
    MeanValue,
    {
        "plan": _ARRAY,
        "cost_at_means": StoredSetting(float, stored_as="promise"),
        "costs": _ARRAY,
        "expected_cost": _NUMBER,
    },
    optional=True,
)

_HOLDOUT = Record(
    Holdout,
    {"plan": _ARRAY, "days": _INTEGER, "scenarios": _ARRAY, "costs": _ARRAY},
    optional=True,
)

_NEAREST_TODAY = Record(
    NearestToday,
    {
        "moved_clients": _INTEGER,
        "expected_cost": _NUMBER,
        "mean_distance": _NUMBER_OR_NONE,
        "worst_distance": _NUMBER_OR_NONE,
        "share_within": _NUMBER_OR_NONE,
        "usage": _ARRAY,
    },
    optional=True,
)

_RULE_COSTS = Record(
    RuleCosts,
    {
        "plan": _ARRAY,
        "expected_cost": _NUMBER,
        "is_proven": _FLAG,
        "broken_rules": _SENTENCES,
        "savings": _list_of(RuleSaving),
    },
    optional=True,
)

# `stored_plans` stores the table's `figures`.
PLAN_TABLE = Record(
    PlanTable,
    {
        "sites": Entry(stored_as="plans"),
        "floor": _FLOOR,
        "excess": _ARRAY,
        "means": _FLOOR_AND_EXCESS,
        "is_exact": _FLAG,
        "criterion": _TEXT,
        "scores": _FLOOR_AND_EXCESS,
        "fresh_costs": Entry(stored_as="fresh"),
        "is_named": Entry(stored_as="named"),
        "is_found": Entry(stored_as="found"),
    },
)

# `stored_plans` stores the `table`, `current` and `unranked`.
CDFS = Record(
    Cdfs,
    {
        "setup": _SETUP,
        "layout": _LAYOUT,
        "allocation": _TEXT,
        "proof": _PROOF,
        "mean_value": _MEAN_VALUE,
        "holdout": _HOLDOUT,
        "nearest_today": _NEAREST_TODAY,
        "rule_costs": _RULE_COSTS,
    },
)
