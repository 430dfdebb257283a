"""Check a formula of cost over the distances that it will price, and say where it is unsound.

Chance theory needs a cost that never falls as a distance or a belief rises. The solvers also need
it to be finite, and never negative.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from urpm.inputs.cells.formulas.cost_formula import GivenCost
from urpm.inputs.cells.formulas.syntax import FormulaError
from urpm.inputs.join.money.distance_range import DistanceRange, loose_range, tight_range
from urpm.inputs.join.money.faults import Fault, find_fault
from urpm.model.arrays import Floats, Ints
from urpm.model.distributions.families import EXTREME_LEVEL, LARGEST_VALUE
from urpm.model.distributions.integration import mean_over_levels
from urpm.model.errors import InputError, quote
from urpm.model.network import Network
from urpm.model.tariffs import DISTANCE, Step, Tariff

_NEGLIGIBLE_SHARE = 1e-10  # of the longest distance
_DISTANCES_AT_ONCE = 2000  # are averaged, each at some hundreds of levels
_LEVEL_HALVINGS = 40  # find a belief level to more digits than a message shows


def with_tariff(network: Network, cost: GivenCost) -> Network:
    """Return the network with its `cost` as a tariff, unless that is the distance itself.

    A range that is quick to find serves most formulas. The true one is sought only if that fails.
    """
    if cost.tariff.formula == DISTANCE:
        return network
    scope = "Clients and sites can be {} apart"
    if network.rules.max_distance is not None:
        scope += ", and journeys beyond `max_distance` are priced too"
    tariff = None
    with suppress(InputError):
        tariff = checked_tariff(cost, loose_range(network), scope)
    tariff = tariff or checked_tariff(cost, tight_range(network), scope)
    return replace(network, rules=replace(network.rules, tariff=tariff))


def checked_tariff(cost: GivenCost, distances: DistanceRange, scope: str) -> Tariff:
    """Return the tariff for this range of distances, or refuse a cost that is unsound within it.

    `scope` is a sentence that says whose distances they are, with `{}` in place of the range.
    """
    tariff = replace(cost.tariff, shortest=distances.shortest, longest=distances.longest)
    fault = find_fault(tariff)
    if fault:
        extent = scope.format(f"from {distances.shortest:,.6g} to {distances.longest:,.6g}")
        error = _explain(fault, cost, distances, extent)
        raise InputError(error.message(cost.where, tariff.text))
    if not np.isfinite(expected_costs(tariff, np.array([tariff.longest]))[0]):
        raise InputError(
            f"{cost.where}: {quote(tariff.text)} has no finite mean, since the tails of its "
            "beliefs are too heavy. Narrow them, or use bounded ones such as L(0.9, 1.2)."
        )
    return _never_negative(tariff)


def expected_costs(tariff: Tariff, distances: Floats) -> Floats:
    """Return the cost at each distance, averaged over the belief level."""
    if not tariff.beliefs.size:
        return tariff.unit_cost(distances)

    def mean_costs(chunk: Floats) -> Floats:
        def cost_at(positions: Ints, levels: Floats) -> Floats:
            return tariff.at_levels(levels).unit_cost(chunk[positions, None])

        return mean_over_levels(cost_at, len(chunk))

    chunks = np.array_split(distances, 1 + len(distances) // _DISTANCES_AT_ONCE)
    return np.concatenate([mean_costs(chunk) for chunk in chunks])


def _never_negative(tariff: Tariff) -> Tariff:
    """Return a sound tariff, with a floor if rounding takes its least cost a hair below 0."""
    cheapest = tariff.given(tariff.beliefs.quantiles(EXTREME_LEVEL))
    if cheapest.unit_cost(np.array([tariff.shortest]))[0] >= 0:
        return tariff
    return replace(tariff, formula=Step("max", (tariff.formula, 0.0)))


def _explain(fault: Fault, cost: GivenCost, distances: DistanceRange, extent: str) -> FormulaError:
    """Return the error for a fault. `extent` says which distances were looked at."""
    distance = float(fault.point[0])
    beliefs = _describe_beliefs(fault, cost)
    place = f"at a distance of {distance:,.6g}{beliefs}"
    limit = f"as in min({DISTANCE}, ...) or max({DISTANCE}, ...)"
    if fault.cost_before is not None and fault.variable:
        remedy = "For an uncertain speed, multiply by an uncertain pace, such as hours per km."
        if 0 < distance < 1 and "^" in cost.tariff.text:
            remedy = f"A power of a distance below 1 does, so raise max({DISTANCE}, 1) instead."
        return FormulaError(
            f"falls as {cost.belief_names[fault.variable - 1]} rises, {place}",
            f"A cost must never fall as a belief rises. {remedy}",
        )
    if fault.cost_before is not None:
        fall = _describe_fall(distance, fault.cost_before, fault.cost, distances.longest)
        return FormulaError(
            f"falls as the distance rises: {fall}{beliefs}",
            f"{extent}. A longer journey must never cost less, so correct the formula, or hold "
            "the cost level with max(...) or min(...).",
        )
    if not np.isfinite(fault.cost):
        remedy = f"{extent}. Correct the formula, or keep it in range, {limit}."
        return FormulaError(f"is not a finite number {place}", remedy)
    if fault.cost < 0:
        remedy = f"{extent}. A cost must be 0 or more; max(..., 0) keeps it so."
        return FormulaError(f"is negative {place}: it comes to {fault.cost:,.6g}", remedy)
    remedy = f"{extent}. Keep the cost below {LARGEST_VALUE:g}, as with min({DISTANCE}, ...)."
    return FormulaError(f"grows too large {place}", remedy)


def _describe_fall(distance: float, cost_before: float, cost: float, longest: float) -> str:
    """Say where a cost drops by a step, or else where it starts to slope down."""
    before = f"{cost_before:,.6g}"
    after = f"{cost:,.6g}"
    if cost_before > 0 and before != after:
        return f"it drops from {before} to {after} at a distance of {_shown(distance, longest)}"
    start = float(f"{distance:.4g}")  # the search stops a hair beyond the top of a slope
    return f"it slopes down from a distance of {_shown(start, longest)}"


def _shown(distance: float, longest: float) -> str:
    """Return a distance for a message, as 0 if it is as good as that."""
    return f"{distance:,.6g}" if distance > _NEGLIGIBLE_SHARE * longest else "0"


def _describe_beliefs(fault: Fault, cost: GivenCost) -> str:
    """Say what each belief is at a fault and at which level, as a clause after a comma."""
    clauses = []
    for position, name in enumerate(cost.belief_names):
        believed = float(fault.point[1 + position])
        level = _level_of(cost.tariff, position, believed)
        clauses.append(f"{name} is {round(believed, 8):,.4g} (belief level {round(level, 6):.4g})")
    return f", where {' and '.join(clauses)}" if clauses else ""


def _level_of(tariff: Tariff, position: int, believed: float) -> float:
    """Return the least belief level at which one of a tariff's beliefs reaches this number."""
    low = 0.0
    high = 1.0
    for _ in range(_LEVEL_HALVINGS):
        middle = (low + high) / 2
        if tariff.beliefs.quantiles(middle)[position] < believed:
            low = middle
        else:
            high = middle
    return high
