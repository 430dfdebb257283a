"""Checks that need a network's joined weights and lengths.

A correlation must have random values to act on. A network that is valid, but probably not what was
meant, gets a note.
"""

import numpy as np

from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.log import ReadLog
from urpm.model.distributions.correlation import Correlation
from urpm.model.distributions.families import RANDOM, RECORDED, UNCERTAIN
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, count, list_some
from urpm.model.network import Network, Pairs

_CLIPPED_MASS = 1e-3  # clipping less of a distribution than this hardly moves its mean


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
