"""The stages as the commands run them."""

from collections.abc import Sequence

import numpy as np

from urpm.chance.ideal import ideal_distribution
from urpm.chance.plans import cheapest_plans, distributions, named_plans, proof_of
from urpm.chance.ranking import rank_plans
from urpm.chance.records import Cdfs, Ideal
from urpm.chance.result import Result
from urpm.chance.study import Study
from urpm.median.solution import Goal
from urpm.runs.stop import Stop

Names = Sequence[Sequence[str]]


def cdf_stage(study: Study, goal: Goal, stop: Stop, sites: Names) -> Cdfs:
    if sites:
        return distributions(
            study, goal, [], named_plans(study, goal, sites, "--sites"), None, stop
        )
    return _search(study, goal, stop, 0.97)


def all_stages(study: Study, goal: Goal, stop: Stop, with_ideal: bool) -> Result:
    long_ideal = with_ideal and study.count > 1
    cdfs = _search(study, goal, stop, 0.5 if long_ideal else 0.97)
    ideal = None
    if long_ideal:
        best = rank_plans(None, [cdfs]).plans[0]
        study.work.progress.found(best.sites, best.expected_cost)
        ideal = ideal_distribution(study, goal, stop, cdfs.costs.min(axis=0))
    elif with_ideal:  # with one scenario, the search for the best plan was Algorithm 1 too
        share = np.isin(np.arange(len(study.network.sites)), cdfs.plans[0]).astype(float)
        ideal = Ideal(cdfs.setup, cdfs.costs[0], np.zeros(1), share, study.settings.ideal_gap, 0)
    return rank_plans(ideal, [cdfs])


def _search(study: Study, goal: Goal, stop: Stop, share: float) -> Cdfs:
    solution = cheapest_plans(study, goal, stop, share)
    proof = proof_of(study, solution.bound, solution.rest)
    return distributions(study, goal, solution.plans, [], proof, stop)
