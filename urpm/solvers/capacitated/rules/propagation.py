"""What the rules decide at a node of the capacitated search, whatever the costs.

A rule's *slack* is what its allowance leaves when every undecided term is as small as it can be. A
node with a negative slack has no plan, and a site whose term is larger than a slack has no choice.
"""

import numpy as np

from urpm.compiling.jit import inner, kernel
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated.rules.inequalities import NO_RULE, Inequalities, allowances
from urpm.solvers.capacitated.subproblem import UNDECIDED, Decisions, Subproblem, apply_decisions
from urpm.solvers.lagrangian.tree.node import CLOSED, FREE, OPEN


@kernel
def apply_with_rules(
    node: Subproblem, rules: Inequalities, decisions: Decisions
) -> tuple[Subproblem, bool]:
    """Return what the decisions and their consequences leave, and whether it may have a plan."""
    while True:
        node = apply_decisions(node, decisions)
        if node.most_new < node.fewest_new:
            return node, False
        slack = _slacks(node, rules)
        for rule in range(len(slack)):
            if slack[rule] < 0.0:
                return node, False
        fixing, fixed_count = _forced_sites(node, rules, slack)
        if not fixed_count:
            return node, True
        no_assignment = np.full(len(node.clients), UNDECIDED)
        every_pair = np.full(len(node.site), 1, np.uint8)
        decisions = Decisions(fixing, no_assignment, every_pair, node.row_limit)


@inner
def _slacks(node: Subproblem, rules: Inequalities) -> Floats:
    slack = allowances(node, rules)
    for j in range(len(node.sites)):
        if not node.is_open[j]:
            for term in range(rules.start[node.sites[j]], rules.start[node.sites[j] + 1]):
                slack[rules.rule[term]] -= min(rules.coefficient[term], 0.0)
    if rules.site_rule_count == len(slack):
        return slack
    for i in range(len(node.clients)):
        client = node.clients[i]
        for k in range(node.start[i], node.start[i + 1]):
            rule = rules.load_rule[node.sites[node.site[k]]]
            if rule != NO_RULE:
                slack[rule] += rules.load[client]
        for standard in range(len(rules.cap_rule)):
            rule = rules.cap_rule[standard, client]
            if rule != NO_RULE:
                least = np.inf
                for k in range(node.start[i], node.start[i + 1]):
                    least = min(least, rules.amount[standard, client, node.sites[node.site[k]]])
                slack[rule] -= least
    return slack


@inner
def _forced_sites(node: Subproblem, rules: Inequalities, slack: Floats) -> tuple[Ints, int]:
    """Return each site's fixing, and how many are not FREE.

    A site that can neither open nor close gets either fixing, and the next slacks show the fault.
    """
    fixing = np.zeros(len(node.sites), np.uint8)
    free_count = len(node.sites)
    for is_open in node.is_open:
        free_count -= is_open != 0
    fixed_count = 0
    for j in range(len(node.sites)):
        if node.is_open[j]:
            continue
        if node.most_new == 0:
            fixing[j] = CLOSED
        elif node.fewest_new == free_count:
            fixing[j] = OPEN
        for term in range(rules.start[node.sites[j]], rules.start[node.sites[j] + 1]):
            if abs(rules.coefficient[term]) > slack[rules.rule[term]]:
                fixing[j] = CLOSED if rules.coefficient[term] > 0.0 else OPEN
        fixed_count += fixing[j] != FREE
    return fixing, fixed_count
