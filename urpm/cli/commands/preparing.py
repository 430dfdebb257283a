"""The commands that help to write a spec."""

from importlib import resources
from os.path import realpath
from pathlib import Path
from textwrap import TextWrapper
from typing import Any

import click

from urpm import api
from urpm.cli import options
from urpm.cli.printing import emit
from urpm.cli.progress_display import Display
from urpm.model.errors import InfeasibleError, InputError
from urpm.model.feasibility import require_feasible
from urpm.model.network import Network
from urpm.model.study_files import StudyFiles
from urpm.outputs.check import inventory, show_inventory
from urpm.pipeline.problem.infeasible import (
    CHECKING_SECONDS,
    require_capacity,
    require_enough_sites,
    require_in_reach,
)
from urpm.pipeline.problem.rule_options import require_coverable, with_rule_options
from urpm.runs.atomic import replacing, require_writable

_BULLETS = TextWrapper(80, "- ", "  ", break_long_words=False, break_on_hyphens=False)


class _InitCommand(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Click gives an option one value, and would take the next file for the output."""
        spread: list[str] = []
        has_from = has_ended = False
        for before, word in zip(["", *args], args, strict=False):
            is_spec = before == "--force" and word.lower().endswith((".yaml", ".yml"))
            is_free = has_ended or not (before == "--from" or word.startswith("-") or is_spec)
            if has_from and word == "--":
                has_ended = True
            else:
                spread += ["--from", word] if has_from and is_free else [word]
            has_from = has_from or word.partition("=")[0] == "--from"
        return super().parse_args(ctx, spread)


@click.command(cls=_InitCommand)
@click.argument("file", type=options.FILE, default="net.yaml")
@click.option(
    "--from",
    "sources",
    type=options.FILE,
    multiple=True,
    metavar="DATA...",
    help="Draft the spec from these files of places, distances or streets.",
)
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
def init(file: Path, sources: tuple[Path, ...], force: bool) -> None:
    """Write a commented spec to start from: the paper's example, or one for your own files.

    \b
    Examples:
      urpm init
      urpm init towns.yaml
      urpm init net.yaml --from towns.csv sites.geojson minutes.xlsx
    """
    if sources:
        _require_spec_name(file)
    require_writable(file, [StudyFiles.of(sources)])
    if file.exists() and not force:
        raise InputError(f"{file}: this file exists. Choose another name, or add --force.")
    if sources:
        _draft(file, sources)
    else:
        with replacing(file) as target:
            target.write((resources.files("urpm.inputs") / "example.yaml").read_bytes())
    click.echo(f"Wrote {file}. Next: urpm solve {file}")


def _require_spec_name(file: Path) -> None:
    """So that --force cannot replace a data file that was typed before --from."""
    if any(own.suffix.lower() not in (".yaml", ".yml") for own in (file, Path(realpath(file)))):
        raise InputError(
            f"{file}: the spec to write must be a .yaml file. Data files go after --from, as in "
            "`urpm init net.yaml --from towns.csv roads.csv`."
        )


def _draft(file: Path, sources: tuple[Path, ...]) -> None:
    from urpm.drafting.draft import draft_spec

    drafted = draft_spec(sources, file)
    with replacing(file, [StudyFiles.of(sources)]) as target:
        target.write(drafted.text.encode())
    for title, sentences in (
        ("Guessed", drafted.guesses),
        ("Left out", drafted.left_out),
        ("To choose, each marked CHOOSE in the spec", drafted.questions),
        ("Notes on reading it", drafted.notes),
    ):
        if sentences:
            lines = (_BULLETS.fill(sentence) for sentence in sentences)
            click.echo("\n".join([f"{title}:", *lines, ""]))
    if drafted.fault:
        raise InputError(f"Wrote {file}, but it does not run yet: {drafted.fault}")


@click.command()
@options.together(options.network, options.p, options.printing)
def check(net: Path, metric: str | None, p: Any, style: str, quiet: bool) -> None:
    """Read a network, and say what was understood.

    \b
    Example:
      urpm check net.yaml
    """
    Display(quiet)
    network = with_rule_options(api.load(net, metric=metric), p)
    p = network.p if p is None else p
    p = len(network.sites) if p is None or network.rules.finds_p or network.rules.frees_p else p
    try:
        require_feasible(network, p)
        require_in_reach(network, p)
        require_capacity(network, p, CHECKING_SECONDS)
        require_enough_sites(network, p)
        require_coverable(network)
    except InfeasibleError:
        _report(style, network)
        raise
    _report(style, network)


def _report(style: str, network: Network) -> None:
    found = inventory(network)
    rows = [{"item": key, "value": value} for key, value in _flat(found)]
    emit(style, lambda console: show_inventory(console, network), lambda: found, rows)


def _flat(found: dict[str, Any]) -> list[tuple[str, Any]]:
    pairs: list[tuple[str, Any]] = []
    for key, value in found.items():
        if key == "unused_columns":
            pairs += [(key, f"{own['file']}: {name}") for own in value for name in own["columns"]]
        elif isinstance(value, dict):
            pairs += [(f"{kind}_{key}", number) for kind, number in value.items()]
        else:
            pairs += [(key, entry) for entry in (value if isinstance(value, list) else [value])]
    return pairs
