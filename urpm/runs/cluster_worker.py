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
"""The version of pickle. Later ones can give read-only arrays, for which kernels compile anew."""
_running: dict[Stop, str] = {}
"""The stop of every block that this worker is running, with the id of the block's pass."""
_halted: deque[str] = deque(maxlen=64)
"""The ids of the latest halted passes, for blocks just starting. Older passes have none left."""


def pack(content: Any, network: Any = None) -> bytes:
    """Pickle `content`, with a mere reference in place of `network`, which travels apart."""

    class Packer(pickle.Pickler):
        def persistent_id(self, part: Any) -> str | None:
            return "network" if network is not None and part is network else None

    file = io.BytesIO()
    Packer(file, _PROTOCOL).dump(content)
    return file.getvalue()


@functools.lru_cache(maxsize=4)
def _unpack(packed: bytes, network: bytes = b"") -> Any:
    """Undo `pack`. The cache spares a worker from unpacking the same bytes for every block."""

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, reference: Any) -> Any:
            return _unpack(network)

    return Unpacker(io.BytesIO(packed)).load()


def run_block(
    version: str, pass_id: str, network: bytes, packed_task: bytes, block: bytes, deadline: float
) -> bytes:
    """Run a pass's task on one block of scenarios, and return two things, packed.

    They are the block's result, and whether a stop came before its end, so that it may be partial.
    `version` is the caller's version of urpm, and `deadline` the time, by `time.time`, to stop at.
    """
    if version != VERSION:
        raise UrpmError(
            f"A worker has urpm {VERSION}, but this is {version}. Install the same on all."
        )
    task, shared = _unpack(packed_task, network)
    with Stop().after(deadline - time.time()) as stop:
        _running[stop] = pass_id
        if pass_id in _halted:
            stop.set()
        try:
            arrays = task(shared, pickle.loads(block), stop)
            return pack((arrays, bool(stop)))
        finally:
            del _running[stop]


def halt(pass_id: str) -> None:
    """Stop this worker's blocks of one pass."""
    _halted.append(pass_id)
    for stop, running_pass_id in _running.copy().items():
        if running_pass_id == pass_id:
            stop.set()
