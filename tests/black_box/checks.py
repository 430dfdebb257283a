"""Assertions that hold urpm's answers, as their JSON, to the brute force.

A *judge* is the `BruteForce` of the spec that was solved. `sizes` are the numbers of sites that a
plan may have.
"""

import json

import numpy as np
import pytest

import urpm
from black_box.brute_force import LOAD_BOUNDS, is_standard
from black_box.money_checks import check_costs_by_place, check_money, check_parts_add_up
from black_box.refusals import check_refusal
from black_box.tables import ROUNDING, SAMPLES, build_network, parse_value

TOLERANCE = 1e-6  # wide enough for the flows of a linear program
_SAMPLED_CHANCE_ERROR = 0.04  # at least four standard errors of the two samples together
_LOAD_DRAWS = 8000


def about(expected):
    return pytest.approx(expected, rel=TOLERANCE, abs=TOLERANCE, nan_ok=True)


def network_of(judge):
    """Return the network of a judge's spec. The spec is printed, and so shown if the test fails."""
    print(json.dumps(judge.spec))
    return build_network(judge.spec)


def check_solve(judge, sizes=None, **options):
    """Solve a spec, check all of the answer or of the refusal, and return any result."""
    sizes = sizes or [judge.spec["p"]]
    options = {"samples": SAMPLES, "top": 3, "ideal_gap": 0} | options
    network = network_of(judge)
    if not judge.allowed(sizes):
        with pytest.raises(urpm.InfeasibleError) as refusal:
            urpm.solve(network, **options)
        check_refusal(judge, sizes, str(refusal.value))
        return None
    result = urpm.solve(network, **options)
    check_result(judge, sizes, result, options["top"])
    return result


def check_result(judge, sizes, result, top):
    """Check a result whose plans were ranked by their expected cost."""
    answer = result.to_dict()
    check_ranking(judge.allowed(sizes), answer, top)
    check_best_plan(judge, answer)
    if judge.rule_names:
        check_what_rules_cost(judge, sizes, answer)
    if judge.tables.prices_distance:
        best = judge.flags_of([answer["plans"][0]["sites"]])[0]
        check_costs_by_place(
            judge, best, _reported_flows(judge, answer)[0], result.cdfs.table.figures
        )
    for reported in answer["plans"]:
        check_parts_add_up(reported)
        if not judge.has_capacities:
            check_priced_plan(judge, reported)
    if answer["current"]:
        check_todays_plan(judge, answer["current"])
    if not judge.has_capacities:
        plans = judge.flags_of(plan["sites"] for plan in answer["plans"])
        assert result.cdfs.costs == about(judge.scenario_costs(plans, judge.flows(plans)))
    if result.ideal:
        check_ideal(judge, sizes, result.ideal)
        assert (result.cdfs.costs >= result.ideal.costs - TOLERANCE).all()  # Ψ ≤ Φ


def check_ranking(allowed, answer, top):
    """Check that the listed plans are the cheapest of those allowed, and are proven to be."""
    listed = [tuple(plan["sites"]) for plan in answer["plans"]]
    assert set(listed) <= allowed.keys()
    assert len(set(listed)) == len(listed)
    costs = [plan["expected_cost"] for plan in answer["plans"]]
    assert costs == about([allowed[sites] for sites in listed])
    assert costs == about(sorted(allowed.values())[:top])
    assert not any(plan["breaks"] for plan in answer["plans"])
    assert (answer["status"], answer["proven_ranks"]) == ("optimal", len(listed))
    assert answer["bound"] == about(costs[0])


def check_losses(losses_by_plan, result, sign=1):
    """Check a result's scores, its bound, and the ranks that it calls proven."""
    reported = [sign * plan.objective for plan in result.plans]
    ranked = sorted(losses_by_plan.values())
    assert reported == about([losses_by_plan[plan.sites] for plan in result.plans])
    assert sign * result.bound <= ranked[0] + TOLERANCE
    assert reported[: result.proven_ranks] == about(ranked[: result.proven_ranks])
    assert result.status != "optimal" or reported[0] == about(ranked[0])


def check_best_plan(judge, answer):
    """Check the best plan's own allocation against every rule, and the figures given for it."""
    plan = judge.flags_of([answer["plans"][0]["sites"]])
    flows = _reported_flows(judge, answer)
    has_demand = judge.tables.demand > 0
    assert not flows[:, has_demand][..., ~np.append(plan, True)].any()
    assert not flows[:, has_demand[:, None] & ~judge.can_serve].any()
    if judge.has_rules_on_service and not judge.has_capacities:  # or else a tie may go either way
        assert (flows == judge.flows(plan))[:, has_demand].all()
    assert _broken_names(judge, plan, flows) == set()
    assert answer["plans"][0]["expected_cost"] == about(judge.expected_costs(plan, flows)[0])
    if judge.costs_are_money:
        check_money(judge, plan[0], flows[0], answer["plans"][0])

    lines = judge.lines(plan, flows)
    reported = {(line["name"], line["group"]): line for line in answer["rules"] or []}
    assert reported.keys() == {(line.name, line.group) for line in lines}
    for line in lines:
        entry = reported[line.name, line.group]
        assert (entry["at_least"], entry["at_most"]) == (line.at_least, line.at_most)
        assert (np.nan if entry["value"] is None else entry["value"]) == about(line.values[0])
    if set(judge.rule_names) & set(LOAD_BOUNDS):
        _check_loads(judge, plan[0], flows[0], answer["loads"])


def _reported_flows(judge, answer):
    """Return the best plan's flows as the answer gives them, as [1, client, destination]."""
    tables = judge.tables
    flows = np.zeros((1, *judge.cost.shape))
    for row, client in zip(flows[0], tables.client_ids, strict=True):
        main_site = answer["assignment"][client]
        shares = answer["flows"][client] if answer["flows"] else {main_site: 1}
        row[:-1] = [shares.get(site, 0) for site in tables.site_ids]
        row[-1] = 1 - row.sum() if row.sum() < 1 - ROUNDING else 0
    return flows


def _broken_names(judge, plan, flows):
    return {name for name, is_broken in judge.broken(plan, flows).items() if is_broken[0]}


def _check_loads(judge, plan, flows, reported):
    """Check each open site's expected load, and its chances of missing its bounds."""
    assert tuple(reported) == judge.ids_of(plan)
    drawn_loads = _draw_client_loads(judge) @ flows
    for site in np.flatnonzero(plan):
        entry = reported[judge.tables.site_ids[site]]
        most = min(judge.capacity[site], judge.max_load[site])
        chances = [
            np.mean(drawn_loads[:, site] > most + TOLERANCE),
            np.mean(drawn_loads[:, site] < judge.min_load[site] - TOLERANCE),
        ]
        reported_chances = [entry["overload_chance"] or 0, entry["shortfall_chance"] or 0]
        assert entry["expected"] == about(judge.load @ flows[:, site])
        assert reported_chances == pytest.approx(chances, abs=_SAMPLED_CHANCE_ERROR)


def _draw_client_loads(judge):
    """Return loads as [draw, client]. All beliefs share one level in each draw."""
    random = np.random.default_rng(0)
    belief_level = random.random(_LOAD_DRAWS)
    columns = []
    for client in sorted(judge.spec["vertices"], key=lambda client: client["id"]):
        kind, low, high = parse_value(client.get("load", client["weight"]))
        level = belief_level if kind == "L" else random.random(_LOAD_DRAWS)
        columns.append(low + level * (high - low))
    return np.transpose(columns)


def check_what_rules_cost(judge, sizes, answer):
    """Check the cost without any rules, and what dropping each one alone would save."""

    def least_cost_with(names):
        return min(judge.with_only(names).allowed(sizes).values())

    same_size = judge.with_only([]).allowed([answer["p"]])
    assert answer["cost_without_rules"] == about(min(same_size.values()))
    for name, line in {line["name"]: line for line in answer["rules"]}.items():
        others = set(judge.rule_names) - {name}
        saving = answer["plans"][0]["expected_cost"] - least_cost_with(others)
        assert (line["saving"], line["binds"]) == (about(saving), saving > TOLERANCE)


def check_todays_plan(judge, reported):
    """Check today's cost and what it breaks. Under capacities, only rules on sites are certain."""
    if not judge.has_capacities:
        check_priced_plan(judge, reported)
        return
    check_parts_add_up(reported)
    plan = judge.is_today[None]
    site_rules = {rule["name"] for rule in judge.rules if not is_standard(rule)}
    broken = _broken_names(judge, plan, judge.flows(plan))
    assert site_rules & set(reported["breaks"]) == site_rules & broken
    if not any("mean_rise" in rule for rule in judge.rules):  # which stops rules steering today
        assert bool(reported["breaks"]) == bool(broken)


def check_priced_plan(judge, reported):
    """Check the cost of a plan that need not keep the rules, and the list of those it breaks."""
    plan = judge.flags_of([reported["sites"]])
    broken_limits = set()
    if "service" in _broken_names(judge, plan, judge.flows(plan)):
        broken_limits = {"max_distance"}
        judge = judge.with_keys(max_distance=None)
    flows = judge.flows(plan)
    assert set(reported["breaks"]) == _broken_names(judge, plan, flows) | broken_limits
    assert reported["expected_cost"] == about(judge.expected_costs(plan, flows)[0])
    if judge.costs_are_money:
        check_money(judge, plan[0], flows[0], reported)


def check_ideal(judge, sizes, ideal):
    """Check that each scenario of the ideal has the least cost of any plan that is allowed."""
    plans = judge.flags_of(judge.allowed(sizes))
    assert ideal.costs == about(judge.least_scenario_costs(plans).min(axis=0))
