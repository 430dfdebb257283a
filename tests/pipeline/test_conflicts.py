"""Where no plan keeps the rules, the message names a least set of them and how near one can get."""

import re
from dataclasses import replace

import numpy as np
import pytest
from helpers import run, write
from pipeline_rule_helpers import SAMPLES, BruteForce, count_rule, random_study, standard

import urpm
from urpm.model.plan_rules import MEAN, SHARE
from urpm.pipeline.conflicts import least_set
from urpm.pipeline.rules.attempts import Attempt

TOWNS = """
vertices:
  - {id: a, x: 0, y: 0, side: West}
  - {id: b, x: 1, y: 0, side: West}
  - {id: c, x: 2, y: 0, side: Middle}
  - {id: d, x: 6, y: 0, side: East}
  - {id: e, x: 9, y: 0, side: East}
sites:
  - {id: a, x: 0, y: 0, price: 1.5, side: West}
  - {id: b, x: 1, y: 0, price: 2.25, side: West}
  - {id: c, x: 2, y: 0, price: 3, side: Middle}
  - {id: d, x: 6, y: 0, price: 4, side: East}
  - {id: e, x: 9, y: 0, price: 5, side: East}
metric: euclidean
p: 2
"""


def message_for(tmp_path, rules, p=None, **options):
    with pytest.raises(urpm.InfeasibleError) as raised:
        urpm.solve(write(tmp_path, f"{TOWNS}rules: {rules}"), p, **options)
    assert type(raised.value) is urpm.InfeasibleError
    return str(raised.value)


@pytest.mark.parametrize(
    ("rules", "phrases"),
    [
        ("[{within: 1, share: 0.9}]", ["Two sites reach at most 80% within 1", "set p to 3"]),
        ("[{mean: 0.5}]", ["would have to allow a mean of 1."]),
        ("[{apart: 10}]", ["would have to settle for 9.", "set p to 1"]),
        ("[{total: price, at_most: 3, name: Cash}]", ['"Cash" would have to allow 3.75.']),
        ("[{total: price, exactly: 5.1, name: Cash}]", ['keeps "Cash". No other number']),
        ("[{each: side, at_least: 1}]", ["(in East, Middle, West)", "set p to 3"]),
        ("[{within: 1, share: 1, each: side}]", ["(in East, Middle)", "50% within 1 in the worst"]),
    ],
)
def test_how_near_one_can_get(tmp_path, rules, phrases):
    message = message_for(tmp_path, rules)
    assert [phrase for phrase in phrases if phrase not in message] == [], message


def test_only_the_rules_and_limits_that_take_part_are_named(tmp_path):
    rules = "[{apart: 1, name: A}, {among: [d, e], at_most: 0, name: B}, {mean: 2, name: C}]"
    message = message_for(tmp_path, rules, max_distance=8)
    assert 'keeps both "B" and "C", even with no other rule.' in message
    assert "max_distance" not in message
    message = message_for(tmp_path, rules.replace("mean: 2", "mean: 9"), max_distance=5)
    assert 'keeps both "B" and the `max_distance` of 5' in message


def test_the_others_are_spoken_of_once(tmp_path):
    rules = "[{among: [d, e], at_most: 0, name: B}, {mean: 2, name: C}]"
    assert (
        'though either alone can be kept. Taking each in turn, with the other kept: "B" would have '
        'to allow 1; "C" would have to allow a mean of 2.4.'
    ) in message_for(tmp_path, rules)
    one_each = ", ".join(f"{{among: [{site}], at_least: 1}}" for site in "abc")
    assert "the rest can be kept. Loosen" in message_for(tmp_path, f"[{one_each}]")


def test_a_figure_is_rounded_to_one_that_can_be_kept(tmp_path):
    text = TOWNS.replace("price: 1.5,", "price: 1.50012,") + "rules: [{total: price, at_most: 3}]"
    with pytest.raises(urpm.InfeasibleError, match=r"would have to allow 3\.751\."):
        urpm.solve(write(tmp_path, text))


def test_a_limit_that_would_do_is_given(tmp_path):
    rules = "[{among: [d, e], at_most: 0}]"
    assert "or set `max_distance` to 7, which" in message_for(tmp_path, rules, max_distance=5)


def test_a_further_conflict_is_owned_up_to(tmp_path):
    needs_a = "{among: [a], at_least: 1, name: A}, {among: [a], at_most: 0, name: Not a}"
    needs_b = "{among: [b], at_least: 1}, {among: [b], at_most: 0}"
    message = message_for(tmp_path, f"[{needs_a}, {needs_b}]")
    assert "Dropping just one is not enough" in message
    assert "can be kept" not in message
    message = message_for(tmp_path, f"[{needs_a}, {{among: [a, b], at_most: 0}}]")
    assert 'Dropping just "Not a" is not enough' in message
    assert "conflict" not in message_for(tmp_path, f"[{needs_a}, {{apart: 1}}]")


def test_a_set_that_is_not_proven_least_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(least_set, "attempt_plan", lambda *_, **__: Attempt())
    message = message_for(tmp_path, "[{apart: 1}, {mean: 0.5}]")
    assert "not proven least" in message
    assert "would have to" not in message


def test_a_remedy_is_offered_only_if_the_rules_allow_it(tmp_path):
    with pytest.raises(urpm.InfeasibleError) as plain:
        urpm.solve(write(tmp_path, TOWNS), max_distance=1)
    assert "It takes 3 sites" in str(plain.value)
    assert message_for(tmp_path, "[{at_most: 3}]", max_distance=1) == str(plain.value)
    message = message_for(tmp_path, "[{at_most: 2}]", max_distance=1)
    assert "3 sites" not in message
    assert "Raise the limit" in message


def test_check_catches_a_plain_conflict(tmp_path):
    outcome = run("check", write(tmp_path, TOWNS + "rules: [{within: 1, share: 0.9}]"))
    assert outcome.exit_code == 1
    assert "Two sites reach at most 80% within 1" in " ".join(outcome.output.split())


@pytest.mark.parametrize("seed", range(8))
def test_the_set_is_least_and_the_figure_is_the_best(seed):
    network, p = random_study(seed, sizes=[(6, 2), (7, 3)])
    quota = count_rule("quota", np.arange(3), at_most=1)
    rule = standard(network, *[(SHARE, 0.0, 2.0), (MEAN, 1e3)][seed % 2])
    network = replace(network, capacities=None, plan_rules=(quota, rule))
    network = replace(network, rules=replace(network.rules, max_distance=None))
    brute = BruteForce(network)
    best_of = np.nanmax if rule.figure == SHARE else np.nanmin
    values = {plan: brute.values(rule, plan)[0] for plan in brute.plans(p)}
    best = best_of([value for plan, value in values.items() if not brute.broken(plan)])
    bound = best + (1e-3 if rule.figure == SHARE else -1e-3)
    rules = (quota, replace(rule, bound=bound))
    with pytest.raises(urpm.InfeasibleError) as raised:
        urpm.solve(replace(network, plan_rules=rules), p, samples=SAMPLES)
    message = str(raised.value)
    assert ('"quota"' in message) == (abs(best_of(list(values.values())) - best) > 1e-3)
    figure = re.search(r"(?:reach at most|allow a mean of) (\d+\.?\d*)", message)[1]
    scale = 100 if rule.figure == SHARE else 1
    assert float(figure) == pytest.approx(scale * best, abs=scale * 1e-3)


def test_a_fall_of_todays_whole_mean_is_kept_despite_rounding():
    """In floats, 0.7 + 0.1 is less than 0.8."""
    spec = {
        "vertices": {"a": 1, "b": 0, "s": 0},
        "sites": ["a", "s"],
        "edges": [["a", "b", 0.7], ["b", "s", 0.1]],
        "current": ["s"],
        "rules": [{"mean_rise": -0.8}],
    }
    result = urpm.solve(urpm.from_spec(spec), 1)
    assert [plan.sites for plan in result.plans] == [("a",)]


def test_a_fall_to_below_zero_is_not_kept_by_serving_nobody():
    spec = {
        "vertices": {"a": 1},
        "sites": ["near", "far"],
        "distances": [["a", "near", 2], ["a", "far", 9]],
        "unserved_cost": 5,
        "current": ["near"],
        "rules": [{"mean_rise": -3}],
    }
    with pytest.raises(urpm.InfeasibleError, match="at least 3 below today's"):
        urpm.solve(urpm.from_spec(spec), 1)


def test_a_near_miss_that_is_only_rounding_is_shown_as_zero():
    spec = {
        "vertices": {"a": 1, "b": 0, "s": 0, "t": 0},
        "sites": ["s", "t"],
        "edges": [["a", "b", 0.1], ["b", "s", 0.2], ["a", "t", 0.3]],
        "current": ["s"],
        "rules": [{"mean_rise": -0.1}],
    }
    with pytest.raises(urpm.InfeasibleError, match=r"allow a rise of 0\."):
        urpm.solve(urpm.from_spec(spec), 1)
