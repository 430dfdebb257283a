"""Regenerate the parts of the docs that come from the product itself: `make docs`."""

import contextlib
import re
import shlex
import tempfile
from pathlib import Path

import click
from click.testing import CliRunner

from urpm.cli.commands import urpm

DOCS = Path(__file__).parent
EXAMPLE = "solve samples/warehouses/warehouses.yaml"


def command_reference():
    root = click.Context(urpm, info_name="urpm", terminal_width=92, **urpm.context_settings)
    parts = ["# Commands\n\n`make docs` generates this page from `--help`.", _block(root)]
    for name, command in urpm.commands.items():
        parts += [f"## urpm {name}", _block(click.Context(command, root, name))]
    return "\n\n".join(parts) + "\n"


def _block(context):
    return f"```text\n{context.get_help()}\n```"


def transcript_and_picture():
    """Solve the README's example; paste in what it prints, and draw it."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(DOCS.parent):
        result, runner = f"{scratch}/result.npz", CliRunner(env={"COLUMNS": "80"})
        printed = runner.invoke(urpm, [*shlex.split(EXAMPLE), "-o", result], catch_exceptions=False)
        runner.invoke(urpm, ["plot", result, "-o", "docs/warehouses.png"], catch_exceptions=False)
        lines = "".join(f"{line.rstrip()}\n" for line in printed.stdout.splitlines())
        readme, block = Path("README.md"), f"```console\n$ urpm {EXAMPLE}\n{lines}```"
        text = re.sub(
            r"```console\n.*?```", lambda _: block, readme.read_text("utf-8"), count=1, flags=re.S
        )
        readme.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    (DOCS / "commands.md").write_text(command_reference(), encoding="utf-8")
    transcript_and_picture()
