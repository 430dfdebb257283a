"""Tests of money among hundreds or thousands of places, whose costs urpm finds only on demand.

Each study has a *twin*: a plain table of the same costs, worked out here, with no money in its
spec. Every place is both a client and a site, and its id is its position. A table is
[client, site].
"""

import numpy as np
import pytest
from helpers import distance_table, scenarios_of
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import urpm
from black_box.seeds import pick, with_random
from black_box.tables import SAMPLES
from black_box.tariffs import PARAMETERS, TARIFFS, evaluate, moments_at
from urpm.pipeline.sampling import sample

pytestmark = pytest.mark.slow

EARTH_KM = 6371.0088
TYPICAL_JOURNEY = 4  # maps are scaled to this, which is where the tariffs bend
GAP = 0.002  # a proof can take long where steps make many plans tie
FEATURE_CHANCE = 0.3
TOLERANCE = 1e-8
INTERPOLATED_TOLERANCE = 1e-6  # a belief inside a tariff is interpolated to about seven digits


class Study:
    """A made-up spec, and the tables of its distances and costs.

    `at_means` has the distances at mean lengths. `distance` and `travel` are expected values, and
    `weights` are the clients' mean weights as costs count them.
    """

    def __init__(self, random, form, size, p, *, lengths_vary=False):
        self.spec = {"p": p, "within": TYPICAL_JOURNEY}
        self.lengths_vary = lengths_vary
        self.places = [{"id": place} for place in range(size)]
        points = random.random((size, 2)) * 2.5 * TYPICAL_JOURNEY * np.sqrt(p)
        if form == "edges":
            self.at_means = self._add_roads(random, points)
        else:
            self.at_means = self._add_coordinates(form, points)
        self.demand = random.integers(2, 9, size)
        self.weight_ranges = 2 * random.integers(0, 2, size) * (random.random() < 0.5)
        for place, mean, spread in zip(self.places, self.demand, self.weight_ranges, strict=True):
            place["weight"] = f"L({mean - spread / 2}, {mean + spread / 2})"
        self._add_money(random)
        self._add_limits(random)
        self.network = urpm.from_spec(self.spec | {"vertices": self.places})
        print(self.spec | {"edges": None})
        # A belief inside the tariff would take an integral for each pair, of which there are many.
        has_belief_inside = self.tariff in TARIFFS["belief inside"]
        self.is_sampled = lengths_vary or has_belief_inside
        self.tolerance = INTERPOLATED_TOLERANCE if has_belief_inside else TOLERANCE
        if self.is_sampled:
            self._set_sampled_means()
        else:
            self._set_exact_means()

    def about(self, expected):
        return pytest.approx(expected, rel=self.tolerance, abs=TOLERANCE)

    def _add_coordinates(self, metric, points):
        self.spec["metric"] = metric
        degrees = points / 100 + [10, 50]
        on_globe = metric == "haversine"
        for place, point in zip(self.places, degrees if on_globe else points, strict=True):
            place.update(zip(("lon", "lat") if on_globe else "xy", point.tolist(), strict=True))
        if on_globe:
            lon, lat = np.radians(degrees).T
            on_sphere = np.transpose(
                [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
            )
            return 2 * EARTH_KM * np.arcsin(cdist(on_sphere, on_sphere) / 2)
        distances = cdist(points, points, "cityblock" if metric == "manhattan" else "euclidean")
        return np.floor(distances) if metric == "floor" else distances

    def _add_roads(self, random, points):
        """Link each place to its nearest few, and all of them in a ring from west to east."""
        size = len(points)
        _, neighbours = KDTree(points).query(points, 5)
        order = np.argsort(points[:, 0]).tolist()
        links = {(start, end) for start, *ends in neighbours.tolist() for end in ends}
        links |= set(zip(order, order[1:] + order[:1], strict=True))
        tails, heads = np.transpose(sorted(links))
        lengths = np.hypot(*(points[tails] - points[heads]).T) * random.uniform(1, 1.2, len(links))
        values = lengths.tolist()
        if self.lengths_vary:
            values = [f"{pick(random, 'LU')}({0.6 * km}, {1.4 * km})" for km in values]
        self.spec["edges"] = list(
            map(list, zip(tails.tolist(), heads.tolist(), values, strict=True))
        )
        self.spec["directed"] = bool(random.random() < FEATURE_CHANCE)
        return dijkstra(coo_matrix((lengths, (tails, heads)), (size, size)), self.spec["directed"])

    def _add_money(self, random):
        size = len(self.places)
        self.tariff = pick(random, pick(random, list(TARIFFS.values())))
        self.spec["cost"] = self.tariff
        if "fuel" in self.tariff:
            self.spec["parameters"] = PARAMETERS
        self.handling = self.supply = self.opening = self.closing = np.zeros(size)
        if random.random() < 0.8:
            self.handling = self._add_column(
                "unit_cost", random.random(size) * pick(random, [1, 8])
            )
        if random.random() < FEATURE_CHANCE:
            self.spec["supply"] = {"from": [0, 1], "cost": "0.2 * distance"}
            self.supply = 0.2 * self.at_means[:2].min(axis=0)
        rent = self.demand.sum() / self.spec["p"]
        if random.random() < FEATURE_CHANCE:
            self.opening = self._add_column("opening_cost", rent * random.random(size))
        if random.random() < FEATURE_CHANCE:
            self.spec["current"] = list(range(2, 2 + self.spec["p"]))
            is_current = np.isin(np.arange(size), self.spec["current"])
            self.closing = is_current * self._add_column(
                "closing_cost", 3 * rent * random.random(size)
            )

    def _add_column(self, key, amounts):
        for place, amount in zip(self.places, amounts.tolist(), strict=True):
            place[key] = amount
        return amounts

    def _add_limits(self, random):
        if random.random() < FEATURE_CHANCE:
            dear_journey = evaluate(self.tariff, 1.3 * TYPICAL_JOURNEY, 0.5)
            self.spec["unserved_cost"] = float(dear_journey + np.mean(self.handling + self.supply))
            if random.random() < 0.5:
                self.spec["max_distance"] = 1.2 * TYPICAL_JOURNEY
        if self.spec["p"] > 1 and random.random() < FEATURE_CHANCE:
            self.spec["existing"] = [0]
            self.opening = self.opening * (np.arange(len(self.places)) > 0)
        if self.spec["p"] > 1 and random.random() < FEATURE_CHANCE / 2:
            self.spec["rules"] = [{"among": list(range(5, 25)), "at_least": 1}]

    def _set_exact_means(self):
        mean, covariance = moments_at(self.tariff, self.at_means)
        self.travel = self.demand[:, None] * mean + self.weight_ranges[:, None] * covariance
        self.distance = self.at_means
        self.weights = self.demand

    def _set_sampled_means(self):
        """Average over the scenarios. Only their draws are urpm's."""
        scenarios = scenarios_of(self.network, SAMPLES)
        block = np.arange(SAMPLES)
        draw = scenarios.draw(block)
        levels = scenarios.source.alpha(block)
        self.travel = 0.0
        self.distance = 0.0
        for (weights, lengths), level in zip(draw.one_by_one(), levels, strict=True):
            distance = distance_table(self.network, lengths) if self.lengths_vary else self.at_means
            self.travel += weights[:, None] * evaluate(self.tariff, distance, level) / SAMPLES
            self.distance += distance / SAMPLES
        self.weights = draw.weights.mean(axis=1)

    @property
    def unit_costs(self):
        """What a unit is expected to cost, which is infinite beyond any limit."""
        costs = self.travel / self.weights[:, None] + self.handling + self.supply
        return np.where(self.at_means <= self.spec.get("max_distance", np.inf), costs, np.inf)

    def solve_twin(self):
        """Return the cost of the twin's best plan, and its bound.

        Keeping a site saves its closing cost. So that no site has a negative cost, each new one
        pays the greatest such saving on top.
        """
        shift = self.closing.max()
        opening_costs = self.opening - self.closing + shift
        twin = urpm.from_arrays(
            distances=self.unit_costs,
            weights=self.weights,
            clients=[f"client {place}" for place in range(len(self.places))],
            sites=range(len(self.places)),
            opening_cost=opening_costs if opening_costs.any() else None,
            **{
                key: self.spec[key]
                for key in self.spec.keys() & {"p", "existing", "unserved_cost", "rules"}
            },
        )
        result = urpm.solve(twin, top=1, gap=GAP, ideal=False)
        new_count = self.spec["p"] - len(self.spec.get("existing", []))
        offset = self.closing.sum() - shift * new_count
        return result.plans[0].expected_cost + offset, result.bound + offset

    def allocate(self, plan):
        """Return the clients that a plan serves, and the site of each."""
        costs = self.unit_costs[:, plan]
        choice = np.lexsort([self.at_means[:, plan], costs.round(10)])[:, 0]
        least = costs.min(axis=1)
        clients = np.flatnonzero(least <= self.spec.get("unserved_cost", np.inf))
        return clients, plan[choice[clients]]


def check_study(study):
    """Check that the study and its twin bound each other, and every figure of the best plan."""
    result = urpm.solve(study.network, top=2, gap=GAP, ideal=False, samples=SAMPLES)
    answer = result.to_dict()
    twin_cost, twin_bound = study.solve_twin()
    best_cost = answer["plans"][0]["expected_cost"]
    assert answer["bound"] <= twin_cost * (1 + study.tolerance)
    assert twin_bound <= best_cost * (1 + study.tolerance)
    assert answer["gap"] <= GAP
    assert answer["expected_costs"] == ("sampled" if study.is_sampled else "exact")
    for reported in answer["plans"]:
        check_plan(study, reported)
    if answer["current"]:
        check_plan(study, answer["current"])

    clients, sites = study.allocate(np.array(answer["plans"][0]["sites"], int))
    assignment = {int(client): int(site) for client, site in answer["assignment"].items() if site}
    assert sorted(assignment) == clients.tolist()
    reported_sites = [assignment[client] for client in clients]
    for table in (study.unit_costs, study.at_means):  # sites that tie in both may go either way
        assert table[clients, reported_sites] == study.about(table[clients, sites])


def check_plan(study, reported):
    """Check a plan's cost, the parts of that cost, and its journeys."""
    plan = np.array(reported["sites"], int)
    clients, sites = study.allocate(plan)
    weights = study.weights[clients]
    parts = {
        "travel": study.travel[clients, sites].sum(),
        "handling": weights @ study.handling[sites],
        "supply": weights @ study.supply[sites],
        "opening": study.opening[plan].sum(),
        "closing": np.delete(study.closing, plan).sum(),
        "unserved": np.delete(study.weights, clients).sum() * study.spec.get("unserved_cost", 0),
    }
    assert reported["cost_parts"] == study.about(parts)
    assert reported["expected_cost"] == study.about(sum(parts.values()))

    journeys = study.distance[clients, sites]
    demand = study.demand[clients]
    assert reported["mean_distance"] == study.about(np.average(journeys, weights=demand))
    assert reported["worst_distance"] == study.about(journeys.max())
    if not study.lengths_vary:
        near_demand = demand @ (journeys <= TYPICAL_JOURNEY)
        assert reported["share_within"] == study.about(near_demand / study.demand.sum())


@pytest.mark.parametrize(("size", "p"), [(1500, 4), (800, 20)], ids=["columns", "rows"])
@pytest.mark.parametrize("source", ["coordinates", "graph"])
@with_random(1)
def test_constant_lengths(source, size, p, random):
    metric = pick(random, ["euclidean", "manhattan", "floor", "haversine"])
    check_study(Study(random, "edges" if source == "graph" else metric, size, p))


@with_random(1)
def test_one_or_two_sites(random):
    form = pick(random, ["euclidean", "haversine", "edges"])
    check_study(Study(random, form, 800, pick(random, [1, 2])))


@pytest.mark.usefixtures("compiled")
@pytest.mark.parametrize("pairs", ["all", "nearby"])
@with_random(1)
def test_lengths_that_vary(monkeypatch, pairs, random):
    if pairs == "nearby":
        monkeypatch.setattr(sample, "MOST_WHOLE_PAIRS", 0)
    check_study(Study(random, "edges", 250, 10, lengths_vary=True))
