"""Regenerate the parts of the docs that come from the product itself: `make docs`."""

from pathlib import Path

import click

from urpm.cli.main import urpm

DOCS = Path(__file__).parent


def command_reference():
    root = click.Context(urpm, info_name="urpm", terminal_width=92, **urpm.context_settings)
    parts = ["# Commands\n\n`make docs` generates this page from `--help`.", _block(root)]
    for name, command in urpm.commands.items():
        parts += [f"## urpm {name}", _block(click.Context(command, root, name))]
    return "\n\n".join(parts) + "\n"


def _block(context):
    return f"```text\n{context.get_help()}\n```"


if __name__ == "__main__":
    (DOCS / "commands.md").write_text(command_reference(), encoding="utf-8")
