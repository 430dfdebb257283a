"""Sentences on how sure a result is: its proof, its range of cost, its runner-up and its warnings.

A search proves a *bound*, which no plan can beat. The *gap* is the share by which the best plan
falls short of that bound. A private function here returns an empty text if it has nothing to say.
"""

from typing import Any

from urpm.model.errors import count
from urpm.outputs.text.names import describe_change
from urpm.outputs.text.numbers import format_estimate, format_percent
from urpm.outputs.text.quantities import ResultFormatter
from urpm.results.result import Result
from urpm.scenarios.source import DAYS

# Where a cost is this many times the part that a plan can change, a gap is given as of that part.
_MOSTLY_UNCHANGEABLE = 10
_NEARLY_AS_GOOD = 0.01  # of the cost: anything left out of the model may outweigh less than this
NO_PROOF_ANYWHERE = (
    "Feasible, not proven optimal: the sites may stand anywhere, and these are the best points "
    "that a search found. There is no bound on how much better others could be."
)


def describe_certainty(formatter: ResultFormatter) -> list[str]:
    """Return the sentences under 'How sure this is', the result's warnings last.

    A doubt about a least p or limit comes first, since all else takes that number as given.
    """
    result = formatter.result
    doubt = result.setup.unproven_least
    on_proof = _describe_unproven_least(formatter) if doubt else _describe_proof(formatter)
    sentences = [
        *on_proof,
        describe_cost_range(formatter),
        _describe_runner_up(formatter),
    ]
    if result.samples < result.setup.samples:
        sentences.append(
            f"Time ran out after {result.samples:,} of {result.setup.samples:,} scenarios."
        )
    sentences += [warning for warning in result.warnings if warning != doubt]
    return [sentence for sentence in sentences if sentence]


def describe_proof_scope(result: Result) -> str:
    """Return the words on what a proof holds for, such as ' on exact expected costs'.

    They follow 'optimal', so they begin with a space. Where nothing varies, there are none.
    """
    setup = result.setup
    if setup.source == DAYS and result.samples == setup.days:
        return f" for the {count(setup.days, setup.period)} of the history"
    if not setup.varies:
        return ""
    if result.is_ranked_exactly:
        return " on exact expected costs"
    noun = "sampled scenario" if setup.random else "scenario"
    return f" on the {count(result.samples, noun)}"


def describe_cost_range(formatter: ResultFormatter) -> str:
    """Return a sentence on the 90% range of the best plan's cost, or nothing if it has no width."""
    cost_range = formatter.format_range(formatter.result.plans[0])
    low, _, high = cost_range.partition(" to ")
    if not high:
        return ""
    money = formatter.money
    return f"There is a 90% chance that the cost is from {money.signed(low)} to {money(high)}."


def _describe_proof(formatter: ResultFormatter) -> list[str]:
    """Say whether the best plan is proven optimal, and if it is not, how near it is or why not."""
    result = formatter.result
    scope = describe_proof_scope(result)
    if result.proof and result.bound is None:
        return [NO_PROOF_ANYWHERE]
    if result.bound is None or result.gap is None:
        return [f"These plans were evaluated{scope}; there was no search for a better one."]
    if result.status == "optimal":
        return [f"Proven optimal{scope}: no other plan{_describe_rivals(result)} does better."]
    if result.gap == 0:
        return [_explain_unproven_without_gap(result, scope)]
    sentences = [
        f"Feasible, not proven optimal: no plan{_that_keeps_rules(result)} does better than "
        f"{formatter.state_score(result.bound)}{scope}, a gap of {_format_gap(result)}."
    ]
    if not result.is_searched:
        sentences.append("The stored plans were scored anew; there was no search on these terms.")
    return sentences


def _describe_unproven_least(formatter: ResultFormatter) -> list[str]:
    """Say how much lower a least p or limit may be, and then what is proven for the one found."""
    result = formatter.result
    doubt = f"Not proven optimal. {result.setup.unproven_least}"
    if result.limit_gap:
        doubt += f" That is a gap of {format_percent(result.limit_gap)}."
    if result.proof and result.proof.time_limit:
        doubt += " A longer --time-limit may settle it."
    if result.bound is None or result.gap is None:
        return [doubt, *_describe_proof(formatter)]
    if result.huge_cost:  # a warning says why no bound can be trusted
        return [doubt]
    condition = "Within that limit" if result.limit_gap else "With that taken as given"
    scope = describe_proof_scope(result)
    no_plan = f"no plan{_that_keeps_rules(result)}"
    if result.gap == 0:
        return [doubt, f"{condition}, {no_plan} does better{scope}."]
    bound = formatter.state_score(result.bound)
    gap = _format_gap(result)
    return [doubt, f"{condition}, {no_plan} does better than {bound}{scope}, a gap of {gap}."]


def _explain_unproven_without_gap(result: Result, scope: str) -> str:
    """Say why a plan that meets its bound is still not called optimal."""
    if result.huge_cost:  # a warning gives the reason
        return "Not proven optimal."
    plan = f"plan{_that_keeps_rules(result)}"
    if not result.is_searched:
        return (
            f"No {plan} does better{scope}. It is not called optimal, since the stored plans were "
            "only scored anew."
        )
    if result.is_in_doubt:
        return f"Not proven optimal, though no {plan} does better{scope}."
    return f"Not proven optimal: no {plan} does better{scope}, but more were asked for."


def _describe_rivals(result: Result) -> str:
    """Return the words after 'no other plan' that rule out today's, which may well cost less.

    They name the number of sites or the limit, where today's plan does not keep to those. They
    always name the spec's rules, since a plan that breaks them may cost less too.
    """
    today = result.current
    if today is None:
        return _that_keeps_rules(result)
    words = ""
    p = result.setup.p
    if p is not None and p != len(today.sites):
        words += f" of {count(p, 'site')}"
    if result.today_breaks_limit:
        words += " within the limit"
    return words + _that_keeps_rules(result)


def _that_keeps_rules(result: Result) -> str:
    return " that keeps the rules" if result.has_rules else ""


def _format_gap(result: Result) -> str:
    gap_of_total = result.gap or 0
    gap_of_changeable_part = result.excess_gap or 0
    if gap_of_changeable_part > _MOSTLY_UNCHANGEABLE * gap_of_total:
        return f"{format_percent(gap_of_changeable_part)} of the part that a plan can change"
    return format_percent(gap_of_total)


def _describe_runner_up(formatter: ResultFormatter) -> str:
    """Return a sentence on how the second plan differs from the best, and by how much it trails."""
    result = formatter.result
    comparison = result.evidence["runner_up"]
    if comparison is None:
        return ""
    return f"{_name_runner_up(result)} {_describe_lead(formatter, comparison)}."


def _name_runner_up(result: Result) -> str:
    """Return the subject of that sentence, such as 'The runner-up, with Ash in place of Elm,'."""
    if result.current and result.current.sites == result.plans[1].sites:
        return "Today's plan, the runner-up,"
    best_sites = result.layout.labels_of_sites(result.plans[0].sites)
    second_sites = result.layout.labels_of_sites(result.plans[1].sites)
    change = describe_change(best_sites, second_sites)
    only_adds_or_drops = set(best_sites) < set(second_sites) or set(second_sites) < set(best_sites)
    if not only_adds_or_drops:
        change = f"with {change}"
    subject = "The runner-up" if result.proof else "The next of these plans"
    return f"{subject}, {change},"


def _describe_lead(formatter: ResultFormatter, comparison: dict[str, Any]) -> str:
    """Say by how much the runner-up trails, and whether that is beyond the error of sampling.

    `comparison` is the JSON's `runner_up`. Its verdict is 'tied', 'worse' or 'unclear'.
    """
    if comparison["verdict"] == "tied":
        return "ties with this plan"
    result = formatter.result
    difference = comparison["difference"]
    error = comparison["difference_se"]
    best_score = result.plans[0].objective
    if result.criterion.is_cost:
        share = difference / (best_score or 1)
        margin = formatter.money.without_period(formatter.format_estimate(difference, error))
    else:  # the scores are chances
        share = difference
        error_in_points = None if error is None else 100 * error
        margin = f"{format_estimate(100 * difference, error_in_points, digits=2)} points"

    if comparison["verdict"] == "worse":
        if result.criterion.is_cost and best_score and share < 1:
            percent = format_percent(share)
            margin = f"{margin} ({percent})" if formatter.money_unit else percent
        if share < _NEARLY_AS_GOOD:
            return f"is nearly as good: it trails by {margin}"
        return f"trails by {margin}"
    if result.is_in_doubt:
        return f"trails by {margin} on these scenarios, but rarer ones may reverse that"
    if error is None:
        return f"trails by {margin}, but it takes more --samples to judge that"
    if result.setup.days:
        return f"trails by {margin}, which other {result.setup.period}s could reverse"
    needed = comparison["samples_needed"]
    remedy = f"--samples {needed} should settle it" if needed else "treat the two as equal"
    return f"is within sampling error of it; {remedy}"
