"""The import of the optional libraries that come with `pip install "urpm[gis]"`.

They are slow to import and may be absent, so they load only for a file that needs them.
"""

import sysconfig
from importlib import import_module
from pathlib import Path
from typing import Any

from urpm.model.errors import InputError

_NOT_ON_WINDOWS_ARM = ("pyarrow", "pyogrio")  # as pyproject.toml says


def import_gis_library(module: str, path: Path | str, use: str = "reading") -> Any:
    """Return the imported `module`, or raise an error that says how to install it.

    The error names the file at `path`, and the `use` that needs the library, such as "reading".
    """
    try:
        return import_module(module)
    except ImportError:
        library = module.partition(".")[0]
        remedy = "Install it with"
        if sysconfig.get_platform() == "win-arm64" and library in _NOT_ON_WINDOWS_ARM:
            remedy = "It has no build for ARM, so use an x64 Python, and install it there with"
        raise InputError(
            f"{path}: {use} it needs {library}, which is part of urpm's `gis` extra. {remedy}: "
            'pip install "urpm[gis]"'
        ) from None
