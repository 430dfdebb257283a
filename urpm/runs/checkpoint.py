"""Finished blocks on disk, so that a killed run can pick up where it stopped.

A run's identity is everything that its blocks depend on: the network and the options. A manifest,
checkpoint.json, states it. Every other file is written whole under a temporary name, and carries a
seal: a digest of the identity and of the file's content. So two runs on one folder can only ever
write the same thing, and a damaged or foreign file is never used.
"""

import contextlib
import hashlib
import json
import logging
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from urpm.model.arrays import Ints
from urpm.model.errors import InputError, option
from urpm.model.study_files import StudyFiles, require_not_read
from urpm.runs.atomic import KeptElsewhereError, replacing, require_writable
from urpm.runs.file_access import folder_lock
from urpm.runs.threads import Arrays

FORMAT_VERSION = 1
_MANIFEST_START = b'{\n  "format_version": 1,\n  "identity": {\n    "network": "'
"""The bytes that every manifest starts with, by which a damaged one is known to be urpm's."""
_SEAL_ENTRY = "seal.npy"
_OTHER_ENTRIES = 2  # besides its arrays, a file holds its scenarios and its seal
log = logging.getLogger("urpm")


class Checkpoint:
    """A folder in which one run saves arrays by name, and from which a repeat of it loads them."""

    def __init__(
        self, folder: Path, identity: dict[str, Any], inputs: Sequence[StudyFiles] = ()
    ) -> None:
        """Claim `folder` for a run, or refuse it if it is another run's or cannot be written.

        `identity` holds all that the blocks depend on, under names that a user would know. `inputs`
        are the study's own files, which must never be written over.
        """
        self._inputs = inputs
        self._folder = folder
        self._identity = json.loads(json.dumps(identity))  # as it would read back from a manifest
        self._digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
        manifest = folder / "checkpoint.json"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            require_writable(manifest, inputs)
        except OSError as error:
            raise InputError(
                f"{folder}: cannot hold a checkpoint ({error.strerror}). Name a writable folder."
            ) from None
        with folder_lock(folder):  # if two runs both claim it, the seals keep their blocks apart
            if not self._is_claimed(manifest):
                with self._writing(manifest) as file:
                    content = {"format_version": FORMAT_VERSION, "identity": identity}
                    file.write(json.dumps(content, indent=2).encode())

    def holds(self, name: str) -> bool:
        """Return whether anything is saved under `name`, without checking that it is sound."""
        return (self._folder / f"{name}.npz").exists()

    def load(self, name: str) -> tuple[Ints, Arrays] | None:
        """Return the scenarios and the arrays saved under `name`, if they are there and sound."""
        path = self._folder / f"{name}.npz"
        if not path.exists():
            return None
        require_not_read(path, self._inputs)
        # zip, zlib and NumPy each fail in ways of their own; zip checks each entry's CRC.
        with contextlib.suppress(Exception), path.open("rb") as file, np.load(file) as entries:
            scenarios = entries["scenarios"]
            array_count = len(entries) - _OTHER_ENTRIES
            arrays = tuple(entries[f"arr_{number}"] for number in range(array_count))
            if entries["seal"] == self._seal(name, scenarios, arrays):
                return scenarios, arrays
        entry_names = _entry_names(path)
        if entry_names and _SEAL_ENTRY not in entry_names:
            raise _foreign_file_error(path)
        log.warning("%s is damaged, so it will be computed again.", path)
        return None

    def save(self, name: str, scenarios: Ints, arrays: Arrays) -> None:
        """Save, under `name`, the arrays that were computed for these scenario numbers."""
        with self._writing(self._folder / f"{name}.npz") as file:
            np.savez(file, *arrays, scenarios=scenarios, seal=self._seal(name, scenarios, arrays))

    @contextlib.contextmanager
    def _writing(self, path: Path) -> Iterator[BinaryIO]:
        """Yield a file that replaces `path`, unless another run is reading that.

        Windows then refuses to replace it, but the file that is there holds the same and will do.
        """
        try:
            with replacing(path, self._inputs) as file:
                yield file
        except KeptElsewhereError as error:
            error.kept_path.unlink()

    def _seal(self, name: str, scenarios: Ints, arrays: Arrays) -> str:
        """Return a digest that ties a file's name and content to this run's identity."""
        digest = hashlib.sha256(f"{self._digest} {name}".encode())
        for array in (scenarios, *arrays):
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def _is_claimed(self, manifest: Path) -> bool:
        """Return whether this run's manifest is already there. Refuse another run's."""
        if not manifest.exists():
            return False
        try:
            content = json.loads(manifest.read_bytes())
            version = int(content["format_version"])
            stored_identity = dict(content["identity"])
        except (OSError, ValueError, KeyError, TypeError):
            if _is_damaged_manifest(manifest):
                return False  # the blocks' seals still tell whose they are
            raise _foreign_file_error(manifest) from None
        if version > FORMAT_VERSION:
            raise InputError(f"{self._folder}: a newer urpm wrote this checkpoint. Upgrade urpm.")
        for name, value in self._identity.items():
            stored_value = stored_identity.get(name)
            if stored_value != value:
                difference = f"{name} = {stored_value}, not {value}"
                if name == "network":  # its value is a digest, which would tell the user nothing
                    difference = "another network"
                raise InputError(
                    f"{self._folder}: this checkpoint was made with {difference}. "
                    f"Repeat the command that made it, or give {option('checkpoint')} a new folder."
                )
        return True


def _is_damaged_manifest(manifest: Path) -> bool:
    """Return whether an unusable manifest is urpm's own, and not another program's file.

    Sound JSON is not damaged. Anything else is ours if it starts as ours do, or lies among blocks.
    """
    try:
        content = manifest.read_bytes().rstrip(b"\0")
    except OSError:
        return False
    with contextlib.suppress(ValueError, RecursionError):
        json.loads(content)
        return False
    if content.startswith(_MANIFEST_START) or _MANIFEST_START.startswith(content):
        return True
    return any(_SEAL_ENTRY in _entry_names(path) for path in manifest.parent.glob("*.npz"))


def _entry_names(path: Path) -> list[str]:
    """Return the names in an archive, or none if it is damaged."""
    with contextlib.suppress(Exception), zipfile.ZipFile(path) as archive:
        if archive.testzip() is None:
            return archive.namelist()
    return []


def _foreign_file_error(path: Path) -> InputError:
    return InputError(
        f"{path}: this file is not part of a urpm checkpoint, and would be replaced. Give "
        f"{option('checkpoint')} a folder of its own."
    )
