"""The steps that commands share: load the network, compute, write the files and print the answer.

They work for any kind of answer, through its view, which gives its text, JSON, CSV and files.
"""

import io
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from urpm.api.running import log_warnings
from urpm.cli.output_files import OutputFiles
from urpm.cli.progress_display import start_display
from urpm.inputs.join.raw_network import METRIC_FLAG
from urpm.inputs.load import load_network
from urpm.inputs.log import warn_of_notes
from urpm.inputs.spec.items import NO_LINE, Item
from urpm.inputs.text import tidy_name
from urpm.model.network import Network
from urpm.model.study_files import StudyFiles
from urpm.outputs.answers.view import AnswerView, view_of
from urpm.outputs.exports.csv_files import format_csv
from urpm.outputs.terminal import new_console, print_sections


def compute_and_print(
    function: Callable[..., object],
    *,
    net: Path,
    metric: str | None,
    parameters: dict[str, str],
    output_format: str,
    quiet: bool,
    output: Path | None = None,
    report: Path | None = None,
    plot: Path | None = None,
    **options: Any,
) -> None:
    """Call a public function on the network in `net`, write its answer's files and print it.

    The keywords are a command's parsed arguments. Those that are not named here go to `function`.
    The paths of the outputs are checked first, so that no long run is lost to a bad one.
    """
    display = start_display(quiet)
    output_files = OutputFiles(artifact=output, report=report, picture=plot)
    output_files.require_writable([StudyFiles.of([net])])  # reading the network may take long
    network = load_for_command(net, metric, parameters)
    output_files.require_not_read(network.inputs)
    answer = function(network, _progress=display, **options)
    write_and_print(view_of(answer), output_files, output_format)


def load_for_command(net: Path, metric: str | None, parameters: dict[str, str]) -> Network:
    """Load a network as `urpm.load` does, with messages that name the flags --metric and --set."""
    overrides = {
        tidy_name(name): Item(f"--set {name}", NO_LINE, text) for name, text in parameters.items()
    }
    network = load_network(net, metric, METRIC_FLAG, overrides)
    warn_of_notes(network.notes)
    return network


def write_and_print(view: AnswerView[Any], output_files: OutputFiles, output_format: str) -> None:
    """Write an answer's files, and then print it as 'table', 'json' or 'csv'."""
    with output_files.writing(view):
        if output_format != "table":  # which has the warnings among its sentences
            log_warnings(view)
        print_answer(view, output_format)


def print_answer(view: AnswerView[Any], output_format: str) -> None:
    """Print an answer on standard output, as 'table', 'json' or 'csv'."""
    if output_format == "table":
        console = new_console()
        with console.capture() as capture:
            print_sections(console, view.terminal_sections())
        text = capture.get()
    elif output_format == "csv":
        text = format_csv(view.csv_rows())
    else:
        text = json.dumps(view.json_content(), indent=2) + "\n"
    if output_format != "table" and isinstance(sys.stdout, io.TextIOWrapper):
        # A program reads it, so the terminal's encoding does not matter.
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    sys.stdout.write(text)
    sys.stdout.flush()
