"""The steps that the public functions share: from a caller's arguments to a finished run."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

from urpm.api.networks import load
from urpm.api.options import File, Options, SiteCount
from urpm.inputs.log import warn_of_notes
from urpm.inputs.text import tidy_name
from urpm.model.errors import InputError
from urpm.model.network import Network
from urpm.outputs.answers.view import AnswerView, view_of
from urpm.outputs.artifacts.npz import read_artifact
from urpm.pipeline.posing import pose_problem
from urpm.pipeline.problem.rule_options import with_rule_options
from urpm.pipeline.problem.settings import Settings
from urpm.pipeline.run import Steps, run
from urpm.runs.progress import Progress

Answer = TypeVar("Answer")


def run_steps(
    steps: Steps[Answer],
    network: Network | File,
    p: SiteCount | None,
    options: Options,
    *,
    swept_ps: Sequence[int] = (),
) -> Answer:
    """Pose the problem that a caller's arguments describe, run `steps` on it and return its answer.

    `swept_ps` holds every number of sites of a sweep.
    """
    settings: dict[str, Any] = dict(options)
    display = settings.pop("_progress", None)
    max_distance = settings.pop("max_distance", None)
    within = settings.pop("within", None)
    objective = settings.pop("objective", None)
    network = with_rule_options(as_network(network), p, max_distance, within, objective)
    progress = display or Progress()
    problem = pose_problem(network, cast(int | None, p), Settings(**settings), progress)
    answer = run(steps, problem, progress, swept_ps)
    if display is None:  # the command line prints the warnings with the answer
        log_warnings(view_of(answer))
    return answer


def log_warnings(view: AnswerView[Any]) -> None:
    """Log each of an answer's warnings once, to the logger `urpm`."""
    warn_of_notes(dict.fromkeys(view.warnings()))


def as_network(network: Network | File) -> Network:
    """Return the network, after loading it if a path was given."""
    return network if isinstance(network, Network) else load(network)


def as_view(answer: object, label: str = "the answer") -> AnswerView[Any]:
    """Return the view that shows an answer, after reading its artifact if a path was given.

    Messages call the answer by its path, or else by `label`.
    """
    if isinstance(answer, str | os.PathLike):
        return view_of(read_artifact(Path(answer)), str(answer))
    return view_of(answer, label)


def as_plans(plans: Iterable[Iterable[str]], argument_name: str) -> list[list[str]]:
    """Return each plan that a caller named as a list of site ids, written as a spec's are read."""
    advice = f"`{argument_name}` is a list of plans, each a list of sites: [['v2', 'v4']]."
    try:
        plans = list(plans)
        site_lists = [list(plan) for plan in plans]
    except TypeError:
        raise InputError(advice) from None
    if any(isinstance(plan, str) for plan in plans):
        raise InputError(advice)
    return [[tidy_name(str(site)) for site in sites] for sites in site_lists]
