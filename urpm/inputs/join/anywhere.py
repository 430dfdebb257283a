"""Check a network whose sites may stand anywhere, and refuse what has no meaning there.

Such a network is joined like one that lists no sites. Its `sites` are thus the places that have
ids, for `existing`, `current` and named plans to refer to: the vertices, and any further sites of
today. The points of new sites are found later, by a search.
"""

from dataclasses import replace

import numpy as np

from urpm.inputs.cells.value_columns import OptionalValues
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.places import PlaceList
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError
from urpm.model.metrics import UNROUNDED_METRICS
from urpm.model.plan_rules import MAX_LOAD, MIN_LOAD

TO_CANDIDATES = "Remove it, or list candidates under `sites` in place of `anywhere`."
_OPENING_COST = "opening_cost"
_NO_LOADS = "every client goes to its nearest site, whatever the load"
_ALL_ALIKE = "a site that is not yet placed has no costs of its own"
_REASONS_BY_KEY = {
    "rules": "the search cannot keep rules",
    "supply": _ALL_ALIKE,
    "unit_cost": f"{_ALL_ALIKE}, and a cost that all share belongs in `cost`",
    "closing_cost": "today's sites are only compared with the plan",
    **dict.fromkeys(("capacity", "load", MIN_LOAD, MAX_LOAD), _NO_LOADS),
    **dict.fromkeys(("split", "capacity_level"), _NO_LOADS),
}


def require_metric(raw: RawNetwork) -> None:
    """Refuse sites anywhere unless a metric gives the distance to any point, without rounding."""
    where = raw.where.get("sites", raw.name)
    metric = raw.options.get("metric")
    metrics = f"{', '.join(UNROUNDED_METRICS[:-1])} or {UNROUNDED_METRICS[-1]}"
    if raw.edges or raw.distances:
        key = "edges" if raw.edges else "distances"
        raise InputError(
            f"{where}: sites anywhere need a `metric`, since `{key}` can give no distance to a new "
            f"point. Put a `metric` of {metrics} in place of `{key}`, or list the candidates under "
            "`sites`."
        )
    if metric is None:
        raise InputError(
            f"{where}: sites anywhere need a `metric`, to measure the distance to a new point. Add "
            f"one of {metrics}, and give the vertices coordinates."
        )
    if metric not in UNROUNDED_METRICS:
        raise InputError(
            f"{where}: the metric {metric} rounds distances down, which sites anywhere would only "
            "exploit. Use euclidean, which is the same without the rounding."
        )


def prepare_for_anywhere(raw: RawNetwork) -> RawNetwork:
    """Return the lists with one opening cost on all that could open, after checking every key."""
    require_metric(raw)
    _refuse_unsupported_keys(raw)
    opening_cost = _one_opening_cost(raw)
    if opening_cost is None:
        return raw
    return replace(
        raw,
        vertices=_with_opening_cost(raw.vertices, opening_cost),
        current_places=_with_opening_cost(raw.current_places, opening_cost),
    )


def _refuse_unsupported_keys(raw: RawNetwork) -> None:
    lists = {"vertices": raw.vertices, "existing": raw.existing_places}
    lists["current"] = raw.current_places
    section_of_key = {key: key for key in raw.where.keys() - {"rules", "split"}}
    section_of_key |= {key: key for key, setting in raw.options.items() if setting}
    if raw.plan_rules:
        section_of_key["rules"] = "rules"
    if raw.supply:
        section_of_key["supply"] = "supply"
    for section, places in lists.items():
        section_of_key |= dict.fromkeys(places.columns if places else (), section)
    for key, reason in _REASONS_BY_KEY.items():
        if key in section_of_key:
            where = raw.where.get(section_of_key[key], raw.name)
            raise InputError(
                f"{where}: `{key}` cannot go with sites anywhere: {reason}. {TO_CANDIDATES}"
            )


def _one_opening_cost(raw: RawNetwork) -> float | None:
    """Return what any new site costs to open, from `sites` or `vertices`, or None for nothing."""
    if raw.current_places and _OPENING_COST in raw.current_places.columns:
        raise InputError(
            f"{raw.where['current']}: with sites anywhere all cost the same to open, today's too. "
            "Give it once, as in `sites: {anywhere: true, opening_cost: 500}`."
        )
    column = raw.vertices.columns.get(_OPENING_COST) if raw.vertices else None
    if column is None:
        return raw.opening_cost_anywhere
    where = raw.where.get("vertices", raw.name)
    if raw.opening_cost_anywhere is not None:
        raise InputError(
            f"{where}: `opening_cost` is given for `vertices` and for the sites. Keep one."
        )
    costs = np.unique(column.values.mean())
    if column.values.varies or not column.is_given.all() or len(costs) > 1:
        fault = "is a distribution" if column.values.varies else "differs from place to place"
        raise InputError(
            f"{where}: `opening_cost` {fault}, but sites anywhere all have one constant cost. "
            "Give one number, or list candidates under `sites` in place of `anywhere`."
        )
    return float(costs[0])


def _with_opening_cost(places: PlaceList | None, cost: float) -> PlaceList | None:
    if places is None:
        return None
    costs = OptionalValues(Values.constant(np.full(len(places), cost)), np.ones(len(places), bool))
    return replace(places, columns=places.columns | {_OPENING_COST: costs})
