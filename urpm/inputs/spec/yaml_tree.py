"""Parse YAML into a tree of `Item`s, which hold text and know their line numbers.

Nothing is given a type, so `NO`, `010` and `1:30` stay as written. Repeated keys are refused, and
a call such as `L(2, 3)` that YAML splits at the comma is joined again.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from urpm.inputs import limits
from urpm.inputs.spec.items import Item, advice_on_colon
from urpm.inputs.text import tidy_name
from urpm.model.errors import InputError, quote

_PARSER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_ITEM_CHARACTERS = 100  # a text counts as one more item for each this many, since it fills memory
_HARMLESS_TAG = r"tag:yaml.org,2002:(str|int|float|map|seq)"
_CONTROL_CHARACTER = "[\x00-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]"
# Text pasted from a web page has no-break spaces where YAML needs plain ones: at the start of a
# line, and after a colon, a comma or a dash.
_NO_BREAK_SPACING = r"(?m)(?:^|(?<=[:,-]))[ \xa0]*\xa0"


def parse(text: str, file: str) -> Item:
    """Return the root item of the one YAML document in `text`, which messages call `file`."""
    if "\xa0" in text:
        text = re.sub(_NO_BREAK_SPACING, lambda spacing: " " * len(spacing[0]), text)
    try:
        return _TreeBuilder(file, yaml.parse(text, _PARSER)).build_root()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, file) from None
    except yaml.YAMLError:
        control = re.search(_CONTROL_CHARACTER, text)
        line = text.count("\n", 0, control.start() if control else 0) + 1
        raise InputError(f"{file}, line {line}: there is a control character. Remove it.") from None


def _syntax_error(error: yaml.MarkedYAMLError, text: str, file: str) -> InputError:
    lines = text.split("\n")
    line_index = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    context = ""
    if error.context_mark and error.context_mark.line < line_index:
        context = f" {error.context} from line {error.context_mark.line + 1}"
    if "\t" in lines[line_index]:
        remedy = "Indent with spaces, not tabs."
    elif "`" in lines[line_index]:
        remedy = "Put a formula that has backticks in double quotes."
    else:
        key_line = lines[error.context_mark.line if context and error.context_mark else line_index]
        remedy = advice_on_colon(key_line) or "Check the indentation, brackets and quotes."
    return InputError(
        f"{file}, line {line_index + 1}: this is not valid YAML near "
        f"{quote(lines[line_index].strip())}: {error.problem}{context}. {remedy}"
    )


class _TreeBuilder:
    """A builder of items from the events of PyYAML's parser."""

    def __init__(self, file: str, events: Iterator[Any]) -> None:
        self._file = file
        self._events = events
        self._anchors: dict[str, Item] = {}
        self._aliased_values = 0

    def build_root(self) -> Item:
        """Return the root of the only document that is not empty."""
        documents = []
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                root = self._build_item(next(self._events), 0)
                if not root.is_null:
                    documents.append(root)
        if len(documents) > 1:
            raise documents[1].error(
                "a second YAML document starts here. Remove the `---` above it."
            )
        if not documents:
            raise InputError(f"{self._file}: the file is empty. `urpm init` writes an example.")
        return documents[0]

    def _build_item(self, event: Any, depth: int) -> Item:
        """Return the item that starts with `event`, taking the events of whatever it holds."""
        item = Item(self._file, event.start_mark.line + 1, "")
        if isinstance(event, yaml.AliasEvent):
            return self._resolve_alias(item, str(event.anchor))
        if event.tag and not re.fullmatch(_HARMLESS_TAG, event.tag):
            raise item.error(f"the tag {quote(event.tag)} means nothing here. Remove or quote it.")
        if isinstance(event, yaml.ScalarEvent):
            item.value = event.value
            item.plain = not event.style
            item.size += len(event.value) // _ITEM_CHARACTERS
        elif depth >= limits.NESTING:
            raise item.error(f"this is nested more than {limits.NESTING} deep. Flatten it.")
        else:
            children = []  # of a mapping, its keys and values by turns
            while not isinstance(child_event := next(self._events), yaml.CollectionEndEvent):
                children.append(self._build_item(child_event, depth + 1))
            item.size += sum(child.size for child in children)
            is_mapping = isinstance(event, yaml.MappingStartEvent)
            if event.flow_style:
                children = _rejoin_calls(children, is_mapping)
            item.value = _build_mapping(children) if is_mapping else children
        if event.anchor:
            self._anchors[event.anchor] = item
        return item

    def _resolve_alias(self, alias: Item, name: str) -> Item:
        """Return an item at the alias's line, with the value of the anchor `name`."""
        if name not in self._anchors:
            raise alias.error(f"the alias *{name} has no anchor &{name} before it. Add one.")
        target = self._anchors[name]
        self._aliased_values += target.size
        if self._aliased_values > limits.ALIAS_VALUES:
            raise alias.error(
                f"aliases expand to {self._aliased_values:,} values here, and the limit is "
                f"{limits.ALIAS_VALUES:,}. Put long lists in a CSV file."
            )
        return Item(alias.source, alias.line, target.value, target.plain, target.size)


def _rejoin_calls(children: list[Item], is_mapping: bool) -> list[Item]:
    """Return the children of `[...]` or `{...}`, with pieces such as `L(2` and `3)` made one.

    YAML splits a distribution such as `L(2, 3)`, which is written like a call, at its commas.
    In a mapping, YAML took each later piece for a key and gave it an empty value, which is dropped.
    """
    joined: list[Item] = []
    call_start = None  # the position in `joined` of a piece whose bracket is still open
    open_brackets = 0
    expects_empty_value = False
    for child in children:
        text = child.value if child.plain and isinstance(child.value, str) else None
        is_leftover = expects_empty_value and text == ""
        expects_empty_value = False
        if is_leftover:
            continue
        joined.append(child)
        if text is None:
            call_start = None
            continue
        opened = text.count("(") - text.count(")")
        if call_start is None:
            call_start = len(joined) - 1 if opened > 0 else None
            open_brackets = opened
            continue
        open_brackets += opened
        if open_brackets <= 0:
            pieces = [piece.text("a piece") for piece in joined[call_start:] if piece.value]
            joined[call_start].value = ", ".join(pieces)  # in place, since an anchor may name it
            del joined[call_start + 1 :]
            call_start = None
            expects_empty_value = is_mapping
    leaves_key_without_value = is_mapping and len(joined) % 2
    return children if leaves_key_without_value else joined


def _build_mapping(keys_and_values: list[Item]) -> dict[str, Item]:
    """Return the values by key, with those that YAML's `<<` merges in from other mappings."""
    written: dict[str, Item] = {}
    merged: dict[str, Item] = {}
    for key, item in zip(keys_and_values[::2], keys_and_values[1::2], strict=True):
        name = tidy_name(key.text("a key"))
        item.key_line = key.line
        if name == "<<" and key.plain:
            sources = item.value if isinstance(item.value, list) else [item]
            for source in sources:
                if not isinstance(source.value, dict):
                    raise key.error("`<<` merges mappings only. Point it at one.")
                merged = source.value | merged
        elif name in written:
            if written[name].is_null:  # as the groups of 5,000,000 are
                item.refuse_slip_in_punctuation(name)
            raise key.error(
                f"the key {quote(name)} is repeated from line {written[name].key_line}. Keep one."
            )
        else:
            written[name] = item
    return merged | written
