"""Read the spec's top level into a draft."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.connections import Connections
from urpm.inputs.spec import yaml_tree
from urpm.inputs.spec.items import Item
from urpm.inputs.spec.keys import DISTANCE_KEYS, HISTORIES, OPTION_KEYS, TOP_KEYS
from urpm.inputs.spec.section import SpecSection
from urpm.inputs.spec.unused_columns import review_unused
from urpm.model.errors import InputError

T = TypeVar("T")


def read_spec(text: str, path: Path, log: ReadLog, metric: str | None) -> RawNetwork:
    root = yaml_tree.parse(text, str(path))
    if not isinstance(root.value, dict):
        raise root.error(
            "this is not a spec, an OR-Library file or a TSPLIB file. A table is read through "
            "a spec that names it; `urpm init` writes one to start from."
        )
    given = root.keys(TOP_KEYS, "the spec")
    ways = [key for key in DISTANCE_KEYS if key in given]
    remedy = f"Give exactly one of {', '.join(DISTANCE_KEYS)}."
    if len(ways) > 1:
        raise root.error(f"{' and '.join(ways)} are both given. {remedy}", given[ways[1]].key_line)
    if not ways and not metric:
        raise InputError(f"{path}: nothing gives distance. {remedy}")
    given = {key: item for key, item in given.items() if key in ways or not item.is_null}
    readers: dict[str, ColumnReader] = {}
    pairs = given.get("edges") or given.get("distances")

    def rows(name: str, read: Callable[[SpecSection], T]) -> T | None:
        if name not in given:
            return None
        section = SpecSection(name, given[name], path.parent, log, pairs)
        found = read(section)
        section.record()
        readers.update(section.readers)
        return found

    options = {
        key.name: key.parse(given[key.name], key.name) for key in OPTION_KEYS if key.name in given
    }
    given = _with_current(given) | _histories(given.get("history"))
    vertices, sites = rows("vertices", SpecSection.places), rows("sites", SpecSection.places)
    kept = rows("existing", lambda section: section.open_sites(sites or vertices))
    existing, opened = kept or (None, None)

    def distances(section: SpecSection) -> Connections:
        from_site = options.get("travel") == "from_site"
        return section.distances(vertices, sites, from_site=from_site, existing=opened)

    draft = RawNetwork(
        str(path),
        log,
        options,
        where={key: item.where for key, item in given.items()},
        vertices=vertices,
        sites=sites,
        existing=existing,
        current=rows("current", SpecSection.marked),
        existing_places=opened,
        edges=rows("edges", SpecSection.edges),
        distances=rows("distances", distances),
        history={name: own for name in HISTORIES if (own := rows(name, SpecSection.diary))},
    )
    return replace(draft, unused_columns=review_unused(draft, readers))


def _histories(item: Item | None) -> dict[str, Item]:
    what = "`history`, whose other keys go inside each table"
    tables = item.keys(HISTORIES, what) if item else {}
    for name, table in tables.items():
        if not isinstance(table.value, dict) or "file" not in table.value:
            raise table.error(
                f"the history of {name} must name a table, as in {{file: days.csv, when: date}}."
            )
    return tables


def _with_current(given: dict[str, Item]) -> dict[str, Item]:
    """`current` lists sites. Or it names a column, and is then moved to the sites' own table."""
    current = given.get("current")
    if current is None or not isinstance(current.value, str):
        return given
    section = "sites" if "sites" in given else "vertices"
    table = given[section].value if section in given else None
    if not isinstance(table, dict) or "file" not in table:
        raise current.error(
            "`current` names a column, but the sites are not in a file. List the sites that are "
            "open today, as in `current: [a, b]`."
        )
    others = {key: item for key, item in given.items() if key != "current"}
    return others | {section: replace(given[section], value=table | {"current": current})}
