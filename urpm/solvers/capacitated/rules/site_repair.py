"""A local search that changes a choice of sites until it keeps the site rules.

A move opens a site, closes one, or does both. It must ease the rule that is worst broken, and the
best move removes the most weighted excess for the least departure from the relaxation's *openings*.
When no move helps, that rule's weight rises (after Morris's breakout method, 1993). The search may
fail, so its plans are tested like any others. *Work* counts the moves tried.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inlined, kernel, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.bound.ascent import Relaxation
from urpm.solvers.capacitated.rounding import Rounding, most_open_sites, most_used_pairs
from urpm.solvers.capacitated.rules.inequalities import Inequalities, add_site_terms, allowances
from urpm.solvers.capacitated.subproblem import Subproblem

_NONE = -1  # in place of a site or a rule


class _Choice(NamedTuple):
    """A choice of a node's sites, which may break rules."""

    chosen: Ints  # [site] whether it is open
    opening: Floats  # [site] how far it should be, from 0 to 1
    excess: Floats  # [rule] of its terms over its allowance
    weight: Floats  # [rule] of a unit of excess; 0 for all but site rules


@kernel
def round_with_rules(
    node: Subproblem, rules: Inequalities, relaxed: Relaxation, most_stalls: int
) -> tuple[Rounding, int]:
    """Return the most open sites as repaired, with a start for the clients, and the work."""
    chosen = most_open_sites(node, relaxed.opening)
    work = repair_sites(node, rules, relaxed.opening, chosen, most_stalls)
    return Rounding(chosen, most_used_pairs(node, chosen, relaxed.share)), work


@kernel
def repair_sites(
    node: Subproblem, rules: Inequalities, opening: Floats, chosen: Ints, most_stalls: int
) -> int:
    """Change the flags `chosen` towards keeping the site rules, and return the work.

    It gives up once it has found no helpful move `most_stalls` times.
    """
    excess = np.negative(allowances(node, rules))
    choice = _Choice(chosen, opening, excess, np.zeros(len(excess)))
    choice.weight[: rules.site_rule_count] = 1.0
    new_count = 0
    for j in range(len(chosen)):
        if chosen[j] and not node.is_open[j]:
            add_site_terms(rules, node.sites[j], 1.0, excess)
            new_count += 1
    work = 0
    stall_count = 0
    for _ in range(len(chosen) + params.REPAIR_MOVES_PER_STALL * most_stalls):
        worst = _worst_rule(choice)
        if worst == _NONE or stall_count == most_stalls:
            break
        first, second, move_work = _best_move(node, rules, choice, worst, new_count)
        work += move_work
        if first == _NONE:
            choice.weight[worst] *= params.REPAIR_WEIGHT_RISE
            stall_count += 1
        for j in (first, second):
            if j != _NONE:
                _flip(node, rules, choice, j)
                new_count += 1 if chosen[j] else -1
    return work


@no_alloc
def _worst_rule(choice: _Choice) -> int:
    """Return the rule of the most weighted excess, or _NONE if all are kept."""
    worst = _NONE
    most = 0.0
    for rule in range(len(choice.excess)):
        if choice.weight[rule] * choice.excess[rule] > most:
            worst = rule
            most = choice.weight[rule] * choice.excess[rule]
    return worst


@no_alloc
def _best_move(
    node: Subproblem, rules: Inequalities, choice: _Choice, rule: int, new_count: int
) -> tuple[int, int, int]:
    """Return the one or two sites to flip, of which the first eases `rule`, and the work."""
    chosen = choice.chosen
    best_merit = 0.0
    best_first, best_second = _NONE, _NONE
    work = len(chosen)
    for first in range(len(chosen)):
        if node.is_open[first] or not _eases(rules, node.sites[first], chosen[first], rule):
            continue
        gain = _gain(node, rules, choice, first)
        departure = _departure(choice, first)
        count = new_count + (-1 if chosen[first] else 1)
        if node.fewest_new <= count <= node.most_new and _merit(gain, departure) > best_merit:
            best_merit = _merit(gain, departure)
            best_first, best_second = first, _NONE
        _flip(node, rules, choice, first)
        for second in range(len(chosen)):
            if chosen[second] == chosen[first] and second != first and not node.is_open[second]:
                both_gain = gain + _gain(node, rules, choice, second)
                merit = _merit(both_gain, departure + _departure(choice, second))
                if merit > best_merit:
                    best_merit = merit
                    best_first, best_second = first, second
        _flip(node, rules, choice, first)
        work += len(chosen)
    return best_first, best_second, work


@inlined
def _eases(rules: Inequalities, site: int, is_chosen: int, rule: int) -> bool:
    """Return whether flipping a site of the full problem lowers the sum of a rule's terms."""
    for term in range(rules.start[site], rules.start[site + 1]):
        if rules.rule[term] == rule:
            return bool((rules.coefficient[term] > 0.0) == (is_chosen != 0))
    return False


@inlined
def _gain(node: Subproblem, rules: Inequalities, choice: _Choice, j: int) -> float:
    """Return the weighted excess that flipping site j would remove."""
    sign = -1.0 if choice.chosen[j] else 1.0
    gain = 0.0
    for term in range(rules.start[node.sites[j]], rules.start[node.sites[j] + 1]):
        before = choice.excess[rules.rule[term]]
        after = before + sign * rules.coefficient[term]
        gain += choice.weight[rules.rule[term]] * (max(before, 0.0) - max(after, 0.0))
    return gain


@inlined
def _departure(choice: _Choice, j: int) -> float:
    """Return how much farther from its opening site j would be if it were flipped."""
    lean: float = 2 * choice.opening[j] - 1
    return lean if choice.chosen[j] else -lean


@inlined
def _merit(gain: float, departure: float) -> float:
    return (gain - params.MOVE_TOLERANCE) / (max(departure, 0.0) + params.LEAST_DEPARTURE)


@inlined
def _flip(node: Subproblem, rules: Inequalities, choice: _Choice, j: int) -> None:
    add_site_terms(rules, node.sites[j], -1.0 if choice.chosen[j] else 1.0, choice.excess)
    choice.chosen[j] = not choice.chosen[j]
