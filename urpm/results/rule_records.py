"""What a result keeps of the spec's rules: their bounds, and what they cost.

A plan's own value under each `RuleLine` is its figure `RULE_VALUES`.
"""

from dataclasses import dataclass

from urpm.model.arrays import Ints

RULE_VALUES = "rule_values"
"""The figure that has each plan's value under each line, as [plan, line]. It is NaN where there is
nothing to measure, as for the spacing of a single site."""


@dataclass(frozen=True)
class RuleLine:
    """One item of `rules` in one of its groups. An item without `each` has a single line."""

    name: str  # the rule's, which all its lines share
    group: str | None
    figure: str  # what is bounded: one of the figures in `model/plan_rules.py`
    at_least: float | None
    at_most: float | None
    within: float | None = None  # the distance, for a share of demand

    clients: tuple[int, ...] = ()
    """The group's clients, by their indices in the layout. They are listed only for a standard on
    the mean in a study with an `unserved_cost`, where the mean may leave some of them out."""


@dataclass(frozen=True)
class RuleSaving:
    """What dropping one rule alone would save, by a search that keeps all the others."""

    name: str  # the rule's, or "min_load" or "max_load"
    saving: float | None  # in expected cost; None if there was no time to search
    binds: bool | None  # whether it rules out a plan that beats all it allows; None if unsettled
    is_proven: bool  # whether no plan without this rule does better still

    @property
    def seems_to_bind(self) -> bool:
        """Whether a plan that breaks only this rule beats the best that was found to keep all."""
        return bool(self.binds or self.saving)


@dataclass(frozen=True, eq=False)
class RuleCosts:
    """The best plan of the same size without `rules`, `min_load` and `max_load`."""

    plan: Ints  # its open sites
    expected_cost: float
    is_proven: bool  # whether it is proven best; if not, the rules may cost more
    broken_rules: tuple[str, ...]  # the names of the rules that it breaks
    savings: tuple[RuleSaving, ...]  # one for each rule, and then for each bound on loads

    def saving_of(self, name: str) -> RuleSaving | None:
        """Return what dropping the rule of this name would save, if that was asked."""
        return next((saving for saving in self.savings if saving.name == name), None)
