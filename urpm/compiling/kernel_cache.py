"""Keep compiled kernels on disk, by patching numba's own cache.

That cache misses edits outside a kernel's file, raises where no folder is writable, takes no lock
between processes, and runs damaged code.
"""

import contextlib
import functools
import gc
import getpass
import hashlib
import logging
import os
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numba
import platformdirs

from urpm.compiling.kernel_key import kernel_key
from urpm.runs.file_access import folder_lock, probe_folder

_WRITABLE_BY_OTHERS = stat.S_IWGRP | stat.S_IWOTH
_MUST_NOT_COMPILE = ContextVar("must_not_compile", default=False)
log = logging.getLogger("urpm")


def attach(dispatcher: Any) -> None:
    """Make a kernel, given as numba's dispatcher, keep its code on disk under its `kernel_key`.

    Every private part of numba is looked up now, so that the caller sees at once if one is missing.
    The key waits for the first call, when all the kernel's callees exist.
    """
    folder = cache_folder()
    if folder is None:
        announce_compiling(is_cached=False)
        return
    config: Any = numba.config
    numbas_folder = config.CACHE_DIR
    config.CACHE_DIR = str(folder)
    try:
        dispatcher.enable_caching()
    finally:
        config.CACHE_DIR = numbas_folder
    cache = dispatcher._cache
    compiler_lock = numba.core.compiler_lock.global_compiler_lock
    compile_unlocked = dispatcher.compile
    save = cache.save_overload
    files_named = functools.partial(
        cache._cache_file.__class__, cache.cache_path, source_stamp=None
    )
    cache._cache_file = files_named(dispatcher.__name__)
    processor = dispatcher.targetctx.codegen().magic_tuple

    def compile_locked(signature: Any) -> Any:
        """Load or compile the kernel for these argument types, one process at a time."""
        with compiler_lock, _without_garbage_collection():
            # Numba numbers the entries of an index, and two writers can pick the same number.
            # With one entry to an index they write the same code, so the lock only saves work.
            name = f"{dispatcher.__name__}-{kernel_key(dispatcher, signature, processor())}"
            cache._cache_file = _SealedEntry(files_named(name), Path(cache.cache_path), name)
            if _MUST_NOT_COMPILE.get() and not cache._cache_file.is_intact():
                raise _NotCachedError
            with folder_lock(folder, f"{name}.lock"):
                return compile_unlocked(signature)

    def save_if_possible(*arguments: Any) -> None:
        announce_compiling(is_cached=True)
        with contextlib.suppress(OSError):  # a full disk costs the next run time, nothing more
            save(*arguments)

    dispatcher.compile = compile_locked
    cache.save_overload = save_if_possible


def load_if_cached(load_kernels: Callable[[], None]) -> bool:
    """Run a function that calls kernels, but give up at any that is missing from the cache.

    Return whether it ran to its end. Kernels that cannot be cached at all are compiled.
    """
    token = _MUST_NOT_COMPILE.set(True)
    try:
        load_kernels()
    except _NotCachedError:
        announce_compiling(is_cached=True)
        return False
    finally:
        _MUST_NOT_COMPILE.reset(token)
    return True


class _NotCachedError(Exception):
    """Raised within `load_if_cached` by a kernel that would have to be compiled."""


class _SealedEntry:
    """One compiled kernel in numba's files, with a digest of those files beside them.

    Damaged machine code can crash the process or give wrong numbers, so the files are checked
    before numba reads them. An entry that fails counts as absent, and is compiled again.
    """

    def __init__(self, numba_files: Any, folder: Path, name: str) -> None:
        self._numba_files = numba_files
        self._paths = (folder / f"{name}.nbi", folder / f"{name}.1.nbc")  # the index, and the code
        self._seal = folder / f"{name}.seal"

    def load(self, key: Any) -> Any:
        """Return the compiled code, or None if its files are missing or damaged."""
        return self._numba_files.load(key) if self.is_intact() else None

    def is_intact(self) -> bool:
        try:
            return self._seal.read_bytes() == self._digest()
        except OSError:
            return False

    def save(self, key: Any, code: Any) -> None:
        """Write the compiled code, and then the digest that vouches for it."""
        self._numba_files.flush()  # empties the index, which numba would otherwise read first
        self._numba_files.save(key, code)
        self._seal.write_bytes(self._digest())

    def _digest(self) -> bytes:
        return b"".join(hashlib.sha256(path.read_bytes()).digest() for path in self._paths)


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the garbage collector: compiling makes millions of objects that live until it ends."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@functools.cache
def announce_compiling(*, is_cached: bool) -> None:
    """Tell the user, once, that kernels are being compiled, and whether their code is kept."""
    how_often = (
        "Each part is compiled once, on first use; `urpm compile` does them all."
        if is_cached
        else "This happens in every run, as the code cannot be cached."
    )
    log.info(f"Compiling the solver, which can take a minute. {how_often}")


@functools.cache
def cache_folder() -> Path | None:
    """Return a writable folder for this installation's kernels, or None if there is none."""
    preferred = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("urpm")
    for find_root in (functools.partial(Path, preferred), _private_temporary_folder):
        with contextlib.suppress(OSError, KeyError):
            folder = find_root() / f"kernels-{kernel_key(__file__)}"
            folder.mkdir(parents=True, exist_ok=True)
            probe_folder(folder)
            return folder
    return None


def _private_temporary_folder() -> Path:
    """Return a folder of this user's in the temporary directory, or raise a PermissionError.

    The cache holds code, so a folder that another user could write to will not do.
    """
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir()) / f"urpm-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if isinstance(user, int) and (status.st_uid != user or status.st_mode & _WRITABLE_BY_OTHERS):
        raise PermissionError(folder)
    return folder
