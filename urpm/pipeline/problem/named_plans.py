"""Turn the plans that a user names into site numbers, and refuse any that cannot be evaluated."""

from collections.abc import Iterable, Sequence

from urpm.model.errors import InputError, count, list_some, option, quote, suggest_nearest
from urpm.pipeline.problem.definition import Problem
from urpm.results.layout import labels_of
from urpm.solvers.solution import Plan


def parse_named_plans(
    problem: Problem, plans: Iterable[Sequence[str]], keyword: str, *, any_size: bool = False
) -> list[Plan]:
    """Return plans that are given as lists of the ids or names of sites, as a solver has them.

    `keyword` is the option that gave them, for messages. Unless `any_size`, each must have p sites.
    """
    sites = problem.network.sites
    site_by_name = {label: site for site, label in enumerate(labels_of(sites.ids, sites.names))}
    # An id counts before another site's name.
    site_by_name |= {site_id: site for site, site_id in enumerate(sites.ids)}
    parsed = []
    for names in plans:
        where = f"{option(keyword)} {quote(','.join(names))}"
        open_sites = _find_sites(problem, names, site_by_name, where)
        if not any_size and problem.p not in (None, len(open_sites)):
            raise InputError(
                f"{where}: this is {count(len(open_sites), 'site')}, but p = {problem.p}. "
                f"Name {problem.p}, or give {option('p', len(open_sites))}."
            )
        plan = problem.with_fallback(open_sites)
        _require_usable(problem, plan, where)
        parsed.append(plan)
    return parsed


def _find_sites(
    problem: Problem, names: Sequence[str], site_by_name: dict[str, int], where: str
) -> Plan:
    """Return the numbers of the named sites, in rising order."""
    network = problem.network
    for name in names:
        if name not in site_by_name:
            all_sites = f"The sites are {list_some(network.sites.ids)}."
            advice = suggest_nearest(name, site_by_name, all_sites)
            raise InputError(f"{where}: {quote(name)} is not a site in {network.name}. {advice}")
    sites = tuple(sorted({site_by_name[name] for name in names}))
    if len(sites) < len(names):
        raise InputError(f"{where}: a site is repeated. Name each one once.")
    if not sites:
        raise InputError(f"{where}: this names no site. Give some, with commas between.")
    return sites


def _require_usable(problem: Problem, plan: Plan, where: str) -> None:
    """Refuse a plan that closes an existing site, or leaves some client with no route at all."""
    missing = problem.site_ids(site for site in problem.goal.existing if site not in plan)
    if missing:
        raise InputError(f"{where}: existing sites stay open. Add {list_some(missing)}.")
    unreachable = problem.clients_without_route(plan)
    if unreachable:
        raise InputError(
            f"{where}: none of these sites can serve {list_some(unreachable)}. Choose others."
        )
