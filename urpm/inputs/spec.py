"""The YAML spec."""

import re
from pathlib import Path

from urpm.inputs import document
from urpm.inputs.document import Item
from urpm.inputs.draft import Draft
from urpm.inputs.files import FileSection
from urpm.inputs.ids import Ids
from urpm.inputs.inline import inline_table
from urpm.inputs.journal import Journal
from urpm.inputs.section import Section
from urpm.model.errors import InputError, quote, suggest
from urpm.model.network import METRICS

_WAYS = ("edges", "distances", "metric")
_KEYS = ("p", "vertices", *_WAYS, "sites", "existing", "directed")


def read_spec(text: str, path: Path, journal: Journal, metric: str | None) -> Draft:
    root = document.parse(text, str(path))
    if not isinstance(root.value, dict):
        raise root.error(
            "this is not a spec, an OR-Library file or a TSPLIB file. A table is read through "
            "a spec that names it; `urpm init` writes one to start from."
        )
    given = root.keys(_KEYS, "the spec")
    ways = [way for way in _WAYS if way in given]
    if len(ways) > 1 or not (ways or metric):
        where = f"{path}, line {given[ways[1]].key_line}" if ways else str(path)
        found = " and ".join(ways) + " are both given" if ways else "nothing gives distance"
        raise InputError(f"{where}: {found}. Give exactly one of {', '.join(_WAYS)}.")
    given = {key: item for key, item in given.items() if key in ways or not item.is_null}
    draft = Draft(str(path), journal)
    if "p" in given:
        draft.p, draft.p_where = _p(given["p"]), given["p"].where
    if "directed" in given:
        draft.directed = given["directed"].flag("directed")
    if "metric" in given:
        draft.metric = _metric(given["metric"])
    for name in ("vertices", "sites", "existing", "edges", "distances"):
        if name in given:
            setattr(draft, name, _read(name, given[name], path.parent, journal))
    return draft


def _read(name: str, item: Item, folder: Path, journal: Journal) -> object:
    is_file = isinstance(item.value, dict) and "file" in item.value
    file = FileSection(name, item, folder, journal) if is_file else None
    section = file.section if file else Section(inline_table(name, item), {}, item.where, journal)
    found: object
    if name in _WAYS:
        found = file.connections() if file else section.connections(optional=False)
    elif name == "existing":
        found = _existing(section)
    else:
        found = section.listing(weighted=name == "vertices")
    if file:
        file.record()
    return found


def _existing(section: Section) -> Ids:
    """All the rows, or those that an `existing` column marks."""
    ids = section.ids("id")
    if "existing" in section.keys or section.has("existing"):
        ids.require_distinct()
        return ids.only(section.marked())
    return ids


def _p(item: Item) -> int:
    text = item.text("`p`").strip()
    if not re.fullmatch(r"\+?0*[1-9][0-9]{0,9}(\.0*)?", text):
        raise item.error(f"p is {quote(text)}. Give a whole number of sites, 1 or more.")
    return int(float(text))


def _metric(item: Item) -> str:
    name = item.text("`metric`").strip().lower()
    if name not in METRICS:
        advice = suggest(name, METRICS, f"Use one of {', '.join(METRICS)}.")
        raise item.error(f"{quote(name)} is not a metric. {advice}")
    return name
