"""Values whose mean a sample cannot be relied on to find: rare events and heavy tails.

Such a sample is wrong in its mean and in its standard error alike, so it cannot tell of this
itself. Values are judged by their own distributions, and the seed plays no part. Events that are
common one by one may be rare together: all the roads to a town shut, or a surge meets a jam.
"""

from collections.abc import Iterator

import numpy as np

from urpm.model.arrays import Flags, Floats
from urpm.model.distributions.families import EXTREME_LEVEL, RANDOM, Family
from urpm.model.distributions.values import Group, Values
from urpm.model.errors import count
from urpm.model.network import Network

SURE_DRAWS = 8  # a sample weighs an event fairly if it expects this many draws of it
_RARE = 1 / 16  # and no commoner event is called rare, however small the sample
_RARE_TOGETHER = 1 / 128  # the same for coinciding events, or any two unlucky days would count
_OVERSHOOT = 0.8
"""How far the rarer draws lie beyond the others on average, in ranges of those others, for a
value to count as heavy. An exponential has about 0.2, and a lognormal 0.5 at σ = 1 and 1.5 at 2."""
_STEEP = 1 / 3  # a tail (1 − α)^−k has no third moment from this k on, and its errors mislead
_NEGLIGIBLE = 1e-9  # of a value's mean, which is less than a proof's tolerance
_NEGLIGIBLE_TOGETHER = 0.1  # more, since values that could coincide often do not bear on one cost
_MOST_TOGETHER = 4  # as many roads as meet at an ordinary junction
_SPIKIEST = 32  # the values of a family that are tried for coinciding
_BODY_SLICES = 32  # of equal chance, which stand for a distribution below its tail
_CHUNK = 2**14  # values judged at a time


def flag_heavy_tails(values: Values, draws: int) -> Flags:
    flags = np.zeros(values.size, bool)
    for part in _tailed_parts(values):
        flags[part.positions] = _is_heavy(part.family, part.params, _rare(draws))
    return flags


def has_tails(network: Network) -> bool:
    return any(group.family.has_tail for own in network.values.values() for group in own.groups)


def describe_heavy_tails(network: Network, draws: int) -> str | None:
    """The network's heavy values in words, if it has any."""
    kinds, factors = network.values, (network.weights, network.distance.lengths)
    flags = {noun: flag_heavy_tails(values, draws) for noun, values in kinds.items()}
    others = sum(int(own.sum()) for own in flags.values()) - 1
    for noun, values in kinds.items():
        if flags[noun].any():
            (group,) = values.take(np.flatnonzero(flags[noun])[:1]).groups
            more = f" and {count(others, 'other value')}" if others else ""
            return f"the {noun} {group.written(0)}{more}"
    if sum(map(_steepest, factors)) > _STEEP:  # tails that rise with α multiply
        return "the uncertain_lognormal weights times the uncertain_lognormal lengths"
    rare = min(_rare(draws), _RARE_TOGETHER)
    return _heavy_together(*factors, rare)


def _rare(draws: int) -> float:
    return min(SURE_DRAWS / draws, _RARE)


def _tailed_parts(values: Values) -> Iterator[Group]:
    for group in values.groups:
        if group.family.has_tail:
            for start in range(0, len(group.positions), _CHUNK):
                part = slice(start, start + _CHUNK)
                yield Group(group.name, group.positions[part], group.params[:, part])


def _tail_slices(chance: float) -> tuple[Floats, Floats]:
    """A tail of this chance in slices, each half the last: the chance beyond each, and its own."""
    edges = chance * 0.5 ** np.arange(int(np.log2(chance / EXTREME_LEVEL)))
    return edges / np.sqrt(2), edges / 2


def _is_heavy(family: Family, params: Floats, rare: float) -> Flags:
    beyond, chances = _tail_slices(rare)
    levels = np.concatenate([[rare, 1 - rare], 1 - beyond, beyond])
    drawn = family.inverse(params[..., None], levels[None]).T
    (low, high), (upper, lower) = drawn[:2], np.split(drawn[2:], 2)
    mean = family.mean(params)
    missed = np.max([chances @ (upper - high), mean - high, chances @ (low - lower)], axis=0)
    overshoots = _overshoots(missed, rare, high - low) & (missed > _NEGLIGIBLE * mean)
    return overshoots | (_rates(family, params) > _STEEP)


def _overshoots(missed: Floats, rare: float, spread: Floats) -> Flags:
    return missed / rare > _OVERSHOOT * spread


def _heavy_together(weights: Values, lengths: Values, rare: float) -> str | None:
    """Tries the least of several like lengths, and a weight times a length."""
    beyond, tail = _tail_slices(1 / _BODY_SLICES)
    levels = np.append((np.arange(_BODY_SLICES - 1) + 0.5) / _BODY_SLICES, 1 - beyond)
    chances = np.append(np.full(_BODY_SLICES - 1, 1 / _BODY_SLICES), tail)
    above = np.append(np.cumsum(chances[::-1])[::-1], 0.0)
    tailed = [own for own in lengths.groups if own.family.has_tail and own.family.kind == RANDOM]
    most = min(_MOST_TOGETHER, sum(len(own.positions) for own in tailed))
    spiky_weights = _spikiest(weights, levels, rare)[:1]
    for rank, (length, drawn) in enumerate(_spikiest(lengths, levels, rare)):
        together = range(2, most + 1) if length.family.kind == RANDOM else ()
        if any(_is_heavy_law(drawn, -np.diff(above**k), rare) for k in together):
            return f"several lengths like {length.written(0)} at once"
        for weight, demand in spiky_weights if rank == 0 else ():
            products = np.outer(demand, drawn).ravel(), np.outer(chances, chances).ravel()
            if RANDOM in (weight.family.kind, length.family.kind) and _is_heavy_law(
                *products, rare
            ):
                return f"the weight {weight.written(0)} times the length {length.written(0)}"
    return None


def _spikiest(values: Values, levels: Floats, rare: float) -> list[tuple[Group, Floats]]:
    """The values whose far draws are most times their median, first, and each at `levels`."""
    found = []
    for part in _tailed_parts(values):
        middle, far = part.family.inverse(part.params[..., None], np.array([[0.5, 1 - rare]])).T
        ordinary = middle / np.maximum(far, np.finfo(float).tiny)
        for k in np.argsort(ordinary, kind="stable")[:_SPIKIEST]:
            found.append((ordinary[k], Group(part.name, part.positions[[k]], part.params[:, [k]])))
    found.sort(key=lambda entry: entry[0])
    groups = [group for _, group in found[:_SPIKIEST]]
    return [(own, own.family.inverse(own.params[..., None], levels[None])[0]) for own in groups]


def _is_heavy_law(values: Floats, chances: Floats, rare: float) -> bool:
    order = np.argsort(values)
    low, high = values[order[np.searchsorted(np.cumsum(chances[order]), [rare, 1 - rare])]]
    missed = chances @ np.maximum(values - high, 0.0)
    matters = missed > _NEGLIGIBLE_TOGETHER * (chances @ values)
    return bool(_overshoots(missed, rare, high - low) and matters)


def _rates(family: Family, params: Floats) -> Floats:
    return family.by_logit(params, np.zeros(1))[1] if family.by_logit else np.zeros(1)


def _steepest(values: Values) -> float:
    return max((_rates(own.family, own.params).max() for own in values.groups), default=0.0)
