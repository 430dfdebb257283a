"""Compile on a second core. Numba compiles on one thread at a time, so that takes a process."""

import atexit
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import event

from urpm.runs.kernel_cache import cache_folder


@contextmanager
def compiling_beside(function: Callable[[str], None], argument: str) -> Iterator[None]:
    """If the block has to compile, call `function` in another process until the block ends.

    That only fills the cache, so nothing is lost but time if it cannot start or is cut short.
    """
    with ExitStack() as stack:

        class FirstMiss(event.Listener):  # type: ignore[misc]
            has_come = False

            def on_start(self, _: Any) -> None:
                if not self.has_come:
                    self.has_come = True
                    stack.enter_context(_running(function, argument))

            def on_end(self, _: Any) -> None:
                pass

        if cache_folder() and _is_plain_python():
            stack.enter_context(event.install_listener("numba:compile", FirstMiss()))
        yield


def _is_plain_python() -> bool:
    """Within another program, such as QGIS, `sys.executable` would start that program."""
    return Path(sys.executable or "").name.lower().startswith("python")


@contextmanager
def _running(function: Callable[[str], None], argument: str) -> Iterator[None]:
    code = f"from {function.__module__} import {function.__name__} as run; run({argument!r})"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    nowhere = subprocess.DEVNULL
    with ExitStack() as stack:
        with suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", code],
                stdin=nowhere, stdout=nowhere, stderr=nowhere, env=environment,
            )  # fmt: skip
            stack.enter_context(process)
            stack.callback(atexit.unregister, process.kill)
            stack.callback(atexit.register(process.kill))  # Ctrl-C does not unwind this thread
        yield
