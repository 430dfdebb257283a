"""What the stages of one run share: scenarios, expected costs, workers and the clock."""

import math
import time
from collections.abc import Iterable
from typing import NamedTuple, cast

import numpy as np

from urpm.chance.records import Setup
from urpm.chance.settings import Settings, whole
from urpm.median.costs import Costs
from urpm.median.solution import Goal, Hint, Plan, Solution
from urpm.median.solve import Running, first_look
from urpm.model.errors import InfeasibleError, InputError, UrpmError, count, some
from urpm.model.memory import require_memory
from urpm.model.network import Links, Network
from urpm.model.reach import require_feasible
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.runs.work import Stage, Work
from urpm.scenarios.geometry import Varying
from urpm.scenarios.levels import Sobol, choose_levels
from urpm.scenarios.scenarios import Scenarios


class Start(NamedTuple):
    """A good plan for the mean values, and what it teaches the solver."""

    plan: Plan
    hint: Hint | None


class Study:
    def __init__(self, network: Network, settings: Settings, work: Work, abort: Stop) -> None:
        self.network, self.settings, self.work = network, settings, work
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
        whole("p", p, -(2**62), 2**62)
        require_feasible(self.network, p)
        return Goal(int(p), self.network.existing, gap=self.settings.gap)

    def setup(self, goal: Goal) -> Setup:
        network, levels, settings = self.network, self.scenarios.levels, self.settings
        return Setup(
            network.name,
            network.fingerprint,
            goal.p,
            int(levels.count),
            int(settings.seed),
            settings.grid,
            isinstance(levels, Sobol),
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
                solution, hint = first_look(costs, goal, stop, self.settings.solver)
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
        """c_ij = E[w_i·d_ij] over the scenarios: as many as a third of the time left allows."""
        if self._expected is None:
            self._expected = self._average(stop)
        return self._expected

    def _average(self, stop: Stop) -> Costs:
        scenarios, began = self.scenarios, time.monotonic()
        if self.count == 1:
            return scenarios.geometry.costs(*scenarios.each(range(1))[0])
        varies = self.network.distance.lengths.varies
        if varies and isinstance(self.network.distance, Links):
            clients, sites = scenarios.shape
            require_memory(
                8 * clients * sites * (self.work.runner.jobs + 4),
                f"The expected costs of {clients:,} clients × {sites:,} sites",
                "List fewer candidates under `sites`, or lower --jobs.",
            )
        task = _sum_costs if varies else _sum_weights
        stage = Stage("Averaging costs", task, scenarios, scenarios.blocks(self.count))
        with stop.after(stop.remaining / 3) as enough:
            total, self.count = self.work.total(stage, self.abort, enough)
        self.check_abort()
        self.pass_seconds = time.monotonic() - began
        total /= self.count
        if varies:
            return cast(Varying, scenarios.geometry).costs_from(total)
        return scenarios.geometry.costs(total, scenarios.mean_lengths)


def _sum_costs(scenarios: Scenarios, block: range, stop: Stop) -> Arrays:
    weights, lengths = scenarios.weights(block), scenarios.lengths(block)
    return (cast(Varying, scenarios.geometry).summed(weights, lengths, stop.flag),)


def _sum_weights(scenarios: Scenarios, block: range, stop: Stop) -> Arrays:
    return (scenarios.weights(block).sum(axis=1),)
