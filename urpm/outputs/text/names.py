"""The names of places and sites, as they stand in sentences. No name is ever cut short."""

import re
from collections.abc import Sequence

_MOST_CHANGED_NAMES = 4  # of the sites that one plan adds to another, and of those that it drops

# Control characters other than the newline, the marks that set the direction of writing, lone
# surrogates and non-characters.
_UNPRINTABLE = re.compile(
    "[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def choose_separator(names: Sequence[str]) -> str:
    """Return what to put between these names: a comma, or a semicolon if a name holds a comma."""
    return "; " if any("," in name for name in names) else ", "


def list_names(names: Sequence[str], most: int | None = None) -> str:
    """Return the names as one text: all, or the first `most` and how many more there are."""
    shown_names = names[:most]
    text = choose_separator(shown_names).join(shown_names)
    hidden_count = len(names) - len(shown_names)
    return f"{text} and {hidden_count:,} more" if hidden_count else text


def mention_names(noun: str, names: Sequence[str], most: int | None = None) -> str:
    """Return the names as a phrase for a sentence, such as 'Ash and Elm' or 'sites 3 and 7'.

    Names that are mere numbers follow their `noun`, or they would read as amounts. With `most`, the
    phrase ends in 'and', before the last name or before how many more there are. Without it, the
    phrase is a bare list.
    """
    if most is not None and 1 < len(names) <= most:
        text = f"{list_names(names[:-1])} and {names[-1]}"
    else:
        text = list_names(names, most)
    if names and are_mere_numbers(names):
        plural_ending = "s" if len(names) > 1 else ""
        return f"{noun}{plural_ending} {text}"
    return text


def are_mere_numbers(names: Sequence[str]) -> bool:
    """Return whether none of the names has a letter in it."""
    return not any(character.isalpha() for character in "".join(names))


def describe_change(old_sites: Sequence[str], new_sites: Sequence[str]) -> str:
    """Say how one plan's sites differ from another's, as in 'Ash in place of Elm'.

    This stands alone, as in a table. `mention_changed_sites` gives the object of a verb.
    """
    added, dropped = _mention_added_and_dropped(old_sites, new_sites)
    if added and dropped:
        return f"{added} in place of {dropped}"
    if dropped:
        return f"without {dropped}"
    return f"with {added} too" if added else "the same sites"


def mention_changed_sites(old_sites: Sequence[str], new_sites: Sequence[str]) -> str:
    """Return what a plan has compared with another, such as 'Ash too', to follow a verb."""
    added, dropped = _mention_added_and_dropped(old_sites, new_sites)
    if added and not dropped:
        return f"{added} too" if old_sites else added
    if dropped and not added:
        return f"the same sites without {dropped}" if new_sites else "no site"
    return describe_change(old_sites, new_sites)


def _mention_added_and_dropped(
    old_sites: Sequence[str], new_sites: Sequence[str]
) -> tuple[str, str]:
    added = mention_names("site", names_missing_from(old_sites, new_sites), _MOST_CHANGED_NAMES)
    dropped = mention_names("site", names_missing_from(new_sites, old_sites), _MOST_CHANGED_NAMES)
    return added, dropped


def names_missing_from(known_names: Sequence[str], names: Sequence[str]) -> list[str]:
    """Return those of `names` that are not among `known_names`, in their order."""
    known = set(known_names)
    return [name for name in names if name not in known]


def make_printable(text: str) -> str:
    """Return the text with a replacement mark for each control character.

    Such characters could steer a terminal, or turn a line backwards.
    """
    return _UNPRINTABLE.sub("\ufffd", text)
