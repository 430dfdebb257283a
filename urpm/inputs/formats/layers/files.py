"""The files that hold GIS layers, on disk or in a zip, and private copies of them for GDAL.

GDAL takes parts of a file's name for a URL, an archive or a driver, opens other files that lie
beside it, and may write there. So it is shown only checked copies with plain names.

A *dataset* is the main file of one or more layers: a .gpkg, .shp or .fgb. A *side file* lies beside
it, with the same name but another ending, such as a shapefile's .dbf.
"""

import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO

from urpm.inputs import limits
from urpm.inputs.formats.decoding import no_such_file_error
from urpm.model.errors import InputError, quote

_DATASET_EXTENSIONS = (".gpkg", ".shp", ".fgb")
_CHUNK_BYTES = 1 << 20
_UTF8_NAME_FLAG = 0x800  # marks a zip's entry whose name is known to be UTF-8
_QUOTED_BYTES = 20  # of the start of a file that is not what its name says


class LayerFiles:
    """The datasets and side files that one path leads to, and a temporary folder to copy them to.

    A file is known by its name within the zip, if `path` is one, or else within `path`'s folder.
    """

    def __init__(self, path: Path, archive: zipfile.ZipFile | None, copy_folder: Path) -> None:
        self.path = path
        self._archive = archive
        self._copy_folder = copy_folder
        self._entries = _entries_by_name(archive) if archive else {}
        self._copied_bytes = 0
        self._dataset_numbers: dict[str, int] = {}  # these name the copies

    def datasets(self) -> list[str]:
        """Return the names of the datasets: all those in a zip, or else the one file."""
        if not self._archive:
            return [self.path.name]
        return sorted(name for name in self._entries if extension_of(name) in _DATASET_EXTENSIONS)

    def label(self, name: str) -> str:
        """Return what to call a file in a message."""
        return f"{self.path}, {name}" if self._archive else str(self.path.with_name(name))

    def find_side_file(self, dataset: str, ending: str) -> str | None:
        """Return the name of the file that has `ending` in place of the dataset's extension.

        The ending may be in any case. So may the rest, unless another dataset differs from this one
        only in case, and could own the file.
        """
        stem = dataset[: -len(extension_of(dataset))]
        if self._archive:
            names = list(self._entries)
        else:
            names = [file.name for file in self.path.parent.iterdir()]
        matches = sorted(name for name in names if name.lower() == (stem + ending).lower())
        exact_stem_matches = [name for name in matches if name.startswith(stem)]
        if exact_stem_matches:
            return exact_stem_matches[-1]  # lower case sorts last
        has_twin = sum(name.lower() == dataset.lower() for name in names) > 1
        return matches[0] if matches and not has_twin else None

    def read_start(self, name: str, size: int) -> bytes:
        """Return a file's first `size` bytes, or all of them if it has fewer."""
        with self._open(name) as file:
            return file.read(size)

    def make_copy(self, dataset: str, name: str, ending: str) -> Path:
        """Copy the file `name` to the temporary folder, within the limits, and return its path.

        The copies of one dataset's files differ only in their `ending`: layer0.shp, layer0.dbf.
        """
        number = self._dataset_numbers.setdefault(dataset, len(self._dataset_numbers))
        copy_path = self._copy_folder / f"layer{number}{ending}"
        size = 0
        with self._open(name) as source, copy_path.open("wb") as copy:
            while chunk := source.read(_CHUNK_BYTES):
                size += len(chunk)
                self._copied_bytes += len(chunk)
                _require_size_within(self.label(name), size, limits.FILE_BYTES)
                _require_size_within(str(self.path), self._copied_bytes, limits.UNZIPPED_BYTES)
                copy.write(chunk)
        return copy_path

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
def open_layer_files(path: Path) -> Iterator[LayerFiles]:
    """Yield the files of a dataset or of a zip of them, and delete their copies afterwards."""
    if not path.exists():
        raise no_such_file_error(path)
    if not path.is_file():
        raise InputError(f"{path}: this is not a file. Name a .gpkg, .shp, .fgb or .zip file.")
    with ExitStack() as stack:
        is_zip = extension_of(path.name) == ".zip"
        archive = stack.enter_context(zipfile.ZipFile(path)) if is_zip else None
        copy_folder = TemporaryDirectory(prefix="urpm-", ignore_cleanup_errors=True)
        yield LayerFiles(path, archive, Path(stack.enter_context(copy_folder)))


def extension_of(name: str) -> str:
    """Return a file name's extension in lower case, with its dot."""
    return PurePosixPath(name).suffix.lower()


def damaged_error(label: str, reason: object) -> InputError:
    """Return the error for a file that is of the right format, but cannot be read in full."""
    return InputError(
        f"{label}: it is damaged or cut short ({reason}). Copy, download or export it again."
    )


def misnamed_error(label: str, format_name: str, first_bytes: bytes) -> InputError:
    """Return the error for a file whose first bytes are not those that its extension promises."""
    if first_bytes:
        evidence = f"it starts with {quote(first_bytes[:_QUOTED_BYTES].decode('latin-1'))}"
    else:
        evidence = "it is empty"
    return InputError(
        f"{label}: this is not a {format_name} ({evidence}). "
        f"Export the layer as a {format_name}, or give the file its true extension."
    )


def _entries_by_name(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """Return a zip's files by their names, leaving out folders and what macOS adds."""
    entries = {}
    for entry in archive.infolist():
        name = entry.filename.replace("\\", "/")
        if not entry.flag_bits & _UTF8_NAME_FLAG:  # macOS and Linux write UTF-8 without saying so
            as_utf8 = name.encode("cp437", "replace").decode("utf-8", "replace")
            if "\N{REPLACEMENT CHARACTER}" not in as_utf8:
                name = as_utf8
        *folders, base_name = name.split("/")
        if base_name and "__MACOSX" not in folders and not base_name.startswith("._"):
            entries[name] = entry
    return entries


def _require_size_within(label: str, size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise InputError(
            f"{label}: it holds more than the limit of {max_bytes / 1e6:,.0f} MB. "
            "Export only the layer, the area and the columns that matter."
        )
