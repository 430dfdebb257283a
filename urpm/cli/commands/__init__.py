"""The commands, in a file for each topic, and the group `urpm` that turns errors into statuses.

The group takes in every click command that a file of this folder defines, so a new command needs no
entry here.
"""

import importlib
import pkgutil
import re
from typing import Any

import click

from urpm.cli import EXIT_BAD_INPUT, EXIT_FAILED, EXIT_INTERRUPTED
from urpm.model.errors import InputError, UrpmError, message_of
from urpm.outputs.text.names import make_printable
from urpm.version import VERSION

# The help lists the commands of these files first, in this order, and then those of any others.
_TOPIC_ORDER = ("preparing", "solving", "stages", "showing", "modelling", "compiling")


class _CommandGroup(click.Group):
    """A group that lists its commands in the order of a study, and prints errors in one line."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except UrpmError as error:
            click.echo(f"Error: {make_printable(message_of(error, _as_flag))}", err=True)
            ctx.exit(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED)
        except MemoryError:
            click.echo("Error: out of memory. Use fewer sites, --samples or --jobs.", err=True)
            ctx.exit(EXIT_FAILED)
        except KeyboardInterrupt:
            ctx.exit(EXIT_INTERRUPTED)


def _as_flag(keyword: str, value_repr: str) -> str:
    """Spell an option as it is typed on the command line: --time-limit, -p 1..10, --solver auto."""
    flag = "-p" if keyword == "p" else "--" + keyword.replace("_", "-")
    range_ends = re.fullmatch(r"range\((\d+), (\d+)\)", value_repr)
    if range_ends:
        first, beyond_last = map(int, range_ends.groups())
        return f"{flag} {first}..{beyond_last - 1}"
    value = value_repr.strip("'")
    return f"{flag} {value}" if value else flag


def _collect_commands() -> list[click.Command]:
    """Return the commands of every file in this folder, each file's in the order of definition."""
    file_names = [module.name for module in pkgutil.iter_modules(__path__)]
    later_topics = [name for name in file_names if name not in _TOPIC_ORDER]
    commands = []
    for topic in (*_TOPIC_ORDER, *later_topics):
        module = importlib.import_module(f"{__name__}.{topic}")
        members = vars(module).values()
        commands += [member for member in members if isinstance(member, click.Command)]
    return commands


@click.group(
    cls=_CommandGroup,
    commands=_collect_commands(),
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(VERSION, message="urpm %(version)s")
def urpm() -> None:
    """Choose p facility sites when demands and distances are not known exactly.

    \b
    Example:
      urpm init net.yaml
      urpm solve net.yaml

    Exit status: 0 an answer, 1 no feasible plan or a failed run, 2 bad input, 130 interrupted.
    """
