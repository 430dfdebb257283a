"""The stages as the commands run them."""

import logging
from collections.abc import Sequence

import numpy as np

from urpm.chance.criteria import useless_budget
from urpm.model.errors import InfeasibleError
from urpm.pipeline.cdf_stage import distributions
from urpm.pipeline.ideal_stage import ideal_distribution
from urpm.pipeline.named_plans import named_plans
from urpm.pipeline.problem import Study
from urpm.pipeline.search.best_plans import search
from urpm.results.merging import rank_plans
from urpm.results.records import Cdfs, Ideal
from urpm.results.result import Result
from urpm.runs.stop import Stop
from urpm.solvers.solution import Goal

Names = Sequence[Sequence[str]]
log = logging.getLogger("urpm")


def cdf_stage(study: Study, goal: Goal, stop: Stop, sites: Names) -> Cdfs:
    named = named_plans(study, goal, sites, "--sites")
    found, proof = ([], None) if named else search(study, goal, stop, 0.95)
    return distributions(study, goal, found, named, proof, stop)


def all_stages(
    study: Study, goal: Goal, stop: Stop, with_ideal: bool, compare: Names = ()
) -> Result:
    named = named_plans(study, goal, compare, "--compare")
    long_ideal = with_ideal and (not study.is_certain or study.criterion.kind == "chance")
    found, proof = search(study, goal, stop, 0.5 if long_ideal else 0.95)
    cdfs = distributions(study, goal, found, named, proof, stop)
    early = rank_plans(None, [cdfs])
    if not with_ideal:
        return early
    if long_ideal:
        study.work.progress.found(early)
        ideal = ideal_distribution(study, goal, stop, cdfs.costs.min(axis=0))
    else:  # with only constants, the search for the best plan was Algorithm 1 too
        share = np.isin(np.arange(len(study.network.sites)), cdfs.plans[0]).astype(float)
        ideal = Ideal(cdfs.setup, cdfs.costs[0], np.zeros(1), share, study.settings.ideal_gap, 0)
    return rank_plans(ideal, [cdfs])


def sweep_stage(study: Study, ps: Sequence[int], stop: Stop, with_ideal: bool) -> list[Result]:
    """One result for each p that can serve every client. All share the expected costs."""
    study.strict_budget = False  # a budget may be out of reach for few sites and easy for many
    study.expected_costs(stop)
    results = []
    for k, p in enumerate(ps):
        try:
            with stop.after(stop.remaining / (len(ps) - k)) as own:
                results.append(all_stages(study, study.goal(p), own, with_ideal))
        except InfeasibleError as error:
            if p == ps[-1]:
                raise
            log.warning("p = %d is left out. %s", p, error)
    chances = {plan.objective for result in results for plan in result.plans}
    if study.criterion.kind == "chance" and chances in ({0.0}, {1.0}):
        fault = (
            "no p meets this budget" if 0 in chances else "every p meets this budget for certain"
        )
        costs = np.concatenate([result.cdfs.costs[0] for result in results])
        raise useless_budget(study.criterion.level, costs, fault)
    return results
