"""Notes on a joined network that is valid, but probably not what was meant."""

import numpy as np

from urpm.inputs.log import ReadLog
from urpm.model.distributions.correlation import Correlation
from urpm.model.distributions.families import RANDOM, RECORDED, UNCERTAIN
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, count, list_some
from urpm.model.network import Network, Pairs

_CLIPPED_MASS = 1e-3  # clipping less of a distribution than this hardly moves its mean


def note_likely_mistakes(network: Network, log: ReadLog) -> None:
    name = network.name
    for noun, values in (("weight", network.weights), ("length", network.distance.lengths)):
        for group in values.groups:
            lost = group.family.clipped(group.params) if group.family.clipped else np.zeros(1)
            if lost.max() > _CLIPPED_MASS:
                worst = ", ".join(f"{number:g}" for number in group.params[:, lost.argmax()])
                log.note(
                    f"{name}: {count(int((lost > _CLIPPED_MASS).sum()), noun)} can fall below zero "
                    f"and will be clipped at 0: {group.name}({worst}) has {lost.max():.1%} of its "
                    "mass there. A bounded or lognormal distribution avoids this."
                )
    if isinstance(network.distance, Pairs):
        idle = np.setdiff1d(np.arange(len(network.sites)), network.distance.site)
        if len(idle):
            names = list_some([network.sites.ids[j] for j in idle])
            log.note(
                f"{name}: no distance leads to {names}, so nobody can be served there. "
                "Add the distances, or drop such a site."
            )
    if not len(network.demanding):
        log.note(f"{name}: every weight is 0, so every plan costs nothing. Give some demand.")


# Check a `correlation` against the values that it is to act on.

KEYS = ("weights", "lengths", "between")


def correlation_of(
    given: float | dict[str, float] | None, where: str, weights: Values, lengths: Values
) -> Correlation:
    """One number stands for each kind that is random."""
    kinds = {"weights": weights, "lengths": lengths}
    if not isinstance(given, dict):
        random = [name for name, values in kinds.items() if values.count(RANDOM)]
        given = dict.fromkeys(random or kinds, given or 0.0)
    for name, values in kinds.items():
        if given.get(name) and not values.count(RANDOM):
            raise InputError(
                f"{where}: `correlation` is given for the {name}, but none of them is random. "
                f"{_why_not(values)}Remove it, or write them as distributions such as U(8, 12)."
            )
    if given.get("between") and not all(map(given.get, kinds)):
        raise InputError(
            f"{where}: `between` ties the factor of the weights to that of the lengths, so each "
            "needs a correlation above 0. Give `weights` and `lengths` too, or remove it."
        )
    return Correlation(**given)


def _why_not(values: Values) -> str:
    if values.count(RECORDED):
        return "A `history` already says how they move together. "
    return "Beliefs already rise and fall together. " if values.count(UNCERTAIN) else ""
