"""Refuse the options of a run that the search for sites anywhere cannot honour."""

from urpm.chance.criteria import parse_criterion
from urpm.model.errors import InputError, option
from urpm.model.network import Network
from urpm.model.rules import LEAST
from urpm.pipeline.problem.settings import Settings

_TO_CANDIDATES = "or list candidates under `sites` in place of `anywhere`"
_UNUSED_OPTIONS = {
    "gap": "it has no bound to stop at",
    "ideal_gap": "it has no bound to stop at",
    "solver": "it is not an integer program",
}


def require_supported_options(network: Network, settings: Settings) -> None:
    """Raise an `InputError` for the first option that cannot go with sites anywhere."""
    if network.rules.finds_p or network.rules.finds_limit:
        key = "p" if network.rules.finds_p else "max_distance"
        raise InputError(
            f"{network.name}: `{key}` is {LEAST}, but with sites anywhere no number can be proven "
            f"least. Give a number, or several to `urpm sweep`; {_TO_CANDIDATES}."
        )
    if not parse_criterion(settings.criterion).is_expected_cost:
        raise InputError(
            f"{option('criterion', settings.criterion)} cannot go with sites anywhere, which are "
            f"placed for the least expected cost. Drop it, {_TO_CANDIDATES}."
        )
    for keyword, reason in _UNUSED_OPTIONS.items():
        if getattr(settings, keyword) != getattr(Settings(), keyword):
            raise InputError(
                f"{option(keyword)} has no use in the search for sites anywhere, since {reason}. "
                f"Drop it. To end the search sooner, give {option('time_limit')}."
            )
