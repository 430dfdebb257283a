"""YAML as a tree of text with line numbers.

Nothing is typed, so `NO`, `010` and `1:30` stay as written. Repeated keys are refused, and a call
such as `L(2, 3)` that YAML splits at the comma is joined again.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from urpm.inputs import limits
from urpm.inputs.spec.items import Item
from urpm.inputs.text import tidy_name
from urpm.model.errors import InputError, quote

_PARSER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_ITEM_CHARACTERS = 100  # a text counts as one more item for each this many, since it fills memory


def parse(text: str, file: str) -> Item:
    if "\xa0" in text:  # text pasted from a page has no-break spaces where YAML needs plain ones
        text = re.sub(r"(?m)(?:^|(?<=[:,-]))[ \xa0]*\xa0", lambda run: " " * len(run[0]), text)
    try:
        return _Composer(file, yaml.parse(text, _PARSER)).root()
    except yaml.MarkedYAMLError as error:
        mark, start = error.problem_mark, error.context_mark
        lines = text.split("\n")
        line = min(mark.line if mark else 0, len(lines) - 1)
        began = ""
        if start and start.line < line:
            began = f" {error.context} from line {start.line + 1}"
        tabs = "Indent with spaces, not tabs." if "\t" in lines[line] else ""
        raise InputError(
            f"{file}, line {line + 1}: this is not valid YAML near {quote(lines[line].strip())}: "
            f"{error.problem}{began}. {tabs or 'Check the indentation, brackets and quotes.'}"
        ) from None
    except yaml.YAMLError:
        odd = re.search("[\x00-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]", text)
        line = text.count("\n", 0, odd.start() if odd else 0) + 1
        raise InputError(f"{file}, line {line}: there is a control character. Remove it.") from None


class _Composer:
    def __init__(self, file: str, events: Iterator[Any]) -> None:
        self._file, self._events = file, events
        self._anchors: dict[str, Item] = {}
        self._repeated = 0

    def root(self) -> Item:
        found = []
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                item = self._item(next(self._events), 0)
                if not item.is_null:
                    found.append(item)
        if len(found) > 1:
            raise found[1].error("a second YAML document starts here. Remove the `---` above it.")
        if not found:
            raise InputError(f"{self._file}: the file is empty. `urpm init` writes an example.")
        return found[0]

    def _item(self, event: Any, depth: int) -> Item:
        item = Item(self._file, event.start_mark.line + 1, "")
        if isinstance(event, yaml.AliasEvent):
            return self._alias(item, str(event.anchor))
        if event.tag and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|map|seq)", event.tag):
            raise item.error(f"the tag {quote(event.tag)} means nothing here. Remove or quote it.")
        if isinstance(event, yaml.ScalarEvent):
            item.value, item.plain = event.value, not event.style
            item.size += len(event.value) // _ITEM_CHARACTERS
        elif depth >= limits.NESTING:
            raise item.error(f"this is nested more than {limits.NESTING} deep. Flatten it.")
        else:
            parts = []
            while not isinstance(inner := next(self._events), yaml.CollectionEndEvent):
                parts.append(self._item(inner, depth + 1))
            item.size += sum(part.size for part in parts)
            is_mapping = isinstance(event, yaml.MappingStartEvent)
            parts = _rejoined(parts, is_mapping) if event.flow_style else parts
            item.value = _mapping(parts) if is_mapping else parts
        if event.anchor:
            self._anchors[event.anchor] = item
        return item

    def _alias(self, item: Item, name: str) -> Item:
        if name not in self._anchors:
            raise item.error(f"the alias *{name} has no anchor &{name} before it. Add one.")
        target = self._anchors[name]
        self._repeated += target.size
        if self._repeated > limits.ALIAS_VALUES:
            raise item.error(
                f"aliases expand to {self._repeated:,} values here, and the limit is "
                f"{limits.ALIAS_VALUES:,}. Put long lists in a CSV file."
            )
        return Item(item.file, item.line, target.value, target.plain, target.size)


def _rejoined(parts: list[Item], is_mapping: bool) -> list[Item]:
    """Join `L(2` and `3)`. In a mapping, each later piece came as a key with an empty value."""
    joined: list[Item] = []
    opened = None
    skip = False
    for part in parts:
        text = part.value if part.plain and isinstance(part.value, str) else None
        if skip and text == "":
            skip = False
            continue
        skip = False
        joined.append(part)
        if text is None:
            opened = None
        elif text.count("(") > text.count(")"):
            opened = len(joined) - 1
        elif opened is not None and text.count(")") > text.count("("):
            pieces = [piece.text("") for piece in joined[opened:] if piece.value]
            joined[opened].value = ", ".join(pieces)  # in place, since an anchor may name it
            del joined[opened + 1 :]
            opened, skip = None, is_mapping
    return parts if is_mapping and len(joined) % 2 else joined


def _mapping(parts: list[Item]) -> dict[str, Item]:
    mapping: dict[str, Item] = {}
    merged: dict[str, Item] = {}
    for key, item in zip(parts[::2], parts[1::2], strict=True):
        name, item.key_line = tidy_name(key.text("a key")), key.line
        if name == "<<" and key.plain:
            for source in item.value if isinstance(item.value, list) else [item]:
                if not isinstance(source.value, dict):
                    raise key.error("`<<` merges mappings only. Point it at one.")
                merged = source.value | merged
        elif name in mapping:
            raise key.error(
                f"the key {quote(name)} is repeated from line {mapping[name].key_line}. Keep one."
            )
        else:
            mapping[name] = item
    return merged | mapping
