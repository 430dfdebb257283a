"""Checks that need a network's joined weights and lengths.

A correlation must have random values to act on. A network that is valid, but probably not what was
meant, gets a note.
"""

import re

import numpy as np

from urpm.inputs.cells.meanings import TOTAL
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.places import PlaceList
from urpm.inputs.text import as_spec_text
from urpm.model.arrays import Floats
from urpm.model.coordinate_systems import is_in_metres
from urpm.model.distributions.correlation import Correlation
from urpm.model.distributions.families import RANDOM, RECORDED, UNCERTAIN
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, count, list_some, quote
from urpm.model.network import Metric, Network, Pairs

_CLIPPED_MASS = 1e-3  # clipping less of a distribution than this hardly moves its mean
# A total matches the sum of its parts to within one of these shares: the wider if it is named so.
_EXACT_TOTAL = 1e-9
_ROUNDED_TOTAL = 0.01
# A weight may equal a sum by chance if that has fewer parts, or fewer steps and not many parts.
_FEWEST_PARTS = 3
_FEWEST_STEPS = 50
_MANY_PARTS = 10
_LENGTHS = {
    "kilometres": re.compile(r"kms?|kilomet(re|er)s?", re.IGNORECASE),
    "metres": re.compile(r"m|met(re|er)s?", re.IGNORECASE),
    "miles": re.compile(r"mi|(nautical )?miles?", re.IGNORECASE),
    "feet": re.compile(r"ft|feet", re.IGNORECASE),
}


def checked_correlation(raw: RawNetwork, weights: Values, lengths: Values) -> Correlation:
    """Return the spec's `correlation`, which may only be given for values that are random.

    A single number applies to the weights and the lengths, as far as they are random.
    """
    where = raw.where.get("correlation", raw.name)
    values_by_key = {"weights": weights, "lengths": lengths}
    correlations = raw.options.get("correlation")
    if not isinstance(correlations, dict):
        random_keys = [key for key, values in values_by_key.items() if values.count(RANDOM)]
        correlations = dict.fromkeys(random_keys or values_by_key, correlations or 0.0)
    for key, values in values_by_key.items():
        if correlations.get(key) and not values.count(RANDOM):
            raise InputError(
                f"{where}: `correlation` is given for the {key}, but none of them is random. "
                f"{_why_no_correlation(values)}Remove it, or write them as distributions such as "
                "U(8, 12)."
            )
    has_both_factors = correlations.get("weights") and correlations.get("lengths")
    if correlations.get("between") and not has_both_factors:
        raise InputError(
            f"{where}: `between` ties the factor of the weights to that of the lengths, so each "
            "needs a correlation above 0. Give `weights` and `lengths` too, or remove it."
        )
    return Correlation(**correlations)


def note_likely_mistakes(network: Network, log: ReadLog) -> None:
    """Note values that are clipped at zero, sites that nobody can reach, and a lack of demand."""
    name = network.name
    _note_clipping(name, "weight", network.weights, log)
    _note_clipping(name, "length", network.distance.lengths, log)
    if isinstance(network.distance, Pairs):
        unreachable = np.setdiff1d(np.arange(len(network.sites)), network.distance.site)
        if len(unreachable):
            site_ids = list_some([network.sites.ids[site] for site in unreachable])
            log.note(
                f"{name}: no distance leads to {site_ids}, so nobody can be served there. "
                "Add the distances, or drop such a site."
            )
    if not len(network.demanding):
        log.note(f"{name}: every weight is 0, so every plan costs nothing. Give some demand.")
    if network.is_in_money:
        _note_cheap_unserved(network, log)
    _note_wrong_unit(network, log)


def _note_wrong_unit(network: Network, log: ReadLog) -> None:
    """Note a `units.distance` that names another length than the one that the metric gives."""
    label = network.title_and_units.distance
    if label is None or not isinstance(network.distance, Metric):
        return
    named_unit = next((unit for unit, form in _LENGTHS.items() if form.fullmatch(label)), None)
    true_unit = None
    if network.distance.name == "haversine":
        true_unit = "kilometres"
    elif named_unit and network.system and is_in_metres(network.system):
        true_unit = "metres"
    if named_unit and true_unit and named_unit != true_unit:
        log.note(
            f"{network.name}: `units.distance` is {quote(label)}, but the metric gives "
            f"{true_unit} here, and nothing is converted. Name the true unit, and give `cost` and "
            "any limits in it."
        )


def _note_cheap_unserved(network: Network, log: ReadLog) -> None:
    """Note an `unserved_cost` below every cost of service, as one that is still a distance is."""
    unserved_cost = network.rules.unserved_cost
    least_cost = float(network.rules.cost_function.unit_cost(np.zeros(1))[0])
    if network.site_costs.per_unit is not None:
        least_cost += float(network.site_costs.per_unit.min())
    if unserved_cost is not None and unserved_cost < least_cost:
        log.note(
            f"{network.name}: `unserved_cost` is {unserved_cost:g}, but serving a unit costs at "
            f"least {least_cost:,.6g}, so it is cheapest to serve nobody. It is a cost, and not a "
            "distance: raise it, or remove it."
        )


def note_client_of_totals(clients: PlaceList, log: ReadLog) -> None:
    """Note a file's client whose weight is the sum of all the others', beyond chance."""
    if not clients.file or clients.are_all_confirmed or "weight" not in clients.columns:
        return
    weights = clients.columns["weight"].mean()
    row = int(weights.argmax())
    others = np.delete(weights, row)
    others = others[others > 0]
    client_id = clients.ids.names[row]
    is_named_so = TOTAL.fits(client_id)
    tolerance = _ROUNDED_TOTAL if is_named_so else _EXACT_TOTAL
    if len(others) < 2 or not np.isclose(others.sum(), weights[row], rtol=tolerance, atol=0):
        return
    if is_named_so or _is_sum_beyond_chance(others):
        log.note(
            f"{clients.describe(row)} was counted as a client, but its weight is the sum of all "
            f"the others'. If it is a total, add `without: [{as_spec_text(client_id)}]` to this "
            "table in the spec; if not, `without: []`."
        )


def _is_sum_beyond_chance(parts: Floats) -> bool:
    """Tell whether these are too many and too uneven for a weight to equal their sum by chance.

    They are not if their sum is only a few steps of one size, as with 10, 20, 20 and 50.
    """
    if not _FEWEST_PARTS <= len(parts) < _MANY_PARTS:
        return len(parts) >= _MANY_PARTS
    in_steps = parts / parts.sum() * np.arange(1, _FEWEST_STEPS)[:, None]
    is_coarse = np.isclose(in_steps, in_steps.round(), rtol=_EXACT_TOTAL, atol=0).all(axis=1).any()
    return not is_coarse


def _why_no_correlation(values: Values) -> str:
    if values.count(RECORDED):
        return "A `history` already says how they move together. "
    if values.count(UNCERTAIN):
        return "Beliefs already rise and fall together. "
    return ""


def _note_clipping(network_name: str, noun: str, values: Values, log: ReadLog) -> None:
    groups_with_tails = [group for group in values.groups if group.family.has_tail]
    for family, params in (
        factor for group in groups_with_tails for factor in group.form.factors()
    ):
        if not family.clipped:
            continue
        mass_below_zero = family.clipped(params)
        clipped_count = int((mass_below_zero > _CLIPPED_MASS).sum())
        if clipped_count:
            worst_params = params[:, mass_below_zero.argmax()]
            worst = f"{family.name}({', '.join(f'{number:g}' for number in worst_params)})"
            log.note(
                f"{network_name}: {count(clipped_count, noun)} can fall below zero and will be "
                f"clipped at 0: {worst} has {mass_below_zero.max():.1%} of its mass there. A "
                "bounded or lognormal distribution avoids this."
            )
