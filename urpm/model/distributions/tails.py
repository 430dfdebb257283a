"""Find the values whose mean a sample cannot be relied on to find: rare events and heavy tails.

Such a sample is wrong in its mean and in its standard error alike, so it cannot tell of this
itself. Values are judged by their own distributions, and the seed plays no part.

An event is *rare* if the sample expects only a few draws of it. A value is *heavy* if its rare
draws lie far beyond the range of its ordinary ones. Events that are common one by one may be rare
together: all the roads to a town shut, or a surge meets a jam.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Flags, Floats
from urpm.model.distributions.families import EXTREME_LEVEL, RANDOM
from urpm.model.distributions.values import Group, Values
from urpm.model.errors import count
from urpm.model.network import Network

SURE_DRAWS = 8  # a sample weighs an event fairly if it expects this many draws of it
_MOST_RARE_CHANCE = 1 / 16  # no commoner event is called rare, however small the sample
_MOST_RARE_JOINT_CHANCE = 1 / 128  # for coinciding events, or any two unlucky days would count
_HEAVY_OVERSHOOT = 0.8
"""How far the rare draws lie beyond the others on average, in ranges of those others, for a value
to count as heavy. An exponential has about 0.2, and a lognormal 0.5 at σ = 1 and 1.5 at 2."""
_HEAVY_EXPONENT = 1 / 3  # from this k a tail (1 − α)^−k has no third moment, and its errors mislead
_NEGLIGIBLE_SHARE = 1e-9  # of a value's mean, which is less than a proof's tolerance
_NEGLIGIBLE_JOINT_SHARE = 0.1  # more, as values that could coincide often bear on different costs
_MOST_COINCIDING = 4  # as many roads as meet at an ordinary junction
_SPIKIEST_TRIED = 32  # the values that are tried for coinciding
_BODY_SLICES = 32  # of equal chance, which stand for a distribution below its tail
_VALUES_AT_ONCE = 2**14  # judged at a time, which bounds the memory


class _SpikyValue(NamedTuple):
    """A value whose rare draws are many times its median."""

    group: Group  # of this value alone
    outcomes: Floats  # the value at each of some levels

    @property
    def is_random(self) -> bool:
        return self.group.family.is_of(RANDOM)

    @property
    def notation(self) -> str:
        return self.group.notation(0)


def flag_heavy_tails(values: Values, draws: int) -> Flags:
    """Return whether each value is heavy, for a sample of `draws` scenarios."""
    flags = np.zeros(values.size, bool)
    for chunk in _chunks_with_tails(values):
        flags[chunk.positions] = _flag_heavy_in_group(chunk, _rare_chance(draws))
    return flags


def has_tails(network: Network) -> bool:
    """Return whether any value is of a family whose rarest draws can lie far from the others."""
    groups = (group for values in network.values.values() for group in values.groups)
    return any(group.family.has_tail for group in groups)


def describe_heavy_tails(network: Network, draws: int) -> str | None:
    """Return words for what a sample of `draws` scenarios would misjudge, or None if nothing.

    Single heavy values are looked for first, and then values that are heavy only together.
    """
    is_heavy = {noun: flag_heavy_tails(values, draws) for noun, values in network.values.items()}
    other_count = sum(int(flags.sum()) for flags in is_heavy.values()) - 1
    for noun, values in network.values.items():
        if is_heavy[noun].any():
            first_heavy = values.notation(int(is_heavy[noun].argmax()))
            and_others = f" and {count(other_count, 'other value')}" if other_count else ""
            return f"the {noun} {first_heavy}{and_others}"
    weights, lengths = network.weights, network.distance.lengths
    # Uncertain tails all rise with α, so in a product their exponents add up.
    if _greatest_exponent(weights) + _greatest_exponent(lengths) > _HEAVY_EXPONENT:
        return "the uncertain_lognormal weights times the uncertain_lognormal lengths"
    rare_chance = min(_rare_chance(draws), _MOST_RARE_JOINT_CHANCE)
    return _describe_heavy_coincidence(weights, lengths, rare_chance)


def _rare_chance(draws: int) -> float:
    """Return the chance below which an event is rare in a sample of this size."""
    return min(SURE_DRAWS / draws, _MOST_RARE_CHANCE)


def _chunks_with_tails(values: Values) -> Iterator[Group]:
    for group in values.groups:
        if group.family.has_tail:
            yield from group.chunks_of(_VALUES_AT_ONCE)


def _tail_slices(chance: float) -> tuple[Floats, Floats]:
    """Cut a tail that has this chance into slices, each with half the chance of the last.

    Return the chance that lies beyond each slice's middle, and each slice's own chance.
    """
    chance_beyond_start = chance * 0.5 ** np.arange(int(np.log2(chance / EXTREME_LEVEL)))
    return chance_beyond_start / np.sqrt(2), chance_beyond_start / 2


def _flag_heavy_in_group(group: Group, rare_chance: float) -> Flags:
    """Return whether each value has a heavy tail, either above or below its ordinary draws."""
    chance_beyond, slice_chances = _tail_slices(rare_chance)
    levels = np.concatenate([[rare_chance, 1 - rare_chance], 1 - chance_beyond, chance_beyond])
    outcomes = group.at(levels[None]).T
    low, high = outcomes[:2]  # the ordinary draws lie between these
    upper_tail, lower_tail = np.split(outcomes[2:], 2)
    mean = group.family.mean(group.params)
    missed_above = slice_chances @ (upper_tail - high)
    missed_below = slice_chances @ (low - lower_tail)
    missed_beyond_slices = mean - high  # positive if the mean rests on draws that no level reaches
    missed = np.max([missed_above, missed_beyond_slices, missed_below], axis=0)
    is_far = _overshoots(missed, rare_chance, high - low) & (missed > _NEGLIGIBLE_SHARE * mean)
    return is_far | (_tail_exponents(group) > _HEAVY_EXPONENT)


def _overshoots(missed: Floats, rare_chance: float, ordinary_range: Floats) -> Flags:
    """Return whether rare draws, which add `missed` to the mean, lie far beyond the others."""
    return missed / rare_chance > _HEAVY_OVERSHOOT * ordinary_range


def _describe_heavy_coincidence(weights: Values, lengths: Values, rare_chance: float) -> str | None:
    """Return words for values that are heavy only together, or None if none are found.

    It tries the least of several like lengths, as when every road to a town is shut, and the
    spikiest weight times the spikiest length.
    """
    levels, chances = _slices_of_a_distribution()
    chance_from_slice_on = np.append(np.cumsum(chances[::-1])[::-1], 0.0)
    random_lengths_with_tails = sum(
        len(group.positions)
        for group in lengths.groups
        if group.family.has_tail and group.family.is_of(RANDOM)
    )
    most_copies = min(_MOST_COINCIDING, random_lengths_with_tails)
    spiky_weights = _spikiest_values(weights, levels, rare_chance)
    for rank, length in enumerate(_spikiest_values(lengths, levels, rare_chance)):
        if length.is_random:
            for copies in range(2, most_copies + 1):
                chances_of_least = -np.diff(chance_from_slice_on**copies)
                if _is_heavy_distribution(length.outcomes, chances_of_least, rare_chance):
                    return f"several lengths like {length.notation} at once"
        if rank == 0 and spiky_weights:
            weight = spiky_weights[0]
            products = np.outer(weight.outcomes, length.outcomes).ravel()
            product_chances = np.outer(chances, chances).ravel()
            are_independent = weight.is_random or length.is_random
            if are_independent and _is_heavy_distribution(products, product_chances, rare_chance):
                return f"the weight {weight.notation} times the length {length.notation}"
    return None


def _slices_of_a_distribution() -> tuple[Floats, Floats]:
    """Return the middle level and the chance of slices that get ever finer in the upper tail."""
    chance_beyond, tail_chances = _tail_slices(1 / _BODY_SLICES)
    body_levels = (np.arange(_BODY_SLICES - 1) + 0.5) / _BODY_SLICES
    body_chances = np.full(_BODY_SLICES - 1, 1 / _BODY_SLICES)
    return np.append(body_levels, 1 - chance_beyond), np.append(body_chances, tail_chances)


def _spikiest_values(values: Values, levels: Floats, rare_chance: float) -> list[_SpikyValue]:
    """Return the few values whose rare draws are most times their median, the spikiest first."""
    candidates: list[tuple[float, Group]] = []
    for chunk in _chunks_with_tails(values):
        median, rare_draw = chunk.at(np.array([[0.5, 1 - rare_chance]])).T
        flatness = median / np.maximum(rare_draw, np.finfo(float).tiny)
        for column in np.argsort(flatness, kind="stable")[:_SPIKIEST_TRIED]:
            candidates.append((flatness[column], chunk.select(np.array([column]))))
    candidates.sort(key=lambda candidate: candidate[0])
    spikiest = [group for _, group in candidates[:_SPIKIEST_TRIED]]
    return [_SpikyValue(group, group.at(levels[None])[0]) for group in spikiest]


def _is_heavy_distribution(outcomes: Floats, chances: Floats, rare_chance: float) -> bool:
    """Return whether the distribution with these outcomes and chances has a heavy upper tail."""
    order = np.argsort(outcomes)
    ordinary_ends = np.searchsorted(np.cumsum(chances[order]), [rare_chance, 1 - rare_chance])
    low, high = outcomes[order[ordinary_ends]]
    missed = chances @ np.maximum(outcomes - high, 0.0)
    matters = missed > _NEGLIGIBLE_JOINT_SHARE * (chances @ outcomes)
    return bool(_overshoots(missed, rare_chance, high - low) and matters)


def _tail_exponents(group: Group) -> Floats:
    """Return each value's k if its tail grows as (1 − α)^−k, and 0 for other families."""
    return group.form.tail_exponents() if group.family.has_tail else np.zeros(1)


def _greatest_exponent(values: Values) -> float:
    return max((_tail_exponents(group).max() for group in values.groups), default=0.0)
