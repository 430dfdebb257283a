"""What the stages of one run share: scenarios, expected costs, workers and the clock."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.chance.criteria import Criterion
from urpm.model.errors import InfeasibleError, InputError, UrpmError, count, some
from urpm.model.families import RANDOM
from urpm.model.feasibility import require_feasible
from urpm.model.network import METRICS, Metric, Network
from urpm.pipeline.sample import averaged
from urpm.pipeline.settings import Settings
from urpm.results.records import Setup
from urpm.runs.stop import Stop
from urpm.runs.work import Work
from urpm.scenarios.levels import Beliefs, Sobol, choose_levels
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.choice import choose_solver
from urpm.solvers.costs import Costs
from urpm.solvers.solution import Goal, Plan, Solution, WarmStart
from urpm.solvers.solver import Running


class Start(NamedTuple):
    """A good plan for the mean values, and what it teaches the solver."""

    plan: Plan
    hint: WarmStart | None


class Study:
    def __init__(self, network: Network, settings: Settings, work: Work, abort: Stop) -> None:
        self.network, self.settings, self.work = network, settings, work
        self.criterion = Criterion.parse(settings.criterion)
        self.strict_budget = True
        """Whether a budget that tells no plans apart is an error."""
        self.abort = abort
        """Set by Ctrl-C alone. The time limit is passed to each stage."""
        levels = choose_levels(network, settings.samples, settings.seed, settings.grid)
        self.scenarios = Scenarios(network, levels)
        self.count = levels.count
        """How many scenarios are in use; a time limit can lower it."""
        self.pass_seconds = 0.0
        """How long one pass over the scenarios took: the time to keep for pricing plans."""
        self.best: Plan | None = None
        """The best plan so far."""
        self.search: Running | None = None
        self._expected: Costs | None = None
        self._starts: dict[int, Start] = {}

    def goal(self, p: int | None) -> Goal:
        p = self.network.p if p is None else p
        if p is None:
            raise InputError(f"{self.network.name} does not say how many sites to open. Give -p.")
        require_feasible(self.network, p)
        return Goal(int(p), self.network.existing, gap=self.settings.gap)

    def setup(self, goal: Goal) -> Setup:
        network, levels, settings = self.network, self.scenarios.levels, self.settings
        way = network.distance
        return Setup(
            network.name,
            network.fingerprint,
            goal.p,
            int(levels.count),
            int(settings.seed),
            settings.grid,
            self.is_random,
            way.name if isinstance(way, Metric) and way.name in METRICS else None,
        )

    def names(self, plan: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.network.sites.ids[j] for j in plan)

    def watch(self, search: Running) -> None:
        self.search = search
        self.work.progress.watch(lambda: search.gap)

    def check_abort(self) -> None:
        if self.abort:
            raise KeyboardInterrupt

    def start(self, goal: Goal, stop: Stop) -> Start:
        if goal.p not in self._starts:
            costs = self.scenarios.plugged_in
            with self.work.progress.stage("Finding a first plan"):
                one = replace(goal, top=1)
                solver = choose_solver(self.settings.solver, costs.shape, one)
                solution, hint = solver.first_plan(costs, one, stop)
            self.require_plan(costs, solution, goal)
            self._starts[goal.p] = Start(solution.plans[0], hint)
            self.best = self.best or solution.plans[0]
        return self._starts[goal.p]

    def require_plan(self, costs: Costs, solution: Solution, goal: Goal) -> None:
        if solution.plans:
            return
        self.check_abort()
        if solution.bound < math.inf:
            raise UrpmError(
                "Time ran out before any plan was found that serves every client. Raise "
                "--time-limit."
            )
        plan, free = list(goal.existing), goal.free_sites(costs.shape[1])
        reach = np.array([np.isfinite(costs.serve(np.array([j]))) for j in [*plan, *free[:2000]]])
        served = reach[: len(plan)].any(axis=0)
        for _ in range(goal.p - len(plan)):
            served |= reach[(reach & ~served).sum(axis=1).argmax()]
        left = [self.network.clients.ids[i] for i in self.network.demanding[~served]]
        raise InfeasibleError(
            f"No plan of {count(goal.p, 'site')} can reach every client: taking the sites that "
            f"reach the most still leaves out {some(left)}. Raise p, or add links or distances."
        )

    def expected_costs(self, stop: Stop) -> Costs:
        """c_ij = E[w_i·d_ij] over the scenarios: as many as half the time left allows."""
        if self._expected is None and self.is_certain:
            self._expected = self.scenarios.plugged_in
        if self._expected is None:
            began, evenly = time.monotonic(), np.ones(self.count)
            with (
                stop.after(0.5 * stop.remaining) as enough,
                stop.after(0.7 * stop.remaining) as late,
            ):
                self._expected, self.count = averaged(
                    self.work, self.scenarios, evenly, late, enough, "average"
                )
            self.check_abort()
            self.pass_seconds = time.monotonic() - began
        return self._expected

    def allocator(self, stop: Stop) -> Costs | None:
        """The costs that fix each client's site, or None if allocation is adaptive."""
        return None if self.is_adaptive else self.expected_costs(stop)

    @property
    def is_adaptive(self) -> bool:
        """Where lengths never vary, neither does the nearest site, and the allocations agree."""
        return self.settings.allocation == "adaptive" and self.network.distance.lengths.varies

    @property
    def is_certain(self) -> bool:
        return not (self.network.weights.varies or self.network.distance.lengths.varies)

    @property
    def is_random(self) -> bool:
        return isinstance(self.scenarios.levels, Sobol)

    @property
    def is_ordered(self) -> bool:
        """Whether there are no random values, so that every cost rises with α alone."""
        return not self.network.count(RANDOM)

    @property
    def at_level(self) -> Scenarios | None:
        """The one scenario α = β, where it gives every plan's quantile exactly."""
        if (
            self.criterion.kind == "quantile"
            and self.is_ordered
            and self.scenarios.levels.count > 1
        ):
            return self.scenarios.on(Beliefs(np.array([self.criterion.level])))
        return None
