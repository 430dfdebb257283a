"""Values whose mean a sample cannot be relied on to find: rare events and heavy tails.

Such a sample is wrong in its mean and in its standard error alike, so it cannot tell of this
itself. Each value is judged by its own distribution, and the seed plays no part.
"""

import numpy as np

from urpm.model.arrays import Flags, Floats
from urpm.model.errors import count
from urpm.model.families import EXTREME, Family
from urpm.model.network import Network
from urpm.model.values import Values

SURE_DRAWS = 8  # a sample weighs an event fairly if it expects this many draws of it
_RARE = 1 / 16  # and no commoner event is called rare, however small the sample
_OVERSHOOT = 0.8
"""How far the rarer draws lie beyond the others on average, in ranges of those others, for a
value to count as heavy. An exponential has about 0.2, and a lognormal 0.5 at σ = 1 and 1.5 at 2."""
_STEEP = 1 / 3  # a tail (1 − α)^−k has no third moment from this k on, and its errors mislead
_NEGLIGIBLE = 1e-4  # of a value's mean, which is less than a sample's error anyway
_CHUNK = 2**14  # values judged at a time


def heavy(values: Values, draws: int) -> Flags:
    flags = np.zeros(values.size, bool)
    for group in values.groups:
        if group.family.has_tail:
            for start in range(0, len(group.places), _CHUNK):
                part = slice(start, start + _CHUNK)
                flags[group.places[part]] = _is_heavy(group.family, group.params[:, part], draws)
    return flags


def has_tails(network: Network) -> bool:
    groups = network.weights.groups + network.distance.lengths.groups
    return any(group.family.has_tail for group in groups)


def heavy_tails(network: Network, draws: int) -> str | None:
    """The network's heavy values in words, if it has any."""
    kinds = {"weight": network.weights, "length": network.distance.lengths}
    flags = {noun: heavy(values, draws) for noun, values in kinds.items()}
    others = sum(int(own.sum()) for own in flags.values()) - 1
    for noun, values in kinds.items():
        if flags[noun].any():
            (group,) = values.take(np.flatnonzero(flags[noun])[:1]).groups
            more = f" and {count(others, 'other value')}" if others else ""
            return f"the {noun} {group.written(0)}{more}"
    if sum(map(_steepest, kinds.values())) > _STEEP:  # tails that rise with α multiply
        return "the uncertain_lognormal weights times the uncertain_lognormal lengths"
    return None


def _is_heavy(family: Family, params: Floats, draws: int) -> Flags:
    rare = min(SURE_DRAWS / draws, _RARE)
    chances = rare * 0.5 ** np.arange(int(np.log2(rare / EXTREME)))  # each slice half the last
    levels = np.concatenate([[rare, 1 - rare], 1 - chances / np.sqrt(2)])
    low, high, *_ = drawn = family.inverse(params[..., None], levels[None]).T
    mean = family.mean(params)
    beyond = np.maximum((chances / 2) @ (drawn[2:] - high), mean - high)
    overshoots = (beyond / rare > _OVERSHOOT * (high - low)) & (beyond > _NEGLIGIBLE * mean)
    return overshoots | (_rates(family, params) > _STEEP)


def _rates(family: Family, params: Floats) -> Floats:
    return family.by_logit(params, np.zeros(1))[1] if family.by_logit else np.zeros(1)


def _steepest(values: Values) -> float:
    return max((_rates(own.family, own.params).max() for own in values.groups), default=0.0)
