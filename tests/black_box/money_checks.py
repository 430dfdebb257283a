"""Assertions on what a plan's cost is made of, and on the journeys that go with that cost.

A *judge* is the `BruteForce` of the spec that was solved. *Flows* are those of one plan, as
[client, destination], and *drawn flows* have the scenario as a further first axis.
"""

import numpy as np
import pytest

from black_box.brute_force import is_standard
from black_box.tables import ROUNDING

_EXACT = 3e-9  # expected costs are meant to be right to about nine digits
_OF_LINEAR_PROGRAM = 1e-6


def check_money(judge, plan, flows, reported):
    """Check the cost, its parts and the journeys of a plan under fixed allocation."""
    tables = judge.tables
    parts = _parts(judge, plan, flows * tables.costed_demand[:, None])
    parts["travel"] = np.sum(flows[:, :-1] * _finite(tables.travel_cost))
    parts["opening"] = plan @ tables.opening_costs
    _check_parts(judge, parts, reported)
    _check_journeys(judge, flows[None], tables.distance[None], tables.demand[None], reported)
    if "within" in judge.spec:
        assert reported["share_within"] == _close(judge, _share_within(judge, flows))


def check_adaptive_money(judge, plan, reported):
    """Check the same figures where each client takes its cheapest site in each scenario."""
    tables = judge.tables
    drawn_flows = judge.drawn_flows(plan)
    drawn_demand = drawn_flows * tables.drawn_weights[..., None]
    parts = _parts(judge, plan, drawn_demand.mean(axis=0))
    parts["travel"] = np.sum(drawn_demand[..., :-1] * tables.drawn_tariffs) / len(drawn_flows)
    parts["opening"] = plan @ tables.drawn_opening_costs.mean(axis=0)
    _check_parts(judge, parts, reported)
    # Where it varies who is served, each scenario's journeys count by that scenario's demand.
    weights = _weights_by_scenario(tables) if "unserved_cost" in judge.spec else tables.demand[None]
    _check_journeys(judge, drawn_flows, tables.drawn_distances, weights, reported)
    if "within" in judge.spec:
        assert reported["share_within"] == _close(judge, _sampled_share_within(judge, drawn_flows))


def check_parts_add_up(reported):
    parts = reported["cost_parts"].values()
    assert sum(parts) == pytest.approx(reported["expected_cost"], rel=_EXACT, abs=ROUNDING)
    assert min(parts) >= 0


def check_costs_by_place(judge, plan, flows, figures):
    """Check each client's and each open site's cost, among the figures of the best plan."""
    costs = flows * judge.cost
    assert figures["client_cost"][0] == _close(judge, costs.sum(axis=1))
    assert figures["site_cost"][0, : plan.sum()] == _close(judge, costs[:, :-1].sum(axis=0)[plan])


def _parts(judge, plan, demand):
    """Return the parts that are not for travel or opening. `demand` is [client, destination]."""
    tables = judge.tables
    *site_demand, unserved_demand = demand.sum(axis=0)
    return {
        "handling": site_demand @ tables.handling,
        "supply": site_demand @ tables.supply,
        "closing": ~plan @ tables.closing_costs,
        "unserved": unserved_demand * judge.spec.get("unserved_cost", 0),
    }


def _check_parts(judge, parts, reported):
    assert reported["expected_cost"] == _close(judge, sum(parts.values()))
    assert reported["cost_parts"] == _close(judge, parts)
    check_parts_add_up(reported)


def _check_journeys(judge, drawn_flows, distances, weights, reported):
    """Check the mean and worst journeys. Each array has the scenario as its first axis."""
    demand = judge.tables.demand
    served_share = drawn_flows[..., :-1].sum(axis=2)
    travel = np.sum(drawn_flows[..., :-1] * _finite(distances), axis=2)
    served_demand = np.mean(weights * served_share, axis=0).sum()
    if "unserved_cost" in judge.spec:
        assert reported["unserved_demand"] == _close(judge, max(0, demand.sum() - served_demand))
    travels = demand * served_share.sum(axis=0) > ROUNDING
    if not travels.any():
        assert (reported["mean_distance"], reported["worst_distance"]) == (None, None)
        return
    mean = np.mean(weights * travel, axis=0).sum() / served_demand
    if judge.spec.get("split"):
        worst = distances[drawn_flows[..., :-1] * demand[:, None] > ROUNDING].max()
    else:
        worst = np.max(travel.sum(axis=0)[travels] / served_share.sum(axis=0)[travels])
    assert reported["mean_distance"] == _close(judge, mean)
    assert reported["worst_distance"] == _close(judge, worst)


def _share_within(judge, flows):
    """Return the share, which is sampled where lengths vary unless a standard bounds it too."""
    within = judge.spec["within"]
    is_bounded = any(rule.get("within") == within for rule in filter(is_standard, judge.rules))
    if judge.tables.lengths_vary and not is_bounded:
        return _sampled_share_within(judge, flows[None])
    [line] = judge.lines_of({"name": "", "within": within, "share": 0}, None, flows[None])
    return line.values[0]


def _sampled_share_within(judge, drawn_flows):
    tables = judge.tables
    is_near = tables.drawn_distances <= judge.spec["within"] + ROUNDING
    near_share = np.sum(drawn_flows[..., :-1] * is_near, axis=2)
    weights = _weights_by_scenario(tables)
    return np.sum(weights * near_share) / weights.sum()


def _weights_by_scenario(tables):
    """Return weights as [scenario, client], each at its mean unless it is tied to other values."""
    return np.where(tables.is_tied_weight, tables.drawn_weights, tables.demand)


def _finite(table):
    return np.where(np.isfinite(table), table, 0.0)


def _close(judge, expected):
    tolerance = _OF_LINEAR_PROGRAM if judge.spec.get("split") else _EXACT
    return pytest.approx(expected, rel=tolerance, abs=tolerance)
