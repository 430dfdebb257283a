"""Assertions that hold the message on rules that no plan keeps to the brute force.

The *members* of a conflict are the rules and limits that its message names. A *judge* is the
`BruteForce` of the spec, and `sizes` are the numbers of sites that a plan may have.
"""

import math
import re

_LIMITS = ("max_distance", "capacity")
_SIDE_OF_WORDS = {
    "reach at most": "most",
    "reaches at most": "most",
    "have to settle for": "most",
    "have to fall to": "most",
    "have to allow": "least",
    "have to rise to": "least",
}
_NEAR_MISS = re.compile(rf"({'|'.join(_SIDE_OF_WORDS)}) (?:a \w+ of )?(-?[\d.]*\d)(%?)")
_SHOWN_ROUNDING = 1e-3  # more than a figure loses by being shown with few digits
_MOST_PLANS = 30_000  # of one size; 30 sites have a billion in all, which no memory holds
_BOUND_KEYS = {
    "most": ("at_least", "share", "apart", "min_load"),
    "least": ("at_most", "mean", "mean_rise", "max_load"),
}
"""The bounds that a figure may stand for, if plans reach at most or need at least that figure."""


def check_refusal(judge, sizes, message):
    """Check that the members conflict, that none can be spared, and that every figure is true."""
    print(message)
    if not judge.with_only([]).allowed(sizes):
        return  # it is not the rules' fault
    members = {name for name in (*judge.rule_names, *_LIMITS) if re.search(rf"\b{name}\b", message)}
    conflict = _with_members(judge, members)
    assert not conflict.allowed(sizes)
    for member in members:
        assert _with_members(judge, members - {member}).allowed(sizes), f"{member} can be spared"

    for words, digits, percent in _NEAR_MISS.findall(message):
        side = _SIDE_OF_WORDS[words]
        figure = float(digits) / (100 if percent else 1)
        assert _is_best_figure(conflict, sizes, side, figure, bool(percent)), digits
    for size in re.findall(r"set p to (\d+)", message):
        assert judge.allowed([int(size)])
    for limit in re.findall(r"set `max_distance` to ([\d.]*\d)", message):
        assert judge.with_keys(max_distance=float(limit)).allowed(sizes)
    if "Dropping just one is not enough" in message:
        everything = {*judge.rule_names, *_LIMITS}
        assert not any(_with_members(judge, everything - {one}).allowed(sizes) for one in members)
    if "No other number of sites" in message:
        site_count = len(judge.tables.sites)
        for size in range(1, site_count + 1):
            assert math.comb(site_count, size) > _MOST_PLANS or not judge.allowed([size])


def _with_members(judge, members):
    """Return the judge with only these rules and limits. Flows stay a part of any plan."""
    if "max_distance" not in members:
        judge = judge.with_keys(max_distance=None)
    if judge.has_capacities and "capacity" not in members:
        ample = {"capacity": judge.load.sum()}
        judge = judge.with_keys(sites=[site | ample for site in judge.spec["sites"]])
    return judge.with_only(members)


def _is_best_figure(conflict, sizes, side, figure, is_percent):
    """Say whether some bound allows a plan just short of the figure, and none just beyond it."""
    margin = _SHOWN_ROUNDING * max(1, abs(figure)) * (1 if side == "most" else -1)
    looser = _with_each_bound_at(conflict, _BOUND_KEYS[side], figure - margin, is_percent)
    tighter = _with_each_bound_at(conflict, _BOUND_KEYS[side], figure + margin, is_percent)
    return any(
        loose.allowed(sizes) and not tight.allowed(sizes)
        for loose, tight in zip(looser, tighter, strict=True)
    )


def _with_each_bound_at(judge, keys, figure, is_percent):
    """Yield the judge with one of its bounds at a time set to the figure, among these keys."""
    sum_key, *other_keys, load_key = keys
    for rule in judge.rules:
        others = [kept for kept in judge.rules if kept is not rule]
        bounds = rule.keys() & {"at_least", "at_most", "exactly"}
        unbounded = {key: rule[key] for key in rule.keys() - bounds}
        for key in [sum_key] if bounds else rule.keys() & other_keys:
            yield judge.with_keys(rules=[*others, unbounded | {key: figure}])
    sites = [
        site | {load_key: figure * (site[load_key] if is_percent else 1)}
        if load_key in site
        else site
        for site in judge.spec["sites"]
    ]
    yield judge.with_keys(sites=sites)
