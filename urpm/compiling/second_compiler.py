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
    """Run `function(argument)` in a second process, from the block's first compile to its end.

    The function only fills the cache of kernels, so nothing is lost but time if it cannot start or
    is cut short.
    """
    with ExitStack() as stack:

        class FirstMiss(event.Listener):  # type: ignore[misc]
            """A listener that starts the process when a kernel is first missed in the cache."""

            has_started = False

            def on_start(self, _: Any) -> None:
                if not self.has_started:
                    self.has_started = True
                    stack.enter_context(_second_process(function, argument))

            def on_end(self, _: Any) -> None:
                pass

        if cache_folder() and _is_plain_python():
            stack.enter_context(event.install_listener("numba:compile", FirstMiss()))
        yield


def _is_plain_python() -> bool:
    """Return whether `sys.executable` is Python. Within QGIS, say, it would start that program."""
    return Path(sys.executable or "").name.lower().startswith("python")


@contextmanager
def _second_process(function: Callable[[str], None], argument: str) -> Iterator[None]:
    """Run `function(argument)` in a new Python process, which is killed when the block ends."""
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
    """Wait for the first process to end, which closes our standard input, and then exit."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_first_process, daemon=True).start()
    module_name, function_name, function_argument = sys.argv[1:]
    getattr(importlib.import_module(module_name), function_name)(function_argument)
