"""Check the plans that the user names with --compare or --sites."""

from collections.abc import Iterable, Sequence

from urpm.model.errors import InputError, count, list_some, quote, suggest_nearest
from urpm.pipeline.problem.definition import Problem
from urpm.results.layout import labels_of
from urpm.solvers.solution import Plan


def named_plans(
    problem: Problem, plans: Iterable[Sequence[str]], flag: str, *, any_size: bool = False
) -> list[Plan]:
    network, goal = problem.network, problem.goal
    labels = labels_of(network.sites.ids, network.sites.names)
    # An id counts before another site's name.
    index = {name: j for names in (labels, network.sites.ids) for j, name in enumerate(names)}
    found = []
    for names in plans:
        where = f"{flag} {quote(','.join(names))}"
        for name in names:
            if name not in index:
                advice = suggest_nearest(
                    name, index, f"The sites are {list_some(network.sites.ids)}."
                )
                raise InputError(
                    f"{where}: {quote(name)} is not a site in {network.name}. {advice}"
                )
        plan = tuple(sorted({index[name] for name in names}))
        if len(plan) < len(names):
            raise InputError(f"{where}: a site is repeated. Name each one once.")
        if not plan:
            raise InputError(f"{where}: this names no site. Give some, with commas between.")
        if problem.p not in (None, len(plan)) and not any_size:
            raise InputError(
                f"{where}: this is {count(len(plan), 'site')}, but p = {problem.p}. "
                f"Name {problem.p}, or give -p {len(plan)}."
            )
        if absent := problem.names(j for j in goal.existing if j not in plan):
            raise InputError(f"{where}: existing sites stay open. Add {list_some(absent)}.")
        plan = problem.with_fallback(plan)
        if lost := problem.left_out(plan):
            within = "" if network.rules.max_distance is None else " within the limit"
            raise InputError(
                f"{where}: none of these sites can serve {list_some(lost)}{within}. Choose others."
            )
        found.append(plan)
    return found
