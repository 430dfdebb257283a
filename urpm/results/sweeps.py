"""What the results of a sweep show together.

A *sweep* is a list of results for one network, in rising order of either p or the distance limit.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from urpm.results.presentable import Presentable
from urpm.results.result import Result

MOST_OF_THE_GAIN = 0.75  # a rule of thumb for where the curve of cost against p flattens


class Sweep(list[Result], Presentable):
    """The list that `urpm.sweep` returns, which also has `to_frames` and shows in a notebook.

    Whatever takes a sweep takes a plain list of results too, such as a slice of this one.
    """

    def _repr_html_(self) -> str | None:
        is_still_a_sweep = bool(self) and all(isinstance(result, Result) for result in self)
        return super()._repr_html_() if is_still_a_sweep else None


def is_sweep_of_limits(results: Sequence[Result]) -> bool:
    """Return whether a sweep goes through rising limits, and not through numbers of sites."""
    limits = [result.setup.max_distance or 0.0 for result in results]
    return len(limits) > 1 and all(low < high for low, high in pairwise(limits))


def savings_per_site(results: Sequence[Result]) -> list[float | None]:
    """Return, for each result, the fall in expected cost per site added since the one before.

    It is None for the first result, and for any that adds no site.
    """
    savings: list[float | None] = [None]
    for previous, plan in pairwise(result.plans[0] for result in results):
        added_sites = len(plan.sites) - len(previous.sites)
        saving = previous.expected_cost - plan.expected_cost
        savings.append(saving / added_sites if added_sites > 0 else None)
    return savings


def featured_result(results: Sequence[Result]) -> Result:
    """Return the result of a sweep that a reader should look at first.

    Over limits it is that of the tightest. Where sites have opening costs it is the cheapest, and
    otherwise the smallest that brings most of what the largest saves.
    """
    if is_sweep_of_limits(results):
        return results[0]
    losses = [result.criterion.loss(result.plans[0].objective) for result in results]
    return results[featured_position(losses, has_opening_costs=results[0].setup.has_opening_costs)]


def featured_position(losses: list[float], *, has_opening_costs: bool) -> int:
    """Return which plan of a sweep over p is featured, given each one's cost or other loss."""
    least_loss = min(losses)
    if has_opening_costs:
        return losses.index(least_loss)
    good_enough = least_loss + (1 - MOST_OF_THE_GAIN) * (losses[0] - least_loss)
    return next(position for position, loss in enumerate(losses) if loss <= good_enough)


def with_left_out(results: list[Result], reasons: list[str]) -> list[Result]:
    """Log why some steps of a sweep have no result, and return the sweep with those reasons.

    The first result keeps them, for the sweep's report.
    """
    for reason in reasons:
        logging.getLogger("urpm").warning("%s", reason)
    first, *later = results
    summary = first.layout.input_summary
    if summary is not None:
        summary = replace(summary, left_out=tuple(reasons))
    layout = replace(first.layout, input_summary=summary)
    return [replace(first, cdfs=replace(first.cdfs, layout=layout)), *later]
