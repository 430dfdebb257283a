"""Put a rule into plain words, which are its name unless the spec gives it one."""

from collections.abc import Sequence

from urpm.inputs.join.rules.given import CHANGED, CLOSED, CURRENT, NEW, Among, GivenRule
from urpm.model.errors import list_some
from urpm.model.plan_rules import APART, COUNT, MEAN, SHARE, TOTAL

_MOST_NAMED_SITES = 4  # a name must fit in a line of a table

# What each word of `among` counts: one of them, several, and as the sites that a total is over.
_COUNTED = {
    CHANGED: ("change", "changes", "of changed sites"),
    NEW: ("new site", "new sites", "of new sites"),
    CLOSED: ("closure", "closures", "of closed sites"),
    CURRENT: ("of today's sites kept", "of today's sites kept", "of today's sites that stay"),
}


def distinct_names(rules: Sequence[GivenRule]) -> list[str]:
    """Return each rule's name. Words that another rule has already get a number, as in "(2)"."""
    taken = {rule.name.casefold() for rule in rules if rule.name}
    names = []
    for rule in rules:
        name = rule.name
        if name is None:
            words = name = rule_in_words(rule)
            copies = 1
            while name.casefold() in taken:
                copies += 1
                name = f"{words} ({copies})"
            taken.add(name.casefold())
        names.append(name)
    return names


def rule_in_words(rule: GivenRule) -> str:
    """Return a rule as a phrase, such as "At most 2 changes". Its `among` must be settled."""
    if rule.figure == COUNT:
        phrase = f"{_bounds_in_words(rule)} {_counted_in_words(rule)}"
    elif rule.figure == TOTAL:
        phrase = f"{_total_in_words(rule)} {_bounds_in_words(rule)}"
    elif rule.figure == APART:
        phrase = f"sites at least {format_number(rule.bound)} apart"
    elif rule.figure == SHARE:
        assert rule.within is not None
        phrase = f"{format_number(100 * rule.bound)}% of demand within {format_number(rule.within)}"
    elif rule.figure == MEAN:
        phrase = f"mean journey at most {format_number(rule.bound)}"
    elif rule.bound < 0:
        phrase = f"mean journey at least {format_number(-rule.bound)} below today's"
    else:
        phrase = f"mean journey at most {format_number(rule.bound)} above today's"
    if rule.each:
        phrase += f" in each {rule.each.text}"
    return phrase[0].upper() + phrase[1:]


def format_number(number: float) -> str:
    """Return a number with all the digits that were meant, as in 5,000,000 or 2.5."""
    return f"{number:,.14g}"


def _bounds_in_words(rule: GivenRule) -> str:
    if rule.at_least is None:
        return f"at most {format_number(rule.bound)}"
    if rule.at_most is None:
        return f"at least {format_number(rule.bound)}"
    if rule.at_least == rule.at_most:
        return f"exactly {format_number(rule.bound)}"
    return f"from {format_number(rule.at_least)} to {format_number(rule.at_most)}"


def _counted_in_words(rule: GivenRule) -> str:
    """Return the words that follow the bounds of a count, such as "new sites"."""
    last_bound = rule.at_least if rule.at_most is None else rule.at_most
    among = rule.among
    if among.word:
        singular, plural, _ = _COUNTED[among.word.text]
        return singular if last_bound == 1 else plural
    if among.ids:
        return f"of {_listed_ids(among)}"
    sites = "site" if last_bound == 1 else "sites"
    return f"{sites} with {among.column.text}" if among.column else sites


def _total_in_words(rule: GivenRule) -> str:
    assert rule.total is not None
    total = f"total {rule.total.text}"
    among = rule.among
    if among.word:
        _, _, of_sites = _COUNTED[among.word.text]
        return f"{total} {of_sites}"
    if among.ids:
        return f"{total} of {_listed_ids(among)}"
    return f"{total} of sites with {among.column.text}" if among.column else total


def _listed_ids(among: Among) -> str:
    assert among.ids is not None
    *others, last = among.ids.names
    if not others or len(others) >= _MOST_NAMED_SITES:
        return list_some(among.ids.names, _MOST_NAMED_SITES)
    return f"{', '.join(others)} and {last}"
