"""Compound values, which a formula makes of several distributions. They have the form a + b·R·B.

The *offset* a and the *scale* b are constants. The *draw* R is one random value, and B is a sum of
*terms*, each a product of beliefs. R or B may be absent. A value that has both is *mixed*: it is
random and uncertain at once. Since a compound value never falls as the belief level or its draw
rises, the paper's theorems hold for it, and its mean is a + b·E[R]·E[B].

Compound values of one shape are a family like any other. Its name spells out the shape, as in
`uniform:2|zigzag:3*linear:2`, with each part's number of parameters. Its parameters are a, b and
then those of each part in turn.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.distributions.families import (
    EXTREME_LEVEL,
    FAMILIES,
    MIXED,
    RANDOM,
    UNCERTAIN,
    Family,
)
from urpm.model.distributions.quadrature import Factor, mean_of_product, tail_exponent

_AFTER_DRAW = "|"  # in a family's name, which no other family has
_QUANTILE_SLICES = 2048  # of R and of B, which put a quantile's level within about 1 in 4,000
_QUANTILE_HALVINGS = 44  # which find it to about 12 digits
_LEVEL_ROUNDING = 1e-12  # a level such as 0.9 may be the very one at which a draw jumps

Term = tuple[Factor, ...]


class Form(NamedTuple):
    """Some values of one shape, taken apart. Each array has an entry for each value."""

    offset: Floats
    scale: Floats
    draw: Factor | None
    terms: tuple[Term, ...]

    @classmethod
    def of(cls, name: str, params: Floats) -> "Form":
        """Return the parts of values of the named family, which need not be a compound one."""
        if not is_compound(name):
            factor = Factor(FAMILIES[name], params)
            ones = np.ones(params.shape[1:])
            if factor.family.kind == RANDOM:
                return cls(0 * ones, ones, factor, ())
            return cls(0 * ones, ones, None, ((factor,),))
        first_unread = 2

        def read_factor(label: str) -> Factor:
            nonlocal first_unread
            family_name, _, arity = label.partition(":")
            rows = slice(first_unread, first_unread + int(arity))
            first_unread = rows.stop
            return Factor(FAMILIES[family_name], params[rows])

        draw_label, term_labels = _split_name(name)
        draw = read_factor(draw_label) if draw_label else None
        terms = tuple(tuple(map(read_factor, labels)) for labels in term_labels)
        return cls(params[0], params[1], draw, terms)

    @property
    def name(self) -> str:
        """The name of the compound family of this shape."""

        def label(factor: Factor) -> str:
            return f"{factor.family.name}:{len(factor.params)}"

        beliefs = "+".join("*".join(map(label, term)) for term in self.terms)
        return f"{label(self.draw) if self.draw else ''}{_AFTER_DRAW}{beliefs}"

    @property
    def params(self) -> Floats:
        """The parameters of the values in that family, as [parameter, value]."""
        return np.vstack([self.offset, self.scale, *(factor.params for factor in self.factors())])

    def factors(self) -> Iterator[Factor]:
        """Yield the draw, if there is one, and then every belief."""
        if self.draw:
            yield self.draw
        for term in self.terms:
            yield from term

    def beliefs_alone(self) -> "Form":
        """Return the values B, which there must be."""
        return Form(np.zeros_like(self.offset), np.ones_like(self.scale), None, self.terms)

    def at(self, draw_levels: Floats, alpha: Floats) -> Floats:
        """Return the values as [value, level]. Levels come as [value, level] or [1, level]."""
        as_columns = self._replace(offset=self.offset[:, None], scale=self.scale[:, None])
        values = as_columns._combine(
            lambda draw: draw.at(draw_levels),
            lambda term: _product(factor.at(alpha) for factor in term),
        )
        return np.maximum(values, 0)  # an offset below zero may leave a rounding error

    def least(self) -> Floats:
        """Return the bound that each value nears as all its levels fall to 0."""
        return self._combine(_least, lambda term: _product(map(_least, term)))

    def mean(self) -> Floats:
        with np.errstate(invalid="ignore"):
            means = self._combine(lambda draw: draw.family.mean(draw.params), mean_of_product)
        return np.where(np.isnan(means), np.inf, means)  # of several infinite terms

    def weighted_terms(self) -> list[tuple[Floats, Term]]:
        """Return the terms whose weighted sum is the mean over the draw, at any belief level."""
        weight = self.scale
        if self.draw:
            weight = weight * self.draw.family.mean(self.draw.params)
        return [(self.offset, ()), *((weight, term) for term in self.terms)]

    def tail_exponents(self) -> Floats:
        """Return each value's k if its beliefs grow as (1 − α)^−k, and otherwise 0."""
        return np.max([np.zeros_like(self.scale), *map(tail_exponent, self.terms)], axis=0)

    def mixed_quantiles(self, level: float) -> Floats:
        """Return what each mixed value stays within with this chance."""
        unscaled = self._replace(offset=0 * self.offset, scale=np.ones_like(self.scale))
        shapes, shape_of_value = np.unique(unscaled.params, axis=1, return_inverse=True)
        products = [Form.of(self.name, params[:, None]) for params in shapes.T]
        quantiles = np.array([_quantile_of_product(product, level) for product in products])
        return self.offset + self.scale * quantiles[shape_of_value.ravel()]

    def _combine(
        self, of_draw: Callable[[Factor], Floats], of_term: Callable[[Term], Floats]
    ) -> Floats:
        """Return a + b·R·B, with R and each term of B replaced by some figure of theirs."""
        varying_part = self.scale
        if self.draw:
            varying_part = varying_part * of_draw(self.draw)
        if self.terms:
            varying_part = varying_part * sum(map(of_term, self.terms))
        return self.offset + varying_part


def is_compound(name: str) -> bool:
    """Tell whether a family's name is that of a compound one."""
    return _AFTER_DRAW in name


@lru_cache
def compound_family(name: str) -> Family:
    """Return the family of the compound values whose shape this name spells out."""
    draw_label, term_labels = _split_name(name)
    labels = [label for labels in ([draw_label], *term_labels) for label in labels if label]
    families = [FAMILIES[label.partition(":")[0]] for label in labels]
    kind = UNCERTAIN
    if draw_label:
        kind = MIXED if term_labels else RANDOM
    draw_jumps = families[0].jumps if kind == RANDOM else None

    def jumps(params: Floats) -> tuple[Any, Any]:
        assert draw_jumps is not None
        levels, heights = draw_jumps(params[2:])
        return levels, heights * params[1]

    return Family(
        name,
        kind,
        usage="a formula",
        arity=None,
        inverse=lambda params, levels: Form.of(name, params[..., 0]).at(levels, levels),
        mean=lambda params: Form.of(name, params).mean(),
        is_fixed=lambda params: params[1] == 0,
        checks=(),
        has_tail=any(family.has_tail for family in families),
        scaled=lambda params, share: np.vstack([params[:2] * share, params[2:]]),
        jumps=jumps if draw_jumps else None,
    )


def _quantile_of_product(product: Form, level: float) -> float:
    """Return the least t such that one value R·B is at most t with this chance.

    R and B are independent, so that chance is the mean over α of the chance that R ≤ t/B.
    """
    assert product.draw is not None
    slices = (np.arange(_QUANTILE_SLICES) + 0.5) / _QUANTILE_SLICES
    (beliefs,) = product.beliefs_alone().at(slices[None], slices[None])
    chance_of_draw, highest_draw = _distribution_function(product.draw, slices)

    def is_enough(limit: float) -> bool:
        draw_limits = np.divide(limit, beliefs, np.full(len(beliefs), np.inf), where=beliefs > 0)
        return bool(chance_of_draw(draw_limits).mean() >= level - _LEVEL_ROUNDING)

    low = 0.0
    high = 0.0 if is_enough(0.0) else 2 * highest_draw * beliefs[-1]
    for _ in range(_QUANTILE_HALVINGS):
        middle = (low + high) / 2
        if is_enough(middle):
            high = middle
        else:
            low = middle
    return high


def _distribution_function(
    draw: Factor, slices: Floats
) -> tuple[Callable[[Floats], Floats], float]:
    """Return one random value's chance of being at most each number, and its highest outcome.

    Steps are kept exactly. A smooth value is interpolated between its values at the `slices`.
    """
    if draw.family.jumps is None:
        (outcomes,) = draw.at(slices[None])
        return lambda limits: np.interp(limits, outcomes, slices, 0, 1), outcomes[-1]
    step_levels, _ = draw.family.jumps(draw.params)
    is_inside = (step_levels > EXTREME_LEVEL) & (step_levels < 1 - EXTREME_LEVEL)
    chances = np.unique([0, *step_levels[is_inside], 1])
    (outcomes,) = draw.at((chances[None, :-1] + chances[1:]) / 2)
    return lambda limits: chances[np.searchsorted(outcomes, limits, "right")], outcomes[-1]


def _split_name(name: str) -> tuple[str, list[list[str]]]:
    """Return the label of a compound family's draw, and those of the factors of each term."""
    draw_label, _, beliefs = name.partition(_AFTER_DRAW)
    return draw_label, [term.split("*") for term in beliefs.split("+") if term]


def _least(factor: Factor) -> Floats:
    if factor.family.least:
        return factor.family.least(factor.params)
    return np.zeros(factor.params.shape[1])


def _product(factors: Iterator[Floats]) -> Floats:
    product = next(factors)
    for factor in factors:
        product = product * factor
    return product
