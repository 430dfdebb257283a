"""Find the files that a `file:` stands for: one by its name, or several by a pattern."""

import glob
import os
import re
from pathlib import Path

from urpm.inputs.cells.ids import natural_order
from urpm.inputs.formats.parquet.parts import is_parquet_folder, list_parquet_parts
from urpm.inputs.log import ReadLog
from urpm.inputs.spec.items import Item
from urpm.model.errors import quote

_URL = re.compile(r"[a-z][a-z0-9+.-]+://|/vsi[a-z0-9_]+[/?]", re.IGNORECASE)
_LITTER = re.compile(r"~\$.*|_SUCCESS|_(common_)?metadata|Thumbs\.db|desktop\.ini")
"""What Excel, Spark and Windows leave beside tables. Hidden files never match."""


def find_files(item: Item, name: str, folder: Path, log: ReadLog) -> list[Path]:
    """At least one, in natural order. A plain name need not exist: reading it will tell."""
    if _URL.match(name) and not os.path.lexists(folder / name):
        raise item.error(
            f"{quote(name)} is a URL, and only local files are read. Download the file, and give "
            "its path."
        )
    if "\\" in name and not os.path.lexists(folder / name):  # a path written on Windows
        name = name.replace("\\", "/")
    path = folder / name
    if is_parquet_folder(path):
        found = list_parquet_parts(path, log)
        if not found:
            raise item.error(f"the folder {path} holds no Parquet file. Save the table again.")
    elif os.path.lexists(path) or not re.search(r"[*?]|\[.+\]", name):
        return [path]
    else:  # brackets are more often part of a name than a choice of characters
        found = _matches(folder, name.replace("[", "[[]"), log) or _matches(folder, name, log)
        if len(found) == 1 and not re.search(r"[*?]", name):
            log.note(
                f"There is no {path}, so it was taken for a pattern, which {found[0]} matches."
            )
    if not found:
        raise item.error(
            f"no file matches {quote(name)} in {folder.absolute()}. Correct the name or the "
            "pattern, in which * stands for any characters."
        )
    return found


def _matches(folder: Path, pattern: str, log: ReadLog) -> list[Path]:
    """Return the files that match, and the parts of each Parquet folder that does."""

    def any_case(extension: re.Match[str]) -> str:
        return re.sub("[a-z]", lambda own: f"[{own[0]}{own[0].upper()}]", extension[0].lower())

    pattern = re.sub(r"(\.[A-Za-z0-9]+)+$", any_case, pattern)
    names = list(set(glob.glob(pattern, root_dir=folder, recursive=True)))  # noqa: PTH207
    files = []
    for path in (folder / names[k] for k in natural_order(names)):
        if is_parquet_folder(path):
            files += list_parquet_parts(path, log)
        elif not path.is_dir() and not _LITTER.fullmatch(path.name):
            files.append(path)
    return list(dict.fromkeys(files))
