"""The kinds of field that an artifact can store, each of which writes and reads itself.

An artifact is a .npz file. Each array is an *entry* of it, and all else is plain data in one JSON
entry, the *settings*. A record within a record has a dict of its own in the settings, and a prefix
on the names of its entries, as in `layout_graph_ends`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np


class Section(NamedTuple):
    """The part of an artifact that holds one record."""

    settings: dict[str, Any]  # of this record alone
    entries: dict[str, Any]  # of the whole artifact
    prefix: str = ""  # with which the names of this record's entries start

    def inner(self, settings: dict[str, Any], key: str) -> "Section":
        """Return the section of a record that is stored under `key` within this one."""
        return Section(settings, self.entries, f"{self.prefix}{key}_")


@dataclass(frozen=True)
class StoredSetting:
    """A field that is stored as plain data in the settings."""

    from_stored: Callable[[Any], Any]  # makes the field's value from what was stored
    to_stored: Callable[[Any], Any] = lambda value: value
    optional: bool = False  # whether it may be None, which is stored as a null in the settings
    stored_as: str | None = None  # its key in the file, if that is not its name in the record

    def write(self, value: Any, key: str, section: Section) -> None:
        section.settings[key] = self.to_stored(value)

    def read(self, key: str, section: Section) -> Any:
        return self.from_stored(section.settings[key])


@dataclass(frozen=True)
class Entry:
    """A field that is stored as an array. `optional` and `stored_as` are as in `StoredSetting`."""

    from_stored: Callable[[Any], Any] = np.asarray
    optional: bool = False
    stored_as: str | None = None

    def write(self, value: Any, key: str, section: Section) -> None:
        section.entries[section.prefix + key] = np.asarray(value)

    def read(self, key: str, section: Section) -> Any:
        return self.from_stored(section.entries[section.prefix + key])


@dataclass(frozen=True)
class Record:
    """How a dataclass or a named tuple is stored. It can itself be a field of another record."""

    kind: type
    fields: "dict[str, StoredSetting | Entry | Record]"  # by the name of the attribute
    optional: bool = False
    stored_as: str | None = None

    def write(self, value: Any, key: str, section: Section) -> None:
        section.settings[key] = {}
        self.write_fields(value, section.inner(section.settings[key], key))

    def read(self, key: str, section: Section) -> Any:
        return self.read_fields(section.inner(section.settings[key], key))

    def write_fields(self, record: Any, section: Section) -> None:
        """Store each listed field of `record` directly in the section."""
        for attribute, field in self.fields.items():
            value = getattr(record, attribute)
            key = field.stored_as or attribute
            if field.optional and value is None:
                section.settings[key] = None
            else:
                field.write(value, key, section)

    def read_fields(self, section: Section, **unlisted: Any) -> Any:
        """Return the record whose fields are in the section. `unlisted` gives any other fields."""
        values = dict(unlisted)
        for attribute, field in self.fields.items():
            key = field.stored_as or attribute
            is_null = key in section.settings and section.settings[key] is None
            values[attribute] = None if field.optional and is_null else field.read(key, section)
        return self.kind(**values)
