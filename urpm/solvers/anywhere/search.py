"""Search for the best sites anywhere, in rounds that go from local optima to better ones.

A round shakes the best plans and lets them descend. It then takes the sites of all the plans so far
as candidates, and has an ordinary p-median choose among those, which joins the best parts of
different plans. The search ends after some rounds that gain nothing. Its effort is counted in work
and its random numbers are seeded, so it repeats exactly.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.rules import farthest_within
from urpm.runs.stop import Stop
from urpm.runs.thread_team import map_in_team
from urpm.solvers.anywhere import shaking
from urpm.solvers.anywhere.descent import descend
from urpm.solvers.anywhere.polish import INSIDE_WALL, polish
from urpm.solvers.anywhere.pool import LocalOptima, PointPlan
from urpm.solvers.anywhere.territory import Territory

Chooser = Callable[[Floats, list[Floats], Stop], list[Floats]]
"""What picks good plans, given candidate points, some plans to start from, and a stop."""

BATCH_NUMBERS = 2**14  # rows × clients: NumPy's overhead is then small, and arrays fit the cache
_MOVE_WORK = 30  # moving the sites takes about as long as measuring the distances to so many
_TREE_WORK = 100  # a k-d tree takes about as long as that for so many sites, however many there are
_ROUND_WORK = 2e7  # plans × clients × sites, as counted by `work_of_plan`, in one round's shaking
_FEWEST_SHAKEN = 4  # plans in a round, however large they are
_MOST_SHAKEN = 256
_LEAST_BATCHES = 16  # that are shaken in a round, each in one way
_SWAPPED_EVERY = 16  # under a cost with breaks, one in so many shaken plans is improved by swaps
_PARENTS = 8  # the best distinct plans, which are shaken and polished
_MOST_POLISHED = 16  # further plans that are polished along with those
_POLISHED_NUMBERS = 2048  # plans × clients that are polished straight after shaking, in a round
_MOST_NEIGHBOURS = 6  # that are redrawn together
_MOVING_SHARE = 0.1  # up to this share of a plan's sites move far at once, or two if that is more
_PATIENCE = 3  # rounds in a row without a gain, after which the search ends
_MOST_ROUNDS = 30
_GAIN = 1e-5  # the share of the cost that a round must save to count as a gain
_MOST_FIRST_POINTS = 5000  # of clients, among which the first plan is chosen; descents do the rest
_POINTS_PER_SITE = 20  # that are added to those for each site of a plan
_MOST_POOL_POINTS = 3000  # that become candidates, or three for each site if that is more
_MOST_CLIENT_POINTS = 1000  # that join those in one round
_POOL_RESOLUTION = 0.02  # of the mean journey: nearer sites of different plans make one candidate
_MOST_CROSSINGS = 4000  # that become candidates in one round
_PAIRS_TRIED = 500_000  # to find which clients' circles cross, and which pass through a point


class PointSearch:
    """A search for plans with any of the `sizes` as their number of new sites."""

    def __init__(self, territory: Territory, sizes: range, choose: Chooser, seed: int) -> None:
        self._territory = territory
        self._sizes = sizes
        self._choose = choose
        self._random = np.random.default_rng(seed)
        self._has_breaks = len(territory.distance_cost.breaks) > 0
        self.pool = LocalOptima(territory)

    def run(self, starts: list[Floats], stop: Stop) -> None:
        """Fill the pool, beginning with the plans in `starts` too. It gets a plan however late."""
        no_sites = self._territory.clients[:, :0]
        if not self._sizes[-1]:
            self._descend_from([no_sites], stop)
            return
        client_points = self._some_clients(_MOST_FIRST_POINTS + _POINTS_PER_SITE * self._sizes[0])
        candidates = np.hstack([client_points, self._crossings()])
        starts = [*starts, *self._choose(candidates, [no_sites], stop)] or [no_sites]
        self._descend_from([self._filled_up(points) for points in starts], stop)
        idle_rounds = 0
        for _ in range(_MOST_ROUNDS):
            parents = self.best_plans(self._polished_count(), stop)
            if stop or idle_rounds == _PATIENCE:
                break
            shaken = self._shake(self.pool.distinct(_PARENTS))
            self._descend_from(shaken, stop)
            if self._has_breaks:  # which a descent may stride over, and so miss a narrow optimum
                self._polish_from(shaken[: _POLISHED_NUMBERS // self._territory.client_count], stop)
            self._recombine(stop)
            has_gained = self.pool.plans[0].cost < parents[0].cost * (1 - _GAIN)
            idle_rounds = 0 if has_gained else idle_rounds + 1

    def best_plans(self, count: int, stop: Stop) -> list[PointPlan]:
        """Return up to `count` distinct plans, the best first, and polished if there is time."""
        while True:
            plans = self.pool.distinct(count)
            if stop or all(plan.is_polished for plan in plans):
                return plans
            # More plans take little longer, as far as they fit into one batch.
            cheapest = self.pool.plans[: min(self._rows_per_batch, _MOST_POLISHED)]
            rough = [plan for plan in dict.fromkeys(plans + cheapest) if not plan.is_polished]
            self.pool.remove(rough)
            self._polish_from([plan.points for plan in rough], stop)

    def _filled_up(self, points: Floats) -> Floats:
        """Return a plan with further sites at random clients, if it has too few."""
        missing = max(0, self._sizes[0] - points.shape[1])
        order = self._random.permutation(self._territory.client_count)
        return np.hstack([points, self._territory.clients[:, np.resize(order, missing)]])

    def _polished_count(self) -> int:
        """Return how many plans to polish in each round. Descents settle a plain cost well."""
        return 1 if self._territory.distance_cost.is_plain else _PARENTS

    def _shake(self, parents: list[PointPlan]) -> list[Floats]:
        """Return one round's shaken plans. Half of them come from the best plan."""
        affordable = int(_ROUND_WORK / work_of_plan(self._territory, parents[0].size))
        plan_count = min(max(affordable, _FEWEST_SHAKEN), _MOST_SHAKEN)
        row_count = max(1, min(self._rows_per_batch, plan_count // _LEAST_BATCHES))
        shaken: list[Floats] = []
        for number in range(plan_count // row_count):
            parent = parents[self._random.integers(len(parents)) if number % 2 else 0]
            batch = self._shake_batch(np.repeat(parent.points[:, None], row_count, axis=1))
            shaken.extend(batch.swapaxes(0, 1))
        return shaken

    def _shake_batch(self, batch: Floats) -> Floats:
        """Return a batch that is shaken in one of the ways that its size allows."""
        territory = self._territory
        random = self._random
        size = batch.shape[2]
        ways = []
        if size:
            far_count = min(size, random.integers(max(2, _MOVING_SHARE * size)) + 1)
            near_count = min(size, random.integers(2, _MOST_NEIGHBOURS + 1))
            ways.append(partial(shaking.move_far, territory, batch, int(far_count)))
            ways.append(partial(shaking.redraw_neighbours, territory, batch, int(near_count)))
        if size and not territory.distance_cost.is_plain:
            ways.append(partial(shaking.move_between, territory, batch))
        if size + 1 in self._sizes:
            ways.append(partial(shaking.add_site, territory, batch))
        if size - 1 in self._sizes:
            ways.append(partial(shaking.drop_site, batch))
        return ways[random.integers(len(ways))](random)

    def _recombine(self, stop: Stop) -> None:
        """Choose anew among the sites of the pool's plans, and descend from what is chosen."""
        if stop:
            return
        best = self.pool.plans[0]
        seen = self.pool.points(max(_MOST_POOL_POINTS, 3 * best.size), _POOL_RESOLUTION)
        candidates = np.hstack([seen, self._some_clients(_MOST_CLIENT_POINTS), self._crossings()])
        starts = [best.points]
        if self._has_breaks:  # where a descent does little for a shaken plan
            starts += self._shake([best])[::_SWAPPED_EVERY]
        self._descend_from(self._choose(candidates, starts, stop), stop)

    def _some_clients(self, count: int) -> Floats:
        """Return the points of so many random clients, or of all if there are no more."""
        chosen = self._random.permutation(self._territory.client_count)[:count]
        return self._territory.clients[:, np.sort(chosen)]

    def _crossings(self) -> Floats:
        """Return points that are just within a break of the cost for two clients, or a sample.

        A cost that only jumps has no slope to lead a site there, but some best plan has all its
        sites on such points or on clients (Church, 1984).
        """
        territory = self._territory
        clients = territory.clients
        breaks = territory.distance_cost.breaks
        if not len(breaks):
            return clients[:, :0]
        shape = territory.client_count, territory.client_count, len(breaks), len(breaks)
        choice_count = int(np.prod(shape))
        tried = self._random.choice(choice_count, min(choice_count, _PAIRS_TRIED), replace=False)
        first, second, *break_numbers = np.unravel_index(tried, shape)
        radii = breaks[np.array(break_numbers)]
        gap = territory.space.distance(clients[:, first], clients[:, second])
        do_cross = (first < second) & (gap <= radii.sum(axis=0)) & (gap > np.ptp(radii, axis=0))
        kept = np.flatnonzero(do_cross)[: _MOST_CROSSINGS // 2]
        centres = clients[:, first[kept]], clients[:, second[kept]]
        just_within = territory.space.crossings(*centres, radii[:, kept] * INSIDE_WALL)
        exact = territory.space.crossings(*centres, radii[:, kept] / farthest_within(1.0))
        return np.hstack([just_within, self._on_three_circles(exact)])

    def _on_three_circles(self, points: Floats) -> Floats:
        """Return those of the points that are at a break of the cost for three or more clients.

        Such a point may be the only one that is within the break for them all, as the centre of a
        square is for its corners. A point just within two of the circles then misses the third.
        """
        territory = self._territory
        clients = np.unique(territory.clients, axis=1)
        points = points[:, : _PAIRS_TRIED // clients.shape[1]]
        distance = territory.space.distance(points[..., None], clients[:, None])
        circle_counts = np.zeros(points.shape[1], int)
        for radius in territory.distance_cost.breaks:
            circle_counts += ((distance > radius * INSIDE_WALL) & (distance <= radius)).sum(axis=1)
        return np.unique(points[:, circle_counts >= 3], axis=1)

    def _descend_from(self, plans: list[Floats], stop: Stop) -> None:
        batches = self._in_batches(plans)
        for batch, costs in map_in_team(partial(descend, self._territory, stop=stop), batches):
            self.pool.add(batch, costs)

    def _polish_from(self, plans: list[Floats], stop: Stop) -> None:
        batches = self._in_batches(plans)
        for batch, costs in map_in_team(partial(polish, self._territory, stop=stop), batches):
            self.pool.add(batch, costs, is_polished=True)

    def _in_batches(self, plans: list[Floats]) -> list[Floats]:
        """Return the plans in batches, each of one size."""
        batches = []
        for size in dict.fromkeys(plan.shape[1] for plan in plans):
            of_size = [plan for plan in plans if plan.shape[1] == size]
            for first in range(0, len(of_size), self._rows_per_batch):
                batches.append(np.stack(of_size[first : first + self._rows_per_batch], axis=1))
        return batches

    @property
    def _rows_per_batch(self) -> int:
        return max(1, BATCH_NUMBERS // self._territory.client_count)


def work_of_plan(territory: Territory, size: int) -> int:
    """Return about how many distances could be measured in one turn of a plan's descent."""
    return territory.client_count * (min(size, _TREE_WORK) + _MOVE_WORK)
