"""What a reader sees first: what to do, what that changes, and how sure it is."""

from typing import NamedTuple

from urpm.model.errors import count
from urpm.outputs.text.certainty import certainty
from urpm.outputs.text.effects import effects
from urpm.outputs.text.names import called
from urpm.outputs.text.quantities import ResultFormatter
from urpm.results.changes import CLOSES, EXISTING, OPENS, STAYS
from urpm.results.result import Result

_HEADLINE_NAMES, _HEADLINE_LETTERS = 8, 90  # more would make a paragraph of the headline


class SiteGroup(NamedTuple):
    verb: str
    names: list[str]


class Summary(NamedTuple):
    title: str | None
    headline: str
    groups: list[SiteGroup]  # the sites that the headline does not name
    effects: list[str]
    certainty: list[str]


def summarise_result(result: Result) -> Summary:
    layout, figures = result.layout, ResultFormatter(result)
    pairs = list(zip(layout.site_labels, result.site_statuses, strict=True))
    opened, closed, kept = (
        SiteGroup(verb, [name for name, status in pairs if status in statuses])
        for verb, statuses in (("Open", [OPENS]), ("Close", [CLOSES]), ("Keep", [STAYS, EXISTING]))
    )
    headline, others = _headline(opened, closed, kept, _moved_clients(result))
    others = [group for group in others if group.names]
    return Summary(layout.terms.title, headline, others, effects(figures), certainty(figures))


def _moved_clients(result: Result) -> int:
    """Count those whom the plan sends elsewhere than today, where it may choose that itself."""
    if not result.today or result.layout.capacity is None:
        return 0
    return len(result.reallocated_clients)


def _headline(
    opened: SiteGroup, closed: SiteGroup, kept: SiteGroup, moved_clients: int
) -> tuple[str, list[SiteGroup]]:
    changes = [group for group in (opened, closed) if group.names]
    if not changes and kept.names and moved_clients:
        sites = count(len(kept.names), "site")
        places = count(moved_clients, "place")
        return f"Keep today's {sites}, and change only the allocation, for {places}", [kept]
    if not changes and kept.names:
        return f"Change nothing: keep today's {count(len(kept.names), 'site')}", [kept]
    if not changes:
        return "Open no site", []
    names = [name for group in changes for name in group.names]
    if len(names) <= _HEADLINE_NAMES and len(", ".join(names)) <= _HEADLINE_LETTERS:
        most = _HEADLINE_NAMES if closed.names else None  # a bare list reads well after 'Open'
        return _joined([(own.verb, called("site", own.names, most)) for own in changes]), [kept]
    counts = [(own.verb, count(len(own.names), "site")) for own in changes]
    if not opened.names and 0 < len(kept.names) < len(closed.names):
        keeping = ("Keep", count(len(kept.names), "site"))
        return _joined([keeping, ("Close", f"{len(closed.names):,}")]), [kept, closed]
    return _joined(counts), [*changes, kept]


def _joined(actions: list[tuple[str, str]]) -> str:
    phrases = [f"{verb.lower() if k else verb} {what}" for k, (verb, what) in enumerate(actions)]
    return ", and ".join(phrases)
