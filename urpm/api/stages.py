"""The paper's three algorithms as public functions, which together do what `solve` does.

The first two stages are independent, so they can run at different times or on different machines.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any, Unpack

from urpm.api.options import File, Options, SiteCount, document_options
from urpm.api.running import as_network, as_plans, as_view, run_steps
from urpm.model.errors import InputError
from urpm.model.network import Network
from urpm.outputs.answers.view import AnswerView
from urpm.pipeline import steps
from urpm.results.merging import rank_plans
from urpm.results.records import Cdfs, Ideal
from urpm.results.result import Result


@document_options
def ideal(network: Network | File, p: SiteCount | None = None, **options: Unpack[Options]) -> Ideal:
    """Work out the ideal chance distribution, which is Algorithm 1 of the paper.

    The ideal is what each scenario would cost with its own best sites, as if it could be foreseen.
    It ranks no plans, so `criterion`, `allocation`, `top` and `gap` do not change it.

    Parameters
    ----------
    network : Network, str or path
        What `load` or `from_arrays` returned, or the path of a file that `load` can read.
    p : int, "least" or "auto", default: the network's
        How many sites to open, as in `solve`.
    **options

    Returns
    -------
    Ideal
        The least cost of each scenario, to give to `rank` or to `save`.

    Raises
    ------
    InputError
        If the network cannot be read, or an argument is out of range.
    InfeasibleError
        If no plan of p sites can serve every client, within any limit, capacities and rules.
    UrpmError
        If the run fails, as when a cluster is lost.

    Examples
    --------
    >>> ideal = urpm.ideal("samples/paper.yaml", p=2, samples=256)
    >>> len(ideal.costs), round(ideal.expected_cost)
    (256, 27)
    """
    return run_steps(steps.ideal, network, p, options)


@document_options
def cdf(
    network: Network | File,
    p: SiteCount | None = None,
    *,
    sites: Iterable[Iterable[str]] = (),
    **options: Unpack[Options],
) -> Cdfs:
    """Work out the chance distributions of some plans' costs, which is Algorithm 2 of the paper.

    The plans are those in `sites`. If there are none, they are the best plans that a search finds.

    Parameters
    ----------
    network : Network, str or path
        What `load` or `from_arrays` returned, or the path of a file that `load` can read.
    p : int, "least" or "auto", default: the network's, or else the size of the first plan
        How many sites each plan has, as in `solve`.
    sites : list of lists of str, default ()
        The plans to evaluate, each as the ids or names of its sites. One that breaks a rule is
        priced but not ranked. If all do, the best plans that keep the rules are found as well.
    **options

    Returns
    -------
    Cdfs
        The cost of each plan in each scenario, to give to `rank` or to `save`.

    Raises
    ------
    InputError
        If the network cannot be read, an argument is out of range, or a plan names an unknown site
        or does not have p sites.
    InfeasibleError
        If no plan of p sites can serve every client, within any limit, capacities and rules.
    UrpmError
        If the run fails, as when a cluster is lost.

    Examples
    --------
    >>> cdfs = urpm.cdf("samples/paper.yaml", sites=[["v2", "v4"], ["v1", "v6"]], samples=256)
    >>> cdfs.costs.shape
    (2, 256)
    """
    network = as_network(network)
    plans = as_plans(sites, "sites")
    if plans and p is None and network.p is None and not network.rules.frees_p:
        p = len(plans[0])
    return run_steps(partial(steps.cdf, sites=plans), network, p, options)


def rank(
    ideal: Ideal | Result | File, *cdfs: Cdfs | Result | File, criterion: str | None = None
) -> Result:
    """Rank plans against the ideal, which is Algorithm 3 of the paper.

    It needs only the records of the first two stages, and not the network. They must have been made
    from the same network, with the same p and the same scenarios.

    Parameters
    ----------
    ideal : Ideal, Result, str or path
        What `ideal` returned, a result that has an ideal, or the .npz artifact of either.
    *cdfs : Cdfs, Result, str or path
        One or more records of plans: what `cdf` returned, a result, or the .npz artifact of either.
    criterion : str, default: the one that the plans were found by
        Score the plans anew by this criterion, written as for `solve`. That makes no new search, so
        the result is then not called optimal.

    Returns
    -------
    Result
        All the plans, best first, each with its area above the ideal.

    Raises
    ------
    InputError
        If a record is missing, unreadable or of the wrong kind, or the records do not belong
        together. The message says what differs.

    Examples
    --------
    >>> ideal = urpm.ideal("samples/paper.yaml", samples=256)
    >>> cdfs = urpm.cdf("samples/paper.yaml", sites=[["v1", "v6"], ["v2", "v4"]], samples=256)
    >>> [plan.sites for plan in urpm.rank(ideal, cdfs).plans]
    [('v2', 'v4'), ('v1', 'v6')]
    """
    if not cdfs:
        raise InputError("There are no plans to rank. Give the output of `cdf` too.")
    ideal_view = as_view(ideal, "argument 1")
    ideal_record = _ideal_in(ideal_view)
    labels = [ideal_view.label]
    plan_records = []
    for position, argument in enumerate(cdfs, start=2):
        view = as_view(argument, f"argument {position}")
        plan_records.append(_cdfs_in(view))
        labels.append(view.label)
    return rank_plans(ideal_record, plan_records, criterion, labels)


def _ideal_in(view: AnswerView[Any]) -> Ideal:
    """Return the `Ideal` that an answer is or holds, or else raise an `InputError`."""
    record = view.answer.ideal if isinstance(view.answer, Result) else view.answer
    if not isinstance(record, Ideal):
        raise view.wrong_kind_error("ideal", made_by="`urpm ideal`")
    return record


def _cdfs_in(view: AnswerView[Any]) -> Cdfs:
    """Return the `Cdfs` that an answer is or holds, or else raise an `InputError`."""
    record = view.answer.cdfs if isinstance(view.answer, Result) else view.answer
    if not isinstance(record, Cdfs):
        raise view.wrong_kind_error("cdfs", made_by="`urpm cdf`")
    return record
