"""The group of commands, and how errors become exit statuses."""

from typing import Any

import click

from urpm.cli.commands.compile import compile_solver
from urpm.cli.commands.preparing import check, init
from urpm.cli.commands.showing import export, plot, report
from urpm.cli.commands.solving import cdf, ideal, rank, solve, sweep
from urpm.cli.exit_status import BAD_INPUT, FAILED, INTERRUPTED
from urpm.model.errors import InputError, UrpmError, message_of
from urpm.outputs.text.names import printable
from urpm.version import VERSION


def _as_flag(keyword: str, value_repr: str) -> str:
    """Spell an option as it is typed on the command line: --time-limit, -p 3, --solver auto."""
    flag = "-p" if keyword == "p" else "--" + keyword.replace("_", "-")
    value = value_repr.strip("'")
    return f"{flag} {value}" if value else flag


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except UrpmError as error:
            click.echo(f"Error: {printable(message_of(error, _as_flag))}", err=True)
            ctx.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
        except MemoryError:
            click.echo("Error: out of memory. Use fewer sites, --samples or --jobs.", err=True)
            ctx.exit(FAILED)
        except KeyboardInterrupt:
            ctx.exit(INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, message="urpm %(version)s")
def urpm() -> None:
    """Choose p facility sites when demands and distances are not known exactly.

    \b
    Example:
      urpm init net.yaml
      urpm solve net.yaml

    Exit status: 0 an answer, 1 no feasible plan or a failed run, 2 bad input, 130 interrupted.
    """


for _command in (init, check, solve, sweep, ideal, cdf, rank, plot, report, export, compile_solver):
    urpm.add_command(_command)
