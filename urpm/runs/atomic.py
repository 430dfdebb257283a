"""Write a file whole or not at all, and never in place of one that the study read."""

import itertools
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

from urpm.model.errors import InputError, UrpmError
from urpm.model.study_files import StudyFiles, require_not_read
from urpm.runs.file_access import is_locked, office_marker, probe_folder, unused_name
from urpm.runs.permissions import create_like


class KeptElsewhereError(UrpmError):
    """A file could not be replaced, so its new content was kept under another name."""

    def __init__(self, message: str, kept_path: Path) -> None:
        super().__init__(message)
        self.kept_path = kept_path

    def __reduce__(self) -> tuple[type, tuple[str, Path]]:
        return type(self), (str(self), self.kept_path)  # so that it can leave a worker process


def require_writable(path: Path, inputs: Iterable[StudyFiles] = ()) -> None:
    """Refuse, before any long work, a path that could not be written after it."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file to write.")
        if _is_stream(path):
            return
        require_not_read(path, inputs)
        probe_folder(path.resolve().parent)
        if path.exists():
            _require_replaceable(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Choose a folder that exists and is "
            "writable."
        ) from None


@contextmanager
def replacing(path: Path, inputs: Iterable[StudyFiles] = ()) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of `path`, and its permissions, if the block ends well.

    Every writer goes through here, so this is where `inputs` are guarded. If another program
    holds `path`, the file is kept beside it under another name, and a `KeptElsewhereError` says so.
    """
    require_not_read(path, inputs)
    target = path.resolve()
    new_file = unused_name(target.parent)
    try:
        if _is_stream(path):
            with path.open("wb") as stream:
                yield stream
            return
        try:
            with open(new_file, "xb", opener=partial(create_like, target)) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if not _try_replace(new_file, target):
                raise _keep_elsewhere(new_file, target, path)
        finally:
            new_file.unlink(missing_ok=True)
    except OSError as error:
        raise UrpmError(
            f"{path}: could not be written ({error.strerror}). Any earlier file there is intact."
        ) from None


def _require_replaceable(path: Path) -> None:
    """Refuse an existing file that is read-only, or open in another program."""
    if not os.access(path, os.W_OK):
        raise InputError(f"{path}: this file is read-only. Choose another name.")
    if is_locked(path):
        raise InputError(
            f"{path}: this file is open in another program, such as Excel, or you may not change "
            "it. Close it there, or choose another name."
        )
    marker = office_marker(path.resolve())
    if marker:
        raise InputError(
            f"{path}: this file is open in another program, such as Excel. Close it there, or "
            f"choose another name. If no program has it open, delete {marker}."
        )


def _try_replace(new_file: Path, target: Path) -> bool:
    """Put `new_file` in the place of `target`. Return False if another program holds that."""
    if office_marker(target):
        return False
    try:
        new_file.replace(target)
    except PermissionError:
        return False
    return True


def _keep_elsewhere(new_file: Path, target: Path, named_path: Path) -> KeptElsewhereError:
    """Rename `new_file` to lie beside `target`, and return the error that tells the user so.

    For plan.xlsx, it takes the first free name of plan-2.xlsx, plan-3.xlsx and so on. `named_path`
    is the target as the user wrote it.
    """
    names = (target.with_stem(f"{target.stem}-{number}") for number in itertools.count(2))
    kept_path = next(name for name in names if not os.path.lexists(name))
    new_file.rename(kept_path)
    shown_path = kept_path if named_path.is_symlink() else named_path.with_name(kept_path.name)
    return KeptElsewhereError(
        f"{named_path}: this file could not be replaced, probably because it is open in another "
        f"program. It is unchanged, and the new one was saved as {shown_path}.",
        kept_path,
    )


def _is_stream(path: Path) -> bool:
    """Return whether `path` is a device or a pipe, which must be written to, never replaced."""
    return path.exists() and not path.is_file()
