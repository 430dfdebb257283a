"""What a run is asked. Nothing in it changes while the run goes on."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from urpm.chance.criteria import Criterion, parse_criterion
from urpm.chance.quantiles import has_smooth_costs
from urpm.model.distributions.dependence import range_if_correlated, weights_scale_together
from urpm.model.distributions.families import RANDOM
from urpm.model.distributions.tails import describe_heavy_tails, has_tails
from urpm.model.errors import InputError
from urpm.model.feasibility import require_feasible
from urpm.model.network import METRICS, Metric, Network
from urpm.pipeline.problem.capacity_checks import capacities_of
from urpm.pipeline.problem.infeasible import require_capacity, require_in_reach
from urpm.pipeline.problem.settings import Settings
from urpm.results.setup import Setup
from urpm.scenarios.choice import choose_source
from urpm.scenarios.grid import Beliefs
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.choice import choose_solver
from urpm.solvers.goal import Goal
from urpm.solvers.solution import Plan
from urpm.solvers.solver import Solver

_SCALES_TRIED = 64  # scenarios, in which demands that differ in shape would show it


@dataclass(frozen=True)
class Problem:
    network: Network
    settings: Settings
    scenarios: Scenarios  # all that were asked for; a `Sample` holds those there was time for
    goal: Goal
    criterion: Criterion
    is_one_of_many: bool = False  # as in a sweep, where a budget need not suit every one
    doubt: str | None = None  # where p or the limit was to be least, and that is not proven
    spent: float = 0.0  # the seconds that finding them took

    @classmethod
    def from_network(cls, network: Network, p: int | None, settings: Settings) -> "Problem":
        count = settings.samples_for(len(network.clients) * len(network.sites))
        source = choose_source(network, count, settings.seed, settings.grid)
        scenarios = Scenarios(network, source, source.count)
        goal = _goal(network, network.p if p is None else p, settings)
        criterion = parse_criterion(settings.criterion, is_smooth=has_smooth_costs(network))
        return cls(network, settings, scenarios, goal, criterion)

    def swept_to(self, p: int) -> "Problem":
        return replace(self, goal=_goal(self.network, p, self.settings), is_one_of_many=True)

    def solver(self, goal: Goal) -> Solver:
        return choose_solver(self.settings.solver, self.scenarios.shape, goal)

    def names(self, plan: Iterable[int]) -> tuple[str, ...]:
        ids = self.network.sites.ids
        return tuple(ids[j] for j in plan if j < len(ids))

    @property
    def p(self) -> int | None:
        """The real sites to open. The goal counts any fallback for `unserved_cost` too."""
        return None if self.goal.p is None else self.goal.p - len(_fallback(self.network))

    def with_fallback(self, plan: Plan) -> Plan:
        return plan + _fallback(self.network)

    @property
    def todays_plan(self) -> Plan:
        """The plan of the `current` sites. Where none are given, it opens no real site."""
        return self.with_fallback(self.network.current or ())

    def left_out(self, plan: Plan) -> list[str]:
        """The clients that none of its sites may serve."""
        is_lost = np.isinf(self.scenarios.costs_at_means.serve(np.array(plan)))
        return [self.network.clients.ids[i] for i in self.network.demanding[is_lost]]

    @cached_property
    def setup(self) -> Setup:
        way, limits = self.network.distance, self.network.capacities
        return Setup(
            network=self.network.name,
            fingerprint=self.network.fingerprint,
            p=self.p,
            samples=int(self.scenarios.count),
            seed=int(self.settings.seed),
            grid=self.settings.grid,
            source=self.scenarios.source.kind,
            metric=way.name if isinstance(way, Metric) and way.name in METRICS else None,
            has_tails=has_tails(self.network),
            heavy_tails=describe_heavy_tails(self.network, self.draws),
            max_distance=self.network.rules.max_distance,
            unserved_cost=self.network.rules.unserved_cost,
            within=self.network.rules.within,
            objective=self.network.rules.objective,
            has_opening_costs=self.network.opening_costs is not None,
            is_split=limits is not None and limits.is_split,
            capacity_level=limits.level if limits else None,
            days=self.network.days,
            range_if_together=range_if_correlated(self.network),
            scales_together=self._scales_together,
            unproven_least=self.doubt,
            inputs=self.network.inputs,
            is_smooth=has_smooth_costs(self.network),
            period=self.network.period,
            existing_opening_cost=self.network.existing_opening_cost,
        )

    @property
    def _scales_together(self) -> bool:
        if not self.network.weights.varies or self.network.distance.lengths.varies:
            return False
        tried = np.arange(min(self.scenarios.count, max(_SCALES_TRIED, self.network.days)))
        return weights_scale_together(self.network, self.scenarios.draw(tried).weights)

    @property
    def draws(self) -> int:
        """About how many different levels the scenarios give each value."""
        return round(1 / self.settings.grid) if self.settings.grid else self.scenarios.count

    @property
    def is_one_solve(self) -> bool:
        """Whether nothing varies and the score is a cost, so the search is all three stages."""
        return not self.network.varies and self.criterion.is_cost

    @property
    def is_adaptive(self) -> bool:
        """Whether a client's site can differ between scenarios."""
        return self.settings.allocation == "adaptive" and self.network.distance.lengths.varies

    @property
    def goes_by_expected_costs(self) -> bool:
        """Whether the best plans are those of the expected costs."""
        if not self.network.varies:
            return self.criterion.is_cost
        return self.criterion.is_expected_cost and not self.is_adaptive

    @property
    def is_ordered(self) -> bool:
        """Whether there are no random values, so that every cost rises with α alone."""
        return not self.network.count(RANDOM) and not self.network.days

    @property
    def deciding_scenario(self) -> Scenarios | None:
        """The one scenario α = β, where it gives every plan's score exactly."""
        if self.criterion.level is None or not self.is_ordered or not self.network.varies:
            return None
        return self.scenarios.with_source(Beliefs(np.array([self.criterion.level])), 1)


def _goal(network: Network, p: int | None, settings: Settings) -> Goal:
    if network.capacities and settings.allocation == "adaptive":
        raise InputError(
            "--allocation adaptive cannot go with capacities: clients who each went to the nearest "
            "site would overfill it, so who goes where has to be part of the plan. Drop the "
            "option, or `capacity`."
        )
    if network.opening_costs and not len(network.demanding):
        raise InputError(
            f"{network.name}: no client has any demand to weigh against the opening costs. "
            "Give some client a weight above 0."
        )
    if network.rules.frees_p:
        p = len(network.sites)  # if all of them cannot serve everyone, no plan can
    if p is None:
        raise InputError(f"{network.name} does not say how many sites to open. Give -p.")
    require_feasible(network, p)
    require_in_reach(network, p, settings.time_limit)
    require_capacity(network, p, settings.time_limit)
    fallback = _fallback(network)
    size = None if network.rules.frees_p else int(p) + len(fallback)
    goal = Goal(
        size, network.existing + fallback, gap=settings.gap, capacities=capacities_of(network)
    )
    return replace(goal, top=settings.top_of(goal.plan_count(len(network.sites) + len(fallback))))


def _fallback(network: Network) -> Plan:
    return () if network.rules.unserved_cost is None else (len(network.sites),)
