"""How sure the answer is: its proof, its range, its nearest rival, and any warnings."""

from urpm.model.errors import count
from urpm.outputs.text.names import change
from urpm.outputs.text.numbers import estimate, percent
from urpm.outputs.text.quantities import ResultFormatter
from urpm.results.result import Result
from urpm.scenarios.source import DAYS

_MUCH_FLOOR = 10  # where the cost is this many times its changeable part, a gap is of that part
_NEARLY_AS_GOOD = 0.01  # of the cost: anything left out of the model may outweigh less than this


def certainty(figures: ResultFormatter) -> list[str]:
    result, setup = figures.result, figures.result.setup
    lines = [*_proof(figures), cost_range(figures), _runner_up(figures)]
    if result.samples < setup.samples:
        lines.append(f"Time ran out after {result.samples:,} of {setup.samples:,} scenarios.")
    return [*filter(None, lines), *result.warnings]


def scope(result: Result) -> str:
    """What a proof holds for, to follow 'optimal'."""
    setup = result.setup
    if setup.source == DAYS and result.samples == setup.days:
        return f" for the {count(setup.days, setup.period)} of the history"
    if not setup.varies:
        return ""
    if result.is_ranked_exactly:
        return " on exact expected costs"
    return f" on the {count(result.samples, 'sampled scenario' if setup.random else 'scenario')}"


def _proof(figures: ResultFormatter) -> list[str]:
    result, on = figures.result, scope(figures.result)
    if result.bound is None or result.gap is None:
        return [f"These plans were evaluated{on}; there was no search for a better one."]
    if result.status == "optimal":
        return [f"Proven optimal{on}: no other plan{_terms(result)} does better."]
    if result.gap == 0 and (result.huge_cost or result.setup.unproven_least):
        return ["Not proven optimal."]
    if result.gap == 0 and result.is_searched and result.is_in_doubt:
        return [f"Not proven optimal, though no plan does better{on}."]
    if result.gap == 0 and result.is_searched:
        return [f"Not proven optimal: no plan does better{on}, but more were asked for."]
    if result.gap == 0:
        return [
            f"No plan does better{on}. It is not called optimal, since the stored plans were only "
            "scored anew."
        ]
    lines = [
        f"Feasible, not proven optimal: no plan does better than "
        f"{figures.objective(result.bound)}{on}, a gap of {_gap(result)}."
    ]
    if not result.is_searched:
        lines.append("The stored plans were scored anew; there was no search on these terms.")
    return lines


def _terms(result: Result) -> str:
    """What rules out today's plan, which may well cost less."""
    today, setup = result.current, result.setup
    if today is None:
        return ""
    size = "" if setup.p in (None, len(today.sites)) else f" of {count(setup.p or 0, 'site')}"
    return size + (" within the limit" if result.today_breaks_limit else "")


def _gap(result: Result) -> str:
    whole, changeable = result.gap or 0, result.excess_gap or 0
    if changeable > _MUCH_FLOOR * whole:
        return f"{percent(changeable)} of the part that a plan can change"
    return percent(whole)


def cost_range(figures: ResultFormatter) -> str:
    span = figures.span(figures.result.plans[0])
    return f"There is a 90% chance that the cost is from {span}." if " to " in span else ""


def _runner_up(figures: ResultFormatter) -> str:
    result, second = figures.result, figures.result.evidence["runner_up"]
    if second is None:
        return ""
    best, rival = (result.layout.labels_of_sites(plan.sites) for plan in result.plans[:2])
    who = "The runner-up" if result.proof else "The next of these plans"
    swaps = set(best) - set(rival) and set(rival) - set(best)
    who += f", {'with ' if swaps else ''}{change(best, rival)},"
    if result.current and result.current.sites == result.plans[1].sites:
        who = "Today's plan, the runner-up,"
    if second["verdict"] == "tied":
        return f"{who} ties with this plan."
    difference, error = second["difference"], second["difference_se"]
    if result.criterion.is_cost:
        share, margin = difference / (result.plans[0].objective or 1), estimate(difference, error)
    else:
        share, margin = difference, f"{estimate(100 * difference, error and 100 * error, 2)} points"
    if second["verdict"] == "worse":
        if result.criterion.is_cost and result.plans[0].objective and share < 1:
            margin = percent(share)
        if share < _NEARLY_AS_GOOD:
            return f"{who} is nearly as good: it trails by {margin}."
        return f"{who} trails by {margin}."
    if result.is_in_doubt:
        return f"{who} trails by {margin} on these scenarios, but rarer ones may reverse that."
    if error is None:
        return f"{who} trails by {margin}, but it takes more --samples to judge that."
    if result.setup.days:
        return f"{who} trails by {margin}, which other {result.setup.period}s could reverse."
    needed = second["samples_needed"]
    remedy = f"--samples {needed} should settle it" if needed else "treat the two as equal"
    return f"{who} is within sampling error of it; {remedy}."
