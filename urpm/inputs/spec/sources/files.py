"""Open the file that a section names: `{file: towns.csv, id: name, ...}`."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from urpm.inputs import limits
from urpm.inputs.cells.sheet import HeaderHint
from urpm.inputs.cells.stacking import stack_tables
from urpm.inputs.cells.table import Table
from urpm.inputs.formats.compression import inner_name, is_compressed
from urpm.inputs.formats.decoding import read_text
from urpm.inputs.formats.layers.pages import note_missing_pages
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.formats.registry import (
    FileFormat,
    explain_missing_format,
    find_format,
    with_side_files,
)
from urpm.inputs.log import ReadLog
from urpm.inputs.spec import yaml_tree
from urpm.inputs.spec.items import Item
from urpm.inputs.spec.keys import CONNECTIONS, HISTORIES, table_keys
from urpm.inputs.spec.sources.patterns import find_files
from urpm.model.coordinate_systems import are_same_system
from urpm.model.errors import InputError, list_some, quote


def read_file(
    section: str, given: dict[str, Item], folder: Path, log: ReadLog
) -> tuple[dict[str, str], FileContents]:
    """The keys that were given, as text, and what the file holds, or all that match."""
    declared = table_keys(section)
    keys = {name: declared[name].parse(item) for name, item in given.items()}
    is_matrix = keys.get("layout") == "matrix"
    name, fault = ("to", "does not go with") if is_matrix else ("transpose", "needs")
    if name in keys and section not in HISTORIES:
        raise given[name].error(f"`{name}` {fault} `layout: matrix`. Remove one or add the other.")
    paths = find_files(given["file"], keys["file"], folder, log)
    log.files += with_side_files(paths)
    file_format = _one_format(given["file"], paths, section)
    for name, key in declared.items():
        if key.refusal and name in keys and name not in file_format.keys:
            raise given[name].error(f"{paths[0].name} {key.refusal}. Remove `{name}`.")
    if section not in file_format.sections:
        is_history = section in HISTORIES or not file_format.wrong_section_message
        raise given["file"].error(
            f"{paths[0].name} is not a table. Give one such as .csv or .xlsx."
            if is_history
            else file_format.wrong_section_message
        )
    taken = {name: keys[name] for name in file_format.keys if name in keys}
    ids = ("from", "to") if section in (*CONNECTIONS, "lengths") else ("id",)
    names = () if is_matrix else tuple(keys.get(name, name) for name in ids)
    row = int(keys["header"]) if "header" in keys else None
    hint = HeaderHint(names, row, keys.get("from") if is_matrix else None)

    def read(path: Path) -> FileContents:
        contents = file_format.read(ReadRequest(path, section, taken, hint, log))
        how = contents.table.how_read
        if is_compressed(path):
            how = f"{inner_name(path)}, unpacked; {how}"
        table = replace(contents.table, format_keys=file_format.keys, how_read=how)
        return contents._replace(table=table)

    if len(paths) == 1:
        only_file = read(paths[0])
        note_missing_pages([only_file.table], log)
        return keys, only_file
    tables = []
    for path in paths:
        contents = read(path) if file_format.can_stack_files else None
        if contents is None or any(extra is not None for extra in contents[1:]):
            raise given["file"].error(
                f"{quote(keys['file'])} matches {_listed(paths)}, but only plain tables and "
                "layers of places can be put together. Name one file."
            )
        tables.append(contents.table)
        _require_alike(tables[0], tables[-1], keys)
    note_missing_pages(tables, log)
    table = stack_tables(str(folder / keys["file"]), tables)
    return keys, FileContents(
        replace(table, how_read=f"{_listed(paths)}, the first {table.how_read}")
    )


def _listed(paths: list[Path]) -> str:
    return f"{len(paths):,} files ({list_some([path.name for path in paths])})"


def _one_format(item: Item, paths: list[Path], section: str) -> FileFormat:
    formats = [find_format(path, section) for path in paths]
    for path, own in zip(paths, formats, strict=True):
        if own != formats[0]:
            raise item.error(
                f"the pattern matches files of different kinds, {paths[0].name} and {path.name}. "
                "Narrow it, or save them alike."
            )
    if formats[0] is None:
        raise item.error(explain_missing_format(paths[0]))
    return formats[0]


def _require_alike(first: Table, other: Table, keys: dict[str, str]) -> None:
    if not are_same_system(first.system, other.system):
        raise InputError(
            f"{other.name}: its coordinate system is not that of {first.name}. Save them in one."
        )
    if first.separator != other.separator and "decimal" not in keys:
        raise InputError(
            f"{other.name}: its cells are separated by {quote(other.separator)}, and those of "
            f"{first.name} by {quote(first.separator)}, so their decimal marks may differ too. "
            "Save them alike, narrow the pattern, or give the mark of them all with `decimal:`."
        )


# List the files that a spec names, without reading them.


def files_named_by(spec: Path) -> list[Path]:
    """Return the spec, and then as many of its files as can be made out from it."""
    files = [spec]
    log = ReadLog()
    with suppress(InputError, OSError, ValueError):
        if not spec.is_file() or spec.stat().st_size > limits.SPEC_BYTES:
            return files
        text, _ = read_text(spec, log)
        for item in _file_keys(yaml_tree.parse(text, str(spec))):
            with suppress(InputError):
                files += with_side_files(find_files(item, item.text("`file`"), spec.parent, log))
    return files


def _file_keys(item: Item) -> Iterator[Item]:
    if isinstance(item.value, dict):
        for key, value in item.value.items():
            yield from [value] if key == "file" else _file_keys(value)
