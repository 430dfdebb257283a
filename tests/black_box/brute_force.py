"""A judge of every plan of a spec, written from the manual's account of `rules` and of costs.

*Plans* are flags, as [plan, site]. *Flows* are the share of each client that goes to each site, as
[plan, client, destination]. The *destinations* are the sites and then one more, for going unserved.
"""

import itertools
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from black_box.tables import ROUNDING, mean_of

LOAD_BOUNDS = ("min_load", "max_load")
_STANDARDS = ("share", "mean", "mean_rise")
_TIE_DECIMALS = 9  # costs that agree this far are tied


class Line(NamedTuple):
    """One rule in one of its groups."""

    name: str
    group: str | None
    values: np.ndarray  # [plan] NaN where there is nothing to measure
    at_least: float | None
    at_most: float | None
    is_impossible: bool = False  # whether it asks for a mean journey below 0

    def is_broken(self):
        low = -np.inf if self.at_least is None else self.at_least
        high = np.inf if self.at_most is None else self.at_most
        is_outside = (self.values < low - ROUNDING) | (self.values > high + ROUNDING)
        return is_outside | self.is_impossible


def is_standard(rule):
    return any(key in rule for key in _STANDARDS)


class BruteForce:
    """All that a spec asks of a plan. `tables` may come from the same spec without its rules."""

    def __init__(self, tables, spec):
        self.tables = tables
        self.spec = spec
        self.rules = spec.get("rules", [])
        self.is_existing = np.isin(tables.site_ids, spec.get("existing", []))
        self.is_today = self.is_existing | np.isin(tables.site_ids, spec.get("current", []))
        self.capacity = self._column("sites", "capacity", np.inf)
        self.min_load = self._column("sites", "min_load", 0.0)
        self.max_load = self._column("sites", "max_load", np.inf)
        self.has_capacities = np.isfinite(self.capacity).any()
        has_loads = "load" in spec["vertices"][0]
        self.load = self._column("vertices", "load", 0.0) if has_loads else tables.demand

    # The spec, changed

    def with_keys(self, **keys):
        """Return the judge of the spec with these top-level keys. None removes a key."""
        spec = {key: value for key, value in (self.spec | keys).items() if value is not None}
        return BruteForce(self.tables, spec)

    @property
    def rule_names(self):
        """The names of the rules, and of any bounds on loads."""
        bounds = [key for key in LOAD_BOUNDS if any(key in site for site in self.spec["sites"])]
        return [rule["name"] for rule in self.rules] + bounds

    @property
    def has_rules_on_service(self):
        return len(self.rule_names) > len(self.rules) or any(map(is_standard, self.rules))

    def with_only(self, names):
        """Return the judge of the spec with only these of its rules and bounds on loads."""
        dropped = set(LOAD_BOUNDS) - set(names)
        sites = [
            {key: site[key] for key in site if key not in dropped} for site in self.spec["sites"]
        ]
        rules = [rule for rule in self.rules if rule["name"] in names]
        clients = self.spec["vertices"]
        if not self.has_capacities and dropped == set(LOAD_BOUNDS):  # `load` would be refused
            clients = [{key: row[key] for key in row if key != "load"} for row in clients]
        return self.with_keys(vertices=clients, sites=sites, rules=rules or None)

    # Plans

    def plans(self, sizes):
        """Return every plan of these sizes that keeps the existing sites."""
        sites = range(len(self.is_existing))
        chosen = [plan for size in sizes for plan in itertools.combinations(sites, size)]
        plans = np.zeros((len(chosen), len(sites)), bool)
        for row, plan in zip(plans, chosen, strict=True):
            row[list(plan)] = True
        return plans[plans[:, self.is_existing].all(axis=1)]

    def flags_of(self, plans_as_ids):
        return np.array([np.isin(self.tables.site_ids, list(ids)) for ids in plans_as_ids])

    def ids_of(self, plan):
        return tuple(itertools.compress(self.tables.site_ids, plan))

    def allowed(self, sizes):
        """Return the expected cost of each plan that keeps every rule and limit, by its ids."""
        plans = self.plans(sizes)
        flows = self.flows(plans)
        is_broken = np.any(list(self.broken(plans, flows).values()), axis=0)
        costs = self.expected_costs(plans, flows)
        return dict(zip(map(self.ids_of, plans[~is_broken]), costs[~is_broken], strict=True))

    def broken(self, plans, flows):
        """Return which plans break each rule, by its name. "service" is for leaving demand out."""
        loads = self.loads(flows)
        is_left_out = (self.tables.demand > 0) & (flows.sum(axis=2) < 1 - ROUNDING)
        broken = {
            "service": is_left_out.any(axis=1),
            "capacity": (loads > self.capacity + ROUNDING).any(axis=1),
            "min_load": (plans & (loads < self.min_load - ROUNDING)).any(axis=1),
            "max_load": (loads > self.max_load + ROUNDING).any(axis=1),
        }
        for line in self.lines(plans, flows):
            broken[line.name] = broken.get(line.name, False) | line.is_broken()
        return broken

    # Costs

    @cached_property
    def can_serve(self):
        """Whether each client may go to each destination."""
        at_means = self.tables.distance_at_means
        limit = self.spec.get("max_distance", np.inf)
        is_near = np.isfinite(at_means) & (at_means <= limit + ROUNDING)
        return _with_unserved(is_near, "unserved_cost" in self.spec)

    @cached_property
    def cost(self):
        """The expected cost of each client at each destination, or 0 if it may not go there."""
        demand = self.tables.costed_demand
        if self._is_coverage:
            beyond = self.tables.demand_beyond(self.spec["within"], self.tables.drawn_weights)
            cost = _with_unserved(beyond, demand)
        else:
            cost = _with_unserved(self.tables.service_cost, demand * self._unserved_cost)
        return np.where(self.can_serve, cost, 0.0)

    @cached_property
    def drawn_costs(self):
        """The costs as [scenario, client, destination], which are 0 where a client may not go."""
        unit_costs = np.array(
            [_with_unserved(table, self._unserved_cost) for table in self.tables.drawn_unit_costs]
        )
        if self._is_coverage:
            unit_costs = unit_costs > self.spec["within"] + ROUNDING
        return self.tables.drawn_weights[..., None] * np.where(self.can_serve, unit_costs, 0.0)

    def expected_costs(self, plans, flows):
        service = np.einsum("kij,ij->k", flows, self.cost)
        return service + plans @ self.tables.opening_costs + ~plans @ self.tables.closing_costs

    def scenario_costs(self, plans, flows):
        """Return each plan's cost in each scenario under these flows, as [plan, scenario]."""
        travel = np.einsum("kij,sij->ks", flows, self.drawn_costs)
        return travel + self._drawn_fixed_costs(plans)

    def least_scenario_costs(self, plans):
        """Return the costs as [plan, scenario] if clients may change their sites in each."""
        travel = [
            np.einsum("kij,ij->k", self.flows(plans, costs), costs) for costs in self.drawn_costs
        ]
        return np.transpose(travel) + self._drawn_fixed_costs(plans)

    def _drawn_fixed_costs(self, plans):
        """Return what the plans pay for opening and closing sites, as [plan, scenario]."""
        closing = ~plans @ self.tables.closing_costs
        return plans @ self.tables.drawn_opening_costs.T + closing[:, None]

    @property
    def costs_are_money(self):
        return self.tables.has_money and not self._is_coverage

    @property
    def _is_coverage(self):
        return self.spec.get("objective") == "coverage"

    @property
    def _unserved_cost(self):
        return self.spec.get("unserved_cost", 0.0)

    # Who goes where

    def flows(self, plans, cost=None):
        """Return each plan's flows at the expected costs, or at the given ones.

        A client with nowhere to go has none. Under capacities, a plan has none at all unless some
        flows keep the capacities, the standards and `min_load`.
        """
        cost = self.cost if cost is None else cost
        if self.has_capacities:
            flows = [self._cheapest_flows(plan, cost) for plan in plans]
            return np.reshape(flows, (len(plans), *cost.shape))
        return self.preferred_flows(plans, cost)

    def drawn_flows(self, plan):
        """Return one plan's flows under adaptive allocation, as [scenario, client, destination]."""
        by_scenario = zip(self.drawn_costs, self.tables.drawn_distances, strict=True)
        return np.concatenate([self.preferred_flows(plan[None], *tables) for tables in by_scenario])

    def preferred_flows(self, plans, cost, distance=None):
        """Return the flows that send each client to its cheapest site, and if tied to the first.

        Unless costs are distances, a tie goes to the nearest site before that, by `distance` or
        else at mean lengths.
        """
        keys = [cost.round(_TIE_DECIMALS)]
        if self._is_coverage or self.tables.prices_distance:
            distance = self.tables.distance_at_means if distance is None else distance
            unserved_distance = self._unserved_cost if self._is_coverage else np.inf
            keys.insert(0, _with_unserved(distance, unserved_distance).round(_TIE_DECIMALS))
        rank = np.lexsort(keys).argsort(axis=1)
        is_possible = _with_unserved(plans, True)[:, None] & self.can_serve
        choice = np.where(is_possible, rank, np.inf).argmin(axis=2)
        return 1.0 * (is_possible & (choice[..., None] == np.arange(cost.shape[1])))

    def _cheapest_flows(self, plan, cost):
        """Return one plan's cheapest flows under capacities, as [client, destination]."""
        is_possible = np.append(plan, True) & self.can_serve
        rows, most = self._bounds_on_flows(plan)
        client_count, destination_count = cost.shape
        if self.spec.get("split"):
            optimum = linprog(
                cost.ravel(),
                A_ub=rows.reshape(len(most), cost.size),
                b_ub=most,
                A_eq=np.kron(np.eye(client_count), np.ones(destination_count)),
                b_eq=np.ones(client_count),
                bounds=[(0, int(flag)) for flag in is_possible.ravel()],
            )
            return optimum.x.reshape(cost.shape) if optimum.success else np.zeros(cost.shape)
        clients = np.arange(client_count)
        choices = np.array(list(itertools.product(*map(np.flatnonzero, is_possible))), int)
        choices = choices.reshape(-1, client_count)
        choices = choices[(most + ROUNDING >= rows[:, clients, choices].sum(axis=2).T).all(axis=1)]
        if not len(choices):
            return np.zeros(cost.shape)
        return np.eye(destination_count)[choices[cost[clients, choices].sum(axis=1).argmin()]]

    def _bounds_on_flows(self, plan):
        """Return amounts as [row, client, destination], and the most that each row may sum to."""
        bounds = []
        for site in np.flatnonzero(plan):
            load_there = np.outer(self.load, np.arange(len(plan) + 1) == site)
            bounds.append((load_there, min(self.capacity[site], self.load.sum())))
            bounds.append((-load_there, -self.min_load[site]))
        for rule in filter(is_standard, self.rules):
            for is_member in self._groups(rule, "vertices").values():
                top, bottom, base = self._ratio(rule, is_member)
                if "share" in rule:
                    bounds.append((rule["share"] * bottom - top, 0.0))
                elif self._asks_for_negative_mean(rule, is_member):
                    bounds.append((0 * top, -1.0))
                elif not np.isnan(base):
                    bounds.append(
                        (top - (base + rule.get("mean", rule.get("mean_rise"))) * bottom, 0)
                    )
        rows = np.reshape([row for row, _ in bounds], (len(bounds), *self.cost.shape))
        return rows, np.array([most for _, most in bounds], float)

    def loads(self, flows):
        """Return the expected loads, as [plan, site]."""
        return (self.load @ flows)[:, :-1]

    # The figures that rules bound

    def lines(self, plans, flows):
        return [line for rule in self.rules for line in self.lines_of(rule, plans, flows)]

    def lines_of(self, rule, plans, flows):
        """Return a line for each group of a rule."""
        name = rule["name"]
        if "apart" in rule:
            return [Line(name, None, self._least_spacing(plans), rule["apart"], None)]
        if is_standard(rule):
            bounds = rule.get("share"), rule.get("mean", rule.get("mean_rise"))
            return [
                Line(
                    name,
                    group,
                    self._journey_figure(rule, is_member, flows),
                    *bounds,
                    is_impossible=self._asks_for_negative_mean(rule, is_member),
                )
                for group, is_member in self._groups(rule, "vertices").items()
            ]
        amounts = self._column("sites", rule["total"], 0.0) if "total" in rule else 1.0
        counted = self._counted(rule.get("among"), plans) * amounts
        bounds = [rule.get("exactly", rule.get(key)) for key in ("at_least", "at_most")]
        return [
            Line(name, group, counted @ is_member, *bounds)
            for group, is_member in self._groups(rule, "sites").items()
        ]

    def _counted(self, among, plans):
        if among is None:
            return plans
        if isinstance(among, list):
            return plans & np.isin(self.tables.site_ids, among)
        by_word = {
            "current": plans & self.is_today,
            "closed": ~plans & self.is_today,
            "new": plans & ~self.is_today,
            "changed": plans != self.is_today,
        }
        if among in by_word:
            return by_word[among]
        return plans & np.array([site[among] == "yes" for site in self.tables.sites])

    def _least_spacing(self, plans):
        is_spared = np.outer(self.is_existing, self.is_existing) | np.eye(
            plans.shape[1], dtype=bool
        )
        is_pair = plans[:, :, None] & plans[:, None] & ~is_spared
        least = np.where(is_pair, self.tables.spacing, np.inf).min(axis=(1, 2))
        return np.where(np.isfinite(least), least, np.nan)

    def _journey_figure(self, rule, is_member, flows):
        top, bottom, base = self._ratio(rule, is_member)
        with np.errstate(invalid="ignore"):
            return np.maximum(np.tensordot(flows, top) / np.tensordot(flows, bottom), 0) - base

    def _asks_for_negative_mean(self, rule, is_member):
        if "mean_rise" not in rule:
            return False
        _, _, todays_mean = self._ratio(rule, is_member)
        return todays_mean + rule["mean_rise"] < -ROUNDING

    def _ratio(self, rule, is_member):
        """Return a standard's figure in one group as a ratio of two sums over flows, less a base.

        The first two parts are the amounts of those sums, as [client, destination].
        """
        tables = self.tables
        in_group = np.broadcast_to(is_member[:, None], self.cost.shape)
        if "share" in rule:
            demand, beyond = self._demand_and_beyond(rule["within"])
            return in_group * (demand[:, None] - beyond), in_group * demand[:, None], 0.0
        served = in_group * tables.demand[:, None]
        served[:, -1] = 0
        distance = np.where(self.can_serve, _with_unserved(tables.distance, 0.0), 0.0)
        base = 0.0
        if "mean_rise" in rule:
            today = self.judge_of_today()
            today_flows = today.preferred_flows(self.is_today[None], today.cost)
            [base] = today._journey_figure({"mean": 0}, is_member, today_flows)
        return served * distance, served, base

    def _demand_and_beyond(self, within):
        """Return each client's demand, and how much of it is beyond reach at each destination."""
        if self._is_coverage and within == self.spec["within"]:
            return self.tables.demand, self.cost
        weights = self.tables.weights_for_shares
        demand = weights.mean(axis=0)
        return demand, _with_unserved(self.tables.demand_beyond(within, weights), demand)

    def judge_of_today(self):
        """Return this judge, or one without the limit if today's sites leave some demand out."""
        has_site = (self.can_serve & np.append(self.is_today, True)).any(axis=1)
        return self if has_site[self.tables.demand > 0].all() else self.with_keys(max_distance=None)

    def _groups(self, rule, section):
        """Return the members of each of a rule's groups as flags, by the group's name."""
        places = self._sorted(section)
        if "each" not in rule:
            return {None: np.ones(len(places), bool)}
        labels = np.array([place.get(rule["each"], "") for place in places])
        return {str(label): labels == label for label in sorted(set(labels) - {""})}

    def _column(self, section, key, blank):
        return np.array([mean_of(place.get(key, blank)) for place in self._sorted(section)], float)

    def _sorted(self, section):
        return sorted(self.spec[section], key=lambda place: place["id"])


def _with_unserved(table, column):
    """Return a table with one more column, which is the destination of unserved demand."""
    return np.column_stack([table, np.broadcast_to(column, len(table))])
