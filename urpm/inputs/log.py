"""What the readers have to tell the user, short of an error.

One `ReadLog` is passed to everything that reads a network's files. Its facts and notes end up in
the `Network`.
"""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from urpm.model.formula_records import FormulaRecord


@dataclass
class ReadLog:
    """A record of what has been read so far, and of what the user should be told of it."""

    facts: list[str] = field(default_factory=list)
    """How each file was read; `urpm check` shows these."""
    notes: list[str] = field(default_factory=list)
    """Assumptions and likely mistakes; every command shows these."""
    used_columns: dict[str, set[str]] = field(default_factory=dict)
    """The headers of the columns that have been read so far, by the table's name."""
    files: list[Path] = field(default_factory=list)
    """Every file that has been read so far, which no output may replace."""
    formulas: dict[tuple[str, str, str], FormulaRecord] = field(default_factory=dict)
    """What each formula came to, by its table, its key and its text; `urpm check` shows these."""

    def note(self, text: str) -> None:
        """Add a note, unless it is there already."""
        if text not in self.notes:
            self.notes.append(text)

    @contextmanager
    def diverting_notes(self) -> Iterator[list[str]]:
        """Yield a list that, when the block ends, takes the notes made in it out of the log."""
        count_before = len(self.notes)
        diverted: list[str] = []
        try:
            yield diverted
        finally:
            diverted += self.notes[count_before:]
            del self.notes[count_before:]


def warn_of_notes(notes: Iterable[str]) -> None:
    """Log each note as a warning of the logger `urpm`, which is how Python callers get them."""
    for note in notes:
        logging.getLogger("urpm").warning("%s", note)
