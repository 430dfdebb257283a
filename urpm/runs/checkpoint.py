"""Finished blocks on disk, so that a killed run can pick up where it stopped.

Every file is written whole under a temporary name and carries the run's identity. A block depends
only on that identity, so two runs on one folder can only ever write the same thing.
"""

import contextlib
import hashlib
import json
import logging
from pathlib import Path
from typing import Any

import numpy as np

from urpm.model.arrays import Ints
from urpm.model.errors import InputError
from urpm.runs.atomic import replacing, require_writable
from urpm.runs.locks import folder_lock
from urpm.runs.threads import Arrays

FORMAT_VERSION = 1
log = logging.getLogger("urpm")


class Checkpoint:
    def __init__(self, folder: Path, identity: dict[str, Any]) -> None:
        """`identity` holds all that the blocks depend on, under names that a user would know."""
        self._folder, self._identity = folder, json.loads(json.dumps(identity))
        self._digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
        manifest = folder / "checkpoint.json"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            require_writable(manifest)
        except OSError as error:
            raise InputError(
                f"{folder}: cannot hold a checkpoint ({error.strerror}). Name a writable folder."
            ) from None
        with folder_lock(folder):  # if two runs both claim it, the seals keep their blocks apart
            if not self._is_claimed(manifest):
                with replacing(manifest) as file:
                    stated = {"format_version": FORMAT_VERSION, "identity": identity}
                    file.write(json.dumps(stated, indent=2).encode())

    def holds(self, name: str) -> bool:
        return (self._folder / f"{name}.npz").exists()

    def load(self, name: str) -> tuple[Ints, Arrays] | None:
        """The scenarios and the arrays saved under that name, if they are there and sound."""
        path = self._folder / f"{name}.npz"
        if not path.exists():
            return None
        # zip, zlib and NumPy each fail in ways of their own; zip checks each entry's CRC.
        with contextlib.suppress(Exception), path.open("rb") as file, np.load(file) as entries:
            scenarios = entries["scenarios"]
            arrays = tuple(entries[f"arr_{k}"] for k in range(len(entries) - 2))
            if entries["seal"] == self._seal(name, scenarios, arrays):
                return scenarios, arrays
        log.warning("%s is damaged, so it will be computed again.", path)
        return None

    def save(self, name: str, scenarios: Ints, arrays: Arrays) -> None:
        with replacing(self._folder / f"{name}.npz") as file:
            np.savez(file, *arrays, scenarios=scenarios, seal=self._seal(name, scenarios, arrays))

    def _seal(self, name: str, scenarios: Ints, arrays: Arrays) -> str:
        digest = hashlib.sha256(f"{self._digest} {name}".encode())
        for array in (scenarios, *arrays):
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def _is_claimed(self, manifest: Path) -> bool:
        """Whether this run's manifest is there. Another run's is refused."""
        try:
            stated = json.loads(manifest.read_bytes())
            version, theirs = int(stated["format_version"]), dict(stated["identity"])
        except (OSError, ValueError, KeyError, TypeError):
            return False  # absent or damaged; the blocks' seals still tell whose they are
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
