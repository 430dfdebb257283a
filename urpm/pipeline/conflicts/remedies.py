"""Say what to do about a conflict: what to loosen, and any other p or limit that keeps all rules.

A *conflict* is a least set of the rules that no plan keeps. There may be further conflicts among
all the study's rules and limits.
"""

import math
from contextlib import suppress
from dataclasses import replace

from urpm.model.errors import UrpmError, list_some
from urpm.model.rules import format_limit
from urpm.pipeline.conflicts.least_set import Conflict, name_of, without_limit
from urpm.pipeline.problem.least import Least
from urpm.pipeline.rules.attempts import Attempt, nearest_size_under_rules
from urpm.pipeline.rules.least import settle_under_rules

_REMEDY_SECONDS = 5  # for each remedy, which is only given if it is soon found


def advise(conflict: Conflict, all_rules: Conflict) -> str:
    """Return the last sentences of the message on a conflict."""
    caveat = _warn_of_further_conflicts(conflict, all_rules)
    limit = _find_limit_that_would_do(all_rules) if conflict.limit is not None else None
    other_size = _find_size_that_would_do(all_rules)
    all_rules.context.check_abort()

    loosen = "Loosen or drop " + ("one of these" if conflict.member_count > 1 else "this rule")
    remedies = []
    if limit is not None:
        remedies.append(f"set `max_distance` to {format_limit(limit)}")
    if other_size.is_found:
        remedies.append(f"set p to {other_size.enough:.0f}")
    advice = f"{loosen}."
    if remedies:
        which = "which" if len(remedies) == 1 else "either of which"
        advice = f"{loosen}, or {' or '.join(remedies)}, {which} keeps all the rules."
    if other_size.is_impossible:
        advice = f"No other number of sites keeps all the rules either. {advice}"
    return f"{advice} {caveat}".strip()


def _warn_of_further_conflicts(conflict: Conflict, all_rules: Conflict) -> str:
    """Return a sentence if dropping some one member of the conflict may still leave no plan."""
    if conflict.member_count == all_rules.member_count:
        return ""
    with all_rules.context.stop.after(_REMEDY_SECONDS) as stop:
        timed = replace(all_rules, context=replace(all_rules.context, stop=stop))
        attempts = _attempt_without_each(conflict, timed)
    too_little = [name for name, attempt in attempts.items() if attempt.is_impossible]
    if len(too_little) == len(attempts):
        return "Dropping just one is not enough, since there is another conflict too."
    if too_little:
        which = too_little[0] if len(too_little) == 1 else f"one of {list_some(too_little)}"
        return f"Dropping just {which} is not enough, since there is another conflict too."
    if all(attempt.plan for attempt in attempts.values()):
        return ""
    return "There may be another conflict too."


def _attempt_without_each(conflict: Conflict, all_rules: Conflict) -> dict[str, Attempt]:
    """Search with each member of the conflict dropped in turn, and list those by name."""
    attempts = {}
    for rule in conflict.rules:
        rest = all_rules.replacing(rule, None)
        attempts[name_of(rule)] = Attempt() if all_rules.context.stop else all_rules.attempt(rest)
    if conflict.limit is not None:
        attempts["the `max_distance`"] = without_limit(all_rules).attempt(all_rules.rules)
    if conflict.has_capacities:
        attempts["the capacities"] = replace(all_rules, has_capacities=False).attempt(
            all_rules.rules
        )
    return attempts


def _find_size_that_would_do(all_rules: Conflict) -> Least:
    if not _may_seek_remedies(all_rules):
        return Least(math.inf, 0)
    with all_rules.context.stop.after(_REMEDY_SECONDS) as stop:
        return nearest_size_under_rules(all_rules.problem, stop)


def _find_limit_that_would_do(all_rules: Conflict) -> float | None:
    """Return the least limit that is soon found to keep all the rules, if there is one."""
    problem = all_rules.problem
    rules = problem.network.rules
    if not _may_seek_remedies(all_rules) or rules.unserved_cost is not None:  # which bars `least`
        return None
    network = replace(problem.network, rules=replace(rules, max_distance=None, finds_limit=True))
    with suppress(UrpmError), all_rules.context.stop.after(_REMEDY_SECONDS) as stop:
        context = replace(all_rules.context, stop=stop)
        settled, _ = settle_under_rules(
            network, problem.p, problem.settings, context, watch=lambda search: None
        )
        return settled.network.rules.max_distance
    return None


def _may_seek_remedies(all_rules: Conflict) -> bool:
    problem = all_rules.problem
    has_time = all_rules.may_compile and not problem.is_one_of_many and not all_rules.context.stop
    return has_time and problem.p is not None
