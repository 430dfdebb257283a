"""The public functions that find the best plans: for one question, or for a range of them."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeGuard, Unpack

from urpm.api.options import File, Options, SiteCount, document_options
from urpm.api.running import as_network, as_plans, run_steps
from urpm.model.errors import InfeasibleError, InputError, LimitNotMetError, option
from urpm.model.feasibility import require_in_range
from urpm.model.network import Network
from urpm.model.rules import LEAST, checked_distance
from urpm.pipeline import steps
from urpm.pipeline.problem.settings import Settings
from urpm.results.result import Result
from urpm.results.sweeps import Sweep, with_left_out


@document_options
def solve(
    network: Network | File,
    p: SiteCount | None = None,
    *,
    ideal: bool = True,
    compare: Iterable[Iterable[str]] = (),
    **options: Unpack[Options],
) -> Result:
    """Find the best plans, prove them and rank them.

    A plan is a set of p open sites. Its cost is the sum of each client's demand times its distance
    to the site that serves it, plus any opening costs. Where demands or lengths are uncertain or
    random, so is that cost, and `criterion` says which plan is then best. The result's warnings are
    also logged, to the logger `urpm`.

    Parameters
    ----------
    network : Network, str or path
        What `load` or `from_arrays` returned, or the path of a file that `load` can read.
    p : int, "least" or "auto", default: the network's
        How many sites to open, existing ones included. "least" finds the fewest that meet the limit
        on distance and any rules. "auto" finds the cheapest number, where sites have opening
        costs.
    ideal : bool, default True
        Whether to work out the ideal too: what each scenario would cost with its own best sites.
        Without it the same plans come sooner, and their areas are None.
    compare : list of lists of str, default ()
        Plans to add to the ranking, each as the ids or names of its sites. One with another number
        of sites, or that breaks one of the network's rules, is priced but not ranked.
    **options

    Returns
    -------
    Result
        The plans, best first, with what is proven of them. Its `status` is "optimal" or "feasible".

    Raises
    ------
    InputError
        If the network cannot be read, or an argument is out of range or names an unknown site.
    InfeasibleError
        If no plan of p sites can serve every client, within any limit, capacities and rules.
    UrpmError
        If the run fails, as when a cluster is lost.

    Examples
    --------
    >>> result = urpm.solve("samples/paper.yaml", p=2, samples=256)
    >>> result.status, result.plans[0].sites
    ('optimal', ('v2', 'v4'))
    >>> result.assignment["v1"]
    'v2'

    Rank by the mean cost of the worst tenth of the scenarios, beside a plan of your own:

    >>> result = urpm.solve(
    ...     "samples/paper.yaml", samples=256, criterion="tail:0.9", compare=[["v1", "v6"]], top=1
    ... )
    >>> [plan.sites for plan in result.plans]
    [('v2', 'v4'), ('v1', 'v6')]
    """
    solve_steps = partial(steps.solve, with_ideal=ideal, compare=as_plans(compare, "compare"))
    return run_steps(solve_steps, network, p, options)


@document_options
def sweep(
    network: Network | File,
    p: Iterable[int] | SiteCount | None,
    *,
    ideal: bool = False,
    **options: Unpack[Options],
) -> Sweep:
    """Find the best plans for each of several numbers of sites, or for each of several limits.

    Give a list either as `p` or as `max_distance`. All the results rest on the same scenarios, so
    they can be compared, and they share any `time_limit`. A number or a limit that no plan can meet
    is left out, with a warning to the logger `urpm`.

    Parameters
    ----------
    network : Network, str or path
        What `load` or `from_arrays` returned, or the path of a file that `load` can read.
    p : list of int, or int, "least", "auto" or None
        The numbers of sites to sweep over, such as `range(1, 11)`. If `max_distance` is the list,
        this is a single value, as in `solve`, and None stands for the network's.
    ideal : bool, default False
        Whether to work out the ideal of each result too, which gives the plans their areas.
    **options

    Returns
    -------
    list of Result
        One result for each number of sites or each limit, in rising order. `plot`, `report` and
        `save` take the list as it is. Like a result, it has `to_frames`, and a notebook shows it as
        a short table.

    Raises
    ------
    InputError
        If there is nothing to sweep over, or both `p` and `max_distance` list several values, or
        for any bad input that `solve` refuses.
    InfeasibleError
        If none of the numbers of sites, or none of the limits, allows a plan.
    UrpmError
        If the run fails, as when a cluster is lost.

    Examples
    --------
    >>> for result in urpm.sweep("samples/paper.yaml", range(1, 4), samples=256):
    ...     print(result.plans[0].sites)
    ('v4',)
    ('v2', 'v4')
    ('v2', 'v4', 'v6')
    >>> len(urpm.sweep("samples/paper.yaml", 2, max_distance=[5, 8], samples=256))
    2
    """
    network = as_network(network)
    max_distance = options.get("max_distance")
    if _is_list(max_distance):
        questions = _questions_over_limits(p, max_distance)
        return _solve_one_by_one(network, questions, ideal, options)
    ps = _sorted_site_counts(network, p)
    if max_distance == LEAST or (max_distance is None and network.rules.finds_limit):
        questions = [_Question(site_count, LEAST) for site_count in ps]
        return _solve_one_by_one(network, questions, ideal, options)
    sweep_steps = partial(steps.sweep, ps=ps, with_ideal=ideal)
    return Sweep(run_steps(sweep_steps, network, ps[-1], options, swept_ps=ps))


class _Question(NamedTuple):
    """One step of a sweep."""

    p: SiteCount | None
    max_distance: float | str  # a distance, or "least"


def _is_list(argument: object) -> TypeGuard[Iterable[Any]]:
    return isinstance(argument, Iterable) and not isinstance(argument, str)


def _questions_over_limits(p: Any, limits: Iterable[Any]) -> list[_Question]:
    """Return a question for each limit, tightest first. All have the one p that may be given."""
    ps = list(p) if _is_list(p) else [p]
    distances = sorted({checked_distance(option("max_distance"), limit) for limit in limits})
    if len(ps) != 1 or not distances:
        raise InputError(
            f"A sweep goes over p or over {option('max_distance')}. Give one of them once."
        )
    return [_Question(ps[0], distance) for distance in distances]


def _sorted_site_counts(network: Network, p: object) -> list[int]:
    """Check the numbers of sites to sweep over, and return each of them once, in rising order."""
    ps = list(p) if _is_list(p) else []
    if not ps:
        raise InputError(
            "There is nothing to sweep over. Give some numbers of sites, as in "
            f"{option('p', range(1, 11))}, or give {option('max_distance')} several limits."
        )
    for site_count in ps:
        require_in_range(network, site_count)
    return sorted(set(ps))


def _solve_one_by_one(
    network: Network, questions: list[_Question], with_ideal: bool, options: Options
) -> Sweep:
    """Return the results of a sweep whose limits on distance differ, from a run for each question.

    The limit changes the costs, so these runs cannot share their work. Each gets an equal share of
    any time limit, and its own folder within any checkpoint. A question that has no plan is left
    out, unless all are.
    """
    # Checked before it is shared out, so that an error quotes the limit that was given.
    time_limit = Settings(time_limit=options.get("time_limit")).time_limit
    checkpoint = options.get("checkpoint")
    solve_steps = partial(steps.solve, with_ideal=with_ideal)
    results: list[Result] = []
    left_out_reasons = []
    for question in questions:
        p, limit = question
        run_options: Options = {**options, "max_distance": limit}
        if time_limit:
            run_options["time_limit"] = time_limit / len(questions)
        if checkpoint:
            run_options["checkpoint"] = Path(checkpoint) / f"p{p}-limit{limit}"
        try:
            results.append(run_steps(solve_steps, network, p, run_options))
        except (InfeasibleError, LimitNotMetError) as error:
            if question == questions[-1] and not results:
                raise
            name = f"p = {p}" if limit == LEAST else f"The limit {limit:g}"
            left_out_reasons.append(f"{name} is left out. {error}")
    return Sweep(with_left_out(results, left_out_reasons))
