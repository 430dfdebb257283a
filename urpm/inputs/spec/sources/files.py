"""Read the file that a section names, as in `{file: towns.csv, id: name}`.

`file` may be a pattern. The rows of all the files that match it are then stacked into one table.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from urpm.inputs import limits
from urpm.inputs.cells.columns import NO, YES
from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.cells.tables.cell_range import WHOLE_SHEET, CellRange
from urpm.inputs.cells.tables.sheet import NO_HEADER, HeaderHint
from urpm.inputs.cells.tables.stacking import stack_tables
from urpm.inputs.cells.tables.table import Table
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
from urpm.inputs.spec.keys import CONNECTIONS, HISTORIES
from urpm.inputs.spec.sources.patterns import find_files
from urpm.inputs.spec.table_keys import column_keys, table_keys
from urpm.model.coordinate_systems import are_same_system
from urpm.model.errors import InputError, list_some, quote

_USUAL_COLUMNS = (
    ("weight",),
    ("length",),
    ("when",),
    ("x", "y"),
    ("lon", "lat"),
    ("lng", "lat"),
    ("long", "lat"),
    ("longitude", "latitude"),
    ("geometry",),
    ("wkt",),
)
"""Columns that are read though no key names them. Half of a pair proves nothing: x is a tick."""
_FORMULA_SIGNS = re.compile(r"[-+*/^(),`]")


def read_files(
    section: str, keys: dict[str, str], key_items: dict[str, Item], folder: Path, log: ReadLog
) -> FileContents:
    """Return what a section's file holds, or the stacked rows of all the files that match.

    `keys` and `key_items` are the section's table keys, as text and as items. The path under `file`
    is relative to `folder`.
    """
    file_item = key_items["file"]
    paths = find_files(file_item, keys["file"], folder, log)
    log.files += with_side_files(paths)
    file_format = _common_format(file_item, paths, section)
    _require_format_fits(file_format, paths[0], section, key_items)
    format_keys = {name: keys[name] for name in file_format.keys if name in keys}
    hint = _header_hint(section, keys)
    is_matrix_of_distances = section == "distances" and hint.is_for_matrix
    if keys.get("header") in NO_HEADER and not is_matrix_of_distances:
        raise key_items["header"].error(
            "only a matrix of distances can do without a header. Give the number of the header's "
            "row, counted from 1, or add a row that names the columns."
        )
    if hint.row is not None and not hint.cell_range.top <= hint.row <= hint.cell_range.bottom:
        raise key_items["header"].error(
            f"row {hint.row} is outside the range {hint.cell_range}. `header` counts from the "
            "file's first row, so correct it or remove it."
        )
    requests = [ReadRequest(path, section, format_keys, hint, log) for path in paths]
    if len(requests) == 1:
        contents = _read_one_file(file_format, requests[0])
        note_missing_pages([contents.table], log)
        return contents

    tables = []
    for request in requests:
        part = _read_one_file(file_format, request) if file_format.can_stack_files else None
        if part is None or _holds_more_than_table(part):
            raise file_item.error(
                f"{quote(keys['file'])} matches {_describe_files(paths)}, but only plain tables "
                "and layers of places can be put together. Name one file."
            )
        tables.append(part.table)
        _require_stackable(tables[0], part.table, keys)
    note_missing_pages(tables, log)
    table = stack_tables(hint.name_table(str(folder / keys["file"])), tables)
    how_read = f"{_describe_files(paths)}, the first {table.how_read}"
    return FileContents(replace(table, how_read=how_read))


def files_named_by(spec: Path) -> list[Path]:
    """Return a spec's path, and then as many of its files as can be made out without reading them.

    A spec that is absent or faulty raises no error.
    """
    files = [spec]
    log = ReadLog()
    with suppress(InputError, OSError, ValueError):
        if not spec.is_file() or spec.stat().st_size > limits.SPEC_BYTES:
            return files
        text, _ = read_text(spec, log)
        for item in _file_items(yaml_tree.parse(text, str(spec))):
            with suppress(InputError):
                files += with_side_files(find_files(item, item.text("`file`"), spec.parent, log))
    return files


def _file_items(item: Item) -> Iterator[Item]:
    """Yield the item under each key `file`, at any depth of mappings and within any `join`."""
    if not isinstance(item.value, dict):
        return
    for key, child in item.value.items():
        if key == "file":
            yield child
        elif key == "join" and isinstance(child.value, list):
            for entry in child.value:
                yield from _file_items(entry)
        else:
            yield from _file_items(child)


def _common_format(file_item: Item, paths: list[Path], section: str) -> FileFormat:
    """Return the format of the files, which must all have the same readable one."""
    formats = [find_format(path, section) for path in paths]
    for path, file_format in zip(paths, formats, strict=True):
        if file_format != formats[0]:
            raise file_item.error(
                f"the pattern matches files of different kinds, {paths[0].name} and {path.name}. "
                "Narrow it, or save them alike."
            )
    if formats[0] is None:
        raise file_item.error(explain_missing_format(paths[0]))
    return formats[0]


def _require_format_fits(
    file_format: FileFormat, path: Path, section: str, key_items: dict[str, Item]
) -> None:
    """Refuse a key that the format does not take, or a section that it cannot serve."""
    for name, key in table_keys(section).items():
        if key.refusal and name in key_items and name not in file_format.keys:
            raise key_items[name].error(f"{path.name} {key.refusal}. Remove `{name}`.")
    if section in file_format.sections:
        return
    if section in HISTORIES or not file_format.wrong_section_message:
        raise key_items["file"].error(
            f"{path.name} is not a table. Give one such as .csv or .xlsx."
        )
    raise key_items["file"].error(file_format.wrong_section_message)


def _header_hint(section: str, keys: dict[str, str]) -> HeaderHint:
    """Return what the spec says of the header, by which a reader finds it under any title."""
    is_absent = keys.get("header") in NO_HEADER
    header_row = int(keys["header"]) if "header" in keys and not is_absent else None
    cell_range = CellRange.parse(keys["range"]) if "range" in keys else WHOLE_SHEET
    if keys.get("layout") == "matrix":
        return HeaderHint(
            (), header_row, keys.get("from"), cell_range=cell_range, is_absent=is_absent
        )
    id_keys = ("from", "to") if section in (*CONNECTIONS, "lengths") else ("id",)
    id_headers = tuple(keys.get(key, key) for key in id_keys)
    clues = _header_clues(section, keys, id_keys)
    return HeaderHint(id_headers, header_row, None, clues, cell_range)


def _header_clues(
    section: str, keys: dict[str, str], id_keys: tuple[str, ...]
) -> tuple[tuple[str, ...], ...]:
    """Return the columns besides the ids that the table is likely to have, as a hint's clues.

    A key may hold a formula, so both its whole text and its parts count, apart from constants.
    """
    naming_keys = {*column_keys(section), "when", "weight", "length"}.difference(id_keys)
    texts = [text for key, text in keys.items() if key in naming_keys]
    parts = [part.strip() for text in texts for part in (text, *_FORMULA_SIGNS.split(text))]
    names = [
        part
        for part in parts
        if part and not NUMBER.fullmatch(part) and part.lower() not in YES + NO
    ]
    return (*((name,) for name in dict.fromkeys(names)), *_USUAL_COLUMNS)


def _read_one_file(file_format: FileFormat, request: ReadRequest) -> FileContents:
    contents = file_format.read(request)
    how_read = contents.table.how_read
    if is_compressed(request.path):
        how_read = f"{inner_name(request.path)}, unpacked; {how_read}"
    table = replace(contents.table, format_keys=file_format.keys, how_read=how_read)
    return contents._replace(table=table)


def _holds_more_than_table(contents: FileContents) -> bool:
    """Tell whether a file also gave nodes, lines or the like, which cannot be stacked."""
    _, *extras = contents
    return any(extra is not None for extra in extras)


def _describe_files(paths: list[Path]) -> str:
    return f"{len(paths):,} files ({list_some([path.name for path in paths])})"


def _require_stackable(first: Table, later: Table, keys: dict[str, str]) -> None:
    """Refuse a table whose coordinates or numbers may not mean what the first one's do."""
    if not are_same_system(first.system, later.system):
        raise InputError(
            f"{later.name}: its coordinate system is not that of {first.name}. Save them in one."
        )
    if first.separator != later.separator and "decimal" not in keys:
        raise InputError(
            f"{later.name}: its cells are separated by {quote(later.separator)}, and those of "
            f"{first.name} by {quote(first.separator)}, so their decimal marks may differ too. "
            "Save them alike, narrow the pattern, or give the mark of them all with `decimal:`."
        )
