"""The families of distributions that a value may follow, and the checks on their parameters.

To add one, list a `Family` in `_NAMED_FAMILIES`. Parameters come as `params[parameter, value]`, so
that one call serves a whole column of values. A *level* lies between 0 and 1: it is the belief
level α of an uncertain value, or the quantile of a random one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Flags, Floats
from urpm.model.distributions import formulas
from urpm.model.distributions.formulas import LOGISTIC_SCALE, levels_of, points_of

# The kinds of value
CONSTANT = "constant"
UNCERTAIN = "uncertain"  # a belief; all such values share one level, α
RANDOM = "random"  # each has a level of its own
MIXED = "mixed"  # a random value times beliefs, as only a formula gives
RECORDED = "recorded"  # given day by day by a history

LARGEST_VALUE = 1e100  # products and sums of such values are still far from overflowing
EXTREME_LEVEL = 2.0**-33  # no level that is drawn comes closer to 0 or 1 than this
_NEARLY_CERTAIN = 1 - 1e-10  # a lognormal must stay below `LARGEST_VALUE` up to this level
_CHANCE_TOLERANCE = 1.5e-3  # lets three chances of 0.333 add up to 1
_LARGEST_POISSON_MEAN = 1e9


class ParameterCheck(NamedTuple):
    """A condition that a family's parameters must meet."""

    passes: Callable[[Floats], Any]  # from `params[parameter, value]` to a flag for each value
    complaint: str  # follows the name of a value that fails, in the error message


@dataclass(frozen=True)
class Family:
    """A family of distributions, as functions of `params[parameter, value]`."""

    name: str
    kind: str  # CONSTANT, UNCERTAIN, RANDOM, MIXED or RECORDED
    usage: str  # how a spec writes such a value, for messages
    arity: int | None  # the number of parameters, or None for any number
    inverse: Callable[[Floats, Floats], Any]
    """Turns `params[parameter, value, 1]` and levels into values, as [value, level]."""
    mean: Callable[[Floats], Any]
    is_fixed: Callable[[Floats], Any]
    """Flags the values that have no spread, and so are constants."""
    checks: tuple[ParameterCheck, ...]
    paired: bool = False  # whether the parameters are some points, and then the level of each
    clipped: Callable[[Floats], Any] | None = None
    """Gives the mass that lies below zero, in a family whose negative draws become 0."""
    has_tail: bool = False  # whether its rarest draws can lie far from the others
    scaled: Callable[[Floats, Floats], Any] = lambda params, share: params * share
    """Gives the parameters of a share of each value."""
    has_multiples: bool = True  # whether that share is the value times it, in every draw
    shifted: Callable[[Floats, Floats], Any] | None = None
    """Gives the parameters of each value plus a number, if the family holds such sums."""
    least: Callable[[Floats], Any] | None = None
    """Gives the bound that each value nears as its level falls to 0. Without this, it is 0."""
    adds_up: bool = False  # whether a sum of such values has the sums of their parameters
    kinks: Callable[[Floats], Any] = lambda params: params[:0]
    """Gives the levels at which an uncertain family's inverse bends, as [kink, value]."""
    by_logit: Callable[[Floats, Floats], tuple[Any, Any]] | None = None
    """Describes an uncertain family that is not straight between its kinks. It gives r and k such
    that the inverse is r·exp(kt) at t = ln(α/(1 − α)), where r is straight for large t."""
    jumps: Callable[[Floats], tuple[Any, Any]] | None = None
    """Gives each step's level and height, as [step, value], if a random family moves in steps."""

    def is_of(self, kind: str) -> bool:
        """Tell whether its values are of a kind. Mixed ones are also random and uncertain."""
        return self.kind == kind or (self.kind == MIXED and kind in (RANDOM, UNCERTAIN))


def _first_parameter(params: Floats) -> Floats:
    return params[0]


def _mean_of_parameters(params: Floats) -> Floats:
    return params.mean(axis=0)


def _first_equals_last(params: Floats) -> Flags:
    return params[0] == params[-1]


def _last_is_zero(params: Floats) -> Flags:
    return params[-1] == 0


def _has_one_point(params: Floats) -> Flags:
    return _first_equals_last(points_of(params))


def _never_falls(params: Floats) -> Any:
    return (np.diff(params, axis=0) >= 0).all(axis=0)


_FINITE = ParameterCheck(
    lambda params: (abs(params) <= LARGEST_VALUE).all(axis=0),
    "is not a finite number, or is too large. Use numbers below 1e100",
)
_NOT_NEGATIVE = ParameterCheck(
    lambda params: params[0] >= 0, "is negative or can be. Use values of 0 or more"
)
_IN_ORDER = ParameterCheck(_never_falls, "has its parameters out of order. Put the smallest first")
_SPREAD_NOT_NEGATIVE = ParameterCheck(
    lambda params: params[-1] >= 0, "has a negative spread. Make it 0 or more"
)
_DISTINCT_POINTS = ParameterCheck(
    lambda params: (np.diff(points_of(params), axis=0) > 0).all(axis=0),
    "repeats a value. Give each one once",
)
_LEVELS_IN_RANGE = ParameterCheck(
    lambda params: ((levels_of(params) >= 0) & (levels_of(params) <= 1)).all(axis=0),
    "has a level outside 0 to 1. Write 25% as 0.25",
)
_RISING_BELIEF = ParameterCheck(
    lambda params: _never_falls(levels_of(params)),
    "has a belief that falls. Make α rise with the value",
)
_CHANCES_ADD_UP = ParameterCheck(
    lambda params: abs(levels_of(params).sum(axis=0) - 1) < _CHANCE_TOLERANCE,
    "has probabilities that do not add up to 1. Correct them",
)
_FINITE_MEAN = ParameterCheck(
    lambda params: params[1] * LOGISTIC_SCALE < 1,
    "has an infinite mean. Keep σ below π/√3 = 1.8138",
)
_POSITIVE_SHAPE = ParameterCheck(
    lambda params: params[0] > 0, "has a shape of 0 or less. Make it positive"
)
_COUNTABLE_MEAN = ParameterCheck(
    lambda params: params[0] <= _LARGEST_POISSON_MEAN, "has a mean above 1e9. Use normal(...)"
)


def _draws_stay_in_range(inverse: Callable[[Floats, Floats], Floats]) -> ParameterCheck:
    """Return the check that catches a lognormal whose parameters are not those of its logarithm."""

    def passes(params: Floats) -> Flags:
        return inverse(params[..., None], np.array([[_NEARLY_CERTAIN]]))[:, 0] <= LARGEST_VALUE

    return ParameterCheck(
        passes, "reaches values that are too large. Its parameters are those of the logarithm"
    )


_NAMED_FAMILIES = (
    Family(
        "constant", CONSTANT, "a number", arity=1,
        inverse=lambda params, level: params[0],
        mean=_first_parameter,
        is_fixed=_first_equals_last,
        checks=(_NOT_NEGATIVE._replace(complaint="is negative. Use 0 or more"),),
        shifted=np.add,
        least=_first_parameter,
        adds_up=True,
    ),
    Family(
        "linear", UNCERTAIN, "L(a, b)", arity=2,
        inverse=formulas.linear_inverse,
        mean=formulas.linear_mean,
        is_fixed=_first_equals_last,
        checks=(_NOT_NEGATIVE, _IN_ORDER),
        shifted=np.add,
        least=_first_parameter,
        adds_up=True,
    ),
    Family(
        "zigzag", UNCERTAIN, "Z(a, b, c)", arity=3,
        inverse=formulas.zigzag_inverse,
        mean=formulas.zigzag_mean,
        is_fixed=_first_equals_last,
        checks=(_NOT_NEGATIVE, _IN_ORDER),
        shifted=np.add,
        least=_first_parameter,
        adds_up=True,
        kinks=lambda params: np.full_like(params[:1], 0.5),
    ),
    Family(
        "percentiles", UNCERTAIN, "percentiles(p10, p50, p90)", arity=3,
        inverse=formulas.percentiles_inverse,
        mean=formulas.percentiles_mean,
        is_fixed=_first_equals_last,
        checks=(_NOT_NEGATIVE, _IN_ORDER),
        kinks=formulas.percentiles_kinks,
    ),
    Family(
        "uncertain_normal", UNCERTAIN, "uncertain_normal(e, σ)", arity=2,
        inverse=formulas.uncertain_normal_inverse,
        mean=formulas.uncertain_normal_mean,
        is_fixed=_last_is_zero,
        checks=(_NOT_NEGATIVE, _SPREAD_NOT_NEGATIVE),
        clipped=formulas.uncertain_normal_below_zero,
        has_tail=True,
        kinks=lambda params: formulas.uncertain_normal_below_zero(params)[None],
        by_logit=formulas.uncertain_normal_by_logit,
    ),
    Family(
        "uncertain_lognormal", UNCERTAIN, "uncertain_lognormal(e, σ)", arity=2,
        inverse=formulas.uncertain_lognormal_inverse,
        mean=formulas.uncertain_lognormal_mean,
        is_fixed=_last_is_zero,
        checks=(
            _SPREAD_NOT_NEGATIVE,
            _FINITE_MEAN,
            _draws_stay_in_range(formulas.uncertain_lognormal_inverse),
        ),
        has_tail=True,
        scaled=formulas.lognormal_scaled,
        by_logit=formulas.uncertain_lognormal_by_logit,
    ),
    Family(
        "belief", UNCERTAIN, "belief(x1=α1, x2=α2, ...)", arity=None,
        inverse=formulas.belief_inverse,
        mean=formulas.belief_mean,
        is_fixed=_has_one_point,
        checks=(_NOT_NEGATIVE, _DISTINCT_POINTS, _LEVELS_IN_RANGE, _RISING_BELIEF),
        shifted=formulas.paired_shifted,
        least=_first_parameter,
        paired=True,
        has_tail=True,
        scaled=formulas.paired_scaled,
        kinks=levels_of,
    ),
    Family(
        "uniform", RANDOM, "U(a, b)", arity=2,
        inverse=formulas.linear_inverse,
        mean=formulas.linear_mean,
        is_fixed=_first_equals_last,
        checks=(_NOT_NEGATIVE, _IN_ORDER),
        shifted=np.add,
        least=_first_parameter,
    ),
    Family(
        "triangular", RANDOM, "triangular(a, mode, b)", arity=3,
        inverse=formulas.triangular_inverse,
        mean=_mean_of_parameters,
        is_fixed=_first_equals_last,
        checks=(_NOT_NEGATIVE, _IN_ORDER),
        shifted=np.add,
        least=_first_parameter,
    ),
    Family(
        "pert", RANDOM, "pert(a, mode, b)", arity=3,
        inverse=formulas.pert_inverse,
        mean=formulas.pert_mean,
        is_fixed=_first_equals_last,
        checks=(_NOT_NEGATIVE, _IN_ORDER),
        shifted=np.add,
        least=_first_parameter,
    ),
    Family(
        "normal", RANDOM, "normal(mean, sd)", arity=2,
        inverse=formulas.normal_inverse,
        mean=formulas.normal_mean,
        is_fixed=_last_is_zero,
        checks=(_NOT_NEGATIVE, _SPREAD_NOT_NEGATIVE),
        clipped=formulas.normal_below_zero,
        has_tail=True,
    ),
    Family(
        "lognormal", RANDOM, "lognormal(μ, σ)", arity=2,
        inverse=formulas.lognormal_inverse,
        mean=formulas.lognormal_mean,
        is_fixed=_last_is_zero,
        checks=(_SPREAD_NOT_NEGATIVE, _draws_stay_in_range(formulas.lognormal_inverse)),
        has_tail=True,
        scaled=formulas.lognormal_scaled,
    ),
    Family(
        "gamma", RANDOM, "gamma(shape, scale)", arity=2,
        inverse=formulas.gamma_inverse,
        mean=formulas.gamma_mean,
        is_fixed=_last_is_zero,
        checks=(_POSITIVE_SHAPE, _SPREAD_NOT_NEGATIVE),
        has_tail=True,
        scaled=formulas.gamma_scaled,
    ),
    Family(
        "exponential", RANDOM, "exponential(mean)", arity=1,
        inverse=formulas.exponential_inverse,
        mean=_first_parameter,
        is_fixed=_last_is_zero,
        checks=(_NOT_NEGATIVE,),
        has_tail=True,
    ),
    Family(
        "poisson", RANDOM, "poisson(mean)", arity=1,
        inverse=formulas.poisson_inverse,
        mean=_first_parameter,
        is_fixed=_last_is_zero,
        checks=(_NOT_NEGATIVE, _COUNTABLE_MEAN),
        has_tail=True,
        has_multiples=False,
        jumps=formulas.poisson_jumps,
    ),
    Family(
        "discrete", RANDOM, "discrete(x1=p1, x2=p2, ...)", arity=None,
        inverse=formulas.discrete_inverse,
        mean=formulas.discrete_mean,
        is_fixed=_has_one_point,
        checks=(_NOT_NEGATIVE, _DISTINCT_POINTS, _LEVELS_IN_RANGE, _CHANCES_ADD_UP),
        shifted=formulas.paired_shifted,
        least=_first_parameter,
        paired=True,
        has_tail=True,
        scaled=formulas.paired_scaled,
        jumps=formulas.discrete_jumps,
    ),
    Family(
        "observed", RANDOM, "observed(x1, x2, ...)", arity=None,
        inverse=formulas.observed_inverse,
        mean=_mean_of_parameters,
        is_fixed=_first_equals_last,
        checks=(_NOT_NEGATIVE,),
        shifted=np.add,
        least=_first_parameter,
        has_tail=True,
        jumps=formulas.observed_jumps,
    ),
)  # fmt: skip

FAMILIES = {family.name: family for family in _NAMED_FAMILIES}
"""The families that a spec may name."""

BY_DAY = Family(
    RECORDED, RECORDED, "a value of `history`", arity=None,
    inverse=lambda by_day, level: formulas.observed_inverse(np.sort(by_day, axis=0), level),
    mean=_mean_of_parameters,
    is_fixed=lambda by_day: (by_day == by_day[0]).all(axis=0),
    checks=(),
    adds_up=True,
)  # fmt: skip
"""The family of recorded values. Its parameters are the value on each day, in the days' order."""


def sort_points(family: Family, params: Floats) -> Floats:
    """Return the parameters with any list of points in rising order, as the inverses expect."""
    if family.paired:
        point_order = np.argsort(points_of(params), axis=0)
        level_order = point_order + len(point_order)
        return np.take_along_axis(params, np.vstack([point_order, level_order]), axis=0)
    is_a_list = family.arity is None
    return np.sort(params, axis=0) if is_a_list else params


class ParameterFault(NamedTuple):
    """A value whose parameters fail a check."""

    column: int  # of the value, in `params`
    complaint: str


def find_fault(family: Family, params: Floats) -> ParameterFault | None:
    """Return the first value that fails the earliest check that any fails, or None if all pass."""
    with np.errstate(all="ignore"):
        for check in (_FINITE, *family.checks):
            fails = ~check.passes(params)
            if fails.any():
                return ParameterFault(int(fails.argmax()), check.complaint)
    return None
