"""Sums and products of values, as far as they keep the form a + b·R·B.

Here a and b are constants, R is one random value, and B is beliefs that are added or multiplied.
Such a value never falls as the belief level or its draw rises, and has an exact mean. A result
stays in a named family wherever it can, so that 2·L(1, 3) is the very same value as L(2, 6).
Otherwise it is a compound value, as `compound.py` describes.
"""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.compound import Form, Term, is_compound
from urpm.model.distributions.families import CONSTANT, FAMILIES
from urpm.model.distributions.quadrature import Factor
from urpm.model.distributions.values import Group, Values, shared_columns

MOST_BELIEFS = 32  # in one value once its brackets are multiplied out, which could double them
_STRAIGHT_BELIEFS = ("linear", "zigzag")
_SUMMED_BY_PARAMETERS = (CONSTANT, *_STRAIGHT_BELIEFS, "uniform", "poisson")
_SAME_SHAPE = 1e-9  # parameters that differ by a smaller share are equal but for rounding


class FormError(Exception):
    """A value that would lose the form a + b·R·B. The text follows the formula in a message."""

    def __init__(self, position: int, fault: str, remedy: str) -> None:
        super().__init__(fault)
        self.position = position
        self.fault = fault
        self.remedy = remedy


def affine(values: Values, offset: Floats, scale: Floats) -> Values:
    """Return offset + scale × value, with an entry of both arrays for each value."""
    groups: list[Group] = []
    for group in values.groups:
        is_whole_list = len(group.positions) == values.size
        picked = slice(None) if is_whole_list else group.positions
        groups += _affine_groups(group, offset[picked], scale[picked])
    return Values.of(values.size, groups)


def add(first: Values, second: Values) -> Values:
    """Return the sum of the two values at each position."""
    return _pair_by_pair(first, second, _add_groups)


def multiply(first: Values, second: Values) -> Values:
    """Return the product of the two values at each position."""
    return _pair_by_pair(first, second, _multiply_groups)


def least_of(values: Values) -> Floats:
    """Return the bound that each value nears as all its levels fall to 0."""
    least = np.empty(values.size)
    for group in values.groups:
        if is_compound(group.name):
            least[group.positions] = group.form.least()
        else:
            least[group.positions] = group.family.least(group.params) if group.family.least else 0
    return least


def add_parts(parts: Values, sum_of_part: Ints, size: int) -> Values:
    """Return `size` sums, where each part is added to the sum at its entry of `sum_of_part`.

    Random parts of one sum share their draw, so they must be uniform, or multiples of one
    distribution. Poisson counts add their means. A `FormError` gives the position of a sum.
    """
    sums = Values.constant(np.zeros(size))
    for group in parts.groups:
        unadded = _merge_like_parts(group, sum_of_part[group.positions])
        while len(unadded.positions):  # each round adds at most one more part to each sum
            positions, columns = np.unique(unadded.positions, return_index=True)
            idle_positions = np.setdiff1d(np.arange(size), positions, assume_unique=True)
            zeros = _constants(idle_positions, np.zeros(len(idle_positions)))
            sums = add(sums, Values.of(size, [unadded.select(columns), zeros]))
            unadded = unadded.select(np.delete(np.arange(len(unadded.positions)), columns))
    return sums


def _merge_like_parts(parts: Group, sum_of_part: Ints) -> Group:
    """Return parts of one family, with those of one sum merged as far as the family allows.

    Each has its sum's position, so a position repeats where some parts had to stay apart.
    """
    positions, first_part, code = np.unique(sum_of_part, return_index=True, return_inverse=True)

    def added(params: Floats) -> Floats:
        return np.array([np.bincount(code, parameter) for parameter in params], float)

    if parts.name in _SUMMED_BY_PARAMETERS:
        return Group(parts.name, positions, added(parts.params))
    family = parts.family
    means = family.mean(parts.params)
    ratios = means / means[first_part][code]
    as_multiples = family.scaled(parts.params[:, first_part[code]], ratios)
    is_multiple = np.isclose(as_multiples, parts.params, rtol=_SAME_SHAPE, atol=0).all(axis=0)
    if not is_multiple.all() and _differ_only_in_draws(parts.form, first_part[code]):
        form = parts.form
        merged = parts.select(first_part).form
        assert form.draw is not None
        draw = form.draw._replace(params=added(form.draw.params))
        return _compound(positions, merged._replace(offset=added(form.offset[None])[0], draw=draw))
    merged_params = family.scaled(
        parts.params[:, first_part], added((ratios * is_multiple)[None])[0]
    )
    params = np.hstack([merged_params, parts.params[:, ~is_multiple]])
    return Group(parts.name, np.append(positions, sum_of_part[~is_multiple]), params)


def _differ_only_in_draws(parts: Form, first_of_same_sum: Ints) -> bool:
    """Tell whether the parts of each sum have draws that add up, and the same scale and beliefs."""
    if parts.draw is None or parts.draw.family.name not in _SUMMED_BY_PARAMETERS:
        return False
    shared = np.vstack([parts.scale, *(factor.params for term in parts.terms for factor in term)])
    return bool((shared == shared[:, first_of_same_sum]).all())


def _pair_by_pair(
    first: Values, second: Values, combine: Callable[[Group, Group], Iterator[Group]]
) -> Values:
    """Return what `combine` makes of the values of each two families, with any constants first."""
    groups: list[Group] = []
    for left, right in product(first.groups, second.groups):
        left_columns, right_columns = shared_columns(left, right)
        if len(left_columns):
            pair = [left.select(left_columns), right.select(right_columns)]
            groups += combine(*sorted(pair, key=lambda group: group.name != CONSTANT))
    return Values.of(first.size, groups)


def _affine_groups(group: Group, offset: Floats, scale: Floats) -> Iterator[Group]:
    family = group.family
    if group.name == CONSTANT:
        yield _constants(group.positions, offset + scale * group.params[0])
        return
    _refuse(
        group,
        scale < 0,
        "would fall as a belief or a random value in it rises",
        "Only add such values and multiply them. For 1 - L(0.1, 0.3), write L(0.7, 0.9).",
    )
    is_zero = scale == 0
    if is_zero.any():
        yield _constants(group.positions[is_zero], offset[is_zero])
        yield from _affine_groups(group.select(~is_zero), offset[~is_zero], scale[~is_zero])
    elif family.shifted:
        params = family.shifted(family.scaled(group.params, scale), offset)
        yield group._replace(params=params)
    elif is_compound(group.name):
        form = group.form
        form = form._replace(offset=offset + scale * form.offset, scale=scale * form.scale)
        yield _compound(group.positions, form)
    else:
        stays = (offset == 0) & (family.has_multiples or (scale == 1).all())
        scaled = family.scaled(group.params[:, stays], scale[stays])
        yield Group(group.name, group.positions[stays], scaled)
        leaving = group.select(~stays)
        form = leaving.form._replace(offset=offset[~stays], scale=scale[~stays])
        yield _compound(leaving.positions, form)


def _add_groups(left: Group, right: Group) -> Iterator[Group]:
    if left.name == CONSTANT:
        yield from _affine_groups(right, left.params[0], np.ones(len(right.positions)))
        return
    forms = left.form, right.form
    if forms[0].draw and forms[1].draw:
        raise FormError(
            int(left.positions[0]),
            "adds two random values",
            "A value has one draw, so give one distribution for their sum.",
        )
    if forms[0].draw or forms[1].draw:
        raise FormError(
            int(left.positions[0]),
            "adds a belief to a random value",
            "Multiply the two instead, or make one of them a number.",
        )
    if left.name == right.name and left.name in _STRAIGHT_BELIEFS:
        yield left._replace(params=left.params + right.params)
    elif left.name in _STRAIGHT_BELIEFS and right.name in _STRAIGHT_BELIEFS:
        yield Group("zigzag", left.positions, _as_zigzag(left) + _as_zigzag(right))
    else:
        terms = _scaled_terms(forms[0]) + _scaled_terms(forms[1])
        offset = forms[0].offset + forms[1].offset
        yield _compound(left.positions, Form(offset, np.ones_like(offset), None, terms))


def _multiply_groups(left: Group, right: Group) -> Iterator[Group]:
    if left.name == CONSTANT:
        yield from _affine_groups(right, np.zeros(len(right.positions)), left.params[0])
        return
    forms = left.form, right.form
    if forms[0].draw and forms[1].draw:
        raise FormError(
            int(left.positions[0]),
            "multiplies two random values",
            "A value has one draw, so give one distribution for their product, or make one a "
            "belief such as L(0.9, 1.1).",
        )
    for form in forms:
        _refuse(
            left,
            form.least() < 0,
            "multiplies by a part that can be negative, so it could fall as the belief level rises",
            "Keep each factor at 0 or more.",
        )
        if form.draw:
            _refuse(
                left,
                form.offset != 0,
                "would add a belief to a random value, once its brackets are multiplied out",
                "Add the number outside the product, as in 2 + gamma(2, 1) * L(1, 2).",
            )
    first, second = map(_without_offset, forms)
    terms = first.terms or second.terms
    if first.terms and second.terms:
        terms = tuple(
            left_term + right_term for left_term, right_term in product(first.terms, second.terms)
        )
    form = Form(first.offset, first.scale * second.scale, first.draw or second.draw, terms)
    yield _compound(left.positions, form)


def _without_offset(form: Form) -> Form:
    """Return the same beliefs with an offset of 0, by making any other offset one more term."""
    if not form.offset.any():
        return form
    constant_term = (Factor(FAMILIES[CONSTANT], form.offset[None]),)
    terms = (*_scaled_terms(form), constant_term)
    return Form(np.zeros_like(form.offset), np.ones_like(form.scale), None, terms)


def _scaled_terms(form: Form) -> tuple[Term, ...]:
    """Return a form's terms with its scale taken into each, by way of the first factor."""
    return tuple(
        (first._replace(params=first.family.scaled(first.params, form.scale)), *others)
        for first, *others in form.terms
    )


def _as_zigzag(beliefs: Group) -> Floats:
    if beliefs.name == "zigzag":
        return beliefs.params
    low, high = beliefs.params
    return np.array([low, (low + high) / 2, high])


def _compound(positions: Ints, form: Form) -> Group:
    if sum(map(len, form.terms)) > MOST_BELIEFS:
        raise FormError(
            int(positions[0]),
            f"comes to more than {MOST_BELIEFS} beliefs, once its brackets are multiplied out",
            "State fewer beliefs, or give them as L or Z, whose sums stay one belief.",
        )
    return Group(form.name, positions, form.params)


def _constants(positions: Ints, numbers: Floats) -> Group:
    return Group(CONSTANT, positions, numbers[None])


def _refuse(group: Group, is_faulty: Flags, fault: str, remedy: str) -> None:
    if is_faulty.any():
        raise FormError(int(group.positions[is_faulty.argmax()]), fault, remedy)
