"""Finished blocks on disk, so that a killed run can pick up where it stopped.

Every file is written whole under a temporary name and carries the run's identity. A block depends
only on that identity, so two runs on one folder can only ever write the same thing.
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
from urpm.model.errors import InputError
from urpm.model.study_files import StudyFiles, require_not_read
from urpm.runs.atomic import KeptElsewhereError, replacing, require_writable
from urpm.runs.file_access import folder_lock
from urpm.runs.threads import Arrays

FORMAT_VERSION = 1
_MANIFEST_START = b'{\n  "format_version": 1,\n  "identity": {\n    "network": "'
_SEAL_ENTRY = "seal.npy"
log = logging.getLogger("urpm")


class Checkpoint:
    def __init__(
        self, folder: Path, identity: dict[str, Any], inputs: Sequence[StudyFiles] = ()
    ) -> None:
        """`identity` holds all that the blocks depend on, under names that a user would know."""
        self._inputs = inputs
        self._folder, self._identity = folder, json.loads(json.dumps(identity))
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
                    stated = {"format_version": FORMAT_VERSION, "identity": identity}
                    file.write(json.dumps(stated, indent=2).encode())

    def holds(self, name: str) -> bool:
        return (self._folder / f"{name}.npz").exists()

    def load(self, name: str) -> tuple[Ints, Arrays] | None:
        """The scenarios and the arrays saved under that name, if they are there and sound."""
        path = self._folder / f"{name}.npz"
        if not path.exists():
            return None
        require_not_read(path, self._inputs)
        # zip, zlib and NumPy each fail in ways of their own; zip checks each entry's CRC.
        with contextlib.suppress(Exception), path.open("rb") as file, np.load(file) as entries:
            scenarios = entries["scenarios"]
            arrays = tuple(entries[f"arr_{k}"] for k in range(len(entries) - 2))
            if entries["seal"] == self._seal(name, scenarios, arrays):
                return scenarios, arrays
        if (names := _entry_names(path)) and _SEAL_ENTRY not in names:
            raise _not_ours(path)
        log.warning("%s is damaged, so it will be computed again.", path)
        return None

    def save(self, name: str, scenarios: Ints, arrays: Arrays) -> None:
        with self._writing(self._folder / f"{name}.npz") as file:
            np.savez(file, *arrays, scenarios=scenarios, seal=self._seal(name, scenarios, arrays))

    @contextlib.contextmanager
    def _writing(self, path: Path) -> Iterator[BinaryIO]:
        """On Windows, a file cannot be replaced while another run reads it. That one will do."""
        try:
            with replacing(path, self._inputs) as file:
                yield file
        except KeptElsewhereError as error:
            error.kept_path.unlink()

    def _seal(self, name: str, scenarios: Ints, arrays: Arrays) -> str:
        digest = hashlib.sha256(f"{self._digest} {name}".encode())
        for array in (scenarios, *arrays):
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def _is_claimed(self, manifest: Path) -> bool:
        """Whether this run's manifest is there. Another run's is refused."""
        if not manifest.exists():
            return False
        try:
            stated = json.loads(manifest.read_bytes())
            version, theirs = int(stated["format_version"]), dict(stated["identity"])
        except (OSError, ValueError, KeyError, TypeError):
            if _is_damaged_manifest(manifest):
                return False  # the blocks' seals still tell whose they are
            raise _not_ours(manifest) from None
        if version > FORMAT_VERSION:
            raise InputError(f"{self._folder}: a newer urpm wrote this checkpoint. Upgrade urpm.")
        for name, ours in self._identity.items():
            if theirs.get(name) != ours:
                made = f"{name} = {theirs.get(name)}, not {ours}"
                made = "another network" if name == "network" else made
                raise InputError(
                    f"{self._folder}: this checkpoint was made with {made}. "
                    "Repeat the command that made it, or give --checkpoint a new folder."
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


def _not_ours(path: Path) -> InputError:
    return InputError(
        f"{path}: this file is not part of a urpm checkpoint, and would be replaced. Give "
        "--checkpoint a folder of its own."
    )
