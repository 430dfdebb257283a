"""The command that writes a problem out for another solver."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from urpm.api.modelling import write_model
from urpm.cli import options
from urpm.cli.running import compute_and_print
from urpm.outputs import files


@click.command()
@options.network
@options.p
@options.rules
@options.output("the model (.mps or .lp)", required=True)
@options.criterion("area")
@options.allocation
@options.sampling
@options.flag(
    "--time-limit",
    float,
    "Spend at most this long on averaging costs, and on finding a least p or limit.",
    metavar="SECONDS",
)
@options.jobs
@options.printing
def model(output: Path, **arguments: Any) -> None:
    """Write the problem as MPS or LP, for another solver.

    The model's optimum is the expected cost of the best plan that `solve` finds with the same
    options. So where values vary, only the default criterion and allocation have a model.

    \b
    Examples:
      urpm model net.yaml -o model.mps
      urpm model net.yaml -p 4 --max-distance 60 -o model.lp
    """
    files.require_target(output, files.MODEL_EXTENSIONS)  # reading the network may take long
    compute_and_print(partial(write_model, path=output), **arguments)
