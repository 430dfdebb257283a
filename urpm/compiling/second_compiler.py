"""Compile on a second core. Numba compiles on one thread at a time, so that takes a process."""

import importlib
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from typing import Any

from numba.core import event

from urpm.compiling.kernel_cache import cache_folder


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
    command = [sys.executable, "-P", "-m", __name__, function.__module__, function.__name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with ExitStack() as stack:
        with suppress(OSError):
            process = Popen(
                [*command, argument], stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, env=environment
            )
            stack.callback(stack.enter_context(process).kill)
        yield


def _end_with_first_process() -> None:
    """However that one ends, its end of the pipe closes."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_first_process, daemon=True).start()
    getattr(importlib.import_module(sys.argv[1]), sys.argv[2])(sys.argv[3])
