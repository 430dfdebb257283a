"""Results on standard output, in the chosen format."""

import io
import json
import os
import sys
from collections.abc import Callable
from typing import Any

from rich.console import Console

from urpm.outputs.csv_rows import plan_rows, to_csv
from urpm.outputs.terminal import show_result
from urpm.results.result import Result


def new_console(*, stderr: bool = False) -> Console:
    plain = os.environ.get("NO_COLOR")
    return Console(stderr=stderr, highlight=False, color_system=None if plain else "auto")


def emit(
    style: str,
    table: Callable[[Console], None],
    record: Callable[[], Any],
    rows: list[dict[str, Any]],
) -> None:
    """Print the `table`, the `record` as JSON, or the `rows` as CSV. Records are slow to make."""
    if style == "table":
        console = new_console()
        with console.capture() as captured:
            table(console)
        text = captured.get()
    else:
        text = to_csv(rows) if style == "csv" else json.dumps(record(), indent=2) + "\n"
        if isinstance(sys.stdout, io.TextIOWrapper):  # a program reads it, whatever the terminal
            sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    sys.stdout.write(text)
    sys.stdout.flush()


def emit_result(style: str, result: Result) -> None:
    emit(style, lambda console: show_result(console, result), result.to_dict, plan_rows([result]))
