"""Price one given plan outside the ranking: today's sites, or a plan that cannot compete.

To *price* a plan is to work out its costs and figures on the run's scenarios. Given sites exist
whether or not they keep the rules, so a distance limit or a capacity that they break is lifted for
them, and their record says so. Under capacities a plan needs *flows*, which say what share of each
client goes to each site. Those keep the standards of service and `min_load`, if any flows can.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from urpm.model.errors import InputError, list_some
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.sample import Sample, take_sample
from urpm.pipeline.search.best_plans import ChosenPlans
from urpm.pipeline.search.cheapest_flows import out_of_time_error, solve_allocation
from urpm.pipeline.stages.cdf_stage import find_flows, tabulate_plans
from urpm.results.changes import compare_with_nearest
from urpm.results.plan_details import PlanDetails
from urpm.results.plan_table import (
    CAPACITIES,
    DISTANCE_LIMIT,
    NO_SITE,
    TODAY,
    PricedPlan,
    name_after_sites,
)
from urpm.results.records import Cdfs
from urpm.solvers.flows import Flows, allocated_costs
from urpm.solvers.solution import Plan, proves

SERVICE = "service"  # stands for all the standards and bounds on loads, which are lifted together


class AllocatedPlan(NamedTuple):
    """Who goes where in a given plan, and what had to be lifted for that."""

    problem: Problem  # without whatever was lifted
    sample: Sample  # of that problem
    flows: Flows | None  # None where capacities steer nobody
    lifted: set[str]


@dataclass(frozen=True, eq=False)
class PlanPricer:
    """The means to price any number of given plans on one problem and one sample."""

    problem: Problem
    sample: Sample
    context: Context
    ranked: Cdfs | None = None  # the run's ranked plans, whose flows are reused for the same sites

    def price(
        self, name: str, sites: Plan, *, waived: Collection[str] = (), is_named: bool = False
    ) -> PricedPlan:
        """Return the costs and figures of opening these sites, and the rules that they break.

        `sites` are the numbers of real sites, in rising order, and there may be any number of them.
        Without the distance limit, they must be able to reach every client.

        The limits in `waived` are lifted from the start, and so are not reported as broken. If the
        plan `is_named` by the user, running out of time to fit its loads is an error.
        """
        plan = self.problem.with_fallback(sites)
        problem, sample, flows, lifted = self.allocate(plan, waived=waived, is_named=is_named)
        all_flows = None if flows is None else [flows]
        chosen = ChosenPlans([] if flows is None or is_named else [plan])
        table, _ = tabulate_plans(
            problem, sample, self.context, chosen, [plan], all_flows, with_fresh=False
        )
        broken_limits = [
            limit for limit in (DISTANCE_LIMIT, CAPACITIES) if limit in lifted - set(waived)
        ]
        broken_rules = (*broken_limits, *problem.rulebook.broken_by(plan, flows))
        return PricedPlan(name, table, broken_rules, problem.network.fingerprint)

    def allocate(
        self, plan: Plan, *, waived: Collection[str] = (), is_named: bool = False
    ) -> AllocatedPlan:
        """Return who goes where in a plan, with as little lifted as lets it serve everyone."""
        lifted = set(waived)
        if self.problem.unreachable_clients(plan):
            lifted.add(DISTANCE_LIMIT)
        flows = None
        if self.problem.goal.capacities and CAPACITIES not in lifted:
            flows, lifted = self._fit_loads(plan, lifted, is_named)
        problem, sample = self._without_rules(lifted)
        if flows is not None:
            fitted = ChosenPlans([plan], flows=[flows])
            flows = (find_flows(problem, sample, self.context, fitted, [plan]) or [flows])[0]
        return AllocatedPlan(problem, sample, flows, lifted)

    def may_rank(self, plan: Plan) -> bool:
        """Return whether a plan has the right size, and keeps every rule and limit somehow."""
        if not self.problem.may_rank(plan) or self.problem.unreachable_clients(plan):
            return False
        if self.problem.goal.capacities is None:
            return True
        return self._cheapest_flows(plan, self.problem, self.sample, must_settle=True) is not None

    def _fit_loads(
        self, plan: Plan, lifted: set[str], is_named: bool
    ) -> tuple[Flows | None, set[str]]:
        """Return flows that fit the plan's capacities, and all the rules that must be lifted.

        Rules on service are lifted first, and then the distance limit, if that makes the loads fit.
        If nothing does, the capacities are lifted instead, and there are no flows.
        """
        if self._sets_the_baseline(plan) and not is_named:
            lifted = lifted | {SERVICE}
        attempts = [lifted]
        if self.problem.goal.service is not None and SERVICE not in lifted:
            attempts.append(lifted | {SERVICE})
        if self.problem.network.rules.max_distance is not None and DISTANCE_LIMIT not in lifted:
            attempts += [rules | {DISTANCE_LIMIT} for rules in attempts]
        for rules in attempts:
            flows = self._cheapest_flows(plan, *self._without_rules(rules), must_settle=is_named)
            if flows is not None:
                return flows, rules
        return None, lifted | {CAPACITIES}

    def _sets_the_baseline(self, plan: Plan) -> bool:
        """Return whether a rise is measured from this plan, whose flows no rule may then steer."""
        today = self.problem.rulebook.on_service.today
        return today is not None and plan == self.problem.todays_plan

    def _without_rules(self, rules: set[str]) -> tuple[Problem, Sample]:
        """Return the problem without these rules, and the sample that goes with it."""
        problem, sample = self.problem, self.sample
        if DISTANCE_LIMIT in rules:
            problem, sample = self._without_distance_limit
        if CAPACITIES in rules:
            problem = problem.without_capacities()
        if SERVICE in rules:
            problem = replace(problem, goal=replace(problem.goal, service=None))
        return problem, sample

    @cached_property
    def _without_distance_limit(self) -> tuple[Problem, Sample]:
        """The problem without its limit, and a sample that has the costs of the far pairs too."""
        problem = self.problem.without_distance_limit(self.sample.scenarios.count)
        sample = take_sample(problem, self.context.without_checkpoint())
        if not problem.rulebook.needs_journeys:
            return problem, sample
        from urpm.pipeline.rules.measuring import with_measured_journeys

        return with_measured_journeys(problem, sample)

    def _cheapest_flows(
        self, plan: Plan, problem: Problem, sample: Sample, *, must_settle: bool
    ) -> Flows | None:
        """Return the cheapest allocation that fits the plan's sites, if any was found.

        Of several that cost the same, it is the one that a ranked plan has for the same sites, so
        that no client seems to move for nothing. Flows that a rise is measured from come first.
        With `must_settle`, it is an error if none is found and none is proven not to exist.
        """
        costs = sample.mean.costs
        context = self.context
        limit = problem.settings.time_limit
        with time_budget.for_allocating(context.stop, context.abort, limit) as stop:
            solution = solve_allocation(problem, costs, plan, stop)
        solved = solution.flows or []
        known = self._ranked_flows(plan)
        today = problem.rulebook.on_service.today
        if today and solved and self._sets_the_baseline(plan) and problem.goal.service is None:
            known = [today.flows]
        candidates = known + solved
        if not candidates and must_settle and solution.bound < np.inf:
            context.check_abort()
            raise out_of_time_error(problem, plan)
        if not candidates:
            return None
        totals = allocated_costs(costs, [plan] * len(candidates), candidates)
        is_first_as_cheap = proves(totals[-1], totals[0])
        return candidates[0] if is_first_as_cheap else candidates[-1]

    def _ranked_flows(self, plan: Plan) -> list[Flows]:
        """Return a list with the flows of the ranked plan that has these sites, if any has."""
        if self.ranked is None:
            return []
        rows = self.ranked.table.rows_with_sites(np.array(self.problem.real_sites(plan)))
        return [self._as_solver_flows(self.ranked.details(row)) for row in rows]

    def _as_solver_flows(self, plan: PlanDetails) -> Flows:
        """Return a stored allocation as a solver numbers it, with only the clients in need."""
        network = self.problem.network
        client, site, share, _ = plan.parts
        needs_site = np.isin(client, network.demanding)
        fallback = len(network.sites)  # the extra site that a solver sends unserved demand to
        site = np.where(site == NO_SITE, fallback, site)
        solver_client = np.searchsorted(network.demanding, client[needs_site])
        return Flows.from_parts(solver_client, site[needs_site], share[needs_site])


def with_priced_plans(
    cdfs: Cdfs, problem: Problem, sample: Sample, context: Context, unranked: list[Plan]
) -> Cdfs:
    """Return `cdfs` with the named plans that cannot be ranked, and with today's plan if any.

    Where capacities steer who goes where today, the same sites are also priced with everyone at
    the nearest of them, since that may be what really happens.
    """
    pricer = PlanPricer(problem, sample, context, ranked=cdfs)
    priced = []
    for plan in dict.fromkeys(unranked):
        name = name_after_sites(problem.site_ids(plan))
        priced.append(pricer.price(name, problem.real_sites(plan), is_named=True))
    cdfs = replace(cdfs, unranked=tuple(priced))

    current_sites = problem.network.current
    if current_sites is None:
        return cdfs
    today = pricer.price(TODAY, current_sites)
    if not problem.goal.capacities or CAPACITIES in today.broken_rules:
        return replace(cdfs, current=today)
    at_nearest = pricer.price(TODAY, current_sites, waived={*today.broken_rules, CAPACITIES})
    nearest_today = compare_with_nearest(cdfs.details_of(today), cdfs.details_of(at_nearest))
    return replace(cdfs, current=today, nearest_today=nearest_today)


def describe_prices(pricer: PlanPricer, plans: list[Plan]) -> str:
    """Return a sentence for each named plan, with its expected cost and the rules it breaks."""
    problem = pricer.problem
    sentences = []
    for plan in dict.fromkeys(plans):
        name = name_after_sites(problem.site_ids(plan))
        priced = pricer.price(name, problem.real_sites(plan), is_named=True)
        broken = list_some([f'"{rule}"' for rule in priced.broken_rules])
        cost = priced.table.means.total[0]
        sentences.append(
            f"The plan {name} has an expected cost of {cost:,.10g}, and breaks {broken}."
        )
    return " ".join(sentences)


def require_current_serves(problem: Problem) -> None:
    """Refuse `current` sites that leave some client with no route, even without any limit."""
    if problem.network.current is None:
        return
    unreachable = problem.clients_without_route(problem.todays_plan)
    if unreachable:
        raise InputError(
            f"{problem.network.name}: none of the `current` sites can serve "
            f"{list_some(unreachable)}, so today's plan has no cost. Add their distances, or give "
            "an `unserved_cost`."
        )
