"""The paper's three algorithms as separate commands, which pass on their work in .npz artifacts."""

from pathlib import Path
from typing import Any

import click

from urpm.api import stages
from urpm.cli import options
from urpm.cli.output_files import OutputFiles
from urpm.cli.progress_display import start_display
from urpm.cli.running import compute_and_print, write_and_print
from urpm.model.study_files import StudyFiles
from urpm.outputs.answers.view import view_of


@click.command()
@options.network
@options.p
@options.rules
@options.output("the ideal (.npz)", required=True)
@options.sampling
@options.ideal_gap
@options.running
@options.printing
def ideal(**arguments: Any) -> None:
    """Stage 1: the least cost of every scenario.

    This is the ideal chance distribution, Algorithm 1 of the paper.

    \b
    Examples:
      urpm ideal net.yaml -o ideal.npz
      urpm ideal net.yaml -o ideal.npz --checkpoint saved --scheduler tcp://head:8786
    """
    compute_and_print(stages.ideal, **arguments)


@click.command()
@options.network
@options.p
@options.rules
@options.output("the plans' distributions (.npz)", required=True)
@options.plans("--sites", "A plan to evaluate; repeat for more.  [default: the best plans]")
@options.search
@options.sampling
@options.running
@options.printing
def cdf(**arguments: Any) -> None:
    """Stage 2: what plans cost in every scenario.

    These are the plans' chance distributions, Algorithm 2 of the paper.

    \b
    Examples:
      urpm cdf net.yaml -o cdfs.npz
      urpm cdf net.yaml --sites v2,v4 --sites v1,v6 -o mine.npz
    """
    compute_and_print(stages.cdf, **arguments)


@click.command()
@click.argument("ideal", type=options.FILE)
@click.argument("cdfs", type=options.FILE, nargs=-1, required=True)
@options.output("the result (.npz)")
@options.report
@options.criterion(default=None)
@options.printing
def rank(
    ideal: Path,
    cdfs: tuple[Path, ...],
    output: Path | None,
    report: Path | None,
    criterion: str | None,
    output_format: str,
    quiet: bool,
) -> None:
    """Stage 3: rank stored plans against the stored ideal.

    This is Algorithm 3 of the paper. It needs the artifacts alone, and gives what solve gives.

    \b
    Examples:
      urpm rank ideal.npz cdfs.npz mine.npz -o result.npz
      urpm rank ideal.npz cdfs.npz --criterion quantile:0.95
    """
    start_display(quiet)
    output_files = OutputFiles(artifact=output, report=report)
    output_files.require_writable([StudyFiles.of([ideal, *cdfs])])
    view = view_of(stages.rank(ideal, *cdfs, criterion=criterion))
    output_files.require_not_read(view.input_files())
    write_and_print(view, output_files, output_format)
