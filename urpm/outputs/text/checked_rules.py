"""What `urpm check` says of a spec's rules and its bounds on loads, so that a misreading shows."""

from typing import Any

import numpy as np

from urpm.model.capacities import SiteLimits
from urpm.model.errors import count, list_some
from urpm.model.network import Network
from urpm.model.plan_rules import (
    APART,
    NO_GROUP,
    SHARE,
    TOTAL,
    PlanRule,
    SiteRule,
    Spacing,
    Standard,
)


def describe_plan_rules(network: Network) -> list[str]:
    """Return a line for each rule: its name, its meaning, and what it counts in which groups."""
    lines = []
    for rule, words in zip(network.plan_rules, network.rules_in_words, strict=True):
        title = words if rule.name == words else f"{rule.name}: {words}"
        sentences = [title, _describe_counted(network, rule), _describe_groups(rule)]
        lines.append(" ".join(f"{sentence}." for sentence in sentences if sentence))
    return lines


def plan_rules_as_json(network: Network) -> list[dict[str, Any]]:
    """Return each rule with the same keys, which are null where they do not apply to it."""
    entries = []
    for rule, words in zip(network.plan_rules, network.rules_in_words, strict=True):
        figure, at_least, at_most = _bounded_figure(rule)
        entry = {
            "name": rule.name,
            "meaning": words,
            "figure": figure,
            "at_least": at_least,
            "at_most": at_most,
            "within": rule.within if isinstance(rule, Standard) else None,
            "sites": _counted_ids(network, rule) if isinstance(rule, SiteRule) else None,
            "groups": _group_labels(rule) or None,
        }
        entries.append(entry)
    return entries


def describe_load_bounds(limits: SiteLimits) -> list[str]:
    """Return a phrase for `min_load` and for `max_load`, as far as they are given."""
    phrases = []
    for key, all_bounds in limits.load_bounds.items():
        is_blank = all_bounds == (0 if all_bounds is limits.min_load else np.inf)
        bounds = all_bounds[~is_blank]
        size = ""
        if len(bounds):
            size = f" of {_format_range(bounds.min(), bounds.max())}"
        phrases.append(f"{key}{size} at {count(len(bounds), 'site')}")
    return phrases


def _bounded_figure(rule: PlanRule) -> tuple[str, float | None, float | None]:
    """Return the figure that a rule bounds, with the least and the most that it allows."""
    if isinstance(rule, SiteRule):
        return rule.figure, rule.at_least, rule.at_most
    if isinstance(rule, Spacing):
        return APART, rule.distance, None
    return (SHARE, rule.bound, None) if rule.figure == SHARE else (rule.figure, None, rule.bound)


def _counted_ids(network: Network, rule: SiteRule) -> list[str]:
    sites = np.sort(np.concatenate([part.sites for part in rule.sums]))
    return [network.sites.ids[site] for site in sites]


def _group_labels(rule: PlanRule) -> list[str]:
    if isinstance(rule, Spacing):
        return []
    labels = rule.groups if isinstance(rule, Standard) else [part.group for part in rule.sums]
    return [label for label in labels if label is not None]


def _describe_counted(network: Network, rule: PlanRule) -> str:
    """Say which sites a rule can count, or how many clients are in none of a standard's groups."""
    if isinstance(rule, Spacing):
        return ""
    if isinstance(rule, Standard):
        outside_count = int((rule.group_of_client == NO_GROUP).sum())
        outside = count(outside_count, "client")
        return f"It leaves out {outside} in no group" if outside_count else ""
    ids = _counted_ids(network, rule)
    if not ids:
        return "No site can count"
    counted = "Any site can count"
    if len(ids) < len(network.sites):
        counted = f"{count(len(ids), 'site')} can count: {list_some(ids)}"
    if rule.figure != TOTAL:
        return counted
    sizes = np.abs(np.concatenate([part.amounts for part in rule.sums]))  # closures are negative
    return f"{counted}. Each changes the total by {_format_range(sizes.min(), sizes.max())}"


def _describe_groups(rule: PlanRule) -> str:
    labels = _group_labels(rule)
    return f"It holds in {count(len(labels), 'group')}: {list_some(labels)}" if labels else ""


def _format_range(least: float, most: float) -> str:
    return f"{least:,.14g}" if least == most else f"{least:,.14g} to {most:,.14g}"
