"""What the readers have to tell the user, short of an error."""

from dataclasses import dataclass, field


@dataclass
class Journal:
    facts: list[str] = field(default_factory=list)
    """How each file was read; `urpm check` shows these."""
    notes: list[str] = field(default_factory=list)
    """Assumptions and oddities; every command shows these."""
    columns: dict[str, set[str]] = field(default_factory=dict)
    """The columns that lists of places have taken from each table."""

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
