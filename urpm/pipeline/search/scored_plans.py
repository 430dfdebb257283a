"""The plans that a search under a criterion has scored, and what it has proven of the others."""

import math
from collections.abc import Iterable
from itertools import islice

import numpy as np

from urpm.chance.distributions import objectives, price, pricer
from urpm.model.arrays import Floats, Ints
from urpm.pipeline.problem import Study
from urpm.runs.stop import Stop
from urpm.solvers.solution import Goal, Plan, Solution, proves


class Tally:
    """Everything here is a loss: see `Criterion.loss`."""

    def __init__(self, study: Study, goal: Goal, stop: Stop) -> None:
        self.study, self.goal, self.stop = study, goal, stop
        self.criterion = study.criterion
        self.rest = 0.0
        """No plan that has not been scored does better."""
        self.costs = np.empty(0)
        """The best plan's cost in each scenario."""
        self._scores: dict[Plan, tuple[float, float]] = {}
        self._seen: set[Plan] = set()
        self._order: list[Plan] = []

    @property
    def best(self) -> Plan:
        return self._order[0]

    def loss(self, rank: int) -> float:
        """Of the plan at that place, counting from 0; infinite if there is none yet."""
        return self._scores[self._order[rank]][0] if rank < len(self._order) else math.inf

    @property
    def worst(self) -> float:
        return max(loss for loss, _ in self._scores.values())

    @property
    def done(self) -> bool:
        return bool(
            self.stop or proves(self.rest, self.loss(self.goal.top - 1) * (1 - self.goal.gap))
        )

    def site_counts(self) -> Ints:
        return np.bincount(np.ravel(list(self._scores)), minlength=self.study.scenarios.shape[1])

    def consider(self, plans: Iterable[Plan]) -> bool:
        """Score the plans that are new. False if time ran out first; the first call always ends."""
        study = self.study
        size = max(16, 10**7 // max(study.count, study.scenarios.shape[0]))
        new = (plan for plan in plans if plan not in self._seen)
        while batch := list(dict.fromkeys(islice(new, size))):
            if self.stop and self._scores:
                return False
            how = pricer(study.scenarios, np.array(batch), study.allocator(self.stop))
            costs = price(study, how, self.stop if self._scores else None)
            if costs.shape[1] < study.count:
                return False
            self._seen.update(batch)
            self._record(batch, costs, self.criterion.loss(objectives(study, how, costs)))
        return True

    def _record(self, batch: list[Plan], costs: Floats, losses: Floats) -> None:
        means = costs.mean(axis=1)
        found = {
            batch[k]: (float(losses[k]), float(means[k]))
            for k in np.flatnonzero(np.isfinite(means))
        }
        self._scores |= found
        order = sorted([*self._order, *found], key=lambda plan: (self._scores[plan], plan))
        # A plan can seem to serve everyone just because a client drew no demand.
        serve = self.study.scenarios.plugged_in.serve
        feasible = (plan for plan in order if np.isfinite(serve(np.array(plan))).all())
        self._order = list(islice(feasible, self.goal.top + 1))
        if self._order and self.best in found:
            self.costs, self.study.best = costs[batch.index(self.best)].copy(), self.best

    def solution(self) -> Solution:
        plans = self._order[: self.goal.top]
        losses = [self._scores[plan][0] for plan in plans]
        return Solution(
            plans, losses, min(self.rest, losses[0]), min(self.rest, self.loss(self.goal.top))
        )
