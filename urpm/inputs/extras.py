"""The libraries of the `gis` extra, which load only for a file that needs them."""

from importlib import import_module
from pathlib import Path
from typing import Any

from urpm.model.errors import InputError


def gis_library(module: str, path: Path | str, use: str = "reading") -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{path}: {use} it needs {module.partition('.')[0]}, which is part of urpm's `gis` "
            'extra. Install it with: pip install "urpm[gis]"'
        ) from None
