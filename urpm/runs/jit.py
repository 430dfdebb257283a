"""Compile kernels with numba, behind a disk cache that is safe to share.

Numba's own cache misses edits to a callee in another file, raises where no folder is writable,
and takes no lock between processes. `kernel` mends all three.
"""

import contextlib
import functools
import getpass
import hashlib
import inspect
import logging
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from filelock import FileLock
from numba.core.compiler_lock import global_compiler_lock

Function = TypeVar("Function", bound=Callable[..., Any])
log = logging.getLogger("urpm")

# No fastmath. Even reordered sums differ between code just compiled and the same code from the
# cache, and the search turns a last bit into another plan.
_OPTIONS = {"nogil": True, "error_model": "numpy"}
_HIDDEN = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It may call only kernels of its own package."""
    dispatcher: Any = numba.njit(**_OPTIONS, no_cfunc_wrapper=True)(function)
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    if folder is not None and dispatcher is not function:  # NUMBA_DISABLE_JIT returns it as is
        _cache_in(folder, dispatcher)
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """A kernel that only other kernels call. Python must not: it gets no entry point."""
    return cast(Function, numba.njit(**_OPTIONS, **_HIDDEN)(function))


def leaf(function: Function) -> Function:
    """An inner kernel that allocates nothing, and so can skip numba's atomic reference counts.
    They cost more than a small kernel's work, and make threads contend for shared arrays."""
    return cast(Function, numba.njit(**_OPTIONS, **_HIDDEN, _nrt=False)(function))


def glue(function: Function) -> Function:
    """An inner kernel that mostly calls others. It is pasted into its callers, because numba
    would optimise all its callees once more if it were compiled apart."""
    return cast(Function, numba.njit(**_OPTIONS, inline="always")(function))


def _cache_in(folder: Path, dispatcher: Any) -> None:
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        dispatcher.enable_caching()
    finally:
        config.CACHE_DIR = previous
    compile_unlocked, save = dispatcher.compile, dispatcher._cache.save_overload

    def compile_locked(signature: Any) -> Any:
        with global_compiler_lock, _lock(folder):
            return compile_unlocked(signature)

    def save_if_possible(*arguments: Any) -> None:
        _announce()
        with contextlib.suppress(OSError):  # a full disk costs the next run time, nothing more
            save(*arguments)

    dispatcher.compile, dispatcher._cache.save_overload = compile_locked, save_if_possible


@functools.cache
def _announce() -> None:
    log.info("Compiling the solver for this machine. This happens once and takes about a minute.")


@functools.cache
def _lock(folder: Path) -> FileLock:
    return FileLock(folder / "lock")


@functools.cache
def _cache_folder(package: Path) -> Path | None:
    """A writable folder named after the package's kernel sources, or None if there is none."""
    sources = (path.read_bytes() for path in sorted(package.glob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if b"runs.jit import" in text))
    digest.update(Path(__file__).read_bytes())
    chosen = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("urpm")
    roots: list[Callable[[], Path]] = [lambda: Path(chosen), _private_temporary_folder]
    for root in roots:
        with contextlib.suppress(OSError, KeyError):
            folder = root() / f"{package.name}-{digest.hexdigest()[:16]}"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    _announce()
    return None


def _private_temporary_folder() -> Path:
    """The cache holds code, so a folder that another user could write to will not do."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir()) / f"urpm-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if isinstance(user, int) and (status.st_uid != user or status.st_mode & 0o022):
        raise PermissionError(folder)
    return folder
