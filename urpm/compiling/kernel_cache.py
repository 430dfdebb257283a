"""Keep compiled kernels on disk. Numba's own cache misses edits outside a kernel's file, raises
where no folder is writable, takes no lock between processes, and runs damaged code."""

import contextlib
import functools
import gc
import getpass
import hashlib
import logging
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
import platformdirs

from urpm.compiling.kernel_key import kernel_key
from urpm.runs.file_access import folder_lock, probe_folder


def attach(dispatcher: Any) -> None:
    """Cache a kernel under its key. Every private part of numba is looked up now, where the
    guard in `jit` sees it fail; the key waits for the first call, when all callees exist."""
    if (folder := cache_folder()) is None:
        announce(kept=False)
        return
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        dispatcher.enable_caching()
    finally:
        config.CACHE_DIR = previous
    cache, compiler_lock = dispatcher._cache, numba.core.compiler_lock.global_compiler_lock
    compile_unlocked, save = dispatcher.compile, cache.save_overload
    index = functools.partial(cache._cache_file.__class__, cache.cache_path, source_stamp=None)
    cache._cache_file = index(dispatcher.__name__)
    processor = dispatcher.targetctx.codegen().magic_tuple

    def compile_locked(signature: Any) -> Any:
        with compiler_lock, _no_collection():
            # Numba numbers the entries of an index, and two writers can pick the same number.
            # With one entry to an index they write the same code, so the lock only saves work.
            name = f"{dispatcher.__name__}-{kernel_key(dispatcher, signature, processor())}"
            cache._cache_file = _SealedEntry(index(name), Path(cache.cache_path), name)
            with folder_lock(folder, f"{name}.lock"):
                return compile_unlocked(signature)

    def save_if_possible(*arguments: Any) -> None:
        announce(kept=True)
        with contextlib.suppress(OSError):  # a full disk costs the next run time, nothing more
            save(*arguments)

    dispatcher.compile, cache.save_overload = compile_locked, save_if_possible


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
        try:
            is_intact = self._seal.read_bytes() == self._digest()
        except OSError:
            return None
        return self._numba_files.load(key) if is_intact else None

    def save(self, key: Any, code: Any) -> None:
        self._numba_files.flush()  # empties the index, which numba would otherwise read first
        self._numba_files.save(key, code)
        self._seal.write_bytes(self._digest())

    def _digest(self) -> bytes:
        return b"".join(hashlib.sha256(path.read_bytes()).digest() for path in self._paths)


@contextlib.contextmanager
def _no_collection() -> Iterator[None]:
    """Compiling makes millions of objects that live until it ends."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@functools.cache
def announce(*, kept: bool) -> None:
    when = (
        "Each part is compiled once, on first use; `urpm compile` does them all."
        if kept
        else "This happens in every run, as the code cannot be cached."
    )
    logging.getLogger("urpm").info(f"Compiling the solver, which can take half a minute. {when}")


@functools.cache
def cache_folder() -> Path | None:
    """A writable folder, if there is one. Each installation has its own."""
    chosen = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("urpm")
    for root in (functools.partial(Path, chosen), _private_temporary_folder):
        with contextlib.suppress(OSError, KeyError):
            folder = root() / f"kernels-{kernel_key(__file__)}"
            folder.mkdir(parents=True, exist_ok=True)
            probe_folder(folder)
            return folder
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
