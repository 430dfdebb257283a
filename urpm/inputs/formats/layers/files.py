"""The files that hold layers, on disk or in a zip, and private copies of them for GDAL.

GDAL takes parts of a file's name for a URL, an archive or a driver, opens other files that lie
beside it, and may write there. So it is shown only checked copies with plain names.
"""

import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO

from urpm.inputs import limits
from urpm.model.errors import InputError, quote, suggest_nearest

EXTENSIONS = (".gpkg", ".shp", ".fgb")
_CHUNK_BYTES = 1 << 20
_UTF8_NAME = 0x800  # the flag of a zip's entry whose name is known to be UTF-8


class LayerFiles:
    """Files are known by their names: in the zip, or else in the folder of `path`."""

    def __init__(self, path: Path, archive: zipfile.ZipFile | None, scratch: Path) -> None:
        self.path, self._archive, self._scratch = path, archive, scratch
        self._entries = _entries(archive) if archive else {}
        self._copied_bytes = 0
        self._numbers: dict[str, int] = {}

    def datasets(self) -> list[str]:
        if not self._archive:
            return [self.path.name]
        return sorted(name for name in self._entries if extension(name) in EXTENSIONS)

    def label(self, name: str) -> str:
        return f"{self.path}, {name}" if self._archive else str(self.path.with_name(name))

    def beside(self, dataset: str, ending: str) -> str | None:
        """The file whose name has this ending in place of the dataset's extension, in any case."""
        stem = dataset[: -len(extension(dataset))]
        if self._archive:
            names = list(self._entries)
        else:
            names = [own.name for own in self.path.parent.iterdir()]
        found = sorted(name for name in names if name.lower() == (stem + ending).lower())
        if same_stem := [name for name in found if name.startswith(stem)]:
            return same_stem[-1]
        has_twin = sum(name.lower() == dataset.lower() for name in names) > 1
        return found[0] if found and not has_twin else None

    def start(self, name: str, size: int) -> bytes:
        with self._open(name) as file:
            return file.read(size)

    def copy(self, dataset: str, name: str, ending: str) -> Path:
        """The copies of one dataset's files differ only in their endings."""
        number = self._numbers.setdefault(dataset, len(self._numbers))
        target, size = self._scratch / f"layer{number}{ending}", 0
        with self._open(name) as source, target.open("wb") as copy:
            while chunk := source.read(_CHUNK_BYTES):
                size += len(chunk)
                self._copied_bytes += len(chunk)
                _require_within(self.label(name), size, limits.FILE_BYTES)
                _require_within(str(self.path), self._copied_bytes, limits.UNZIPPED_BYTES)
                copy.write(chunk)
        return target

    def _open(self, name: str) -> IO[bytes]:
        if not self._archive:
            return self.path.with_name(name).open("rb")
        entry = self._entries[name]
        try:
            return self._archive.open(entry)
        except RuntimeError:
            raise InputError(
                f"{self.label(name)}: it has a password, or an unusual compression. "
                "Unzip it, and name the unzipped file in the spec."
            ) from None


@contextmanager
def layer_files(path: Path) -> Iterator[LayerFiles]:
    if not path.exists():
        near = suggest_nearest(
            path.name, (own.name for own in path.parent.glob("*")), "Check the path."
        )
        raise InputError(f"{path}: there is no such file. {near}")
    if not path.is_file():
        raise InputError(f"{path}: this is not a file. Name a .gpkg, .shp, .fgb or .zip file.")
    with ExitStack() as stack:
        is_zip = extension(path.name) == ".zip"
        archive = stack.enter_context(zipfile.ZipFile(path)) if is_zip else None
        scratch = TemporaryDirectory(prefix="urpm-", ignore_cleanup_errors=True)
        yield LayerFiles(path, archive, Path(stack.enter_context(scratch)))


def extension(name: str) -> str:
    return PurePosixPath(name).suffix.lower()


def damaged(label: str, reason: object) -> InputError:
    return InputError(
        f"{label}: it is damaged or cut short ({reason}). Copy, download or export it again."
    )


def misnamed(label: str, format_name: str, start: bytes) -> InputError:
    found = f"it starts with {quote(start[:20].decode('latin-1'))}" if start else "it is empty"
    return InputError(
        f"{label}: this is not a {format_name} ({found}). "
        f"Export the layer as a {format_name}, or give the file its true extension."
    )


def _entries(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """By name, without folders and what macOS adds."""
    entries = {}
    for entry in archive.infolist():
        name = entry.filename.replace("\\", "/")
        if not entry.flag_bits & _UTF8_NAME:  # macOS and Linux write UTF-8 without saying so
            unmarked = name.encode("cp437", "replace").decode("utf-8", "replace")
            name = name if "\ufffd" in unmarked else unmarked
        *folders, last = name.split("/")
        if last and "__MACOSX" not in folders and not last.startswith("._"):
            entries[name] = entry
    return entries


def _require_within(label: str, size: int, most: int) -> None:
    if size > most:
        raise InputError(
            f"{label}: it holds more than the limit of {most / 1e6:,.0f} MB. "
            "Export only the layer, the area and the columns that matter."
        )
