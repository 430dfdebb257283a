"""What a result takes for granted, for a reader who has not seen the spec."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urpm.model.distributions.families import CONSTANT, RANDOM, RECORDED, UNCERTAIN
from urpm.model.errors import count
from urpm.outputs.text.numbers import limit_text
from urpm.outputs.text.quantities import ResultFormatter, amounts
from urpm.results.layout import InputSummary
from urpm.results.result import Result
from urpm.results.setup import Setup
from urpm.results.sweeps import is_over_limits

_VALUES = {
    "weight": "Demands",
    "length": "Lengths",
    "opening cost": "Opening costs",
    "load": "Loads",
}
_KINDS = {
    CONSTANT: ("is taken as known", "are taken as known"),
    UNCERTAIN: ("is an expert's belief", "are experts' beliefs"),
    RANDOM: ("is random, as data would show", "are random, as data would show"),
    RECORDED: ("comes from the history", "come from the history"),
}


class Assumption(NamedTuple):
    subject: str
    lines: Sequence[str]


def assumptions(results: Sequence[Result]) -> list[Assumption]:
    """Of one result, or of those of a sweep."""
    figures, premises = ResultFormatter(results[0]), results[0].layout.input_summary
    found = {"Places": _places(figures), "Travel": _travel(figures, premises)}
    if premises:
        found["What is known"] = [_kinds(name, own) for name, own in premises.kinds.items()]
        found["What moves together"] = _together(premises, results[0].setup)
    found["Rules"] = _limit(figures, results) + _capacities(figures)
    if premises:
        found |= {"Files and columns": list(premises.facts), "Notes on reading": [*premises.notes]}
    else:
        found["Not recorded"] = [
            "An earlier urpm stored this result, without its files, notes and kinds of value. "
            "Solve again to list them."
        ]
    return [Assumption(subject, lines) for subject, lines in found.items() if lines]


def _places(figures: ResultFormatter) -> list[str]:
    layout, today = figures.result.layout, figures.result.current
    total = float(layout.demand.sum())
    amount = f"{amounts([total])(total)} {layout.terms.demand or ''}".strip()
    sites = f"There {'is' if len(layout.sites) == 1 else 'are'} "
    sites += count(len(layout.sites), "candidate site")
    sites += f", with {len(today.sites):,} open today" if today else ""
    sites += f"; {len(layout.existing):,} must stay open" if len(layout.existing) else ""
    return [
        f"The {'expected ' if figures.varies else ''}demand is {amount}, at "
        f"{count(int(layout.has_need.sum()), 'place')}.",
        f"{sites}.",
    ]


def _travel(figures: ResultFormatter, premises: InputSummary | None) -> list[str]:
    result, lines = figures.result, []
    if premises:
        way = "from its site to each place" if premises.from_site else "from each place to its site"
        lines.append(f"Journeys run {way}. Distance: {premises.distance}.")
    if result.allocation == "adaptive":
        lines.append("Each place uses the nearest open site in each scenario.")
    elif result.layout.capacity is not None:
        has = "may be shared among sites" if result.setup.is_split else "has one site"
        lines.append(f"Each place {has}, which need not be its nearest.")
    else:
        best = "the nearest on average" if figures.lengths_vary else "the nearest"
        if figures.lengths_vary and result.setup.objective == "coverage":
            best = "the one that covers it best"
        lines.append(f"Each place keeps to one site, {best}.")
    return lines


def _kinds(name: str, counts: dict[str, int]) -> str:
    parts = [
        f"{'all ' if 1 < size == sum(counts.values()) else ''}{size:,} {_KINDS[kind][size > 1]}"
        for kind, size in counts.items()
        if size
    ]
    return f"{_VALUES[name]}: {'; '.join(parts)}."


def _together(premises: InputSummary, setup: Setup) -> list[str]:
    beliefs, random = (
        sum(counts[kind] for counts in premises.kinds.values()) for kind in (UNCERTAIN, RANDOM)
    )
    lines, tie = [], premises.correlation
    if beliefs > 1:
        lines.append("Beliefs all turn out high together, or low together, so they never cancel.")
    if setup.days:
        recorded = count(setup.days, setup.period)
        lines.append(f"Each of the {recorded} of the history is one equally likely case.")
    tied = {"demands": tie.weights, "lengths": tie.lengths}
    lines += [f"Random {name} have a correlation of {own:g}." for name, own in tied.items() if own]
    if tie.weight_with_length:
        lines.append(f"The swings of those two groups have a correlation of {tie.between:g}.")
    if random and not (tie and random <= 1):
        lines.append(f"{'Any other random' if tie else 'Random'} values vary independently.")
    return lines


def _limit(figures: ResultFormatter, results: Sequence[Result]) -> list[str]:
    setup, lines = figures.result.setup, []
    limits = {result.setup.max_distance for result in results}
    at_means = ", with every length at its mean" if figures.varies else ""
    if is_over_limits(results) or len(limits) > 1:
        lines.append(f"No journey may exceed the limit of its plan{at_means}.")
    elif setup.max_distance is not None:
        lines.append(f"No journey may exceed {figures.threshold(setup.max_distance)}{at_means}.")
    else:
        lines.append("There is no limit on the length of a journey.")
    if setup.unserved_cost is not None:
        price = figures.in_units(limit_text(setup.unserved_cost))
        lines.append(f"Demand may go unserved, which counts as a journey of {price}.")
    measure = figures.result.criterion.measure if figures.varies else "cost"
    return [*lines, f"Plans are ranked by the {measure}; cost is {figures.cost_unit}."]


def _capacities(figures: ResultFormatter) -> list[str]:
    capacity, level = figures.result.layout.capacity, figures.result.setup.capacity_level
    if capacity is None or not len(sizes := capacity[np.isfinite(capacity)]):
        return ["A site can serve any amount."]
    shown = amounts([sizes.max()], sizes)
    span = " to ".join(dict.fromkeys(map(shown, (sizes.min(), sizes.max()))))
    planned = "at their means" if level is None else f"at the {100 * level:g}% level"
    return [
        f"A capacity of {span} applies at {count(len(sizes), 'site')}. Loads must fit {planned}."
    ]
