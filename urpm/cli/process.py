"""The entry point of the `urpm` process: its signals, its streams, and how it ends.

This file imports nothing slow, so that Ctrl-C is heard from the start.
"""

import contextlib
import gc
import io
import logging
import os
import signal
import sys
from typing import NoReturn

from urpm.cli import EXIT_FAILED, EXIT_INTERRUPTED

# At Python's default of 700, the garbage collector sweeps what was imported again and again.
_NEW_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main() -> None:
    """Run the command in `sys.argv`, and end the process with its exit status."""
    gc.set_threshold(_NEW_OBJECTS_BETWEEN_COLLECTIONS)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it acts like Ctrl-C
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
        _exit_at_once(EXIT_INTERRUPTED)
    except OSError as error:
        with contextlib.suppress(OSError):
            where = error.filename or "the output"
            print(f"Error: {where}: {error.strerror or error}.", file=sys.stderr)
        _exit_at_once(EXIT_FAILED)
    except SystemExit as exit_request:
        if exit_request.code == EXIT_INTERRUPTED:
            _exit_at_once(EXIT_INTERRUPTED)
        gc.freeze()  # so that Python does not sweep every library's objects as it ends
        raise


def _exit_at_once(status: int) -> NoReturn:
    """End the process without Python's clean-up.

    That would wait for any thread that is compiling, and trip over a full stream once more.
    """
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(status)
