"""Sentences and cells on what the spec's rules cost, on which of them bind, and on who breaks them.

The *free plan* is the best one of the same size without any of the rules. A rule *binds* if some
plan that breaks it alone is better than the best plan, so that dropping it would gain something.
Under `p: auto`, that plan may be of any size.

Plans are better or worse by the criterion, but what the rules cost is an expected cost. Under a
risk criterion, the free plan may therefore cost more than the best plan.
"""

from urpm.model.errors import count
from urpm.outputs.text.bounds import join_with_and, mention_rule, mention_rules
from urpm.outputs.text.currency import Currency
from urpm.outputs.text.names import list_names, mention_changed_sites
from urpm.outputs.text.numbers import format_fine_percent
from urpm.outputs.text.quantities import ResultFormatter
from urpm.results.result import Result
from urpm.results.rule_records import RuleCosts, RuleSaving
from urpm.solvers.solution import proves

_MOST_SAVINGS = 4  # in one sentence; the JSON has them all
_UNKNOWN = "unknown"
_SIGN_OF_HEDGE = {"at least ": "≥ ", "at most ": "≤ "}  # for a table's cells


def describe_rules(formatter: ResultFormatter) -> list[str]:
    """Return the sentences under 'What the rules cost'. A study without rules has none."""
    result = formatter.result
    if not result.has_rules:
        return []
    sentences = [describe_cost_of_rules(formatter)]
    rule_costs = result.rule_costs
    if rule_costs and _is_free_plan_better(result, rule_costs):
        sentences.append(_describe_free_plan(result, rule_costs))
    if rule_costs and _has_more_to_tell(result, rule_costs):
        sentences += _describe_binding_rules(formatter, rule_costs)
    sentences.append(describe_todays_breaks(result))
    return [sentence for sentence in sentences if sentence]


def describe_cost_of_rules(formatter: ResultFormatter) -> str:
    """Say how much dearer the best plan is than the free plan, and how sure that is."""
    result = formatter.result
    rule_costs = result.rule_costs
    if rule_costs is None:
        return _explain_unknown_cost(result)
    sites = count(len(rule_costs.plan), "site")
    if not _is_free_plan_better(result, rule_costs):
        return _describe_no_added_cost(result, rule_costs)

    best_sites = f"the best {sites.removeprefix('1 ')} without them"
    hedge = _hedge(result, rule_costs.is_proven)
    added = _added_cost(result, rule_costs)
    amount = hedge + _format_with_share(formatter, abs(added), rule_costs, formatter.money)
    if added > 0:
        sentence = f"The rules add {amount} to the {formatter.cost_name} of {best_sites}."
    else:
        change = f"{amount} lower" if added else "the same"
        sentence = (
            f"The rules worsen the {result.criterion.measure} of {best_sites}, though the "
            f"{formatter.cost_name} is {change} with them."
        )
    return f"{sentence} {_doubt_of_added_cost(result, rule_costs)}".strip()


def describe_todays_breaks(result: Result) -> str:
    """Say which rules today's plan breaks, or return an empty text if it keeps them all."""
    if result.current is None or not result.current.breaks:
        return ""
    return f"Today's plan breaks {mention_rules(result.current.breaks)}, so it could not be chosen."


def format_added_cost(result: Result) -> str:
    """Return a table's cell for what the rules add to the cost, such as 'at least 120 (3.1%)'."""
    rule_costs = result.rule_costs
    if rule_costs is None:
        return _UNKNOWN
    if not _is_free_plan_better(result, rule_costs):
        return "0" if rule_costs.is_proven else _UNKNOWN
    hedge = _hedge(result, rule_costs.is_proven)
    added = _added_cost(result, rule_costs)
    return hedge + _format_with_share(ResultFormatter(result), added, rule_costs, Currency())


def format_saving(formatter: ResultFormatter, saving: RuleSaving | None) -> str:
    """Return a table's cell for what dropping one rule would save."""
    if saving is None or (saving.binds is None and not saving.seems_to_bind):
        return _UNKNOWN
    if not saving.saving:
        return "0"
    hedge = _hedge(formatter.result, saving.is_proven)
    return _SIGN_OF_HEDGE.get(hedge, hedge) + formatter.format_difference(saving.saving)


def list_binding_rules(result: Result) -> str:
    """Return a table's cell with the rules that bind, and then with those that may."""
    rule_costs = result.rule_costs
    if rule_costs is None:
        return _UNKNOWN
    names = [saving.name for saving in rule_costs.savings if saving.binds]
    names += [f"perhaps {saving.name}" for saving in rule_costs.savings if saving.binds is None]
    if names:
        return list_names(names)
    return "none alone" if _is_free_plan_better(result, rule_costs) else "none"


def _has_more_to_tell(result: Result, rule_costs: RuleCosts) -> bool:
    """Return whether the rules' savings say more than the free plan's cost does.

    Under `p: auto` even a lone rule's does, since dropping it may change the number of sites.
    """
    if result.setup.p is None and any(saving.seems_to_bind for saving in rule_costs.savings):
        return True
    return len(rule_costs.savings) > 1 and _is_free_plan_better(result, rule_costs)


def _added_cost(result: Result, rule_costs: RuleCosts) -> float:
    """Return the best plan's expected cost less the free plan's, or 0 if that is only rounding."""
    cost = result.plans[0].expected_cost
    free_cost = rule_costs.expected_cost
    return 0.0 if proves(free_cost, cost) and proves(cost, free_cost) else cost - free_cost


def _is_free_plan_better(result: Result, rule_costs: RuleCosts) -> bool:
    if not rule_costs.broken_rules:  # it is the best plan itself
        return False
    # If the search was cut short, a named plan may beat them both.
    return not result.criterion.is_expected_cost or _added_cost(result, rule_costs) > 0


def _format_with_share(
    formatter: ResultFormatter, added: float, rule_costs: RuleCosts, money: Currency
) -> str:
    """Return the text of an added cost, with its share of the free plan's cost if that has any."""
    if not added:
        return "0"
    amount = money(formatter.format_difference(added))
    if rule_costs.expected_cost <= 0:
        return amount
    return f"{amount} ({format_fine_percent(added / rule_costs.expected_cost)})"


def _hedge(result: Result, is_rival_proven: bool) -> str:
    """Return any words to put before the best plan's cost less that of a rival under fewer rules.

    Either plan may be dearer than the best of its kind, and the two err in opposite directions.
    """
    is_best_proven = result.status == "optimal"
    if is_best_proven and is_rival_proven:
        return ""
    if not result.criterion.is_expected_cost or not (is_best_proven or is_rival_proven):
        return "about "
    return "at least " if is_best_proven else "at most "


def _doubt_of_added_cost(result: Result, rule_costs: RuleCosts) -> str:
    """Return a sentence on why the added cost is unproven, or an empty text if it is proven."""
    if result.status == "optimal":
        return "" if rule_costs.is_proven else "The search without them was not proven."
    if rule_costs.is_proven:
        return "A better plan that keeps them may exist."
    return "Neither plan is proven best."


def _describe_no_added_cost(result: Result, rule_costs: RuleCosts) -> str:
    """Say that no plan of the best one's size was found to do better without the rules."""
    sites = count(len(rule_costs.plan), "site")
    if not rule_costs.is_proven:
        return f"No better plan of {sites} was found without the rules, but one may exist."
    if any(saving.seems_to_bind for saving in rule_costs.savings):
        if not len(rule_costs.plan):
            return "Without the rules, it would be better to open some sites."
        return f"No plan of {sites} does better without the rules, but one of another size does."
    at_this_size = " at this size" if result.setup.has_opening_costs else ""
    return f"The rules add nothing{at_this_size}: no plan of {sites} does better without them."


def _explain_unknown_cost(result: Result) -> str:
    if result.proof is None:
        return "There was no search, so what the rules cost is not known."
    if not result.is_searched:
        return "The stored plans were scored anew, so what the rules cost is not known."
    return "The search without the rules ended with no plan, so what they cost is not known."


def _describe_free_plan(result: Result, rule_costs: RuleCosts) -> str:
    """Say how the free plan differs from the best one, and which rules it breaks."""
    best_sites = result.layout.labels_of_sites(result.plans[0].sites)
    free_sites = tuple(result.layout.site_labels[site] for site in rule_costs.plan)
    change = mention_changed_sites(best_sites, free_sites)
    if free_sites == best_sites:  # as capacities allow
        change += " with another allocation"
    broken = mention_rules(rule_costs.broken_rules)
    return f"The plan without them has {change}, and breaks {broken}."


def _describe_binding_rules(formatter: ResultFormatter, rule_costs: RuleCosts) -> list[str]:
    """Say which rules bind and what dropping each would save, and of which that is not settled."""
    has_amounts = formatter.result.criterion.is_expected_cost
    binding = [
        saving
        for saving in rule_costs.savings
        if (saving.seems_to_bind if has_amounts else saving.binds)
    ]
    unsettled = [
        saving.name
        for saving in rule_costs.savings
        if saving.binds is None and saving not in binding
    ]
    sentences = []
    if binding and has_amounts:
        sentences.append(_describe_savings(formatter, binding))
    elif binding:
        names = mention_rules([saving.name for saving in binding])
        which = "binds: dropping it" if len(binding) == 1 else "bind: dropping any one"
        sentences.append(f"{names} {which} would allow a better plan.")
    elif not unsettled:
        sentences.append("No rule binds alone: it takes dropping more than one to gain anything.")
    if unsettled:
        verb = "binds" if len(unsettled) == 1 else "bind"
        sentences.append(f"It is not settled whether {mention_rules(unsettled)} {verb}.")
    return sentences


def _describe_savings(formatter: ResultFormatter, binding: list[RuleSaving]) -> str:
    """Say what dropping each rule that seems to bind would save, the greatest saving first."""
    result = formatter.result
    shown = sorted(binding, key=lambda saving: -(saving.saving or 0))[:_MOST_SAVINGS]
    names = [mention_rule(saving.name) for saving in shown]
    amounts = [
        _hedge(result, saving.is_proven)
        + formatter.money(formatter.format_difference(saving.saving or 0))
        for saving in shown
    ]
    any_size = ", with the number of sites chosen anew" if result.setup.p is None else ""
    sure = [saving.name for saving in binding if saving.binds]
    if len(binding) == 1:
        verb = "binds" if sure else "may bind"
        return f"{names[0]} {verb}: dropping it would save {amounts[0]}{any_size}."
    verb = "bind" if len(sure) == len(binding) else "may bind"
    if 0 < len(sure) < len(binding):
        verb += f", and {mention_rules(sure)} surely {'does' if len(sure) == 1 else 'do'}"
    clauses = [f"{amount} for {name}" for amount, name in zip(amounts, names, strict=True)]
    if len(shown) < len(binding):
        clauses.append("less for the others")
    savings = join_with_and(clauses)
    return f"{len(binding):,} rules {verb}. Dropping just one would save {savings}{any_size}."
