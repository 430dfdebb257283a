"""Resolve the spec's rules against a joined network, whose places they then know by position."""

from dataclasses import replace

from urpm.inputs.join.id_matching import IdIndex
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.join.rules.columns import RuleColumns
from urpm.inputs.join.rules.given import GivenRule
from urpm.inputs.join.rules.names import distinct_names, rule_in_words
from urpm.inputs.join.rules.site_clients import clients_at_sites
from urpm.inputs.join.rules.site_rules import SiteCounter
from urpm.inputs.rows.places import PlaceList
from urpm.model.errors import InputError, count, quote
from urpm.model.network import Network, Pairs
from urpm.model.plan_rules import APART, MEAN_RISE, NO_GROUP, PlanRule, Spacing, Standard


def with_plan_rules(
    network: Network, raw: RawNetwork, clients: PlaceList, sites: PlaceList
) -> Network:
    """Return the network with the rules of `raw`. `clients` and `sites` are its own, as joined."""
    if not raw.plan_rules:
        return network
    sites = _with_columns_of_existing(raw, sites)
    counter = SiteCounter(network, RuleColumns(sites, "site", clients, raw.log))
    client_columns = RuleColumns(clients, "client", sites, raw.log)
    given_rules = [counter.settled(rule) for rule in raw.plan_rules]
    rules: list[PlanRule] = []
    for rule, name in zip(given_rules, distinct_names(given_rules), strict=True):
        if rule.figure == APART:
            client_at_site = None
            if isinstance(network.distance, Pairs):
                pairs = network.distance
                client_at_site = clients_at_sites(rule.where, clients, sites, pairs, raw.log)
            rules.append(Spacing(name, rule.bound, client_at_site))
        elif rule.is_on_sites:
            rules.append(counter.site_rule(rule, name))
        else:
            rules.append(_standard(rule, name, network, client_columns))
    wordings = tuple(map(rule_in_words, given_rules))
    return replace(network, plan_rules=tuple(rules), rules_in_words=wordings)


def _with_columns_of_existing(raw: RawNetwork, sites: PlaceList) -> PlaceList:
    """Return the sites, also with those columns that only the table of existing sites has."""
    if not raw.existing_places:
        return sites
    rows = IdIndex(raw.existing_places, "", raw.log).find(sites.ids)
    existing_columns = raw.existing_places.kept_columns.take(rows)
    return replace(sites, kept_columns=sites.kept_columns.or_else(existing_columns))


def _standard(rule: GivenRule, name: str, network: Network, columns: RuleColumns) -> Standard:
    if rule.figure == MEAN_RISE and not network.current:
        raise InputError(
            f"{rule.where}: `mean_rise` compares a plan with today's sites, but there is no "
            "`current`. List the sites that are open today, as in `current: [a, b]`, even if they "
            "are all `existing` ones."
        )
    labels, group_of_client = columns.groups(rule.each)
    is_left_out = (group_of_client == NO_GROUP) & (network.weights.mean() > 0)
    if rule.each and is_left_out.any():
        columns.log.note(
            f"{columns.describe_cell(rule.each, int(is_left_out.argmax()))} has demand but no "
            f"{quote(rule.each.text)} ({count(int(is_left_out.sum()), 'client')} like this), so "
            "no standard with `each` on that column covers it. If one should, give it a group."
        )
    return Standard(name, rule.figure, rule.bound, rule.within, labels, group_of_client)
