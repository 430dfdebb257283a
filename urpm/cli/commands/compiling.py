"""The command that compiles the solver ahead of time."""

import click

from urpm.cli import options
from urpm.cli.progress_display import start_display
from urpm.model.errors import UrpmError
from urpm.pipeline.warmup import compile_all
from urpm.runs.stop import Stop
from urpm.runs.threads import run_interruptibly


@click.command("compile")
@options.quiet
def compile_solver(quiet: bool) -> None:
    """Compile the solver now, so that no later run has to.

    The code is kept in NUMBA_CACHE_DIR, or else in your cache folder, and suits this kind of
    processor alone. For an image that will run on others, set NUMBA_CPU_NAME=generic both for
    this command and for every later run.

    \b
    Example:
      urpm compile
    """
    from urpm.compiling.kernel_cache import cache_folder  # late, since it imports numba

    folder = cache_folder()
    if folder is None:
        raise UrpmError("There is no folder to keep the code in. Set NUMBA_CACHE_DIR to one.")
    abort = Stop()
    with start_display(quiet).step("Getting the solver ready"):
        run_interruptibly(lambda: compile_all(abort), abort)
    click.echo(f"The solver is compiled, and kept in {folder}.")
