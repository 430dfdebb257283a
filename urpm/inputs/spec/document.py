"""A spec as data, which can be changed before any of its tables is read.

Making or changing a `Spec` checks none of its keys and opens none of its files.
`urpm.inputs.load.build_network` does both.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from urpm.inputs.log import ReadLog
from urpm.inputs.spec import yaml_tree
from urpm.inputs.spec.items import Item, item_from_python
from urpm.inputs.spec.open_roles import note_open_roles


@dataclass(frozen=True)
class Spec:
    """The description of one network, as a tree of items that each know where they came from."""

    root: Item
    """The mapping of the top-level keys."""
    folder: Path
    """The folder that the paths of its files are relative to."""
    log: ReadLog = field(default_factory=ReadLog)
    """What was logged while the spec's own file was read. Each build starts from a copy."""
    overrides: Mapping[str, Item] = field(default_factory=dict)
    """The values that stand in for those of some of its parameters, by name."""

    @property
    def name(self) -> str:
        """The path of its file, or the name that it was given. Messages and results show this."""
        return self.root.source

    @classmethod
    def parse(cls, text: str, path: Path, log: ReadLog | None = None) -> "Spec":
        """Return the spec that this YAML text holds. `path` is its file, which need not exist."""
        root = yaml_tree.parse(text, str(path))
        if not isinstance(root.value, dict):
            raise root.error(
                "this is not a spec, an OR-Library file or a TSPLIB file. A table is read through "
                "a spec that names it; `urpm init` writes one to start from."
            )
        log = log or ReadLog()
        note_open_roles(text, str(path), log)
        return cls(root, path.parent, log)

    @classmethod
    def from_mapping(
        cls, mapping: Mapping[str, Any], folder: Path = Path(), name: str = "spec"
    ) -> "Spec":
        """Return the spec that has the keys and values of a Python mapping.

        In place of `file`, a section may have `data`, which is a pandas DataFrame.
        """
        return cls(item_from_python(mapping, name), folder)

    def with_changes(self, changes: Mapping[str, Any] | Item, name: str = "changes") -> "Spec":
        """Return a new spec in which `changes` override this one's keys.

        A mapping is merged into the mapping under the same key, unless it names a table or is a
        distribution. Any other value replaces the spec's, and None or null removes the key.

        An error in a changed key points at the change: at its file and line if `changes` was parsed
        from YAML, and otherwise at `name` and the key.
        """
        if not isinstance(changes, Item):
            changes = item_from_python(changes, name, list(self.root.frames()))
        if not isinstance(changes.value, dict):
            raise changes.error("the changes must be a mapping, written `key: value`.")
        return replace(self, root=_merge(self.root, changes.value))


def _merge(original: Item, changes: dict[str, Item]) -> Item:
    """Return a copy of the mapping `original` with the changes made. It shares unchanged items."""
    children = dict(original.value) if isinstance(original.value, dict) else {}
    for key, change in changes.items():
        if change.is_null:
            children.pop(key, None)
        elif not isinstance(change.value, dict):
            children[key] = change
        elif key in children and _can_merge(children[key], change):
            children[key] = _merge(children[key], change.value)
        else:
            children[key] = _merge(replace(change, value={}), change.value)  # drops its nulls
    return replace(original, value=children)


def _can_merge(original: Item, change: Item) -> bool:
    """Tell whether a mapping of changes amends the `original`, rather than replacing it.

    The keys that suit one table or one distribution need not suit another.
    """
    is_distribution = isinstance(change.value, dict) and "distribution" in change.value
    return isinstance(original.value, dict) and not (change.names_table or is_distribution)
