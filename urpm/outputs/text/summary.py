"""What a reader sees first of a result: what to do, what that changes, and how sure it is."""

from collections.abc import Sequence
from typing import NamedTuple

from urpm.model.errors import count
from urpm.outputs.text.certainty import describe_certainty
from urpm.outputs.text.effects import describe_effects
from urpm.outputs.text.names import mention_names
from urpm.outputs.text.quantities import ResultFormatter
from urpm.outputs.text.rule_costs import describe_rules
from urpm.results.changes import CLOSES, EXISTING, OPENS, STAYS
from urpm.results.result import Result

# More names, or longer ones, would make a paragraph of the headline.
_MOST_HEADLINE_NAMES = 8
_MOST_HEADLINE_LETTERS = 90


class SiteGroup(NamedTuple):
    """The sites with which one thing is to be done, shown as in 'Open: Exeter, Totnes'."""

    verb: str
    names: list[str]


class Summary(NamedTuple):
    """The opening of an answer, in the terminal, the report and the workbook alike."""

    title: str | None  # the spec's own
    headline: str  # what to do
    groups: list[SiteGroup]  # the sites that the headline does not name
    effects: list[str]  # sentences on what the plan does for people
    certainty: list[str]  # sentences on how sure that is
    rules: Sequence[str] = ()  # sentences on what the spec's rules cost, if it has any


def summarise_result(result: Result) -> Summary:
    """Return the summary of a result's best plan."""
    formatter = ResultFormatter(result)
    headline, unnamed_groups = _write_headline(
        opened=SiteGroup("Open", _sites_with_status(result, OPENS)),
        closed=SiteGroup("Close", _sites_with_status(result, CLOSES)),
        kept=SiteGroup("Keep", _sites_with_status(result, STAYS, EXISTING)),
        moved_clients=_count_moved_clients(result),
    )
    return Summary(
        title=result.layout.title_and_units.title,
        headline=headline,
        groups=[group for group in unnamed_groups if group.names],
        effects=describe_effects(formatter),
        certainty=describe_certainty(formatter),
        rules=describe_rules(formatter),
    )


def _sites_with_status(result: Result, *statuses: str) -> list[str]:
    sites = zip(result.layout.site_labels, result.site_statuses, strict=True)
    return [name for name, status in sites if status in statuses]


def _count_moved_clients(result: Result) -> int:
    """Count the clients that the plan sends elsewhere than today, where it chooses that itself.

    Only under capacities is the allocation part of a plan.
    """
    if result.today is None or result.layout.capacity is None:
        return 0
    return len(result.reallocated_clients)


def _write_headline(
    opened: SiteGroup, closed: SiteGroup, kept: SiteGroup, moved_clients: int
) -> tuple[str, list[SiteGroup]]:
    """Return the headline, and the groups of sites that it does not name, to be listed below it.

    It names the sites to open and to close if they are few, and otherwise counts them.
    """
    changes = [group for group in (opened, closed) if group.names]
    kept_sites = count(len(kept.names), "site")
    if not changes and not kept.names:
        return "Open no site", []
    if not changes and moved_clients:
        places = count(moved_clients, "place")
        return f"Keep today's {kept_sites}, and change only the allocation, for {places}", [kept]
    if not changes:
        return f"Change nothing: keep today's {kept_sites}", [kept]

    names = opened.names + closed.names
    if len(names) <= _MOST_HEADLINE_NAMES and len(", ".join(names)) <= _MOST_HEADLINE_LETTERS:
        most = _MOST_HEADLINE_NAMES if closed.names else None  # a bare list reads well after 'Open'
        actions = [f"{group.verb} {mention_names('site', group.names, most)}" for group in changes]
        return _join_actions(actions), [kept]
    if not opened.names and 0 < len(kept.names) < len(closed.names):
        return f"Keep {kept_sites}, and close {len(closed.names):,}", [kept, closed]
    actions = [f"{group.verb} {count(len(group.names), 'site')}" for group in changes]
    return _join_actions(actions), [*changes, kept]


def _join_actions(actions: list[str]) -> str:
    """Join 'Open Ash' and 'Close Elm' into 'Open Ash, and close Elm'."""
    later_actions = [action[0].lower() + action[1:] for action in actions[1:]]
    return ", and ".join([actions[0], *later_actions])
