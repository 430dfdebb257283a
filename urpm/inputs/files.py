"""The tables that a spec names: `{file: towns.csv, id: name, ...}`."""

import re
from dataclasses import replace
from pathlib import Path

from urpm.inputs.delimited import read_delimited
from urpm.inputs.document import Item
from urpm.inputs.draft import Connections
from urpm.inputs.geojson import read_geojson
from urpm.inputs.graphml import read_graphml
from urpm.inputs.inline import value_text
from urpm.inputs.journal import Journal
from urpm.inputs.matrix import read_matrix
from urpm.inputs.section import Section
from urpm.inputs.sheet import Wanted
from urpm.inputs.table import Table
from urpm.model.errors import count, quote

_READING = ("file", "sheet", "header", "separator", "decimal", "encoding")
_PLACE = ("id", "x", "y", "lon", "lat", "existing")
_PAIR = ("from", "to", "length", "unreachable")
_KEYS = {
    "vertices": (*_READING, *_PLACE, "weight"),
    "sites": (*_READING, *_PLACE),
    "existing": (*_READING, "id", "existing"),
    "edges": (*_READING, *_PAIR),
    "distances": (*_READING, *_PAIR, "layout", "transpose"),
}
_CHOICES = {
    "layout": ("long|matrix", "long or matrix"),
    "decimal": ("[.,]", '"." or "," in quotes'),
    "separator": ('[^"\\w\\s]|\t', 'one character in quotes, such as ";", or tab'),
    "header": ("[1-9][0-9]{0,8}", "the number of the header's row"),
}


class FileSection:
    """One of the spec's sections, read from the file that it names."""

    def __init__(self, name: str, item: Item, folder: Path, journal: Journal) -> None:
        self._given = item.keys(_KEYS[name], f"the table of `{name}`")
        keys = {key: _setting(key, inner) for key, inner in self._given.items()}
        self._name, self._is_matrix = name, keys.get("layout") == "matrix"
        self._nodes: Table | None = None
        self._directed = False
        for key in ("to",) if self._is_matrix else ("transpose",):
            if key in keys:
                goes = "does not go with" if self._is_matrix else "needs"
                raise self._given[key].error(
                    f"`{key}` {goes} `layout: matrix`. Remove one or add the other."
                )
        path = folder / keys["file"]
        if "\\" in keys["file"] and not path.exists():  # a path written on Windows
            path = folder / keys["file"].replace("\\", "/")
        self.section = Section(self._table(path, keys, journal), keys, item.where, journal)

    def connections(self) -> Connections:
        section = self.section
        if self._is_matrix:
            turned = self._given.get("transpose")
            return read_matrix(section, turned.flag("transpose") if turned else None)
        if self._name == "distances" and not any(
            key in section.keys or section.has(key) for key in ("from", "to")
        ):
            raise self._given["file"].error(
                f"{section.file} has no columns `from` and `to`. Name its columns with `from:`, "
                "`to:` and `length:`, or add `layout: matrix` if it has a column for each site."
            )
        found = section.connections(optional=self._name == "distances")
        if self._nodes is None:
            return found
        nodes = Section(self._nodes, {}, section.where, section.journal).listing()
        return replace(found, nodes=nodes, directed=self._directed)

    def record(self) -> None:
        """Tell the journal how the file was read."""
        table = self.section.table
        self.section.journal.columns.setdefault(table.name, set()).update(table.taken)
        used = ", ".join(f"{key} = {text}" for key, text in table.used.items() if text)
        rows = count(len(table), table.row_word) + " of a matrix" * self._is_matrix
        self.section.journal.facts.append(
            f"{self._name}: {table.name}: {rows}; {table.how}; {used}"
        )

    def _table(self, path: Path, keys: dict[str, str], journal: Journal) -> Table:
        is_pairs, suffix = self._name in ("edges", "distances"), path.suffix.lower()
        names = () if self._is_matrix else ("from", "to") if is_pairs else ("id",)
        row = int(keys["header"]) if "header" in keys else None
        wanted, file = Wanted(tuple(keys.get(key, key) for key in names), row), self._given["file"]
        if suffix in (".xlsx", ".xlsm"):
            from urpm.inputs.workbook import read_workbook

            return read_workbook(path, keys.get("sheet"), wanted, keys.get("decimal", "."))
        if suffix in (".xls", ".ods", ".numbers", ".parquet", ".shp", ".gpkg", ".zip", ".gz"):
            raise file.error(f"{suffix} files are not read. Save {path.name} as .csv or .xlsx.")
        if "sheet" in keys:
            raise self._given["sheet"].error(f"{path.name} has no sheets. Remove `sheet`.")
        if "decimal" in keys and suffix in (".geojson", ".json", ".graphml", ".xml"):
            raise self._given["decimal"].error(
                f"{path.name} has only decimal points. Remove `decimal`."
            )
        if suffix in (".geojson", ".json"):
            if is_pairs:
                raise file.error("GeoJSON gives points only. Give links as a table or as GraphML.")
            return read_geojson(path, keys, journal)
        if suffix in (".graphml", ".xml"):
            if self._name == "distances":
                raise file.error("GraphML gives links. Put it under `edges`.")
            self._nodes, links, self._directed = read_graphml(path)
            return links if is_pairs else self._nodes
        return read_delimited(path, keys, wanted, journal)


def _setting(key: str, item: Item) -> str:
    if key in ("weight", "length"):
        return value_text(item, f"`{key}`")
    text = item.text(f"`{key}`")
    text = "\t" if key == "separator" and text in ("tab", "\\t", "\t") else text.strip()
    pattern, advice = _CHOICES.get(key, ("[^\0]*" if key in ("id", "from") else "[^\0]+", "a name"))
    if not re.fullmatch(pattern, text):
        raise item.error(f"`{key}` is {quote(text)}. Give {advice}.")
    return text
