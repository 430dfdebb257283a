"""A spec before it is text: its keys, each with the reason for it or the doubt about it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Setting:
    key: str
    value: "str | tuple[str, ...] | list[Setting] | None"
    """Text, a list of texts, or a table's own keys. None if the key is only offered."""
    guess: str = ""
    doubt: str = ""  # a question that the files do not settle
    others: "list[Setting]" = field(default_factory=list)  # its other answers


def choice(key: str, value: str | None, doubt: str, others: Iterable[str]) -> Setting:
    return Setting(key, value, doubt=doubt, others=[Setting(key, other) for other in others])


def walk(settings: list[Setting]) -> Iterator[Setting]:
    for setting in settings:
        yield setting
        if isinstance(setting.value, list):
            yield from walk(setting.value)
