"""What a cluster's worker runs. It is sent only bytes and names, so a scheduler needs no urpm."""

import functools
import io
import pickle
import time
from collections import deque
from typing import Any

from urpm.model.errors import UrpmError
from urpm.runs.stop import Stop
from urpm.version import VERSION

_PROTOCOL = 4
"""Later protocols can give read-only arrays, for which every kernel would compile again."""
_running: dict[Stop, str] = {}
_halted: deque[str] = deque(maxlen=64)  # for blocks just starting; older passes have none left


def pack(thing: Any, cargo: Any = None) -> bytes:
    """Pickle a thing, with a mere reference in place of `cargo`, which travels apart."""

    class Packer(pickle.Pickler):
        def persistent_id(self, inner: Any) -> str | None:
            return "cargo" if cargo is not None and inner is cargo else None

    Packer(file := io.BytesIO(), _PROTOCOL).dump(thing)
    return file.getvalue()


@functools.lru_cache(maxsize=4)
def _unpack(packed: bytes, cargo: bytes = b"") -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, reference: Any) -> Any:
            return _unpack(cargo)

    return Unpacker(io.BytesIO(packed)).load()


def run_block(
    version: str, token: str, cargo: bytes, job: bytes, block: bytes, deadline: float
) -> bytes:
    if version != VERSION:
        raise UrpmError(
            f"A worker has urpm {VERSION}, but this is {version}. Install the same on all."
        )
    task, shared = _unpack(job, cargo)
    with Stop().after(deadline - time.time()) as stop:
        _running[stop] = token
        if token in _halted:
            stop.set()
        try:
            return pack(task(shared, pickle.loads(block), stop))
        finally:
            del _running[stop]


def halt(token: str) -> None:
    """Stop this worker's blocks of one pass."""
    _halted.append(token)
    for stop, own in _running.copy().items():
        if own == token:
            stop.set()
