from collections.abc import Collection
from dataclasses import dataclass

from urpm.model.errors import InputError, quote, suggest_nearest


@dataclass(slots=True)
class Item:
    file: str
    line: int
    value: "str | list[Item] | dict[str, Item]"
    plain: bool = False  # whether this is text written without quotes
    size: int = 1  # how many items it holds, itself included
    key_line: int = 0

    @property
    def where(self) -> str:
        return f"{self.file}, line {self.line}"

    @property
    def is_null(self) -> bool:
        return self.plain and self.value in ("", "~", "null", "Null", "NULL")

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.file}, line {line or self.line}: {message}")

    def text(self, what: str) -> str:
        if not isinstance(self.value, str):
            shape = "a list" if isinstance(self.value, list) else "a mapping"
            raise self.error(f"{what} is {shape}. Give a single value.")
        return self.value

    def flag(self, key: str) -> bool:
        word = self.text(f"`{key}`").strip().lower()
        if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
            raise self.error(f"`{key}` is {quote(self.value)}. Use true or false.")
        return word in ("true", "yes", "on", "1")

    def keys(self, allowed: Collection[str], what: str) -> "dict[str, Item]":
        """The mapping, which may hold only the `allowed` keys."""
        listed = f"The keys are {', '.join(allowed)}."
        if not isinstance(self.value, dict):
            raise self.error(f"{what} must be a mapping, written `key: value`. {listed}")
        for key, item in self.value.items():
            if key not in allowed:
                advice = suggest_nearest(key, allowed, listed)
                raise self.error(f"{quote(key)} is not a key of {what}. {advice}", item.key_line)
        return self.value
