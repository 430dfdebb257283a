"""The `urpm` process: its signals, its streams, and how it ends."""

import contextlib
import gc
import io
import logging
import os
import signal
import sys
from typing import NoReturn

from urpm.cli.exit_status import FAILED, INTERRUPTED

_YOUNG_OBJECTS = 50_000  # between collections. At Python's 700, imports are swept again and again


def main() -> None:
    gc.set_threshold(_YOUNG_OBJECTS)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a terminal may lack ± or a name's script
    # Libraries' logs end here. Setting levels would not do: Dask resets them as it loads, but it
    # adds handlers of its own only if there is none.
    logging.getLogger().addHandler(logging.NullHandler())
    try:
        from urpm.cli.commands import urpm  # late, so that Ctrl-C during the imports is heard here

        urpm(prog_name="urpm")
    except KeyboardInterrupt:
        _leave(INTERRUPTED)
    except OSError as error:
        with contextlib.suppress(OSError):
            where = error.filename or "the output"
            print(f"Error: {where}: {error.strerror or error}.", file=sys.stderr)
        _leave(FAILED)
    except SystemExit as end:
        if end.code == INTERRUPTED:
            _leave(INTERRUPTED)
        gc.freeze()  # so that Python does not sweep every library's objects as it ends
        raise


def _leave(status: int) -> NoReturn:
    """At once: neither wait for a thread that is compiling, nor trip over a full stream again."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(status)
