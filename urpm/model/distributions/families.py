"""The distributions: each one's inverse, mean and rules.

Parameters come as `params[parameter, value]`, so that one call serves a whole column.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from urpm.model.arrays import Flags, Floats

CONSTANT, UNCERTAIN, RANDOM, RECORDED = "constant", "uncertain", "random", "recorded"
LARGEST_VALUE = 1e100
EXTREME_LEVEL = 2.0**-33  # no level that is drawn comes closer to 0 or 1 than this
_LOGISTIC = math.sqrt(3) / math.pi

Rule = tuple[Callable[[Floats], Any], str]
"""Which values pass, and what to tell the author of one that does not."""


@dataclass(frozen=True)
class Family:
    name: str
    kind: str
    usage: str
    arity: int | None
    """None for any number. With `paired`, the x come first and then their levels."""
    inverse: Callable[[Floats, Floats], Any]
    """From `params[parameter, value, 1]` and levels in (0, 1) to values."""
    mean: Callable[[Floats], Any]
    is_fixed: Callable[[Floats], Any]
    rules: tuple[Rule, ...]
    paired: bool = False
    clipped: Callable[[Floats], Any] | None = None  # the mass that lies below zero
    has_tail: bool = False  # whether its rarest draws can lie far from the others
    scaled: Callable[[Floats, Floats], Any] = lambda q, share: q * share
    """The parameters of a share of the value."""
    adds_up: bool = False  # whether a sum of such values has the sums of their parameters
    kinks: Callable[[Floats], Any] = lambda q: q[:0]
    """Of an uncertain family: the levels at which its inverse bends, as [kink, value]."""
    by_logit: Callable[[Floats, Floats], tuple[Any, Any]] | None = None
    """Of an uncertain family that is not straight between its kinks: r and k such that its
    inverse is r·exp(kt) at t = ln(α/(1 − α)), where r is straight for large t."""
    jumps: Callable[[Floats], tuple[Any, Any]] | None = None
    """Of a random family that moves in steps: each one's level and height, as [step, value]."""


def _special() -> Any:
    from scipy import special

    return special


def _linear(q: Floats, u: Floats) -> Any:
    return q[0] + (q[1] - q[0]) * u


def _midpoint(q: Floats) -> Any:
    return (q[0] + q[1]) / 2


def _zigzag(q: Floats, u: Floats) -> Any:
    return q[0] + (q[1] - q[0]) * np.minimum(2 * u, 1) + (q[2] - q[1]) * np.maximum(2 * u - 1, 0)


def _logistic(q: Floats, u: Floats) -> Any:
    return q[0] + q[1] * _LOGISTIC * np.log(u / (1 - u))


def _below_zero(q: Floats) -> Any:
    return _special().expit(-q[0] / (q[1] * _LOGISTIC))


def _triangular(q: Floats, u: Floats) -> Any:
    width, left, right = q[2] - q[0], q[1] - q[0], q[2] - q[1]
    rising, falling = q[0] + np.sqrt(u * width * left), q[2] - np.sqrt((1 - u) * width * right)
    return np.where(u * width < left, rising, falling)


def _pert(q: Floats, u: Floats) -> Any:
    skew = 4 * (q[1] - q[0]) / np.maximum(q[2] - q[0], 1e-300)
    return q[0] + (q[2] - q[0]) * _special().betaincinv(1 + skew, 5 - skew, u)


def _normal_mean(q: Floats) -> Any:
    z = q[0] / q[1]
    return q[0] * _special().ndtr(z) + q[1] * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)


def _poisson(q: Floats, u: Floats) -> Any:
    from scipy.stats import poisson

    return poisson.ppf(u, q[0])


def _belief(q: Floats, u: Floats) -> Any:
    x, level = np.split(q, 2)
    value = x[0] + 0 * u
    for k in range(1, len(x)):
        part = (u - level[k - 1]) / np.maximum(level[k] - level[k - 1], 1e-300)
        value += (x[k] - x[k - 1]) * np.clip(part, 0, 1)
    return value


def _belief_mean(q: Floats) -> Any:
    x, level = np.split(q, 2)
    between = (np.diff(level, axis=0) * (x[1:] + x[:-1]) / 2).sum(axis=0)
    return level[0] * x[0] + between + (1 - level[-1]) * x[-1]


def _discrete(q: Floats, u: Floats) -> Any:
    x, chance = np.split(q, 2)
    steps = np.cumsum(chance, axis=0) / chance.sum(axis=0)
    return np.take_along_axis(x[..., 0].T, (u > steps[:-1]).sum(axis=0), axis=1)


def _observed(q: Floats, u: Floats) -> Any:
    place = np.minimum((u * len(q)).astype(int), len(q) - 1)
    return np.take_along_axis(q[..., 0].T, place, axis=1)


def _discrete_jumps(q: Floats) -> tuple[Any, Any]:
    return (np.cumsum(_levels(q), axis=0) / _levels(q).sum(axis=0))[:-1], np.diff(_xs(q), axis=0)


def _observed_jumps(q: Floats) -> tuple[Any, Any]:
    return np.arange(1, len(q))[:, None] / len(q) + 0 * q[1:], np.diff(q, axis=0)


def _poisson_jumps(q: Floats) -> tuple[Any, Any]:
    """Those within 8 standard deviations, and some more for a small mean's longer tail."""
    reach = 8 * np.sqrt(q[0]) + 10
    counts = np.maximum(np.floor(q[0] - reach), 0) + np.arange(2 * int(reach.max()) + 2)[:, None]
    return _special().pdtr(counts, q[0]), np.ones_like(counts)


def _xs(q: Floats) -> Floats:
    return q[: len(q) // 2]


def _levels(q: Floats) -> Floats:
    return q[len(q) // 2 :]


def _scaled_log(q: Floats, share: Floats) -> Any:
    return np.array([q[0] + np.log(share), q[1]])


def _scaled_xs(q: Floats, share: Floats) -> Any:
    return np.vstack([_xs(q) * share, _levels(q)])


def _rises(q: Floats) -> Any:
    return (np.diff(q, axis=0) >= 0).all(axis=0)


def _ends_meet(q: Floats) -> Any:
    return q[0] == q[-1]


def _no_spread(q: Floats) -> Any:
    return q[-1] == 0


def _one_point(q: Floats) -> Any:
    return _ends_meet(_xs(q))


_NOT_NEGATIVE: Rule = (lambda q: q[0] >= 0, "is negative or can be. Use values of 0 or more")
_BOUNDED = (_NOT_NEGATIVE, (_rises, "has its parameters out of order. Put the smallest first"))
_SPREAD: Rule = (lambda q: q[-1] >= 0, "has a negative spread. Make it 0 or more")
_POINTS: tuple[Rule, ...] = (
    _NOT_NEGATIVE,
    (lambda q: (np.diff(_xs(q), axis=0) > 0).all(axis=0), "repeats a value. Give each one once"),
    (
        lambda q: ((_levels(q) >= 0) & (_levels(q) <= 1)).all(axis=0),
        "has a level outside 0 to 1. Write 25% as 0.25",
    ),
)

_ALL = (
    Family(
        "constant", CONSTANT, "a number", 1,
        inverse=lambda q, u: q[0], mean=lambda q: q[0], is_fixed=_ends_meet,
        rules=((_NOT_NEGATIVE[0], "is negative. Use 0 or more"),), adds_up=True,
    ),
    Family(
        "linear", UNCERTAIN, "L(a, b)", 2,
        inverse=_linear, mean=_midpoint, is_fixed=_ends_meet, rules=_BOUNDED, adds_up=True,
    ),
    Family(
        "zigzag", UNCERTAIN, "Z(a, b, c)", 3,
        inverse=_zigzag, mean=lambda q: (q[0] + 2 * q[1] + q[2]) / 4, is_fixed=_ends_meet,
        rules=_BOUNDED, kinks=lambda q: np.full_like(q[:1], 0.5), adds_up=True,
    ),
    Family(
        "uncertain_normal", UNCERTAIN, "uncertain_normal(e, σ)", 2,
        inverse=lambda q, u: np.maximum(_logistic(q, u), 0),
        mean=lambda q: q[0] + q[1] * _LOGISTIC * np.log1p(np.exp(-q[0] / (q[1] * _LOGISTIC))),
        is_fixed=_no_spread, rules=(_NOT_NEGATIVE, _SPREAD),
        has_tail=True, clipped=_below_zero, kinks=lambda q: _below_zero(q)[None],
        by_logit=lambda q, t: (np.maximum(q[0] + q[1] * _LOGISTIC * t, 0), 0 * q[1]),
    ),
    Family(
        "uncertain_lognormal", UNCERTAIN, "uncertain_lognormal(e, σ)", 2,
        inverse=lambda q, u: np.exp(_logistic(q, u)),
        mean=lambda q: np.exp(q[0]) / np.sinc(q[1] * _LOGISTIC), is_fixed=_no_spread,
        rules=(
            _SPREAD,
            (lambda q: q[1] * _LOGISTIC < 1, "has an infinite mean. Keep σ below π/√3 = 1.8138"),
        ),
        has_tail=True, by_logit=lambda q, t: (np.exp(q[0]), q[1] * _LOGISTIC), scaled=_scaled_log,
    ),
    Family(
        "belief", UNCERTAIN, "belief(x1=α1, x2=α2, ...)", None,
        inverse=_belief, mean=_belief_mean, is_fixed=_one_point,
        rules=(
            *_POINTS,
            (lambda q: _rises(_levels(q)), "has a belief that falls. Make α rise with the value"),
        ),
        paired=True, has_tail=True, kinks=_levels, scaled=_scaled_xs,
    ),
    Family(
        "uniform", RANDOM, "U(a, b)", 2,
        inverse=_linear, mean=_midpoint, is_fixed=_ends_meet, rules=_BOUNDED,
    ),
    Family(
        "triangular", RANDOM, "triangular(a, mode, b)", 3,
        inverse=_triangular, mean=lambda q: q.mean(axis=0), is_fixed=_ends_meet, rules=_BOUNDED,
    ),
    Family(
        "pert", RANDOM, "pert(a, mode, b)", 3,
        inverse=_pert, mean=lambda q: (q[0] + 4 * q[1] + q[2]) / 6, is_fixed=_ends_meet,
        rules=_BOUNDED,
    ),
    Family(
        "normal", RANDOM, "normal(mean, sd)", 2,
        inverse=lambda q, u: np.maximum(q[0] + q[1] * _special().ndtri(u), 0),
        mean=_normal_mean, is_fixed=_no_spread, rules=(_NOT_NEGATIVE, _SPREAD),
        has_tail=True, clipped=lambda q: _special().ndtr(-q[0] / q[1]),
    ),
    Family(
        "lognormal", RANDOM, "lognormal(μ, σ)", 2,
        inverse=lambda q, u: np.exp(q[0] + q[1] * _special().ndtri(u)),
        mean=lambda q: np.exp(q[0] + q[1] ** 2 / 2), is_fixed=_no_spread, rules=(_SPREAD,),
        has_tail=True, scaled=_scaled_log,
    ),
    Family(
        "gamma", RANDOM, "gamma(shape, scale)", 2,
        inverse=lambda q, u: q[1] * _special().gammaincinv(q[0], u),
        mean=lambda q: q[0] * q[1], is_fixed=_no_spread,
        rules=((lambda q: q[0] > 0, "has a shape of 0 or less. Make it positive"), _SPREAD),
        has_tail=True, scaled=lambda q, share: np.array([q[0], q[1] * share]),
    ),
    Family(
        "exponential", RANDOM, "exponential(mean)", 1,
        inverse=lambda q, u: -q[0] * np.log1p(-u),
        mean=lambda q: q[0], is_fixed=_no_spread, rules=(_NOT_NEGATIVE,), has_tail=True,
    ),
    Family(
        "poisson", RANDOM, "poisson(mean)", 1,
        inverse=_poisson, mean=lambda q: q[0], is_fixed=_no_spread,
        rules=(_NOT_NEGATIVE, (lambda q: q[0] <= 1e9, "has a mean above 1e9. Use normal(...)")),
        has_tail=True, jumps=_poisson_jumps,
    ),
    Family(
        "discrete", RANDOM, "discrete(x1=p1, x2=p2, ...)", None,
        inverse=_discrete,
        mean=lambda q: (_xs(q) * _levels(q)).sum(axis=0) / _levels(q).sum(axis=0),
        is_fixed=_one_point,
        rules=(
            *_POINTS,
            (
                lambda q: abs(_levels(q).sum(axis=0) - 1) < 1.5e-3,
                "has probabilities that do not add up to 1. Correct them",
            ),
        ),
        paired=True, has_tail=True, scaled=_scaled_xs, jumps=_discrete_jumps,
    ),
    Family(
        "observed", RANDOM, "observed(x1, x2, ...)", None,
        inverse=_observed, mean=lambda q: q.mean(axis=0), is_fixed=_ends_meet,
        rules=(_NOT_NEGATIVE,), has_tail=True, jumps=_observed_jumps,
    ),
)  # fmt: skip

FAMILIES = {family.name: family for family in _ALL}
"""Those that a spec may name."""
BY_DAY = Family(
    RECORDED, RECORDED, "a value of `history`", None,
    inverse=lambda q, u: _observed(np.sort(q, axis=0), u), mean=lambda q: q.mean(axis=0),
    is_fixed=lambda q: (q == q[0]).all(axis=0), rules=(), adds_up=True,
)  # fmt: skip
"""Its parameters are the value on each day, in the order of the days."""


def in_order(family: Family, params: Floats) -> Floats:
    """The parameters with any list of points sorted, as the inverses expect."""
    if family.paired:
        order = np.argsort(_xs(params), axis=0)
        return np.take_along_axis(params, np.vstack([order, order + len(order)]), axis=0)
    return params if family.arity else np.sort(params, axis=0)


def faults(family: Family, params: Floats) -> tuple[Flags, str]:
    """Which values break the first rule that any breaks, and what to say of them."""
    finite: Rule = (
        lambda q: (abs(q) <= LARGEST_VALUE).all(axis=0),
        "is not a finite number, or is too large. Use numbers below 1e100",
    )
    tame: Rule = (
        lambda q: family.inverse(q[..., None], np.array([[1 - 1e-10]]))[:, 0] <= LARGEST_VALUE,
        "reaches values that are too large. Its parameters are those of the logarithm",
    )
    rules = [finite, *family.rules]
    if "log" in family.name:
        rules.append(tame)
    with np.errstate(all="ignore"):
        for passes, message in rules:
            broken: Flags = ~passes(params)
            if broken.any():
                return broken, message
    return broken, ""
