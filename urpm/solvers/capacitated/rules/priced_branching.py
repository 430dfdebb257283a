"""How a node of the capacitated tree is split where there are rules.

It asks the same questions as `branching.py`. The children keep what the rules then decide, and
start from their parent's prices on the rules.
"""

from urpm.compiling.jit import inner, kernel
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.bound.ascent import Relaxation
from urpm.solvers.capacitated.branching import NONE, Branches, Child, choose_question, with_answer
from urpm.solvers.capacitated.parameters import Effort
from urpm.solvers.capacitated.rounding import Rounding
from urpm.solvers.capacitated.rules.inequalities import Inequalities
from urpm.solvers.capacitated.rules.priced_bound import ascend_with_rules, fix_with_rules
from urpm.solvers.capacitated.rules.propagation import apply_with_rules
from urpm.solvers.capacitated.rules.site_repair import round_with_rules
from urpm.solvers.capacitated.subproblem import Subproblem


@kernel
def branch_with_rules(
    node: Subproblem,
    rules: Inequalities,
    relaxed: Relaxation,
    bound: float,
    cutoff: float,
    on_sites: int,
    effort: Effort,
    halt: Ints,
) -> Branches:
    """Split a node, and return the children that may hold a plan which costs less than `cutoff`."""
    price = relaxed.rule_price
    decided, chosen, first_choice, work = fix_with_rules(node, rules, price, cutoff)
    stake = _stakes_of_opening(node, rules, relaxed)
    question = choose_question(node, relaxed, decided, on_sites, stake)
    most_stalls = int(params.REPAIR_STALLS)  # a constant would have a kernel compiled for it
    children = []
    for number in range(1 if question.site == NONE and question.pair == NONE else 2):
        decisions = with_answer(decided, question, number == 1)
        child, is_possible = apply_with_rules(node, rules, decisions)
        work += params.NODE_WORK
        if not is_possible:
            continue
        child_relaxed = ascend_with_rules(child, rules, price, bound, cutoff, effort, halt)
        work += child_relaxed.work
        if child_relaxed.bound < cutoff:
            rounding, rounding_work = round_with_rules(child, rules, child_relaxed, most_stalls)
            work += rounding_work
            children.append(Child(child, child_relaxed, rounding))
    return Branches(children, question.site != NONE, Rounding(chosen, first_choice), work)


@inner
def _stakes_of_opening(node: Subproblem, rules: Inequalities, relaxed: Relaxation) -> Floats:
    """Return what is in doubt of each site's fixed cost, and of the price of its terms.

    Two sizes on one plot save their clients nothing on each other, so only this tells them apart.
    """
    stake = node.fixed_cost.copy()
    for j in range(len(stake)):
        for term in range(rules.start[node.sites[j]], rules.start[node.sites[j] + 1]):
            stake[j] += relaxed.rule_price[rules.rule[term]] * abs(rules.coefficient[term])
        stake[j] *= params.OPENING_STAKE * relaxed.opening[j] * (1 - relaxed.opening[j])
    return stake
