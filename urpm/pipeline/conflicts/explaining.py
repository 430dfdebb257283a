"""Say why a study that has rules has no plan, and what would give it one.

Every search here has a time box, and the message says what was left unproven.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from urpm.model.errors import InfeasibleError, UrpmError, count, list_some
from urpm.model.network import Network
from urpm.pipeline.conflicts.least_set import (
    Conflict,
    find_groups_at_fault,
    find_least_set,
    name_of,
)
from urpm.pipeline.conflicts.near_misses import count_in_words, describe_near_miss
from urpm.pipeline.conflicts.remedies import advise
from urpm.pipeline.context import Context, side_context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.goal import capacities_of
from urpm.pipeline.problem.infeasible import CHECKING_SECONDS, UnvettedRemediesError
from urpm.pipeline.problem.settings import Settings
from urpm.pipeline.rules.attempts import attempt_plan
from urpm.pipeline.rules.preparing import prepare_rules
from urpm.pipeline.search.first_plan import RulesConflictError, no_plan_error
from urpm.runs.stop import Stop

_EXPLAINING_SECONDS = 40  # for all the searches of one message
_SWEEP_SECONDS = 5  # the same for one step of a sweep, of which many may have no plan
_LEAST_SECONDS = 1  # even after a time limit, since it settles all of a small study's questions
_MOST_NEAR_MISSES = 4  # in one message


def explain(
    error: RulesConflictError | UnvettedRemediesError,
    settings: Settings,
    stop: Stop,
    abort: Stop,
    may_compile: bool,
) -> InfeasibleError:
    """Return the full error, from searches that take no more than the time left until `stop`."""
    seconds: float = _EXPLAINING_SECONDS if may_compile else CHECKING_SECONDS
    if isinstance(error, RulesConflictError) and error.problem.is_one_of_many:
        seconds = _SWEEP_SECONDS
    seconds_left = min(stop.remaining, settings.time_limit or seconds)
    with abort.after(min(seconds, max(seconds_left, _LEAST_SECONDS))) as time_is_up:
        context = side_context(settings.jobs, time_is_up, abort)
        explained: InfeasibleError = error
        if isinstance(error, RulesConflictError):
            explained = _explain_conflict(error.problem, context, may_compile)
        if isinstance(explained, UnvettedRemediesError):
            return explained.vetted(partial(_allows_plan, settings, context, may_compile))
        return explained


def require_rules_can_be_kept(network: Network, p: int | None) -> None:
    """Refuse rules that a brief search, with no compiling, shows that p sites cannot keep.

    A p of None stands for any number. Rules on service are left out if lengths vary, since they
    would take a pass over the scenarios.
    """
    settings = Settings()
    network = _with_no_least(network)
    problem = Problem.from_network(network, p or len(network.sites), settings).with_size(p)
    with Stop().after(CHECKING_SECONDS) as stop:
        if network.distance.lengths.varies or not problem.scenarios.is_tabulated:
            rulebook = problem.rulebook
            problem = problem.with_rulebook(rulebook.with_rules(rulebook.on_sites.rules))
        problem, _ = prepare_rules(problem, side_context(settings.jobs, stop, Stop()))
        if attempt_plan(problem, stop, may_compile=False).is_impossible:
            raise RulesConflictError(problem)


def _explain_conflict(problem: Problem, context: Context, may_compile: bool) -> InfeasibleError:
    """Return the error for a problem that is proven to have no plan."""
    has_capacities = capacities_of(problem.network) is not None
    all_rules = Conflict(problem, problem.rulebook.rules, has_capacities, context, may_compile)
    if not all_rules.attempt(()).is_impossible:
        with time_budget.LEAST_SET.of(context.stop) as stop:
            conflict = find_least_set(replace(all_rules, context=replace(context, stop=stop)))
    else:
        conflict = replace(all_rules, rules=())
    if not conflict.rules:
        free_problem = problem.with_rulebook(problem.rulebook.with_rules(()))
        return no_plan_error(free_problem, context, problem.scenarios.costs_at_means)

    with time_budget.GROUPS_AT_FAULT.of(context.stop) as stop:
        groups = find_groups_at_fault(replace(conflict, context=replace(context, stop=stop)))
    with time_budget.NEAR_MISSES.of(context.stop) as stop:
        near_misses = _describe_near_misses(replace(conflict, context=replace(context, stop=stop)))
    sentences = [
        _describe_conflict(conflict, all_rules, groups),
        near_misses,
        advise(conflict, all_rules),
    ]
    return InfeasibleError(" ".join(filter(None, sentences)))


def _describe_conflict(
    conflict: Conflict, all_rules: Conflict, groups: dict[str, list[str]]
) -> str:
    """Name the members of a conflict, which is some part of `all_rules`."""
    p = conflict.problem.p
    no_plan = "No plan of any size" if p is None else f"No plan of {count(p, 'site')}"
    *leading, last = _members(conflict, groups)
    if not leading:
        return f"{no_plan} keeps {last}."
    together = (
        f"{no_plan} keeps {'all of' if leading[1:] else 'both'} {', '.join(leading)} and {last}"
    )
    if not conflict.is_least:
        return f"{together}. This set is not proven least, so fewer of them may conflict."
    if conflict.member_count < all_rules.member_count:
        return f"{together}, even with no other rule."
    keepable = "without any one of them the rest" if leading[1:] else "either alone"
    return f"{together}, though {keepable} can be kept."


def _members(conflict: Conflict, groups: dict[str, list[str]]) -> list[str]:
    """Return the conflict's rules and limits in words, each rule with any groups at fault."""
    members = []
    for rule in conflict.rules:
        where = f" (in {list_some(groups[rule.name])})" if rule.name in groups else ""
        members.append(name_of(rule) + where)
    if conflict.limit is not None:
        members.append(f"the `max_distance` of {conflict.limit:g}")
    if conflict.has_capacities:
        members.append("each site's `capacity`")
    return members


def _describe_near_misses(conflict: Conflict) -> str:
    """Return a sentence on how near the others let a plan get to each of the first rules."""
    p = conflict.problem.p
    sites = "the sites" if p is None else count_in_words(p, "site")
    rules = conflict.rules[:_MOST_NEAR_MISSES]
    clause_by_name = {}
    for done, rule in enumerate(rules):
        with time_budget.one_of_sweep(conflict.context.stop, len(rules) - done) as stop:
            timed = replace(conflict, context=replace(conflict.context, stop=stop))
            clause = describe_near_miss(timed, rule, sites)
        if clause:
            clause_by_name[name_of(rule)] = clause
    if not clause_by_name:
        return ""
    sentence = _keeping_others(conflict, list(clause_by_name)) + "; ".join(clause_by_name.values())
    return f"{sentence[0].upper()}{sentence[1:]}."


def _keeping_others(conflict: Conflict, loosened: list[str]) -> str:
    """Return the words that say what is kept while each of the `loosened` members gives way."""
    if conflict.member_count == 1:
        return ""
    if len(loosened) > 1:
        others = "others" if conflict.member_count > 2 else "other"
        return f"taking each in turn, with the {others} kept: "
    if conflict.member_count > 2:
        return "with the others kept, "
    (kept,) = (member for member in _members(conflict, {}) if member not in loosened)
    return f"with {kept} kept, "


def _allows_plan(
    settings: Settings, context: Context, may_compile: bool, network: Network, p: int
) -> bool:
    """Return whether a brief search finds a plan that keeps all of a network's rules."""
    with suppress(UrpmError), time_budget.FURTHER_ATTEMPT.of(context.stop) as stop:
        problem = Problem.from_network(_with_no_least(network), p, settings)
        if network.rules.finds_p:
            problem = problem.with_size(None)
        problem, _ = prepare_rules(problem, replace(context, stop=stop))
        return bool(attempt_plan(problem, stop, may_compile=may_compile).plan)
    return False


def _with_no_least(network: Network) -> Network:
    return replace(network, rules=replace(network.rules, finds_p=False, finds_limit=False))
