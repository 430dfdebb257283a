"""The YAML spec."""

import re
from pathlib import Path

from urpm.inputs import document
from urpm.inputs.document import Item
from urpm.inputs.draft import Draft
from urpm.inputs.inline import inline_table
from urpm.inputs.journal import Journal
from urpm.inputs.section import Section
from urpm.model.errors import InputError, quote

_WAYS = ("edges", "distances")
_KEYS = ("p", "vertices", *_WAYS, "sites", "existing", "directed")


def read_spec(text: str, path: Path, journal: Journal) -> Draft:
    root = document.parse(text, str(path))
    if not isinstance(root.value, dict):
        raise root.error(
            "this is not a spec, an OR-Library file or a TSPLIB file. A table is read through "
            "a spec that names it; `urpm init` writes one to start from."
        )
    given = root.keys(_KEYS, "the spec")
    ways = [way for way in _WAYS if way in given]
    if len(ways) != 1:
        where = f"{path}, line {given[ways[1]].key_line}" if ways else str(path)
        found = " and ".join(ways) + " are both given" if ways else "nothing gives distance"
        raise InputError(f"{where}: {found}. Give exactly one of {', '.join(_WAYS)}.")
    given = {key: item for key, item in given.items() if key in ways or not item.is_null}
    draft = Draft(str(path), journal)
    if "p" in given:
        draft.p, draft.p_where = _p(given["p"]), given["p"].where
    if "directed" in given:
        draft.directed = given["directed"].flag("directed")
    for name in ("vertices", "sites", "existing", "edges", "distances"):
        if name in given:
            item = given[name]
            section = Section(inline_table(name, item), {}, item.where, journal)
            if name == "existing":
                draft.existing = section.ids("id")
            elif name in _WAYS:
                setattr(draft, name, section.connections(optional=False))
            else:
                setattr(draft, name, section.listing(weighted=name == "vertices"))
    return draft


def _p(item: Item) -> int:
    text = item.text("`p`").strip()
    if not re.fullmatch(r"\+?0*[1-9][0-9]{0,9}(\.0*)?", text):
        raise item.error(f"p is {quote(text)}. Give a whole number of sites, 1 or more.")
    return int(float(text))
