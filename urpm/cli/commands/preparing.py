"""The commands that help to write a spec, which is the YAML file that describes a network."""

from importlib import resources
from os.path import exists, realpath
from pathlib import Path
from textwrap import TextWrapper
from typing import Any

import click

from urpm.cli import options
from urpm.cli.progress_display import start_display
from urpm.cli.running import load_for_command, print_answer
from urpm.inputs.spec.open_roles import ROLE_MARK
from urpm.model.errors import InfeasibleError, InputError
from urpm.model.feasibility import require_feasible
from urpm.model.network import Network
from urpm.model.study_files import SPEC_EXTENSIONS, StudyFiles
from urpm.outputs.answers.network import CheckedNetwork
from urpm.outputs.answers.view import view_of
from urpm.pipeline.conflicts.catching import explaining_no_plan
from urpm.pipeline.problem.infeasible import (
    CHECKING_SECONDS,
    require_capacity,
    require_enough_sites,
    require_in_reach,
)
from urpm.pipeline.problem.rule_options import require_coverable, with_rule_options
from urpm.pipeline.problem.settings import Settings
from urpm.pipeline.rules.rulebook import has_rules
from urpm.runs.atomic import replacing, require_writable
from urpm.runs.stop import Stop

_BULLET_WRAPPER = TextWrapper(
    width=80,
    initial_indent="- ",
    subsequent_indent="  ",
    break_long_words=False,
    break_on_hyphens=False,
)


class _InitCommand(click.Command):
    """A command whose flag --from takes any number of files."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        return super().parse_args(ctx, _repeat_from_flag(args))


def _repeat_from_flag(words: list[str]) -> list[str]:
    """Return the command line with `--from a b` written out as `--from a --from b`.

    Click gives a flag one value, and would take the next data file for the spec to write. After
    --from, every word that is not a flag is a data file, except a YAML file right after --force.
    After `--`, every word is.
    """
    rewritten: list[str] = []
    has_seen_from = False
    have_flags_ended = False
    previous_word = ""
    for word in words:
        is_spec = previous_word == "--force" and word.lower().endswith(SPEC_EXTENSIONS)
        has_other_role = previous_word == "--from" or word.startswith("-") or is_spec
        if has_seen_from and word == "--":
            have_flags_ended = True
        elif has_seen_from and (have_flags_ended or not has_other_role):
            rewritten += ["--from", word]
        else:
            rewritten.append(word)
        if word.partition("=")[0] == "--from":
            has_seen_from = True
        previous_word = word
    return rewritten


@click.command(cls=_InitCommand)
@click.argument("file", type=options.FILE, default="net.yaml")
@click.option(
    "--from",
    "data_files",
    type=options.FILE,
    multiple=True,
    metavar="DATA...",
    help="Draft the spec from these files of places, distances or streets.",
)
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
def init(file: Path, data_files: tuple[Path, ...], force: bool) -> None:
    """Write a commented spec to start from.

    It is the paper's example, unless --from names your own files.

    \b
    Examples:
      urpm init
      urpm init towns.yaml
      urpm init net.yaml --from towns.csv sites.geojson minutes.xlsx
    """
    if data_files:
        _require_spec_name(file)
    require_writable(file, [StudyFiles.of(data_files)])
    if file.exists() and not force:
        raise InputError(f"{file}: this file exists. Choose another name, or add --force.")
    first_step = ""
    if data_files:
        _refuse_spec_after_from(data_files)
        questions = _write_draft(file, data_files)
        if any(question.startswith(ROLE_MARK) for question in questions):
            first_step = f"settle each CHOOSE that is marked {ROLE_MARK}, and then "
    else:
        with replacing(file) as target:
            target.write((resources.files("urpm.inputs") / "example.yaml").read_bytes())
    click.echo(f"Wrote {file}. Next: {first_step}urpm solve {file}")


def _require_spec_name(file: Path) -> None:
    """Refuse to write a draft to a file that is not named as YAML, or that links to such a file.

    Otherwise --force could replace a data file that was typed before --from.
    """
    link_target = Path(realpath(file))
    if any(path.suffix.lower() not in SPEC_EXTENSIONS for path in (file, link_target)):
        raise InputError(
            f"{file}: the spec to write must be a .yaml file. Data files go after --from, as in "
            "`urpm init net.yaml --from towns.csv roads.csv`."
        )


def _refuse_spec_after_from(data_files: tuple[Path, ...]) -> None:
    """Refuse a YAML file among the data that does not exist, and so may be the spec to write."""
    for path in data_files:
        if path.suffix.lower() in SPEC_EXTENSIONS and not exists(path):  # noqa: PTH110, never raises
            raise InputError(
                f"{path}: there is no such file. If it is the spec to write, name it before --from."
            )


def _write_draft(file: Path, data_files: tuple[Path, ...]) -> tuple[str, ...]:
    """Write a spec for the data files, print its guesses and questions, and return the questions.

    A spec that does not run yet is written all the same, before an `InputError` says why.
    """
    from urpm.drafting.draft import draft_spec

    drafted = draft_spec(data_files, file)
    with replacing(file, [StudyFiles.of(data_files)]) as target:
        target.write(drafted.text.encode())
    sentences_by_title = {
        "Guessed": drafted.guesses,
        "Left out": drafted.left_out,
        "To choose, each marked CHOOSE in the spec": drafted.questions,
        "Notes on reading it": drafted.notes,
    }
    for title, sentences in sentences_by_title.items():
        if sentences:
            bullets = [_BULLET_WRAPPER.fill(sentence) for sentence in sentences]
            click.echo("\n".join([f"{title}:", *bullets, ""]))
    if drafted.fault:
        raise InputError(f"Wrote {file}, but it does not run yet: {drafted.fault}")
    return drafted.questions


@click.command()
@options.network
@options.p
@options.printing
def check(
    net: Path,
    metric: str | None,
    parameters: dict[str, str],
    p: Any,
    output_format: str,
    quiet: bool,
) -> None:
    """Read a network, and say what was understood.

    \b
    Example:
      urpm check net.yaml
    """
    start_display(quiet)
    network = with_rule_options(load_for_command(net, metric, parameters), p)
    view = view_of(CheckedNetwork(network))
    try:
        with explaining_no_plan(Settings(), Stop(), Stop(), may_compile=False):
            _require_some_plan(network, network.p if p is None else p)
    except InfeasibleError:
        print_answer(view, output_format)  # what was understood may show the cause
        raise
    print_answer(view, output_format)


def _require_some_plan(network: Network, p: Any) -> None:
    """Raise an `InfeasibleError` if quick checks show that no plan of p sites serves everyone.

    Where the number of sites is not given, or is still to be found, every site may open.
    """
    is_any_size = p is None or network.rules.finds_p or network.rules.frees_p
    if is_any_size:
        p = len(network.sites)
    require_feasible(network, p)
    require_in_reach(network, p)
    require_capacity(network, p, CHECKING_SECONDS)
    require_enough_sites(network, p)
    require_coverable(network)
    if has_rules(network):
        from urpm.pipeline.conflicts.explaining import require_rules_can_be_kept

        require_rules_can_be_kept(network, None if is_any_size else p)
