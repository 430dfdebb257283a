"""Compile on a second core. Numba compiles on one thread at a time, so that takes a process."""

import importlib
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen

from urpm.compiling.kernel_cache import cache_folder


@contextmanager
def compiling_beside(function: Callable[..., None], *arguments: str) -> Iterator[None]:
    """Run `function(*arguments)` in a new Python process, which is killed when the block ends.

    The function only fills the cache of kernels, so nothing is lost but time if it cannot start or
    is cut short.
    """
    function_names = [function.__module__, function.__name__]
    command = [sys.executable, "-P", "-m", __name__, *function_names, *arguments]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with ExitStack() as stack:
        if cache_folder() and _is_plain_python():
            with suppress(OSError):
                process = Popen(
                    command, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, env=environment
                )
                stack.callback(stack.enter_context(process).kill)
        yield


def _is_plain_python() -> bool:
    """Return whether `sys.executable` is Python. Within QGIS, say, it would start that program."""
    return Path(sys.executable or "").name.lower().startswith("python")


def _end_with_first_process() -> None:
    """Wait for the first process to end, which closes our standard input, and then exit."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_first_process, daemon=True).start()
    module_name, function_name, *function_arguments = sys.argv[1:]
    getattr(importlib.import_module(module_name), function_name)(*function_arguments)
