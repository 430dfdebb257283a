"""Check a `correlation` against the values that it is to act on."""

from urpm.model.distributions.correlation import Correlation
from urpm.model.distributions.families import RANDOM, RECORDED, UNCERTAIN
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError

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
