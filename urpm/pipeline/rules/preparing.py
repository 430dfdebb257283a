"""Get a problem's rules on service ready, which has to come before any search or any pricing.

Those rules are tested on the clients' expected *journeys*, which come from the run's sample. A
standard that bounds a rise also needs today's journeys.
"""

from dataclasses import replace

import numpy as np

from urpm.chance.criteria import parse_criterion
from urpm.pipeline.context import Context
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.settings import Settings
from urpm.pipeline.rules.journeys import TRAVEL
from urpm.pipeline.rules.measuring import with_measured_journeys
from urpm.pipeline.rules.nearest_sites import NearestSites
from urpm.pipeline.rules.service_rules import TodaysJourneys
from urpm.pipeline.sampling.sample import Sample, take_sample
from urpm.pipeline.stages.pricing import SERVICE, PlanPricer, require_current_serves
from urpm.solvers.flows import Flows


def prepare_rules(
    problem: Problem, context: Context, sample: Sample | None = None
) -> tuple[Problem, Sample | None]:
    """Return the problem with its rules ready to be tested, and the sample if it has been taken.

    Rules on sites need nothing, so without rules on service this takes no sample.
    """
    if not problem.rulebook.on_service.rules:
        return problem, sample
    sample = sample or take_sample(problem, context)
    journeys = problem.rulebook.journeys
    if journeys is not None:
        return _with_rows_for_size(problem), replace(sample, preferences=journeys.preferences)
    problem, sample = with_measured_journeys(problem, sample)
    if problem.rulebook.on_service.needs_today:
        today = _trace_todays_journeys(problem, sample, context)
        problem = problem.with_rulebook(
            problem.rulebook.with_journeys(problem.rulebook.journeys, today)
        )
    return problem, sample


def _with_rows_for_size(problem: Problem) -> Problem:
    """Return the problem with preferences whose rows suit its p, if they suited another."""
    rulebook = problem.rulebook
    journeys = rulebook.journeys
    assert journeys is not None
    preferences = journeys.preferences
    if not isinstance(preferences, NearestSites) or problem.p in (None, preferences.plan_size):
        return problem
    journeys = replace(journeys, preferences=replace(preferences, plan_size=problem.p or 1))
    return problem.with_rulebook(rulebook.with_journeys(journeys, rulebook.on_service.today))


def _trace_todays_journeys(problem: Problem, sample: Sample, context: Context) -> TodaysJourneys:
    """Return how today's sites serve the clients, as they are priced when no rule steers them.

    The run's criterion has no say, or the stages of one study could allow different plans.
    """
    require_current_serves(problem)
    plain = replace(problem, criterion=parse_criterion(Settings.criterion))
    plan = problem.todays_plan
    allocated = PlanPricer(plain, sample, context).allocate(plan, waived={SERVICE})
    journeys = allocated.problem.rulebook.journeys
    assert journeys is not None
    flows = allocated.flows or Flows.unsplit(journeys.preferences.assign(np.array(plan)))
    return TodaysJourneys(journeys.by_client(flows)[TRAVEL], journeys.served_demand(flows), flows)
