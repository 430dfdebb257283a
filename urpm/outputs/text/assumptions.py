"""Sentences on what a result takes for granted, for a reader who has not seen the spec."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.notation import NUMBER
from urpm.model.arrays import Floats
from urpm.model.distributions.families import CONSTANT, MIXED, RANDOM, RECORDED, UNCERTAIN
from urpm.model.errors import count
from urpm.model.formula_records import ParameterRecord
from urpm.model.rules import format_limit
from urpm.outputs.text.bounds import mention_rules
from urpm.outputs.text.prices import describe_prices
from urpm.outputs.text.quantities import ResultFormatter, choose_amount_format, format_amount
from urpm.results.layout import InputSummary
from urpm.results.result import Result
from urpm.results.setup import Setup
from urpm.results.sweeps import is_sweep_of_limits

_HEADING_OF_VALUES = {
    "weight": "Demands",
    "length": "Lengths",
    "opening cost": "Opening costs",
    "load": "Loads",
    "cost parameter": "Values in the formula of cost",
}
# What to say of one value of each kind, and of several.
_WORDS_FOR_KIND = {
    CONSTANT: ("is taken as known", "are taken as known"),
    UNCERTAIN: ("is an expert's belief", "are experts' beliefs"),
    RANDOM: ("is random, as data would show", "are random, as data would show"),
    MIXED: ("is a random value times a belief", "are each a random value times a belief"),
    RECORDED: ("comes from the history", "come from the history"),
}


class Assumption(NamedTuple):
    """One subject, such as 'Travel', and the sentences on it."""

    subject: str
    lines: Sequence[str]


def list_assumptions(results: Sequence[Result]) -> list[Assumption]:
    """Return what one result assumes, or what the results of a sweep do, subject by subject."""
    first = results[0]
    formatter = ResultFormatter(first)
    inputs = first.layout.input_summary  # None in an old artifact
    lines_by_subject: dict[str, Sequence[str]] = {
        "Places": _describe_places(formatter),
        "Travel": [*_describe_direction(inputs), _describe_allocation(formatter)],
        "Costs": describe_prices(formatter),
    }
    if inputs:
        lines_by_subject["Parameters"] = [*map(describe_parameter, inputs.parameters)]
        lines_by_subject["What is known"] = [
            _describe_kinds(value_name, count_by_kind, first.setup)
            for value_name, count_by_kind in inputs.kinds.items()
        ]
        lines_by_subject["What moves together"] = _describe_dependence(inputs, first.setup)
    lines_by_subject["Rules"] = [
        *_describe_limits(formatter, results),
        *_describe_listed_rules(formatter),
        *_describe_site_limits(first),
    ]
    if inputs:
        lines_by_subject["Files and columns"] = inputs.facts
        lines_by_subject["Notes on reading"] = inputs.notes
    else:
        lines_by_subject["Not recorded"] = [
            "An earlier urpm stored this result, without its files, notes and kinds of value. "
            "Solve again to list them."
        ]
    return [Assumption(subject, lines) for subject, lines in lines_by_subject.items() if lines]


def describe_parameter(parameter: ParameterRecord) -> str:
    """Say what a parameter is, and the number or the mean that it comes to."""
    sentence = f"{parameter.name} = {parameter.text}"
    if parameter.is_belief:
        sentence += f", a belief with a mean of {parameter.mean:g}"
    elif not NUMBER.fullmatch(parameter.text):
        sentence += f", which is {parameter.mean:g}"
    return f"{sentence} (set for this run)." if parameter.is_overridden else f"{sentence}."


def _describe_places(formatter: ResultFormatter) -> list[str]:
    """Return a sentence on the demand, and one on the candidate sites."""
    layout = formatter.result.layout
    today = formatter.result.current
    total_demand = format_amount(float(layout.demand.sum()))
    demand = f"{total_demand} {layout.title_and_units.demand or ''}".strip()
    places = count(int(layout.has_need.sum()), "place")
    on_demand = f"The {'expected ' if formatter.varies else ''}demand is {demand}, at {places}."

    verb = "is" if len(layout.sites) == 1 else "are"
    on_sites = f"There {verb} {count(len(layout.sites), 'candidate site')}"
    if formatter.result.setup.sites_anywhere:
        on_sites = "New sites may stand anywhere"
    if today:
        on_sites += f", with {len(today.sites):,} open today"
    if len(layout.existing):
        on_sites += f"; {len(layout.existing):,} must stay open"
    return [on_demand, f"{on_sites}."]


def _describe_direction(inputs: InputSummary | None) -> list[str]:
    """Say which way journeys run and where their distances come from, if that was recorded."""
    if inputs is None:
        return []
    way = "from its site to each place" if inputs.from_site else "from each place to its site"
    return [f"Journeys run {way}. Distance: {inputs.distance}."]


def _describe_allocation(formatter: ResultFormatter) -> str:
    """Say which of the open sites each place is taken to use."""
    result = formatter.result
    usual = formatter.usual_site
    if result.allocation == "adaptive":
        return f"Each place uses the {usual} open site in each scenario."
    if result.layout.capacity is not None:
        rule = "may be shared among sites" if result.setup.is_split else "has one site"
        return f"Each place {rule}, which need not be its {usual}."
    if not formatter.lengths_vary:
        which = f"the {usual}"
    elif result.setup.objective == "coverage":
        which = "the one that covers it best"
    else:
        which = f"the {usual} on average"
    return f"Each place keeps to one site, {which}."


def _describe_kinds(value_name: str, count_by_kind: dict[str, int], setup: Setup) -> str:
    """Say how many of the weights, or of some other values, are known, believed or random."""
    if value_name == "opening cost" and setup.sites_anywhere:
        return "Opening costs: the same for each new site, and taken as known."
    total = sum(count_by_kind.values())
    clauses = []
    for kind, number in count_by_kind.items():
        if not number:
            continue
        singular, plural = _WORDS_FOR_KIND[kind]
        if number == 1:
            clauses.append(f"1 {singular}")
        else:
            clauses.append(f"{'all ' if number == total else ''}{number:,} {plural}")
    return f"{_HEADING_OF_VALUES[value_name]}: {'; '.join(clauses)}."


def _describe_dependence(inputs: InputSummary, setup: Setup) -> list[str]:
    """Say which values rise and fall together, and which vary independently."""
    counts = sum(map(Counter, inputs.kinds.values()), Counter[str]())
    belief_count = counts[UNCERTAIN] + counts[MIXED]
    random_count = counts[RANDOM] + counts[MIXED]
    correlation = inputs.correlation  # false if none was given
    lines = []
    if belief_count > 1:
        lines.append("Beliefs all turn out high together, or low together, so they never cancel.")
    if setup.days:
        days = count(setup.days, setup.period)
        lines.append(f"Each of the {days} of the history is one equally likely case.")
    if correlation.weights:
        lines.append(f"Random demands have a correlation of {correlation.weights:g}.")
    if correlation.lengths:
        lines.append(f"Random lengths have a correlation of {correlation.lengths:g}.")
    if correlation.weight_with_length:
        lines.append(
            f"The swings of those two groups have a correlation of {correlation.between:g}."
        )
    if correlation and random_count > 1:
        lines.append("Any other random values vary independently.")
    elif not correlation and random_count:
        lines.append("Random values vary independently.")
    return lines


def _describe_limits(formatter: ResultFormatter, results: Sequence[Result]) -> list[str]:
    """Return sentences on any limit on journeys, on unserved demand, and on the ranking."""
    setup = formatter.result.setup
    limits = {result.setup.max_distance for result in results}
    at_means = ", with every length at its mean" if formatter.varies else ""
    if is_sweep_of_limits(results) or len(limits) > 1:
        lines = [f"No journey may exceed the limit of its plan{at_means}."]
    elif setup.max_distance is not None:
        limit = formatter.format_threshold(setup.max_distance)
        lines = [f"No journey may exceed {limit}{at_means}."]
    else:
        lines = ["There is no limit on the length of a journey."]
    if setup.unserved_cost is not None and not formatter.costs_are_journeys:
        price = formatter.state_rate(setup.unserved_cost)
        lines.append(f"Demand may go unserved, at a cost of {price} for each unit.")
    elif setup.unserved_cost is not None:
        price = formatter.with_distance_unit(format_limit(setup.unserved_cost))
        lines.append(f"Demand may go unserved, which counts as a journey of {price}.")
    measure = formatter.result.criterion.measure if formatter.varies else "cost"
    preposition = "in " if formatter.money_unit else ""
    lines.append(f"Plans are ranked by the {measure}; cost is {preposition}{formatter.cost_unit}.")
    return lines


def _describe_listed_rules(formatter: ResultFormatter) -> list[str]:
    """Name the items of the spec's `rules`, and say on which figures they are tested."""
    names = list(dict.fromkeys(line.name for line in formatter.result.setup.rules))
    if not names:
        return []
    lines = [f"A plan is ranked only if it keeps {mention_rules(names, most=None)}."]
    if formatter.varies:
        lines.append(
            "Each rule is tested once, on expected figures, so a single scenario may miss a "
            "standard of service. Foresight chooses among the same plans."
        )
    return lines


def _describe_site_limits(result: Result) -> list[str]:
    """Give the range of the sites' capacities and of the bounds on their loads."""
    layout = result.layout
    lines = []
    capacities = _given_limits(layout.capacity)
    if len(capacities):
        level = result.setup.capacity_level
        planned = "at their means" if level is None else f"at the {100 * level:g}% level"
        lines.append(f"A capacity of {_describe_span(capacities)}. Loads must fit {planned}.")
    most_loads = _given_limits(layout.max_load)
    if len(most_loads):
        lines.append(f"A greatest expected load of {_describe_span(most_loads)}, where open.")
    if not lines:
        lines.append("A site can serve any amount.")
    least_loads = _given_limits(layout.min_load)
    if least_loads.any():
        span = _describe_span(least_loads[least_loads > 0])
        lines.append(f"A least expected load of {span}, where open.")
    if layout.bounds_loads and layout.capacity is None:
        lines.append("Bounds on loads rule plans out, but send nobody to another site.")
    return lines


def _given_limits(limit_of_site: Floats | None) -> Floats:
    return np.empty(0) if limit_of_site is None else limit_of_site[np.isfinite(limit_of_site)]


def _describe_span(limits: Floats) -> str:
    """Return the range and the number of some sites' limits, as '40 to 90 applies at 3 sites'."""
    format_amounts = choose_amount_format([limits.max()], limits)
    least = format_amounts(limits.min())
    greatest = format_amounts(limits.max())
    span = least if least == greatest else f"{least} to {greatest}"
    return f"{span} applies at {count(len(limits), 'site')}"
