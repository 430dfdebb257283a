"""Write a file whole or not at all."""

import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

from urpm.model.errors import InputError, UrpmError
from urpm.runs.permissions import create_like


def require_writable(path: Path) -> None:
    """Refuse, before any long work, a path that could not be written after it."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file to write.")
        if not _is_stream(path):
            tempfile.TemporaryFile(dir=path.resolve().parent).close()
            if path.exists() and not os.access(path, os.W_OK):
                raise InputError(f"{path}: this file is read-only. Choose another name.")
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Choose a folder that exists and is "
            "writable."
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path`, and its permissions, only if the block ends well."""
    target = path.resolve()
    draft = target.with_name(f".urpm-{secrets.token_hex(6)}.tmp")
    try:
        if _is_stream(path):
            with path.open("wb") as stream:
                yield stream
            return
        try:
            with open(draft, "xb", opener=partial(create_like, target)) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise UrpmError(
            f"{path}: could not be written ({error.strerror}). Any earlier file there is intact."
        ) from None


def _is_stream(path: Path) -> bool:
    """A device or a pipe must be written to, never replaced."""
    return path.exists() and not path.is_file()
