"""Names of places, as they stand in sentences. None is ever cut."""

import re
from collections.abc import Sequence

_MOST_SWAPS = 4  # of another plan's differences, to name


def separator(names: Sequence[str]) -> str:
    return "; " if any("," in name for name in names) else ", "


def listed(names: Sequence[str], most: int | None = None) -> str:
    shown = names[:most]
    text = separator(shown).join(shown)
    return text + (f" and {len(names) - len(shown):,} more" if len(shown) < len(names) else "")


def called(noun: str, names: Sequence[str], most: int | None = None) -> str:
    """Names that are mere numbers follow their noun, or they would read as amounts.

    With `most`, they end in 'and': the last name, or how many more there are.
    """
    text = listed(names, most)
    if 1 < len(names) <= (most or 0):
        text = f"{listed(names[:-1])} and {names[-1]}"
    if names and not any(map(str.isalpha, "".join(names))):
        return f"{noun}{'s' if len(names) > 1 else ''} {text}"
    return text


def change(old: Sequence[str], new: Sequence[str]) -> str:
    """How one plan's sites differ from another's."""
    before, after = set(old), set(new)
    added = called("site", [site for site in new if site not in before], _MOST_SWAPS)
    dropped = called("site", [site for site in old if site not in after], _MOST_SWAPS)
    if added and dropped:
        return f"{added} in place of {dropped}"
    if dropped:
        return f"without {dropped}"
    return f"with {added} too" if added else "the same sites"


def printable(text: str) -> str:
    """Without control characters, which could steer a terminal or turn a line backwards."""
    controls = "[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
    return re.sub(controls, "\ufffd", text)
