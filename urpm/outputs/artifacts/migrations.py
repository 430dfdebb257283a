"""Bring a record that an older format stored to the form that `schema` reads."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Stored(NamedTuple):
    """One `Ideal` or `Cdfs` as a file holds it, with no prefix on the names of its entries."""

    kind: type
    settings: dict[str, Any]
    entries: dict[str, Any]


MIGRATIONS: list[Callable[[Stored], None]] = []
"""The first turns format 1 into format 2, in place, and so on. Never change a released one."""
FORMAT_VERSION = len(MIGRATIONS) + 1


def migrate(stored: Stored, version: int) -> None:
    for migration in MIGRATIONS[version - 1 :]:
        migration(stored)
