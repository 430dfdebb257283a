"""What a run is asked. Nothing in it changes while the run goes on.

A *scenario* is one outcome of all the values that vary: a belief level α for the uncertain ones,
and a draw of the random ones. A *plan* is a tuple of site numbers in rising order. If demand may go
unserved, a plan ends in the *fallback*, an extra site that serves anyone at the `unserved_cost`.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from urpm.chance.criteria import Criterion, parse_criterion
from urpm.chance.quantiles import has_smooth_costs
from urpm.distances.choice import is_quick_to_tabulate
from urpm.model.distributions.dependence import range_if_correlated, weights_scale_together
from urpm.model.distributions.families import RANDOM
from urpm.model.distributions.tails import describe_heavy_tails, has_tails
from urpm.model.errors import InputError, list_some, option, quote
from urpm.model.feasibility import require_feasible
from urpm.model.network import METRICS, Metric, Network
from urpm.model.tariffs import Tariff
from urpm.pipeline.problem.goal import fallback_of, goal_for
from urpm.pipeline.problem.infeasible import require_capacity, require_in_reach
from urpm.pipeline.problem.settings import Settings
from urpm.pipeline.rules.rulebook import Rulebook, rule_lines
from urpm.results.setup import Setup
from urpm.scenarios.choice import choose_source
from urpm.scenarios.grid import Beliefs
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.choice import choose_solver, needs_only_numpy
from urpm.solvers.goal import Goal
from urpm.solvers.solution import Plan
from urpm.solvers.solver import Solver

_SCALES_TRIED = 64  # scenarios, in which demands that differ in shape would show it


@dataclass(frozen=True)
class Problem:
    """A network, the options of a run, and what follows from the two."""

    network: Network
    settings: Settings
    scenarios: Scenarios  # all that were asked for; a `Sample` holds those there was time for
    goal: Goal  # what a solver is asked
    rulebook: Rulebook  # the rules that the goal holds, by name
    criterion: Criterion  # by which plans are ranked
    is_one_of_many: bool = False  # as in a sweep, where a budget need not suit every problem
    unproven_least: str | None = None  # a warning, if a p or limit of `least` is not proven so
    max_distance_bound: float | None = None  # no plan meets a lower limit, if that was `least`
    settling_seconds: float = 0.0  # how long it took to find that p or limit

    @classmethod
    def from_network(cls, network: Network, p: int | None, settings: Settings) -> "Problem":
        """Return the problem of opening `p` sites, or as many as the network says if p is None.

        A problem that plainly has no plan is refused here, before any work is done.
        """
        sample_count = settings.samples_for(len(network.clients) * len(network.sites))
        source = choose_source(network, sample_count, settings.seed, settings.grid)
        rulebook = Rulebook.of(network)
        _require_sound_allocation(network, rulebook, settings)
        goal = _checked_goal(network, network.p if p is None else p, settings)
        goal = rulebook.imposed_on(goal)
        scenarios = Scenarios(network, source, source.count)
        if _suits_tabulating(scenarios, goal, settings):
            scenarios = replace(scenarios, is_tabulated=True)
        criterion = parse_criterion(settings.criterion, is_smooth=has_smooth_costs(network))
        return cls(network, settings, scenarios, goal, rulebook, criterion)

    def swept_to(self, p: int) -> "Problem":
        """Return the same problem for another number of sites, as one step of a sweep."""
        goal = _checked_goal(self.network, p, self.settings)
        return replace(self, goal=self.rulebook.imposed_on(goal), is_one_of_many=True)

    def with_rulebook(self, rulebook: Rulebook) -> "Problem":
        """Return the problem whose plans must keep these rules in place of its own."""
        return replace(self, goal=rulebook.imposed_on(self.goal), rulebook=rulebook)

    def with_known_plan(self, plan: Plan) -> "Problem":
        """Return the problem whose searches may start from this plan, which meets the limit.

        A plan that breaks a rule is of no use to them, and is ignored.
        """
        if plan and not self.goal.keeps_rules(plan):
            return self
        return replace(self, goal=replace(self.goal, known_plan=plan))

    def with_size(self, p: int | None) -> "Problem":
        """Return the problem of `p` real sites, or any number for None, with nothing checked."""
        size = None if p is None else p + len(fallback_of(self.network))
        return replace(self, goal=replace(self.goal, p=size, known_plan=()))

    def with_distance_limit(self, limit: float | None, scenario_count: int) -> "Problem":
        """Return the problem under another limit, on its first scenarios and with nothing checked.

        The journeys that any rules on service are tested on have to be measured anew.
        """
        network = replace(self.network, rules=replace(self.network.rules, max_distance=limit))
        scenarios = replace(self.scenarios, network=network, count=scenario_count)
        rulebook = self.rulebook.with_journeys(None, self.rulebook.on_service.today)
        return replace(self, network=network, scenarios=scenarios, rulebook=rulebook)

    def without_distance_limit(self, scenario_count: int) -> "Problem":
        """Return the problem in which clients may travel any distance, on its first scenarios."""
        return self.with_distance_limit(None, scenario_count)

    def without_capacities(self) -> "Problem":
        """Return the problem in which capacities steer nobody. Loads are still measured by them."""
        return replace(self, goal=replace(self.goal, capacities=None))

    def solver(
        self, goal: Goal, scenario_count: int = 1, shape: tuple[int, int] | None = None
    ) -> Solver:
        """Return the solver that suits this goal in so many scenarios.

        Each has the problem's numbers of clients and sites, unless `shape` gives others.
        """
        shape = shape or self.scenarios.shape
        solver = choose_solver(self.settings.solver, shape, goal, scenario_count)
        if self.scenarios.closing_costs is None:
            return solver
        from urpm.solvers.closing import ClosingSolver

        return ClosingSolver(solver)

    @property
    def p(self) -> int | None:
        """The number of real sites to open, or None for any. The goal counts the fallback too."""
        return None if self.goal.p is None else self.goal.p - len(fallback_of(self.network))

    def with_fallback(self, sites: Plan) -> Plan:
        """Return the plan that opens these real sites."""
        return sites + fallback_of(self.network)

    def real_sites(self, plan: Iterable[int]) -> Plan:
        """Return a plan's sites without the fallback."""
        return tuple(site for site in plan if site < len(self.network.sites))

    def site_ids(self, plan: Iterable[int]) -> tuple[str, ...]:
        """Return the ids of a plan's real sites."""
        return tuple(self.network.sites.ids[site] for site in self.real_sites(plan))

    @property
    def todays_plan(self) -> Plan:
        """The plan of the `current` sites. Where none are given, it opens no real site."""
        return self.with_fallback(self.network.current or ())

    def may_rank(self, plan: Plan) -> bool:
        """Return whether a plan has the size that is asked for, and keeps any rules.

        Under capacities its service depends on its flows, so that is still to be tested.
        """
        return self.goal.allows(plan)

    def unreachable_clients(self, plan: Plan) -> list[str]:
        """Return the ids of the clients that no site of the plan may serve."""
        is_unreachable = np.isinf(self.scenarios.costs_at_means.serve(np.array(plan)))
        return [
            self.network.clients.ids[client] for client in self.network.demanding[is_unreachable]
        ]

    def clients_without_route(self, plan: Plan) -> list[str]:
        """Return the ids of the clients that a plan cannot serve, even without any limit."""
        if not self.unreachable_clients(plan):
            return []
        return self.without_distance_limit(self.scenarios.count).unreachable_clients(plan)

    @cached_property
    def setup(self) -> Setup:
        """The description of this problem that its results keep."""
        network = self.network
        capacities = network.capacities
        metric = network.distance.name if isinstance(network.distance, Metric) else None
        counts_demand = network.rules.objective == "coverage"
        return Setup(
            network=network.name,
            fingerprint=network.fingerprint,
            p=self.p,
            samples=int(self.scenarios.count),
            seed=int(self.settings.seed),
            grid=self.settings.grid,
            source=self.scenarios.source.kind,
            metric=metric if metric in METRICS else None,
            has_tails=has_tails(network),
            heavy_tails=describe_heavy_tails(network, self.draws_per_value),
            max_distance=network.rules.max_distance,
            unserved_cost=network.rules.unserved_cost,
            within=network.rules.within,
            objective=network.rules.objective,
            has_opening_costs=network.opening_costs is not None,
            is_split=capacities is not None and capacities.is_split,
            capacity_level=capacities.level if capacities else None,
            days=network.days,
            range_if_together=range_if_correlated(network),
            scales_together=self._costs_scale_together(),
            unproven_least=self.unproven_least,
            inputs=network.inputs,
            is_smooth=has_smooth_costs(network),
            period=network.period,
            existing_opening_cost=network.existing_opening_cost,
            max_distance_bound=self.max_distance_bound,
            rules=rule_lines(network),
            sites_anywhere=network.sites_anywhere,
            tariff=network.rules.tariff.text if isinstance(network.rules.tariff, Tariff) else None,
            money_unit=None if counts_demand else network.title_and_units.cost,
        )

    @property
    def draws_per_value(self) -> int:
        """About how many different levels the scenarios give each value."""
        return round(1 / self.settings.grid) if self.settings.grid else self.scenarios.count

    @property
    def is_one_solve(self) -> bool:
        """Whether nothing varies and the score is a cost, so that one search answers everything."""
        return not self.network.varies and self.criterion.is_cost

    @property
    def is_adaptive(self) -> bool:
        """Whether a client's site can differ between scenarios."""
        return self.settings.allocation == "adaptive" and self.network.cheapest_site_varies

    @property
    def goes_by_expected_costs(self) -> bool:
        """Whether the best plans are simply those of the p-median on the expected costs."""
        if not self.network.varies:
            return self.criterion.is_cost
        return self.criterion.is_expected_cost and not self.is_adaptive

    @property
    def is_ordered(self) -> bool:
        """Whether no value is random or recorded, so that every cost rises with α alone."""
        return not self.network.count(RANDOM) and not self.network.days

    @property
    def deciding_scenario(self) -> Scenarios | None:
        """The one scenario that gives every plan's score exactly, if there is such a scenario.

        Where costs rise with α alone, a plan's quantile at the level β is its cost at α = β.
        """
        level = self.criterion.level
        if level is None or not self.is_ordered or not self.network.varies:
            return None
        return self.scenarios.with_source(Beliefs(np.array([level])), 1)

    def _costs_scale_together(self) -> bool:
        """Return whether the scenarios differ only by one factor on all the demands."""
        if not self.network.weights.varies or self.network.unit_costs_vary:
            return False
        tried = np.arange(min(self.scenarios.count, max(_SCALES_TRIED, self.network.days)))
        return weights_scale_together(self.network, self.scenarios.draw(tried).weights)


def _suits_tabulating(scenarios: Scenarios, goal: Goal, settings: Settings) -> bool:
    """Return whether to measure distances in NumPy, which pays if the solver needs no kernel.

    Where lengths vary, that must hold for the ideal too. A compiled search takes the scenarios one
    by one, and NumPy is quick only on many at once.
    """
    network = scenarios.network
    table_count = scenarios.count if network.distance.lengths.varies else 1
    return (
        (goal.capacities is None or table_count == 1)
        and needs_only_numpy(settings.solver, scenarios.shape, replace(goal, top=1), table_count)
        and is_quick_to_tabulate(network, table_count)
    )


def _require_sound_allocation(network: Network, rulebook: Rulebook, settings: Settings) -> None:
    """Refuse adaptive allocation where a plan has to settle who goes where."""
    if settings.allocation != "adaptive":
        return
    if network.capacities and network.capacities.has_capacity:
        raise InputError(
            f"{option('allocation', 'adaptive')} cannot go with capacities: clients who each went "
            "to the nearest site would overfill it, so who goes where has to be part of the plan. "
            "Drop the option, or `capacity`."
        )
    if rulebook.on_service.rules and network.cheapest_site_varies:
        names = list_some([quote(rule.name) for rule in rulebook.on_service.rules])
        raise InputError(
            f"{option('allocation', 'adaptive')} cannot go with {names}: standards of service and "
            "bounds on loads are tested once, with each client at one site, but here its site "
            "would change between scenarios. Drop the option, or keep only the rules on sites."
        )


def _checked_goal(network: Network, p: int | None, settings: Settings) -> Goal:
    """Return the run's goal without any rules, after refusing what plainly allows no plan."""
    has_closing_costs = network.site_costs.closing is not None
    if (network.opening_costs or has_closing_costs) and not len(network.demanding):
        kind = "opening" if network.opening_costs else "closing"
        raise InputError(
            f"{network.name}: no client has any demand to weigh against the {kind} costs. "
            "Give some client a weight above 0."
        )
    # Under `p: auto`, if all the sites together cannot serve everyone, no plan can.
    most_sites = len(network.sites) if network.rules.frees_p else p
    if most_sites is None:
        raise InputError(f"{network.name} does not say how many sites to open. Give {option('p')}.")
    require_feasible(network, most_sites)
    require_in_reach(network, most_sites, settings.time_limit)
    require_capacity(network, most_sites, settings.time_limit)
    goal = goal_for(network, None if network.rules.frees_p else p)
    plan_count = goal.plan_count(len(network.sites) + len(fallback_of(network)))
    return replace(goal, top=settings.top_for(plan_count), gap=settings.gap)
