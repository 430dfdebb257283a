"""Turn a rule that counts sites, or adds up a column of theirs, into sums over the open sites.

`among` says which sites are *counted*. Most count while they are open. Under `closed` and
`changed`, today's sites count while they are not.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.tables.table import first_true
from urpm.inputs.join.id_matching import IdIndex
from urpm.inputs.join.plots import refuse_plots_as_sites
from urpm.inputs.join.rules.columns import RuleColumns
from urpm.inputs.join.rules.given import (
    AMONG_WORDS,
    CHANGED,
    CLOSED,
    CURRENT,
    NEW,
    Among,
    GivenName,
    GivenRule,
    advice_on_one_group,
)
from urpm.inputs.join.site_values import refuse_flags_as_ids
from urpm.model.arrays import Flags
from urpm.model.errors import InputError, quote, suggest_nearest
from urpm.model.network import Network
from urpm.model.plan_rules import NO_GROUP, SiteRule, SiteSum


class _Counted(NamedTuple):
    """A flag for each site, for the two ways in which it may count."""

    if_open: Flags
    if_closed: Flags


@dataclass(frozen=True)
class SiteCounter:
    """The sites of a network, as rules count them."""

    network: Network
    columns: RuleColumns

    def settled(self, rule: GivenRule) -> GivenRule:
        """Return the rule with a name under `among` taken as a column or as an id, and not both."""
        _, column, ids = rule.among
        if column is None or ids is None:
            return rule
        is_column = self.columns.has(column.text)
        is_site = bool(self._index.knows(ids).all())
        if is_column and is_site:
            raise InputError(
                f"{column.where}: `among` is {quote(column.text)}, which is both a column and a "
                f'site. Write "`{column.text}`" for the column, or put it in [ ] for the site.'
            )
        if not is_column and not is_site:
            refuse_plots_as_sites("among", ids, self.columns.places, self._index)
            advice = self._advice_on_unknown(column.text)
            raise InputError(
                f"{column.where}: `among` is {quote(column.text)}, which is no column of the "
                f"sites, no site, and none of {', '.join(AMONG_WORDS)}. {advice}"
            )
        return replace(rule, among=Among(column=column) if is_column else Among(ids=ids))

    def site_rule(self, rule: GivenRule, name: str) -> SiteRule:
        """Return a settled rule with its sum in each group, even where that counts no site."""
        counted = self._counted(rule.among)
        labels, group_of_site = self.columns.groups(rule.each)
        sites = np.flatnonzero((counted.if_open | counted.if_closed) & (group_of_site != NO_GROUP))
        amounts = np.ones(len(sites))
        if rule.total:
            is_existing = np.isin(sites, self.network.existing)
            amounts = self.columns.amounts(rule.total, sites, may_be_blank=is_existing)
        by_group = np.argsort(group_of_site[sites], kind="stable")
        group_ends = np.cumsum(np.bincount(group_of_site[sites], minlength=len(labels)))
        sums = []
        for label, members in zip(labels, np.split(by_group, group_ends[:-1]), strict=True):
            if_closed = counted.if_closed[sites[members]]
            signed_amounts = np.where(if_closed, -amounts[members], amounts[members])
            base = float(amounts[members][if_closed].sum())
            sums.append(SiteSum(label, sites[members], signed_amounts, base))
        return SiteRule(name, rule.figure, tuple(sums), rule.at_least, rule.at_most)

    @property
    def _index(self) -> IdIndex:
        return IdIndex(self.columns.places, "candidate site", self.columns.log)

    def _advice_on_unknown(self, name: str) -> str:
        """Return what to write under `among` in place of a name that is no column and no site."""
        if name.lower() == "existing":
            return (
                "The `existing` sites are open in every plan. Write `current` for all of today's "
                "sites or `new` for the others, or list ids in [ ]."
            )
        if self.columns.others.kept_columns.has(name):
            return self.columns.advice_for(name)
        advice = self._advice_on_group(name)
        if advice:
            return advice
        if "," in name:
            return f"For several sites, put their ids in [ ], as in `among: [{name}]`."
        known = [*AMONG_WORDS, *self.columns.places.kept_columns.headers, *self.network.sites.ids]
        return suggest_nearest(name, known, self.columns.advice_for(name))

    def _advice_on_group(self, name: str) -> str:
        """Return what to write if a name under `among` is a value of some column, or else ""."""
        is_word = any(map(str.isalpha, name))  # a number may be in any column by chance
        header = self.columns.header_over(name) if is_word else None
        if header is None:
            return ""
        return f"It is a value of the column {quote(header)}. {advice_on_one_group(header)}"

    def _counted(self, among: Among) -> _Counted:
        no_site = np.zeros(len(self.network.sites), bool)
        if among.word:
            is_today = self._todays_sites(among.word)
            return {
                CURRENT: _Counted(is_today, no_site),
                CLOSED: _Counted(no_site, is_today),
                NEW: _Counted(~is_today, no_site),
                CHANGED: _Counted(~is_today, is_today),
            }[among.word.text]
        if among.column:
            return _Counted(self._marked_sites(among.column), no_site)
        if among.ids:
            return _Counted(self._listed_sites(among.ids), no_site)
        return _Counted(~no_site, no_site)

    def _todays_sites(self, word: GivenName) -> Flags:
        """Return which sites are open today: the `current` ones and the `existing` ones."""
        network = self.network
        today = network.current or network.existing
        is_also_column = self.columns.has(word.text)
        for_column = f'For the sites\' column of that name, write "`{word.text}`".'
        if not today:
            raise InputError(
                f"{word.where}: `among: {word.text}` compares a plan with today's sites, but there "
                "is no `current`. List the sites that are open today, as in `current: [a, b]`."
                + (f" {for_column}" if is_also_column else "")
            )
        if is_also_column and word.text != CURRENT:  # such a column is what `current` reads
            self.columns.log.note(
                f"{word.where}: `among: {word.text}` was taken to compare a plan with today's "
                f"sites. {for_column}"
            )
        if not network.current and word.text in (CURRENT, CLOSED):
            self.columns.log.note(
                f"{word.where}: today's sites are all `existing` ones, which never close, so "
                f"`among: {word.text}` is the same for every plan. List those that may close under "
                "`current`."
            )
        return np.isin(np.arange(len(network.sites)), today)

    def _marked_sites(self, column: GivenName) -> Flags:
        is_marked = self.columns.flags(column)
        if not is_marked.any():
            self.columns.log.note(
                f"{column.where}: the column {quote(column.text)} says yes for no site, so this "
                "rule counts none. Mark the sites that it should count."
            )
        return is_marked

    def _listed_sites(self, ids: Ids) -> Flags:
        index = self._index
        refuse_flags_as_ids("among", ids, index)
        refuse_plots_as_sites("among", ids, self.columns.places, index)
        remedy = "Each id under `among` must be one of the sites."
        unknown = first_true(~index.knows(ids))
        if unknown is not None:
            remedy = self._advice_on_group(ids.names[unknown]) or remedy
        if any(name.lower() in AMONG_WORDS or self.columns.has(name) for name in ids.names):
            remedy = "A list under `among` holds ids. Give a word or a column alone, without [ ]."
        return np.isin(np.arange(len(self.network.sites)), index.locate(ids, remedy))
