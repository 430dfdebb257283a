"""Open the file that a section names: `{file: towns.csv, id: name, ...}`."""

from dataclasses import replace
from pathlib import Path

from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.formats.registry import format_of
from urpm.inputs.log import ReadLog
from urpm.inputs.spec.keys import CONNECTIONS, table_keys
from urpm.inputs.spec.yaml_tree import Item
from urpm.inputs.tables.sheet import HeaderHint


def read_file(
    section: str, given: dict[str, Item], folder: Path, log: ReadLog
) -> tuple[dict[str, str], FileContents]:
    """The keys that were given, as text, and what the file holds."""
    declared = table_keys(section)
    keys = {name: declared[name].parse(item) for name, item in given.items()}
    is_matrix = keys.get("layout") == "matrix"
    name, fault = ("to", "does not go with") if is_matrix else ("transpose", "needs")
    if name in keys:
        raise given[name].error(f"`{name}` {fault} `layout: matrix`. Remove one or add the other.")
    path = folder / keys["file"]
    if "\\" in keys["file"] and not path.exists():  # a path written on Windows
        path = folder / keys["file"].replace("\\", "/")
    file_format = format_of(path, section)
    if file_format is None:
        remedy = f"Save {path.name} as .csv or .xlsx."
        raise given["file"].error(f"{path.suffix.lower()} files are not read. {remedy}")
    for name, key in declared.items():
        if key.refusal and name in keys and name not in file_format.keys:
            raise given[name].error(f"{path.name} {key.refusal}. Remove `{name}`.")
    if section not in file_format.sections:
        raise given["file"].error(file_format.wrong_section)
    taken = {name: keys[name] for name in file_format.keys if name in keys}
    ids = ("from", "to") if section in CONNECTIONS else ("id",)
    names = () if is_matrix else tuple(keys.get(name, name) for name in ids)
    row = int(keys["header"]) if "header" in keys else None
    contents = file_format.read(ReadRequest(path, section, taken, HeaderHint(names, row), log))
    return keys, contents._replace(table=replace(contents.table, format_keys=file_format.keys))
