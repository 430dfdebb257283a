"""Sentences on what the spec's rules cost, on which of them bind, and on who breaks them.

The *free plan* is the best one of the same size without any of the rules. A rule *binds* if some
plan that breaks it alone is better than the best plan, so that dropping it would save something.
"""

from urpm.model.errors import count
from urpm.outputs.text.bounds import join_with_and, mention_rule, mention_rules
from urpm.outputs.text.names import describe_change, list_names
from urpm.outputs.text.numbers import format_fine_percent
from urpm.outputs.text.quantities import ResultFormatter
from urpm.results.result import Result
from urpm.results.rule_records import RuleCosts, RuleSaving
from urpm.results.rule_standing import rule_names
from urpm.solvers.solution import proves

_MOST_SAVINGS = 4  # in one sentence; the table of rules has them all


def describe_rules(formatter: ResultFormatter) -> list[str]:
    """Return the sentences under 'What the rules cost'. A study without rules has none."""
    result = formatter.result
    if not result.has_rules:
        return []
    sentences = [describe_cost_of_rules(formatter)]
    rule_costs = result.rule_costs
    if rule_costs and added_cost(result):
        sentences.append(_describe_free_plan(result, rule_costs))
        sentences += _describe_binding_rules(formatter, rule_costs)
    sentences.append(describe_todays_breaks(result))
    return [sentence for sentence in sentences if sentence]


def added_cost(result: Result) -> float | None:
    """Return the expected cost that the rules add, or None if the free plan is not known."""
    free_cost = result.cost_without_rules
    if free_cost is None:
        return None
    cost = result.plans[0].expected_cost
    return 0.0 if proves(free_cost, cost) else cost - free_cost


def describe_cost_of_rules(formatter: ResultFormatter) -> str:
    """Say how much dearer the best plan is than the free plan, and how sure that is."""
    result = formatter.result
    rule_costs = result.rule_costs
    added = added_cost(result)
    if rule_costs is None or added is None:
        return _explain_unknown_cost(result)
    sites = count(len(rule_costs.plan), "site")
    if not added and rule_costs.is_proven:
        return f"The rules cost nothing: no plan of {sites} does better without them."
    if not added:
        return f"No better plan of {sites} was found without the rules, but one may exist."

    hedge, doubt = _doubt_of_added_cost(result, rule_costs)
    return (
        f"The rules add {hedge}{_format_added(formatter, added, rule_costs)} to the "
        f"{formatter.cost_name} of the best {sites.removeprefix('1 ')} without them.{doubt}"
    )


def format_added_cost(result: Result) -> str:
    """Return a table's cell for what the rules add to the cost, such as 'at least 120 (3.1%)'."""
    added = added_cost(result)
    if result.rule_costs is None or added is None:
        return "unknown"
    hedge, _ = _doubt_of_added_cost(result, result.rule_costs)
    if not added:
        return "0" if result.rule_costs.is_proven else "none found"
    return hedge + _format_added(ResultFormatter(result), added, result.rule_costs)


def _format_added(formatter: ResultFormatter, added: float, rule_costs: RuleCosts) -> str:
    amount = formatter.format_difference(added)
    if rule_costs.expected_cost <= 0:
        return amount
    return f"{amount} ({format_fine_percent(added / rule_costs.expected_cost)})"


def _doubt_of_added_cost(result: Result, rule_costs: RuleCosts) -> tuple[str, str]:
    """Return the words to put before the added cost, and a sentence on why, if it is unproven.

    Either plan may be dearer than the best of its kind, which errs in opposite directions.
    """
    is_best_proven = result.status == "optimal"
    if is_best_proven and rule_costs.is_proven:
        return "", ""
    if is_best_proven:
        return "at least ", " The search without them was not proven."
    if rule_costs.is_proven:
        return "at most ", " A better plan that keeps them may exist."
    return "about ", " Neither plan is proven best."


def _explain_unknown_cost(result: Result) -> str:
    if result.proof is None:
        return "There was no search, so what the rules cost is not known."
    if not result.is_searched:
        return "The stored plans were scored anew, so what the rules cost is not known."
    return "There was no time to find what the rules cost."


def _describe_free_plan(result: Result, rule_costs: RuleCosts) -> str:
    """Say how the free plan differs from the best one, and which rules it breaks."""
    if not rule_costs.broken_rules:
        return ""
    best_sites = result.layout.labels_of_sites(result.plans[0].sites)
    free_sites = [result.layout.site_labels[site] for site in rule_costs.plan]
    change = describe_change(best_sites, free_sites)
    return f"That plan has {change}, and breaks {mention_rules(rule_costs.broken_rules)}."


def _describe_binding_rules(formatter: ResultFormatter, rule_costs: RuleCosts) -> list[str]:
    """Say what dropping each binding rule would save, and of which rules that is not settled."""
    if len(rule_names(formatter.result.cdfs)) == 1:  # its saving is the cost of the rules
        return []
    binding = [saving for saving in rule_costs.savings if saving.binds]
    unsettled = [saving.name for saving in rule_costs.savings if saving.binds is None]
    sentences = []
    if binding:
        sentences.append(_describe_savings(formatter, binding))
    elif not unsettled:
        sentences.append(
            "No rule binds alone: dropping any one saves nothing. Only together do they cost."
        )
    if unsettled:
        verb = "binds" if len(unsettled) == 1 else "bind"
        sentences.append(f"It is not settled whether {mention_rules(unsettled)} {verb}.")
    return sentences


def _describe_savings(formatter: ResultFormatter, binding: list[RuleSaving]) -> str:
    """Say what dropping each of these rules alone would save, the greatest saving first."""
    greatest_first = sorted(binding, key=lambda saving: -(saving.saving or 0))
    first, *others = greatest_first[:_MOST_SAVINGS]
    if not others:
        amount = _describe_amount(formatter, first)
        return f"{mention_rule(first.name)} binds: dropping it would save {amount}."
    clauses = [
        f"{_describe_amount(formatter, saving)} for {mention_rule(saving.name)}"
        for saving in (first, *others)
    ]
    if len(binding) > len(clauses):
        clauses.append("no more for the others")
    return f"{len(binding):,} rules bind. Dropping just one would save {join_with_and(clauses)}."


def _describe_amount(formatter: ResultFormatter, saving: RuleSaving) -> str:
    if not saving.saving:
        return "something"
    hedge = "" if saving.is_proven else "at least "
    return hedge + formatter.format_difference(saving.saving)


def format_saving(formatter: ResultFormatter, saving: RuleSaving | None) -> str:
    """Return a table's cell for what dropping one rule would save."""
    if saving is None or saving.saving is None or saving.binds is None:
        return "unknown"
    if not saving.binds:
        return "0"
    return ("" if saving.is_proven else "≥ ") + formatter.format_difference(saving.saving)


def list_binding_rules(result: Result) -> str:
    """Return a table's cell with the rules that bind, and a question mark after any that may."""
    if result.rule_costs is None:
        return "unknown"
    names = [
        saving.name if saving.binds else f"{saving.name}?"
        for saving in result.rule_costs.savings
        if saving.binds is not False
    ]
    if names:
        return list_names(names)
    return "none alone" if added_cost(result) else "none"


def describe_todays_breaks(result: Result) -> str:
    """Say which rules today's plan breaks, or return an empty text if it keeps them all."""
    if result.current is None or not result.current.breaks:
        return ""
    return f"Today's plan breaks {mention_rules(result.current.breaks)}, so it could not be chosen."
